//! Reads a signal of two samples a symbol between its samples.

use std::sync::LazyLock;

use num_complex::Complex32;

use crate::resample::{kaiser, run_length, sinc};
use crate::{Isa, kernels};

/// Short, since every sample of a recording passes through. The error is -45 dB up to 0.3 cycles a sample, beyond
/// which our pulse has under 1% of its energy.
const TAPS: usize = 8;
const KAISER_BETA: f64 = 4.6;
const PHASES: usize = 512;

static TABLE: LazyLock<Vec<[f32; TAPS]>> = LazyLock::new(|| {
    let half = (TAPS / 2) as f64;
    let weight = |offset: f64| (sinc(offset) * kaiser(KAISER_BETA, offset / half)) as f32;
    let row =
        |phase: usize| std::array::from_fn(|tap| weight(tap as f64 - (half - 1.0) - phase as f64 / PHASES as f64));
    (0..=PHASES).map(row).collect()
});

/// `output[n]` becomes `input` at `first + n * (1 + error)`. `input` must reach four samples beyond both ends.
pub fn read_between(input: &[Complex32], first: f64, error: f64, output: &mut [Complex32]) {
    let run = run_length(error);
    for (done, output) in (0..).step_by(run).zip(output.chunks_mut(run)) {
        let time = first + (done as f64 + output.len() as f64 / 2.0) * error;
        let taps = &TABLE[((time - time as usize as f64) * PHASES as f64 + 0.5) as usize];
        let input = bytemuck::cast_slice(&input[done + time as usize + 1 - TAPS / 2..]);
        kernels::filter_real(Isa::current(), bytemuck::cast_slice_mut(output), taps, input, 2);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn tones_come_out_as_the_formula_has_them() {
        for cycles in [0.0, 0.1, -0.2, 0.3] {
            let tone = |time: f64| Complex32::cis((TAU * (cycles * time).fract()) as f32);
            let (input, mut output) =
                (Vec::from_iter((0..10_100).map(|n| tone(n.into()))), vec![Complex32::ZERO; 10_000]);
            read_between(&input, 20.7, -40e-6, &mut output);
            let error = |(n, x): (usize, &Complex32)| (x - tone(20.7 + n as f64 * (1.0 - 40e-6))).norm_sqr();
            let error_db = 10.0 * (output.iter().enumerate().map(error).sum::<f32>() / 1e4).log10();
            assert!(error_db < -43.0, "{error_db} dB at {cycles}");
        }
    }
}
