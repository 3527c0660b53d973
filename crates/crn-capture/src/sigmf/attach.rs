//! Makes new metadata lead to samples that already exist, without copying them.

use std::fs;
use std::path::Path;

use serde_json::{Map, Value, json};

use super::choice::{folder, is_bare};
use super::compose::{global, is_identifier};
use super::{NAMESPACE, Pair};
use crate::info::MAX_HZ;
use crate::reader::Placement;
use crate::{Error, Format, Reader};

pub(super) struct Attached {
    pub(super) global: Value,
    pub(super) captures: Vec<Value>,
    pub(super) notes: Vec<String>,
}

/// Refuses a pair of names that would replace an input, or pair the metadata with other samples.
pub(super) fn check_names(reader: &Reader, pair: &Pair, overwrite: bool) -> Result<(), Error> {
    if reader.paths().iter().any(|input| is_same(input, &pair.meta)) {
        return Err(Error::invalid(&pair.meta, "this is part of the recording being read; choose another name"));
    }
    let present = pair.data.exists() || pair.data.is_symlink();
    if !present || holds_the_samples(reader, pair) || (overwrite && pair.data.is_symlink()) {
        return Ok(());
    }
    let reason = format!("{} exists and holds other samples; choose another name", pair.data.display());
    Err(Error::invalid(&pair.meta, reason))
}

pub(super) fn attach(reader: &Reader, pair: &Pair, extension: &Map<String, Value>) -> Result<Attached, Error> {
    let info = reader.info();
    let mut global = global(info.format.sigmf_name().unwrap_or("ci32_le"));
    if let Some(rate_hz) = info.sample_rate_hz {
        global["core:sample_rate"] = json!(rate_hz);
    }
    for (key, value) in info.extension.iter().chain(extension).filter(|(key, _)| is_identifier(key)) {
        global[format!("{NAMESPACE}:{key}")] = value.clone();
    }
    if info.channels > 1 {
        global["core:num_channels"] = json!(info.channels);
        global[format!("{NAMESPACE}:channel")] = json!(reader.channel());
    }
    if pair.data.is_symlink() && !holds_the_samples(reader, pair) {
        fs::remove_file(&pair.data).map_err(Error::creating(&pair.data))?;
    }

    let (mut notes, mut with_headers) = (Vec::new(), false);
    let mut fault = None;
    match reader.placement().zip(reader.paths().first()) {
        _ if info.format.sigmf_name().is_none() => fault = Some("SigMF has no type for these samples"),
        None => fault = Some("the samples came from a pipe or a compressed file"),
        Some((placement, samples)) => {
            let real = samples.canonicalize().map_err(Error::opening(samples))?;
            let beside = real.parent() == Some(&folder(&pair.meta)?);
            let name = real.file_name().and_then(|name| name.to_str()).filter(|name| beside && is_bare(name));
            let bare = placement.trailing_bytes == 0 && placement.runs.iter().all(|run| run.header_bytes == 0);
            // inspectrum ignores core:dataset, and opens only the usual name.
            if bare && (pair.data.exists() || link(name.map_or(&real, Path::new), &pair.data)) {
                tracing::info!("{:?} links to the samples, for viewers", pair.data);
            } else if let Some(name) = name {
                with_headers = true;
                global["core:dataset"] = json!(name);
                if placement.trailing_bytes > 0 {
                    global["core:trailing_bytes"] = json!(placement.trailing_bytes);
                }
                notes.push(format!("it names {name} as core:dataset, which inspectrum does not follow"));
            } else {
                fault = Some("samples that cannot be linked to must be in the same folder");
            }
        }
    }
    if let Some(fault) = fault {
        global["core:metadata_only"] = json!(true);
        notes.push(format!("it holds the annotations alone (core:metadata_only), because {fault}"));
    } else if info.format == Format::Cs24In32 {
        notes.push("SigMF has no type for 24 bits in 32, so a viewer shows the samples 48 dB weaker".into());
    }
    Ok(Attached { global, captures: captures(reader, with_headers), notes })
}

fn captures(reader: &Reader, with_headers: bool) -> Vec<Value> {
    let info = reader.info();
    let frame_bytes = (info.format.sample_bytes() * info.channels) as u64;
    let (mut frequency_hz, mut bytes, mut lost) = (info.frequency_hz, 0, 0u64);
    let mut captures = vec![json!({ "core:sample_start": 0 })];
    let runs = reader.placement().map_or(&[][..], |placement: &Placement| &placement.runs);
    let tune = |capture: &mut Value, frequency_hz: Option<f64>| {
        if let Some(hz) = frequency_hz.filter(|hz| hz.abs() <= MAX_HZ) {
            capture["core:frequency"] = json!(hz);
        }
    };
    tune(&mut captures[0], frequency_hz);
    for run in runs {
        let header_bytes = if with_headers { run.header_bytes } else { 0 };
        let start = bytes / frame_bytes;
        bytes += run.bytes;
        if header_bytes == 0 && run.begins_with.is_none() {
            continue;
        }
        if captures.last().is_some_and(|last| last["core:sample_start"] != start) {
            captures.push(json!({ "core:sample_start": start }));
        }
        let Some(capture) = captures.last_mut() else { continue };
        if let Some(found) = run.begins_with {
            frequency_hz = reader.retuned(found).frequency_hz.or(frequency_hz);
            lost = lost.saturating_add(found.lost_samples.unwrap_or(0));
        }
        tune(capture, frequency_hz);
        if lost > 0 {
            capture["core:global_index"] = json!(start.saturating_add(lost).min(i64::MAX as u64));
        }
        if header_bytes > 0 {
            capture["core:header_bytes"] = json!(capture["core:header_bytes"].as_u64().unwrap_or(0) + header_bytes);
        }
    }
    captures
}

fn holds_the_samples(reader: &Reader, pair: &Pair) -> bool {
    reader.paths().first().is_some_and(|samples| is_same(samples, &pair.data))
}

/// Comparing opens both, which would wait on a FIFO.
fn is_same(a: &Path, b: &Path) -> bool {
    a == b || (a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false))
}

#[cfg(unix)]
fn link(target: &Path, link: &Path) -> bool {
    std::os::unix::fs::symlink(target, link).is_ok()
}

#[cfg(not(unix))]
fn link(_: &Path, _: &Path) -> bool {
    false
}
