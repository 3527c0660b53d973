//! Takes a slot off the tape, between samples and with the recorder's clock error taken out.

use std::ops::Range;

use crn_dsp::{Resampler, Tape};
use crn_phy::layout::{HALF_BANDWIDTH_HZ, SAMPLE_RATE_HZ, SLOT_SAMPLES};
use num_complex::Complex32;

/// More than half the filter.
const MARGIN: usize = 16;
/// The signal may still be this far off centre.
const LARGEST_CFO_HZ: f64 = 45e3;

#[derive(Debug)]
pub(super) struct Cutter {
    resampler: Resampler,
    resampled: Vec<Complex32>,
    slot: Vec<Complex32>,
}

impl Cutter {
    pub(super) fn new() -> Self {
        let resampler = Resampler::for_bursts(SAMPLE_RATE_HZ, SAMPLE_RATE_HZ, HALF_BANDWIDTH_HZ + LARGEST_CFO_HZ);
        Self { resampler, resampled: Vec::new(), slot: vec![Complex32::ZERO; SLOT_SAMPLES] }
    }

    /// The slot that begins at `start`, on a clock that is fast by the share `error`. Only its samples in `part` are
    /// sure to be right.
    pub(super) fn cut<'a>(
        &'a mut self,
        tape: &'a mut Tape,
        start: f64,
        error: f64,
        part: Range<usize>,
    ) -> &'a [Complex32] {
        if error == 0.0 && start.fract() == 0.0 {
            return tape.read(start as i64, SLOT_SAMPLES);
        }
        // Times are measured at the signature, so the slot is stretched about its middle.
        let exact = start + part.start as f64 + (part.start as f64 - SLOT_SAMPLES as f64 / 2.0) * error;
        let samples = tape.read(exact.ceil() as i64 - MARGIN as i64, part.len() + 2 * MARGIN);
        self.resampler.convert_stretched(samples, exact.ceil() - exact, -error / (1.0 + error), &mut self.resampled);
        let resampled = &self.resampled[MARGIN..][..part.len()];
        if part.len() == SLOT_SAMPLES {
            return resampled;
        }
        self.slot[part].copy_from_slice(resampled);
        &self.slot
    }
}
