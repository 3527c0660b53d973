//! One file as each kind that people type, and as a sweep's journal.
//!
//! The parsers are private to the binary, so their sources are included. `crn`'s network and load flags stand for a
//! command: none names a file, so no input makes the target read one.

#![no_main]
#![allow(dead_code, reason = "only the parsers of the included files are used")]

#[path = "../../crates/coded-radio/src/commands/experiment.rs"]
mod experiment;
#[path = "../../crates/coded-radio/src/failure.rs"]
mod failure;
#[path = "../../crates/coded-radio/src/settings/file.rs"]
mod file;
#[path = "../../crates/coded-radio/src/commands/sweep/grid.rs"]
mod grid;
#[path = "../../crates/coded-radio/src/commands/sweep/journal.rs"]
mod journal;
#[path = "../../crates/coded-radio/src/commands/load.rs"]
mod load;
#[path = "../../crates/coded-radio/src/settings/network.rs"]
mod network;
#[path = "../../crates/coded-radio/src/commands/sweep/plan.rs"]
mod plan;
#[path = "../../crates/coded-radio/src/commands/sweep/point.rs"]
mod point;
#[path = "../../crates/coded-radio/src/commands/sweep/results.rs"]
mod results;
#[path = "../../crates/coded-radio/src/commands/sweep/table.rs"]
mod table;
#[path = "../../crates/coded-radio/src/settings/text.rs"]
mod text;
#[path = "../../crates/coded-radio/src/commands/sim/trace_file.rs"]
mod trace_file;
#[path = "../../crates/coded-radio/src/settings/values.rs"]
mod values;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use clap::{Args, Command};
use crn_sim::sweep::Shard;
use libfuzzer_sys::fuzz_target;

mod settings {
    pub(crate) use crate::{file, text, values};
}

mod output {
    pub fn printable(text: &str) -> &str {
        text
    }

    pub fn counted(count: u64, noun: &str) -> String {
        format!("{count} {noun}")
    }
}

mod commands {
    pub(crate) use self::run as sim;
    pub(crate) use crate::experiment::Experiment;
    pub(crate) use crate::load;

    pub mod run {
        use crate::failure::Failure;

        #[derive(clap::Args)]
        pub struct Args {
            #[command(flatten)]
            network: crate::network::NetworkArgs,
            #[command(flatten)]
            load: crate::load::LoadArgs,
            #[arg(long, value_parser = crate::values::device_power)]
            device_power: Vec<(u8, f64)>,
            #[arg(long, value_parser = crate::values::hertz)]
            sink_rate: Option<f64>,
            #[arg(long)]
            force: bool,
        }

        impl super::Experiment for Args {
            fn check(&self) -> Result<(), Failure> {
                Ok(())
            }

            fn measure(&self) -> Result<serde_json::Map<String, serde_json::Value>, Failure> {
                Ok(serde_json::Map::new())
            }
        }
    }
}

struct Fixture {
    input: PathBuf,
    root: Command,
    plan: plan::Plan,
    journal: Vec<u8>,
}

static FIXTURE: LazyLock<Fixture> = LazyLock::new(|| {
    let input = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("target/typed-file-{}", std::process::id()));
    fs::create_dir_all(input.parent().unwrap()).unwrap();
    fs::write(&input, "command = 'sim'\nkappa = [4, 8]\n").unwrap();
    let plan = plan::Plan::read(&input).unwrap();
    let (journal, _) = journal::Journal::open(&input, &plan, Shard::WHOLE, true).unwrap();
    journal.append(&plan.measure(3).unwrap()).unwrap();
    let mut root = Command::new("crn").subcommand(commands::run::Args::augment_args(Command::new("run")));
    root.build();
    Fixture { journal: fs::read(&input).unwrap(), input, root, plan }
});

fuzz_target!(|bytes: &[u8]| {
    let Some((kind, bytes)) = bytes.split_first() else { return };
    let Fixture { input, root, plan, journal } = &*FIXTURE;
    let saved = |parts: &[&[u8]]| fs::write(input, parts.concat()).map(|()| input.as_path()).unwrap();
    let read_grid = |path| file::Source::read(path).and_then(|source| grid::Grid::parse(&source, path));
    let read_journal = |path| journal::read_into(&mut results::Results::new(plan.runs()), path, plan);
    match kind % 8 {
        0 => {
            let text = String::from_utf8_lossy(bytes);
            assert!([values::hertz(&text), values::number(&text)].iter().flatten().all(|x| x.abs() <= 1e12));
            assert!(values::count::<1000>(&text).iter().all(|&count| count <= 1000));
            let _ = (values::device_power(&text), text.parse::<Shard>());
        }
        1 => assert!(text::read(saved(&[bytes]), 1 << 20).iter().all(|text| !text.contains(['\r', '\0']))),
        2 => drop(file::flags_for(saved(&[bytes]), root, "run", |_| false)),
        3 => drop(read_grid(saved(&[bytes]))),
        4 => assert!(read_grid(saved(&[b"command = 'run'\n", bytes])).iter().all(|grid| grid.points.len() <= 10_000)),
        5 => assert!(trace_file::read(saved(&[bytes])).iter().flatten().all(|row| row.0.0 <= load::MAX_COUNT)),
        6 => drop(read_journal(saved(&[journal, bytes]))),
        _ => {
            let changes = bytes.iter().chain(std::iter::repeat(&0));
            let altered: Vec<u8> = journal.iter().zip(changes).map(|(real, change)| real ^ change).collect();
            drop(read_journal(saved(&[&altered])));
        }
    }
    fs::remove_file(input).ok();
});
