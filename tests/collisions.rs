//! Files from `crn transmit`, mixed outside the product, come apart again in `crn decode`.

use std::sync::LazyLock;

use num_complex::Complex32;
use rand::RngExt;
use rand::seq::index;

use crate::support::cli::Scratch;
use crate::support::mixer::{self, Mixer, Profile};
use crate::support::packet::Packet;
use crate::support::{Rng, SLOT, seeded};

const TRIALS: usize = 100;
const GROUP: usize = 24;

/// Packets from different devices, with their files for the same eight slots.
type Group = Vec<(Packet, Vec<Complex32>)>;

/// Made once, since a `crn transmit` for each sender of each trial would outlast the decoding.
static POOL: LazyLock<[Group; 4]> = LazyLock::new(|| {
    let (scratch, rng) = (Scratch::new(), &mut seeded(0));
    [0, 40, 1021, 987_654].map(|first| {
        let with_file = |packet| {
            let file = scratch.transmit(&packet, &format!("--first-slot {first} --slots 8"));
            (packet, file)
        };
        Packet::from_distinct_devices(rng, GROUP).into_iter().map(with_file).collect()
    })
});

fn draw(rng: &mut Rng, senders: usize, slots: usize) -> (Vec<Packet>, Vec<&'static [Complex32]>) {
    let group = &POOL[rng.random_range(0..POOL.len())];
    let mut chosen = index::sample(rng, GROUP, senders).into_vec();
    chosen.sort_unstable();
    chosen.into_iter().map(|i| (group[i].0.clone(), &group[i].1[..slots * SLOT])).unzip()
}

fn assert_97_percent_decode(senders: usize) {
    let (scratch, slots) = (Scratch::new(), (senders + 1).min(8));
    let mut failed = Vec::new();
    for trial in 0..TRIALS {
        let rng = &mut seeded((1000 * senders + trial) as u64);
        let (sent, files) = draw(rng, senders, slots);
        let decoded = scratch.decode(&Mixer::LAB.capture(rng, &files), "").sorted_packets();
        // A loss is allowed now and then; a false or repeated packet never is.
        let honest = decoded.iter().all(|packet| sent.contains(packet)) && decoded.is_sorted_by(|a, b| a < b);
        assert!(honest, "trial {trial} sent {sent:#?} and decoded {decoded:#?}");
        if decoded != sent {
            failed.push(trial);
        }
    }
    let passed = TRIALS - failed.len();
    println!("{senders} senders in {slots} slots, lab, 10 dB: {passed} of {TRIALS} trials decode in full");
    assert!(100 * passed >= 97 * TRIALS, "trials {failed:?} lost packets");
}

macro_rules! trials {
    ($($name:ident: $senders:literal,)*) => {$(
        #[test]
        fn $name() {
            assert_97_percent_decode($senders);
        }
    )*};
}

trials! {
    one_sender_decodes_from_two_slots: 1,
    two_senders_decode_from_three_slots: 2,
    three_senders_decode_from_four_slots: 3,
    four_senders_decode_from_five_slots: 4,
    five_senders_decode_from_six_slots: 5,
    six_senders_decode_from_seven_slots: 6,
    seven_senders_decode_from_eight_slots: 7,
    eight_senders_decode_from_eight_slots: 8,
}

#[test]
fn the_plain_sum_of_files_decodes() {
    // No noise at all is the first thing a user tries, and a trap for thresholds set by the noise.
    for senders in [1, 8] {
        let (sent, files) = draw(&mut seeded(1), senders, senders);
        let mut sum = vec![Complex32::ZERO; senders * SLOT];
        files.iter().for_each(|file| mixer::add(&mut sum, file));
        assert_eq!(Scratch::new().decode(&sum, "").sorted_packets(), sent);
    }
}

#[test]
fn eight_senders_on_a_shared_clock_decode() {
    let rng = &mut seeded(2);
    let (sent, files) = draw(rng, 8, 8);
    let heard = Mixer { profile: Profile::LOCKED, ..Mixer::LAB }.capture(rng, &files);
    assert_eq!(Scratch::new().decode(&heard, "").sorted_packets(), sent);
}

#[test]
fn eight_senders_of_the_same_empty_payload_decode() {
    let scratch = Scratch::new();
    let sent: Vec<_> = (0..8).map(|device| Packet { device, seq: 0, payload: Vec::new() }).collect();
    let files: Vec<_> = sent.iter().map(|packet| scratch.transmit(packet, "--first-slot 0 --slots 8")).collect();
    assert_eq!(scratch.decode(&Mixer::LAB.capture(&mut seeded(3), &files), "").sorted_packets(), sent);
}

#[test]
fn the_scale_of_a_capture_does_not_matter() {
    let rng = &mut seeded(4);
    let (sent, files) = draw(rng, 8, 8);
    let heard = Mixer::LAB.capture(rng, &files);
    for scale in [1e-5, 3e4] {
        let scaled: Vec<_> = heard.iter().map(|z| z * scale).collect();
        assert_eq!(Scratch::new().decode(&scaled, "").sorted_packets(), sent, "scaled by {scale}");
    }
}
