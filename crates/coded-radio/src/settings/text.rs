//! Text files, however an editor saved them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::failure::Failure;

/// More bytes than this outside UTF-8 are no comment in a legacy code page. Each would grow to three.
const MAX_FOREIGN_BYTES: usize = 1 << 20;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark. Every line then ends in `\n`.
pub fn read(path: &Path, max_bytes: u64) -> Result<String, Failure> {
    let name = path.display();
    let cannot_read = |error| Failure::input(format!("cannot read {name}: {error}. Check the path"));
    let too_long =
        || Failure::input(format!("{name} is over the limit of {} MiB: is it the right file?", max_bytes >> 20));
    let file = File::open(path).map_err(cannot_read)?;
    // A pipe has no length, so it is measured by reading.
    let length = file.metadata().map_or(0, |metadata| metadata.len());
    if length > max_bytes {
        return Err(too_long());
    }
    let mut bytes = Vec::with_capacity(length as usize);
    file.take(max_bytes + 1).read_to_end(&mut bytes).map_err(cannot_read)?;
    if bytes.len() as u64 > max_bytes {
        return Err(too_long());
    }
    bytes.shrink_to_fit();
    clean(bytes)
        .ok_or_else(|| Failure::input(format!("{name} is not a text file: check the path, or save it as UTF-8")))
}

/// A trace can be large, so no more than two copies exist at a time.
fn clean(bytes: Vec<u8>) -> Option<String> {
    let mut text = decode(bytes).filter(|text| !text.contains('\0'))?;
    text.truncate(text.trim_end_matches('\x1A').len());
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    if !text.contains('\r') {
        return Some(text);
    }
    let (mut bytes, mut after_return) = (text.into_bytes(), false);
    bytes.retain_mut(|byte| {
        let repeats = after_return && *byte == b'\n';
        after_return = *byte == b'\r';
        if after_return {
            *byte = b'\n';
        }
        !repeats
    });
    String::from_utf8(bytes).ok()
}

/// Bytes of a legacy code page become U+FFFD. That is harmless in a comment, and callers refuse it in a value.
fn decode(bytes: Vec<u8>) -> Option<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units = bytes.as_chunks().0.iter().copied().map(unit);
        Some(char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect())
    };
    match bytes[..] {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8(bytes).map_or_else(|error| lossy(error.as_bytes()), Some),
    }
}

fn lossy(bytes: &[u8]) -> Option<String> {
    bytes.utf8_chunks().nth(MAX_FOREIGN_BYTES).is_none().then(|| String::from_utf8_lossy(bytes).into_owned())
}

#[cfg(test)]
mod tests {
    use crn_protocol::Seed;
    use rand::RngExt;

    use super::*;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let (alphabet, mut rng) = (['a', '7', ' ', '\n', 'µ', '€', '📡'], Seed(1).rng());
        for _ in 0..500 {
            let tail = (0..rng.random_range(0..20)).map(|_| alphabet[rng.random_range(0..alphabet.len())]);
            let text = format!("#{}", String::from_iter(tail));
            for (mark, end) in ["", "\u{FEFF}"].into_iter().flat_map(|mark| ["\n", "\r\n", "\r"].map(|end| (mark, end)))
            {
                let saved = format!("{mark}{}", text.replace('\n', end));
                let utf16 = |bytes: fn(u16) -> [u8; 2]| saved.encode_utf16().flat_map(bytes).collect();
                for bytes in [saved.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
                    assert_eq!(clean(bytes).as_ref(), Some(&text), "{saved:?}");
                }
            }
        }
    }

    #[test]
    fn a_code_page_is_borne_and_samples_are_not() {
        assert_eq!(clean(b"# 5 \xB5s".to_vec()).as_deref(), Some("# 5 \u{FFFD}s"));
        assert_eq!(clean([0x7F, 0x80].repeat(2 * MAX_FOREIGN_BYTES)), None);
    }
}
