//! Takes other people's signals out of the stream: narrow ones in frequency, and short ones in time.
//!
//! Our signal is flat across its band and its code is interleaved, so it can spare a part of either. A few glances at
//! each slot show whether there is anything to take out, and a clean slot passes untouched.

mod blanker;
mod census;
mod excisor;

use std::f32::consts::FRAC_PI_2;

use crn_dsp::{append, unit_scale};
use num_complex::Complex32;

use self::blanker::{Blanker, LONG_CELLS, SHORT_CELLS};
use self::census::Census;
pub use self::census::{Interferer, InterfererKind};
use self::excisor::{Excisor, FRAME};
use crate::{Config, SlotGrid};

/// The samples on each side of a slot that are cleaned with it.
const MARGIN: usize = 1024;
/// Where the samples end, they fade out over so many. They are within a burst's guard.
const FADE: usize = 64;
const GLANCES: usize = 4;
/// What was seen once may come again too briefly for a glance, so this many slots are cleaned after it.
const WARY_SLOTS: u32 = 20;

/// The part of a base station's front end that takes neighbours out. It serves `crn-live`, and is no stable interface.
#[derive(Debug)]
#[doc(hidden)]
pub struct Cleaner {
    slot_samples: usize,
    /// A base station that owns the grid answers a slot at its last sample, so it cannot look beyond.
    ahead: usize,
    /// The first `behind` have been handed on, and the `due` after those are next.
    raw: Vec<Complex32>,
    behind: usize,
    due: usize,
    /// Brings the samples' powers within a float's range.
    scale: f32,
    wary_slots: u32,
    work: Vec<Complex32>,
    blanker: Blanker,
    excisor: Excisor,
    pub(super) census: Census,
}

impl Cleaner {
    pub fn new(&Config { air, grid, sample_rate_hz, .. }: &Config) -> Self {
        let slot_samples = air.slot_samples();
        let (ahead, origin) = match grid {
            SlotGrid::Given(sample) => {
                (0, (sample.min(1 << 52) as f64 * air.sample_rate_hz() / sample_rate_hz).round())
            }
            _ => (MARGIN, 0.0),
        };
        Self {
            slot_samples,
            ahead,
            raw: Vec::new(),
            behind: 0,
            due: (origin as usize + slot_samples - 1) % slot_samples + 1,
            scale: 1.0,
            wary_slots: 0,
            work: Vec::new(),
            blanker: Blanker::default(),
            excisor: Excisor::new(),
            census: Census::new(air.sample_rate_hz()),
        }
    }

    /// Cleans a slot that is no part of its stream.
    pub fn clean_slot(&mut self, samples: &[Complex32]) -> Vec<Complex32> {
        let mut clean = Vec::new();
        (self.raw, self.behind, self.due) = (samples.to_vec(), 0, samples.len());
        self.drain(true, &mut clean);
        clean
    }

    /// Where the stream's next samples go.
    pub(super) fn input(&mut self) -> &mut Vec<Complex32> {
        &mut self.raw
    }

    /// Hands on the slots that are ready, which at the stream's end is all.
    pub(super) fn drain(&mut self, at_end: bool, output: &mut Vec<Complex32>) {
        while self.raw.len() >= self.behind + if at_end { 1 } else { self.due + self.ahead } {
            let (end, seen) = (self.behind + self.due, self.behind + self.due + self.ahead);
            let (slot, seen) = (self.behind..end.min(self.raw.len()), seen.min(self.raw.len()));
            if self.wary_slots > 0 || self.is_dirty(seen) {
                self.wary_slots = if self.clean(seen) { WARY_SLOTS } else { self.wary_slots.saturating_sub(1) };
                output.extend(self.work[slot.clone()].iter().map(|x| x / self.scale));
            } else {
                append(output, &self.raw[slot.clone()]);
            }
            self.census.add_slot(slot.len(), f64::from(self.blanker.level()) / f64::from(self.scale).powi(2));
            (self.behind, self.due) = (slot.end.min(MARGIN), self.slot_samples);
            self.raw.drain(..slot.end - self.behind);
        }
    }

    fn is_dirty(&mut self, seen: usize) -> bool {
        let samples = &self.raw[..seen];
        if !(1e-10..1e10).contains(&self.blanker.measure(samples, self.scale)) {
            self.scale = scale_of(samples);
            self.blanker.measure(samples, self.scale);
        }
        let spread = (0..GLANCES).map(|glance| self.behind + (2 * glance + 1) * self.due / (2 * GLANCES));
        let mut frames = spread.chain([self.blanker.loudest()]).filter_map(|middle| {
            let first = middle.saturating_sub(FRAME / 2).min(seen.checked_sub(FRAME)?);
            Some(&samples[first..first + FRAME])
        });
        self.blanker.has_impulse(self.behind..self.behind + self.due)
            || frames.any(|frame| self.excisor.has_line(frame, self.scale))
    }

    /// Leaves the clean samples in `work`, and says whether anything was taken out.
    fn clean(&mut self, seen: usize) -> bool {
        let (slot, census) = (self.behind..self.behind + self.due, &mut self.census);
        self.work.clear();
        append(&mut self.work, &self.raw[..seen]);
        // An absurd sample goes first, and the rest is then scaled without it.
        let (mut has_found, mut scale) = (false, 1.0_f32);
        for _ in 0..2 {
            let further = scale_of(&self.work);
            self.work.iter_mut().for_each(|x| *x *= further);
            scale *= further;
            has_found |= self.blanker.blank(&mut self.work, SHORT_CELLS, &slot, scale, census);
        }
        self.scale = scale;
        // A strong carrier that stopped dead would splash over the whole band.
        let unfaded = self.work.len().saturating_sub(FADE);
        for n in 0..FADE.min(unfaded) {
            let weight = (FRAC_PI_2 * (n as f32 + 0.5) / FADE as f32).sin().powi(2);
            self.work[n] *= weight;
            self.work[seen - 1 - n] *= weight;
        }
        has_found |= self.excisor.excise(&mut self.work, &slot, scale, census);
        has_found | self.blanker.blank(&mut self.work, LONG_CELLS, &slot, scale, census)
    }
}

fn scale_of(samples: &[Complex32]) -> f32 {
    Some(unit_scale(samples)).filter(|scale| scale.is_normal()).unwrap_or(1.0)
}
