//! The `crn:` keys that our SigMF recordings carry. `docs/crn.sigmf-ext.md` defines them.

use std::path::{Path, PathBuf};

use crn_capture::{Spec, Writer};
use crn_phy::FORMAT_VERSION;
use crn_phy::layout::SAMPLE_RATE_HZ;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::failure::Failure;
use crate::settings::NetworkArgs;

/// Whether `path` is one of `files`, under any name.
pub fn is_among<'a>(path: &Path, files: impl IntoIterator<Item = &'a PathBuf>) -> bool {
    // Comparing opens both, and opening a FIFO would wait for a writer.
    let same = |file: &PathBuf| file.is_file() && same_file::is_same_file(file, path).unwrap_or(false);
    path.is_file() && files.into_iter().any(same)
}

/// Refuses a folder whose recording is among the `inputs`, or is there and may not be overwritten.
pub fn check_folder(folder: &Path, inputs: &[PathBuf], overwrite: bool) -> Result<(), Failure> {
    for path in
        ["base.sigmf-meta", "base.sigmf-data"].map(|name| folder.join(name)).iter().filter(|path| path.is_file())
    {
        if is_among(path, inputs) {
            return Err(Failure::input(format!("{} is the input: give --record another folder", path.display())));
        }
        if !overwrite {
            return Err(Failure::input(format!(
                "{} already exists: give --record another folder, or pass --force",
                path.display()
            )));
        }
    }
    Ok(())
}

/// Starts `folder/base.sigmf-{meta,data}`, for what a base station hears from its slot 0 on.
pub fn create(
    folder: &Path,
    network: NetworkArgs,
    description: String,
    frequency_hz: Option<f64>,
    overwrite: bool,
) -> Result<Writer, Failure> {
    std::fs::create_dir_all(folder).map_err(|error| {
        Failure::input(format!("cannot make the folder {}: {error}. Give --record another", folder.display()))
    })?;
    let mut spec = Spec::new(SAMPLE_RATE_HZ);
    (spec.description, spec.frequency_hz, spec.overwrite) = (Some(description), frequency_hz, overwrite);
    let keys = RecordingKeys { slot_offset: Some(0), uplink_hz: frequency_hz, ..RecordingKeys::new(network, 0) };
    spec.extension = keys.to_extension();
    Ok(Writer::create(&folder.join("base.sigmf-meta"), &spec)?)
}

/// What a recording says of the network in it. Every key may be absent.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct RecordingKeys {
    pub air_interface: Option<u8>,
    #[serde(flatten)]
    pub network: NetworkArgs,
    pub first_slot: Option<u64>,
    pub slot_offset: Option<u64>,
    pub offset_hz: Option<f64>,
    pub uplink_hz: Option<f64>,
}

impl RecordingKeys {
    pub fn new(network: NetworkArgs, first_slot: u64) -> Self {
        Self { air_interface: Some(FORMAT_VERSION), network, first_slot: Some(first_slot), ..Self::default() }
    }

    pub fn read(extension: &Map<String, Value>) -> Result<Self, Failure> {
        // One key at a time first, so that an error can name its key.
        for (key, value) in extension {
            if let Err(error) = Self::deserialize(Value::Object(Map::from_iter([(key.clone(), value.clone())]))) {
                return Err(Failure::input(format!(
                    "the recording's crn:{key} is wrong: {error}. Correct or remove it"
                )));
            }
        }
        let keys = Self::deserialize(Value::Object(extension.clone())).map_err(Failure::input)?;
        match keys.air_interface {
            Some(version) if version > FORMAT_VERSION => Err(Failure::input(format!(
                "the recording has air interface version {version}, and this build reads up to {FORMAT_VERSION}: upgrade it"
            ))),
            _ => Ok(keys),
        }
    }

    pub fn warn_where_overridden(&self, used: NetworkArgs) {
        let used = crate::output::fields(used);
        for (key, recorded) in crate::output::fields(self.network) {
            if let Some(used) = used.get(&key).filter(|&used| !recorded.is_null() && *used != recorded) {
                tracing::warn!("the recording was made with {key} {recorded}: decoding it with {used}, as told");
            }
        }
    }

    pub fn to_extension(&self) -> Map<String, Value> {
        let mut keys = crate::output::fields(self);
        keys.retain(|_, value| !value.is_null());
        keys
    }
}
