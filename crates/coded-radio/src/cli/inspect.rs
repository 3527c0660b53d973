//! `crn inspect`.

use std::path::PathBuf;

use super::flags::Flags;
use super::output::{Describe, Output};
use crate::error::Error;
use crate::inspect::{Settings, Signal, Summary, inspect};
use crate::survey::Levels;
use crate::words::{counted, describe_interferer, prefixed};

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  crn inspect heard/base.sigmf-meta
  crn inspect gqrx_20240101_120000_915000000_8000000_fc.raw
  hackrf_transfer -r - -f 915000000 -s 8000000 -n 40000000 \\
    | crn inspect - --format cs8 --sample-rate 8M --json")]
pub struct Args {
    /// A recording in any format that decode reads, or - for standard input
    capture: PathBuf,
    #[command(flatten, next_help_heading = "Capture")]
    settings: Flags<Settings>,
}

pub fn execute(args: &Args, output: &mut Output) -> Result<(), Error> {
    super::interrupt::tell(|| "the capture was not read to its end".into())?;
    inspect(&args.capture, &args.settings.0, |event| output.event(&event)).map(drop)
}

impl Describe for Summary {
    fn describe(&self, output: &mut Output) -> Result<(), Error> {
        let decibels = |level: Option<f64>| level.map_or("none".into(), |db| format!("{db:.1} dB"));
        let Levels { rms_db, peak_db, dc_db, clipped } = self.levels;
        let scale = if self.has_full_scale { "full scale" } else { "1" };
        let seconds = self.seconds.map(|seconds| format!(", {seconds:.3} s")).unwrap_or_default();
        let likely =
            self.likely_sample_rate.map(|hz| format!("; our slots show {}S/s", prefixed(hz))).unwrap_or_default();
        let occupied = match self.occupied_hz {
            Some([low, high]) => format!("{:+.1} to {:+.1} kHz from the centre, at its loudest", low / 1e3, high / 1e3),
            None if self.sample_rate.or(self.likely_sample_rate).is_none() => "unknown without a rate".into(),
            None => "nothing stands above the noise".into(),
        };
        let mut rows = vec![
            ("format", self.capture.describe_format()),
            ("rate", self.capture.describe_rate().unwrap_or_else(|| "not given".into()) + &likely),
            ("centre", self.capture.describe_frequency().unwrap_or_else(|| "not given".into())),
            ("length", counted(self.capture.samples, "sample") + &seconds),
            ("level", format!("rms {}, peak {}, relative to {scale}", decibels(rms_db), decibels(peak_db))),
            ("DC", decibels(dc_db)),
            ("clipped", format!("{:.2}% of values", 100.0 * clipped)),
            ("occupied", occupied),
        ];
        let absent = self
            .likely_sample_rate
            .map_or("none found".into(), |hz| format!("seen only at {}S/s: inspect again at that rate", prefixed(hz)));
        rows.extend(self.signal.as_ref().map_or_else(|| vec![("our slots", absent)], signal_rows));
        rows.extend(self.interferers.iter().map(|interferer| ("neighbour", describe_interferer(interferer))));
        rows.extend(self.problems.iter().map(|problem| ("problem", problem.clone())));
        output.table(&self.capture.name, &rows)
    }
}

fn signal_rows(signal: &Signal) -> Vec<(&'static str, String)> {
    let unknown = || "too few slots to tell".to_owned();
    let devices = counted(signal.decoded_devices.len() as u64, "device");
    let slots = counted(signal.examined_slots, "slot");
    let senders =
        signal.most_senders.map(|most| format!("up to {most} at once on one grid, and {devices} decoded, in {slots}"));
    let clock = signal.clock_ppm.map_or_else(unknown, |ppm| format!("{ppm:+.1} ppm"));
    vec![
        ("our slots", format!("present, {}Hz from the centre, {} field", prefixed(signal.offset_hz), signal.field)),
        ("senders", senders.unwrap_or_else(|| format!("decode with --field {} to count them", signal.field))),
        (
            "lanes",
            signal
                .likely_lanes
                .map_or_else(|| "too few collisions on one grid to tell".into(), |lanes| format!("likely {lanes}")),
        ),
        ("clock", format!("{clock}; {}", counted(signal.jumps, "jump"))),
    ]
}
