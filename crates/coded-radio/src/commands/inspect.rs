//! `crn inspect`: what a recording is, and what is wrong with it.

use std::collections::BTreeSet;
use std::path::PathBuf;

use crn_base::{Event, Stage};
use crn_phy::Field;
use serde::Serialize;

use super::survey::{Band, Levels, Meter, Place, Source, SourceArgs, Tuner, Used, prefixed};
use crate::failure::Failure;
use crate::output::{Output, counted, progress_bar, rounded};
use crate::recording::RecordingKeys;

/// The receiver stops after this many slots with a signal. Two seconds of them settle the clock's error.
const EXAMINED_SLOTS: u64 = 400;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  crn inspect heard/base.sigmf-meta
  crn inspect gqrx_20240101_120000_915000000_8000000_fc.raw
  hackrf_transfer -r - -f 915000000 -s 8000000 -n 40000000 | crn inspect - --format cs8 --sample-rate 8M --json")]
pub struct Args {
    /// A recording in any format that decode reads, or - for standard input
    capture: PathBuf,
    #[command(flatten)]
    source: SourceArgs,
}

#[derive(Serialize)]
struct Summary {
    #[serde(flatten)]
    used: Used,
    sample_rate: Option<f64>,
    seconds: Option<f64>,
    #[serde(flatten)]
    levels: Levels,
    /// Relative to the centre.
    occupied_hz: Option<[f64; 2]>,
    slots_present: bool,
    #[serde(flatten)]
    signal: Option<Signal>,
    likely_sample_rate: Option<f64>,
    problems: Vec<String>,
    version: &'static str,
}

#[derive(Serialize)]
struct Signal {
    offset_hz: f64,
    field: &'static str,
    examined_slots: u64,
    most_senders: Option<u64>,
    decoded_devices: BTreeSet<u8>,
    likely_lanes: Option<u32>,
    clock_ppm: Option<f64>,
    jumps: u64,
}

pub fn execute(args: &Args, output: &mut Output) -> Result<(), Failure> {
    let mut source = Source::open(&args.capture, &args.source)?;
    let mut problems = Vec::new();
    let keys = RecordingKeys::read(&source.info().extension).unwrap_or_else(|failure| {
        problems.push(failure.to_string());
        RecordingKeys::default()
    });
    let mut config = keys.network.base_config()?;
    config.sample_rate_hz = source.rate_hz();
    let (field, rate_hz) = (config.field, config.sample_rate_hz);
    let mut tuner = match source.check_rate() {
        Ok(()) => Some(Tuner::new(config, Place::Default, source.info().frequency_hz)?),
        Err(failure) => {
            problems.push(failure.to_string());
            None
        }
    };

    let progress = progress_bar(source.info().samples, "samples");
    let (mut meter, mut block, mut devices) = (Meter::new(source.info().format), Vec::new(), BTreeSet::new());
    let is_wanted = |tuner: &&mut Tuner| !tuner.has_heard() || tuner.diagnosis().busy_slots < EXAMINED_SLOTS;
    while source.read(&mut block)? {
        meter.push(&block);
        if let Some(tuner) = tuner.as_mut().filter(is_wanted) {
            tuner.push(&mut source, &mut block)?;
            note_senders(tuner, &mut devices);
        }
        progress.set_position(source.samples);
    }
    drop(progress);
    if let Some(tuner) = &mut tuner {
        tuner.finish(&source)?;
        note_senders(tuner, &mut devices);
    }

    let (band, stated_hz) = (Band::of(meter.loudest()), source.info().sample_rate_hz);
    let is_chance = devices.is_empty() && band.as_ref().is_some_and(|band| band.refutes(rate_hz));
    let signal = tuner.filter(|tuner| tuner.has_heard() && !is_chance).map(|tuner| Signal::new(&tuner, field, devices));
    let mut likely_sample_rate = signal.as_ref().filter(|_| stated_hz.is_none()).map(|_| rate_hz);
    if let Some(band) = band.as_ref().filter(|_| signal.is_none()) {
        likely_sample_rate = band.true_rate_hz(rate_hz);
        problems.extend(band.rate_doubt(rate_hz, likely_sample_rate));
    }
    if stated_hz.is_none() && likely_sample_rate.is_none() {
        problems.push("nothing gives the sample rate, so our slots were sought at 2e6: pass --sample-rate".into());
    }
    let levels = meter.levels();
    match levels.rms_db {
        None if source.samples == 0 => problems.push("there are no samples".into()),
        None => problems.push("every sample is zero: check the radio's gain and the recorder's source".into()),
        Some(_) => problems.extend(meter.doubt()),
    }
    problems.extend(source.other_channels().filter(|_| signal.is_none() && likely_sample_rate.is_none()));
    let best_hz = likely_sample_rate.or(stated_hz);
    let summary = Summary {
        used: source.used(),
        sample_rate: stated_hz,
        seconds: stated_hz.map(|rate_hz| source.samples as f64 / rate_hz),
        levels,
        occupied_hz: band.zip(best_hz).map(|(band, rate_hz)| band.edges.map(|edge| (edge * rate_hz).round())),
        slots_present: signal.is_some(),
        signal,
        likely_sample_rate,
        problems,
        version: env!("CARGO_PKG_VERSION"),
    };
    output.record("summary", &summary)?;
    output.table(&source.name, &summary.rows(&source))
}

fn note_senders(tuner: &mut Tuner, devices: &mut BTreeSet<u8>) {
    while let Some(event) = tuner.poll_event() {
        if let Event::Packet(packet) = event {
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
            examined_slots: tuner.slots,
            most_senders: other_field.is_none().then_some(diagnosis.most_senders),
            decoded_devices,
            likely_lanes: diagnosis.likely_lanes,
            clock_ppm: diagnosis.clock_ppm.map(|ppm| rounded(ppm as f32, 1)),
            jumps: diagnosis.jumps,
        }
    }

    fn rows(&self) -> Vec<(&'static str, String)> {
        let unknown = || "too few slots to tell".to_owned();
        let devices = counted(self.decoded_devices.len() as u64, "device");
        let slots = counted(self.examined_slots, "slot");
        let senders = self.most_senders.map(|most| format!("up to {most} at once, and {devices} decoded, in {slots}"));
        let clock = self.clock_ppm.map_or_else(unknown, |ppm| format!("{ppm:+.1} ppm"));
        vec![
            ("our slots", format!("present, {}Hz from the centre, {} field", prefixed(self.offset_hz), self.field)),
            ("senders", senders.unwrap_or_else(|| format!("decode with --field {} to count them", self.field))),
            (
                "lanes",
                self.likely_lanes
                    .map_or_else(|| "too few collisions to tell".into(), |lanes| format!("likely {lanes}")),
            ),
            ("clock", format!("{clock}; {}", counted(self.jumps, "jump"))),
        ]
    }
}

impl Summary {
    fn rows(&self, source: &Source) -> Vec<(&'static str, String)> {
        let decibels = |level: Option<f64>| level.map_or("none".into(), |db| format!("{db:.1} dB"));
        let Levels { rms_db, peak_db, dc_db, clipped } = self.levels;
        let scale = if source.info().format.full_scale_is_known() { "full scale" } else { "1" };
        let seconds = self.seconds.map(|seconds| format!(", {seconds:.3} s")).unwrap_or_default();
        let likely =
            self.likely_sample_rate.map(|hz| format!("; our slots show {}S/s", prefixed(hz))).unwrap_or_default();
        let occupied = match self.occupied_hz {
            Some([low, high]) => format!("{:+.1} to {:+.1} kHz from the centre, at its loudest", low / 1e3, high / 1e3),
            None if self.sample_rate.or(self.likely_sample_rate).is_none() => "unknown without a rate".into(),
            None => "nothing stands above the noise".into(),
        };
        let mut rows = vec![
            ("format", source.describe_format()),
            ("rate", source.describe_rate().unwrap_or_else(|| "not given".into()) + &likely),
            ("centre", source.describe_frequency().unwrap_or_else(|| "not given".into())),
            ("length", counted(source.samples, "sample") + &seconds),
            ("level", format!("rms {}, peak {}, relative to {scale}", decibels(rms_db), decibels(peak_db))),
            ("DC", decibels(dc_db)),
            ("clipped", format!("{:.2}% of values", 100.0 * clipped)),
            ("occupied", occupied),
        ];
        let absent = self
            .likely_sample_rate
            .map_or("none found".into(), |hz| format!("seen only at {}S/s: inspect again at that rate", prefixed(hz)));
        rows.extend(self.signal.as_ref().map_or_else(|| vec![("our slots", absent)], Signal::rows));
        rows.extend(self.problems.iter().map(|problem| ("problem", problem.clone())));
        rows
    }
}
