//! What `decode` is told, and how that and a recording's metadata make a base station.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crn_base::{Config, SlotGrid};
use crn_protocol::Slot;

use crate::error::Error;
use crate::recording::RecordingKeys;
use crate::settings::in_force::InForce;
use crate::settings::keys::{group, key, settings};
use crate::settings::{NetworkSettings, values};
use crate::survey::{CaptureSettings, Source};

settings! {
    /// The settings of [`decode`](super::decode()).
    pub struct Settings {
        /// Where the signal sits, relative to the capture's centre [default: 0, or wherever it is found]
        pub offset_hz: Option<f64> = key("HZ").by(values::hertz).with(|form| form.is_signed = true),
        /// The signal's carrier: the offset is this minus the capture's centre frequency
        pub uplink_hz: Option<f64> = key("HZ").by(values::hertz).conflicts(&["offset_hz"]),
        /// Do not search: the first slot begins at this sample, and the carrier is within 700 Hz
        pub slot_offset: Option<u64> = key("SAMPLES").by(values::count::<{ 1 << 52 }>),
        /// Write each payload to a file in this folder
        pub out: Option<PathBuf> = key("DIR"),
        /// Mark epochs and packets in a new SigMF file, for viewers such as inspectrum
        pub annotate: Option<PathBuf> = key("FILE.sigmf-meta"),
        /// Write one self-contained page of plots, whose figures export as SVG and CSV
        pub report: Option<PathBuf> = key("FILE.html"),
        /// Replace earlier output, and remove every earlier payload from the folder. An input is never replaced
        pub force: bool = key(""),
        /// Threads that share a capture's work; the output is the same. A pipe with one lane gets one unless you ask [default: one for each core, or 1 for many captures]
        pub threads: Option<usize> = key("N").by(values::between::<_, 1, 256>),
        /// How to read the file
        pub capture: CaptureSettings = group("Capture"),
        /// The protocol and its coding, where the recording does not say
        pub network: NetworkSettings = group("Network"),
        /// Whether to hand on each epoch's transmission matrix and separated symbols
        pub portraits: bool = (),
        /// Set it from another thread to end the job early, with the summary of the part that ran
        pub stop: Arc<AtomicBool> = (),
        pub(crate) in_force: InForce = (),
    }
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The offset and its origin, if anything gives one.
pub fn offset(settings: &Settings, keys: &RecordingKeys, source: &Source) -> Option<(f64, &'static str)> {
    let centre_hz = source.info().frequency_hz;
    if settings.uplink_hz.is_some() && centre_hz.is_none() {
        // Not an error: the key may come from a configuration that a live base station shares.
        source.warn("nothing gives its centre frequency, so --uplink-hz is of no use: add --frequency-hz");
    }
    let relative = |uplink_hz: Option<f64>| Some(uplink_hz? - centre_hz?);
    let by_flag = settings.offset_hz.or(relative(settings.uplink_hz)).map(|hz| (hz, "flag"));
    by_flag.or(keys.offset_hz.or(relative(keys.uplink_hz)).map(|hz| (hz, "metadata")))
}

pub fn network_origin(flags: NetworkSettings, recorded: NetworkSettings) -> String {
    let (none, both) = (NetworkSettings::default(), flags.or(recorded));
    let origins = [("flags", flags != none), ("metadata", both != flags), ("defaults", both.in_full() != both)];
    origins.iter().filter(|origin| origin.1).map(|origin| origin.0).collect::<Vec<_>>().join(" and ")
}

pub fn base_config(
    settings: &Settings,
    network: NetworkSettings,
    keys: &RecordingKeys,
    rate_hz: f64,
    offset_hz: f64,
) -> Result<Config, Error> {
    let mut config = network.base_config()?;
    (config.sample_rate_hz, config.offset_hz) = (rate_hz, offset_hz);
    (config.threads, config.portraits) =
        (settings.threads.unwrap_or_else(|| cores().min(256)), settings.portraits || settings.report.is_some());
    config.first_slot = Slot(keys.first_slot.unwrap_or(0));
    // The data may have been trimmed since the metadata was written, so the grid in it is only a first guess.
    config.grid = settings
        .slot_offset
        .map(SlotGrid::Given)
        .or(keys.slot_offset.map(SlotGrid::Expected))
        .unwrap_or(SlotGrid::Unknown);
    Ok(config)
}
