//! The settings that this process runs with, wherever they came from, for a report to name.

use std::path::PathBuf;
use std::sync::OnceLock;

use clap::{ArgMatches, Command};

use super::file::key_of;

static SETTINGS: OnceLock<Vec<Setting>> = OnceLock::new();

pub struct Setting {
    pub key: String,
    pub text: String,
    /// The files that it names.
    pub paths: Vec<PathBuf>,
}

/// Every argument of the command that has a value.
pub fn in_force() -> &'static [Setting] {
    SETTINGS.get().map_or(&[], Vec::as_slice)
}

pub fn remember(root: &Command, matches: &ArgMatches) {
    let Some((name, given)) = matches.subcommand() else { return };
    let setting = |arg: &clap::Arg| {
        let id = arg.get_id().as_str();
        let words: Vec<_> = given.try_get_raw(id).ok()??.map(|word| word.to_string_lossy()).collect();
        let paths = given.try_get_many::<PathBuf>(id).ok().flatten().into_iter().flatten().cloned().collect();
        let key = if arg.is_positional() { id.into() } else { key_of(arg) };
        Some(Setting { key, text: words.join(" "), paths })
    };
    let arguments = root.find_subcommand(name).into_iter().flat_map(Command::get_arguments);
    SETTINGS.get_or_init(|| arguments.filter_map(setting).collect());
}
