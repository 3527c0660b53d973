//! Reads metadata. Recorders often break the schema, so only what decides the meaning of the samples is checked.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde_json::Value;

use super::{MAX_METADATA_MIB, NAMESPACE};
use crate::format::NAMES;
use crate::info::check_sample_rate;
use crate::{Error, Format, Info, Overrides};

/// Everything but the number of samples, which only the data file knows.
pub(crate) fn load(path: &Path, overrides: &Overrides) -> Result<Info, Error> {
    let root = read_json(path)?;
    let global = &root["global"];
    let Some(keys) = global.as_object() else {
        return Err(Error::invalid(path, "this JSON has no \"global\" object; give a SigMF metadata file"));
    };
    let captures = match &root["captures"] {
        Value::Array(captures) => captures.as_slice(),
        Value::Null => &[],
        _ => return Err(Error::invalid(path, "\"captures\" is not a list; put its segments in [ ]")),
    };
    if let Some(reason) = unsupported_layout(global, captures).or_else(|| required_extension(global)) {
        return Err(Error::unsupported(path, reason));
    }
    let format = format(path, global, overrides.format)?;
    let sample_rate_hz = match overrides.sample_rate_hz {
        None => sample_rate_hz(path, global, captures)?,
        given => given,
    };
    if captures.windows(2).any(|pair| is_break(&pair[0], &pair[1])) {
        tracing::warn!("{}: the recording has a gap or a retune, and is read as if it had none", path.display());
    }
    let ours = |key: &str| Some(key.strip_prefix(NAMESPACE)?.strip_prefix(':')?.to_owned());
    Ok(Info {
        format,
        sample_rate_hz,
        frequency_hz: captures.first().and_then(|capture| number(&capture["core:frequency"])),
        samples: None, container: "raw", channels: 1, format_origin: crate::Origin::Flag, sample_rate_origin: None, frequency_origin: None,
        extension: keys.iter().filter_map(|(key, value)| Some((ours(key)?, value.clone()))).collect(),
    })
}

fn read_json(path: &Path) -> Result<Value, Error> {
    if path.is_dir() {
        return Err(Error::invalid(path, "this is a folder; the metadata must be a file"));
    }
    let mut bytes = Vec::new();
    let file = File::open(path).map_err(Error::opening(path))?;
    file.take((MAX_METADATA_MIB << 20) + 1).read_to_end(&mut bytes).map_err(Error::reading(path))?;
    if bytes.len() as u64 > MAX_METADATA_MIB << 20 {
        let reason = format!(
            "metadata over {MAX_METADATA_MIB} MiB is not supported; check the file's name, or trim its annotations"
        );
        return Err(Error::unsupported(path, reason));
    }
    // Lossy, because a Latin-1 description is no reason to lose a recording.
    serde_json::from_str(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}'))
        .map_err(|cause| Error::invalid(path, format!("this is not valid JSON ({cause}); repair or replace it")))
}

/// Why the data file is not simply one channel's samples from end to end.
fn unsupported_layout(global: &Value, captures: &[Value]) -> Option<String> {
    let differs = |value: &Value, default: f64| !value.is_null() && number(value) != Some(default);
    let channels = &global["core:num_channels"];
    let extract = "copy the samples alone to a raw file and open that with --format";
    if is(&global["core:metadata_only"], true) {
        Some("core:metadata_only says that it comes without samples; open a recording that has them".into())
    } else if differs(channels, 1.0) {
        Some(format!("core:num_channels is {channels}, but only one channel is supported; split the channels first"))
    } else if captures.iter().any(|capture| differs(&capture["core:header_bytes"], 0.0)) {
        Some(format!("core:header_bytes is not supported; {extract}"))
    } else if differs(&global["core:trailing_bytes"], 0.0) {
        Some(format!("core:trailing_bytes is not supported; {extract}"))
    } else if !global["core:dataset"].is_null() {
        Some(format!("core:dataset is not supported; open {} itself with --format", global["core:dataset"]))
    } else {
        None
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

fn format(path: &Path, global: &Value, given: Option<Format>) -> Result<Format, Error> {
    let Some(datatype) = global["core:datatype"].as_str() else {
        let reason = format!("core:datatype is missing or not a string; pass --format with one of {NAMES}");
        return given.ok_or_else(|| Error::invalid(path, reason));
    };
    let stated = datatype.parse().map_err(|_| {
        let kind = if datatype.starts_with('r') { " (real samples, not IQ)" } else { "" };
        let reason =
            format!("datatype {datatype:?}{kind} is not supported; convert it to cf32_le, ci16_le, ci8 or cu8");
        Error::unsupported(path, reason)
    })?;
    let format = given.unwrap_or(stated);
    if format != stated {
        tracing::warn!("{}: reading {format} as asked, though the metadata says {datatype}", path.display());
    }
    Ok(format)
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
        Some(rate_hz) => check_sample_rate(path, rate_hz).map(Some),
        None if stated.is_null() => Ok(None),
        None => Err(Error::invalid(path, "core:sample_rate is not a number; correct it or pass --sample-rate")),
    }
}

/// Whether the signal is discontinuous from one capture segment to the next.
fn is_break(before: &Value, after: &Value) -> bool {
    let samples_lost = |capture: &Value| {
        let start = number(&capture["core:sample_start"]).unwrap_or(0.0);
        number(&capture["core:global_index"]).map_or(0.0, |index| index - start)
    };
    number(&before["core:frequency"]) != number(&after["core:frequency"]) || samples_lost(before) != samples_lost(after)
}

/// A finite number, quoted or not.
fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok()).filter(|number| number.is_finite())
}

/// Compares with a boolean, quoted or not.
fn is(value: &Value, expected: bool) -> bool {
    value.as_bool().or_else(|| value.as_str()?.parse().ok()) == Some(expected)
}
