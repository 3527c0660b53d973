//! Reads metadata. Recorders often break the schema, so only what decides the meaning of the samples is checked.

use std::collections::VecDeque;
use std::path::Path;

use serde_json::{Map, Value};

use super::json::{self, count, is, number};
use super::{NAMESPACE, captures, choice};
use crate::format::NAMES;
use crate::input::Input;
use crate::layout::Run;
use crate::recording::{Recording, check_channels};
use crate::{Error, Format, Origin, Overrides};

pub(crate) struct Metadata {
    /// The bare name of the data file, if that is not the usual one.
    pub(crate) dataset: Option<String>,
    format: Option<Format>,
    sample_rate_hz: Option<f64>,
    frequency_hz: Option<f64>,
    channels: usize,
    /// The last goes to the end.
    runs: Vec<Run>,
    trailing_bytes: u64,
    sha512: Option<String>,
    extension: Map<String, Value>,
    description: Option<String>,
}

impl Metadata {
    pub(crate) fn read(input: &mut Input, overrides: &Overrides) -> Result<Self, Error> {
        let root = json::read(input)?;
        let (path, global) = (&input.path, &root["global"]);
        let Some(keys) = global.as_object() else {
            return Err(Error::invalid(path, "this JSON has no \"global\" object; give a SigMF metadata file"));
        };
        let captures = match &root["captures"] {
            Value::Array(captures) => captures.as_slice(),
            Value::Null => &[],
            _ => return Err(Error::invalid(path, "\"captures\" is not a list; put its segments in [ ]")),
        };
        let (stated, format) = format(path, global, overrides.format)?;
        if is(&global["core:metadata_only"], true) {
            let reason = "core:metadata_only says that it comes without samples; open a recording that has them";
            return Err(Error::unsupported(path, reason));
        }
        if let Some(reason) = required_extension(global) {
            return Err(Error::unsupported(path, reason));
        }
        let channels = check_channels(path, count(path, global, "core:num_channels")?.unwrap_or(1))?;
        let dataset = match &global["core:dataset"] {
            Value::Null => None,
            name => Some(choice::bare_name(path, "core:dataset", name)?.into()),
        };
        let offset = count(path, global, "core:offset")?.unwrap_or(0);
        let ours = |key: &str| Some(key.strip_prefix(NAMESPACE)?.strip_prefix(':')?.to_owned());
        Ok(Self {
            dataset,
            format: stated,
            sample_rate_hz: if overrides.sample_rate_hz.is_some() {
                None
            } else {
                sample_rate_hz(path, global, captures)?
            },
            frequency_hz: captures.first().and_then(|capture| number(&capture["core:frequency"])),
            channels,
            runs: captures::runs(path, captures, offset, (format.sample_bytes() * channels) as u64)?,
            trailing_bytes: count(path, global, "core:trailing_bytes")?.unwrap_or(0),
            sha512: global["core:sha512"].as_str().map(str::to_ascii_lowercase),
            extension: keys.iter().filter_map(|(key, value)| Some((ours(key)?, value.clone()))).collect(),
            description: global["core:description"].as_str().map(Into::into),
        })
    }

    /// Joins this to its dataset, which is all that remains of `input`.
    pub(crate) fn describe(&self, container: &'static str, input: Input) -> Result<Recording, Error> {
        let mut runs = VecDeque::from(self.runs.clone());
        let mut stated_bytes = None;
        if let Some(bytes) = input.remaining() {
            let Some(mut left) = bytes.checked_sub(self.trailing_bytes) else {
                return Err(Error::invalid(&input.path, "it is shorter than its core:trailing_bytes; correct that"));
            };
            for run in &mut runs {
                run.header_bytes = run.header_bytes.min(left);
                run.bytes = run.bytes.min(left - run.header_bytes);
                run.promised = true;
                left -= run.header_bytes + run.bytes;
            }
            stated_bytes = Some(runs.iter().map(|run| run.bytes).sum());
        } else if self.trailing_bytes > 0 {
            return Err(Error::unsupported(&input.path, "core:trailing_bytes needs a known length; save it to a file"));
        }
        let origin = Some(Origin::Metadata);
        Ok(Recording {
            layout: Box::new(runs),
            format: self.format.zip(origin),
            sample_rate_hz: self.sample_rate_hz.zip(origin),
            frequency_hz: self.frequency_hz.zip(origin),
            channels: self.channels,
            extension: self.extension.clone(),
            description: self.description.clone(),
            stated_bytes,
            sha512: self.sha512.clone(),
            ..Recording::new(container, input)
        })
    }
}

fn required_extension(global: &Value) -> Option<String> {
    let name = match &global["core:extensions"] {
        Value::Array(list) => {
            list.iter().find(|entry| is(&entry["optional"], false) && entry["name"] != NAMESPACE)?["name"].to_string()
        }
        // Before SigMF 1.0, each name mapped to "optional" or to the version required.
        Value::Object(map) => {
            format!("{:?}", map.iter().find(|&(name, need)| need != "optional" && name != NAMESPACE)?.0)
        }
        _ => return None,
    };
    Some(format!(
        "it requires the unsupported extension {name}; mark that optional if the samples make sense without it"
    ))
}

/// The format that the metadata states, and the one to read.
fn format(path: &Path, global: &Value, given: Option<Format>) -> Result<(Option<Format>, Format), Error> {
    let datatype = global["core:datatype"].as_str();
    let stated = match datatype.and_then(|name| name.parse().ok()) {
        Some(Format::Cs32) if number(&global["sdrangel:rx_bits"]) == Some(24.0) => Some(Format::Cs24In32),
        stated => stated,
    };
    let fault = match (given.or(stated), datatype) {
        (Some(format), _) => return Ok((stated, format)),
        (None, None) => "core:datatype is missing or not a string".into(),
        (None, Some(name)) if name.starts_with('r') => format!("datatype {name:?} means real samples, not IQ"),
        (None, Some(name)) => format!("datatype {name:?} is unknown"),
    };
    Err(Error::unsupported(path, format!("{fault}; if it does hold IQ, pass --format with one of {NAMES}")))
}

fn sample_rate_hz(path: &Path, global: &Value, captures: &[Value]) -> Result<Option<f64>, Error> {
    // SDRangel goes on in the same file when its rate is changed.
    let rates_hz: Vec<_> = captures.iter().filter_map(|capture| number(&capture["sdrangel:sample_rate"])).collect();
    if rates_hz.windows(2).any(|pair| pair[0] != pair[1]) {
        let reason = "the sample rate changes part way through; split the recording, or pick a rate with --sample-rate";
        return Err(Error::unsupported(path, reason));
    }
    let stated = &global["core:sample_rate"];
    match number(stated) {
        Some(rate_hz) => Ok(Some(rate_hz)),
        None if stated.is_null() => Ok(None),
        None => Err(Error::invalid(path, "core:sample_rate is not a number; correct it or pass --sample-rate")),
    }
}
