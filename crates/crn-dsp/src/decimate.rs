//! Keeps one sample in so many. Every output then has the same filter, and I and Q can stay together.

use num_complex::Complex32;

use crate::{Isa, WindowedSinc, kernels};

#[derive(Debug)]
pub(crate) struct Decimator {
    factor: usize,
    /// Each weight twice, for I and for Q.
    taps: Vec<Complex32>,
    /// From the next output's first tap on.
    history: Vec<Complex32>,
}

impl Decimator {
    /// The filter must be longer than `factor`.
    pub(crate) fn new(sinc: WindowedSinc, factor: usize) -> Self {
        let taps = sinc.weights(0.0).map(|weight| Complex32::new(weight, weight)).collect();
        Self { factor, taps, history: vec![Complex32::ZERO; sinc.taps / 2 - 1] }
    }

    /// Appends the outputs that `input` completes, but no more than `most`, and counts them.
    pub(crate) fn push(&mut self, input: &[Complex32], most: u64, output: &mut Vec<Complex32>) -> u64 {
        let (held, taps, factor) = (self.history.len(), self.taps.len(), self.factor);
        let count = most.min(((held + input.len() + factor).saturating_sub(taps) / factor) as u64) as usize;
        let done = output.len();
        output.resize(done + count, Complex32::ZERO);
        // Only the outputs that reach back into the history need a copy of the input.
        let (seam, rest) = output[done..].split_at_mut(held.div_ceil(factor).min(count));
        self.history.extend_from_slice(&input[..taps.min(input.len())]);
        kernels::decimate(Isa::current(), seam, &self.taps, &self.history, factor);
        kernels::decimate(
            Isa::current(),
            rest,
            &self.taps,
            &input[(seam.len() * factor).saturating_sub(held)..],
            factor,
        );
        self.history.truncate(held);
        self.history.drain(..held.min(count * factor));
        self.history.extend_from_slice(&input[(count * factor).saturating_sub(held)..]);
        count as u64
    }
}
