//! `crn`: flags, terminals and exit statuses. It parses, calls a job or drives a live node, and prints.

mod air;
mod base;
mod completions;
pub(crate) mod config;
mod decode;
mod device;
mod doctor;
mod example;
pub(crate) mod flags;
mod help;
#[cfg(test)]
mod help_tests;
mod inspect;
mod interrupt;
mod node;
mod output;
mod radio;
mod run;
mod sim;
mod sweep;
mod transmit;
mod view;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use signal_hook::consts::SIGINT;
use signal_hook::low_level::emulate_default_handler;

use self::flags::Flags;
use self::output::Output;
pub(crate) use self::output::PacketLine;
use crate::error::Error;
use crate::words::printable;

/// The keys by which a command writes or sends something beside its lines.
const OUTLETS: [&str; 8] = ["out", "report", "record", "annotate", "sinks", "send", "udp", "generate"];

/// Contention resolution for coded radio networks: devices collide on purpose, and the base station decodes them all.
#[derive(Debug, Parser)]
#[command(name = "crn", version, max_term_width = 110)]
#[command(after_help = "Examples:
  crn run
  crn sim --kappa 64 --packets 1e6
  crn example

Each command's --help has more.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print JSON Lines on standard output
    #[arg(long, global = true, display_order = 100)]
    json: bool,
    /// Read settings from a TOML file. Flags override them
    #[arg(long, global = true, value_name = "FILE.toml", display_order = 101)]
    config: Option<std::path::PathBuf>,
    /// Log more on standard error: -v the base station's epochs, -vv its slots. sim has --trace instead
    #[arg(short, long, global = true, action = clap::ArgAction::Count, display_order = 102)]
    verbose: u8,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Run a whole network in one process, through the waveform and the simulated air
    Run(run::Args),
    /// Write one device's bursts to an IQ file
    Transmit(transmit::Args),
    /// Run the base station over recordings
    Decode(decode::Args),
    /// Say what a recording is, and what is wrong with it
    Inspect(inspect::Args),
    /// Run the paper's slot-level model, or a rival protocol
    Sim(sim::Args),
    /// Run a grid of sim or run experiments on all cores
    Sweep(sweep::Args),
    /// Run a base station on a radio
    Base(base::Args),
    /// Run a device on a radio
    Device(device::Args),
    /// Run the simulated air that virtual radios share
    Air(air::Args),
    /// Check that a radio and a configuration will work together
    Doctor(doctor::Args),
    /// List or print the built-in configurations and radio profiles
    Example(example::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
}

/// Runs the process's command line.
pub fn main() -> ExitCode {
    ExitCode::from(status_of(std::env::args_os().collect()))
}

/// Runs a command line, whose first word is the program's name, and gives its exit status.
pub fn status_of(argv: Vec<std::ffi::OsString>) -> u8 {
    let Err(error) = execute(argv) else { return 0 };
    match error {
        Error::PipeClosed => return 0,
        Error::Interrupted => {
            tracing::warn!("{error}");
            // A shell leaves its loop only if the signal itself ends us.
            let _ = emulate_default_handler(SIGINT);
        }
        // With standard error closed too, the status is all that is left to tell.
        _ => _ = writeln!(io::stderr(), "error: {}", printable(&error.to_string())),
    }
    if matches!(error, Error::Input(_)) { 2 } else { 1 }
}

fn execute(argv: Vec<std::ffi::OsString>) -> Result<(), Error> {
    let mut root = help::arrange(Cli::command());
    let argv = config::expand(root.clone(), argv)?;
    let matches = root.try_get_matches_from_mut(argv).unwrap_or_else(|usage| usage.exit());
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|usage| usage.format(&mut root).exit());
    let in_force = config::in_force(&root, &matches);
    output::start_logging(cli.verbose);
    crn_radio::soapy::relay_logs();
    crn_dsp::Isa::check_environment().map_err(Error::input)?;
    if in_force
        .0
        .iter()
        .any(|setting| OUTLETS.contains(&setting.key.as_str()) && (setting.key != "out" || setting.text != "-"))
    {
        output::outlive_reader();
    }
    let output = &mut Output::new(cli.json);
    let outcome = match cli.command {
        Command::Run(run::Args { settings: Flags(settings) }) => {
            run::execute(&crate::run::Settings { in_force, ..settings }, output)
        }
        Command::Transmit(args) => transmit::execute(&args, output),
        Command::Decode(mut args) => {
            args.settings.0.in_force = in_force;
            decode::execute(&args, output)
        }
        Command::Inspect(args) => inspect::execute(&args, output),
        Command::Sim(sim::Args { settings: Flags(settings) }) => {
            sim::execute(&crate::sim::Settings { in_force, ..settings }, output)
        }
        Command::Sweep(mut args) => {
            args.settings.0.in_force = in_force;
            cli.config.iter().try_for_each(|path| config::warn_of_keys_for_points(path, &root))?;
            sweep::execute(&args, output)
        }
        Command::Base(args) => base::execute(&args, &in_force, output),
        Command::Device(args) => device::execute(&args, output),
        Command::Air(args) => air::execute(&args, output),
        Command::Doctor(args) => doctor::execute(&args, output),
        Command::Example(args) => example::execute(&args, output),
        Command::Completions(args) => completions::execute(&args, Cli::command(), output),
    };
    outcome.and(output.flush())
}
