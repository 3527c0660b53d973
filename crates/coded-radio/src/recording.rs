//! The `crn:` keys that our SigMF recordings carry. `docs/reference/crn.sigmf-ext.md` defines them.

use std::path::{Path, PathBuf};

use crn_capture::{Spec, Writer};
use crn_phy::AirInterface;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::error::Error;
use crate::files::{is_among, make_folder};
use crate::settings::NetworkSettings;
use crate::words::{fields, json_number};

/// Refuses a folder whose recording is among the `inputs`, or is there and may not be overwritten.
pub fn check_folder(folder: &Path, inputs: &[PathBuf], overwrite: bool) -> Result<(), Error> {
    for path in
        ["base.sigmf-meta", "base.sigmf-data"].map(|name| folder.join(name)).iter().filter(|path| path.is_file())
    {
        if is_among(path, inputs) {
            return Err(Error::input(format!("{} is the input: give --record another folder", path.display())));
        }
        if !overwrite {
            return Err(Error::input(format!(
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
    network: NetworkSettings,
    antennas: usize,
    description: String,
    frequency_hz: Option<f64>,
    overwrite: bool,
) -> Result<Writer, Error> {
    make_folder(folder, "--record")?;
    let mut spec = Spec::new(network.air().sample_rate_hz());
    (spec.description, spec.frequency_hz, spec.overwrite) = (Some(description), frequency_hz, overwrite);
    spec.channels = antennas;
    let antennas = (antennas > 1).then_some(antennas);
    let slot_offset = (!network.is_unslotted()).then_some(0);
    let keys = RecordingKeys { slot_offset, antennas, uplink_hz: frequency_hz, ..RecordingKeys::new(network, 0) };
    spec.extension = keys.to_extension();
    Ok(Writer::create(&folder.join("base.sigmf-meta"), &spec)?)
}

/// What a recording says of the network in it. Every key may be absent.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct RecordingKeys {
    pub air_interface: Option<u8>,
    #[serde(flatten)]
    pub network: NetworkSettings,
    pub antennas: Option<usize>,
    pub first_slot: Option<u64>,
    pub slot_offset: Option<u64>,
    pub offset_hz: Option<f64>,
    pub uplink_hz: Option<f64>,
}

impl RecordingKeys {
    pub fn new(network: NetworkSettings, first_slot: u64) -> Self {
        Self { air_interface: Some(network.air().version()), network, first_slot: Some(first_slot), ..Self::default() }
    }

    pub fn read(extension: &Map<String, Value>) -> Result<Self, Error> {
        let extension = Map::from_iter(extension.iter().map(|(key, value)| (key.clone(), plain(value))));
        // One key at a time first, so that an error can name its key.
        for (key, value) in &extension {
            if let Err(error) = Self::deserialize(Value::Object(Map::from_iter([(key.clone(), value.clone())]))) {
                return Err(Error::input(format!("the recording's crn:{key} is wrong: {error}. Correct or remove it")));
            }
        }
        let mut keys = Self::deserialize(Value::Object(extension)).map_err(Error::input)?;
        if keys.air_interface == Some(1) {
            keys.network.air = keys.network.air.in_full();
        }
        match keys.air_interface {
            Some(version) if version > AirInterface::NEWEST_VERSION => Err(Error::input(format!(
                "the recording has air interface version {version}, and this build reads up to {}: upgrade it",
                AirInterface::NEWEST_VERSION
            ))),
            _ => match keys.network.air.interface() {
                Ok(_) => Ok(keys),
                Err(error) => {
                    Err(Error::input(format!("the recording's crn: keys are wrong: {error}. Correct or remove them")))
                }
            },
        }
    }

    pub fn warn_where_overridden(&self, used: NetworkSettings) {
        let used = fields(used);
        for (key, recorded) in fields(self.network) {
            if let Some(used) = used.get(&key).filter(|&used| !recorded.is_null() && *used != recorded) {
                tracing::warn!("the recording was made with {key} {recorded}: decoding it with {used}, as told");
            }
        }
    }

    pub fn to_extension(&self) -> Map<String, Value> {
        let mut keys = fields(self);
        keys.retain(|_, value| !value.is_null());
        keys
    }
}

/// `4` for `4.0` and `"4"`, and `true` for `"true"`, as other programs write them.
fn plain(value: &Value) -> Value {
    let unquoted = value
        .as_str()
        .and_then(|text| text.trim().parse().ok())
        .filter(|value: &Value| value.is_number() || value.is_boolean());
    let value = unquoted.unwrap_or_else(|| value.clone());
    value.as_f64().filter(|_| value.is_f64()).map_or(value, json_number)
}
