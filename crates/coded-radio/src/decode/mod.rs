//! The base station over a recording.

mod advice;
mod annotations;
mod devices;
mod losses;
mod payloads;
mod repeats;
pub(crate) mod settings;
mod steps;

use std::path::Path;
use std::sync::atomic::Ordering;

use crn_base::Interferer;
use serde::Serialize;

use self::annotations::Annotations;
pub use self::devices::DeviceSummary;
use self::devices::Devices;
use self::losses::Losses;
use self::payloads::Payloads;
use self::repeats::Repeats;
pub use self::settings::Settings;
use self::settings::{base_config, network_origin, offset};
use self::steps::Steps;
use crate::error::{Error, INTERRUPTED};
use crate::event::{Event, Goal};
use crate::recording::RecordingKeys;
use crate::report::{Destination, Plots};
use crate::settings::NetworkSettings;
use crate::settings::keys::Keys;
use crate::survey::{Band, Capture, Gauge, Place, Source, Tuner, faults, sample_of};
use crate::totals::{EpochCounts, Yield};
use crate::words::{counted, describe_interferer, prefixed, rounded};

/// The summary has all.
const TOLD_INTERFERERS: usize = 6;

/// What a recording gave. `docs/reference/output.md` explains the keys.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Summary {
    pub delivered: u64,
    #[serde(flatten)]
    pub rate: Yield,
    #[serde(flatten)]
    pub epochs: EpochCounts,
    #[serde(flatten)]
    pub capture: Capture,
    pub sample_rate: f64,
    pub offset_hz: f64,
    pub offset_origin: &'static str,
    pub swapped_iq: bool,
    pub cfo_hz: Option<f64>,
    pub clock_ppm: Option<f64>,
    pub jumps: u64,
    pub breaks: u64,
    pub filled_samples: u64,
    pub name_clashes: u64,
    pub retunes: u64,
    pub off_grid_bursts: u64,
    pub undecoded_bursts: u64,
    pub devices: Vec<DeviceSummary>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub interrupted: bool,
    #[serde(flatten)]
    pub network: NetworkSettings,
    pub advice: Option<String>,
    pub interferers: Vec<Interferer>,
    pub problems: Vec<String>,
    pub version: &'static str,
}

/// Where the base station's events go.
struct Outlets<'a> {
    on_event: &'a mut dyn FnMut(Event<'_, Summary>) -> Result<(), Error>,
    payloads: Option<Payloads<'a>>,
    annotations: Option<Annotations>,
    plots: Option<Plots>,
    counts: Counts,
    devices: Devices,
    steps: Steps,
}

#[derive(Default)]
struct Counts {
    delivered: u64,
    payload_bytes: u64,
    epochs: EpochCounts,
    losses: Losses,
    repeats: Repeats,
}

/// Decodes a recording in any format, or standard input for `-`, wherever in its band the signal is. If little or
/// nothing decodes, the summary's `advice` says why.
pub fn decode(
    path: impl AsRef<Path>,
    settings: &Settings,
    mut on_event: impl FnMut(Event<'_, Summary>) -> Result<(), Error>,
) -> Result<Summary, Error> {
    settings.check().map_err(Error::Input)?;
    decode_source(Source::open(path.as_ref(), &settings.capture)?, settings, &mut on_event)
}

pub(crate) fn decode_source(
    mut source: Source,
    settings: &Settings,
    on_event: &mut dyn FnMut(Event<'_, Summary>) -> Result<(), Error>,
) -> Result<Summary, Error> {
    let (in_force, force) = (settings.in_force.or(settings), settings.force);
    let report = Destination::check(settings.report.as_deref(), force, &in_force, source.reader.paths())?;
    let keys = RecordingKeys::read(&source.info().extension)?;
    let network = settings.network.or(keys.network).in_full();
    keys.warn_where_overridden(network);
    let (offset, capture) = (offset(settings, &keys, &source), source.capture());
    let (offset_hz, offset_origin) = offset.unwrap_or((0.0, "default"));
    source.note(&format!(
        "{}, {}, centre {}, offset {}Hz ({offset_origin}), network settings from {}",
        capture.describe_format(),
        capture.describe_rate().unwrap_or_else(|| format!(
            "{}S/s (default: nothing gives the sample rate; set --sample-rate)",
            prefixed(network.air().sample_rate_hz())
        )),
        capture.describe_frequency().unwrap_or_else(|| "not given".into()),
        prefixed(offset_hz),
        network_origin(settings.network, keys.network),
    ));
    source.check_rate(network.air())?;
    let mut config = base_config(settings, network, &keys, source.rate_hz(network.air()), offset_hz)?;
    config.antennas = source.antennas();
    // A pipe can fall idle, and the packets that are with another thread would then wait.
    if source.info().samples.is_none() && config.lanes.get() == 1 {
        config.threads = settings.threads.unwrap_or(1);
    }
    let place = if offset.is_some() { Place::Given } else { Place::Default };
    let mut tuner = Tuner::new(config.clone(), place, source.info().frequency_hz)?;
    let payloads = settings.out.as_deref().map(|folder| Payloads { folder, overwrite: force });
    let inputs = Vec::from_iter(source.reader.paths().iter().chain(in_force.files_beside("out")).cloned());
    payloads.iter().try_for_each(|payloads| payloads.check(&inputs))?;
    on_event(Event::Started(Goal::Samples(source.info().samples)))?;

    let used_keys = RecordingKeys {
        slot_offset: settings.slot_offset.or(keys.slot_offset),
        offset_hz: offset.map(|offset| offset.0),
        antennas: Some(config.antennas).filter(|&antennas| antennas > 1),
        ..RecordingKeys::new(network, config.first_slot.0)
    };
    let annotate = |path| Annotations::create(&source, path, &config, &used_keys, force);
    let annotations = settings.annotate.as_deref().map(annotate).transpose()?;
    if let Some(removed @ 1..) = payloads.as_ref().map(Payloads::prepare).transpose()? {
        source.note(&format!("removed {}, as --force asks", counted(removed, "earlier payload")));
    }
    let plots = report.map(|file| Plots::new(file, config.lanes.get(), Some((config.air, config.sample_rate_hz))));
    let (devices, steps) = (Devices::new(&config), Steps::new(&config));
    let mut outlets = Outlets { on_event, payloads, annotations, plots, counts: Counts::default(), devices, steps };
    let gauge = outlets.read_all(&mut source, &mut tuner, settings)?;
    let Outlets { on_event, plots, counts, devices, steps, .. } = outlets;
    let (Counts { delivered, payload_bytes, epochs, losses, repeats }, undecoded) = (counts, devices.undecoded());

    // In a network that had feedback, senders left undecoded simply tried again.
    let replayed = keys.slot_offset.is_some() && network == keys.network && settings.capture.sample_rate.is_none();
    let meter = gauge.meter(delivered > 0);
    let band = (delivered == 0).then(|| Band::of(config.air, meter.loudest())).flatten();
    let other_air = band.as_ref().filter(|_| !replayed).and_then(|band| band.air_doubt(config.sample_rate_hz));
    // A receiver that expects other bursts sees faults and neighbours that are not there.
    let witness = Some(&tuner).filter(|_| other_air.is_none());
    let problems = faults(&source, meter, config.air, witness, delivered > 0);
    let evidence = advice::Evidence {
        source: &source,
        tuner: &tuner,
        band: band.as_ref(),
        other_air: other_air.as_deref(),
        losses: &losses,
        faults: &problems,
        undecoded,
        delivered,
        replayed,
    };
    let diagnosis = tuner.diagnosis();
    let summary = Summary {
        delivered,
        rate: Yield::new(config.air, delivered, payload_bytes, tuner.slots()),
        epochs,
        capture: source.capture(),
        sample_rate: config.sample_rate_hz,
        offset_hz: tuner.offset_hz(),
        offset_origin: if tuner.place == Place::Found { "search" } else { offset_origin },
        swapped_iq: tuner.place == Place::Mirrored,
        cfo_hz: diagnosis.cfo_hz.map(|hz| rounded(hz, 0)),
        clock_ppm: diagnosis.clock_ppm.map(|ppm| rounded(ppm as f32, 1)),
        jumps: diagnosis.jumps,
        breaks: tuner.breaks,
        filled_samples: tuner.filled_samples,
        name_clashes: repeats.clashes,
        retunes: if tuner.retunes > 0 { tuner.retunes } else { steps.count() },
        off_grid_bursts: diagnosis.off_grid_bursts,
        undecoded_bursts: undecoded.map_or(0, |(bursts, _)| bursts),
        devices: devices.summaries(),
        interrupted: settings.stop.load(Ordering::Relaxed),
        network,
        advice: advice::explain(&evidence, &config),
        interferers: witness.map(Tuner::interferers).unwrap_or_default(),
        problems,
        version: crate::VERSION,
    };
    on_event(Event::Finished(&summary))?;
    conclude(&source, &summary, plots).map(|()| summary)
}

/// Logs what was measured and advised, and writes the report.
fn conclude(source: &Source, summary: &Summary, plots: Option<Plots>) -> Result<(), Error> {
    // Off the grid, each device has a carrier and a clock of its own.
    if let Some(cfo_hz) = summary.cfo_hz.filter(|_| summary.off_grid_bursts == 0) {
        let clock = summary.clock_ppm.map_or("not measured in so few slots".into(), |ppm| format!("{ppm:+.1} ppm"));
        let jumps = counted(summary.jumps, "jump");
        source.note(&format!("carrier error {cfo_hz:+.0} Hz, recorder's clock {clock}, {jumps} of the slot grid"));
    }
    summary.advice.iter().for_each(|advice| source.warn(advice));
    // Samples that are misread or too coarse show neighbours that are not there.
    let is_sound = summary.delivered > 0 || summary.problems.is_empty();
    for interferer in summary.interferers.iter().take(TOLD_INTERFERERS).filter(|_| is_sound) {
        source.warn(&format!("took out {}", describe_interferer(interferer)));
    }
    let Some(plots) = plots else { return Ok(()) };
    let description = source.info().description.as_deref().unwrap_or_default();
    let said = if description.is_empty() { String::new() } else { format!(" Its metadata says: {description:.300}") };
    let subtitle = format!("Decoded with {}.{said}", summary.network.describe());
    let notice = summary.advice.as_deref().or(summary.interrupted.then_some(INTERRUPTED));
    plots.write(&format!("Capture {}", source.name), &subtitle, summary, notice)
}

impl Outlets<'_> {
    /// Takes the capture through the base station, and gives its levels.
    fn read_all(&mut self, source: &mut Source, tuner: &mut Tuner, settings: &Settings) -> Result<Gauge, Error> {
        let mut gauge = Gauge::new(source.info().format);
        source.reader.stop_waiting_on(settings.stop.clone())?;
        let mut block = Vec::new();
        let mut read = || {
            while !settings.stop.load(Ordering::Relaxed) && source.read(&mut block)? {
                gauge.push(&block, self.counts.delivered == 0);
                self.plots.iter_mut().for_each(|plots| plots.samples(&block));
                tuner.push(source, &mut block)?;
                self.hand_on(tuner, source.samples)?;
            }
            Ok(())
        };
        let read = read();
        // What came before a bad sample or a failed read is still worth having.
        let rest = tuner.finish(source).and_then(|()| self.hand_on(tuner, source.samples));
        self.counts.losses.finish();
        // Following a retune leaves a small step of its own.
        let step = self.steps.warning(|sample| tuner.in_file(sample).0).filter(|_| tuner.retunes == 0);
        let warnings = [self.counts.repeats.warning(), step];
        warnings.iter().flatten().for_each(|warning| source.warn(warning));
        let closed = self.annotations.take().map_or(Ok(()), |annotations| annotations.finish(source));
        read.and(rest).and(closed).map(|()| gauge)
    }

    fn hand_on(&mut self, tuner: &mut Tuner, samples: u64) -> Result<(), Error> {
        while let Some(mut event) = tuner.poll_event() {
            self.annotations.iter_mut().try_for_each(|annotations| annotations.add(&event, tuner))?;
            self.plots.iter_mut().for_each(|plots| plots.event(&event));
            self.counts.losses.add(&event);
            self.counts.repeats.add(&event);
            self.counts.epochs.count(&event);
            self.devices.add(&event);
            self.steps.add(&event);
            sample_of(&mut event).into_iter().for_each(|sample| *sample = tuner.in_file(*sample).0);
            if let crn_base::Event::Packet(packet) = &event {
                self.counts.delivered += 1;
                self.counts.payload_bytes += packet.payload.len() as u64;
                self.payloads.iter().try_for_each(|payloads| payloads.write(packet))?;
            }
            Event::of_base(&event).map_or(Ok(()), &mut self.on_event)?;
        }
        (self.on_event)(Event::Progress(samples))
    }
}
