//! GNU Radio's File Meta Sink: segments of samples, each with a header that is inline or in `NAME.hdr`.

mod pmt;

use std::path::{Path, PathBuf};

use self::pmt::{Dictionary, Value};
use crate::input::Input;
use crate::layout::{Layout, Run};
use crate::recording::Recording;
use crate::{Break, Error, Format, Origin, Overrides, limits};

/// The fixed dictionary. Another, of stream tags, follows it.
const FIXED_BYTES: usize = 149;
/// A longer jump is the clock being set.
const MAX_GAP_S: f64 = 86_400.0;

#[derive(Clone, Copy)]
struct Header {
    header_bytes: u64,
    bytes: u64,
    item_bytes: u64,
    /// `None` for real samples, and for types without a fixed width.
    format: Option<Format>,
    rate_hz: f64,
    /// Whole and fractional seconds.
    time: (u64, f64),
    frequency_hz: Option<f64>,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let fixed = Dictionary::parse(bytes.get(..FIXED_BYTES)?);
        let Value::Tuple(time) = fixed.get("rx_time")? else { return None };
        let format = match (fixed.get("cplx")?, fixed.get("type")?.unsigned()?) {
            (Value::Bool(true), 0) => Some(Format::Cs8),
            (Value::Bool(true), 1) => Some(Format::Cs16),
            (Value::Bool(true), 2) => Some(Format::Cs32),
            (Value::Bool(true), 5) => Some(Format::Cf32),
            (Value::Bool(true), 6) => Some(Format::Cf64),
            _ => None,
        };
        Some(Self {
            header_bytes: fixed.get("strt")?.unsigned().filter(|&bytes| bytes >= FIXED_BYTES as u64)?,
            bytes: fixed.get("bytes")?.unsigned()?,
            item_bytes: fixed.get("size")?.unsigned()?,
            format,
            rate_hz: fixed.get("rx_rate")?.real()?,
            time: (time.first()?.unsigned()?, time.get(1)?.real()?),
            frequency_hz: None,
        })
    }

    /// `None` at the end, also one that falls inside the header.
    fn read(input: &mut Input, warnings: &mut Vec<String>) -> Result<Option<Self>, Error> {
        let offset = input.position();
        let fixed = input.bytes(FIXED_BYTES)?;
        if fixed.len() < FIXED_BYTES {
            warnings.extend((!fixed.is_empty()).then(|| "it ends inside a GNU Radio header".into()));
            return Ok(None);
        }
        let Some(header) = Self::parse(&fixed) else {
            let reason = format!("the GNU Radio header at byte {offset} is damaged; cut the file there");
            return Err(Error::invalid(&input.path, reason));
        };
        if header.header_bytes > limits::HEADER_BYTES as u64 {
            let limit = limits::HEADER_BYTES;
            let reason = format!("the GNU Radio header at byte {offset} is over {limit} bytes; record fewer tags");
            return Err(Error::unsupported(&input.path, reason));
        }
        let tags = input.bytes(header.header_bytes as usize - FIXED_BYTES)?;
        Ok(Some(Self { frequency_hz: Dictionary::parse(&tags).get("rx_freq").and_then(Value::real), ..header }))
    }
}

pub(crate) fn is_header(head: &[u8]) -> bool {
    Header::parse(head).is_some()
}

/// The samples' path and the open header file, if `path` is either of such a pair.
pub(crate) fn detached_pair(path: &Path) -> Result<Option<(PathBuf, Input)>, Error> {
    let (data, headers) = if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("hdr")) {
        (path.with_extension(""), path.into())
    } else {
        let mut name = path.as_os_str().to_owned();
        name.push(".hdr");
        (path.into(), PathBuf::from(name))
    };
    if !headers.is_file() {
        return Ok(None);
    }
    let mut headers = Input::open(&headers)?;
    Ok(is_header(headers.peek(FIXED_BYTES)?).then_some((data, headers)))
}

pub(crate) fn open(mut input: Input, mut detached: Option<Input>, overrides: &Overrides) -> Result<Recording, Error> {
    let path = input.path.clone();
    let first = Header::read(detached.as_mut().unwrap_or(&mut input), &mut Vec::new())?;
    let first = first.ok_or_else(|| Error::invalid(&path, "it ends inside its header; record or copy it again"))?;
    let stated = first.format.filter(|format| first.item_bytes.is_multiple_of(format.sample_bytes() as u64));
    let Some(format) = overrides.format.or(stated) else {
        let reason = "its GNU Radio header describes no IQ type (real samples, or the sink's type is set wrongly); \
                      if it does hold IQ, pass --format";
        return Err(Error::unsupported(&path, reason));
    };
    let mut recording = Recording::new("gnuradio meta", input);
    if first.item_bytes > format.sample_bytes() as u64 {
        recording.warnings.push("its items are vectors, which are read as consecutive samples".into());
    }
    recording.format = stated.zip(Some(Origin::Header));
    recording.sample_rate_hz = Some((first.rate_hz, Origin::Header));
    recording.frequency_hz = first.frequency_hz.zip(Some(Origin::Header));
    recording.paths.extend(detached.as_ref().map(|headers| headers.path.clone()));
    recording.layout = Box::new(Segments {
        detached,
        last: first,
        started: false,
        sample_bytes: format.sample_bytes() as u64,
        any_rate: overrides.sample_rate_hz.is_some(),
        untimed_samples: 0.0,
    });
    Ok(recording)
}

struct Segments {
    detached: Option<Input>,
    last: Header,
    started: bool,
    sample_bytes: u64,
    any_rate: bool,
    /// A segment that another tag began repeats the old time, so the sink's clock lags by this much until a new one.
    untimed_samples: f64,
}

impl Segments {
    fn break_before(&mut self, next: &Header) -> Option<Break> {
        let last = &self.last;
        let samples = (last.bytes / self.sample_bytes) as f64;
        let elapsed_s = (i128::from(next.time.0) - i128::from(last.time.0)) as f64 + (next.time.1 - last.time.1);
        let mut lost = (elapsed_s * last.rate_hz - samples).round();
        if next.time == last.time {
            self.untimed_samples += samples;
            lost = 0.0;
        } else if lost != 0.0 {
            lost -= std::mem::take(&mut self.untimed_samples);
        }
        let frequency_hz = next.frequency_hz.filter(|&hz| Some(hz) != last.frequency_hz);
        let lost_samples = (lost >= 0.0 && elapsed_s < MAX_GAP_S).then_some(lost as u64);
        (lost != 0.0 || frequency_hz.is_some()).then_some(Break { lost_samples, frequency_hz })
    }
}

impl Layout for Segments {
    fn next(&mut self, input: &mut Input, warnings: &mut Vec<String>) -> Result<Option<Run>, Error> {
        let mut begins_with = None;
        if std::mem::replace(&mut self.started, true) {
            let Some(next) = Header::read(self.detached.as_mut().unwrap_or(input), warnings)? else {
                let more = !input.peek(1)?.is_empty();
                warnings.extend(more.then(|| "its samples go on past the last header; reading to the end".into()));
                return Ok(more.then_some(Run::TO_THE_END));
            };
            if next.rate_hz != self.last.rate_hz && !self.any_rate {
                let (from, to) = (self.last.rate_hz, next.rate_hz);
                let reason = format!(
                    "the sample rate changes part way through, from {from:?} to {to:?} Hz; split the recording, or \
                     pick a rate with --sample-rate"
                );
                return Err(Error::unsupported(&input.path, reason));
            }
            if (next.format, next.item_bytes) != (self.last.format, self.last.item_bytes) {
                let reason = "the sample type changes part way through; split the recording";
                return Err(Error::unsupported(&input.path, reason));
            }
            begins_with = self.break_before(&next);
            self.last = next;
        }
        // The sink fills in a segment's size when it ends it, so a killed one leaves 0.
        if self.last.bytes == 0 && self.detached.is_none() {
            let ahead = input.peek(FIXED_BYTES)?;
            if !ahead.is_empty() && !is_header(ahead) {
                warnings.push("its last segment was never closed; reading to the end".into());
                return Ok(Some(Run { begins_with, ..Run::TO_THE_END }));
            }
        }
        Ok(Some(Run { begins_with, ..Run::promised(self.last.bytes) }))
    }
}
