//! One burst's channel, block by block, from symbols of which only the means `m` are known.
//!
//! The gain is the local least-squares fit `g = sum of m z / sum of m^2`, over the window that best predicts each block
//! from the others. Along `g` lie the signal and noise, and across it noise alone, which predicts part of the noise
//! along it. What is left, `σ^2`, gives the log-likelihood ratio `2 |g| (along - slope * across) / σ^2`. Source for the
//! choice of window: scikit-learn's guide, "Leave One Out".

use std::f64::consts::TAU;
use std::ops::{Add, Sub};

use crn_dsp::{Isa, Planar, kernels, vectorized};
use crn_phy::{AirInterface, Pulse};
use num_complex::Complex32;

/// Short enough for a carrier that is 3 kHz off.
pub(super) const BLOCK_SYMBOLS: usize = kernels::BLOCK;
/// The windows that are tried beside the whole burst: two boxes that each reach so many blocks either way.
const GAIN_REACHES: [usize; 4] = [1, 3, 9, 27];
/// Where a window holds few known symbols, the whole burst's gain counts for this many.
const PRIOR_SYMBOLS: f32 = 4.0;
/// Interference begins and ends within a burst, so it is measured over 0.3 ms.
const NOISE_REACH: usize = 3;
/// A symbol that misses both points by this many times the noise's power counts for little. Another sender's wrong
/// decisions leave such spikes, and the interleaver, being linear, gathers them in one stretch of this codeword too.
const OUTLIER: f32 = 3.0;
/// The raised cosine's slope one symbol from its peak, for each of the two neighbours.
const NEIGHBOUR_SLOPE: f32 = 2.0 * 0.89;

/// Sums over one block.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Block {
    /// Of `m z`, and of `m^2`.
    pub(super) sum: Complex32,
    pub(super) weight: f32,
    /// Of `z^2`, and of `|z|^2`.
    pub(super) square: Complex32,
    pub(super) power: f32,
    symbols: f32,
}

/// How late a burst is on its pulse, and how much later at its end than in its middle, where those stand out.
pub(super) struct Timing {
    pub(super) late_symbols: f32,
    pub(super) drift_symbols: Option<f32>,
}

/// A burst after the matched filter.
#[derive(Debug)]
pub(super) struct Reception {
    air: AirInterface,
    pub(super) matched: Planar,
    pub(super) blocks: Vec<Block>,
    pub(super) gains: Vec<Complex32>,
    /// Half of each symbol's log-likelihood ratio.
    pub(super) soft: Vec<f32>,
    /// For each block, the power of an error above which a symbol is an outlier.
    usual: Vec<f32>,
}

impl Reception {
    pub(super) fn new(air: AirInterface) -> Self {
        let (matched, soft) = (Planar::zeros(air.slot_symbols()), vec![0.0; air.slot_symbols()]);
        Self { air, matched, blocks: Vec::new(), gains: Vec::new(), soft, usual: Vec::new() }
    }

    pub(super) fn load(&mut self, wave: &Planar, pulse: &Pulse, means: &[f32]) {
        pulse.correlate(self.air, wave, &mut self.matched);
        self.sum_blocks(means);
    }

    /// Removes so many more cycles a symbol.
    pub(super) fn retune(&mut self, cycles: f64, means: &[f32]) {
        kernels::rotate(Isa::current(), self.matched.parts_mut(), 0.0, -TAU * cycles);
        self.sum_blocks(means);
    }

    pub(super) fn sum_blocks(&mut self, means: &[f32]) {
        let ([re, im], burst) = (self.matched.parts(), self.air.burst());
        let [sum_re, sum_im, weight, rr, ii, ri] =
            [[re, means], [im, means], [means, means], [re, re], [im, im], [re, im]].map(|[a, b]| block_dots(a, b));
        self.blocks.clear();
        self.blocks.extend((0..rr.len()).map(|n| Block {
            sum: Complex32::new(sum_re[n], sum_im[n]),
            weight: weight[n],
            square: Complex32::new(rr[n] - ii[n], 2.0 * ri[n]),
            power: rr[n] + ii[n],
            symbols: ((n + 1) * BLOCK_SYMBOLS).min(burst.end).saturating_sub((n * BLOCK_SYMBOLS).max(burst.start))
                as f32,
        }));
    }

    /// So many symbols are as good as known.
    pub(super) fn weight(&self) -> f32 {
        self.blocks.iter().map(|block| block.weight).sum()
    }

    /// The mean power of a symbol.
    pub(super) fn power(&self) -> f32 {
        self.blocks.iter().map(|block| block.power).sum::<f32>() / self.air.burst().len() as f32 + f32::MIN_POSITIVE
    }

    /// The sender's own part of that.
    pub(super) fn signal(&self) -> f32 {
        self.gains.iter().map(Complex32::norm_sqr).sum::<f32>() / self.gains.len() as f32
    }

    /// Estimates the gains. Each block counts by how quiet it is.
    pub(super) fn track(&mut self) {
        let loudness = smooth(self.blocks.iter().map(|block| Complex32::new(block.power, block.symbols)), NOISE_REACH);
        let least = 0.02 * self.power();
        let trust = Vec::from_iter(loudness.iter().map(|sums| least / (sums.re / sums.im + least)));
        let sums = Vec::from_iter(self.blocks.iter().zip(&trust).map(|(block, trust)| block.sum * trust));
        let weights = Vec::from_iter(self.blocks.iter().zip(&trust).map(|(block, trust)| block.weight * trust));
        let (sum, weight) = (sums.iter().sum::<Complex32>(), weights.iter().sum::<f32>());
        let (whole, prior) = (sum / weight, PRIOR_SYMBOLS * weight / self.weight());
        let miss =
            |block: usize, gain: Complex32| weights[block] * gain.norm_sqr() - 2.0 * (gain.conj() * sums[block]).re;
        let mut best: f32 =
            (0..sums.len()).map(|block| miss(block, (sum - sums[block]) / (weight - weights[block]))).sum();
        self.gains.clear();
        self.gains.resize(sums.len(), whole);
        for reach in GAIN_REACHES.into_iter().rev() {
            let near = smooth(smooth(sums.iter().copied(), reach).into_iter(), reach);
            let known = smooth(smooth(weights.iter().copied(), reach).into_iter(), reach);
            let (own, prior) = (
                |block: usize| (block.min(reach) + 1 + (sums.len() - 1 - block).min(reach)) as f32,
                prior * (2 * reach + 1) as f32,
            );
            let gain = |block: usize, left_out: f32| {
                (near[block] - sums[block] * left_out + whole * prior)
                    / ((known[block] - weights[block] * left_out).max(0.0) + prior)
            };
            let missed = (0..sums.len()).map(|block| miss(block, gain(block, own(block)))).sum();
            if missed < best {
                best = missed;
                self.gains.iter_mut().enumerate().for_each(|(block, kept)| *kept = gain(block, 0.0));
            }
        }
    }

    /// Works out `soft`, and turns `matched` so that the signal lies along its real axis.
    pub(super) fn weigh(&mut self) {
        let axis = |gain: &Complex32| gain.conj() / gain.norm_sqr().sqrt().max(f32::MIN_POSITIVE);
        let (mut variances, mut others) = (Vec::new(), Vec::new());
        for (block, gain) in self.blocks.iter().zip(&self.gains) {
            let (level, sum, square) =
                (gain.norm_sqr().sqrt(), block.sum * axis(gain), block.square * axis(gain).powu(2));
            let along = (block.power + square.re) / 2.0 - 2.0 * level * sum.re
                + level * level * (2.0 * block.weight - block.symbols);
            variances.push(Complex32::new(along, (block.power - square.re) / 2.0));
            others.push(Complex32::new(square.im / 2.0 - level * sum.im, block.symbols));
        }
        let [variances, others] = [variances, others].map(|sums| smooth(sums.into_iter(), NOISE_REACH));
        self.usual.clear();
        let weights = self.gains.iter().zip(variances.iter().zip(&others)).map(|(gain, (variances, other))| {
            let (along, across, both) = (variances.re / other.im, variances.im / other.im, other.re / other.im);
            // The loading keeps a small phase error of our own from being taken for an interferer.
            let slope = both / (1.1 * across + 0.05 * gain.norm_sqr() + f32::MIN_POSITIVE);
            let noise =
                (along.max(0.5 * across) - slope * both).max(0.2 * across) + 0.01 * gain.norm_sqr() + f32::MIN_POSITIVE;
            let usual = OUTLIER * (along.max(across) + across) + 0.05 * gain.norm_sqr() + f32::MIN_POSITIVE;
            self.usual.push(usual);
            (axis(gain), gain.norm_sqr().sqrt(), noise, slope, usual)
        });
        let [re, im] = self.matched.parts_mut().map(|part| part.as_chunks_mut::<BLOCK_SYMBOLS>().0);
        let soft = self.soft.as_chunks_mut::<BLOCK_SYMBOLS>().0;
        vectorized(
            #[inline(always)]
            || {
                for (((re, im), soft), (axis, level, noise, slope, usual)) in
                    re.iter_mut().zip(im).zip(soft).zip(weights)
                {
                    for n in 0..BLOCK_SYMBOLS {
                        Complex32 { re: re[n], im: im[n] } = Complex32::new(re[n], im[n]) * axis;
                        let trust = usual / ((re[n].abs() - level).powi(2) + im[n] * im[n]).max(usual);
                        soft[n] = level / noise * trust * (re[n] - slope * im[n]);
                    }
                }
            },
        );
    }

    /// After [`Self::weigh`]: whether the samples at these places are clearly not these symbols.
    pub(super) fn contradicts(&self, symbols: &[f32], places: &[usize]) -> bool {
        let (mut fit, mut full) = (0.0, f32::MIN_POSITIVE);
        for places in places.chunk_by(|a, b| a / BLOCK_SYMBOLS == b / BLOCK_SYMBOLS) {
            let (power, usual) =
                (self.gains[places[0] / BLOCK_SYMBOLS].norm_sqr(), self.usual[places[0] / BLOCK_SYMBOLS]);
            fit += power.sqrt() / usual * places.iter().map(|&n| self.matched.re[n] * symbols[n]).sum::<f32>();
            full += power / usual * places.len() as f32;
        }
        fit < 0.55 * full && (full - fit).powi(2) > 16.0 * full / (2.0 * OUTLIER)
    }

    /// After [`Self::weigh`]: shrinks the means that the samples contradict. Two senders can hold each other in wrong
    /// decisions, and a symbol that is left alone disturbs half as much as one that is cancelled with the wrong sign.
    pub(super) fn doubt(&self, means: &mut [f32]) {
        let [re, im] = self.matched.parts().map(|part| part.chunks(BLOCK_SYMBOLS));
        for ((means, (re, im)), (gain, &usual)) in
            means.chunks_mut(BLOCK_SYMBOLS).zip(re.zip(im)).zip(self.gains.iter().zip(&self.usual))
        {
            let level = gain.norm_sqr().sqrt();
            for (mean, (re, im)) in means.iter_mut().zip(re.iter().zip(im)) {
                *mean *= usual / ((re - level * *mean).powi(2) + im * im).max(usual);
            }
        }
    }

    /// After [`Self::weigh`]: what each symbol has caught of its two neighbours tells the delay, as in Mueller and
    /// Müller's detector.
    pub(super) fn timing(&self, means: &[f32]) -> Timing {
        let (along, middle) = (&self.matched.re, self.gains.len() as f32 / 2.0);
        let (mut late, mut drift, mut weight) = (0.0, 0.0, f32::MIN_POSITIVE);
        let [after, before] =
            [[0, 1], [1, 0]].map(|[a, m]| block_dots(&along[BLOCK_SYMBOLS - a..], &means[BLOCK_SYMBOLS - m..]));
        for (index, (gain, block)) in self.gains.iter().zip(&self.blocks).enumerate().take(self.gains.len() - 1).skip(1)
        {
            let caught = after[index - 1] - before[index - 1];
            let pull = caught * gain.norm_sqr().sqrt() / NEIGHBOUR_SLOPE;
            (late, drift, weight) = (
                late + pull,
                drift + 3.0 * pull * (index as f32 / middle - 1.0),
                weight + gain.norm_sqr() * block.weight,
            );
        }
        let variance = (self.power() - self.signal()).max(0.0) / (NEIGHBOUR_SLOPE.powi(2) * weight);
        // A prior of a twentieth of a symbol keeps a poor estimate from spoiling the one that the pilots gave.
        let late_symbols = (late / weight / (1.0 + 400.0 * variance)).clamp(-0.2, 0.2);
        let drift_symbols = Some(drift / weight)
            .filter(|drift| drift * drift > 9.0 * variance + 1e-5)
            .map(|drift| drift.clamp(-0.5, 0.5));
        Timing { late_symbols, drift_symbols }
    }
}

fn block_dots(a: &[f32], b: &[f32]) -> Vec<f32> {
    let mut sums = vec![0.0; a.len().min(b.len()) / BLOCK_SYMBOLS];
    kernels::block_dots(Isa::current(), &mut sums, a, b);
    sums
}

/// The sums of a box that reaches so far either way.
fn smooth<T>(values: impl Iterator<Item = T>, reach: usize) -> Vec<T>
where
    T: Copy + Default + Add<Output = T> + Sub<Output = T>,
{
    let zeros = || std::iter::repeat_n(T::default(), reach);
    let padded = Vec::from_iter(zeros().chain(values).chain(zeros()));
    let count = padded.len() - 2 * reach;
    // A running sum would carry a loud block's rounding error into the quiet ones, which only a long box can bear.
    if reach <= NOISE_REACH {
        let mut sums = padded[..count].to_vec();
        (1..=2 * reach).for_each(|shift| sums.iter_mut().zip(&padded[shift..]).for_each(|(sum, &x)| *sum = *sum + x));
        return sums;
    }
    let mut sum = padded[..2 * reach].iter().copied().fold(T::default(), T::add);
    let next = |(&leaving, &entering): (&T, &T)| {
        let whole = sum + entering;
        sum = sum + (entering - leaving);
        whole
    };
    padded.iter().zip(&padded[2 * reach..]).map(next).collect()
}
