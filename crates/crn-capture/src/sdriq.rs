//! SDRangel's `.sdriq`: rate, frequency, time, bits, a filler and a CRC-32, then samples.

use crate::input::{Input, field};
use crate::recording::Recording;
use crate::{Error, Format, Origin, Overrides};

const HEADER_BYTES: usize = 32;
const FREQUENCY_OFFSET: usize = 4;
const BITS_OFFSET: usize = 20;
const CRC_OFFSET: usize = 28;

pub(crate) fn is_header(head: &[u8]) -> bool {
    format(head).is_some() && crc_matches(head)
}

fn crc_matches(head: &[u8]) -> bool {
    field(head, CRC_OFFSET).is_some_and(|crc| u32::from_le_bytes(crc) == crc32fast::hash(&head[..CRC_OFFSET]))
}

fn format(head: &[u8]) -> Option<Format> {
    match u32::from_le_bytes(field(head, BITS_OFFSET)?) {
        16 => Some(Format::Cs16),
        24 => Some(Format::Cs24In32),
        _ => None,
    }
}

pub(crate) fn open(mut input: Input, overrides: &Overrides) -> Result<Recording, Error> {
    let head = input.bytes(HEADER_BYTES)?;
    if head.len() < HEADER_BYTES {
        return Err(Error::invalid(&input.path, "it ends inside its 32-byte header; record or copy it again"));
    }
    let mut recording = Recording::new("sdriq", input);
    if is_header(&head) {
        recording.format = format(&head).zip(Some(Origin::Header));
        recording.sample_rate_hz = field(&head, 0).map(|hz| (u32::from_le_bytes(hz).into(), Origin::Header));
        let frequency_hz = field(&head, FREQUENCY_OFFSET).map(u64::from_le_bytes).filter(|&hz| hz > 0);
        recording.frequency_hz = frequency_hz.map(|hz| (hz as f64, Origin::Header));
        return Ok(recording);
    }
    let fault = if crc_matches(&head) { "states neither 16 nor 24 bits" } else { "fails its CRC" };
    if overrides.format.is_none() {
        let reason = format!("its header {fault}; pass --sample-rate, and --format cs16 or cs24in32");
        return Err(Error::invalid(&recording.input.path, reason));
    }
    recording.warnings.push(format!("its header {fault}, and is ignored"));
    Ok(recording)
}
