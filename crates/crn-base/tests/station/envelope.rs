//! Short forms of the thresholds that `cargo bench --bench envelope` measures.

use crn_channel::Profile;

use crate::trial::{Tally, Trial};

fn run(trial: Trial, epochs: u64) -> Tally {
    let first_seed = 10_000 * trial.senders as u64;
    let tally = trial.run(first_seed..first_seed + epochs);
    assert_eq!(tally.wrong, 0, "{trial:?}");
    tally
}

#[track_caller]
fn assert_failures(tally: &Tally, slots: usize, at_most: usize) {
    let seeds = tally.failures(slots);
    assert!(seeds.len() <= at_most, "not decoded in {slots} slots: seeds {seeds:?}");
}

#[test]
fn up_to_16_senders_take_as_many_slots() {
    for senders in 1..=16 {
        let epochs = if senders <= 3 { 300 } else { 4 };
        let tally = run(Trial::new(Profile::LAB, 10.0, senders), epochs);
        assert_failures(&tally, senders, epochs as usize / 100);
        assert_failures(&tally, senders + 1, 0);
    }
}

#[test]
fn kappa_32_takes_32_senders() {
    assert_failures(&run(Trial { kappa: 32, max_slots: 32, ..Trial::new(Profile::LAB, 10.0, 32) }, 3), 32, 0);
}

#[test]
fn the_rough_channel_takes_at_most_one_slot_more() {
    for senders in 1..=8 {
        let epochs = if senders <= 3 { 100 } else { 10 };
        assert_failures(&run(Trial::new(Profile::ROUGH, 10.0, senders), epochs), senders + 1, epochs as usize / 100);
    }
}

#[test]
fn a_sender_20_db_up_drowns_nobody() {
    assert_failures(&run(Trial { loud_db: 20.0, ..Trial::new(Profile::LAB, 10.0, 8) }, 30), 8, 0);
}

/// With ideal synchronization the code loses 1% at about 0.9 dB, and most packets at -1 dB.
#[test]
fn a_lone_packet_is_within_1_db_of_ideal_synchronization() {
    let mut profile = Profile::LAB;
    profile.power_spread_db = 0.0;
    let lone = |snr_db| Trial { max_slots: 1, ..Trial::new(profile, snr_db, 1) };
    assert_failures(&run(lone(1.8), 500), 1, 5);
    assert!(run(lone(-1.0), 100).delivered < 50, "nothing beats the code: the air's SNR must be wrong");
}

#[test]
fn sixteen_senders_gather_enough_energy_at_minus_6_db() {
    assert_failures(&run(Trial::new(Profile::LAB, -6.0, 16), 5), 16, 0);
}

#[test]
fn early_decoding_passes_one_packet_a_slot() {
    let tally = run(Trial { early: true, ..Trial::new(Profile::LAB, 10.0, 8) }, 20);
    assert_failures(&tally, 8, 0);
    assert!(tally.delivered as f64 >= 1.3 * tally.slots as f64, "{} slots", tally.slots);
}
