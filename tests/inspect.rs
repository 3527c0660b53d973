//! `crn inspect` measures what was put into a capture, and finds our slots wherever they are.

use num_complex::Complex32;
use serde_json::Value;

use crate::support::cli::Scratch;
use crate::support::iq::{Format, full_scale};
use crate::support::mixer::{Mixer, add, power, shift};
use crate::support::packet::Packet;
use crate::support::peer::{Field, Peer};
use crate::support::{RATE, Rng, SLOT, seeded, slot_samples};

/// An epoch of `senders` at `offset_hz`, after `lead` slots and a bit of noise.
pub fn epoch_at(
    rng: &mut Rng,
    rate: usize,
    offset_hz: f64,
    senders: usize,
    lead: usize,
) -> (Vec<Packet>, Vec<Complex32>) {
    let (mixer, packets) = (Mixer { rate, ..Mixer::LAB }, Packet::from_distinct_devices(rng, senders));
    let epoch = mixer.collide(rng, &Peer { rate, ..Peer::DEFAULT }.transmit_all(&packets, senders as u64));
    let heard =
        [mixer.noise(rng, lead * slot_samples(rate) + 1234), shift(&epoch, offset_hz, rate), mixer.noise(rng, 999)];
    (packets, full_scale(&heard.concat()))
}

/// Three epochs of four senders in each of three lanes.
pub fn three_lanes(rng: &mut Rng) -> Vec<Complex32> {
    let mut heard = Vec::new();
    for packets in Packet::from_distinct_devices(rng, 36).chunks(12) {
        let lanes: Vec<_> =
            packets.chunks(4).map(|lane| Mixer::LAB.collide(rng, &Peer::DEFAULT.transmit_all(lane, 4))).collect();
        (0..12).for_each(|slot| heard.extend(&lanes[slot % 3][slot / 3 * SLOT..][..SLOT]));
    }
    heard
}

fn inspect(format: Format, samples: &[Complex32], flags: &str) -> Value {
    let arguments = format!("inspect - --format {} {flags} --json", format.name());
    let outcome = Scratch::new().crn_with_input(&arguments, &format.encode(samples)).exits(0);
    let summary: Value = serde_json::from_slice(&outcome.stdout).expect("one line of JSON");
    assert_eq!((&summary["type"], &summary["format"]), (&"summary".into(), &format.name().into()));
    assert_eq!(summary["samples"], samples.len());
    summary
}

#[track_caller]
pub fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!(value.as_f64().is_some_and(|value| (value - expected).abs() <= tolerance), "{value} is not {expected}");
}

#[test]
fn level_dc_and_clipping_are_measured() {
    let noise = Mixer::LAB.noise(&mut seeded(1), 20 * SLOT);
    let heard: Vec<_> = noise.iter().map(|x| x * 1.6 + Complex32::new(0.06, -0.08)).collect();
    let stored = Format::Cs8.decode(&Format::Cs8.encode(&heard));
    let at_the_ends = stored.iter().flat_map(|x| [x.re, x.im]).filter(|x| x.abs() > 0.99).count();
    let summary = inspect(Format::Cs8, &heard, "--sample-rate 2e6");
    assert_near(&summary["rms_db"], 10.0 * power(&stored).log10(), 0.1);
    assert_near(&summary["dc_db"], -20.4, 0.5);
    assert_near(&summary["clipped"], at_the_ends as f64 / (40 * SLOT) as f64, 0.003);
    assert_near(&summary["seconds"], 0.1, 1e-9);
    assert!(summary["problems"][0].as_str().unwrap().contains("clipped"), "{summary}");
    assert!(summary["slots_present"] == false && summary["occupied_hz"].is_null(), "{summary}");
}

#[test]
fn one_slot_is_found_anywhere_in_a_wide_band_beside_a_stronger_tone() {
    let rng = &mut seeded(2);
    for (rate, offset_hz, lead) in [(2_400_000, -481e3, 60), (8_000_000, 3.2e6, 30), (20_000_000, -7_654_321.0, 18)] {
        let (packets, mut heard) = epoch_at(rng, rate, offset_hz, 1, lead);
        let tone = shift(&vec![Complex32::ONE; heard.len()], -0.8 * offset_hz, rate);
        add(&mut heard, &tone);
        let summary = inspect(Format::Cs16, &full_scale(&heard), &format!("--sample-rate {rate}"));
        assert_near(&summary["offset_hz"], offset_hz, 400.0);
        assert!(summary["decoded_devices"][0] == packets[0].device && summary["field"] == "complex", "{summary}");
    }
}

#[test]
fn the_band_senders_lanes_and_field_are_named() {
    let rng = &mut seeded(3);
    let summary = inspect(Format::Cf32, &shift(&three_lanes(rng), 200e3, RATE), "--sample-rate 2e6");
    assert!(summary["most_senders"] == 4 && summary["likely_lanes"] == 3, "{summary}");
    assert_near(&summary["occupied_hz"][0], 200e3 - 585e3, 40e3);
    assert_near(&summary["occupied_hz"][1], 200e3 + 585e3, 40e3);
    assert_near(&summary["clock_ppm"], 0.0, 2.0);
    assert_eq!(summary["problems"], Value::Array(Vec::new()));

    let sent = Peer { field: Field::Gf256, ..Peer::DEFAULT }.transmit_all(&Packet::from_distinct_devices(rng, 2), 3);
    assert_eq!(inspect(Format::Cf32, &Mixer::LOCKED.capture(rng, &sent), "--sample-rate 2e6")["field"], "gf256");
}

#[test]
fn a_wrong_or_missing_rate_is_corrected() {
    let rng = &mut seeded(4);
    for (rate, told) in [(2_400_000, ""), (2_048_000, "2M"), (2_000_000, "8M"), (10_000_000, "2M"), (2_000_000, "250k")]
    {
        let (_, heard) = epoch_at(rng, rate, 0.1 * rate as f64, 4, 1);
        let summary = inspect(
            Format::Cs16,
            &heard,
            &if told.is_empty() { String::new() } else { format!("--sample-rate {told}") },
        );
        assert!(summary["likely_sample_rate"] == rate as f64 && summary["slots_present"] == false, "{summary}");
        assert_eq!(summary["sample_rate"].is_null(), told.is_empty());
    }
}

#[test]
fn a_stray_signature_is_not_presence() {
    // One sender's slot, with too much of it lost to decode: the signature is read, and nothing bears it out.
    let rng = &mut seeded(6);
    let (_, mut heard) = epoch_at(rng, RATE, 0.0, 1, 2);
    let body = 2 * SLOT + 1234 + SLOT / 2;
    heard.copy_within(..4000, body);
    assert_eq!(Scratch::new().decode(&heard, "").epochs.iter().map(|epoch| epoch.size).max(), Some(1));
    assert_eq!(inspect(Format::Cf32, &heard, "--sample-rate 2e6")["slots_present"], false);
}

#[test]
fn slots_at_another_rate_are_not_called_absent() {
    let scratch = Scratch::new();
    scratch.write("fast.cs8", Format::Cs8.encode(&epoch_at(&mut seeded(7), 8_000_000, 2e6, 4, 1).1));
    let text = String::from_utf8(scratch.crn("inspect fast.cs8").exits(0).stdout).unwrap();
    assert!(text.contains("--sample-rate 8000000") && !text.contains("none found"), "{text}");
}

#[test]
fn captures_that_cannot_hold_our_signal_are_still_described() {
    let scratch = Scratch::new();
    scratch.write("slow.cu8", Format::Cu8.encode(&Mixer::LAB.noise(&mut seeded(5), SLOT)));
    scratch.write("empty.cf32", []);
    for (flags, words) in
        [("slow.cu8 --sample-rate 250k", "cannot hold"), ("slow.cu8", "--sample-rate"), ("empty.cf32", "no samples")]
    {
        let text = String::from_utf8(scratch.crn(&format!("inspect {flags}")).exits(0).stdout).unwrap();
        assert!(text.contains(words) && text.contains("none found"), "{text}");
    }
    scratch.crn("inspect absent.cf32").exits(2).mentions(&["absent.cf32"]);
}
