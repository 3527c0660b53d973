//! A frequency shift.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use crate::{Isa, kernels};

/// The phase advances a run of this many samples at a time, so that no sample waits for the one before.
const RUN: usize = 256;

/// Shifts a stream in frequency, with an unbroken phase. The result does not depend on the blocks.
#[derive(Debug, Clone)]
pub struct Mixer {
    /// The turn from a run's start to each of its samples, as [`kernels::turn`] takes it. Empty for no shift.
    turns: [Vec<Complex32>; 2],
    /// At the current run's start, and how far into that run the stream is.
    phasor: Complex64,
    done: usize,
    step: Complex64,
}

impl Mixer {
    /// Moves what is at 0 Hz to `shift_hz`.
    pub fn new(shift_hz: f64, sample_rate_hz: f64) -> Self {
        let step_rad = TAU * shift_hz / sample_rate_hz;
        let turns = std::iter::successors(Some(Complex64::ONE), {
            let step = Complex64::cis(step_rad);
            move |turn| Some(turn * step)
        });
        let spread = |turn: Complex32| (Complex32::new(turn.re, turn.re), Complex32::new(-turn.im, turn.im));
        let (re, im) = turns.take(if shift_hz == 0.0 { 0 } else { RUN }).map(narrow).map(spread).unzip();
        Self { turns: [re, im], phasor: Complex64::ONE, done: 0, step: Complex64::cis(step_rad * RUN as f64) }
    }

    /// Shifts the stream's next samples in place.
    pub fn apply(&mut self, mut samples: &mut [Complex32]) {
        while !samples.is_empty() && !self.turns[0].is_empty() {
            let (run, rest) = samples.split_at_mut(samples.len().min(RUN - self.done));
            let turns = self.turns.each_ref().map(|part| &part[self.done..][..run.len()]);
            kernels::turn(Isa::current(), run, turns, narrow(self.phasor));
            self.done = (self.done + run.len()) % RUN;
            if self.done == 0 {
                self.phasor *= self.step;
            }
            samples = rest;
        }
    }
}

fn narrow(x: Complex64) -> Complex32 {
    Complex32::new(x.re as f32, x.im as f32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_moves_whatever_the_blocks() {
        let tone = |hz: f64| (0..100_000).map(move |n| narrow(Complex64::cis(TAU * hz * f64::from(n) / 8e6)));
        let [whole, cut] = [100_000, 77].map(|block| {
            let (mut samples, mut mixer) = (tone(100e3).collect::<Vec<_>>(), Mixer::new(-1.5e6, 8e6));
            samples.chunks_mut(block).for_each(|block| mixer.apply(block));
            samples
        });
        assert_eq!(whole, cut);
        assert!(whole.iter().zip(tone(-1.4e6)).all(|(got, expected)| (got - expected).norm() < 1e-5));
    }
}
