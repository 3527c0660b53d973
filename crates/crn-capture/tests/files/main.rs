//! Reads and writes real files, and compares them with bytes and JSON spelled out here.

mod annotations;
mod containers;
mod fixtures;
mod limits;
mod mutation;
mod real;
mod reports;

use std::fmt::Debug;
use std::fs;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use crn_capture::{Break, Error, Format, Info, Origin, Overrides, Reader, Spec, Writer};
use num_complex::Complex32;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

fn put(folder: &TempDir, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = folder.path().join(name);
    fs::write(&path, bytes).unwrap();
    path
}

fn put_pair(folder: &TempDir, stem: &str, meta: impl AsRef<[u8]>) -> PathBuf {
    put(folder, &format!("{stem}.sigmf-data"), [64, 192]);
    put(folder, &format!("{stem}.sigmf-meta"), meta)
}

const PLAIN: &str = r#"{"global": {"core:datatype": "ci8"}}"#;

/// All that a reader gave.
#[derive(Debug)]
struct Heard {
    info: Info,
    samples: Vec<Complex32>,
    /// Each with the index of the sample after it.
    breaks: Vec<(usize, Option<u64>, Option<f64>)>,
    warnings: String,
}

fn drain(mut reader: Reader) -> Result<Heard, Error> {
    let (mut samples, mut block, mut breaks) = (Vec::new(), Vec::new(), Vec::new());
    while reader.read(&mut block)? > 0 {
        assert!(block.len() <= 1 << 16);
        let found = reader.take_break();
        breaks
            .extend(found.map(|Break { lost_samples, frequency_hz, .. }| (samples.len(), lost_samples, frequency_hz)));
        samples.extend(&block);
    }
    Ok(Heard { info: reader.info().clone(), samples, breaks, warnings: reader.take_warnings().join("\n") })
}

fn flags(set: impl FnOnce(&mut Overrides)) -> Overrides {
    let mut overrides = Overrides::default();
    set(&mut overrides);
    overrides
}

fn hear(path: &Path) -> Heard {
    hear_with(path, &Overrides::default()).unwrap()
}

fn hear_with(path: &Path, overrides: &Overrides) -> Result<Heard, Error> {
    drain(Reader::open(path, overrides)?)
}

/// Gives three bytes at a time, and is interrupted before each.
struct Trickle(Cursor<Vec<u8>>, bool);

impl Read for Trickle {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.1 = !self.1;
        if self.1 { Err(io::ErrorKind::Interrupted.into()) } else { self.0.by_ref().take(3).read(out) }
    }
}

fn hear_piped(bytes: &[u8], overrides: &Overrides) -> Result<Heard, Error> {
    drain(Reader::from_stream(Trickle(Cursor::new(bytes.into()), false), Path::new("pipe"), overrides)?)
}

/// Reads `bytes` as a file and as a pipe, which must agree.
#[track_caller]
fn hear_both(bytes: &[u8]) -> Heard {
    let folder = tempdir().unwrap();
    let (file, pipe) = (hear(&put(&folder, "a", bytes)), hear_piped(bytes, &Overrides::default()).unwrap());
    assert_eq!((&file.samples, &file.breaks), (&pipe.samples, &pipe.breaks));
    assert_eq!(file.warnings.lines().count(), pipe.warnings.lines().count());
    assert_eq!(file.info.samples, Some(file.samples.len() as u64));
    file
}

/// What `fixtures::CS8`, `CS16` and `cf32` hold.
const TWO: [Complex32; 2] = [Complex32::new(0.5, -0.5), Complex32::new(0.25, -1.0)];

fn read_with(path: &Path, format: Option<Format>, rate_hz: Option<f64>) -> Result<(Info, Vec<Complex32>), Error> {
    let heard = hear_with(path, &flags(|flags| (flags.format, flags.sample_rate_hz) = (format, rate_hz)))?;
    Ok((heard.info, heard.samples))
}

fn read(path: &Path) -> Result<(Info, Vec<Complex32>), Error> {
    read_with(path, None, None)
}

fn write(path: &Path, spec: &Spec, samples: &[Complex32]) -> Result<(), Error> {
    let mut writer = Writer::create(path, spec)?;
    writer.write(samples)?;
    writer.finish()
}

#[track_caller]
fn assert_refused<T: Debug>(result: Result<T, Error>, words: &str) {
    let error = result.unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains(words), "wanted {words:?} in: {error}");
}

#[test]
fn bytes_mean_what_the_formats_say() {
    let folder = tempdir().unwrap();
    let cases: [(&str, &[u8], [f32; 2]); 4] = [
        ("a.cfile", &[0, 0, 0, 0x3f, 0, 0, 0, 0xc0], [0.5, -2.0]),
        ("a.C16", &[0, 0x40, 0, 0x80], [0.5, -1.0]),
        ("a.complex16s", &[0x40, 0x80], [0.5, -1.0]),
        ("a.Cu8", &[255, 0], [1.0, -1.0]),
    ];
    for (name, bytes, [re, im]) in cases {
        let path = folder.path().join(name);
        write(&path, &Spec::new(1e6), &[Complex32::new(re, im)]).unwrap();
        assert_eq!(fs::read(&path).unwrap(), bytes);
        let (info, samples) = read(&put(&folder, name, [bytes, &[7]].concat())).unwrap();
        assert_eq!((info.samples, samples), (Some(1), vec![Complex32::new(re, im)]));
    }
}

#[test]
fn formats_are_never_guessed() {
    let folder = tempdir().unwrap();
    for name in ["a.bin", "a.raw", "a.iq", "a.dat", "a"] {
        assert_refused(write(&folder.path().join(name), &Spec::new(1e6), &[]), "--format");
        assert_refused(read(&put(&folder, name, [0; 8])), "--format");
    }
    assert_refused(hear_piped(&[0; 8], &Overrides::default()), "--format");
    assert_refused("ci12".parse::<Format>(), "cf32, cs16, cs8, cu8");
    assert_eq!("ci16_le".parse::<Format>().unwrap().to_string(), "cs16");
    assert_eq!(read_with(&put(&folder, "a.cf32", [0; 8]), Some(Format::Cs8), None).unwrap().1.len(), 4);
}

#[test]
fn a_sample_that_is_not_finite_is_named() {
    let folder = tempdir().unwrap();
    let path = put(&folder, "a.cf32", [&vec![0; 8 * 50_000 + 4][..], &f32::INFINITY.to_le_bytes()].concat());
    assert_refused(read(&path), "sample 50000 ");
    let samples = [Complex32::ONE, Complex32::new(f32::NAN, 0.0)];
    assert_refused(write(&folder.path().join("b.cs8"), &Spec::new(1e6), &samples), "sample 1,");
}

#[test]
fn a_pair_opens_by_any_of_its_names() {
    let folder = tempdir().unwrap();
    assert_refused(read(folder.path()), "no pair");
    put_pair(&folder, "433.92M", PLAIN);
    for name in ["433.92M", "433.92M.sigmf-meta", "433.92M.sigmf-data", ""] {
        assert_eq!(read(&folder.path().join(name)).unwrap().1, [Complex32::new(0.5, -0.5)]);
    }
    put_pair(&folder, "433", PLAIN);
    assert_refused(read(folder.path()), "2 SigMF recordings");
    assert_refused(read(&folder.path().join("433.9")), "cannot open");
    assert_refused(read(&put(&folder, "a.sigmf-meta", PLAIN)), "a.sigmf-data");
    let lone = put(&folder, "b.sigmf-data", [0; 2]);
    assert_refused(read(&lone), "b.sigmf-meta is missing");
    assert_eq!(read_with(&lone, Some(Format::Cs8), None).unwrap().1.len(), 1);
}

#[test]
fn metadata_may_bend_the_schema() {
    let meta = json!({
        "global": {
            "core:datatype": "ci8_le", "core:version": "v0.0.2", "core:sample_rate": "2e6", "core:num_channels": 1,
            "core:extensions": { "antenna": "optional" }, "crn:kappa": 8, "crnx:other": 1,
        },
        "captures": [{ "core:frequency": 915_000_000, "core:header_bytes": 0, "core:length": 1 }],
    });
    let folder = tempdir().unwrap();
    let path = put_pair(&folder, "a", format!("\u{feff}{meta}"));
    let info = read(&path).unwrap().0;
    assert_eq!((info.format, info.sample_rate_hz, info.frequency_hz), (Format::Cs8, Some(2e6), Some(915e6)));
    assert_eq!(Value::Object(info.extension), json!({ "kappa": 8 }));
    assert_eq!(read_with(&path, None, Some(4e6)).unwrap().0.sample_rate_hz, Some(4e6));
    assert_refused(read_with(&path, None, Some(f64::NAN)), "--sample-rate");
}

#[test]
fn metadata_that_would_be_misread_is_refused() {
    let folder = tempdir().unwrap();
    for (key, value, words) in [
        ("core:datatype", json!("ci16_lexyz"), "ci16_lexyz"),
        ("core:datatype", json!("rf32_le"), "not IQ"),
        ("core:datatype", json!(null), "--format"),
        ("core:num_channels", json!(0), "0 channels"),
        ("core:trailing_bytes", json!(4), "trailing_bytes"),
        ("core:dataset", json!("b.bin"), "b.bin"),
        ("core:metadata_only", json!(true), "without samples"),
        ("core:extensions", json!([{ "name": "odd", "optional": false }]), "\"odd\""),
        ("core:extensions", json!({ "odd": "v1.0.0" }), "\"odd\""),
        ("core:sample_rate", json!(0), "--sample-rate"),
        ("core:sample_rate", json!("fast"), "--sample-rate"),
        ("captures", json!([{ "core:header_bytes": -4 }]), "header_bytes"),
        ("captures", json!([{ "core:sample_start": 2 }, { "core:sample_start": 1 }]), "out of order"),
        ("captures", json!([{ "sdrangel:sample_rate": 1 }, { "sdrangel:sample_rate": 2 }]), "rate changes"),
    ] {
        let mut meta: Value = serde_json::from_str(PLAIN).unwrap();
        *if key == "captures" { &mut meta[key] } else { &mut meta["global"][key] } = value;
        assert_refused(read(&put_pair(&folder, "a", meta.to_string())), words);
    }
    assert_refused(read(&put_pair(&folder, "a", "[]")), "\"global\"");
    let path = put_pair(&folder, "a", "{");
    assert_refused(read(&path), "line 1");
}

#[test]
fn an_unfinished_pair_is_whole() {
    let folder = tempdir().unwrap();
    let mut spec = Spec::new(2e6);
    (spec.format, spec.frequency_hz, spec.description) = (Some(Format::Cs16), Some(915e6), Some("Two senders".into()));
    spec.extension.insert("kappa".into(), json!(8));
    let path = folder.path().join("a.1.sigmf-data");
    let mut writer = Writer::create(&path, &spec).unwrap();

    let meta: Value = serde_json::from_slice(&fs::read(folder.path().join("a.1.sigmf-meta")).unwrap()).unwrap();
    assert_eq!(meta["global"]["core:datatype"], "ci16_le");
    assert_eq!(meta["global"]["core:description"], "Two senders");
    assert_eq!(meta["global"]["core:extensions"], json!([{ "name": "crn", "version": "1.0.0", "optional": true }]));
    assert_eq!(meta["captures"], json!([{ "core:sample_start": 0, "core:frequency": 915e6 }]));

    writer.write(&[Complex32::ZERO; 3]).unwrap();
    let info = read(&path).unwrap().0;
    assert_eq!((info.samples, info.sample_rate_hz, info.extension), (Some(3), Some(2e6), spec.extension));
}

#[test]
fn a_refused_create_changes_nothing() {
    for name in ["a.cs8", "a.sigmf-meta", "a.sigmf-data"] {
        let folder = tempdir().unwrap();
        let old = put(&folder, name, [b'x'; 4096]);
        let path = folder.path().join(name.replace("data", "meta"));
        let mut spec = Spec::new(1e6);
        assert_refused(Writer::create(&path, &spec), "choose another name or pass --force");
        assert_refused(Writer::create(&folder.path().join("b.wav"), &spec), "WAV");
        assert_refused(Writer::create(&folder.path().join("no/b.cs8"), &spec), "folder that exists");
        assert_refused(Writer::create(&folder.path().join("b.cs8"), &Spec::new(0.0)), "sample rate");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        assert_eq!(fs::read(old).unwrap(), [b'x'; 4096]);

        spec.overwrite = true;
        write(&path, &spec, &[Complex32::ZERO]).unwrap();
        assert_eq!(read(&path).unwrap().1, [Complex32::ZERO]);
    }
}

#[test]
fn overwriting_spares_the_metadata_when_the_pair_is_refused() {
    let folder = tempdir().unwrap();
    let path = put(&folder, "a.sigmf-meta", "old");
    fs::create_dir(folder.path().join("a.sigmf-data")).unwrap();
    let mut spec = Spec::new(1e6);
    spec.overwrite = true;
    assert_refused(Writer::create(&path, &spec), "a.sigmf-data");
    spec.frequency_hz = Some(f64::NAN);
    assert_refused(Writer::create(&path, &spec), "frequency");
    spec.extension.insert("no good".into(), json!(1));
    assert_refused(Writer::create(&path, &spec), "no good");
    assert_eq!(fs::read(path).unwrap(), b"old");
}

#[cfg(unix)]
#[test]
fn a_fifo_streams_until_its_reader_leaves() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("pipe.cs8");
    assert!(std::process::Command::new("mkfifo").arg(&path).status().unwrap().success());
    let sample = Complex32::new(0.25, -0.5);
    std::thread::scope(|scope| {
        let writing = scope.spawn(|| write(&path, &Spec::new(1e6), &vec![sample; 2_000_000]));
        let (mut reader, mut block) = (Reader::open(&path, &Overrides::default()).unwrap(), Vec::new());
        reader.read(&mut block).unwrap();
        assert_eq!((reader.info().samples, block[0]), (None, sample));
        drop(reader);
        let error = writing.join().unwrap().unwrap_err();
        assert!(error.is_broken_pipe() && !error.is_bad_input());
    });
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn integers_round_to_half_a_step_and_clamp(values in prop::collection::vec(-1.5f32..1.5, 0..300)) {
        let folder = tempdir().unwrap();
        let samples: Vec<_> = values.iter().map(|&value| Complex32::new(value, -value)).collect();
        for (name, scale, top) in [("a.cs16", 32768.0, 32767.0), ("a.cs8", 128.0, 127.0), ("a.cu8", 127.5, 127.5)] {
            let path = folder.path().join(name);
            write(&path, &Spec::new(1e6), &samples).unwrap();
            let back = read(&path).unwrap().1;
            prop_assert_eq!(back.len(), samples.len());
            for (sent, back) in samples.iter().zip(back).flat_map(|(a, b)| [(a.re, b.re), (a.im, b.im)]) {
                prop_assert!(((sent * scale).clamp(-scale, top) - back * scale).abs() <= 0.501);
            }
        }
    }
}
