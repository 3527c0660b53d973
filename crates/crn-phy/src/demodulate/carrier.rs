//! The carrier over a slot, in blocks short enough for its phase to stand still.

use std::f32::consts::TAU;
use std::ops::{Add, Mul, Range};

use crn_dsp::{Isa, Planar, kernels};
use num_complex::Complex32;

use crate::layout::{SLOT_SYMBOLS, SYMBOL_RATE_HZ};

pub(crate) const BLOCK_SYMBOLS: usize = 64;
pub(crate) const BLOCKS: usize = SLOT_SYMBOLS / BLOCK_SYMBOLS;
const BLOCK_SECONDS: f32 = BLOCK_SYMBOLS as f32 / SYMBOL_RATE_HZ as f32;

/// The search's step is a quarter of a slot's resolution.
const STEP_HZ: f32 = 50.0;
const STEPS_EACH_WAY: usize = 29;

/// One value for each block.
pub(crate) type Blocks<T> = [T; BLOCKS];

/// The symbols of a block. The blocks are centred in the slot, as the signature is.
pub(crate) fn block(index: usize) -> Range<usize> {
    let first = SLOT_SYMBOLS % BLOCK_SYMBOLS / 2 + index * BLOCK_SYMBOLS;
    first..first + BLOCK_SYMBOLS
}

/// Each block's mean square, and its mean power.
pub(crate) fn moments(matched: &Planar) -> (Blocks<Complex32>, Blocks<f32>) {
    let mut sums = [[0.0; 3]; BLOCKS];
    kernels::moments(
        Isa::current(),
        &mut sums,
        matched.parts().map(|part| &part[block(0).start..block(BLOCKS - 1).end]),
    );
    let mean = 1.0 / BLOCK_SYMBOLS as f32;
    (sums.map(|[rr, ii, ri]| Complex32::new(rr - ii, 2.0 * ri) * mean), sums.map(|[rr, ii, _]| (rr + ii) * mean))
}

/// What undoes a tone of `hz` whose phase is 0 at the slot's centre.
pub(crate) fn derotation(hz: f32) -> Blocks<Complex32> {
    let step_rad = -TAU * hz * BLOCK_SECONDS;
    let (mut next, step) = (Complex32::cis(-step_rad * (BLOCKS - 1) as f32 / 2.0), Complex32::cis(step_rad));
    std::array::from_fn(|_| {
        let turn = next;
        next *= step;
        turn
    })
}

/// A moving average under a triangle that reaches `reach` blocks each way.
pub(crate) fn smooth<T>(values: &Blocks<T>, reach: usize) -> Blocks<T>
where
    T: Copy + Default + Add<Output = T> + Mul<f32, Output = T>,
{
    std::array::from_fn(|centre| {
        let (mut sum, mut total) = (T::default(), 0.0);
        for (index, &value) in values.iter().enumerate().take(centre + reach + 1).skip(centre.saturating_sub(reach)) {
            let weight = (reach + 1 - index.abs_diff(centre)) as f32;
            (sum, total) = (sum + value * weight, total + weight);
        }
        sum * total.recip()
    })
}

/// Finds a tone within ±1,400 Hz.
#[derive(Debug)]
pub(crate) struct ToneSearch {
    tones: Vec<Padded>,
}

impl ToneSearch {
    pub(crate) fn new() -> Self {
        let tone = |step: usize| planar(&derotation((STEPS_EACH_WAY as f32 - step as f32) * STEP_HZ));
        Self { tones: (0..=2 * STEPS_EACH_WAY).map(tone).collect() }
    }

    /// The strongest tone with phase 0 at the slot's centre. Knowing the phase sets it apart from other senders'.
    pub(crate) fn strongest_hz(&self, sums: &Blocks<Complex32>) -> f32 {
        let sums = planar(sums);
        let fits: [f32; 2 * STEPS_EACH_WAY + 1] = std::array::from_fn(|step| self.tones[step].inner(&sums).re);
        (crn_dsp::peak_position(&fits) - STEPS_EACH_WAY as f32) * STEP_HZ
    }
}

/// Blocks, padded to whole vectors.
type Padded = Planar<[f32; BLOCKS.next_multiple_of(16)]>;

fn planar(values: &Blocks<Complex32>) -> Padded {
    let mut planar = Padded::ZEROS;
    for (index, value) in values.iter().enumerate() {
        (planar.re[index], planar.im[index]) = (value.re, value.im);
    }
    planar
}
