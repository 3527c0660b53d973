//! From a radio's samples to the receiver's: no DC, centred on the signal, two samples a symbol, and clean.

pub(crate) mod clean;
pub(crate) mod cutter;
pub(crate) mod residual;
pub(crate) mod slot;

use crn_dsp::{DcEstimate, Isa, Mixer, Resampler, append, kernels};
use num_complex::Complex32;

use self::clean::{Cleaner, Interferer};
use crate::Config;

/// Work goes in fixed chunks, so that the result does not depend on the caller's blocks. They divide a slot, so that
/// its last sample brings its feedback.
const CHUNKS_A_SLOT: f64 = 10.0;
/// DC is the mean over about this many chunks: 32 ms, a notch of 10 Hz.
const DC_CHUNKS: f32 = 64.0;
/// Larger samples, and NaN, count as zero. No sum of the others can overflow.
const LARGEST_SAMPLE: f32 = 1e30;
/// So many samples go through every step before the next are taken, and stay in the first-level cache.
const STRIP: usize = 2048;

#[derive(Debug)]
pub(crate) struct FrontEnd {
    chunk_samples: usize,
    /// The start of a chunk that came in parts.
    begun: Vec<Complex32>,
    strip: Vec<Complex32>,
    dc: DcEstimate,
    mixer: Mixer,
    resampler: Resampler,
    cleaner: Cleaner,
    pub(crate) any_signal: bool,
}

impl FrontEnd {
    pub(crate) fn new(config: &Config) -> Self {
        let &Config { air, sample_rate_hz, offset_hz, .. } = config;
        Self {
            chunk_samples: (sample_rate_hz * air.slot_seconds() / CHUNKS_A_SLOT).round() as usize,
            begun: Vec::new(),
            strip: vec![Complex32::ZERO; STRIP],
            dc: DcEstimate::new(DC_CHUNKS),
            mixer: Mixer::new(-offset_hz, sample_rate_hz),
            resampler: Resampler::new(sample_rate_hz, air.sample_rate_hz(), air.half_bandwidth_hz()),
            cleaner: Cleaner::new(config),
            any_signal: false,
        }
    }

    /// Takes at most one chunk from the front of `input`, and returns the rest.
    pub(crate) fn push<'a>(&mut self, input: &'a [Complex32], output: &mut Vec<Complex32>) -> &'a [Complex32] {
        let (taken, rest) = input.split_at(input.len().min(self.chunk_samples - self.begun.len()));
        if taken.len() == self.chunk_samples {
            self.convert(taken, output);
        } else {
            append(&mut self.begun, taken);
            if self.begun.len() == self.chunk_samples {
                self.flush(output);
            }
        }
        rest
    }

    pub(crate) fn finish(&mut self, output: &mut Vec<Complex32>) {
        if !self.begun.is_empty() {
            self.flush(output);
        }
        self.resampler.finish(self.cleaner.input());
        self.cleaner.drain(true, output);
    }

    pub(crate) fn interferers(&self) -> Vec<Interferer> {
        self.cleaner.census.interferers()
    }

    fn flush(&mut self, output: &mut Vec<Complex32>) {
        let mut chunk = std::mem::take(&mut self.begun);
        self.convert(&chunk, output);
        chunk.clear();
        self.begun = chunk;
    }

    fn convert(&mut self, chunk: &[Complex32], output: &mut Vec<Complex32>) {
        let (total, peak) = kernels::sum_and_peak(Isa::current(), chunk);
        if peak > LARGEST_SAMPLE || total.is_nan() {
            let tame = |x: f32| if x.abs() <= LARGEST_SAMPLE { x } else { 0.0 };
            return self.convert(&Vec::from_iter(chunk.iter().map(|x| Complex32::new(tame(x.re), tame(x.im)))), output);
        }
        self.any_signal |= peak > 0.0;
        self.dc.update(chunk, total / chunk.len() as f32, 1.0);
        for samples in chunk.chunks(STRIP) {
            let strip = &mut self.strip[..samples.len()];
            kernels::subtract(Isa::current(), strip, samples, self.dc.dc);
            self.mixer.apply(strip);
            self.resampler.push(strip, self.cleaner.input());
        }
        self.cleaner.drain(false, output);
    }
}
