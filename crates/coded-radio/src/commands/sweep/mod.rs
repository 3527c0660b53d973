//! `crn sweep`: a grid of `sim` or `run` experiments.

mod curves;
mod destination;
mod grid;
mod journal;
mod plan;
mod point;
mod render;
mod results;
mod table;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crn_sim::sweep::Shard;
use rayon::prelude::*;

use self::destination::Destination;
use self::journal::Journal;
use self::plan::Plan;
use self::results::Results;
use self::table::{Summary, Table};
use crate::failure::Failure;
use crate::output::{Output, counted, progress_bar};
use crate::report::ReportArgs;

#[derive(Debug, clap::Args)]
#[command(
    override_usage = "crn sweep <GRID.toml> [OPTIONS]",
    after_help = "A grid:
  command = \"sim\"
  seeds = 10
  packets = 2000
  policy = [\"decodable\", \"informed\"]
  kappa = [8, 16, 32]

Examples:
  crn sweep grid.toml
  crn sweep grid.toml --out table.csv --report curves.html
  crn sweep grid.toml --shard 1/2 --out 1.journal
  crn sweep grid.toml --merge 1.journal 2.journal --out table.csv"
)]
pub struct Args {
    /// The command, the number of seeds, and the settings. Each array is an axis
    #[arg(value_name = "GRID.toml")]
    grid: PathBuf,
    /// Write the table to a .csv or .jsonl file, and keep FILE.journal to resume from
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Do only part I of N, counted from 1. --out then names this part's journal, for --merge
    #[arg(long, value_name = "I/N", requires = "out", conflicts_with_all = ["merge", "report"])]
    shard: Option<Shard>,
    /// Run nothing: make the table from the journals of the shards
    #[arg(long, value_name = "JOURNAL", num_args = 1..)]
    merge: Vec<PathBuf>,
    /// Runs at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Run nothing: check every point, and count the runs
    #[arg(long, conflicts_with_all = ["out", "shard", "merge", "report"])]
    check: bool,
    #[command(flatten)]
    report: ReportArgs,
    /// Overwrite --out and --report, and run a finished sweep afresh. An unfinished one still resumes
    #[arg(long)]
    force: bool,
    #[arg(from_global)]
    config: Option<PathBuf>,
}

pub fn execute(args: &Args, output: &mut Output) -> Result<(), Failure> {
    // Zero threads asks rayon for one on each core that this process may use.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(args.jobs.map_or(0, usize::from)).build();
    let pool = pool.map_err(|error| Failure::Running(format!("cannot start threads: {error}. Lower --jobs")))?;
    pool.install(|| {
        let plan = Plan::read(&args.grid)?;
        match (args.shard, &args.out) {
            _ if args.check => {
                output.record("summary", plan.extent())?;
                output.text(&format!("{}: every point can run", plan.extent()))
            }
            (Some(shard), Some(path)) => args.run_shard(&plan, shard, path, output),
            _ => args.make_table(&plan, output),
        }
    })
}

impl Args {
    fn run_shard(&self, plan: &Plan, shard: Shard, path: &Path, output: &mut Output) -> Result<(), Failure> {
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv")) {
            return Err(Failure::input(
                "a shard writes a journal, not a table: give --out a name such as 1.journal, and the CSV to --merge",
            ));
        }
        self.check_output(plan, path)?;
        let (journal, results) = Journal::open(path, plan, shard, self.force)?;
        let results = run_pending(plan, shard, Some(journal), results)?;
        let summary = Summary::new(plan, &results, Some(shard));
        output.record("summary", &summary)?;
        output.text(&format!("{summary}. Wrote {}, for --merge", path.display()))?;
        summary.verdict()
    }

    fn make_table(&self, plan: &Plan, output: &mut Output) -> Result<(), Failure> {
        let destination = self.out.as_deref().map(|path| Destination::new(path, self.force)).transpose()?;
        self.out.iter().try_for_each(|path| self.check_output(plan, path))?;
        let report = self.report.check(self.force, plan.inputs())?;
        let results = match &destination {
            _ if !self.merge.is_empty() => merge(plan, &self.merge)?,
            Some(destination) => self.resume(plan, destination)?,
            None => run_pending(plan, Shard::WHOLE, None, Results::new(plan.runs()))?,
        };
        let (table, summary) = (Table::new(plan, &results), Summary::new(plan, &results, None));
        if let Some(destination) = destination {
            destination.write(&table, &summary)?;
            output.text(&format!("{summary}. Wrote {}", destination.path().display()))?;
        } else if output.is_json() {
            table.records().try_for_each(|record| output.record("point", record))?;
        } else {
            output.text(&summary.to_string())?;
            render::text(&table).iter().try_for_each(|line| output.text(line))?;
        }
        output.record("summary", &summary)?;
        report.map(|file| file.write(&curves::page(&self.grid.to_string_lossy(), &table, &summary))).transpose()?;
        summary.verdict()
    }

    fn resume(&self, plan: &Plan, destination: &Destination) -> Result<Results, Failure> {
        let path = destination.journal();
        self.check_output(plan, &path)?;
        // Only a finished sweep can have written the table that is there. Say so now, not after hours of runs.
        if !path.exists() {
            destination.check_vacant()?;
        }
        let (journal, results) = Journal::open(&path, plan, Shard::WHOLE, self.force)?;
        if results.missing().next().is_some() {
            destination.check_vacant()?;
        }
        run_pending(plan, Shard::WHOLE, Some(journal), results)
    }

    /// Refuses what not even `--force` may write to.
    fn check_output(&self, plan: &Plan, path: &Path) -> Result<(), Failure> {
        let refuse = |what| Err(Failure::input(format!("{} is {what}: give --out another name", path.display())));
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return refuse("not a regular file");
        }
        let mut inputs = [&self.grid].into_iter().chain(&self.config).chain(&self.merge).chain(plan.inputs());
        // Comparing opens the file, which would hang on a pipe.
        if inputs.any(|input| input.is_file() && same_file::is_same_file(input, path).unwrap_or(false)) {
            return refuse("an input of this sweep");
        }
        Ok(())
    }
}

/// Does the runs of `shard` that have no result yet. One that failed is tried again, since its cause may have passed.
fn run_pending(plan: &Plan, shard: Shard, journal: Option<Journal>, mut results: Results) -> Result<Results, Failure> {
    let total = shard.runs(plan.runs()).len();
    let pending: Vec<usize> = shard.runs(plan.runs()).filter(|&run| !results.succeeded(run)).collect();
    if pending.len() < total {
        tracing::info!("resuming: {} of {total} runs are in the journal", total - pending.len());
    }
    let progress = progress_bar(Some(pending.len() as u64), "runs");
    let shared = Mutex::new(&mut results);
    // A bridge hands out one run at a time, so no core is left with a block of slow ones.
    pending.into_iter().par_bridge().try_for_each(|run| {
        let record = plan.measure(run)?;
        let mut results = shared.lock().unwrap_or_else(PoisonError::into_inner);
        journal.iter().try_for_each(|journal| journal.append(&record))?;
        results.insert(record);
        progress.inc(1);
        Ok::<_, Failure>(())
    })?;
    journal.iter().try_for_each(Journal::sync)?;
    Ok(results)
}

fn merge(plan: &Plan, paths: &[PathBuf]) -> Result<Results, Failure> {
    const NAMED: usize = 20;
    let (mut results, mut division) = (Results::new(plan.runs()), None);
    for path in paths {
        division = division.or(journal::read_into(&mut results, path, plan)?);
    }
    let division = division.unwrap_or(Shard::WHOLE);
    let lacking: BTreeSet<Shard> = results.missing().map(|run| division.owner_of(run)).collect();
    if lacking.is_empty() {
        return Ok(results);
    }
    let mut names: Vec<String> = lacking.iter().take(NAMED).map(Shard::to_string).collect();
    names.extend((lacking.len() > NAMED).then(|| format!("and {} more", lacking.len() - NAMED)));
    Err(Failure::input(format!(
        "the merge lacks {} of {}, from shard {}. Run each such --shard to its end, and give its journal to --merge",
        results.missing().count(),
        counted(plan.runs() as u64, "run"),
        names.join(", ")
    )))
}
