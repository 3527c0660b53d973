//! Strings and numbers, made safe and short.

/// `text` with control characters spelt out. XML allows neither them nor the two non-characters.
pub(crate) fn printable(text: &str) -> String {
    let hidden = |c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}' | '\u{202A}'..='\u{202E}');
    text.chars().map(|c| if hidden(c) { c.escape_default().to_string() } else { c.into() }).collect()
}

/// For an element's content or a quoted attribute.
pub(crate) fn html(text: &str) -> String {
    entities(&printable(text))
}

pub(crate) fn entities(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// At least three significant digits, with thousands apart.
pub(crate) fn number(x: f64) -> String {
    if x != 0.0 && !(1e-4..1e15).contains(&x.abs()) {
        return format!("{x:.2e}");
    }
    let decimals = if x.fract() == 0.0 { 0 } else { (2 - x.abs().log10().floor() as i32).max(1) as usize };
    grouped(&format!("{:.decimals$}", x + 0.0))
}

/// The decimals that [`number`] gives, less those that are only padding.
pub(crate) fn decimals(x: f64) -> usize {
    let after_point = |text: String| text.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    after_point(number(x)).min(after_point(x.to_string()))
}

pub(crate) fn grouped(number: &str) -> String {
    let mut text = number.to_owned();
    let (first, end) = (usize::from(number.starts_with('-')), number.find('.').unwrap_or(number.len()));
    (first + 1..end).rev().filter(|at| (end - at) % 3 == 0).for_each(|at| text.insert(at, ','));
    text
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_are_short_and_grouped() {
        let shown = [0.0, -0.0, 0.73148, 340.24, -123456.0, 1e6, 0.012345, 3e-9].map(super::number);
        assert_eq!(shown, ["0", "0", "0.731", "340.2", "-123,456", "1,000,000", "0.0123", "3.00e-9"]);
    }
}
