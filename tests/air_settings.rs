//! Other symbol rates, packet sizes, codes and antennas, from payload to payload.

use rand::RngExt;

use crate::support::cli::Scratch;
use crate::support::seeded;

/// A rate, a size and a code, with the extremes often.
fn draw_air(seed: u64) -> (f64, usize, String) {
    let mut rng = seeded(seed);
    let rate_hz = [100e3, 10e6, 1e6, (1e5 * 100f64.powf(rng.random())).round()][rng.random_range(0..4)];
    let bytes = [16, 1000, 256, rng.random_range(16..=1000), rng.random_range(16..100)][rng.random_range(0..5)];
    let code = ["conv", "ldpc"][rng.random_range(0..2)];
    (rate_hz, bytes, format!("--symbol-rate {rate_hz} --max-payload-bytes {bytes} --code {code}"))
}

#[test]
fn any_network_delivers_its_packets_and_its_recording_gives_them_again() {
    for seed in 0..40 {
        let ((_, bytes, air), scratch, mut rng) = (draw_air(seed), Scratch::new(), seeded(1000 + seed));
        let (field, antennas) = (["complex", "gf256"][rng.random_range(0..2)], rng.random_range(1..=4));
        let flags = format!("{air} --field {field} --antennas {antennas} --seed {seed}");
        let live = scratch.json(&format!(
            "run {flags} --devices 4 --packets 12 --kappa 4 --channel locked --snr-db 16 --record heard"
        ));
        live.assert_batch_delivered(12, 4);
        assert!(live.deliveries.iter().all(|delivery| delivery.packet.payload.len() == bytes), "{flags}");
        let replay = scratch.json("decode heard/base.sigmf-meta");
        assert!(replay.sorted_packets() == live.sorted_packets(), "{flags}: {}", replay.summary);
        assert_eq!(replay.count("antennas"), antennas);
    }
}

#[test]
fn a_raw_file_decodes_with_its_flags_and_names_them_without() {
    for seed in 100..110 {
        let ((rate_hz, bytes, air), scratch) = (draw_air(seed), Scratch::new());
        // A rate of its own, since with a usual one version 1's bursts would show a wrong sample rate instead.
        let (sample_rate, payload) =
            (format!("--sample-rate {}", (3.3 * rate_hz).max(2.1e6).round()), vec![seed as u8; bytes]);
        scratch.write("payload", &payload);
        scratch
            .crn(&format!(
                "transmit --device 7 --payload payload --count 5 --out sent.cs16 {air} {sample_rate} --offset-hz {}",
                0.4 * rate_hz
            ))
            .exits(0);
        let decoded = scratch.json(&format!("decode sent.cs16 {air} {sample_rate}")).sorted_packets();
        assert!(decoded.len() == 5 && decoded.iter().all(|packet| packet.payload == payload), "{air}");
        if air != "--symbol-rate 1000000 --max-payload-bytes 256 --code conv" {
            let advice = scratch.json(&format!("decode sent.cs16 {sample_rate}")).summary["advice"].to_string();
            let flags = advice
                .split_once("symbols: pass ")
                .unwrap_or_else(|| panic!("{air}: {advice}"))
                .1
                .trim_end_matches('"');
            let (advised_hz, rest) = flags["--symbol-rate ".len()..].split_once(' ').unwrap();
            assert!(
                (advised_hz.parse::<f64>().unwrap() / rate_hz - 1.0).abs() < 1e-4 && air.ends_with(rest),
                "{air}: {advice}"
            );
            let inspected = scratch.crn(&format!("inspect sent.cs16 {sample_rate} --json")).stdout;
            assert!(String::from_utf8(inspected).unwrap().contains(flags), "{air}");
        }
    }
}

#[test]
fn a_forgotten_flag_is_named_and_no_fault_is_made_up() {
    let scratch = Scratch::new();
    scratch.write("payload", "hello");
    for (sent, given, cure) in [
        ("--count 20 --code ldpc", "", "256 --code ldpc"),
        ("--count 20 --max-payload-bytes 32", "", "32 --code conv"),
        ("--count 20 --max-payload-bytes 1000 --code ldpc", "", "1000 --code ldpc"),
        ("--count 20 --max-payload-bytes 32 --code ldpc", "--max-payload-bytes 32", "32 --code ldpc"),
        ("--count 20", "--code ldpc", "256 --code conv"),
        ("--code ldpc", "", "--code ldpc"),
        ("--count 20", "--antennas 2", "check --antennas"),
    ] {
        scratch.crn(&format!("transmit --device 1 --payload payload --out sent.cf32 --force {sent}")).exits(0);
        let summary = scratch.json(&format!("decode sent.cf32 {given}")).summary;
        assert!(summary["advice"].to_string().contains(cure), "{sent}: {summary}");
        assert!(summary["problems"].as_array().unwrap().is_empty(), "{sent}: {summary}");
    }
}

#[test]
fn antennas_take_turns_in_a_raw_file() {
    let scratch = Scratch::new();
    let live = scratch.json("run --antennas 3 --policy informed --early --kappa 16 --packets 64 --record heard");
    scratch.write("three.cf32", scratch.read("heard/base.sigmf-data"));
    let flags = "--policy informed --early --kappa 16";
    assert!(scratch.json(&format!("decode three.cf32 --antennas 3 {flags}")).sorted_packets() == live.sorted_packets());
    assert_eq!(scratch.json("base --radio file:heard/base.sigmf-meta").count("delivered"), 64);
    // One antenna has too few rows for epochs that three ended.
    assert!(scratch.json("decode heard/base.sigmf-meta --channel 1").count("delivered") < 64);
    scratch.crn("decode heard/base.sigmf-meta --antennas 4").exits(2).mentions(&["lower --antennas"]);
}

/// A packet decodes above a threshold, so with x the threshold over the mean SNR, one antenna loses 1 - exp(-x) of them and
/// two lose 1 - (1 + x) exp(-x).
#[test]
fn a_second_antenna_gains_what_theory_says_under_rayleigh_fading() {
    let loss = |antennas: u32, snr_db: f64| {
        let flags = "--policy aloha --devices 1 --rate 2 --slots 6000 --channel rayleigh --doppler-hz 30 --max-payload-bytes 16";
        1.0 - 1.0
            / Scratch::new()
                .json(&format!("run {flags} --antennas {antennas} --snr-db {snr_db}"))
                .figure("transmissions_per_packet")
    };
    let (one, two) = (loss(1, 10.0), loss(2, 3.0));
    let x = (1..2000).map(|n| f64::from(n) / 1e3).find(|x| 1.0 - (1.0 + x) * (-x).exp() > two).unwrap();
    let shortfall_db = 3.0 + 10.0 * x.log10() - (10.0 + 10.0 * (-(1.0 - one).ln()).log10());
    println!("losses of {one:.4} and {two:.4}: the second antenna falls {shortfall_db:.2} dB short");
    assert!(shortfall_db.abs() < 1.0);
}

#[test]
fn ldpc_decodes_a_lone_packet_where_the_convolutional_code_cannot() {
    let throughput = |code: &str| {
        let flags = "--policy aloha --devices 1 --rate 2 --slots 600 --channel ideal --snr-db -1.3";
        Scratch::new().json(&format!("run {flags} --code {code}")).figure("throughput")
    };
    assert!(throughput("ldpc") > 0.985 && throughput("conv") < 0.1);
}

#[test]
fn senders_off_the_grid_decode_in_other_air_interfaces() {
    for air in ["--code ldpc", "--max-payload-bytes 20", "--code ldpc --max-payload-bytes 1000 --symbol-rate 4M"] {
        let report = Scratch::new().json(&format!("run --policy unslotted --copies 2 --rate 1 --slots 100 {air}"));
        assert!(report.figure("loss") < 0.05 && report.count("corrupt") == 0, "{air}: {}", report.summary);
    }
}

#[test]
fn settings_beyond_the_limits_are_refused_and_a_long_slot_is_warned_of() {
    let scratch = Scratch::new();
    for (flags, cure) in [
        ("--symbol-rate 99k", "100k to 10M"),
        ("--max-payload-bytes 1001", "16 to 1000"),
        ("--max-payload-bytes 32 --payload-bytes 33", "--max-payload-bytes"),
        ("--antennas 5", "1 to 4"),
        ("--antennas 4 --kappa 17", "lower one of them"),
        ("--antennas 2 --policy unslotted", "need a grid"),
    ] {
        scratch.crn(&format!("run {flags}")).exits(2).mentions(&[cure]);
    }
    scratch
        .crn("run --symbol-rate 300k --max-payload-bytes 1000 --packets 2")
        .exits(0)
        .mentions(&["outlasts the oscillators"]);
}
