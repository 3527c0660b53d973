//! A channel that owes nothing to the product's simulated air, so that the two cannot share a mistake.

use std::cell::RefCell;
use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use rand::RngExt;
use rand_distr::StandardNormal;
use rustfft::{Fft, FftDirection};

use super::{RATE, Rng, SYMBOL_RATE, slot_samples};

/// Spreads are the bounds of a uniform draw for each sender. Jitter and wander are rms, drawn for each slot.
#[derive(Clone, Copy)]
pub struct Profile {
    pub power_spread_db: f64,
    pub delay_spread_symbols: f64,
    pub jitter_symbols: f64,
    pub frequency_spread_hz: f64,
    pub wander_hz: f64,
    pub linewidth_hz: f64,
}

impl Profile {
    pub const LAB: Self = Self {
        power_spread_db: 3.0,
        delay_spread_symbols: 0.25,
        jitter_symbols: 0.02,
        frequency_spread_hz: 100.0,
        wander_hz: 5.0,
        linewidth_hz: 1.0,
    };

    pub const LOCKED: Self = Self {
        power_spread_db: 3.0,
        delay_spread_symbols: 0.05,
        jitter_symbols: 0.01,
        frequency_spread_hz: 2.0,
        wander_hz: 0.0,
        linewidth_hz: 0.1,
    };
}

/// A sender of nominal power has unit power during its bursts.
#[derive(Clone, Copy)]
pub struct Mixer {
    pub profile: Profile,
    /// Es/N0 of one sender of nominal power.
    pub snr_db: f64,
    pub rate: usize,
}

impl Mixer {
    pub const LAB: Self = Self { profile: Profile::LAB, snr_db: 10.0, rate: RATE };
    pub const LOCKED: Self = Self { profile: Profile::LOCKED, snr_db: 15.0, rate: RATE };

    /// Up to three slots of noise, then the collision. The capture stops dead at the end of the last slot.
    pub fn capture(&self, rng: &mut Rng, senders: &[impl AsRef<[Complex32]>]) -> Vec<Complex32> {
        let lead = rng.random_range(0..3 * slot_samples(self.rate));
        [self.noise(rng, lead), self.collide(rng, senders)].concat()
    }

    /// The senders' slots, impaired and added, in noise.
    pub fn collide(&self, rng: &mut Rng, senders: &[impl AsRef<[Complex32]>]) -> Vec<Complex32> {
        let mut heard = self.noise(rng, senders[0].as_ref().len());
        for sender in senders {
            add(&mut heard, &self.impair(rng, sender.as_ref()));
        }
        heard
    }

    pub fn noise(&self, rng: &mut Rng, samples: usize) -> Vec<Complex32> {
        // White noise fills the whole sampled band, which is wider than the symbol rate.
        let power = self.samples_per_symbol() / 10f64.powf(self.snr_db / 10.0);
        let deviation = (power / 2.0).sqrt() as f32;
        let sample = |_| Complex32::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) * deviation;
        (0..samples).map(sample).collect()
    }

    /// One sender's whole slots as they arrive, without noise.
    pub fn impair(&self, rng: &mut Rng, sent: &[Complex32]) -> Vec<Complex32> {
        let (profile, rate, slot) = (self.profile, self.rate as f64, slot_samples(self.rate));
        assert_eq!(sent.len() % slot, 0, "a sender must fill whole slots");
        let gain = 10f64.powf(uniform(rng, profile.power_spread_db) / 20.0) / burst_power(&sent[..slot]).sqrt();
        let delay_symbols = uniform(rng, profile.delay_spread_symbols);
        let frequency_hz = uniform(rng, profile.frequency_spread_hz);
        let phase_step = (TAU * profile.linewidth_hz / rate).sqrt();

        // The carrier runs on across slots, so nothing but the sender's own coefficients scrambles its phase.
        let mut phase = uniform(rng, TAU / 2.0);
        let mut arrived = sent.to_vec();
        for burst in arrived.chunks_mut(slot) {
            delay(burst, (delay_symbols + normal(rng, profile.jitter_symbols)) * self.samples_per_symbol());
            let advance = TAU * (frequency_hz + normal(rng, profile.wander_hz)) / rate;
            phase %= TAU;
            for z in burst {
                *z *= Complex32::from_polar(gain as f32, phase as f32);
                phase += advance + normal(rng, phase_step);
            }
        }
        arrived
    }

    fn samples_per_symbol(&self) -> f64 {
        self.rate as f64 / SYMBOL_RATE as f64
    }
}

/// Delays one slot by a fraction of a sample. The shift is circular, which the empty guards make harmless.
pub fn delay(slot: &mut [Complex32], samples: f64) {
    // A planner made here would be compiled with the tests, and run at a third of the speed.
    type Plans = [Arc<dyn Fft<f32>>; 2];
    thread_local!(static PLANS: RefCell<HashMap<usize, Plans>> = RefCell::default());
    let n = slot.len();
    let plan = || [FftDirection::Forward, FftDirection::Inverse].map(|direction| crn_dsp::plan_fft(n, direction));
    let [forward, inverse] = PLANS.with_borrow_mut(|plans| plans.entry(n).or_insert_with(plan).clone());
    forward.process(slot);
    let step = Complex64::cis(-TAU * samples / n as f64);
    let mut ramp = Complex64::from_polar(1.0 / n as f64, TAU * samples * (n / 2) as f64 / n as f64);
    let (positive, negative) = slot.split_at_mut(n.div_ceil(2));
    for bin in negative.iter_mut().chain(positive) {
        *bin *= narrow(ramp);
        ramp *= step;
    }
    inverse.process(slot);
}

/// Moves a signal up in frequency.
pub fn shift(samples: &[Complex32], hz: f64, rate: usize) -> Vec<Complex32> {
    samples.iter().enumerate().map(|(n, z)| z * narrow(Complex64::cis(TAU * hz * n as f64 / rate as f64))).collect()
}

pub fn add(sum: &mut [Complex32], term: &[Complex32]) {
    assert!(term.len() <= sum.len());
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term);
}

pub fn power(samples: &[Complex32]) -> f64 {
    samples.iter().map(|z| f64::from(z.norm_sqr())).sum::<f64>() / samples.len() as f64
}

/// The power of one slot, clear of its guards.
pub fn burst_power(slot: &[Complex32]) -> f64 {
    let margin = slot.len() / 100;
    power(&slot[margin..slot.len() - margin])
}

fn narrow(z: Complex64) -> Complex32 {
    Complex32::new(z.re as f32, z.im as f32)
}

fn uniform(rng: &mut Rng, bound: f64) -> f64 {
    bound * rng.random_range(-1.0..1.0)
}

fn normal(rng: &mut Rng, deviation: f64) -> f64 {
    deviation * rng.sample::<f64, _>(StandardNormal)
}
