//! Pulses: the one that devices send, and the one that reaches the receiver.
//!
//! `h(t) = (sin(π t (1 - b)) + 4 b t cos(π t (1 + b))) / (π t (1 - (4 b t)^2))`, for a roll-off `b`. Source: Sionna's
//! `RootRaisedCosineFilter`.
//!
//! The receiver keeps a slot as a *wave*: a [`Planar`] of the slot's even samples, then its odd ones. Each half has one
//! sample a symbol, so a filter at the symbol rate reads consecutive memory.

use std::f64::consts::{PI, SQRT_2};

use crn_dsp::{Isa, Planar, kernels};
use num_complex::Complex32;

use crate::air::{AirInterface, ROLL_OFF};

/// The transmitted pulse, `t` symbols from its peak. Sampled twice a symbol, it has energy 2.
pub fn root_raised_cosine(t: f64) -> f64 {
    let (b, x) = (ROLL_OFF, 4.0 * ROLL_OFF * t);
    if t.abs() < 1e-6 {
        1.0 - b + 4.0 * b / PI
    } else if (x.abs() - 1.0).abs() < 1e-6 {
        let (sin, cos) = (PI / (4.0 * b)).sin_cos();
        b / SQRT_2 * ((1.0 + 2.0 / PI) * sin + (1.0 - 2.0 / PI) * cos)
    } else {
        ((PI * t * (1.0 - b)).sin() + x * (PI * t * (1.0 + b)).cos()) / (PI * t * (1.0 - x * x))
    }
}

/// One sender's pulse as received, its delay and echoes included: taps for a wave's even and odd samples.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pulse(pub [[Complex32; Pulse::TAPS]; 2]);

impl Pulse {
    /// Symbols that the pulse spans. What lies outside is about 38 dB down.
    pub const TAPS: usize = 12;
    /// The tap at the nominal peak.
    pub const PEAK: usize = 5;

    /// Samples `shape`, a function of the time in symbols from the nominal peak.
    pub fn from_fn(shape: impl Fn(f64) -> Complex32) -> Self {
        Self([0.0, 0.5].map(|half| std::array::from_fn(|tap| shape(tap as f64 - Self::PEAK as f64 + half))))
    }

    /// The transmitted pulse, late by `delay_symbols`, with energy 1.
    pub fn delayed(delay_symbols: f64) -> Self {
        Self::from_fn(|t| ((root_raised_cosine(t - delay_symbols) / SQRT_2) as f32).into())
    }

    /// Writes the wave of a slot's `symbols`.
    pub fn shape(&self, air: AirInterface, symbols: &[f32], wave: &mut Planar) {
        wave.clear();
        let reach = air.burst().start - Self::PEAK..air.burst().end + Self::TAPS - Self::PEAK;
        let symbols = &symbols[reach.start + Self::PEAK + 1 - Self::TAPS..];
        // A real pulse leaves the filter's second output free for the odd samples.
        if self.0.as_flattened().iter().all(|tap| tap.im == 0.0) {
            let taps: [_; Self::TAPS] = std::array::from_fn(|n| [0, 1].map(|odd| self.0[odd][Self::TAPS - 1 - n].re));
            let (even, odd) = wave.re.split_at_mut(air.slot_symbols());
            let out = [&mut even[reach.clone()], &mut odd[reach]];
            return kernels::filter(Isa::current(), out, &taps.map(|[re, im]| Complex32::new(re, im)), symbols);
        }
        for ((mut taps, re), im) in
            self.0.into_iter().zip(wave.re.chunks_mut(air.slot_symbols())).zip(wave.im.chunks_mut(air.slot_symbols()))
        {
            taps.reverse();
            kernels::filter(Isa::current(), [&mut re[reach.clone()], &mut im[reach.clone()]], &taps, symbols);
        }
    }

    /// The matched filter: writes one output for each symbol of the burst, at the symbol's place in the slot.
    pub fn correlate(&self, air: AirInterface, wave: &Planar, symbols: &mut Planar) {
        symbols.clear();
        for (half, taps) in self.0.iter().enumerate() {
            let first = half * air.slot_symbols() + air.burst().start - Self::PEAK;
            for (part, unit) in [(&wave.re, Complex32::ONE), (&wave.im, Complex32::I)] {
                let out = [&mut symbols.re[air.burst()], &mut symbols.im[air.burst()]];
                kernels::filter(Isa::current(), out, &taps.map(|tap| tap.conj() * unit), &part[first..]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::{BURST, SLOT_SYMBOLS};

    #[test]
    fn the_pulse_has_a_root_raised_cosine_spectrum() {
        for (cycles_a_symbol, expected) in [(0.0, 1.0), (0.3, 1.0), (0.5, 0.5_f64.sqrt()), (0.7, 0.0), (1.0, 0.0)] {
            // Steps of 1/14 land on both of the formula's singular points.
            let times = (-1400..=1400).map(|n| f64::from(n) / 14.0);
            let gain: f64 = times.map(|t| root_raised_cosine(t) * (2.0 * PI * cycles_a_symbol * t).cos() / 14.0).sum();
            assert!((gain - expected).abs() < 1e-3, "{gain} at {cycles_a_symbol}");
        }
    }

    #[test]
    fn the_matched_filter_undoes_the_shaping_at_any_delay() {
        let mut symbols = vec![0.0; SLOT_SYMBOLS];
        symbols[BURST].iter_mut().zip(crate::streams::scrambler(1)).for_each(|(symbol, sign)| *symbol = *sign);
        let (mut wave, mut matched) = (Planar::zeros(2 * SLOT_SYMBOLS), Planar::zeros(SLOT_SYMBOLS));
        for delay in [-0.5, 0.0, 0.3, 1.0] {
            let pulse = Pulse(Pulse::delayed(delay).0.map(|taps| taps.map(|tap| tap * Complex32::cis(1.0))));
            pulse.shape(AirInterface::V1, &symbols, &mut wave);
            pulse.correlate(AirInterface::V1, &wave, &mut matched);
            assert!(BURST.into_iter().all(|n| (matched.at(n) - symbols[n]).norm() < 0.05), "delay {delay}");
        }
    }
}
