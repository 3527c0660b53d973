//! Follows a signal that the recorder has moved beyond a base station's reach, where no metadata says so.

use std::collections::HashSet;

use crn_base::band::{self, Finder, Frame, room_hz};
use crn_base::{Config, SlotGrid};
use crn_dsp::Mixer;
use crn_phy::AirInterface;
use num_complex::Complex32;

use super::probe::{Proof, probe};

pub struct Follower {
    air: AirInterface,
    rate_hz: f64,
    offset_hz: f64,
    finder: Finder,
    /// What moves the signal back, and the move that lies in the samples that are still held.
    mixer: Option<Mixer>,
    next: Option<Move>,
}

#[derive(Clone, Copy)]
pub struct Move {
    pub sample: u64,
    /// From where the signal was first.
    pub moved_hz: f64,
}

impl Follower {
    /// If the band is wider than a base station searches. It moves only one antenna's samples.
    pub fn new(config: &Config, start: u64) -> Option<Self> {
        let &Config { air, sample_rate_hz: rate_hz, offset_hz, .. } = config;
        let is_wide = offset_hz.abs() + room_hz(air, rate_hz) > 1.1 * room_hz(air, air.sample_rate_hz());
        (is_wide
            && band::is_searchable(air, rate_hz)
            && config.antennas == 1
            && !matches!(config.grid, SlotGrid::Given(_)))
        .then(|| {
            let finder = Finder::watching(air, rate_hz, start, offset_hz);
            Self { air, rate_hz, offset_hz, finder, mixer: None, next: None }
        })
    }

    /// Takes up to a slot of `samples`. With `known` devices, only a signal that has one of them is followed.
    pub fn push(&mut self, samples: &mut &[Complex32], known: Option<&HashSet<u8>>) -> (Vec<Frame>, Option<Move>) {
        *samples = self.finder.push(samples);
        let moved = self.search(false, known);
        (std::iter::from_fn(|| self.finder.release().map(|frame| self.restore(frame))).collect(), moved)
    }

    pub fn is_calm(&self) -> bool {
        self.finder.is_calm()
    }

    pub fn recycle(&mut self, frames: Vec<Frame>) {
        frames.into_iter().for_each(|frame| self.finder.recycle(frame));
    }

    pub fn finish(mut self, known: Option<&HashSet<u8>>) -> (Vec<Frame>, Option<Move>) {
        let moved = self.search(true, known);
        let frames =
            std::mem::replace(&mut self.finder, Finder::new(self.air, self.rate_hz, 0, Vec::new())).into_frames();
        (frames.into_iter().map(|frame| self.restore(frame)).collect(), moved)
    }

    fn search(&mut self, at_end: bool, known: Option<&HashSet<u8>>) -> Option<Move> {
        let (air, rate_hz) = (self.air, self.rate_hz);
        let proof = |blocks: &[&[Complex32]], offset_hz| {
            let Proof { carrier_hz, devices, .. } = probe(air, blocks, rate_hz, offset_hz)?;
            known.is_none_or(|known| devices.iter().any(|device| known.contains(device))).then_some(carrier_hz)
        };
        let offset_hz = self.finder.search(at_end, &proof).first().filter(|_| self.next.is_none())?.offset_hz;
        self.next = Some(Move { sample: self.finder.follow(offset_hz), moved_hz: offset_hz - self.offset_hz });
        self.next
    }

    fn restore(&mut self, mut frame: Frame) -> Frame {
        let next = self.next.take_if(|next| next.sample < frame.start + frame.samples.len() as u64);
        let split = next.map_or(frame.samples.len(), |next| next.sample.saturating_sub(frame.start) as usize);
        let (before, after) = frame.samples.split_at_mut(split);
        self.mixer.iter_mut().for_each(|mixer| mixer.apply(before));
        if let Some(next) = next {
            self.mixer.insert(Mixer::new(-next.moved_hz, self.rate_hz)).apply(after);
        }
        frame
    }
}
