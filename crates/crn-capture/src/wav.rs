//! WAV, RF64 and BW64, with I and Q as a pair of channels. Recorders often get the size fields wrong.

use std::path::Path;

use crate::input::{Input, field};
use crate::layout::{Layout, Run};
use crate::recording::Recording;
use crate::{Error, Format, Origin, Overrides, limits};

const PCM: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xfffe;
const AUXI_FREQUENCY_OFFSET: usize = 32;
/// Chunks that are believed without seeing their end.
const KNOWN_CHUNKS: [&[u8; 4]; 9] = [b"LIST", b"id3 ", b"ID3 ", b"JUNK", b"auxi", b"bext", b"iXML", b"axml", b"_PMX"];

pub(crate) fn open(mut input: Input, overrides: &Overrides) -> Result<Recording, Error> {
    let path = input.path.clone();
    let magic = input.bytes(12)?;
    if magic.starts_with(b"RIFX") {
        return Err(Error::unsupported(&path, "big-endian WAV (RIFX) is not supported; convert it to plain WAV"));
    }
    let is_rf64 = !magic.starts_with(b"RIFF");
    let mut recording = Recording::new(if is_rf64 { "rf64" } else { "wav" }, input);
    let mut long_bytes = None;
    for _ in 0..limits::WAV_CHUNKS {
        let Some((id, bytes)) = chunk_header(&recording.input.bytes(8)?) else {
            return Err(Error::invalid(&path, "this WAV file ends before its samples begin; record or copy it again"));
        };
        if &id == b"data" {
            if recording.sample_rate_hz.is_none() {
                return Err(Error::invalid(&path, "this WAV file has no fmt chunk before its samples; repair it"));
            }
            let stated = if bytes == u32::MAX { long_bytes } else { Some(bytes.into()) };
            recording.layout = Box::new(Data { stated, runs: 0 });
            return Ok(recording);
        }
        let body = recording.input.bytes(limits::HEADER_BYTES.min(bytes as usize))?;
        recording.input.skip(u64::from(bytes).next_multiple_of(2) - body.len() as u64)?;
        match &id {
            b"fmt " => read_format(&path, &body, overrides, &mut recording)?,
            b"ds64" => long_bytes = field(&body, 8).map(u64::from_le_bytes).filter(|&bytes| bytes != u64::MAX),
            b"auxi" => recording.frequency_hz = frequency_hz(&body).zip(Some(Origin::Header)),
            _ => {}
        }
    }
    let reason = format!("over {} WAV chunks come before any samples; repair its header", limits::WAV_CHUNKS);
    Err(Error::unsupported(&path, reason))
}

fn chunk_header(bytes: &[u8]) -> Option<([u8; 4], u32)> {
    Some((field(bytes, 0)?, u32::from_le_bytes(field(bytes, 4)?)))
}

fn read_format(path: &Path, body: &[u8], overrides: &Overrides, recording: &mut Recording) -> Result<(), Error> {
    let word = |offset| field(body, offset).map(u16::from_le_bytes);
    let (Some(tag), Some(channels), Some(rate_hz), Some(bits)) = (word(0), word(2), field(body, 4), word(14)) else {
        return Err(Error::invalid(path, "this WAV file's fmt chunk is cut short; record or copy it again"));
    };
    if channels == 0 || channels % 2 == 1 {
        let reason = format!("this WAV file has {channels} channel(s), so it is audio and not IQ; record the baseband");
        return Err(Error::unsupported(path, reason));
    }
    let tag = if tag == EXTENSIBLE { word(24).unwrap_or(tag) } else { tag };
    // Depths such as 12 sit at the top of whole bytes.
    let format = match (tag, bits.div_ceil(8)) {
        (PCM, 1) => Some(Format::Cu8),
        (PCM, 2) => Some(Format::Cs16),
        (PCM, 3) => Some(Format::Cs24),
        (PCM, 4) => Some(Format::Cs32),
        (FLOAT, 4) => Some(Format::Cf32),
        (FLOAT, 8) => Some(Format::Cf64),
        _ if overrides.format.is_some() => None,
        _ => {
            let reason = format!("WAV encoding {tag} with {bits} bits is not supported; convert it to PCM or floats");
            return Err(Error::unsupported(path, reason));
        }
    };
    recording.format = format.zip(Some(Origin::Header));
    recording.channels = usize::from(channels / 2);
    recording.sample_rate_hz = Some((u32::from_le_bytes(rate_hz).into(), Origin::Header));
    Ok(())
}

/// `auxi` is binary, except from SDR Console, which writes XML in UTF-16 or UTF-8.
fn frequency_hz(auxi: &[u8]) -> Option<f64> {
    let text: String = auxi.iter().filter(|byte| byte.is_ascii_graphic()).map(|&byte| char::from(byte)).collect();
    let hz = match text.split_once("RadioCenterFreq=") {
        Some((_, rest)) => rest.split(['"', '\'']).nth(1)?.parse().ok()?,
        None if text.starts_with("<?xml") => return None,
        None => f64::from(u32::from_le_bytes(field(auxi, AUXI_FREQUENCY_OFFSET)?)),
    };
    (hz > 0.0).then_some(hz)
}

/// The stated size holds if the file ends there or chunks follow. Otherwise the samples go on, and since the size may
/// have wrapped, the same test is made every 4 GiB.
struct Data {
    /// `None` if the writer could not go back to fill it in.
    stated: Option<u64>,
    runs: u64,
}

impl Layout for Data {
    fn next(&mut self, input: &mut Input, warnings: &mut Vec<String>) -> Result<Option<Run>, Error> {
        self.runs += 1;
        let Some(stated) = self.stated else {
            if self.runs == 1 {
                warnings.push("its WAV header states no length; reading to the end".into());
            }
            return Ok((self.runs == 1).then_some(Run::TO_THE_END));
        };
        if self.runs == 1 {
            return Ok(Some(Run::promised(stated)));
        }
        if only_chunks(input.peek(limits::HEADER_BYTES)?) {
            return Ok(None);
        }
        if self.runs == 2 {
            warnings.push(format!(
                "its WAV header states {stated} bytes of samples, but more follow (the recorder crashed, or passed \
                 4 GiB); reading on"
            ));
        }
        Ok(Some(Run { bytes: 1 << 32, ..Run::default() }))
    }
}

/// Quiet unsigned samples are printable too, so an unknown name counts only if the sizes lead exactly to the end.
fn only_chunks(mut rest: &[u8]) -> bool {
    let sees_the_end = rest.len() < limits::HEADER_BYTES;
    while let Some((id, bytes)) = chunk_header(rest) {
        if KNOWN_CHUNKS.contains(&&id) {
            return true;
        }
        let after = rest[8..].get(bytes as usize..).filter(|_| id.iter().all(|byte| (b' '..=b'~').contains(byte)));
        let Some(after) = after else { return false };
        rest = after.get(bytes as usize % 2..).unwrap_or_default();
    }
    sees_the_end && rest.len() <= 1
}
