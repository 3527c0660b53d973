//! `crn decode`: the base station over recordings.

mod advice;
mod annotations;
mod batch;
mod capture;
mod losses;
mod payloads;
mod repeats;

use std::path::PathBuf;

use self::payloads::Payloads;
use super::survey::SourceArgs;
use crate::failure::Failure;
use crate::output::Output;
use crate::report::ReportArgs;
use crate::settings::{NetworkArgs, values};

#[derive(Debug, clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:
  crn decode heard/base.sigmf-meta --report heard.html
  crn decode capture.cu8 --sample-rate 2.4M --offset-hz -300k --json
  crn decode gqrx_20240101_120000_915000000_8000000_fc.raw --uplink-hz 917M --out payloads
  crn decode capture.cs8 --sample-rate 8M --annotate marked.sigmf-meta
  crn decode night/*.wav --jobs 4 --json
  rtl_sdr -f 915M -s 2.4M - | crn decode - --format cu8 --sample-rate 2.4M

A SigMF recording from crn carries its settings, which flags override. crn inspect says what a recording holds."
)]
pub struct Args {
    /// Raw IQ, SigMF, WAV, SDRangel or GNU Radio files, or - for standard input
    #[arg(required = true, value_name = "CAPTURE")]
    captures: Vec<PathBuf>,
    /// Where the signal sits, relative to the capture's centre [default: 0, or wherever it is found]
    #[arg(long, value_name = "HZ", value_parser = values::hertz, allow_hyphen_values = true)]
    offset_hz: Option<f64>,
    /// The signal's carrier: the offset is this minus the capture's centre frequency
    #[arg(long, value_name = "HZ", value_parser = values::hertz, conflicts_with = "offset_hz")]
    uplink_hz: Option<f64>,
    /// Do not search: the first slot begins at this sample, and the carrier is within 700 Hz
    #[arg(long, value_name = "SAMPLES", value_parser = values::count::<{ 1 << 52 }>)]
    slot_offset: Option<u64>,
    /// Write each payload to a file in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Mark epochs and packets in a new SigMF file, for viewers such as inspectrum
    #[arg(long, value_name = "FILE.sigmf-meta")]
    annotate: Option<PathBuf>,
    #[command(flatten)]
    report: ReportArgs,
    /// Replace earlier output, and remove every earlier payload from the folder. An input is never replaced
    #[arg(long)]
    force: bool,
    /// Captures to decode at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Threads that share a capture's lanes; the output is the same [default: one for each core, or 1 for many captures]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    threads: Option<u16>,
    #[command(flatten)]
    source: SourceArgs,
    #[command(flatten)]
    network: NetworkArgs,
}

impl Args {
    fn threads(&self) -> usize {
        self.threads.map_or_else(|| if self.captures.len() == 1 { cores().min(256) } else { 1 }, usize::from)
    }
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub fn execute(args: &Args, output: &mut Output) -> Result<(), Failure> {
    match &args.captures[..] {
        [path] => {
            let payloads = args.out.as_ref().map(|folder| Payloads::new(folder.clone(), args.force, &[]));
            capture::decode(args, path, payloads, "summary", output).map(drop)
        }
        _ => batch::decode(args, output),
    }
}
