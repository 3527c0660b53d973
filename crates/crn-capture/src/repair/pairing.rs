//! Whether I and Q are paired as they were sampled.
//!
//! `r(k) = sum of I[n] Q[n + k]` has an even part, from a signal's own axis, and an odd one, from its frequency. The
//! first has a random sign, so over many short windows `r(k)^2` is the same for `k` and `-k`. Once a value is lost or
//! added, it is the same about `k = -1` instead.

use crn_dsp::{Isa, Planar, kernels};
use num_complex::Complex32;

/// Short enough for a sender's axis to stand still.
const WINDOW: usize = 128;
/// A first look takes one window in so many, and the rest follow if it is lopsided by this many standard deviations.
const GLANCE: (usize, f32) = (4, 2.0);
const SURE: f32 = 3.5;
/// How much of that lopsidedness the other centre may show.
const LEFT: f32 = 0.35;
/// A signal on the carrier beside one that is off it can be lopsided about both centres, or by chance about one. After
/// a piece of the first kind, no other is believed for this many.
const DISTRUSTED_PIECES: u32 = 64;

#[derive(Debug, Default)]
pub(super) struct Evidence {
    /// Pieces that have looked mispaired, since one last looked otherwise.
    votes: u32,
    distrust: u32,
    /// Whether any piece has shown the pairing to be right, and so the test to work on this capture.
    has_been_right: bool,
    /// Whether the latest piece was lopsided about both, as the one that holds the slip may be.
    was_unclear: bool,
}

impl Evidence {
    /// Says whether the samples are mispaired, and then starts again.
    pub(super) fn add(&mut self, samples: &[Complex32]) -> bool {
        self.distrust = self.distrust.saturating_sub(1);
        let mut leans = Leans::of(samples, GLANCE.0);
        if leans.deviations(0) > GLANCE.1 {
            leans = Leans::of(samples, 1);
        }
        let is_lopsided = leans.deviations(0) > SURE;
        let is_mispaired = is_lopsided && leans.0[1][0].abs() < LEFT * leans.0[0][0];
        self.has_been_right |= leans.deviations(1) > GLANCE.1 && leans.0[0][0].abs() < LEFT * -leans.0[1][0];
        let is_unclear = is_lopsided && !is_mispaired;
        if std::mem::replace(&mut self.was_unclear, is_unclear) && !is_mispaired || is_unclear && self.votes > 0 {
            self.distrust = DISTRUSTED_PIECES;
        }
        if is_mispaired && self.has_been_right && self.distrust == 0 {
            self.votes += 1;
        } else if is_lopsided || leans.deviations(1) > GLANCE.1 {
            self.votes = 0;
        }
        let is_sure = self.votes == 2;
        if is_sure {
            self.votes = 0;
        }
        is_sure
    }
}

/// For the centres 0 and -1: the sum over windows of `r^2` at the two lags below less the two above, and of its square.
struct Leans([[f32; 2]; 2]);

impl Leans {
    fn of(samples: &[Complex32], stride: usize) -> Self {
        let (mut sums, mut parts) = ([[0.0; 2]; 2], Planar::default());
        let windows = samples.chunks_exact(WINDOW + 5).step_by(stride);
        for r in windows.filter_map(|window| squares(window, &mut parts)) {
            for (sums, lean) in sums.iter_mut().zip([r[1] + r[2] - r[4] - r[5], r[0] + r[1] - r[3] - r[4]]) {
                *sums = [sums[0] + lean, sums[1] + lean * lean];
            }
        }
        Self(sums)
    }

    fn deviations(&self, centre: usize) -> f32 {
        self.0[centre][0].abs() / (self.0[centre][1].sqrt() + 1e-4)
    }
}

/// `r(k)^2` for `k` from -3 to 2, without DC and as a share of the power.
fn squares(window: &[Complex32], parts: &mut Planar) -> Option<[f32; 6]> {
    let (isa, mut centred) = (Isa::current(), [Complex32::ZERO; WINDOW + 5]);
    kernels::subtract(isa, &mut centred, window, kernels::sum_and_peak(isa, &window[3..][..WINDOW]).0 / WINDOW as f32);
    parts.reset(0);
    parts.extend(&centred);
    let dot = |a: &[f32], b: &[f32]| kernels::dot(isa, &a[..WINDOW], &b[..WINDOW]);
    let (i, q) = (&parts.re[3..], &parts.im);
    let power = dot(i, i) + dot(&q[3..], &q[3..]);
    power.is_normal().then(|| [0, 1, 2, 3, 4, 5].map(|first| (dot(i, &q[first..]) / power).powi(2)))
}
