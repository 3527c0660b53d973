//! What a separate recorder does to the samples: its own clock and carrier, a poor converter, and losses.

use std::f64::consts::{PI, TAU};

use crn_base::SlotGrid;
use crn_channel::Profile;
use crn_phy::Field;
use crn_protocol::Lanes;
use num_complex::Complex32;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::scene::{Scene, config, hear};

/// Samples again, on a clock that is `ppm` fast and with the carrier `hz` off, adds DC, and rounds to 8 bits.
fn record(samples: &[Complex32], ppm: f64, hz: f64) -> Vec<Complex32> {
    const PHASES: usize = 256;
    let tap = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) * (PI * x / 12.0).cos().powi(2) } as f32;
    let table: Vec<[f32; 12]> =
        (0..PHASES).map(|phase| std::array::from_fn(|k| tap(k as f64 - 5.0 - phase as f64 / PHASES as f64))).collect();
    let padded = [&[Complex32::ZERO; 5], samples, &[Complex32::ZERO; 7]].concat();
    let sample = |n: usize| {
        let time = n as f64 / (1.0 + ppm / 1e6);
        let taps = &table[(time.fract() * PHASES as f64) as usize];
        let x: Complex32 = padded[time as usize..].iter().zip(taps).map(|(x, tap)| x * tap).sum();
        let x = x * Complex32::cis((TAU * (hz * time / 2e6).fract()) as f32) + Complex32::new(0.04, -0.02);
        Complex32::new((x.re * 128.0).round().clamp(-128.0, 127.0), (x.im * 128.0).round().clamp(-128.0, 127.0))
    };
    (0..(samples.len() as f64 * (1.0 + ppm / 1e6)) as usize).map(sample).collect()
}

/// Either end of the range half the time, and else anywhere in it.
fn draw(rng: &mut Xoshiro256PlusPlus, limit: f64) -> f64 {
    rng.random_range(-2.0 * limit..2.0 * limit).clamp(-limit, limit)
}

fn senders(rng: &mut Xoshiro256PlusPlus, count: usize) -> Vec<u8> {
    rand::seq::index::sample(rng, 32, count).iter().map(|id| id as u8).collect()
}

/// `CRN_TRIALS` makes a test longer, for the figures in the manual.
fn trials(usual: u64) -> u64 {
    std::env::var("CRN_TRIALS").map_or(usual, |text| text.parse().unwrap())
}

fn whole(delivered: &[(u8, u32)], devices: &[u8], seq: u32) -> bool {
    devices.iter().all(|&device| delivered.contains(&(device, seq)))
}

#[test]
fn epochs_decode_from_the_first_on_wherever_the_recorders_error_lies() {
    let (mut rng, trials) = (Xoshiro256PlusPlus::seed_from_u64(1), trials(240));
    let mut decoded = [0; 4];
    for seed in 0..trials {
        let epochs = [1 + seed as usize % 8, 8, rng.random_range(1..=8), 2].map(|count| senders(&mut rng, count));
        let mut scene = Scene::lab(seed).silence(1);
        for (seq, devices) in (0..).zip(&epochs) {
            scene = scene.send(devices.clone(), seq, devices.len() as u32).silence(if seq == 1 { 30 } else { 0 });
        }
        let start = rng.random_range(0..=10_000);
        let samples = record(&scene.samples[start..], draw(&mut rng, 40.0), draw(&mut rng, 40e3));
        let delivered = hear(&config(8, SlotGrid::Unknown), &samples, 65_536).delivered();
        (0..4).for_each(|seq| decoded[seq] += u64::from(whole(&delivered, &epochs[seq], seq as u32)));
    }
    println!("Of {trials} captures, the first to the fourth epoch decoded in {decoded:?}");
    assert!(decoded.iter().all(|&count| 100 * count >= 99 * trials), "{decoded:?}");
}

#[test]
fn lost_samples_cost_only_the_epoch_that_they_hit_even_among_the_same_senders() {
    let (mut rng, trials, mut spared) = (Xoshiro256PlusPlus::seed_from_u64(2), trials(120), 0);
    for seed in 0..trials {
        let count = rng.random_range(2..=8);
        let (devices, epoch) = (senders(&mut rng, count), count * 10_000);
        let mut samples =
            (0..4).fold(Scene::lab(seed), |scene, seq| scene.send(devices.clone(), seq, count as u32)).samples;
        let lost = [rng.random_range(1..5), rng.random_range(5..10_000), 10_000, rng.random_range(10_000..epoch)]
            [seed as usize % 4];
        let from = epoch + rng.random_range(0..epoch - lost);
        samples.drain(from..from + lost);
        let samples = record(&samples, draw(&mut rng, 40.0), draw(&mut rng, 40e3));
        let delivered = hear(&config(8, SlotGrid::Unknown), &samples, 65_536).delivered();
        let others = [0, 2, 3].map(|seq| whole(&delivered, &devices, seq));
        spared += u64::from(others == [true; 3]);
        if others != [true; 3] {
            println!("seed {seed}: {count} senders, {lost} lost from {from}: {others:?}");
        }
    }
    println!("Of {trials} captures, {spared} lost no other epoch");
    assert!(100 * spared >= 98 * trials);
}

#[test]
fn a_capture_that_begins_in_mid_epoch_loses_only_that_one() {
    for (field, count, kappa) in [(Field::Complex, 8, 8), (Field::Complex, 3, 8), (Field::Gf256, 3, 3)] {
        let scene = Scene::new(Profile::LOCKED, 18.0, 3);
        let scene = if field == Field::Gf256 { scene.gf256(0) } else { scene };
        let scene = (0..4).fold(scene, |scene, seq| scene.send(0..count, seq, count.into()));
        let mut config = config(kappa, SlotGrid::Unknown);
        config.field = field;
        for cut in (6000..10_000 * usize::from(count)).step_by(7000) {
            let delivered = hear(&config, &record(&scene.samples[cut..], -40.0, 36e3), 65_536).delivered();
            assert!(
                (1..4).all(|seq| whole(&delivered, &Vec::from_iter(0..count), seq)),
                "{field:?}, {count}, cut at {cut}"
            );
        }
    }
}

#[test]
fn an_epoch_holds_together_across_40_idle_lanes_and_they_can_be_told() {
    let scene = (0..12).fold(Scene::lab(4), |scene, slot| scene.send(0..4, slot / 4, 1).silence(40));
    let (samples, mut config) = (record(&scene.samples, 40.0, -36e3), config(8, SlotGrid::Unknown));
    config.lanes = Lanes::new(41).unwrap();
    assert_eq!(hear(&config, &samples, 65_536).delivered().len(), 12);
    config.lanes = Lanes::ONE;
    let diagnosis = hear(&config, &samples, 65_536).diagnosis;
    assert_eq!((diagnosis.likely_lanes, diagnosis.most_senders, diagnosis.jumps), (Some(41), 4, 0));
    assert!((diagnosis.clock_ppm.unwrap() - 40.0).abs() < 0.2 && (diagnosis.cfo_hz.unwrap() + 36e3).abs() < 300.0);
}

#[test]
fn a_carrier_that_drifted_through_a_long_silence_is_found_again() {
    let scene = Scene::lab(5).send(0..4, 0, 4).silence(300).send(0..4, 1, 4);
    for hz in [900.0, -1800.0, 5000.0] {
        let (before, after) = scene.samples.split_at(1_000_000);
        let samples = [record(before, 0.0, 0.0), record(after, 0.0, hz)].concat();
        assert_eq!(hear(&config(8, SlotGrid::Unknown), &samples, 65_536).delivered().len(), 8, "{hz} Hz");
    }
}

#[test]
fn imbalance_swapped_parts_and_mild_clipping_are_borne() {
    // 1 dB and 5 degrees of imbalance; and clipping at 1.5 times the rms of I or Q, which hits an eighth of them.
    let flaws: [fn(Complex32, f32) -> Complex32; 3] = [
        |x, _| Complex32::new(x.re, 1.122 * (x.im * 0.996 + x.re * 0.087)),
        |x, _| Complex32::new(x.im, x.re),
        |x, rms| Complex32::new(x.re.clamp(-1.5 * rms, 1.5 * rms), x.im.clamp(-1.5 * rms, 1.5 * rms)),
    ];
    for (index, flaw) in flaws.into_iter().enumerate() {
        for seed in 0..10 {
            let samples = record(&Scene::lab(seed).send(0..8, 0, 8).samples, 20.0, 4e3 * seed as f64);
            let rms = (samples.iter().map(|x| x.norm_sqr()).sum::<f32>() / (2 * samples.len()) as f32).sqrt();
            let flawed: Vec<_> = samples.iter().map(|&x| flaw(x, rms)).collect();
            assert_eq!(
                hear(&config(8, SlotGrid::Unknown), &flawed, 65_536).delivered().len(),
                8,
                "flaw {index}, {seed}"
            );
        }
    }
}
