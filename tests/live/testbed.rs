//! `scripts/testbed`, as a user runs it.

use std::collections::BTreeSet;
use std::process::Command;
use std::time::Duration;

use crate::bench::{COINS, SLOTS_PER_SECOND, message, printed, take_turn};
use crate::process::Process;
use crate::rig::JOIN_SECONDS;
use crate::support::cli::Scratch;
use crate::support::report::Kind;
use crate::support::workspace_root;

fn testbed(scratch: &Scratch, arguments: &str) -> Process {
    Process::start("scripts/testbed", testbed_command(scratch, arguments))
}

fn testbed_command(scratch: &Scratch, arguments: &str) -> Command {
    let mut command = Command::new(workspace_root().join("scripts/testbed"));
    command.args(arguments.split_whitespace()).current_dir(scratch.path("")).env("CRN", env!("CARGO_BIN_EXE_crn"));
    command
}

/// Has every device deliver one file, and checks the files and the packet lines.
pub fn deliver(radios: &str, devices: u8, length: usize) -> Process {
    let (_turn, scratch, sent) = (take_turn(), Scratch::new(), message(1, length));
    scratch.write("message.bin", &sent);
    let mut run = testbed(
        &scratch,
        &format!("{radios} --devices {devices} --send message.bin --out received --json --device-args {COINS}"),
    );
    run.patience = Duration::from_secs(240);
    let report = run.exits(0).report();
    let joined: BTreeSet<_> = run.seen("joined").iter().map(|line| line["device"].as_u64()).collect();
    assert_eq!(joined.len(), usize::from(devices));
    for id in 0..devices {
        assert!(scratch.read(&format!("received/device-{id}.bin")) == sent, "the file of device {id} differs");
        assert!(printed(&report, id) == sent, "the packet lines of device {id} differ");
    }
    run
}

#[test]
fn eight_devices_deliver_a_file() {
    let run = deliver("--radio usrp", 8, 5_000);
    let report = run.report();
    assert_eq!(run.seen("joined").len(), 8);
    assert!(report.epochs_of(Kind::Successful).any(|epoch| epoch.size >= 4), "no epoch had four senders");
    assert!(report.count("largest_decoded") >= 4);
}

#[test]
fn four_hackrfs_deliver_a_file() {
    let mut run = deliver("--radio hackrf --speed 0.4", 4, 15_000);
    let report = run.mentions(&["slowed"]).report();
    // Traffic is held until the last has joined.
    let first_slot = report.deliveries.iter().map(|delivery| delivery.slot).min().unwrap();
    assert!(first_slot as f64 <= JOIN_SECONDS * SLOTS_PER_SECOND as f64, "joining took {first_slot} slots");
    assert!(report.epochs_of(Kind::Successful).any(|epoch| epoch.size >= 3), "no epoch had three senders");
}

#[test]
fn hackrfs_join_an_rtl_sdr_whose_crystal_is_100_ppm_off() {
    for uplink in ["433M", "915M"] {
        let run = deliver(&format!("--radio hackrf --base-radio rtl-sdr --uplink-hz {uplink} --speed 0.4"), 4, 2_000);
        let last_slot = run.seen("joined").iter().map(|line| line["slot"].as_u64().unwrap()).max().unwrap();
        assert!(last_slot <= 5 * SLOTS_PER_SECOND as u64, "joining took {last_slot} slots at {uplink}");
        assert!(!run.said().contains("took out"), "ranging was taken for a neighbour");
    }
}

#[test]
fn a_base_station_that_is_tuned_off_the_uplink_is_followed() {
    // The carrier then shows the device no error, while the clocks are 60 ppm apart.
    let (_turn, scratch) = (take_turn(), Scratch::new());
    let flags = "--radio hackrf --devices 1 --generate 20 --out new --speed 0.5 --patience 20 --json";
    let mut command = testbed_command(&scratch, flags);
    command.args(["--air-args", "--crystal base=60 --crystal 0=0", "--base-args", "--uplink-hz 914.9451M"]);
    assert_eq!(Process::start("scripts/testbed", command).exits(0).figure("delivered"), 20.0);
}

#[test]
fn other_air_interfaces_deliver_files() {
    let (_turn, scratch, sent) = (take_turn(), Scratch::new(), message(1, 2_000));
    scratch.write("message.bin", &sent);
    for (radios, air, packets) in [
        ("--radio hackrf --speed 0.4", "--symbol-rate 250k --max-payload-bytes 32", 63),
        ("--radio usrp --antennas 2", "--code ldpc", 8),
        ("--radio usrp", "--symbol-rate 500k --max-payload-bytes 48", 42),
        ("--radio usrp", "--max-payload-bytes 1000 --code ldpc", 2),
    ] {
        let mut command =
            testbed_command(&scratch, &format!("{radios} --devices 3 --send message.bin --out new --force --json"));
        command.args(["--node-args", air, "--device-args", COINS]);
        assert_eq!(
            Process::start("scripts/testbed", command).exits(0).figure("delivered"),
            f64::from(3 * packets),
            "{air}"
        );
        assert!((0..3).all(|id| scratch.read(&format!("new/device-{id}.bin")) == sent), "{air}");
    }
    testbed(&scratch, "--radio hackrf --devices 1 --generate 1 --out other --json --base-args --code=ldpc")
        .exits(1)
        .mentions(&["give --symbol-rate 1000000 --max-payload-bytes 256 --code ldpc"]);
}

#[test]
fn hackrfs_and_usrps_share_epochs_at_either_base_station() {
    for base in ["usrp", "hackrf"] {
        let run = deliver(&format!("--radio mixed --base-radio {base} --speed 0.4"), 2, 10_000);
        assert!(run.figure("largest_decoded") >= 2.0, "nothing collided at a {base}");
    }
}

#[test]
fn a_process_that_dies_ends_the_run() {
    let (_turn, scratch) = (take_turn(), Scratch::new());
    for (who, flags, status, words) in [
        ("air", "--no-such-flag", 2, "--no-such-flag"),
        ("base", "--kappa=100", 2, "kappa"),
        ("device", "--key-file=missing", 1, "missing"),
        ("device", "--seconds=0.3", 1, "device-0.bin"),
    ] {
        testbed(&scratch, &format!("--devices 1 --generate 500 --out new --json --{who}-args {flags}"))
            .exits(status)
            .mentions(&[words]);
    }
}

#[test]
fn a_refused_run_keeps_the_files_that_force_would_have_replaced() {
    let (_turn, scratch) = (take_turn(), Scratch::new());
    scratch.write("device-0.bin", "precious");
    testbed(&scratch, "--devices 1 --generate 1 --out . --force --base-args --kappa=100").exits(2);
    assert_eq!(scratch.read("device-0.bin"), b"precious");
}

#[test]
fn wrong_arguments_are_refused_before_anything_starts() {
    let scratch = Scratch::new();
    scratch.write("device-1.bin", "precious");
    for (arguments, cure) in [
        ("--radio pluto --generate 1 --out new", "usrp, hackrf or mixed"),
        ("--base-radio mixed --generate 1 --out new", "usrp or hackrf"),
        ("--speed 0.0 --generate 1 --out new", "above zero"),
        ("--radio hackrf --air-args --real-time --generate 1 --out new", "--speed"),
        ("--devices 257 --generate 1 --out new", "1 to 256"),
        ("--send missing.bin --out new", "missing.bin"),
        ("--out new", "--send"),
        ("--generate 1", "--out"),
        ("--generate 1 --out .", "--force"),
        ("--send device-1.bin --out . --force", "another folder"),
    ] {
        testbed(&scratch, arguments).exits(2).mentions(&[cure]);
    }
    assert_eq!(scratch.read("device-1.bin"), b"precious");
}

#[test]
fn the_guides_rehearsal_runs_as_written() {
    let page = std::fs::read_to_string(workspace_root().join("docs/how-to/testbed.md")).unwrap();
    let flags = page.split("```sh\nscripts/testbed").nth(1).and_then(|rest| rest.lines().next()).unwrap();
    let (_turn, scratch) = (take_turn(), Scratch::new());
    assert_eq!(testbed(&scratch, &format!("{flags} --json")).exits(0).figure("delivered"), 60.0);
}
