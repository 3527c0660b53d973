//! Holds each `--help` to the parser.

use clap::{CommandFactory, Parser};

use super::{Cli, config, help};

/// The arguments of each `crn` in the help's indented lines, without the shell's pipes and redirections.
fn examples(command: &clap::Command) -> Vec<String> {
    let help = command.get_after_help().map(ToString::to_string).unwrap_or_default().replace("\\\n", "");
    let calls = help.lines().filter(|line| line.starts_with("  ")).flat_map(|line| line.split(['|', '>', '(', ')']));
    calls.map(str::trim).filter(|call| call.starts_with("crn ")).map(String::from).collect()
}

/// What a user would type for `word`. A file that is named as built in must be.
fn typed(word: &str) -> String {
    match word {
        "UP" => "915M".into(),
        "DOWN" => "925M".into(),
        _ if word.starts_with("hw/") && word.ends_with(".toml") || word.starts_with("configs/") => {
            format!("{}/builtin/{word}", env!("CARGO_MANIFEST_DIR"))
        }
        _ => word.into(),
    }
}

#[test]
fn every_command_has_examples_that_parse() {
    let root = Cli::command();
    for command in root.get_subcommands().chain([&root]) {
        let (name, examples) = (command.get_name(), examples(command));
        let is_own = |example: &String| example.split(' ').take(2).any(|word| word == name);
        assert!(examples.iter().any(is_own), "the --help of {name} has no example");
        for example in examples {
            let words = example.split_whitespace();
            let argv = words.map(|word| if name == "example" { word.into() } else { typed(word).into() });
            let argv = config::expand(Cli::command(), argv.collect()).unwrap();
            if let Err(failure) = Cli::try_parse_from(argv) {
                panic!("`{example}`: {failure}");
            }
        }
    }
}

#[test]
fn only_the_essential_flags_stand_under_no_heading() {
    let root = help::arrange(Cli::command());
    for (name, essentials) in help::ESSENTIALS {
        let args = root.find_subcommand(name).unwrap().get_arguments();
        let mut first = Vec::from_iter(args.filter(|arg| arg.get_help_heading().is_none() && !arg.is_positional()));
        first.sort_by_key(|arg| arg.get_display_order());
        assert_eq!(Vec::from_iter(first.iter().map(|arg| arg.get_id().as_str())).join(" "), essentials);
    }
}

#[test]
fn no_example_is_so_long_that_it_wraps() {
    for command in Cli::command().get_subcommands() {
        let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        assert_eq!(help.lines().find(|line| line.starts_with("  ") && line.len() > 100), None);
    }
}
