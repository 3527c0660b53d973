//! Tests all 256 signatures at once, against a noise level taken from the ids that did not send.

use crn_dsp::{Isa, Planar, kernels};
use crn_phy::{DEVICE_IDS, Signatures};
use num_complex::Complex32;

use super::basis::BASIS;
use super::{KEPT, WINDOW_HALF, threshold};

/// The weakest noise that is believed, for a slot scaled to a peak of 1. Rounding errors lie below it.
pub(super) const LEAST_NOISE: f32 = 1e-9;

/// What each signature's correlator shows.
#[derive(Debug, Clone)]
pub(crate) struct Scan {
    /// Energy over noise, by device. Where nobody sent, it is the sum of two unit exponentials.
    pub(crate) evidence: [f32; DEVICE_IDS],
    /// The mean power of a sample that each correlation amounts to, at a delay near zero.
    pub(crate) power: [f32; DEVICE_IDS],
    /// The power of white noise in a sample that would give the same floor. Strong senders' leakage counts in it, so
    /// the threshold scales with the signal too.
    pub(crate) noise: f32,
    /// The second basis pulse's correlation over the first's, which tells the delay.
    tilt: [f32; DEVICE_IDS],
}

impl Scan {
    pub(super) const EMPTY: Self =
        Self { evidence: [0.0; DEVICE_IDS], power: [0.0; DEVICE_IDS], noise: 0.0, tilt: [0.0; DEVICE_IDS] };

    pub(super) fn new(window: &Planar, signatures: &Signatures) -> Self {
        let mut matched = [[0.0; DEVICE_IDS]; 4];
        let [re_0, re_1, im_0, im_1] = &mut matched;
        for half in 0..2 {
            let taps = BASIS.pair(0, half);
            kernels::filter(Isa::current(), [re_0, re_1], &taps, &window.re[half * WINDOW_HALF..]);
            kernels::filter(Isa::current(), [im_0, im_1], &taps, &window.im[half * WINDOW_HALF..]);
        }
        let bins = signatures.correlate(|position| [0, 1, 2, 3].map(|part| matched[part][position]));
        let (level, slope) = (bins.map(|b| Complex32::new(b[0], b[2])), bins.map(|b| Complex32::new(b[1], b[3])));

        let length = KEPT.len() as f32;
        let floor = Floor::new(&level, &slope, LEAST_NOISE * length);
        Self {
            evidence: std::array::from_fn(|id| {
                level[id].norm_sqr() / floor.level + (slope[id] - floor.coupling * level[id]).norm_sqr() / floor.slope
            }),
            power: level.map(|c| c.norm_sqr() / (2.0 * length * length)),
            noise: floor.level / length,
            tilt: std::array::from_fn(|id| {
                (slope[id] * level[id].conj()).re / level[id].norm_sqr().max(f32::MIN_POSITIVE)
            }),
        }
    }

    pub(crate) fn strongest_evidence(&self) -> f32 {
        self.evidence.iter().copied().fold(0.0, f32::max)
    }

    /// Each sender that stands out, with its delay in symbols and that delay's variance.
    pub(crate) fn delays(&self) -> impl Iterator<Item = (u8, f32, f32)> {
        /// The pulse's mean square bandwidth, in radians a symbol, twice over.
        const CURVATURE: f32 = 7.0;
        let bar = threshold(1).max(0.01 * self.strongest_evidence());
        let shown =
            (0..=u8::MAX).zip(self.evidence.iter().zip(&self.tilt)).filter(move |(_, (evidence, _))| **evidence > bar);
        shown.map(|(device, (evidence, &tilt))| (device, BASIS.delay_of_tilt(tilt), (CURVATURE * evidence).recip()))
    }

    /// How well the signatures' energy is gathered in their own ids. It peaks at the right time and frequency.
    pub(crate) fn sharpness(&self) -> f32 {
        self.power.iter().map(|power| power * power).sum()
    }
}

/// The covariance of the two correlations over the ids that did not send. A narrowband interferer makes them move
/// together, which would double its false evidence if they counted as independent.
struct Floor {
    level: f32,
    /// What of the slope follows from the level, and the variance of the rest.
    coupling: Complex32,
    slope: f32,
}

impl Floor {
    fn new(level: &[Complex32; DEVICE_IDS], slope: &[Complex32; DEVICE_IDS], least: f32) -> Self {
        // An exponential's median is ln 2 of its mean. Eight means cut off 0.3% of noise's energy.
        let limit = |bins: &[Complex32; DEVICE_IDS]| {
            let mut bits = bins.map(|c| c.norm_sqr().to_bits());
            8.0 * f32::from_bits(*bits.select_nth_unstable(DEVICE_IDS / 2).1) / std::f32::consts::LN_2
        };
        let (level_limit, slope_limit) = (limit(level), limit(slope));
        let (mut count, mut level_sum, mut slope_sum, mut cross) = (0.0, 0.0, 0.0, Complex32::ZERO);
        for (level, slope) in level.iter().zip(slope) {
            if level.norm_sqr() <= level_limit && slope.norm_sqr() <= slope_limit {
                count += 1.0;
                level_sum += level.norm_sqr();
                slope_sum += slope.norm_sqr();
                cross += slope * level.conj();
            }
        }
        let count = f32::max(count, 1.0);
        let level = (level_sum / count).max(least);
        let coupling = cross / count / level;
        let slope = (slope_sum / count - coupling.norm_sqr() * level).max(0.1 * level);
        Self { level, coupling, slope }
    }
}
