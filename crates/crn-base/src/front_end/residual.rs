//! A stretch of the stream, less the bursts that have been cancelled from it.

use std::f64::consts::TAU;
use std::ops::Range;

use crn_dsp::{Isa, Planar, kernels, unit_scale};
use num_complex::Complex32;

use super::slot::LOUDEST;

/// Places count symbols from the stream's start. What is read and added is a *wave*: even samples, then odd ones.
#[derive(Debug, Default)]
pub(crate) struct Residual {
    first: i64,
    /// The even samples, and the odd ones.
    halves: [Planar; 2],
    /// What the samples were multiplied by. The first that are not zero set it.
    scale: f32,
}

impl Residual {
    /// Empties it, to go on from `first`.
    pub(crate) fn restart(&mut self, first: i64) {
        self.halves.iter_mut().for_each(|half| half.reset(0));
        (self.first, self.scale) = (first, 0.0);
    }

    pub(crate) fn end(&self) -> i64 {
        self.first + self.halves[0].re.len() as i64
    }

    pub(crate) fn scale(&self) -> f32 {
        self.scale
    }

    /// Appends whole symbols.
    pub(crate) fn extend(&mut self, samples: &[Complex32]) {
        let scale = if self.scale == 0.0 { unit_scale(samples) } else { self.scale };
        let (pairs, tame) = (samples.as_chunks::<2>().0, |x: f32| (x * scale).clamp(-LOUDEST, LOUDEST));
        for (index, half) in self.halves.iter_mut().enumerate() {
            half.re.extend(pairs.iter().map(|pair| tame(pair[index].re)));
            half.im.extend(pairs.iter().map(|pair| tame(pair[index].im)));
        }
        self.scale = scale;
    }

    /// Allows what lies before `place` to go. It goes when that frees most of the memory, so that little is moved.
    pub(crate) fn forget_before(&mut self, place: i64) {
        let stale = self.held(self.first..place).end;
        if 2 * stale >= self.halves[0].re.len() {
            self.halves
                .iter_mut()
                .flat_map(|half| [&mut half.re, &mut half.im])
                .for_each(|part| _ = part.drain(..stale));
            self.first += stale as i64;
        }
    }

    /// Makes `wave` the wave of these symbols, with zeros where there are none.
    pub(crate) fn read(&self, symbols: Range<i64>, wave: &mut Planar) {
        let (held, length) = (self.held(symbols.clone()), (symbols.end - symbols.start) as usize);
        let skipped = (self.first - symbols.start).clamp(0, length as i64) as usize;
        if held.len() == length {
            wave.resize(2 * length)
        } else {
            wave.reset(2 * length)
        }
        for (from, to) in self.halves.iter().zip(halves(wave)) {
            for (from, to) in from.parts().into_iter().zip(to) {
                to[skipped..][..held.len()].copy_from_slice(&from[held.clone()]);
            }
        }
    }

    /// Adds `weight` times a wave that begins at `first`.
    pub(crate) fn add(&mut self, first: i64, weight: f32, wave: &Planar) {
        let length = wave.re.len() / 2;
        let (held, skipped) =
            (self.held(first..first + length as i64), (self.first - first).clamp(0, length as i64) as usize);
        for (index, half) in self.halves.iter_mut().enumerate() {
            for (to, from) in half.parts_mut().into_iter().zip(wave.parts()) {
                let from = &from[index * length + skipped..][..held.len()];
                kernels::add_scaled_real(Isa::current(), &mut to[held.clone()], weight, from);
            }
        }
    }

    pub(crate) fn energy(&self, symbols: Range<i64>) -> f32 {
        let held = self.held(symbols);
        let parts = self.halves.iter().flat_map(Planar::parts).map(|part| &part[held.clone()]);
        parts.map(|part| kernels::dot(Isa::current(), part, part)).sum()
    }

    fn held(&self, symbols: Range<i64>) -> Range<usize> {
        let index = |place: i64| (place.clamp(self.first, self.end()) - self.first) as usize;
        index(symbols.start)..index(symbols.end)
    }
}

/// A wave's even samples, and its odd ones.
pub(crate) fn halves(wave: &mut Planar) -> [[&mut [f32]; 2]; 2] {
    let [(even_re, odd_re), (even_im, odd_im)] = wave.parts_mut().map(|part| part.split_at_mut(part.len() / 2));
    [[even_re, even_im], [odd_re, odd_im]]
}

/// Moves a wave up in frequency, by so many cycles a symbol. Its first sample keeps its phase.
pub(crate) fn shift(wave: &mut Planar, cycles: f64) {
    for (index, half) in halves(wave).into_iter().enumerate() {
        kernels::rotate(Isa::current(), half, TAU * cycles * index as f64 / 2.0, TAU * cycles);
    }
}
