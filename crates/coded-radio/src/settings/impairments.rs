//! What both simulated airs can add to a named channel, and the files of measurements that they replay.

use std::io::Read;
use std::path::{Path, PathBuf};

use crn_channel::{Fading, ImpulseResponse, PhaseTrace, Replay};
use crn_phy::AirInterface;
use num_complex::Complex32;

use super::keys::{key, settings};
use super::{text, values};
use crate::error::Error;
use crate::words::printable;

const MAX_FILE_BYTES: u64 = 64 << 20;
const MAX_RESPONSES: usize = 1024;
const LEAST_SPAN_NS: f64 = 0.01;
/// A heading that has one of these is of other quantities than those that are read.
const OTHER_UNITS: [&str; 12] =
    ["us", "µs", "μs", "ms", "s", "sec", "seconds", "samples", "db", "deg", "degrees", "power"];
const DEFAULT_TRACE_RATE_HZ: f64 = 4e3;

settings! {
    /// Impairments beyond those of a named channel.
    pub struct ImpairmentSettings {
        /// The largest Doppler shift of a fading channel, up to 2k [default: 4 indoors, 5 on epa and rayleigh, 70 on eva and etu]
        pub doppler_hz: Option<f64> = key("X").by(|text| within(values::hertz(text)?, 2e3)),
        /// The rms of each transmitter's fast phase jitter, up to 1. HackRFs show 0.02 to 0.11 [default: none]
        pub phase_jitter_rad: Option<f64> = key("X").by(|text| within(values::number(text)?, 1.0)),
        /// Play measured phases on every transmitter, in place of its linewidth: radians, as a column of text or as a .f32 file
        pub phase_trace: Option<PathBuf> = key("FILE"),
        /// The phase trace's values a second [default: 4k]
        pub phase_trace_rate: Option<f64> = key("HZ").by(values::hertz).with(|form| form.requires = &["phase_trace"]),
        /// Play measured paths, in place of fading: a line of delay_ns, re, im for each. A blank line begins the next device's
        pub impulse_response: Option<PathBuf> = key("FILE"),
    }
}

impl ImpairmentSettings {
    /// A named channel's fading, at the Doppler shift that was asked for.
    pub(crate) fn fading(&self, mut named: Option<Fading>) -> Option<Fading> {
        named.iter_mut().zip(self.doppler_hz).for_each(|(fading, hz)| fading.doppler_hz = hz);
        named.filter(|_| self.impulse_response.is_none())
    }

    /// `flag` is the one that names the channel.
    pub(crate) fn warn_of_unused(&self, named: Option<Fading>, flag: &str) {
        if named.is_some() && self.impulse_response.is_some() {
            tracing::warn!("--impulse-response takes the place of the fading");
        } else if named.is_none() && self.doppler_hz.is_some() {
            tracing::warn!("--doppler-hz is ignored, since nothing fades: give {flag} epa, for one");
        }
    }

    /// What is added to the named channel, each after a comma.
    pub(crate) fn describe(&self) -> String {
        let name = |path: &PathBuf| printable(&path.file_name().unwrap_or_default().to_string_lossy());
        let parts = [
            self.phase_jitter_rad.map(|rad| format!(", with {rad} rad of jitter")),
            self.phase_trace.as_ref().map(|path| format!(", with the phases of {}", name(path))),
            self.impulse_response.as_ref().map(|path| format!(", with the paths of {}", name(path))),
        ];
        parts.into_iter().flatten().collect()
    }

    pub(crate) fn replay(&self, air: AirInterface) -> Result<Replay, Error> {
        let mut replay = Replay::default();
        if let Some(path) = &self.phase_trace {
            let trace = PhaseTrace::new(&read_phases(path)?, self.phase_trace_rate.unwrap_or(DEFAULT_TRACE_RATE_HZ));
            replay.phase_trace = Some(trace.map_err(|why| refusal(path, why))?);
        }
        if let Some(path) = &self.impulse_response {
            for rows in read_rows::<3>(path, "a delay in nanoseconds, and a gain's real and imaginary parts")? {
                if rows.len() > 1 && rows.iter().all(|row| row[0].abs() < LEAST_SPAN_NS) {
                    return Err(refusal(path, "its delays look like seconds: give them in nanoseconds"));
                }
                let paths =
                    Vec::from_iter(rows.iter().map(|[ns, re, im]| (1e-9 * ns, Complex32::new(*re as f32, *im as f32))));
                replay
                    .impulse_responses
                    .push(ImpulseResponse::new(&paths, air.symbol_rate_hz()).map_err(|why| refusal(path, why))?);
            }
        }
        Ok(replay)
    }
}

fn within(value: f64, most: f64) -> Result<f64, String> {
    (0.0..=most).contains(&value).then_some(value).ok_or_else(|| format!("write a number from 0 to {most}"))
}

fn refusal(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::input(format!("{}: {why}", path.display()))
}

fn read_phases(path: &Path) -> Result<Vec<f64>, Error> {
    if path.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("f32")) {
        return Ok(read_rows::<1>(path, "one phase in radians")?.concat().into_flattened());
    }
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
    read.map_err(|error| refusal(path, format!("{error}. Check --phase-trace")))?;
    match bytes.as_chunks() {
        (words, []) => Ok(words.iter().map(|&word| f32::from_le_bytes(word).into()).collect()),
        _ => Err(refusal(path, "give up to 64 MiB of whole 32-bit floats, little-endian")),
    }
}

/// Whether a heading names the columns of an impulse response in their order, as far as it names them.
fn is_in_order(heading: &str) -> bool {
    const COLUMNS: [&[&str]; 3] = [&["delay", "tau"], &["re", "real"], &["im", "imag", "imaginary"]];
    let column = |word: &str| COLUMNS.iter().position(|names| names.contains(&word));
    heading.split(|c: char| !c.is_alphabetic()).filter_map(column).is_sorted()
}

/// Groups of rows of `N` numbers, which blank lines divide. A heading and comments are passed over.
fn read_rows<const N: usize>(path: &Path, row: &str) -> Result<Vec<Vec<[f64; N]>>, Error> {
    let mut groups = vec![Vec::new()];
    let text = text::read(path, MAX_FILE_BYTES)?;
    let has_decimal_commas =
        text.lines().any(|line| line.contains([';', '\t']) && line.contains(',') && !line.contains('#'));
    for (number, line) in (1..).zip(text.lines()).filter(|(_, line)| !line.trim_start().starts_with(['#', '%'])) {
        // Where semicolons or tabs divide the cells, a comma is a decimal point.
        let line = line.split('#').next().unwrap_or_default().replace('−', "-");
        if has_decimal_commas && line.contains('.') {
            return Err(refusal(
                path,
                format!("line {number} has a point, and others have decimal commas: use only one"),
            ));
        }
        let line = if has_decimal_commas { line.replace(',', ".") } else { line };
        let cells = line.split([',', ';', '\t', ' ', '"', '\u{a0}']).filter(|cell| !cell.is_empty());
        let cells = Vec::from_iter(cells.map(|cell| cell.parse::<f64>().ok()));
        let numbers = cells.iter().map(|cell| cell.filter(|number| number.is_finite())).collect::<Option<Vec<_>>>();
        let (count, is_heading) = (groups.len(), groups[0].is_empty() && cells.iter().all(Option::is_none));
        let words = line.to_lowercase();
        let other_unit = words.split(|c: char| !c.is_alphabetic()).find(|word| OTHER_UNITS.contains(word));
        match (numbers.and_then(|numbers| <[f64; N]>::try_from(numbers).ok()), other_unit) {
            (Some(numbers), _) => groups[count - 1].push(numbers),
            _ if cells.is_empty() => groups.extend((!groups[count - 1].is_empty()).then(Vec::new)),
            (_, Some(unit)) if is_heading => {
                return Err(refusal(
                    path,
                    format!("its heading says {unit:?}, and each line must hold {row}: convert them"),
                ));
            }
            _ if is_heading && N > 1 && !is_in_order(&words) => {
                return Err(refusal(path, format!("its heading has another order, and each line must hold {row}")));
            }
            _ if is_heading && words.contains(char::is_alphabetic) => {}
            _ => return Err(refusal(path, format!("line {number} must hold {row}"))),
        }
        if N > 1 && groups.len() > MAX_RESPONSES + 1 {
            return Err(refusal(path, format!("it has over {MAX_RESPONSES} responses: keep one for each device")));
        }
    }
    groups.retain(|rows| !rows.is_empty());
    if groups.is_empty() {
        Err(refusal(path, format!("it has no numbers: write lines that each hold {row}")))
    } else {
        Ok(groups)
    }
}
