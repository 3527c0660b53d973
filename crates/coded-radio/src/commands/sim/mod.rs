//! `crn sim`: the paper's slot-level model.

mod pattern;
mod protocol;
mod rank_cost;
mod summary;
mod trace_file;
mod workload;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use crn_protocol::{EpochKind, Kappa};
use crn_sim::analysis::Potential;
use crn_sim::{EpochRecord, Simulation};
use indicatif::ProgressBar;
use serde::Serialize;
use serde_json::{Map, Value, json};

use self::protocol::ProtocolArgs;
use self::summary::{Counts, Summary};
use self::workload::WorkloadArgs;
use super::Experiment;
use crate::failure::{Failure, INTERRUPTED};
use crate::interrupt;
use crate::output::{Output, fields, progress_bar};
use crate::report::{Plots, ReportArgs};

#[derive(Debug, clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:
  crn sim --kappa 64 --packets 1e6
  crn sim --rate 0.7 --slots 1e6 --report sim.html
  crn sim --policy informed --rate 0.95 --slots 1e5
  crn sim --field gf256 --coefficients on-off
  crn sim --policy irsa --rate 0.7 --slots 1e5
  crn sim --kappa 16 --adversary after-silent --rate 0.6 --window 4096 --slots 1e6 --trace --json"
)]
pub struct Args {
    /// Print every epoch with its analysis, or every slot for a rival
    #[arg(long)]
    trace: bool,
    /// Run no protocol: find the decoding events in a file that names each slot's senders on a line
    #[arg(long, value_name = "FILE", conflicts_with_all = ["policy", "packets", "rate", "burst", "arrivals", "devices", "lanes", "slots", "field", "coefficients", "report"])]
    pattern: Option<PathBuf>,
    #[command(flatten)]
    report: ReportArgs,
    /// Overwrite an existing report
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    protocol: ProtocolArgs,
    #[command(flatten)]
    workload: WorkloadArgs,
}

#[derive(Serialize)]
struct EpochLine {
    #[serde(flatten)]
    record: EpochRecord,
    backlog: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    potential: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    potential_terms: Option<Potential>,
}

pub fn execute(args: &Args, output: &mut Output) -> Result<(), Failure> {
    if let Some(path) = &args.pattern {
        return pattern::execute(path, args.protocol.kappa()?, output);
    }
    let mut plots = args.report.check(args.force, [])?.map(|file| Plots::new(file, args.protocol.lanes(), None));
    args.protocol.warn_of_surprises();
    let (total, unit) = args.workload.extent();
    let progress = if args.trace { ProgressBar::hidden() } else { progress_bar(total, unit) };
    let (simulation, stop) = (args.simulation()?, interrupt::flag(interrupt::CTRL_C)?);
    let summary = args.simulate(simulation, args.trace.then_some(&mut *output), plots.as_mut(), &progress, &stop)?;
    drop(progress);
    output.record("summary", &summary)?;
    summary.describe(&args.protocol.describe(), args.protocol.matrix().is_some(), output)?;
    if let Some(plots) = plots {
        let subtitle =
            format!("Simulated with no waveform: {}, seed {}.", args.protocol.describe(), args.workload.load.seed);
        let notice = summary.stalled.then_some("the protocol stalled, and the run was stopped");
        plots.write("The slot model", &subtitle, &summary, notice.or(summary.interrupted.then_some(INTERRUPTED)))?;
    }
    if summary.interrupted {
        return Err(Failure::Interrupted);
    }
    if summary.offered == 0 {
        tracing::warn!("no packet arrived: raise the load. An adversary has rate times window packets, rounded down");
    }
    if summary.stalled {
        return Err(Failure::Running(format!(
            "the protocol delivered nothing for {} slots, and the run was stopped. Give --slots to run it for longer",
            summary.slots_since_delivery
        )));
    }
    Ok(())
}

impl Experiment for Args {
    fn check(&self) -> Result<(), Failure> {
        if self.trace || self.pattern.is_some() {
            return Err(Failure::input("a sweep keeps only summaries: remove trace and pattern"));
        }
        if self.report.is_wanted() {
            return Err(Failure::input("a sweep keeps only summaries: remove report, and give --report to crn sweep"));
        }
        self.simulation().map(drop)
    }

    fn measure(&self) -> Result<Map<String, Value>, Failure> {
        self.simulate(self.simulation()?, None, None, &ProgressBar::hidden(), &AtomicBool::new(false)).map(fields)
    }
}

impl Args {
    fn simulation(&self) -> Result<Simulation, Failure> {
        self.protocol.simulation(self.workload.build()?, self.workload.load.seed)
    }

    fn simulate(
        &self,
        mut simulation: Simulation,
        mut trace: Option<&mut Output>,
        mut plots: Option<&mut Plots>,
        progress: &ProgressBar,
        stop: &AtomicBool,
    ) -> Result<Summary, Failure> {
        let (kappa, last_slot) = (self.protocol.kappa()?, self.workload.load.slots);
        let (mut counts, patience) = (Counts::default(), self.protocol.patience_slots());
        let mut stalled = false;
        while !simulation.is_done() && !stalled && last_slot.is_none_or(|last| simulation.totals().slots < last) {
            if stop.load(Ordering::Relaxed) {
                counts.interrupted = true;
                break;
            }
            let log = simulation.step().map_err(Failure::input)?;
            let (epoch, senders, delivered, lost) = (log.epoch, log.senders, log.delivered.len(), log.lost.len());
            let devices = plots.as_ref().map(|_| self.protocol.device_ids(&log.devices));
            let totals = simulation.totals();
            counts.add(epoch.as_ref(), delivered + lost > 0 || totals.backlog() == 0);
            if let Some(record) = &epoch {
                counts.rank_cost.get_or_insert_default().add(&record.epoch, delivered as u64, kappa);
            }
            stalled = last_slot.is_none() && counts.slots_since_delivery > patience + 100 * totals.backlog();
            if let Some((plots, devices)) = plots.as_mut().zip(devices) {
                if self.protocol.is_rival() {
                    plots.lone_slot(totals.slots - 1, senders, delivered);
                }
                plots.follow_model(&simulation, epoch.as_ref().map(|record| (record, devices)), kappa, delivered);
            }
            match (&mut trace, epoch) {
                (Some(output), Some(record)) => trace_epoch(record, totals.backlog(), kappa, output)?,
                (Some(output), None) if self.protocol.is_rival() => {
                    trace_slot(&simulation, senders, delivered, output)?
                }
                _ => {}
            }
            if totals.slots.is_multiple_of(4096) {
                progress.set_position(if last_slot.is_some() { totals.slots } else { totals.delivered });
            }
        }
        plots.into_iter().for_each(|plots| plots.finish_model(&simulation));
        Ok(Summary::new(&simulation, counts, stalled, kappa, self.protocol.settings(), self.workload.load.seed))
    }
}

fn trace_epoch(record: EpochRecord, backlog: u64, kappa: Kappa, output: &mut Output) -> Result<(), Failure> {
    let terms = record.potential(kappa);
    let potential = terms.map(|terms| terms.total());
    if output.is_json() {
        return output.record("epoch", EpochLine { record, backlog, potential, potential_terms: terms });
    }
    let kind = match record.epoch.kind {
        EpochKind::Silent => "silent",
        EpochKind::Successful => "successful",
        EpochKind::Overfull => "overfull",
    };
    output.text(&format!(
        "slot {:>8}  {kind:<10}  size {:>5}  contention {:>9.2}  backlog {backlog:>7}{}{}",
        record.epoch.start.0,
        record.epoch.size,
        record.contention,
        terms.map_or(String::new(), |t| {
            format!("  potential {:.1} = {} + {:.1} + {} + {:.1}", t.total(), t.n, t.log_c, t.s, t.u)
        }),
        if record.error == Some(true) { "  error epoch" } else { "" },
    ))
}

fn trace_slot(simulation: &Simulation, senders: u64, delivered: usize, output: &mut Output) -> Result<(), Failure> {
    let (slot, backlog) = (simulation.totals().slots - 1, simulation.totals().backlog());
    let contention = simulation.protocol().contention();
    if output.is_json() {
        let line = json!({"slot": slot, "senders": senders, "delivered": delivered, "backlog": backlog, "contention": contention});
        return output.record("slot", line);
    }
    output.text(&format!("slot {slot:>8}  senders {senders:>5}  delivered {delivered:>3}  backlog {backlog:>7}"))
}
