//! Suggests a format from the bytes. It only ever goes into a message.

use crate::Format;

/// Enough to get past a recorder's start-up zeros.
pub(crate) const BYTES: usize = 1 << 16;

pub(crate) fn likeliest(bytes: &[u8]) -> Option<Format> {
    let is_text = || bytes.utf8_chunks().nth(1).is_none() && !bytes.iter().any(|&byte| byte < b'\t');
    if bytes.len() < 64 || is_text() || bytes.iter().all(|&byte| byte == bytes[0]) {
        return None;
    }
    // Integers read as floats have exponents all over the range.
    let plausible = |value: f64| value == 0.0 || (1e-15..1e10).contains(&value.abs());
    if bytes.as_chunks().0.iter().all(|&value| plausible(f32::from_le_bytes(value).into())) {
        return Some(Format::Cf32);
    }
    if bytes.as_chunks().0.iter().all(|&value| plausible(f64::from_le_bytes(value))) {
        return Some(Format::Cf64);
    }
    // Signed values gather near 0 and unsigned ones near 128. I and Q are alike, but a low and a high byte are not.
    let level = |first: usize| {
        let sum: f64 = bytes[first..].iter().step_by(2).map(|&byte| (f64::from(byte as i8) + 0.5).abs()).sum();
        sum / (bytes.len() / 2) as f64
    };
    let (even, odd) = (level(0), level(1));
    Some(if even.min(odd) < 0.7 * even.max(odd) {
        Format::Cs16
    } else if even + odd > 128.0 {
        Format::Cu8
    } else {
        Format::Cs8
    })
}
