//! Settings come from defaults, then `--config FILE.toml`, then flags.
//!
//! A file's entries become flags, so each setting has one name, one parser and one help text.

pub mod envelope;
pub mod file;
mod in_force;
mod network;
mod radio;
pub mod text;
pub mod values;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Parser;
use clap::parser::ValueSource;

pub use self::in_force::in_force;
pub use self::network::{CoefficientsName, FieldName, NetworkArgs, name_of};
pub use self::radio::{RadioArgs, Role};
use crate::failure::Failure;

/// Parses the command line, with the file that it names.
pub fn parse<Cli: Parser>(mut argv: Vec<OsString>) -> Result<Cli, Failure> {
    // The file may hold what the flags lack, so the first pass forgives everything.
    let first_pass = Cli::command().ignore_errors(true).try_get_matches_from(&argv).map_err(Failure::Usage)?;
    if let Some((name, given)) = first_pass.subcommand()
        && let Some(path) = given.get_one::<PathBuf>("config")
    {
        let mut root = Cli::command();
        root.build();
        let flags = file::flags_for(path, &root, name, |id| given.value_source(id) == Some(ValueSource::CommandLine))?;
        let end = argv.iter().position(|word| word == "--").unwrap_or(argv.len());
        argv.splice(end..end, flags);
    }
    let mut root = Cli::command();
    let matches = root.try_get_matches_from_mut(argv).map_err(Failure::Usage)?;
    in_force::remember(&root, &matches);
    Cli::from_arg_matches(&matches).map_err(|error| Failure::Usage(error.format(&mut root)))
}
