//! The order of each `--help`: what most people need, and then the rest under headings.

use clap::{Arg, Command};

/// Each command's first flags.
pub(super) const ESSENTIALS: [(&str, &str); 10] = [
    ("run", "policy kappa devices packets snr_db channel report record"),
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
pub(super) const HEADINGS: [(&str, &str); 10] = [
    ("Output", "annotate record report force plain trace udp format bug_report"),
    ("Files for transmitters", "sinks sink_format sink_rate sink_offset_hz"),
    ("Packets", "payload_bytes copies seq boot first_slot generate pattern"),
    ("Network", "field coefficients network antennas wait_for coin_seed"),
    ("Capture", "uplink_hz slot_offset"),
    ("Cores and shards", "jobs threads shard merge"),
    ("Checks", "role listen_seconds"),
    ("Virtual radios", "seed seconds crystal drift_ppm latency_ms n210"),
    ("Impairments", "device_power neighbour linewidth_hz fading echo_db dc_db leakage_db doppler_hz"),
    ("Impairments", "phase_jitter_rad phase_trace phase_trace_rate impulse_response"),
];

pub(super) fn arrange(root: Command) -> Command {
    root.mut_subcommands(|command| match ESSENTIALS.iter().find(|(name, _)| *name == command.get_name()) {
        Some((name, essentials)) => command.mut_args(|arg| place(arg, name, essentials)),
        None => command,
    })
}

fn place(arg: Arg, command: &str, essentials: &str) -> Arg {
    let index_in = |names: &str| names.split(' ').position(|name| arg.get_id() == name);
    let heading = match (command, arg.get_id().as_str()) {
        ("device", "udp") => Some("Packets"),
        _ => arg
            .get_help_heading()
            .is_none()
            .then(|| HEADINGS.iter().find(|own| index_in(own.1).is_some()))
            .flatten()
            .map(|own| own.0),
    };
    match (index_in(essentials), heading) {
        (Some(index), _) => arg.help_heading(None).display_order(index),
        (None, Some(heading)) => arg.help_heading(heading),
        (None, None) => arg,
    }
}
