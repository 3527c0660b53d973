//! What a recording is, and what is wrong with it.

use std::collections::BTreeSet;
use std::path::Path;

use crn_base::{Interferer, Stage};
use crn_phy::Field;
use serde::Serialize;

use crate::error::Error;
use crate::event::{Event, Goal};
use crate::recording::RecordingKeys;
use crate::settings::AirSettings;
use crate::settings::keys::{Keys, group, settings};
use crate::survey::{Band, Capture, CaptureSettings, Gauge, Levels, Place, Source, Tuner, faults};
use crate::words::rounded;

/// The receiver stops after this many slots with a signal. Two seconds of them settle the clock's error.
const EXAMINED_SLOTS: u64 = 400;

settings! {
    /// The settings of [`inspect`].
    pub struct Settings {
        /// How to read the file
        pub capture: CaptureSettings = Group(None),
        /// The bursts to look for, where the recording does not say
        pub air: AirSettings = group("Air interface"),
    }
}

/// What was found. `docs/reference/output.md` explains the keys.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Summary {
    #[serde(flatten)]
    pub capture: Capture,
    pub sample_rate: Option<f64>,
    pub seconds: Option<f64>,
    #[serde(flatten)]
    pub levels: Levels,
    /// Relative to the centre.
    pub occupied_hz: Option<[f64; 2]>,
    pub slots_present: bool,
    #[serde(flatten)]
    pub signal: Option<Signal>,
    pub likely_sample_rate: Option<f64>,
    pub interferers: Vec<Interferer>,
    pub problems: Vec<String>,
    pub version: &'static str,
    #[serde(skip)]
    pub(crate) has_full_scale: bool,
}

/// Our own signal, where a recording holds it.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Signal {
    pub offset_hz: f64,
    pub field: &'static str,
    pub examined_slots: u64,
    pub most_senders: Option<u64>,
    pub decoded_devices: BTreeSet<u8>,
    pub likely_lanes: Option<u32>,
    pub clock_ppm: Option<f64>,
    pub jumps: u64,
}

/// Measures a recording in any format, or standard input for `-`, and looks for our signal in it.
pub fn inspect(
    path: impl AsRef<Path>,
    settings: &Settings,
    mut on_event: impl FnMut(Event<'_, Summary>) -> Result<(), Error>,
) -> Result<Summary, Error> {
    settings.check().map_err(Error::Input)?;
    inspect_source(Source::open(path.as_ref(), &settings.capture)?, settings, &mut on_event)
}

pub(crate) fn inspect_source(
    mut source: Source,
    settings: &Settings,
    on_event: &mut dyn FnMut(Event<'_, Summary>) -> Result<(), Error>,
) -> Result<Summary, Error> {
    let mut problems = Vec::new();
    let mut keys = RecordingKeys::read(&source.info().extension).unwrap_or_else(|failure| {
        problems.push(failure.to_string());
        RecordingKeys::default()
    });
    keys.network.air = settings.air.or(keys.network.air);
    let mut config = keys.network.base_config()?;
    (config.sample_rate_hz, config.antennas) = (source.rate_hz(config.air), source.antennas());
    let (air, field, rate_hz) = (config.air, config.field, config.sample_rate_hz);
    let mut tuner = match source.check_rate(air) {
        Ok(()) => Some(Tuner::new(config, Place::Default, source.info().frequency_hz)?),
        Err(failure) => {
            problems.push(failure.to_string());
            None
        }
    };

    on_event(Event::Started(Goal::Samples(source.info().samples)))?;
    let (mut gauge, mut block, mut devices) = (Gauge::new(source.info().format), Vec::new(), BTreeSet::new());
    let is_wanted = |tuner: &&mut Tuner| !tuner.has_heard() || tuner.diagnosis().busy_slots < EXAMINED_SLOTS;
    while source.read(&mut block)? {
        gauge.push(&block, true);
        if let Some(tuner) = tuner.as_mut().filter(is_wanted) {
            tuner.push(&mut source, &mut block)?;
            note_senders(tuner, &mut devices);
        }
        on_event(Event::Progress(source.samples))?;
    }
    if let Some(tuner) = &mut tuner {
        tuner.finish(&source)?;
        note_senders(tuner, &mut devices);
    }

    let (band, stated_hz) = (Band::of(air, gauge.whole.loudest()), source.info().sample_rate_hz);
    let is_chance = devices.is_empty() && band.as_ref().is_some_and(|band| band.refutes(rate_hz));
    let other_air = band.as_ref().filter(|_| devices.is_empty()).and_then(|band| band.air_doubt(rate_hz));
    let witness = tuner.as_ref().filter(|_| other_air.is_none());
    problems.extend(faults(&source, gauge.meter(!devices.is_empty()), air, witness, !devices.is_empty()));
    let interferers = witness.map(|tuner| tuner.interferers()).unwrap_or_default();
    let signal = tuner.filter(|tuner| tuner.has_heard() && !is_chance).map(|tuner| Signal::new(&tuner, field, devices));
    let mut likely_sample_rate = signal.as_ref().filter(|_| stated_hz.is_none()).map(|_| rate_hz);
    if let Some(band) = band.as_ref().filter(|_| signal.is_none() && other_air.is_none()) {
        likely_sample_rate = band.true_rate_hz(rate_hz);
        problems.extend(band.rate_doubt(rate_hz, likely_sample_rate));
    }
    problems.extend(other_air);
    if stated_hz.is_none() && likely_sample_rate.is_none() {
        problems.push(format!(
            "nothing gives the sample rate, so our slots were sought at {rate_hz:e}: pass --sample-rate"
        ));
    }
    let levels = gauge.whole.levels();
    match levels.rms_db {
        None if source.samples == 0 => problems.push("there are no samples".into()),
        None => problems.push("every sample is zero: check the radio's gain and the recorder's source".into()),
        Some(_) => {}
    }
    problems.extend(source.other_channels().filter(|_| signal.is_none() && likely_sample_rate.is_none()));
    let best_hz = likely_sample_rate.or(stated_hz);
    let summary = Summary {
        capture: source.capture(),
        sample_rate: stated_hz,
        seconds: stated_hz.map(|rate_hz| source.samples as f64 / rate_hz),
        levels,
        occupied_hz: band.zip(best_hz).map(|(band, rate_hz)| band.edges.map(|edge| (edge * rate_hz).round())),
        slots_present: signal.is_some(),
        signal,
        likely_sample_rate,
        interferers,
        problems,
        version: crate::VERSION,
        has_full_scale: source.info().format.full_scale_is_known(),
    };
    on_event(Event::Finished(&summary)).map(|()| summary)
}

fn note_senders(tuner: &mut Tuner, devices: &mut BTreeSet<u8>) {
    while let Some(event) = tuner.poll_event() {
        if let crn_base::Event::Packet(packet) = event {
            devices.insert(packet.id.device.0);
        }
    }
}

impl Signal {
    fn new(tuner: &Tuner, field: Field, decoded_devices: BTreeSet<u8>) -> Self {
        let diagnosis = tuner.diagnosis();
        let other_field = diagnosis.other_field.filter(|_| diagnosis.stage() == Some(Stage::Field));
        Self {
            offset_hz: tuner.offset_hz() + rounded(diagnosis.cfo_hz.unwrap_or_default(), 0),
            field: other_field.unwrap_or(field).name(),
            examined_slots: tuner.slots(),
            most_senders: other_field.is_none().then_some(diagnosis.most_senders),
            decoded_devices,
            likely_lanes: diagnosis.likely_lanes,
            clock_ppm: diagnosis.clock_ppm.map(|ppm| rounded(ppm as f32, 1)),
            jumps: diagnosis.jumps,
        }
    }
}
