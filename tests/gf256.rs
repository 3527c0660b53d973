//! `--field gf256`: equations from real superposed waveforms.

use rand::RngExt;
use rand::seq::index;

use crate::support::cli::Scratch;
use crate::support::mixer::Mixer;
use crate::support::packet::Packet;
use crate::support::peer::{self, Field, Peer};
use crate::support::{RATE, SLOT, seeded};

const PEER: Peer = Peer { field: Field::Gf256, ..Peer::DEFAULT };
const NETWORK: &str = "--field gf256 --kappa 4";

/// The mean over `seeds` of `run`, which must deliver everything, and of `sim`'s ideal model.
fn throughputs(channel: &str, seeds: usize) -> (f64, f64) {
    let (scratch, mut sums) = (Scratch::new(), (0.0, 0.0));
    for seed in 1..=seeds {
        let run = scratch.json(&format!("run {NETWORK} --channel {channel} --snr-db 15 --seed {seed}"));
        run.assert_batch_delivered(500, 32);
        let sim = scratch.json(&format!("sim --kappa 4 --devices 32 --packets 500 --seed {seed}"));
        sums = (sums.0 + run.figure("throughput") / seeds as f64, sums.1 + sim.figure("throughput") / seeds as f64);
    }
    println!("gf256 on {channel}, {seeds} seeds: {:.3}, and {:.3} in the ideal model", sums.0, sums.1);
    sums
}

#[test]
fn on_locked_the_throughput_is_within_5_percent_of_the_model() {
    let (run, sim) = throughputs("locked", 20);
    assert!((run / sim - 1.0).abs() <= 0.05);
}

#[test]
fn on_lab_everything_is_delivered() {
    assert!(throughputs("lab", 20).0 > 0.5);
}

#[test]
fn both_policies_work_with_lanes_and_replay_from_a_recording() {
    for policy in ["decodable", "informed"] {
        let scratch = Scratch::new();
        let run =
            scratch.json(&format!("run {NETWORK} --snr-db 15 --policy {policy} --lanes 3 --packets 96 --record heard"));
        run.assert_batch_delivered(96, 32);
        let decode = scratch.json("decode heard");
        assert_eq!((run.sorted_packets(), &run.epochs), (decode.sorted_packets(), &decode.epochs));
    }
}

#[test]
fn transmit_matches_the_peer() {
    let packet = Packet::random(&mut seeded(1), 77, 200);
    let ours = Scratch::new().transmit(&packet, "--field gf256 --network 9 --first-slot 246 --slots 4");
    peer::assert_same_waveform(&ours, &Peer { network: 9, ..PEER }.transmit(&packet, 246..250), RATE);
}

#[test]
fn one_to_four_files_decode_from_one_slot_more_wherever_the_capture_starts() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(2));
    let pool = [(0, 0), (254, 0), (1000, 31), (987_654_321, 255)].map(|(first, network)| {
        let flags = format!("--field gf256 --first-slot {first} --network {network} --slots 5");
        let with_file = |packet| (scratch.transmit(&packet, &flags), packet);
        Packet::from_distinct_devices(rng, 16).into_iter().map(with_file).collect::<Vec<_>>()
    });
    for senders in 1..=4 {
        let mut decodes = |_: &usize| {
            let group = &pool[rng.random_range(0..pool.len())];
            let mut chosen = index::sample(rng, group.len(), senders).into_vec();
            chosen.sort_unstable();
            let (files, sent): (Vec<_>, Vec<_>) =
                chosen.iter().map(|&n| (&group[n].0[..(senders + 1) * SLOT], group[n].1.clone())).unzip();
            let decoded = scratch.decode(&Mixer::LOCKED.capture(rng, &files), "--field gf256").sorted_packets();
            assert!(decoded.iter().all(|packet| sent.contains(packet)) && decoded.is_sorted_by(|a, b| a < b));
            decoded == sent
        };
        let passed = (0..100).filter(&mut decodes).count();
        println!("gf256, {senders} in {} slots, locked, 15 dB: {passed} of 100 trials decode in full", senders + 1);
        assert!(passed >= 97);
    }
}

#[test]
fn with_one_equation_withheld_no_packet_comes_out() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(3));
    for senders in 2..=4 {
        let packets = Packet::from_distinct_devices(rng, senders);
        let heard = Mixer { snr_db: 30.0, ..Mixer::LOCKED }.collide(rng, &PEER.transmit_all(&packets, senders as u64));
        // With --early nothing but the rank stands in the way.
        let decode = |slots: usize| scratch.decode(&heard[..slots * SLOT], "--field gf256 --early").sorted_packets();
        assert_eq!((decode(senders), decode(senders - 1)), (packets, vec![]));
        scratch.write("short.cf32", crate::support::iq::Format::Cf32.encode(&heard[..(senders - 1) * SLOT]));
        scratch.crn("decode short.cf32 --field gf256").exits(0).mentions(&["rank"]);
    }
}

#[test]
fn no_wrong_payload_is_delivered_at_a_low_snr() {
    for snr_db in [0, 2, 4, 6] {
        let run =
            Scratch::new().json(&format!("run {NETWORK} --channel locked --snr-db {snr_db} --packets 300 --slots 600"));
        assert!(run.count("delivered") > 10 && run.count("corrupt") + run.count("duplicates") == 0);
    }
}

#[test]
fn the_wrong_field_is_named() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(4));
    for (sent, told, cure) in [(PEER, "complex", "--field gf256"), (Peer::DEFAULT, "gf256", "--field complex")] {
        for (senders, snr_db) in [(1, 30.0), (4, 15.0), (3, 0.0)] {
            let files = sent.transmit_all(&Packet::from_distinct_devices(rng, senders), 5);
            let heard = Mixer { snr_db, ..Mixer::LOCKED }.capture(rng, &files);
            scratch.write("heard.cf32", crate::support::iq::Format::Cf32.encode(&heard));
            let outcome = scratch.crn(&format!("decode heard.cf32 --field {told} --json")).exits(0).mentions(&[cure]);
            assert_eq!(outcome.report().count("delivered"), 0);
        }
    }
}

#[test]
fn settings_outside_the_envelope_get_a_warning_that_says_what_to_change() {
    let run = |flags: &str| Scratch::new().crn(&format!("run --packets 0 {flags}")).exits(0);
    run("--field gf256 --channel locked --snr-db 15").mentions(&["--kappa 4"]);
    run("--field gf256 --channel locked --snr-db 6 --kappa 4").mentions(&["--kappa 3"]);
    run("--field gf256 --channel rough --snr-db 15 --kappa 4").mentions(&["--channel locked"]);
    run("--snr-db -8").mentions(&["--snr-db"]);
    assert_eq!(run("--field gf256 --channel locked --snr-db 15 --kappa 4").stderr + &run("").stderr, "");
}
