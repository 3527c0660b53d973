//! Many captures in one call, several at once.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use serde::Serialize;
use serde_json::json;

use super::Args;
use super::capture::{self, Totals};
use super::payloads::Payloads;
use crate::commands::Yield;
use crate::failure::Failure;
use crate::output::{Output, counted, printable};

#[derive(Serialize)]
struct Summary {
    captures: u64,
    failed: u64,
    delivered: u64,
    #[serde(flatten)]
    rate: Yield,
    version: &'static str,
}

pub fn decode(args: &Args, output: &mut Output) -> Result<(), Failure> {
    if args.annotate.is_some() {
        return Err(Failure::input("--annotate describes one capture: decode them one at a time"));
    }
    if args.report.is_wanted() {
        return Err(Failure::input("--report describes one capture: decode them one at a time"));
    }
    if args.captures.iter().filter(|path| *path == Path::new("-")).count() > 1 {
        return Err(Failure::input("standard input can be read only once: give - once"));
    }
    let (folders, inputs, next) = (folder_names(&args.captures), inputs(args), AtomicUsize::new(0));
    let json = output.is_json();
    let decode_next = || {
        let index = next.fetch_add(1, Ordering::Relaxed);
        let path = args.captures.get(index)?;
        let payloads = args.out.as_ref().map(|out| Payloads::new(out.join(&folders[index]), args.force, &inputs));
        let outcome = decode_one(args, path, payloads, json);
        if matches!(outcome, Err(Failure::PipeClosed)) {
            next.store(args.captures.len(), Ordering::Relaxed);
        }
        Some(outcome)
    };
    let jobs = args.jobs.map_or_else(super::cores, usize::from);
    let outcomes: Vec<_> = thread::scope(|scope| {
        let work = || std::iter::from_fn(decode_next).collect::<Vec<_>>();
        // Where the system has no more threads to give, fewer do the work.
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, work).ok();
        let others: Vec<_> = (1..jobs.min(args.captures.len())).map_while(spawn).collect();
        let join =
            |other: thread::ScopedJoinHandle<_>| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        work().into_iter().chain(others.into_iter().flat_map(join)).collect()
    });

    let total = |part: fn(&Totals) -> u64| outcomes.iter().flatten().map(part).sum::<u64>();
    let delivered = total(|totals| totals.delivered);
    let summary = Summary {
        captures: args.captures.len() as u64,
        failed: outcomes.iter().filter(|outcome| outcome.is_err()).count() as u64,
        delivered,
        rate: Yield::new(delivered, total(|totals| totals.payload_bytes), total(|totals| totals.slots)),
        version: env!("CARGO_PKG_VERSION"),
    };
    if outcomes.iter().any(|outcome| matches!(outcome, Err(Failure::PipeClosed))) {
        return Err(Failure::PipeClosed);
    }
    output.record("summary", &summary)?;
    output.table(
        &format!("{} captures, of which {} failed", summary.captures, summary.failed),
        &[("delivered", counted(delivered, "packet")), ("throughput", summary.rate.describe())],
    )?;
    let message = format!("{} of {} captures failed, for the reasons above", summary.failed, summary.captures);
    match summary.failed {
        0 => Ok(()),
        _ if outcomes.iter().any(|outcome| matches!(outcome, Err(Failure::Running(_)))) => {
            Err(Failure::Running(message))
        }
        _ => Err(Failure::Input(message)),
    }
}

fn decode_one(args: &Args, path: &Path, payloads: Option<Payloads<'_>>, json: bool) -> Result<Totals, Failure> {
    let name = path.to_string_lossy();
    let mut output = Output::for_capture(json, &name);
    let outcome = capture::decode(args, path, payloads, "capture", &mut output);
    if let Err(failure @ (Failure::Input(_) | Failure::Running(_))) = &outcome {
        let message = failure.to_string();
        tracing::error!(
            "{}",
            printable(&if message.contains(&*name) { message.clone() } else { format!("{name}: {message}") })
        );
        output.record("error", json!({ "message": message }))?;
    }
    output.flush().and(outcome)
}

/// Each capture's folder under `--out`: its file name with `.payloads`, and a number if that is taken.
fn folder_names(captures: &[PathBuf]) -> Vec<String> {
    let mut taken = HashSet::new();
    let folder = |(index, path): (usize, &PathBuf)| {
        let name = path.file_name().unwrap_or_default().to_string_lossy().replace(char::is_control, "_");
        let name = &name[..(0..=name.len().min(200)).rfind(|&end| name.is_char_boundary(end)).unwrap_or(0)];
        let numbered = (index + 1..).map(|number| format!("{name}.{number}.payloads"));
        // Some file systems ignore case.
        let mut names = [format!("{name}.payloads")].into_iter().chain(numbered);
        names.find(|name| taken.insert(name.to_lowercase())).unwrap_or_default()
    };
    captures.iter().enumerate().map(folder).collect()
}

/// Every file that `--force` must spare. A pipe is not opened here, which would use it up.
fn inputs(args: &Args) -> Vec<PathBuf> {
    let is_pipe = |path: &Path| path == Path::new("-") || path.exists() && !path.is_file() && !path.is_dir();
    let files = args.captures.iter().filter(|path| args.force && args.out.is_some() && !is_pipe(path));
    let paths =
        |path: &PathBuf| args.source.reader(path).map_or_else(|_| vec![path.clone()], |reader| reader.paths().to_vec());
    files.flat_map(paths).collect()
}
