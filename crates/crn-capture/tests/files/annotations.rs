//! Annotation files, and what a full disk leaves of our output.
#![cfg(unix)]

use std::process::Command;

use crn_capture::{Annotation, AnnotationWriter};

use super::fixtures::*;
use super::*;

fn annotate(reader: &Reader, out: &Path, starts: impl IntoIterator<Item = u64>) -> Result<Vec<String>, Error> {
    let mut writer = AnnotationWriter::create(reader, out, true)?;
    starts.into_iter().try_for_each(|start| writer.push(Annotation::new(start, 1, "epoch")))?;
    writer.finish()
}

fn open(path: &Path) -> Reader {
    Reader::open(path, &Overrides::default()).unwrap()
}

/// Also runs `sigmf_validate`, if `SIGMF_VALIDATE` names it.
#[track_caller]
fn valid_json(path: &Path) -> Value {
    if let Some(program) = std::env::var_os("SIGMF_VALIDATE") {
        assert!(Command::new(program).arg(path).status().unwrap().success());
    }
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

#[test]
fn annotations_lead_back_to_the_same_samples() {
    let (folder, elsewhere) = (tempdir().unwrap(), tempdir().unwrap());
    let segments = [gnuradio(1e3, 0.0, 9e8, 16), cf32(), gnuradio(1e3, 0.5, 8e8, 16), cf32()].concat();
    let archive = tar(&[("a.sigmf-meta", META), ("a.sigmf-data", &CS8)]);
    for (name, bytes, bare) in [
        ("a_915M_2000k.cs8", CS8.to_vec(), true),
        ("a.wav", headed_seeds().remove(0), false),
        ("a.dat", segments, false),
        ("a.sigmf", archive, false),
    ] {
        let path = put(&folder, name, bytes);
        let (original, out) = (hear(&path), folder.path().join("notes.sigmf-meta"));
        annotate(&open(&path), &out, [1, 0]).unwrap();
        let (again, meta) = (hear(&out), valid_json(&out));
        assert_eq!((again.samples, again.breaks), (original.samples.clone(), original.breaks));
        assert_eq!((out.with_extension("sigmf-data").exists(), meta["global"]["core:dataset"] == name), (bare, !bare));
        let edge_hz = original.info.frequency_hz.unwrap_or(0.0) + original.info.sample_rate_hz.unwrap() / 2.0;
        assert_eq!(meta["annotations"][0]["core:freq_upper_edge"], edge_hz);
        assert_eq!(meta["annotations"][1]["core:sample_start"], 1);

        let far = elsewhere.path().join("notes.sigmf-meta");
        let notes = annotate(&open(&path), &far, []).unwrap();
        assert_eq!(valid_json(&far)["global"]["core:metadata_only"] == true, !bare);
        assert!(if bare { hear(&far).samples == original.samples } else { notes[0].contains("same folder") });
    }
}

#[test]
fn no_input_is_replaced() {
    let folder = tempdir().unwrap();
    let path = put_pair(&folder, "a", PLAIN);
    let (reader, out) = (open(&path), folder.path().join("c.sigmf-meta"));
    fs::hard_link(&path, folder.path().join("twin.sigmf-meta")).unwrap();
    assert_refused(annotate(&reader, &folder.path().join("twin.sigmf-meta"), []), "being read");
    assert_refused(annotate(&reader, &put_pair(&folder, "b", PLAIN), []), "other samples");
    assert_refused(annotate(&reader, &folder.path().join("a.json"), []), ".sigmf-meta");
    annotate(&reader, &out, []).unwrap();
    assert_refused(AnnotationWriter::create(&reader, &out, false), "already exists");
    assert_refused(annotate(&reader, &out, (1..20_000).chain([0])), "places late");

    let mut spec = Spec::new(1e6);
    spec.overwrite = true;
    write(&out, &spec, &TWO).unwrap();
    assert_eq!(hear(&path).samples, TWO[..1]);
}

/// Runs itself again under a limit on file size, which fails a write part way as a full disk does.
#[test]
fn a_full_disk_leaves_sound_files() {
    if let Some(folder) = std::env::var_os("CRN_FULL_FOLDER").map(PathBuf::from) {
        for (name, format) in [("a.sigmf-meta", Format::Cs16), ("b.cs24", Format::Cs24)] {
            let mut spec = Spec::new(1e6);
            spec.format = Some(format);
            assert!(!write(&folder.join(name), &spec, &TWO.repeat(50_000)).unwrap_err().is_bad_input());
        }
        let reader = open(&folder.join("a.sigmf-meta"));
        assert!(!annotate(&reader, &folder.join("c.sigmf-meta"), 0..1000).unwrap_err().is_bad_input());
        return;
    }
    let folder = tempdir().unwrap();
    let script = r#"trap '' XFSZ; ulimit -f 16; exec "$0" a_full_disk_leaves_sound_files"#;
    let mut child = Command::new("sh");
    child.args(["-c", script]).arg(std::env::current_exe().unwrap()).env("CRN_FULL_FOLDER", folder.path());
    let output = child.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    for name in ["a.sigmf-meta", "b.cs24", "c.sigmf-meta"] {
        let heard = hear(&folder.path().join(name));
        assert!(heard.samples.len() > 1000 && TWO.repeat(50_000).starts_with(&heard.samples));
        assert_eq!(heard.warnings, "");
    }
    valid_json(&folder.path().join("a.sigmf-meta"));
    valid_json(&folder.path().join("c.sigmf-meta"));
}
