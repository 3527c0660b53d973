//! A transmitter's carrier: a steady offset, a random walk of phase or a measured one, and fast jitter.
//!
//! Over `t` seconds the walk has a variance of `2π Δν t` rad², which gives a Lorentzian line of full width `Δν`.
//! Source: M. Malinowski, *Making Sense of Noise*, chapter 6.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use crate::PhaseTrace;
use crate::random::Stream;
use crn_dsp::{Isa, Planar, kernels};

/// Samples between steps of the walk. At a linewidth of 3 Hz a step is 0.012 rad rms, so the stairs lie below -40 dB.
const STEP_SAMPLES: usize = 16;
const RUN_STEPS: usize = 64;
const RUN_SAMPLES: usize = RUN_STEPS * STEP_SAMPLES;

/// The phase walk at both ends of the last slot that a transmitter sent in.
#[derive(Clone, Copy, Default)]
pub(crate) struct Walk {
    slot: Option<u64>,
    start_rad: f64,
    end_rad: f64,
}

/// The carrier during one slot.
pub(crate) struct Carrier<'a> {
    /// At the slot's first sample, leaving out the walk.
    pub(crate) gain: Complex64,
    pub(crate) frequency_hz: f64,
    pub(crate) linewidth_hz: f64,
    pub(crate) jitter_rad: f64,
    /// In place of the walk, with the time in it of the first sample.
    pub(crate) trace: Option<(&'a PhaseTrace, f64)>,
    pub(crate) sample_rate_hz: f64,
}

impl Carrier<'_> {
    /// Adds `signal` times the carrier to `sum`, and takes `walk` to the end of `slot`.
    pub(crate) fn mix_slot(&self, signal: &Planar, sum: &mut Planar, slot: u64, walk: &mut Walk, random: &mut Stream) {
        // One draw spans all the silent slots. It is made even if unused, so a second burst in a slot meets the same
        // walk.
        let silent_slots = walk.slot.map_or(slot, |last| last.abs_diff(slot).saturating_sub(1));
        let drift_rad = random.normal(self.walk_rms_rad(silent_slots as f64 * sum.re.len() as f64));
        if walk.slot != Some(slot) {
            (walk.slot, walk.start_rad) = (Some(slot), walk.end_rad + drift_rad);
        }
        walk.end_rad = self.mix(signal, sum, walk.start_rad, random);
    }

    /// The same from a walk that stands at `walk_rad`. Gives where it ends.
    pub(crate) fn mix(&self, signal: &Planar, sum: &mut Planar, mut walk_rad: f64, random: &mut Stream) -> f64 {
        let turn = Complex64::cis(TAU * self.frequency_hz / self.sample_rate_hz);
        let ramp: [_; STEP_SAMPLES] = std::array::from_fn(|n| narrow(turn.powu(n as u32)));
        let ramp = Planar { re: ramp.map(|z| z.re), im: ramp.map(|z| z.im) };
        let step_turn = turn.powu(STEP_SAMPLES as u32);
        let step_rms_rad = self.walk_rms_rad(STEP_SAMPLES as f64);
        let mut gain = self.gain * Complex64::cis(walk_rad);

        // The recursion runs in `f64`, so that rounding does not build up over a slot.
        let step_s = STEP_SAMPLES as f64 / self.sample_rate_hz;
        let mut middle_s = -step_s / 2.0;
        let is_plain = self.trace.is_none() && self.jitter_rad == 0.0;
        let parts = signal.re.chunks(RUN_SAMPLES).zip(signal.im.chunks(RUN_SAMPLES));
        for ((re, im), sum) in parts.zip(sum.re.chunks_mut(RUN_SAMPLES).zip(sum.im.chunks_mut(RUN_SAMPLES))) {
            let (mut gains, len) = ([Complex32::ONE; RUN_STEPS], re.len().min(sum.0.len()));
            // The draws go first, so that nothing breaks the loops after them.
            let (mut steps_rad, steps) = ([0.0; RUN_STEPS], len.div_ceil(STEP_SAMPLES));
            for (extra, step_rad) in gains.iter_mut().zip(&mut steps_rad).take(steps) {
                if !is_plain {
                    middle_s += step_s;
                    let traced_rad = self.trace.map_or(0.0, |(trace, start_s)| trace.at(start_s + middle_s));
                    *extra = narrow(Complex64::cis(traced_rad + random.normal(self.jitter_rad)));
                }
                *step_rad = random.normal(step_rms_rad);
            }
            walk_rad = steps_rad[..steps].iter().fold(walk_rad, |sum, step| sum + step);
            let mut walked = [Complex64::ZERO; RUN_STEPS];
            walked.iter_mut().zip(&steps_rad).for_each(|(turn, &step_rad)| *turn = step_turn * small_turn(step_rad));
            gain = accumulate(gain, &mut walked[..steps]);
            for (now, &walked) in gains.iter_mut().zip(&walked) {
                *now = if is_plain { narrow(walked) } else { narrow(walked) * *now };
            }
            let (out, x) = ([&mut sum.0[..len], &mut sum.1[..len]], [&re[..len], &im[..len]]);
            kernels::mix(Isa::current(), out, x, &gains, [&ramp.re, &ramp.im]);
        }
        walk_rad
    }

    fn walk_rms_rad(&self, samples: f64) -> f64 {
        let linewidth_hz = if self.trace.is_some() { 0.0 } else { self.linewidth_hz };
        (TAU * linewidth_hz.abs() * samples / self.sample_rate_hz).sqrt()
    }
}

/// Replaces each turn with the product of `gain` and the turns before it, and gives the product of all.
#[inline(never)]
fn accumulate(gain: Complex64, turns: &mut [Complex64]) -> Complex64 {
    turns.iter_mut().fold(gain, |gain, turn| gain * std::mem::replace(turn, gain))
}

/// `exp(j·angle)` without a sine. The modulus is exactly 1, and the angle falls short by about angle³ / 12.
fn small_turn(angle_rad: f64) -> Complex64 {
    let square = angle_rad * angle_rad / 4.0;
    Complex64::new(1.0 - square, angle_rad) / (1.0 + square)
}

fn narrow(z: Complex64) -> Complex32 {
    Complex32::new(z.re as f32, z.im as f32)
}
