use crn_base::{BaseStation, Event, SlotGrid};
use crn_dsp::Mixer;
use crn_protocol::Slot;
use num_complex::Complex32;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::scene::{Scene, config, hear};

fn scene(seed: u64) -> Scene {
    Scene::lab(seed).silence(2).send(0..4, 0, 5).silence(2).send([7], 0, 1)
}

#[test]
fn block_size_changes_nothing() {
    let (samples, config) = (&scene(1).samples[3333..], config(8, SlotGrid::Unknown));
    let whole = hear(&config, samples, usize::MAX);
    assert_eq!(whole.delivered().len(), 5);
    for block in [1, 7, 1000, 9999, 10_001] {
        assert_eq!(hear(&config, samples, block), whole, "blocks of {block}");
    }
}

#[test]
fn on_a_given_grid_a_slots_last_sample_brings_its_feedback() {
    let mut base = BaseStation::new(&config(8, SlotGrid::Given(0))).unwrap();
    for (slot, samples) in scene(2).samples.chunks(10_000).enumerate() {
        base.handle_samples(samples);
        let last = std::iter::from_fn(|| base.poll_event()).last();
        assert!(matches!(last, Some(Event::Feedback(feedback)) if feedback.slot == Slot(slot as u64)));
    }
}

#[test]
fn the_grid_is_found_at_any_time_frequency_and_scale() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    for seed in 0..40 {
        let (cut, hz) = (rng.random_range(0..20_000), rng.random_range(-40e3..40e3));
        let scale = 10_f32.powi(rng.random_range(-20..20));
        let mut samples: Vec<_> = scene(seed).samples[cut..].iter().map(|x| x * scale).collect();
        Mixer::new(hz, 2e6).apply(&mut samples);
        let heard = hear(&config(8, SlotGrid::Unknown), &samples, 4096);
        assert_eq!(heard.delivered().len(), 5, "cut at {cut}, {hz} Hz off, scaled by {scale}");
        assert!(heard.packets.iter().all(|packet| (f64::from(packet.cfo_hz) - hz).abs() < 120.0));
    }
}

#[test]
fn a_first_slot_with_no_sync_word_is_recovered_by_looking_back() {
    let mut scene = Scene::lab(4).silence(1).send(0..8, 0, 8);
    scene.samples[10_000..][2 * 2308..2 * 2372].fill(Complex32::ZERO);
    assert_eq!(hear(&config(8, SlotGrid::Unknown), &scene.samples[4000..], 4096).delivered().len(), 8);
}

#[test]
fn the_grid_is_found_again_after_a_jump() {
    for lost in [5, 700, 4999, 5001, 9000] {
        let mut samples = Scene::lab(5).send(0..4, 0, 4).silence(1).send(0..4, 1, 4).samples;
        samples.drain(40_500..40_500 + lost);
        for grid in [SlotGrid::Unknown, SlotGrid::Expected(0), SlotGrid::Expected(1234)] {
            assert_eq!(hear(&config(8, grid), &samples, 4096).delivered().len(), 8, "{lost} lost, {grid:?}");
        }
    }
}

#[test]
fn hostile_samples_neither_panic_nor_deliver_anything_false() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(7);
    let mut delivered = 0;
    for trial in 0..60 {
        let mut samples = scene(trial).samples;
        let value = [f32::NAN, f32::INFINITY, f32::MAX, 1e29, 1e-40, 0.0][trial as usize % 6];
        let (from, len) = (rng.random_range(0..samples.len()), 10_usize.pow(rng.random_range(0..6)));
        samples.iter_mut().skip(from).take(len).for_each(|x| *x = Complex32::new(value, -value));
        let heard = hear(&config(8, SlotGrid::Unknown), &samples, 4096);
        assert!(heard.packets.iter().all(|packet| packet.snr_db.is_finite() && packet.cfo_hz.is_finite()));
        delivered += heard.delivered().len();
    }
    assert!(delivered > 150, "{delivered} of 300");
}
