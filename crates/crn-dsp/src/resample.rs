//! Conversion between any two sample rates.

use num_complex::Complex32;

use crate::decimate::Decimator;
use crate::interpolator::{LONGEST_RUN, run_length};
use crate::{Interpolator, Planar, WindowedSinc};

/// Kaiser window for a stopband about 60 dB down, and the filter's duration times its transition width.
const KAISER_BETA: f64 = 5.65;
const KAISER_LENGTH: f64 = 3.63;
/// Output instants are rounded to this fraction of a period of the passband's edge: an error near -60 dB.
const TIME_STEP_CYCLES: f64 = 1.0 / 2048.0;

/// A polyphase resampler with no delay: output `n` is the signal at `n / output_hz` seconds, however the input is
/// cut into blocks.
#[derive(Debug)]
pub struct Resampler {
    /// Input samples for each output sample.
    ratio: f64,
    filter: Interpolator,
    /// Whether a stream passes as it is, between equal rates.
    bypass: bool,
    /// Takes a stream in place of `filter`, where the ratio is a whole number.
    decimator: Option<Decimator>,
    /// Input not yet used up, after half a filter of leading zeros.
    history: Planar,
    /// Input samples that are added to every output's time.
    head_start: f64,
    /// How much longer than its nominal length the output is, as a share.
    stretch: f64,
    dropped: u64,
    received: u64,
    produced: u64,
}

impl Resampler {
    /// Keeps the band within `passband_hz` of zero. Both rates must be finite and above twice that.
    pub fn new(input_hz: f64, output_hz: f64, passband_hz: f64) -> Self {
        Self { bypass: input_hz == output_hz, ..Self::for_bursts(input_hz, output_hz, passband_hz) }
    }

    /// The same for [`Self::convert`], which filters even between equal rates.
    pub fn for_bursts(input_hz: f64, output_hz: f64, passband_hz: f64) -> Self {
        let cutoff_hz = input_hz.min(output_hz) / 2.0;
        let transition_hz = (2.0 * (cutoff_hz - passband_hz)).max(0.15 * passband_hz);
        let taps = ((KAISER_LENGTH * input_hz / transition_hz) as usize + 1).next_multiple_of(16);
        let phases = (passband_hz / input_hz / TIME_STEP_CYCLES).ceil() as usize;
        let sinc = WindowedSinc { taps, band: 2.0 * cutoff_hz / input_hz, kaiser_beta: KAISER_BETA };
        let ratio = input_hz / output_hz;
        Self {
            ratio,
            filter: Interpolator::new(sinc, phases),
            bypass: false,
            decimator: (ratio > 1.0 && ratio.fract() == 0.0).then(|| Decimator::new(sinc, ratio as usize)),
            history: Planar::zeros(taps / 2 - 1),
            head_start: 0.0,
            stretch: 0.0,
            dropped: 0,
            received: 0,
            produced: 0,
        }
    }

    /// Replaces `output` with one whole burst, late by `delay` output samples, from 0 to 1.
    pub fn convert(&mut self, burst: &[Complex32], delay: f64, output: &mut Vec<Complex32>) {
        self.convert_stretched(burst, delay, 0.0, output);
    }

    /// The same, with the burst longer by the share `stretch`, as for a converter whose clock is that much too fast.
    /// The output's length stays the same, so the burst must end in silence.
    pub fn convert_stretched(&mut self, burst: &[Complex32], delay: f64, stretch: f64, output: &mut Vec<Complex32>) {
        let (late, slack) = (delay * self.ratio, (stretch.abs() * burst.len() as f64).ceil());
        let lead = late.ceil() + slack;
        self.history.reset(self.filter.taps / 2 - 1 + lead as usize);
        (self.head_start, self.stretch) = (lead - late, stretch);
        (self.dropped, self.received, self.produced) = (0, 0, 0);
        output.clear();
        self.append(burst);
        self.pad(slack as usize + 1);
        let factor = self.ratio.recip().round();
        if (factor * self.ratio - 1.0).abs() < 1e-12 {
            self.interpolate(factor as usize, burst.len(), output);
        } else {
            self.produce(self.total(), output);
        }
    }

    /// With a whole number of outputs for each input, each of those is one fixed filter over a long run of the burst.
    fn interpolate(&self, factor: usize, len: usize, output: &mut Vec<Complex32>) {
        output.resize(factor * len, Complex32::ZERO);
        let (run, mut filtered) = (run_length(self.stretch), Planar::<[f32; LONGEST_RUN]>::ZEROS);
        for (first, output) in (0..).step_by(run).zip(output.chunks_mut(factor * run)) {
            let len = output.len() / factor;
            let drift = (first as f64 + len as f64 / 2.0) * self.stretch / (1.0 + self.stretch);
            for offset in 0..factor {
                let time = (offset as f64 * self.ratio + self.head_start - drift).max(0.0);
                for (part, history) in [(&mut filtered.re, &self.history.re), (&mut filtered.im, &self.history.im)] {
                    self.filter.read_run(&history[first..], 1, time, &mut part[..len]);
                }
                let filtered = filtered.re.iter().zip(&filtered.im);
                for (outputs, (&re, &im)) in output.chunks_exact_mut(factor).zip(filtered) {
                    outputs[offset] = Complex32::new(re, im);
                }
            }
        }
    }

    /// Appends to `output` every sample that `input` completes.
    pub fn push(&mut self, input: &[Complex32], output: &mut Vec<Complex32>) {
        if self.bypass {
            return crate::append(output, input);
        }
        if let Some(decimator) = &mut self.decimator {
            self.received += input.len() as u64;
            self.produced += decimator.push(input, u64::MAX, output);
            return;
        }
        self.append(input);
        self.produce(u64::MAX, output);
    }

    /// Ends the stream, with enough samples to make the output last as long as the input.
    pub fn finish(&mut self, output: &mut Vec<Complex32>) {
        let left = self.total().saturating_sub(self.produced);
        if let Some(decimator) = &mut self.decimator {
            self.produced += decimator.push(&vec![Complex32::ZERO; self.filter.taps], left, output);
            return;
        }
        self.pad(0);
        self.produce(self.total(), output);
    }

    fn append(&mut self, input: &[Complex32]) {
        self.received += input.len() as u64;
        self.history.extend(input);
    }

    fn pad(&mut self, extra: usize) {
        self.history.resize(self.history.re.len() + self.filter.taps + extra);
    }

    fn total(&self) -> u64 {
        (self.received as f64 / self.ratio).round() as u64
    }

    fn produce(&mut self, total: u64, output: &mut Vec<Complex32>) {
        let (available, step) = (self.history.re.len(), self.ratio / (1.0 + self.stretch));
        let used = loop {
            let (mut places, mut count, mut first) = ([(0, 0); 256], 0, 0);
            for place in &mut places {
                let time = (self.produced + count as u64) as i64 as f64 * step + self.head_start;
                let (whole, row) = self.filter.place(time);
                first = (whole as u64 - self.dropped) as usize;
                if self.produced + count as u64 >= total || first + self.filter.taps > available {
                    break;
                }
                (*place, count) = ((first, row), count + 1);
            }
            let done = output.len();
            output.resize(done + count, Complex32::ZERO);
            self.filter.read_at(self.history.parts(), &places, &mut output[done..]);
            self.produced += count as u64;
            if count < places.len() {
                break first.min(available);
            }
        };
        self.history.re.drain(..used);
        self.history.im.drain(..used);
        self.dropped += used as u64;
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn tone(hz: f64, rate_hz: f64, len: usize) -> Vec<Complex32> {
        (0..len).map(|n| Complex32::cis((TAU * (hz * n as f64 / rate_hz).fract()) as f32)).collect()
    }

    fn convert(input: &[Complex32], from_hz: f64, to_hz: f64, block: usize) -> Vec<Complex32> {
        let (mut resampler, mut output) = (Resampler::new(from_hz, to_hz, 675e3), Vec::new());
        input.chunks(block).for_each(|block| resampler.push(block, &mut output));
        resampler.finish(&mut output);
        output
    }

    #[test]
    fn tones_in_the_band_keep_their_gain_and_timing() {
        for rate_hz in [1.4e6, 1.6e6, 2e6, 2.048e6, 2_400_000.5, 10e6, 61.44e6] {
            for (from_hz, to_hz) in [(rate_hz, 2e6), (2e6, rate_hz)] {
                for hz in [0.0, -310e3, 640e3] {
                    let output = convert(&tone(hz, from_hz, (from_hz / 1e3) as usize), from_hz, to_hz, 999);
                    assert_eq!(output.len(), (to_hz / 1e3) as usize);
                    let expected = tone(hz, to_hz, output.len());
                    let middle = output.len() / 10..output.len() * 9 / 10;
                    let worst = middle.map(|n| (output[n] - expected[n]).norm()).fold(0.0, f32::max);
                    assert!(worst < 5e-3, "{hz} Hz from {from_hz} to {to_hz}: off by {worst}");
                }
            }
        }
    }

    #[test]
    fn what_would_alias_into_the_band_is_removed() {
        for hz in [1.35e6, 2e6, -4.2e6] {
            let output = convert(&tone(hz, 10e6, 10_000), 10e6, 2e6, 10_000);
            assert!(output[100..1900].iter().all(|x| x.norm() < 2e-3), "{hz} Hz");
        }
    }

    #[test]
    fn block_size_changes_nothing() {
        for rate_hz in [1.6e6, 20e6] {
            let input = tone(123e3, rate_hz, 5000);
            assert_eq!(convert(&input, rate_hz, 2e6, 1), convert(&input, rate_hz, 2e6, 5000));
        }
    }

    #[test]
    fn a_burst_is_delayed_by_a_fraction_of_a_sample() {
        for to_hz in [1.6e6, 2e6, 10e6] {
            let (mut resampler, mut output) = (Resampler::for_bursts(2e6, to_hz, 675e3), Vec::new());
            for delay in [0.0, 0.3, 0.99] {
                resampler.convert(&tone(500e3, 2e6, 2000), delay, &mut output);
                let (expected, turn) =
                    (tone(500e3, to_hz, output.len()), Complex32::cis((-TAU * 500e3 * delay / to_hz) as f32));
                assert!((500..1500).all(|n| (output[n] - expected[n] * turn).norm() < 5e-3), "{to_hz}, {delay}");
            }
        }
    }

    #[test]
    fn a_stretched_burst_lasts_longer() {
        for (to_hz, stretch) in [(2.4e6, 40e-6), (8e6, 40e-6), (8e6, -90e-6), (10e6, -40e-6)] {
            let (mut resampler, mut output) = (Resampler::for_bursts(2e6, to_hz, 675e3), Vec::new());
            resampler.convert_stretched(&tone(500e3, 2e6, 10_000), 0.0, stretch, &mut output);
            let expected = tone(500e3 / (1.0 + stretch), to_hz, output.len());
            let worst = (500..output.len() - 500).map(|n| (output[n] - expected[n]).norm()).fold(0.0, f32::max);
            assert!(worst < 0.012, "{to_hz}, {stretch}: off by {worst}");
        }
    }
}
