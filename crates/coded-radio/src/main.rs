//! `crn`: arguments, configuration and output. The work is done in the other crates.

mod commands;
mod failure;
#[cfg(test)]
mod help_tests;
mod interrupt;
mod output;
mod recording;
mod report;
mod settings;
mod view;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::{air, base, completions, decode, device, doctor, example, inspect, run, sim, sweep, transmit};
use crate::failure::Failure;
use crate::output::Output;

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

fn main() -> ExitCode {
    execute().map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn execute() -> Result<(), Failure> {
    let cli: Cli = settings::parse(std::env::args_os().collect())?;
    output::start_logging(cli.verbose);
    crn_dsp::Isa::check_environment().map_err(Failure::input)?;
    let mut output = Output::new(cli.json);
    let outcome = match cli.command {
        Command::Run(args) => run::execute(&args, &mut output),
        Command::Transmit(args) => transmit::execute(&args, &mut output),
        Command::Decode(args) => decode::execute(&args, &mut output),
        Command::Inspect(args) => inspect::execute(&args, &mut output),
        Command::Sim(args) => sim::execute(&args, &mut output),
        Command::Sweep(args) => sweep::execute(&args, &mut output),
        Command::Base(args) => base::execute(&args, &mut output),
        Command::Device(args) => device::execute(&args, &mut output),
        Command::Air(args) => air::execute(&args, &mut output),
        Command::Doctor(args) => doctor::execute(&args, &mut output),
        Command::Example(args) => example::execute(&args, &mut output),
        Command::Completions(args) => completions::execute(&args, Cli::command(), &mut output),
    };
    let flushed = output.flush();
    outcome.and(flushed)
}
