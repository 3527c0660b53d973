//! Networks under fading, and with what users have measured.

use crate::support::cli::Scratch;
use crate::support::workspace_root;

#[test]
fn informed_delivers_every_packet_under_fading() {
    for (channel, least) in [("epa --doppler-hz 5", 0.8), ("etu --doppler-hz 70", 0.7), ("eva", 0.7), ("indoor", 0.8)] {
        let report = Scratch::new().json(&format!("run --policy informed --snr-db 15 --channel {channel}"));
        report.assert_batch_delivered(500, 32);
        assert!(report.figure("throughput") >= least, "{}", report.summary);
    }
}

#[test]
fn a_weak_device_holds_no_epoch_open_and_still_gets_through() {
    let report = Scratch::new().json("run --policy informed --devices 3 --rate 3 --slots 400 --device-power 0=-18");
    assert!(report.epochs.iter().all(|epoch| epoch.slots <= 4), "an epoch waited for the weak device");
    assert!(report.figure("throughput") > 0.7 && report.delivered_by(0) > 20, "{}", report.summary);
}

#[test]
fn informed_learns_to_aim_lower_where_large_epochs_fail() {
    let late_size = |channel: &str| {
        let report = Scratch::new()
            .json(&format!("run --policy informed --snr-db 15 --rate 32 --slots 1200 --channel {channel}"));
        let late = &report.epochs[report.epochs.len() / 2..];
        late.iter().map(|epoch| epoch.size).sum::<usize>() as f64 / late.len() as f64
    };
    let (steady, fast) = (late_size("lab"), late_size("etu --doppler-hz 300"));
    assert!(fast < steady - 0.8, "{fast} senders against {steady}");
}

#[test]
fn a_recording_under_fading_replays_to_the_same_packets() {
    for policy in ["informed", "informed --early", "aloha-combining", "tdma"] {
        let scratch = Scratch::new();
        let live =
            scratch.json(&format!("run --policy {policy} --channel epa --snr-db 6 --packets 128 --record heard"));
        live.assert_batch_delivered(128, 32);
        let replay = scratch.json("decode heard/base.sigmf-meta").sorted_packets();
        assert!(
            replay.len() >= 126 && replay.iter().all(|packet| live.sorted_packets().contains(packet)),
            "{policy}: {}",
            replay.len()
        );
    }
}

#[test]
fn fading_is_blamed_on_neither_the_recorder_nor_the_noise() {
    let scratch = Scratch::new();
    scratch.json("run --devices 4 --packets 60 --channel etu --record heard");
    assert_eq!(scratch.json("decode heard/base.sigmf-meta").summary["problems"].to_string(), "[]");
    scratch
        .crn("run --devices 2 --slots 60 --snr-db 60 --channel etu --doppler-hz 2k")
        .mentions(&["lower --doppler-hz"]);
}

#[test]
fn measurements_are_read_however_they_were_saved() {
    let scratch = Scratch::new();
    let heard = |flags: &str| {
        scratch
            .json(&format!("run --devices 2 --packets 4 --record heard --force {flags}"))
            .assert_batch_delivered(4, 2);
        scratch.read("heard/base.sigmf-data")
    };
    let plain = heard("");
    scratch.write("trace.f32", [0.0_f32, 0.25, -0.125].map(f32::to_le_bytes).concat());
    scratch.write("trace.csv", "\u{feff}phase_rad\r\n0\r\n0.25\r\n-1.25e-1\r\n\r\n");
    let traced = heard("--phase-trace trace.f32");
    assert!(traced != plain && traced == heard("--phase-trace trace.csv --phase-trace-rate 4k"));

    scratch.write("room.txt", "# two devices\n0 1 0\n300.5 0 -0.5\n\n\n50 2 2\n");
    scratch.write("room.csv", "delay_ns;re;im\r\n0;1;0\r\n300,5;0;-0,5\r\n;;\r\n50;2;2\r\n");
    let echoed = heard("--impulse-response room.txt");
    assert!(echoed != plain && echoed == heard("--impulse-response room.csv"));

    for (flag, name, text, cure) in [
        ("phase-trace", "two.csv", "0,0.1\n1,0.2\n", "line 1 must hold one phase"),
        ("phase-trace", "nan.csv", "0\nnan\n", "line 2 must hold"),
        ("phase-trace", "deg.csv", "Phase (deg)\n0\n9\n", "its heading says"),
        ("impulse-response", "typo.csv", "O,1,0\n5,1,0\n", "line 1 must hold"),
        ("impulse-response", "us.csv", "delay_us,re,im\n0,1,0\n6,1,0\n", "its heading says"),
        ("impulse-response", "order.csv", "im,re,delay_ns\n0,1,0\n", "another order"),
        ("impulse-response", "seconds.csv", "0,1,0\n1.2e-6,1,0\n", "look like seconds"),
        ("impulse-response", "mixed.csv", "350,5;1;0\n1.200;1;0\n", "use only one"),
        ("phase-trace", "cut.f32", "12345", "whole 32-bit floats"),
        ("impulse-response", "empty.csv", "delay,re,im\n", "no numbers"),
        ("impulse-response", "far.csv", "0,1,0\n1e6,0.5,0\n", "the delays' unit"),
    ] {
        scratch.write(name, text);
        scratch.crn(&format!("run --{flag} {name}")).exits(2).mentions(&[name]).mentions(&[cure]);
    }
}

#[test]
#[ignore = "needs ../shared/captures"]
fn measured_phase_traces_cost_nothing() {
    let throughput =
        |flags: &str| Scratch::new().json(&format!("run --policy informed --early {flags}")).figure("throughput");
    let lab = throughput("");
    for name in ["hackrf-1815MHz-80ms", "hackrf-796MHz-80ms", "hackrf-2360MHz-1s", "rtlsdr-1890MHz-1s"] {
        let path = workspace_root().join(format!("../shared/captures/phase/{name}.f32"));
        assert!(throughput(&format!("--phase-trace {}", path.display())) > 0.93 * lab, "{name}");
    }
}

#[test]
fn a_range_in_a_sweep_is_its_values_written_out() {
    let scratch = Scratch::new();
    let table = |axis: &str| {
        scratch.write("grid.toml", format!("command = \"sim\"\nseeds = 2\nslots = 50\nrate = {axis}\n"));
        scratch.crn("sweep grid.toml --out table.csv --force")
    };
    table("[0.1, 0.2, 0.3, 0.9]").exits(0);
    let written_out = scratch.read("table.csv");
    table("[\"0.1:0.3:0.1\", 0.9]").exits(0);
    assert!(scratch.read("table.csv") == written_out);
    table("\"1:0:0.1\"").exits(2).mentions(&["FIRST:LAST:STEP"]);
    table("\"0:1e12:1e-3\"").exits(2).mentions(&["limit"]);
}
