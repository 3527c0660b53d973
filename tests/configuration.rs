//! Settings come from defaults, then a file, then flags.

use std::fs;

use rand::RngExt;

use crate::support::cli::Scratch;
use crate::support::report::Report;
use crate::support::{seeded, workspace_root};

const SETTINGS: &str = "packets = 12\ndevices = 3\nkappa = 4\nchannel = \"ideal\"\nsnr_db = 16\nseed = 9\n";

fn run_with_file(flags: &str) -> Report {
    let scratch = Scratch::new();
    scratch.write("settings.toml", SETTINGS);
    scratch.json(&format!("run {flags}"))
}

#[track_caller]
fn assert_same_run(a: &Report, b: &Report) {
    assert_eq!(a.epochs, b.epochs);
    assert_eq!(a.deliveries, b.deliveries);
}

#[test]
fn the_defaults_are_the_documented_ones() {
    let explicit =
        "--devices 32 --kappa 8 --field complex --policy decodable --lanes 1 --channel lab --snr-db 10 --packets 40";
    let by_default = Scratch::new().json("run --packets 40");
    by_default.assert_batch_delivered(40, 32);
    assert_same_run(&by_default, &Scratch::new().json(&format!("run {explicit}")));
}

#[test]
fn a_file_overrides_the_defaults_as_the_same_flags_would() {
    let from_file = run_with_file("--config settings.toml");
    from_file.assert_batch_delivered(12, 3);
    let flags = "run --packets 12 --devices 3 --kappa 4 --channel ideal --snr-db 16 --seed 9";
    assert_same_run(&from_file, &Scratch::new().json(flags));
}

#[test]
fn flags_override_the_file_wherever_they_stand() {
    // 10 dB is also the default, which must still beat the file when it is given as a flag.
    let expected = Scratch::new().json("run --packets 9 --devices 3 --kappa 4 --channel ideal --snr-db 10 --seed 9");
    expected.assert_batch_delivered(9, 3);
    assert_same_run(&run_with_file("--config settings.toml --packets 9 --snr-db 10"), &expected);
    assert_same_run(&run_with_file("--packets 9 --snr-db 10 --config settings.toml"), &expected);
}

#[test]
fn every_example_configuration_runs() {
    let scratch = Scratch::new();
    let is_toml = |entry: &fs::DirEntry| entry.path().extension().is_some_and(|extension| extension == "toml");
    let examples: Vec<_> =
        fs::read_dir(workspace_root().join("configs")).unwrap().map(Result::unwrap).filter(is_toml).collect();
    assert!(!examples.is_empty(), "configs/ is empty");
    for example in examples {
        let name = example.file_name().into_string().unwrap();
        scratch.write(&name, fs::read(example.path()).unwrap());
        assert_eq!(scratch.json(&format!("run --config {name} --packets 8")).count("delivered"), 8, "{name}");
    }
}

#[test]
fn a_file_means_the_same_however_it_was_saved_and_its_rate_is_spelt() {
    let scratch = Scratch::new();
    scratch.write("message.bin", "hello");
    let send = "transmit --payload message.bin --format cs8 --out -";
    let expected = scratch.crn(&format!("{send} --device 3 --sample-rate 2400000")).exits(0).stdout;
    for rate in ["2_400_000", "2.4e6", "\"2.4M\"", "2.4M", "2400 kHz # RTL-SDR", "2.4MS/s"] {
        let text = format!("\u{FEFF}# 5 µs\r\n\r\ndevice = 3\r\nsample_rate = {rate}\r\n");
        for bytes in [text.encode_utf16().flat_map(u16::to_le_bytes).collect(), text.into_bytes()] {
            scratch.write("settings.toml", bytes);
            assert!(scratch.crn(&format!("{send} --config settings.toml")).exits(0).stdout == expected, "{rate}");
        }
    }
}

#[test]
fn a_misspelt_key_gets_its_line_and_a_suggestion() {
    let scratch = Scratch::new();
    scratch.write("settings.toml", "command = 'run'\r\n\r\nsnr_bd = 3\r\n");
    scratch.crn("sweep settings.toml").exits(2).mentions(&["line 3"]).mentions(&["`snr_db`?"]);
    scratch.write("settings.toml", "[run]\nkapa = 3\n");
    scratch.crn("run --config settings.toml").exits(2).mentions(&["line 2"]).mentions(&["`kappa`?"]);
}

#[test]
fn a_damaged_configuration_grid_or_journal_is_read_or_refused_by_name() {
    let (scratch, mut rng) = (Scratch::new(), seeded(1));
    let grid = "command = 'sim'\nseeds = 2\npackets = 5\n[[grid]]\nkappa = [4, 8] # two\n";
    scratch.write("grid.toml", grid);
    scratch.crn("sweep grid.toml --out table.csv").exits(0);
    for (sound, arguments) in [
        (
            b"kappa = 4 # few\nuplink_hz = 915M\n[sim]\npolicy = 'informed'\n".to_vec(),
            "sim --packets 5 --config damaged",
        ),
        (grid.into(), "sweep damaged"),
        (scratch.read("table.csv.journal"), "sweep grid.toml --merge damaged"),
    ] {
        let (damage, mut refused) = (b"\n\r\0\xFF\"'[]{}=,.#-e90", 0);
        for _ in 0..60 {
            let mut bytes = sound.clone();
            bytes[rng.random_range(0..sound.len())] = damage[rng.random_range(0..damage.len())];
            scratch.write("damaged", bytes);
            let outcome = scratch.crn(arguments);
            if outcome.status != Some(0) {
                outcome.exits(2).mentions(&["damaged", "shard"]);
                refused += 1;
            }
        }
        assert!((20..60).contains(&refused), "`crn {arguments}` refused {refused}");
    }
}
