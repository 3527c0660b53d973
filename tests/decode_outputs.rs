//! What `crn decode` finds out by itself, what it says when it fails, and what it writes.

use std::fs;

use num_complex::Complex32;
use serde_json::{Value, json};

use crate::inspect::{assert_near, epoch_at, three_lanes};
use crate::support::cli::{Outcome, Scratch};
use crate::support::iq::{Format, full_scale};
use crate::support::mixer::shift;
use crate::support::packet::Packet;
use crate::support::{RATE, SLOT, seeded};

const WIDE: usize = 8_000_000;

fn lines(outcome: &Outcome) -> Vec<Value> {
    str::from_utf8(&outcome.stdout).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn summary(outcome: &Outcome) -> Value {
    lines(outcome).pop().unwrap()
}

fn through_a_pipe(samples: &[Complex32], flags: &str) -> Outcome {
    let bytes = Format::Cs16.encode(samples);
    Scratch::new().crn_with_input(&format!("decode - --format cs16 --json {flags}"), &bytes).exits(0)
}

fn write_sigmf(scratch: &Scratch, samples: &[Complex32], rate: usize, captures: Value) {
    let global = json!({"core:datatype": "cf32_le", "core:sample_rate": rate, "core:version": "1.2.0"});
    scratch.write("heard.sigmf-meta", json!({"global": global, "captures": captures, "annotations": []}).to_string());
    scratch.write("heard.sigmf-data", Format::Cf32.encode(samples));
}

/// Writes an epoch of two senders.
fn write_capture(scratch: &Scratch, name: &str, seed: u64) -> Vec<Packet> {
    let (packets, heard) = epoch_at(&mut seeded(seed), RATE, 0.0, 2, 1);
    scratch.write(name, Format::Cf32.encode(&heard));
    packets
}

fn payload_name(packet: &Packet) -> String {
    format!("device-{}-seq-{}-slot-2.bin", packet.device, packet.seq)
}

#[test]
fn an_offset_that_nobody_gave_is_found_and_every_slot_is_counted_once() {
    for (lead, offset_hz) in [(0, 2.5e6), (25, -1_234_567.0), (3, 70e3)] {
        let (packets, heard) = epoch_at(&mut seeded(1), WIDE, offset_hz, 4, lead);
        let outcome = through_a_pipe(&heard, "--sample-rate 8M").mentions(&["tuning there"]);
        let (report, summary) = (outcome.report(), summary(&outcome));
        assert_eq!((report.sorted_packets(), report.count("slots")), (packets, lead + 4));
        assert!(report.epochs.iter().map(|epoch| epoch.start).eq(0..=lead));
        assert_near(&summary["offset_hz"], offset_hz, 1500.0);
        assert_eq!(summary["offset_origin"], "search");
    }
}

#[test]
fn swapped_i_and_q_are_followed_and_another_offset_is_only_named() {
    let (packets, heard) = epoch_at(&mut seeded(2), WIDE, 2e6, 3, 2);
    let swapped: Vec<_> = heard.iter().map(|x| Complex32::new(x.im, x.re)).collect();
    for (samples, is_swapped) in [(&heard, false), (&swapped, true)] {
        let outcome = through_a_pipe(samples, "--sample-rate 8M --offset-hz 2M");
        assert_eq!(outcome.report().sorted_packets(), packets);
        assert!(summary(&outcome)["swapped_iq"] == is_swapped && outcome.stderr.contains("swapped") == is_swapped);
    }
    let outcome = through_a_pipe(&heard, "--sample-rate 8M --offset-hz 500k").mentions(&["--offset-hz 2000000"]);
    assert_eq!(outcome.report().sorted_packets(), []);
}

#[test]
fn the_offset_follows_from_the_carrier_and_each_value_has_its_origin() {
    let (scratch, (packets, heard)) = (Scratch::new(), epoch_at(&mut seeded(3), RATE, 212e3, 2, 1));
    write_sigmf(&scratch, &heard, RATE, json!([{"core:sample_start": 0, "core:frequency": 915e6}]));
    for (flags, origin) in [("--uplink-hz 915.2M", "metadata"), ("--uplink-hz 433.2M --frequency-hz 433M", "flag")] {
        let outcome = scratch.crn(&format!("decode heard.sigmf-meta {flags} --json")).exits(0);
        let outcome =
            outcome.mentions(&["2 MS/s (metadata)"]).mentions(&["200 kHz (flag)"]).mentions(&["carrier error"]);
        let summary = summary(&outcome);
        assert_eq!(outcome.report().sorted_packets(), packets);
        assert!(summary["frequency_origin"] == origin && summary["offset_hz"] == 200e3, "{summary}");
        assert_near(&summary["cfo_hz"], 12e3, 200.0);
    }
    scratch.crn("decode heard.sigmf-meta --uplink-hz 920M").exits(2).mentions(&["outside"]);
    through_a_pipe(&heard, "--uplink-hz 915M").mentions(&["--frequency-hz"]);
}

#[test]
fn a_known_gap_is_filled_so_that_lanes_survive_and_annotations_skip_it() {
    let (scratch, heard) = (Scratch::new(), three_lanes(&mut seeded(4)));
    let (cut, lost) = (12 * SLOT, 7 * SLOT + 4321);
    let kept = [&heard[..cut], &heard[cut + lost..]].concat();
    let gap =
        |lost: usize| json!([{"core:sample_start": 0}, {"core:sample_start": cut, "core:global_index": cut + lost}]);
    write_sigmf(&scratch, &kept, RATE, gap(lost));
    let outcome = scratch.crn("decode heard.sigmf-meta --lanes 3 --annotate marks.sigmf-meta --json").exits(0);
    let report = outcome.mentions(&["filled"]).report();
    assert_eq!(["delivered", "slots", "filled_samples"].map(|key| report.count(key)), [24, 36, lost]);
    assert_eq!(report.deliveries.last().unwrap().slot, 35);
    let marks: Value = serde_json::from_slice(&scratch.read("marks.sigmf-meta")).unwrap();
    assert_near(
        &marks["annotations"].as_array().unwrap().last().unwrap()["core:sample_start"],
        (35 * SLOT - lost) as f64,
        3.0,
    );

    write_sigmf(&scratch, &kept, RATE, gap(1 << 50));
    scratch.crn("decode heard.sigmf-meta --lanes 3").exits(0).mentions(&["too many to fill"]);
}

#[test]
fn retunes_are_followed_within_the_band_and_explained_outside_it() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(5));
    let parts = [1e6, -2e6, 0.0].map(|offset_hz| epoch_at(rng, WIDE, offset_hz, 2, 2).1);
    let starts = [0, parts[0].len(), 2 * parts[0].len()];
    let segment = |(start, hz): (usize, f64)| json!({"core:sample_start": start, "core:frequency": hz});
    write_sigmf(&scratch, &parts.concat(), WIDE, starts.into_iter().zip([914e6, 917e6, 433e6]).map(segment).collect());
    for (flags, words, delivered) in [("--uplink-hz 915M", "outside the band", 4), ("", "looking for a signal", 6)] {
        let outcome = scratch.crn(&format!("decode heard.sigmf-meta {flags} --json")).exits(0);
        assert_eq!(outcome.mentions(&["following"]).mentions(&[words]).report().count("delivered"), delivered);
    }
}

#[test]
fn a_failure_names_its_cause_and_the_cure_works() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(6));
    scratch.write("lanes.cf32", Format::Cf32.encode(&three_lanes(rng)));
    scratch.write("twelve.cf32", Format::Cf32.encode(&epoch_at(rng, RATE, 0.0, 12, 1).1));
    scratch.write("fast.cf32", Format::Cf32.encode(&epoch_at(rng, 2_400_000, 0.0, 4, 1).1));
    let cures = [("lanes", "--lanes 3", 36), ("twelve", "--kappa 12", 12), ("fast", "--sample-rate 2400000", 4)];
    for (name, cure, packets) in cures {
        scratch.crn(&format!("decode {name}.cf32")).exits(0).mentions(&[cure]);
        let outcome = scratch.crn(&format!("decode {name}.cf32 {cure} --json")).exits(0);
        assert!(outcome.report().count("delivered") == packets && summary(&outcome)["advice"].is_null());
    }

    let heard = epoch_at(rng, RATE, 0.0, 8, 0).1;
    scratch.write("unsigned.cs8", Format::Cu8.encode(&heard));
    scratch.crn("decode unsigned.cs8").exits(0).mentions(&["--format cu8"]);
    scratch.write("wider.cs8", Format::Cs16.encode(&heard));
    scratch.crn("decode wider.cs8").exits(0).mentions(&["another sample type"]);
    // Clipping alone is survived. Here a carrier drives the recorder to its limits, and the senders are lost there.
    let carrier = shift(&vec![Complex32::from(1000.0); heard.len()], 876_543.0, RATE);
    let loud: Vec<_> = heard.iter().zip(carrier).map(|(x, carrier)| x + carrier).collect();
    scratch.write("loud.cs16", Format::Cs16.encode(&loud));
    scratch.crn("decode loud.cs16").exits(0).mentions(&["clipped"]);
}

#[test]
fn payloads_go_to_files_that_replace_nothing_unasked_and_never_an_input() {
    let scratch = Scratch::new();
    let packets = write_capture(&scratch, "heard.cf32", 7);
    let names: Vec<_> = packets.iter().map(|packet| format!("got/{}", payload_name(packet))).collect();
    let are_written = || packets.iter().zip(&names).all(|(packet, name)| scratch.read(name) == packet.payload);
    scratch.crn("decode heard.cf32 --out got").exits(0);
    assert!(are_written());
    scratch.write(&names[0], "mine");
    scratch.crn("decode heard.cf32 --out got").exits(2).mentions(&["--force"]);
    assert_eq!(scratch.read(&names[0]), b"mine");
    scratch.crn("decode heard.cf32 --out got --force").exits(0);
    assert!(are_written());

    fs::rename(scratch.path("heard.cf32"), scratch.path(&names[1])).unwrap();
    scratch.crn(&format!("decode {} --format cf32 --out got --force", names[1])).exits(2).mentions(&["is an input"]);
    assert!(scratch.read(&names[1]).len() > SLOT);
}

#[test]
fn annotations_mark_the_samples_and_the_band_in_a_new_file() {
    let (scratch, (packets, heard)) = (Scratch::new(), epoch_at(&mut seeded(8), WIDE, 2e6, 2, 20));
    write_sigmf(&scratch, &heard, WIDE, json!([{"core:sample_start": 0, "core:frequency": 915e6}]));
    let original = scratch.read("heard.sigmf-meta");
    scratch.crn("decode heard.sigmf-meta --annotate marks.sigmf-meta").exits(0);
    let marks: Value = serde_json::from_slice(&scratch.read("marks.sigmf-meta")).unwrap();
    let marks = marks["annotations"].as_array().unwrap();
    assert_eq!(marks.len(), 3);
    for (mark, (slot, slots)) in marks.iter().zip([(20, 2), (21, 1), (21, 1)]) {
        assert_near(&mark["core:sample_start"], f64::from(40_000 * slot + 1234), 8.0);
        assert_near(&mark["core:sample_count"], f64::from(40_000 * slots), 8.0);
        assert_near(&mark["core:freq_lower_edge"], 917e6 - 675e3, 1500.0);
    }
    assert!(
        marks.iter().any(|mark| mark["core:label"] == format!("device {} seq {}", packets[0].device, packets[0].seq))
    );
    scratch.crn("decode heard.sigmf-meta --annotate marks.sigmf-meta").exits(2).mentions(&["--force"]);
    scratch.crn("decode heard.sigmf-data --annotate heard.sigmf-meta --force").exits(2);
    assert_eq!(scratch.read("heard.sigmf-meta"), original);
}

#[test]
fn many_captures_give_the_lines_of_each_alone_and_one_failure_stops_no_other() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("more")).unwrap();
    let names = ["a.cf32", "b.cf32", "more/a.cf32"];
    let sent: Vec<_> = names.iter().zip(10..).map(|(name, seed)| write_capture(&scratch, name, seed)).collect();
    let outcome = scratch.crn("decode a.cf32 absent.cf32 b.cf32 more/a.cf32 --jobs 3 --out got --json").exits(2);
    let mut all = lines(&outcome.mentions(&["absent.cf32"]));
    let last = all.pop().unwrap();
    assert!(last["type"] == "summary" && last["failed"] == 1 && last["delivered"] == 6, "{last}");
    assert!(all.iter().any(|line| line["type"] == "error" && line["capture"] == "absent.cf32"));
    assert!(all.iter().all(|line| line["capture"].is_string()));
    for ((name, packets), folder) in names.iter().zip(&sent).zip(["a.cf32", "b.cf32", "a.cf32.4"]) {
        let mut alone = lines(&scratch.crn(&format!("decode {name} --json")));
        alone.last_mut().unwrap()["type"] = "capture".into();
        alone.iter_mut().for_each(|line| line["capture"] = (*name).into());
        assert!(all.iter().filter(|line| line["capture"] == *name).eq(&alone));
        assert_eq!(scratch.read(&format!("got/{folder}.payloads/{}", payload_name(&packets[0]))), packets[0].payload);
    }
    scratch.crn("decode a.cf32 b.cf32 --jobs 1").exits(0);
    scratch.crn("decode a.cf32 b.cf32 --annotate marks.sigmf-meta").exits(2).mentions(&["one capture"]);
}

#[test]
#[cfg(unix)]
fn names_and_payloads_cannot_drive_the_terminal() {
    let (scratch, name) = (Scratch::new(), "\u{1b}[2J\u{9b}\u{7}.cf32");
    let packet = Packet { device: 1, seq: 0, payload: "\u{1b}[31m\u{9b}\r".into() };
    scratch.write(name, Format::Cf32.encode(&full_scale(&shift(&scratch.transmit(&packet, "--slots 1"), 1e5, RATE))));
    for command in ["decode NAME", "inspect NAME", "decode NAME absent-NAME", "decode NAME absent-NAME --json"] {
        let outcome = scratch.crn(&command.replace("NAME", name));
        let said = String::from_utf8(outcome.stdout).unwrap() + &outcome.stderr;
        assert!(said.contains("[2J") && said.chars().all(|c| c == '\n' || !c.is_control()), "{said:?}");
    }
}

#[test]
fn force_leaves_only_this_captures_payloads_and_other_peoples_files() {
    let scratch = Scratch::new();
    let (old, new) = (write_capture(&scratch, "old.cf32", 20), write_capture(&scratch, "new.cf32", 21));
    scratch.crn("decode old.cf32 --out got").exits(0);
    scratch.write("got/device-1-slot-notes.bin", "mine");
    scratch.crn("decode new.cf32 --out got --force").exits(0).mentions(&["removed 2"]);
    let is_there = |packet: &Packet| scratch.path(&format!("got/{}", payload_name(packet))).exists();
    assert!(new.iter().all(is_there) && !old.iter().any(is_there));
    assert_eq!(scratch.read("got/device-1-slot-notes.bin"), b"mine");
}

#[test]
fn kappa_is_read_off_overfull_epochs_and_senders_that_tried_again_are_not_lost() {
    let scratch = Scratch::new();
    let run = scratch.crn("run --packets 60 --kappa 8 --seed 1 --record heard --json").exits(0);
    assert!(run.report().count("overfull_epochs") > 0);
    let decode = |flags: &str| {
        let bytes = scratch.read("heard/base.sigmf-data");
        summary(&scratch.crn_with_input(&format!("decode - --format cf32 --json {flags}"), &bytes).exits(0))
    };
    for flags in ["--kappa 8", "--kappa 12"] {
        let summary = decode(flags);
        assert!(summary["delivered"] == 60 && summary["advice"].is_null(), "{summary}");
    }
    let low = decode("--kappa 4");
    assert!(low["advice"].as_str().is_some_and(|advice| advice.ends_with("--kappa 8")), "{low}");

    let heard = full_scale(&Format::Cf32.decode(&scratch.read("heard/base.sigmf-data")));
    let clipped = summary(&through_a_pipe(&heard.iter().map(|x| x * 30.0).collect::<Vec<_>>(), ""));
    let advice = clipped["advice"].as_str().unwrap();
    assert!(advice.contains("clipped") && !advice.contains("--kappa"), "{advice}");
}

#[test]
fn an_empty_channel_names_the_flag_and_annotations_keep_the_settings() {
    let (scratch, heard) = (Scratch::new(), three_lanes(&mut seeded(22)));
    let both: Vec<_> = heard.iter().flat_map(|&x| [Complex32::ZERO, x]).collect();
    write_sigmf(&scratch, &both, RATE, json!([{"core:sample_start": 0}]));
    let mut meta: Value = serde_json::from_slice(&scratch.read("heard.sigmf-meta")).unwrap();
    meta["global"]["core:num_channels"] = 2.into();
    scratch.write("heard.sigmf-meta", meta.to_string());
    scratch.crn("decode heard.sigmf-meta").exits(0).mentions(&["--channel"]);
    assert!(summary(&scratch.crn("inspect heard.sigmf-meta --json"))["problems"].to_string().contains("--channel"));
    scratch.crn("decode heard.sigmf-meta --channel 1 --lanes 3 --annotate marks.sigmf-meta").exits(0);
    assert_eq!(scratch.crn("decode marks.sigmf-meta --json").exits(0).report().count("delivered"), 36);
    assert_eq!(scratch.crn("decode marks.sigmf-meta --channel 0 --json").exits(0).report().count("delivered"), 0);
}

#[test]
fn another_payload_under_a_used_name_is_reported_and_a_true_repeat_is_not() {
    let scratch = Scratch::new();
    let sent = |text: &str, slot: u64| {
        scratch.transmit(&Packet { device: 3, seq: 0, payload: text.into() }, &format!("--first-slot {slot} --slots 1"))
    };
    for (second, clashes) in [("one", 0), ("two", 1)] {
        let outcome = through_a_pipe(&full_scale(&[sent("one", 0), sent(second, 1)].concat()), "");
        assert!(summary(&outcome)["delivered"] == 1 && summary(&outcome)["name_clashes"] == clashes);
        assert_eq!(outcome.stderr.contains("--seq"), clashes > 0);
    }
}

#[test]
fn a_refused_rate_has_its_origin_and_a_useless_recording_flag_is_named() {
    let (scratch, name) = (Scratch::new(), "gqrx_20240102_030405_915000000_250000_fc.raw");
    write_capture(&scratch, name, 23);
    scratch.crn(&format!("decode {name}")).exits(2).mentions(&["file name"]).mentions(&["--sample-rate"]);
    scratch.crn(&format!("decode {name} --sample-rate 2M --recording a")).exits(0).mentions(&["--recording"]);
}

#[test]
fn threads_change_no_line() {
    let scratch = Scratch::new();
    scratch.write("lanes.cf32", Format::Cf32.encode(&shift(&three_lanes(&mut seeded(24)), 200e3, RATE)));
    let decode = |threads: u32| scratch.crn(&format!("decode lanes.cf32 --lanes 3 --json --threads {threads}"));
    let alone = decode(1).exits(0);
    assert_eq!(alone.report().count("delivered"), 36);
    assert_eq!(lines(&decode(256).exits(0)), lines(&alone));
    for threads in [0, 257] {
        decode(threads).exits(2).mentions(&["--threads"]);
    }
}
