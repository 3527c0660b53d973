//! `crn run`: a whole network in one process.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use clap::builder::PossibleValuesParser;
use crn_base::Event;
use crn_capture::Writer;
use crn_channel::Profile;
use crn_net::{Config, Loopback};
use crn_phy::layout::SAMPLE_RATE_HZ;
use crn_protocol::{DeviceId, Seed};
use indicatif::ProgressBar;
use serde::Serialize;
use serde_json::{Map, Value};

use super::load::LoadArgs;
use super::sinks::SinkArgs;
use super::{Experiment, Yield};
use crate::failure::{Failure, INTERRUPTED};
use crate::output::{EpochCounts, Output, counted, fields, progress_bar};
use crate::report::{Plots, ReportArgs};
use crate::settings::{NetworkArgs, envelope, values};
use crate::view::{Goal, View, ViewArgs};
use crate::{interrupt, recording};

const DEFAULT_PACKETS: u64 = 500;

#[derive(Debug, clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:
  crn run
  crn run --report run.html
  crn run --kappa 16 --channel rough --snr-db 6 --json
  crn run --policy aloha --devices 256
  crn run --rate 0.5 --slots 2000 --lanes 4 --record heard"
)]
pub struct Args {
    /// Devices, from 1 to 256. Packets are dealt to them in turn
    #[arg(long, value_name = "N", default_value_t = 32)]
    devices: u32,
    /// The length of every payload, from 0 to 256
    #[arg(long, value_name = "N", default_value_t = 256)]
    payload_bytes: usize,
    /// The simulated air's impairments
    #[arg(long, value_name = "NAME", default_value = "lab", ignore_case = true, value_parser = PossibleValuesParser::new(Profile::NAMES))]
    channel: String,
    /// Es/N0 of one device at nominal power, in one slot
    #[arg(long, value_name = "X", default_value_t = 10.0, value_parser = values::number)]
    snr_db: f64,
    /// Make one device stronger or weaker, as in 5=-20. May be repeated
    #[arg(long, value_name = "ID=DB", value_parser = values::device_power)]
    device_power: Vec<(u8, f64)>,
    /// Write what the base station heard as DIR/base.sigmf-{meta,data}: 16 MB for each second of air time
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,
    #[command(flatten)]
    report: ReportArgs,
    /// Overwrite an existing recording, report or sinks
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    view: ViewArgs,
    #[command(flatten)]
    sinks: SinkArgs,
    #[command(flatten)]
    load: LoadArgs,
    #[command(flatten)]
    network: NetworkArgs,
}

#[derive(Serialize)]
struct Summary {
    offered: u64,
    delivered: u64,
    corrupt: u64,
    duplicates: u64,
    #[serde(flatten)]
    rate: Yield,
    mean_latency: Option<f64>,
    fairness: Option<f64>,
    #[serde(flatten)]
    epochs: EpochCounts,
    stalled: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    interrupted: bool,
    #[serde(flatten)]
    network: NetworkArgs,
    devices: u32,
    channel: String,
    snr_db: f64,
    seed: u64,
    version: &'static str,
}

pub fn execute(args: &Args, output: &mut Output) -> Result<(), Failure> {
    let config = args.config()?;
    let mut network = args.loopback(&config)?;
    let report = args.report.check(args.force, [])?;
    let mut plots = report.map(|file| Plots::new(file, config.base.lanes.get(), Some(SAMPLE_RATE_HZ)));
    for warning in envelope::warnings(&config) {
        tracing::warn!("{warning}");
    }
    let goal = args.load.slots.map_or(Goal::Packets(args.load.packets.unwrap_or(DEFAULT_PACKETS)), Goal::Slots);
    let mut view = View::new(&args.view, output)?;
    let stop = view.stop_flag(interrupt::CTRL_C)?;
    view.start(format!("crn run, simulated at {} dB: {}", args.snr_db, args.network.in_full().describe()), Some(goal))?;
    let progress = match goal {
        Goal::Slots(slots) => progress_bar(Some(slots), "slots"),
        Goal::Packets(packets) => progress_bar(Some(packets), "packets"),
    };
    let summary = args.drive(&mut network, &progress, &mut view, plots.as_mut(), &stop, |event| output.event(event))?;
    drop((progress, view));
    output.record("summary", &summary)?;
    summary.describe(output)?;
    let stall = (summary.stalled || (summary.delivered == 0 && summary.offered > 0)).then(|| explain_stall(&network));
    let notice = if summary.interrupted { Some(INTERRUPTED) } else { stall.as_deref() };
    if let Some(plots) = plots {
        let subtitle = format!("{}. No radio was used.", summary.heading());
        plots.write("A simulated network", &subtitle, &summary, notice)?;
    }
    match stall {
        _ if summary.interrupted => return Err(Failure::Interrupted),
        Some(stall) if summary.stalled && args.load.slots.is_none() => return Err(Failure::Running(stall)),
        Some(stall) => tracing::warn!("{stall}"),
        None => {}
    }
    Ok(())
}

impl Experiment for Args {
    fn check(&self) -> Result<(), Failure> {
        if self.record.is_some() {
            return Err(Failure::input("a sweep keeps only summaries: remove record"));
        }
        if self.sinks.folder.is_some() {
            return Err(Failure::input("a sweep keeps only summaries: remove sinks"));
        }
        if self.report.is_wanted() {
            return Err(Failure::input("a sweep keeps only summaries: remove report, and give --report to crn sweep"));
        }
        self.loopback(&self.config()?).map(drop)
    }

    fn measure(&self) -> Result<Map<String, Value>, Failure> {
        let mut network = self.loopback(&self.config()?)?;
        let (progress, stop) = (ProgressBar::hidden(), AtomicBool::new(false));
        self.drive(&mut network, &progress, &mut View::default(), None, &stop, |_| Ok(())).map(fields)
    }
}

impl Args {
    fn drive(
        &self,
        network: &mut Loopback,
        progress: &ProgressBar,
        view: &mut View,
        mut plots: Option<&mut Plots>,
        stop: &AtomicBool,
        mut on_event: impl FnMut(&Event) -> Result<(), Failure>,
    ) -> Result<Summary, Failure> {
        // Checked first, so that a refusal leaves no recording behind.
        self.sinks.check(self.devices, self.force)?;
        let mut recorder = self.record.as_deref().map(|folder| self.recorder(folder)).transpose()?;
        let mut sinks = self.sinks.create(self.devices, self.force)?;
        let mut epochs = EpochCounts::default();
        let mut report = |network: &mut Loopback, plots: &mut Option<&mut Plots>| {
            std::iter::from_fn(|| network.poll_event()).try_for_each(|event| {
                if let Event::Epoch(epoch) = &event {
                    epochs.add(epoch);
                }
                view.event(&event);
                plots.iter_mut().for_each(|plots| plots.event(&event));
                on_event(&event)
            })?;
            view.follow_network(network);
            plots.iter_mut().for_each(|plots| plots.follow_network(network));
            Ok::<_, Failure>(())
        };
        // A run with a last slot ends by itself.
        let goes_on = |network: &Loopback| {
            !network.is_done() && self.load.slots.map_or(!network.is_stalled(), |last| network.slots() < last)
        };
        while goes_on(network) && !stop.load(Ordering::Relaxed) {
            let heard = match &mut sinks {
                Some(sinks) => sinks.step(network)?,
                None => network.step(),
            };
            recorder.as_mut().map(|recorder| recorder.write(heard)).transpose()?;
            plots.iter_mut().for_each(|plots| plots.samples(heard));
            report(network, &mut plots)?;
            progress.set_position(if self.load.slots.is_some() { network.slots() } else { network.tally().delivered });
        }
        let interrupted = goes_on(network);
        network.finish();
        report(network, &mut plots)?;
        recorder.map(Writer::finish).transpose()?;
        sinks.map(|sinks| sinks.finish(network.slots())).transpose()?;
        Ok(self.summary(network, epochs, interrupted))
    }

    fn config(&self) -> Result<Config, Failure> {
        let base = self.network.base_config()?;
        let mut config = Config::new(base.policy.clone(), Seed(self.load.seed));
        config.base = base;
        config.base.portraits = self.report.is_wanted();
        config.devices = self.devices;
        config.payload_bytes = self.payload_bytes;
        config.profile =
            Profile::named(&self.channel.to_lowercase()).ok_or_else(|| Failure::input("unknown channel"))?;
        config.snr_db = self.snr_db;
        config.device_gains_db = self.device_power.iter().map(|&(id, db)| (DeviceId(id), db)).collect();
        Ok(config)
    }

    fn loopback(&self, config: &Config) -> Result<Loopback, Failure> {
        Loopback::new(config, self.load.arrivals(DEFAULT_PACKETS)?).map_err(Failure::input)
    }

    fn recorder(&self, folder: &Path) -> Result<Writer, Failure> {
        let Self { channel, snr_db, load: LoadArgs { seed, .. }, .. } = self;
        let description = format!("Simulated by crn run: channel {channel} at {snr_db} dB, seed {seed}");
        recording::create(folder, self.network.in_full(), description, None, self.force)
    }

    fn summary(&self, network: &Loopback, epochs: EpochCounts, interrupted: bool) -> Summary {
        let tally = network.tally();
        Summary {
            offered: tally.offered,
            delivered: tally.delivered,
            corrupt: tally.corrupt,
            duplicates: tally.duplicates,
            rate: Yield::new(tally.delivered, tally.delivered * self.payload_bytes as u64, network.slots()),
            mean_latency: tally.mean_latency_slots(),
            fairness: network.fairness(),
            epochs,
            stalled: network.is_stalled(),
            interrupted,
            network: self.network.in_full(),
            devices: self.devices,
            channel: self.channel.to_lowercase(),
            snr_db: self.snr_db,
            seed: self.load.seed,
            version: env!("CARGO_PKG_VERSION"),
        }
    }
}

impl Summary {
    fn heading(&self) -> String {
        let Self { channel, snr_db, seed, .. } = self;
        let devices = counted(self.devices.into(), "device");
        format!("{devices} on the simulated {channel} channel at {snr_db} dB: {}, seed {seed}", self.network.describe())
    }

    fn describe(&self, output: &mut Output) -> Result<(), Failure> {
        let Self { offered, delivered, corrupt, duplicates, .. } = self;
        output.table(
            &self.heading(),
            &[
                ("delivered", format!("{delivered} of {offered} packets, {corrupt} corrupt, {duplicates} twice")),
                ("throughput", self.rate.describe()),
                ("latency", self.mean_latency.map_or("-".into(), |slots| format!("{slots:.1} slots on average"))),
                ("fairness", self.fairness.map_or("-".into(), |index| format!("{index:.3} by Jain's index"))),
                ("epochs", self.epochs.describe()),
            ],
        )
    }
}

fn explain_stall(network: &Loopback) -> String {
    let (tally, stuck) = (network.tally(), network.backlogged());
    if tally.delivered == 0 {
        return format!(
            "nothing was delivered in {} slots. The stage that failed is {}. The SNR is too low{}",
            network.slots(),
            network.diagnosis(),
            if network.is_stalled() { ": raise --snr-db" } else { ", or the run too short: raise --snr-db or --slots" }
        );
    }
    let ids: Vec<String> = stuck.iter().map(|id| id.0.to_string()).collect();
    format!(
        "the run stalled with {} left on {} ({}), too weak to decode at this SNR. Raise --snr-db or --device-power",
        counted(tally.offered - tally.delivered, "packet"),
        counted(stuck.len() as u64, "device"),
        ids.join(", ")
    )
}
