//! What describes samples from outside: SigMF metadata and collections, sidecars, detached headers and file names.
#![no_main]

mod capture;

use std::path::Path;

use capture::fixtures::{COLLECTION, META, RICH_META, SIDECAR, gnuradio};
use capture::{Scratch, drain};
use crn_capture::{Annotation, AnnotationWriter, Overrides, Reader};

/// The first byte says what the rest is.
fn seeds() -> Vec<Vec<u8>> {
    let headers = gnuradio(1e3, 0.0, 9e8, 16).repeat(2);
    let name = b"gqrx_1_2_915000000_1800000_fc_433.92M_2M4_250k.cu8";
    let seeds = [(0, META), (0, RICH_META), (1, COLLECTION), (2, SIDECAR), (3, &headers), (4, name), (4, &name[5..])];
    seeds.iter().map(|&(kind, bytes)| [&[kind], bytes].concat()).collect()
}

libfuzzer_sys::fuzz_target!(init: capture::seed(seeds()), |bytes: &[u8]| {
    let (Some((kind, bytes)), none) = (bytes.split_first(), Overrides::default()) else { return };
    let (name, data, opened) = match kind % 5 {
        0 => ("a.sigmf-meta", "a.sigmf-data", "a.sigmf-meta"),
        1 => ("a.sigmf-collection", "a.sigmf-data", "a.sigmf-collection"),
        2 => ("a.TXT", "a.C16", "a.C16"),
        3 => ("a.dat.hdr", "a.dat", "a.dat"),
        _ => {
            drain(Reader::from_stream(std::io::empty(), Path::new(&*String::from_utf8_lossy(bytes)), &none));
            return;
        }
    };
    let scratch = Scratch::new();
    scratch.put("a.sigmf-meta", META);
    scratch.put(name, bytes);
    scratch.put(data, &std::array::from_fn::<u8, 64, _>(|index| index as u8));
    let Ok(reader) = Reader::open(&scratch.0.join(opened), &none) else { return };

    // Annotations for whatever was read must lead back to as many samples.
    let out = scratch.0.join("notes.sigmf-meta");
    let mut writer = AnnotationWriter::create(&reader, &out, false).unwrap();
    writer.push(Annotation::new(1, 1, "epoch")).unwrap();
    writer.finish().unwrap();
    if let (Some(first), Some(again)) = (drain(Ok(reader)), drain(Reader::open(&out, &none))) {
        assert_eq!(first.0.len(), again.0.len());
    }
});
