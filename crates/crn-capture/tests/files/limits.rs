//! Input past each limit, and names that lead out of their folder.

use std::io::Write;

use super::fixtures::*;
use super::*;

#[track_caller]
fn assert_both_refused(bytes: &[u8], words: &str) {
    let folder = tempdir().unwrap();
    assert_refused(Reader::open(&put(&folder, "a", bytes), &Overrides::default()), words);
    let pipe = Reader::from_stream(Cursor::new(bytes.to_vec()), Path::new("pipe"), &Overrides::default());
    assert_refused(pipe, words);
}

#[test]
fn metadata() {
    let folder = tempdir().unwrap();
    let with = |key: &str, value: String| format!(r#"{{"global": {{"core:datatype": "ci8"}}, "{key}": {value}}}"#);
    let long = format!("[{}0]", "1234567,".repeat(1 << 19));
    assert_eq!(hear(&put_pair(&folder, "a", with("annotations", long.clone()))).samples.len(), 1);
    assert_refused(read(&put_pair(&folder, "a", with("captures", long))), "4 MiB");
    assert_refused(read(&put_pair(&folder, "a", with("captures", "[".repeat(100_000)))), "128 levels");
    let path = put_pair(&folder, "a", r#"{"global": {"core:datatype": "ci8", "core:num_channels": 1025}}"#);
    assert_refused(read(&path), "1 to 1024");
    fs::File::create(&path).unwrap().set_len(1 << 36).unwrap();
    assert_refused(read(&path), "64 MiB");
}

#[test]
fn headers() {
    assert_both_refused(&wav(&vec![chunk(b"JUNK", b""); 1024], 0, &[]), "1024 WAV chunks");
    assert_both_refused(&wav(&[fmt(1, 2050, 8000, 8)], 0, &[]), "1 to 1024");
    let mut header = gnuradio(1e3, 0.0, 9e8, 0);
    header[12] = 1;
    assert_both_refused(&header, "65536 bytes");

    // Tags that nest too deep are passed over.
    let deep = [&[9, 7, 2, 0, 1, b'x'][..], &[12, 0, 0, 0, 1].repeat(10_000)].concat();
    header[10..18].copy_from_slice(&(149 + deep.len() as u64).to_be_bytes());
    assert_eq!(hear_both(&[&header[..149], &deep, &cf32()].concat()).samples, TWO);
}

#[test]
fn archives() {
    let many = vec![("x", &[][..]); 10_001];
    assert_both_refused(&tar(&many), "10000 members");
    assert_both_refused(&zip(&many, false), "10000 members");
    assert_both_refused(&tar_member("l", b'L', &[b'x'; 4097]), "4096 bytes");
    assert_both_refused(&tar_member("p", b'x', &[b'x'; 65_537]), "65536 bytes");
    assert_both_refused(&tar_member("p", b'x', b"").repeat(9), "no member");
    assert_both_refused(&gzip(&gzip(&CS8)), "twice");
    assert_both_refused(&xz(&[0; 200], 36), "128 MiB");

    let mut zeros = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    zeros.write_all(&vec![0; 1 << 20]).unwrap();
    let bomb = [gzip(&tar(&[("a.sigmf-meta", META)])), zeros.finish().unwrap().repeat(1000)].concat();
    assert_both_refused(&bomb, "200 times");
}

#[test]
fn nothing_reaches_outside_its_folder() {
    let (folder, outside) = (tempdir().unwrap(), tempdir().unwrap());
    let other = put(&outside, "other.bin", CS8);
    let naming = |name: &str| json!({ "global": { "core:datatype": "ci8", "core:dataset": name } }).to_string();
    for name in [other.to_str().unwrap(), "../other.bin", "..\\other.bin", "..", ""] {
        assert_refused(read(&put_pair(&folder, "a", naming(name))), "bare name");
        let collection = json!({ "collection": { "core:streams": [{ "name": name }] } });
        assert_refused(read(&put(&folder, "a.sigmf-collection", collection.to_string())), "bare name");
    }
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(&other, folder.path().join("link.bin")).unwrap();
        assert_refused(read(&put_pair(&folder, "a", naming("link.bin"))), "outside its folder");
    }
    for stem in ["../a", "/a", "d/../../a"] {
        let (meta, data) = (format!("{stem}.sigmf-meta"), format!("{stem}.sigmf-data"));
        assert_both_refused(&tar(&[(&meta, META), (&data, &CS8)]), "outside the archive");
        assert_both_refused(&zip(&[(&meta, META), (&data, &CS8)], false), "outside the archive");
    }
    for link in [b'1', b'2'] {
        assert_both_refused(
            &[tar_member("a.sigmf-meta", b'0', META), tar_member("a.sigmf-data", link, b"")].concat(),
            "link",
        );
    }
}
