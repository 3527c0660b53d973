//! One combination of settings, and how to run it.

use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use clap::Command;
use serde_json::{Map, Value};

use crate::commands::{Experiment, run, sim};
use crate::failure::Failure;
use crate::settings::file;

type Summary = Map<String, Value>;

/// One value of one key.
pub struct Setting {
    pub key: String,
    /// As the table shows it. A path stays as written, so that the table does not depend on the working folder.
    pub value: Value,
    pub flags: Vec<OsString>,
    /// The file that it names, from the working folder.
    pub input: Option<PathBuf>,
    pub span: Range<usize>,
}

#[derive(Clone)]
pub struct Point(pub Vec<Arc<Setting>>);

impl Point {
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.0.iter().find(|setting| setting.key == key).map(|setting| &setting.value)
    }

    /// The same for equal settings, in whatever order they were written.
    pub fn identity(&self) -> String {
        let mut pairs: Vec<_> = self.0.iter().map(|setting| format!("{}={}", setting.key, setting.value)).collect();
        pairs.sort();
        pairs.join(" ")
    }

    pub fn describe(&self) -> String {
        let pairs: Vec<_> = self.0.iter().map(|setting| format!("{} = {}", setting.key, setting.value)).collect();
        if pairs.is_empty() { "the defaults".into() } else { pairs.join(", ") }
    }
}

/// A command that can be swept.
pub struct Subject {
    pub command: Command,
    check: fn(&clap::ArgMatches) -> Result<(), Failure>,
    measure: fn(&clap::ArgMatches) -> Result<Summary, Failure>,
}

impl Subject {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "sim" => Some(Self::new::<sim::Args>("sim")),
            "run" => Some(Self::new::<run::Args>("run")),
            _ => None,
        }
    }

    fn new<E: Experiment>(name: &'static str) -> Self {
        let mut command = E::augment_args(Command::new(name).no_binary_name(true));
        command.build();
        Self {
            command,
            check: |matches| E::from_arg_matches(matches).map_err(Failure::Usage)?.check(),
            measure: |matches| E::from_arg_matches(matches).map_err(Failure::Usage)?.measure(),
        }
    }

    pub fn check(&self, point: &Point, seed: u64) -> Result<(), String> {
        self.parse(point, seed).and_then(|matches| (self.check)(&matches)).map_err(reason)
    }

    pub fn measure(&self, point: &Point, seed: u64) -> Result<Summary, String> {
        self.parse(point, seed).and_then(|matches| (self.measure)(&matches)).map_err(reason)
    }

    /// Whether a key of the summary only repeats a setting. `slots` is how long the run took, whatever was asked.
    pub fn echoes(&self, key: &str) -> bool {
        key != "slots" && file::find(&self.command, key).is_some()
    }

    fn parse(&self, point: &Point, seed: u64) -> Result<clap::ArgMatches, Failure> {
        let flags = point.0.iter().flat_map(|setting| setting.flags.iter().cloned());
        self.command
            .clone()
            .try_get_matches_from(flags.chain([format!("--seed={seed}").into()]))
            .map_err(Failure::Usage)
    }
}

fn reason(failure: Failure) -> String {
    match failure {
        Failure::Usage(error) => {
            let text = error.to_string();
            let first_paragraph = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            let cause = first_paragraph.split_whitespace().collect::<Vec<_>>().join(" ");
            match error.kind() {
                clap::error::ErrorKind::ArgumentConflict => format!("{cause}. Give each its own [[grid]] block"),
                _ => cause,
            }
        }
        other => other.to_string(),
    }
}
