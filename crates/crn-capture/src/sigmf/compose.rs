//! Writes metadata. It states no length or hash, so it stays true wherever the recording stops.

use std::path::Path;

use serde_json::json;

use super::{MAX_METADATA_MIB, NAMESPACE};
use crate::info::MAX_HZ;
use crate::{Error, Format, Spec};

const SIGMF_VERSION: &str = "1.2.5";
const EXTENSION_VERSION: &str = "1.0.0";

pub(crate) fn compose(path: &Path, spec: &Spec, format: Format) -> Result<String, Error> {
    let datatype = format.sigmf_name().ok_or_else(|| Error::unsupported(path, "SigMF has no cs24; use cs32"))?;
    let mut global = json!({
        "core:datatype": datatype,
        "core:version": SIGMF_VERSION,
        "core:sample_rate": spec.sample_rate_hz,
        "core:recorder": concat!("coded-radio ", env!("CARGO_PKG_VERSION")),
        "core:extensions": [{ "name": NAMESPACE, "version": EXTENSION_VERSION, "optional": true }],
    });
    if let Some(description) = &spec.description {
        global["core:description"] = json!(description);
    }
    for (key, value) in &spec.extension {
        if !is_identifier(key) {
            let reason = format!("{key:?} cannot be a SigMF key; use letters, digits and _, and no digit first");
            return Err(Error::invalid(path, reason));
        }
        global[format!("{NAMESPACE}:{key}")] = value.clone();
    }

    let mut capture = json!({ "core:sample_start": 0 });
    if let Some(frequency_hz) = spec.frequency_hz {
        if !(-MAX_HZ..=MAX_HZ).contains(&frequency_hz) {
            let reason = format!("SigMF cannot hold a frequency of {frequency_hz:?} Hz; give one within ±{MAX_HZ:e}");
            return Err(Error::invalid(path, reason));
        }
        capture["core:frequency"] = json!(frequency_hz);
    }

    let text = format!("{:#}\n", json!({ "global": global, "captures": [capture], "annotations": [] }));
    if text.len() as u64 > MAX_METADATA_MIB << 20 {
        let reason = format!("metadata over {MAX_METADATA_MIB} MiB could not be read back; store less in it");
        return Err(Error::invalid(path, reason));
    }
    Ok(text)
}

fn is_identifier(key: &str) -> bool {
    key.starts_with(|c: char| !c.is_ascii_digit()) && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
