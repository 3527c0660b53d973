//! One capture, from opening it to its summary.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crn_base::{Config, Event, SlotGrid};
use crn_protocol::Slot;
use indicatif::ProgressBar;
use serde::Serialize;

use super::annotations::Annotations;
use super::losses::Losses;
use super::payloads::Payloads;
use super::repeats::Repeats;
use super::{Args, advice};
use crate::commands::Yield;
use crate::commands::survey::{Meter, Place, Source, Tuner, Used, prefixed};
use crate::failure::{Failure, INTERRUPTED};
use crate::interrupt;
use crate::output::{EpochCounts, Output, counted, describe_packet, progress_bar, rounded};
use crate::recording::RecordingKeys;
use crate::report::Plots;
use crate::settings::NetworkArgs;

#[derive(Debug, Default, Clone, Copy)]
pub struct Totals {
    pub delivered: u64,
    pub payload_bytes: u64,
    pub slots: u64,
}

#[derive(Serialize)]
struct Summary {
    delivered: u64,
    #[serde(flatten)]
    rate: Yield,
    #[serde(flatten)]
    epochs: EpochCounts,
    #[serde(flatten)]
    used: Used,
    sample_rate: f64,
    offset_hz: f64,
    offset_origin: &'static str,
    swapped_iq: bool,
    cfo_hz: Option<f64>,
    clock_ppm: Option<f64>,
    jumps: u64,
    breaks: u64,
    filled_samples: u64,
    name_clashes: u64,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    interrupted: bool,
    #[serde(flatten)]
    network: NetworkArgs,
    advice: Option<String>,
    version: &'static str,
}

/// Where the base station's events go.
struct Outlets<'a> {
    output: &'a mut Output,
    progress: ProgressBar,
    payloads: Option<Payloads<'a>>,
    annotations: Option<Annotations>,
    plots: Option<Plots>,
    totals: Totals,
    epochs: EpochCounts,
    losses: Losses,
    repeats: Repeats,
}

/// Decodes a capture. Its last line has the type `kind`.
pub fn decode<'a>(
    args: &Args,
    path: &Path,
    payloads: Option<Payloads<'a>>,
    kind: &str,
    output: &'a mut Output,
) -> Result<Totals, Failure> {
    let mut source = Source::open(path, &args.source)?;
    let report = args.report.check(args.force, source.reader.paths())?;
    let keys = RecordingKeys::read(&source.info().extension)?;
    let network = args.network.or(keys.network).in_full();
    keys.warn_where_overridden(network);
    let offset = offset(args, &keys, &source);
    let (offset_hz, offset_origin) = offset.unwrap_or((0.0, "default"));
    source.note(&format!(
        "{}, {}, centre {}, offset {}Hz ({offset_origin}), network settings from {}",
        source.describe_format(),
        source
            .describe_rate()
            .unwrap_or_else(|| "2 MS/s (default: nothing gives the sample rate; set --sample-rate)".into()),
        source.describe_frequency().unwrap_or_else(|| "not given".into()),
        prefixed(offset_hz),
        network_origin(args.network, keys.network),
    ));
    source.check_rate()?;
    let config = base_config(args, network, &keys, source.rate_hz(), offset_hz)?;
    let place = if offset.is_some() { Place::Given } else { Place::Default };
    let mut tuner = Tuner::new(config.clone(), place, source.info().frequency_hz)?;

    payloads.iter().try_for_each(|payloads| payloads.check(source.reader.paths()))?;
    let used_keys = RecordingKeys {
        slot_offset: args.slot_offset.or(keys.slot_offset),
        offset_hz: offset.map(|offset| offset.0),
        ..RecordingKeys::new(network, config.first_slot.0)
    };
    let annotate = |path| Annotations::create(&source, path, &config, &used_keys, args.force);
    let annotations = args.annotate.as_deref().map(annotate).transpose()?;
    if let Some(removed @ 1..) = payloads.as_ref().map(Payloads::prepare).transpose()? {
        source.note(&format!("removed {}, as --force asks", counted(removed, "earlier payload")));
    }
    let progress = progress_bar(source.info().samples, "samples");
    let mut outlets = Outlets {
        output,
        progress,
        payloads,
        annotations,
        plots: report.map(|file| Plots::new(file, config.lanes.get(), Some(config.sample_rate_hz))),
        totals: Totals::default(),
        epochs: EpochCounts::default(),
        losses: Losses::default(),
        repeats: Repeats::default(),
    };

    let mut meters = [(); 2].map(|()| Meter::new(source.info().format));
    meters[1].keep_no_excerpt();
    let mut stop = Arc::default();
    if args.captures.len() == 1 {
        // Ctrl-C is how a radio's pipe ends.
        stop = interrupt::flag(interrupt::CTRL_C)?;
        source.reader.stop_waiting_on(stop.clone())?;
    }
    let read = outlets.read_all(&mut source, &mut tuner, &mut meters, &stop);
    // What came before a bad sample or a failed read is still worth having.
    let rest = tuner.finish(&source).and_then(|()| outlets.report(&mut tuner));
    let Outlets { output, progress, annotations, plots, totals, epochs, mut losses, repeats, .. } = outlets;
    drop(progress);
    losses.finish();
    repeats.warning().iter().for_each(|warning| source.warn(warning));
    let closed = annotations.map_or(Ok(()), |annotations| annotations.finish(&source));
    read.and(rest).and(closed)?;

    // In a network that had feedback, senders left undecoded simply tried again.
    let replayed = keys.slot_offset.is_some() && network == keys.network && args.source.sample_rate.is_none();
    let evidence = advice::Evidence {
        source: &source,
        tuner: &tuner,
        meter: &meters[usize::from(totals.delivered > 0)],
        losses: &losses,
        delivered: totals.delivered,
        replayed,
    };
    let diagnosis = tuner.diagnosis();
    let summary = Summary {
        delivered: totals.delivered,
        rate: Yield::new(totals.delivered, totals.payload_bytes, tuner.slots),
        epochs,
        used: source.used(),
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
        interrupted: stop.load(Ordering::Relaxed),
        network,
        advice: advice::explain(&evidence, &config),
        version: env!("CARGO_PKG_VERSION"),
    };
    output.record(kind, &summary)?;
    output.table(
        &format!(
            "{} ({} at {} MS/s): {}",
            source.name,
            source.info().format,
            summary.sample_rate / 1e6,
            network.describe()
        ),
        &[
            ("delivered", counted(summary.delivered, "packet")),
            ("throughput", summary.rate.describe()),
            ("epochs", summary.epochs.describe()),
        ],
    )?;
    output.flush()?;
    if let Some(cfo_hz) = summary.cfo_hz {
        let clock = summary.clock_ppm.map_or("not measured in so few slots".into(), |ppm| format!("{ppm:+.1} ppm"));
        let jumps = counted(summary.jumps, "jump");
        source.note(&format!("carrier error {cfo_hz:+.0} Hz, recorder's clock {clock}, {jumps} of the slot grid"));
    }
    summary.advice.iter().for_each(|advice| source.warn(advice));
    if let Some(plots) = plots {
        let description = source.info().description.as_deref().unwrap_or_default();
        let said =
            if description.is_empty() { String::new() } else { format!(" Its metadata says: {description:.300}") };
        let subtitle = format!("Decoded with {}.{said}", network.describe());
        let notice = summary.advice.as_deref().or(summary.interrupted.then_some(INTERRUPTED));
        plots.write(&format!("Capture {}", source.name), &subtitle, &summary, notice)?;
    }
    if summary.interrupted {
        return Err(Failure::Interrupted);
    }
    Ok(Totals { slots: tuner.slots, ..totals })
}

/// The offset and its origin, if anything gives one.
fn offset(args: &Args, keys: &RecordingKeys, source: &Source) -> Option<(f64, &'static str)> {
    let centre_hz = source.info().frequency_hz;
    if args.uplink_hz.is_some() && centre_hz.is_none() {
        // Not an error: the key may come from a configuration that a live base station shares.
        source.warn("nothing gives its centre frequency, so --uplink-hz is of no use: add --frequency-hz");
    }
    let relative = |uplink_hz: Option<f64>| Some(uplink_hz? - centre_hz?);
    let by_flag = args.offset_hz.or(relative(args.uplink_hz)).map(|hz| (hz, "flag"));
    by_flag.or(keys.offset_hz.or(relative(keys.uplink_hz)).map(|hz| (hz, "metadata")))
}

fn network_origin(flags: NetworkArgs, recorded: NetworkArgs) -> String {
    let (none, both) = (NetworkArgs::default(), flags.or(recorded));
    let origins = [("flags", flags != none), ("metadata", both != flags), ("defaults", both.in_full() != both)];
    origins.iter().filter(|origin| origin.1).map(|origin| origin.0).collect::<Vec<_>>().join(" and ")
}

fn base_config(
    args: &Args,
    network: NetworkArgs,
    keys: &RecordingKeys,
    rate_hz: f64,
    offset_hz: f64,
) -> Result<Config, Failure> {
    let mut config = network.base_config()?;
    (config.sample_rate_hz, config.offset_hz) = (rate_hz, offset_hz);
    (config.threads, config.portraits) = (args.threads(), args.report.is_wanted());
    config.first_slot = Slot(keys.first_slot.unwrap_or(0));
    // The data may have been trimmed since the metadata was written, so the grid in it is only a first guess.
    config.grid =
        args.slot_offset.map(SlotGrid::Given).or(keys.slot_offset.map(SlotGrid::Expected)).unwrap_or(SlotGrid::Unknown);
    Ok(config)
}

impl Outlets<'_> {
    fn read_all(
        &mut self,
        source: &mut Source,
        tuner: &mut Tuner,
        [whole, sampled]: &mut [Meter; 2],
        stop: &AtomicBool,
    ) -> Result<(), Failure> {
        let (mut block, mut blocks) = (Vec::new(), 0_u64);
        while !stop.load(Ordering::Relaxed) && source.read(&mut block)? {
            // If packets come, a sample of the levels will do. It cannot begin with them: threads vary their time.
            if self.totals.delivered == 0 {
                whole.push(&block);
            }
            if blocks < 8 || blocks.is_multiple_of(31) {
                sampled.push(&block);
            }
            blocks += 1;
            self.plots.iter_mut().for_each(|plots| plots.samples(&block));
            tuner.push(source, &mut block)?;
            self.report(tuner)?;
            self.progress.set_position(source.samples);
        }
        Ok(())
    }

    /// Prints and counts the base station's events. They are flushed at once, for whoever follows a live pipe.
    fn report(&mut self, tuner: &mut Tuner) -> Result<(), Failure> {
        while let Some(event) = tuner.poll_event() {
            self.annotations.iter_mut().try_for_each(|annotations| annotations.add(&event, tuner))?;
            self.plots.iter_mut().for_each(|plots| plots.event(&event));
            self.losses.add(&event);
            self.repeats.add(&event);
            match &event {
                Event::Epoch(epoch) => self.epochs.add(epoch),
                Event::Packet(packet) => {
                    self.totals.delivered += 1;
                    self.totals.payload_bytes += packet.payload.len() as u64;
                    self.payloads.iter().try_for_each(|payloads| payloads.write(packet))?;
                    if !self.output.is_json() {
                        let line = describe_packet(packet);
                        self.progress.suspend(|| self.output.text(&line).and_then(|()| self.output.flush()))?;
                    }
                }
                _ => {}
            }
            self.output.event(&event)?;
        }
        self.output.flush()
    }
}
