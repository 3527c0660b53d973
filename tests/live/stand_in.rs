//! The stand-in libhackrf under the real SoapyHackRF, measured with keyed tones and none of the nodes' code.

use std::f64::consts::TAU;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use num_complex::{Complex32, Complex64};
use serde_json::Value;

use crate::bench::Bench;
use crate::process::Process;
use crate::support::workspace_root;

const RATE_HZ: f64 = 8e6;
const CARRIER_HZ: f64 = 915e6;
const LO_HZ: f64 = 916.5e6;
const TRANSFER: usize = 131_072;
/// The tone is off for the first `GAP` samples of each `PERIOD`.
const PERIOD: usize = 100_000;
const GAP: usize = 2000;
/// A whole number of cycles in a period.
const TONE_HZ: f64 = -1.36e6;
const ENDLESS: usize = 1 << 40;
/// Slowed, so that a busy host still fills the driver's ring.
const AIR: &str = "--real-time --speed 0.5 --snr-db 60 --drift-ppm 0";

/// The folder of the stand-in, and the program that plays and records.
static BUILT: LazyLock<(String, String)> = LazyLock::new(|| {
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join("stand_in").display().to_string();
    let script = r#"scripts/build-virtual-radio &&
        ${CXX:-g++} -std=c++17 -O2 tests/live/stand_in.cpp -o "$0.$$" $(pkg-config --cflags --libs SoapySDR) &&
        mv "$0.$$" "$0""#;
    let built = Command::new("sh").args(["-c", script, &program]).current_dir(workspace_root()).output().unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    (String::from_utf8(built.stdout).unwrap().trim().to_owned(), program)
});

/// With its serial on the air. A HackRF is tuned to `LO_HZ`, and a USRP, which has a rate of its own, to the carrier.
#[derive(Clone, Copy)]
enum Radio {
    HackRf(&'static str),
    Usrp(&'static str, f64),
}
use Radio::{HackRf, Usrp};

fn bench(flags: &str) -> Bench {
    LazyLock::force(&BUILT);
    Bench::new(flags)
}

fn program(bench: &Bench, arguments: &str, hackrf: Option<&str>) -> Process {
    let mut command = Command::new(&BUILT.1);
    command.args(arguments.split(' ')).current_dir(bench.scratch.path(""));
    command.env("LD_LIBRARY_PATH", &BUILT.0).env("SOAPY_SDR_PLUGIN_PATH", &BUILT.0);
    command.env("CRN_AIR", &bench.address).env_remove("CRN_HACKRF").envs(hackrf.map(|name| ("CRN_HACKRF", name)));
    Process::start(arguments, command)
}

fn stream(bench: &Bench, mode: &str, radio: Radio, samples: usize) -> Process {
    match radio {
        HackRf(name) => program(bench, &format!("{mode} driver=hackrf {RATE_HZ} {LO_HZ} {mode} {samples}"), Some(name)),
        Usrp(name, rate_hz) => {
            program(bench, &format!("{mode} {} {rate_hz} {CARRIER_HZ} {mode} {samples}", bench.radio(name)), None)
        }
    }
}

/// Plays tones of amplitude 0.4, given in cycles for each sample.
fn play(bench: &Bench, radio: Radio, tones: &[f64], gap: usize, samples: usize) -> Process {
    let sample = |n: usize| tones.iter().map(|tone| Complex64::cis(TAU * tone * n as f64) * 0.4).sum::<Complex64>();
    let keyed = (0..PERIOD).map(|n| if n < gap { Complex64::ZERO } else { sample(n) });
    let bytes: Vec<u8> = keyed.flat_map(|x| [x.re, x.im]).flat_map(|x| (x as f32).to_le_bytes()).collect();
    bench.scratch.write("play", bytes);
    stream(bench, "play", radio, samples)
}

fn recorded(bench: &Bench, recorder: &mut Process) -> Vec<Complex32> {
    recorder.exits(0);
    let floats: Vec<f32> = bench.scratch.read("record").as_chunks().0.iter().map(|x| f32::from_le_bytes(*x)).collect();
    floats.as_chunks().0.iter().map(|&[re, im]| Complex32::new(re, im)).collect()
}

fn record(bench: &Bench, radio: Radio, samples: usize) -> Vec<Complex32> {
    let heard = recorded(bench, &mut stream(bench, "record", radio, samples));
    assert_eq!(heard.len(), samples);
    heard
}

fn report(bench: &mut Bench, serial: &str) -> Value {
    bench.air.interrupt().seen("radio").into_iter().find(|radio| radio["serial"] == serial).unwrap().clone()
}

/// The amplitude and phase of a tone that never jumps.
fn tone(samples: &[Complex32], cycles: f64) -> Complex64 {
    let turned = |(n, x): (usize, &Complex32)| {
        Complex64::new(x.re.into(), x.im.into()) * Complex64::cis(-TAU * cycles * n as f64)
    };
    samples.iter().enumerate().map(turned).sum::<Complex64>() / samples.len() as f64
}

fn db(ratio: f64) -> f64 {
    20.0 * ratio.log10()
}

/// Whether the keyed tone is on at each sample. The difference of neighbours leaves out both radios' offsets.
fn keying(samples: &[Complex32]) -> Vec<bool> {
    samples.windows(2).map(|pair| (pair[1] - pair[0]).norm() > 0.05).collect()
}

/// The distances from each end of a gap to the next.
fn periods(samples: &[Complex32]) -> Vec<usize> {
    let on = keying(samples);
    let edges: Vec<_> = (100..on.len()).filter(|&n| on[n] && !on[n - 100..n].contains(&true)).collect();
    edges.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

#[test]
fn the_environment_names_one_hackrf_and_lock_step_is_refused() {
    let bench = bench("");
    let find = |name| {
        let mut finder = program(&bench, "find driver=hackrf", name);
        finder
            .exits(0)
            .seen("found")
            .iter()
            .map(|found| found["serial"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(find(Some("7")), ["00000000000000000063726e00000007"]);
    assert_eq!(find(Some("base")), ["00000000000000000063726e00000100"]);
    assert!(find(None).is_empty() && find(Some("256")).is_empty());
    stream(&bench, "record", HackRf("base"), 1).exits(1).mentions(&["--real-time"]);
}

#[test]
fn one_crystal_moves_the_carrier_and_the_sample_clock_without_a_break() {
    let bench = bench(&format!("{AIR} --crystal 1=20 --crystal base=-20"));
    let mut player = play(&bench, HackRf("1"), &[TONE_HZ / RATE_HZ], GAP, ENDLESS);
    player.next("playing");
    let heard = record(&bench, HackRf("base"), 16 * TRANSFER);
    let ratio = (1.0 + 20e-6) / (1.0 - 20e-6);

    let periods = periods(&heard);
    let slide = periods.iter().sum::<usize>() as f64 - (periods.len() * PERIOD) as f64 / ratio;
    assert!(periods.len() >= 19 && slide.abs() < 2.0, "{periods:?}");

    // Over the whole recording, a jump in phase or an error of 0.1 Hz would leave more than this.
    let (on, cycles) = (keying(&heard), ((LO_HZ + TONE_HZ) * ratio - LO_HZ) / RATE_HZ);
    let lit = (16..heard.len() - 17).filter(|&n| on[n - 16] && on[n + 16]);
    let turned: Vec<_> = lit.map(|n| tone(&heard[n..=n], 0.0) * Complex64::cis(-TAU * cycles * n as f64)).collect();
    let means: Vec<Complex64> = turned.chunks_exact(1024).map(|run| run.iter().sum::<Complex64>() / 1024.0).collect();
    assert!(means.iter().all(|mean| (mean / means[0] - 1.0).norm() < 0.02));
    assert!(db(means[0].norm() / 0.1).abs() < 3.1, "a quarter of the amplitude, and the path gain");
}

#[test]
fn an_idle_transmitter_leaks_its_carrier_and_a_receiver_has_a_dc_spike() {
    let bench = bench("--real-time --drift-ppm 0 --crystal 1=10 --crystal base=0");
    let levels_db = || {
        let heard = record(&bench, HackRf("base"), 4 * TRANSFER);
        [0.0, LO_HZ * 10e-6].map(|hz| db(tone(&heard, hz / RATE_HZ).norm()))
    };
    let mut player = play(&bench, HackRf("1"), &[], 0, ENDLESS);
    player.next("playing");
    let [dc, leakage] = levels_db();
    assert!((-36.1..-29.9).contains(&dc) && (-51.2..-38.9).contains(&leakage), "{dc} {leakage}");
    player.kill();
    assert!(levels_db()[1] < -70.0);
}

#[test]
fn a_stream_begins_with_four_transfers_of_zeros_and_a_stop_cancels_the_rest() {
    let mut bench = bench(AIR);
    let mut recorder = stream(&bench, "record", HackRf("base"), 80 * TRANSFER);
    recorder.next("recording");
    play(&bench, HackRf("1"), &[TONE_HZ / RATE_HZ], 0, 30 * TRANSFER).exits(0);
    let lit = keying(&recorded(&bench, &mut recorder)).into_iter().filter(|&on| on).count() as f64 / TRANSFER as f64;
    // All but the leading zeros and the four in flight had left, and one of those four was leaving.
    let left = report(&mut bench, "1")["transfers"].as_f64().unwrap() - 8.0;
    assert!(left >= 10.0 && (left - 0.01..left + 2.0).contains(&lit), "{lit} of {left}");
}

#[test]
fn usrps_at_any_rate_hear_hackrfs_without_aliases() {
    for (rate_hz, outside_hz) in [(8e6, 3.92e6), (2.4e6, 0.4e6)] {
        let bench = bench(&format!("{AIR} --ppm 0"));
        let tones_hz = [-0.56e6, outside_hz];
        let mut player = play(&bench, HackRf("1"), &tones_hz.map(|hz| hz / RATE_HZ), 0, ENDLESS);
        player.next("playing");
        let heard = record(&bench, Usrp("base", rate_hz), 300_000);
        let [inside, alias] = tones_hz.map(|hz| tone(&heard, (hz + LO_HZ - CARRIER_HZ) / rate_hz).norm());
        assert!(db(inside / 0.4).abs() < 3.2 && db(alias / inside) < -45.0, "{rate_hz}: {inside} {alias}");
    }
}

#[test]
fn a_hackrf_hears_usrps_at_any_rate_without_images() {
    for rate_hz in [8e6, 2.4e6] {
        let bench = bench(&format!("{AIR} --ppm 0 --latency-ms 100"));
        let mut player = play(&bench, Usrp("1", rate_hz), &[0.1], 0, ENDLESS);
        player.next("playing");
        let heard = record(&bench, HackRf("base"), 16 * TRANSFER);
        let level = |hz: f64| tone(&heard[14 * TRANSFER..], (hz + CARRIER_HZ - LO_HZ) / RATE_HZ).norm();
        let (wanted, image) = (level(0.1 * rate_hz), level(0.1 * rate_hz + 2.4e6));
        assert!(db(wanted / 0.1).abs() < 3.2 && db(image / wanted) < -45.0, "{rate_hz}: {wanted} {image}");
    }
}

/// The keyed tone as the base hears it from 0.5 s or so, for a second, and the overflows that its driver reports.
fn with_faults(flags: &str) -> (Bench, Vec<Complex32>, usize) {
    let bench = bench(&format!("{AIR} --ppm 0 {flags}"));
    let mut player = play(&bench, HackRf("1"), &[TONE_HZ / RATE_HZ], GAP, ENDLESS);
    player.next("playing");
    let mut recorder = stream(&bench, "record", HackRf("base"), 80 * TRANSFER);
    let heard = recorded(&bench, &mut recorder);
    let overflows = recorder.seen("overflow").len();
    (bench, heard, overflows)
}

fn odd_periods(samples: &[Complex32]) -> Vec<usize> {
    periods(samples).into_iter().filter(|period| period.abs_diff(PERIOD) > 1).collect()
}

#[test]
fn an_underflow_slips_the_stream_by_whole_transfers() {
    let (mut bench, heard, _) = with_faults("--underflow 1=1:3 --underflow 1=1000");
    let odd = odd_periods(&heard);
    assert!(odd.iter().sum::<usize>().abs_diff(PERIOD + 3 * TRANSFER) <= 1, "{odd:?}");
    assert_eq!(report(&mut bench, "1")["underflows"], 1);
}

#[test]
fn a_loss_comes_without_notice() {
    let (mut bench, heard, overflows) = with_faults("--lose base=1:1.5");
    let odd = odd_periods(&heard);
    assert!(overflows == 0 && !odd.is_empty(), "{odd:?}");
    assert!((odd.iter().sum::<usize>() % PERIOD).abs_diff(PERIOD - 12_000) <= 2, "{odd:?}");
    assert_eq!(report(&mut bench, "base")["losses"], 1);
}

#[test]
fn the_driver_reports_an_overflow() {
    let (mut bench, heard, overflows) = with_faults("--overflow base=1");
    assert!(overflows >= 1 && !odd_periods(&heard).is_empty());
    assert_eq!(report(&mut bench, "base")["overflows"], 1);
}

#[test]
fn a_stale_transfer_repeats_the_one_fifteen_earlier() {
    let (mut bench, heard, overflows) = with_faults("--stale base=1");
    let transfers: Vec<_> = heard.chunks(TRANSFER).collect();
    let repeats = (15..transfers.len()).filter(|&n| transfers[n] == transfers[n - 15]).count();
    assert_eq!((repeats, overflows), (1, 0));
    assert_eq!(report(&mut bench, "base")["stale_transfers"], 1);
}
