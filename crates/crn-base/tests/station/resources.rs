//! What the receiver takes of the machine: threads, and the heap.

use crn_base::{BaseStation, Event, SlotGrid};
use crn_dsp::Mixer;
use crn_protocol::Lanes;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::scene::{Scene, config, hear};

#[test]
fn threads_change_nothing() {
    let (mut rng, mut scene) = (Xoshiro256PlusPlus::seed_from_u64(1), Scene::lab(1));
    // For each lane: its epoch's first device, its senders, its packets' number and its slots to go.
    let mut lanes = [(0, 0, 0, 0); 5];
    for slot in 0..403 {
        let (first, senders, seq, left) = &mut lanes[slot % 5];
        if *left == 0 {
            // Ten are too many, and some packets come again in another lane.
            (*first, *senders, *seq) = (rng.random_range(0..20), rng.random_range(0..=10), rng.random_range(0..30));
            *left = (*senders).clamp(1, 8);
        }
        (scene, *left) = (scene.send(*first..*first + *senders, *seq, 1), *left - 1);
    }
    let mut config = config(8, SlotGrid::Unknown);
    config.lanes = Lanes::new(5).unwrap();
    let alone = hear(&config, &scene.samples, 50_000);
    let acknowledged: usize = alone.feedback.iter().map(|feedback| feedback.acks.len()).sum();
    assert!(alone.delivered().len() > 150 && acknowledged > alone.packets.len() && alone.diagnosis.bad_slots > 0);
    for threads in [2, 3, 64] {
        config.threads = threads;
        assert!(hear(&config, &scene.samples, 7000) == alone, "{threads} threads");
    }
}

#[test]
fn a_step_of_the_carrier_costs_nothing_while_the_threads_are_behind() {
    for lanes in [1, 3] {
        let epoch = |scene: Scene, seq: u32| {
            (0..4 * lanes).fold(scene, |scene, slot| scene.send(0..4, lanes * seq + slot % lanes, 1))
        };
        let mut samples = (0..96 / lanes).fold(Scene::lab(3), epoch).samples;
        Mixer::new(9e3, 2e6).apply(&mut samples[240 * 10_000..]);
        let mut config = config(8, SlotGrid::Unknown);
        config.lanes = Lanes::new(lanes).unwrap();
        let alone = hear(&config, &samples, 50_000);
        assert_eq!(alone.delivered().len(), 4 * 96, "{lanes} lanes");
        config.threads = 2;
        assert!(hear(&config, &samples, 7000) == alone, "{lanes} lanes");
    }
}

#[test]
fn catching_up_gives_all_that_one_thread_has_given() {
    let samples = (0..30).fold(Scene::lab(4), |scene, seq| scene.send(0..4, seq, 4)).samples;
    let [alone, shared] = [1, 2].map(|threads| {
        let mut config = config(8, SlotGrid::Unknown);
        config.threads = threads;
        let mut base = BaseStation::new(&config).unwrap();
        base.handle_samples(&samples);
        base.catch_up();
        Vec::from_iter(std::iter::from_fn(|| base.poll_event()))
    });
    assert!(alone.iter().filter(|event| matches!(event, Event::Packet(_))).count() > 100 && alone == shared);
}

#[test]
fn in_the_steady_state_only_payloads_and_acknowledgements_are_allocated() {
    for grid in [SlotGrid::Given(0), SlotGrid::Unknown] {
        let scene = (0..10).fold(Scene::new(crn_channel::Profile::LAB, 3.0, 2), |scene, seq| scene.send(0..8, seq, 8));
        let (mut base, mut packets) = (BaseStation::new(&config(8, grid)).unwrap(), 0);
        let mut pass = || {
            packets = 0;
            for block in scene.samples.chunks(10_000) {
                base.handle_samples(block);
                let events = std::iter::from_fn(|| base.poll_event());
                packets += events.filter(|event| matches!(event, Event::Packet(_) | Event::Repeat(_))).count() as u64;
            }
        };
        (0..2).for_each(|_| pass());
        let allocations = allocation_counter::measure(pass).count_total;
        assert_eq!((packets, allocations), (80, 80 + 10), "{grid:?}");
    }
}
