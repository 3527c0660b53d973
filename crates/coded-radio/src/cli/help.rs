//! The order of each `--help`: what most people need, and then the rest under headings.

use clap::{Arg, Command};

/// Each command's first flags.
pub(super) const ESSENTIALS: [(&str, &str); 10] = [
    ("run", "policy early kappa devices packets snr_db channel report record"),
    ("transmit", "payload device out slots count sample_rate offset_hz"),
    ("decode", "sample_rate format offset_hz out report"),
    ("inspect", "sample_rate format"),
    ("sim", "policy kappa packets rate slots report"),
    ("sweep", "out report check"),
    ("base", "radio uplink_hz downlink_hz out"),
    ("device", "radio uplink_hz downlink_hz device send"),
    ("air", "listen real_time speed snr_db ppm"),
    ("doctor", "radio uplink_hz driver transmit"),
];

/// For the flags that belong to no group of settings.
const HEADINGS: [(&str, &str); 10] = [
    ("Output", "annotate record report force plain trace udp format bug_report"),
    ("Files for transmitters", "sinks sink_format sink_rate sink_offset_hz"),
    ("Packets", "payload_bytes copies seq boot first_slot generate pattern"),
    ("Network", "field coefficients network antennas wait_for coin_seed"),
    ("Capture", "uplink_hz slot_offset"),
    ("Parallel work", "jobs threads shard merge"),
    ("Checks", "role listen_seconds"),
    ("Virtual radios", "seed seconds crystal drift_ppm latency_ms n210"),
    ("Impairments", "device_power neighbour linewidth_hz fading echo_db dc_db leakage_db doppler_hz"),
    ("Impairments", "phase_jitter_rad phase_trace phase_trace_rate impulse_response"),
];

/// These headings go to the end, in this order.
const LAST: [&str; 4] = ["Impairments", "Output", "Files for transmitters", "Parallel work"];

pub(super) fn arrange(root: Command) -> Command {
    root.mut_subcommands(|command| match ESSENTIALS.iter().find(|(name, _)| *name == command.get_name()) {
        Some((name, essentials)) => LAST.iter().fold(command.mut_args(|arg| place(arg, name, essentials)), move_to_end),
        None => command,
    })
}

/// Headings come in the order of their first flags, and a flag that is changed becomes the last.
fn move_to_end(command: Command, heading: &&str) -> Command {
    let own = command.get_arguments().filter(|arg| arg.get_help_heading() == Some(heading));
    Vec::from_iter(own.map(|arg| arg.get_id().clone()))
        .iter()
        .fold(command, |command, id| command.mut_arg(id, |arg| arg))
}

fn place(arg: Arg, command: &str, essentials: &str) -> Arg {
    let index_in = |names: &str| names.split(' ').position(|name| arg.get_id() == name);
    let heading = match (command, arg.get_id().as_str()) {
        ("device", "udp") => Some("Packets"),
        _ if arg.get_help_heading().is_some() => None,
        _ => HEADINGS.iter().find(|own| index_in(own.1).is_some()).map(|own| own.0),
    };
    match (index_in(essentials), heading) {
        (Some(index), _) => arg.help_heading(None).display_order(index),
        (None, Some(heading)) => arg.help_heading(heading),
        (None, None) => arg,
    }
}
