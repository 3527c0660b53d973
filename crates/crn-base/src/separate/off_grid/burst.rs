//! One sender's burst, and its waveform as it stands subtracted from the residual.

use std::ops::Range;
use std::sync::Arc;

use crn_dsp::{Isa, Planar, kernels, vectorized};
use crn_phy::{AirInterface, Packet, Pulse, Signatures};
use num_complex::Complex32;

use super::channel::{BLOCK_SYMBOLS, Reception};
use crate::detect::bursts::Detection;
use crate::front_end::residual::{Residual, halves, shift};

/// A packet that passed its CRC, with its symbols by place in the slot.
#[derive(Debug)]
pub(crate) struct Solution {
    pub(crate) packet: Packet,
    pub(crate) symbols: Vec<f32>,
}

#[derive(Debug)]
pub(crate) struct Burst {
    pub(crate) device: u8,
    /// The symbols of the stream that its slot takes, and how late it is within them.
    pub(crate) span: Range<i64>,
    pub(super) delay_symbols: f32,
    /// Its carrier, in cycles a symbol.
    pub(crate) cycles: f64,
    /// The best that its pilots have shown.
    pub(crate) evidence: f32,
    pub(crate) solution: Option<Arc<Solution>>,
    /// Each symbol's mean, by all that is known without this burst's own samples.
    pub(super) known: Vec<f32>,
    /// Empty before it is first cancelled.
    taken: Planar,
    /// The residual's energy over it after its latest turn, and whether that turn made headway.
    pub(super) energy: f32,
    pub(super) is_moving: bool,
    pub(super) turns: u32,
    /// The boot and seq of the packets before it and after it, once they have been tried on it.
    pub(super) rejected: [Option<(u32, u32)>; 2],
}

impl Burst {
    pub(super) fn new(
        air: AirInterface,
        Detection { device, start, cycles, evidence }: Detection,
        signatures: &Signatures,
    ) -> Self {
        let (first, mut known) = (start.round() as i64, vec![0.0; air.slot_symbols()]);
        known[air.sync().start..].iter_mut().zip(signatures.pilots(device)).for_each(|(known, pilot)| *known = pilot);
        Self {
            device,
            span: first..first + air.slot_symbols() as i64,
            delay_symbols: (start - first as f64) as f32,
            cycles,
            evidence,
            solution: None,
            known,
            taken: Planar::default(),
            energy: 0.0,
            is_moving: true,
            turns: 0,
            rejected: [None; 2],
        }
    }

    /// Where its slot begins, in symbols from the stream's start.
    pub(crate) fn start(&self) -> f64 {
        self.span.start as f64 + f64::from(self.delay_symbols)
    }

    pub(crate) fn overlaps(&self, other: &Range<i64>) -> bool {
        // A few symbols are within the guards.
        self.span.start + 64 < other.end && other.start + 64 < self.span.end
    }

    /// Whether it is the same device's burst of the slot after `other`.
    pub(crate) fn follows(&self, other: &Self) -> bool {
        self.device == other.device && (self.span.start - other.span.end).abs() <= 3
    }

    /// Keeps only the pilots.
    pub(super) fn forget(&mut self, air: AirInterface) {
        self.known[..air.sync().start].fill(0.0);
        self.known[air.signature().end..].fill(0.0);
    }

    pub(super) fn symbols(&self) -> &[f32] {
        self.solution.as_ref().map_or(&self.known, |solution| &solution.symbols)
    }

    pub(super) fn pulse(&self) -> Pulse {
        Pulse::delayed(self.delay_symbols.into())
    }

    /// Makes `wave` its slot with every other burst cancelled, and its own carrier removed.
    pub(super) fn isolate(&self, residual: &Residual, wave: &mut Planar) {
        residual.read(self.span.clone(), wave);
        if !self.taken.re.is_empty() {
            wave.add_scaled(Complex32::ONE, &self.taken);
        }
        shift(wave, -self.cycles);
    }

    /// Subtracts `wave` in place of what was subtracted before, which `wave` then holds.
    pub(super) fn subtract(&mut self, residual: &mut Residual, wave: &mut Planar) {
        shift(wave, self.cycles);
        residual.add(self.span.start, 1.0, &self.taken);
        residual.add(self.span.start, -1.0, wave);
        std::mem::swap(&mut self.taken, wave);
    }
}

/// Builds the waveforms that are subtracted.
#[derive(Debug)]
pub(super) struct Replicator {
    air: AirInterface,
    pub(super) wave: Planar,
    part: Planar,
    symbols: Vec<f32>,
}

impl Replicator {
    pub(super) fn new(air: AirInterface) -> Self {
        Self { air, wave: Planar::default(), part: Planar::zeros(air.slot_samples()), symbols: Vec::new() }
    }

    /// The mean waveform of a burst that is not decoded yet.
    pub(super) fn soft(&mut self, burst: &Burst, means: &[f32], gains: &[Complex32]) {
        self.wave.resize(self.air.slot_samples());
        burst.pulse().shape(self.air, means, &mut self.wave);
        apply(&mut self.wave, gains.iter().copied());
    }

    /// A decoded burst's waveform, with its clock's drift, and with whatever else in `heard` follows its symbols: an
    /// echo, or a radio's filters. `heard` is used up.
    pub(super) fn exact(&mut self, burst: &Burst, reception: &Reception, heard: &mut Planar) {
        let (symbols, gains, pulse) = (burst.symbols(), &reception.gains, burst.pulse());
        self.wave.resize(self.air.slot_samples());
        pulse.shape(self.air, symbols, &mut self.wave);
        if let Some(drift_symbols) = reception.timing(symbols).drift_symbols {
            const STEP: f32 = 0.01;
            let (later, middle) = (Pulse::delayed((burst.delay_symbols + STEP).into()), symbols.len() as f32 / 2.0);
            let slope = Pulse([0, 1].map(|odd| {
                std::array::from_fn(|tap| (later.0[odd][tap] - pulse.0[odd][tap]) * (drift_symbols / STEP))
            }));
            self.symbols.clear();
            self.symbols.extend((0_i32..).zip(symbols).map(|(n, symbol)| symbol * (n as f32 / middle - 1.0)));
            slope.shape(self.air, &self.symbols, &mut self.part);
            self.wave.add_scaled(Complex32::ONE, &self.part);
        }
        apply(&mut self.wave, gains.iter().copied());

        heard.add_scaled(-Complex32::ONE, &self.wave);
        let (left, span) = (heard.energy() / heard.re.len() as f32, self.air.burst());
        let weight =
            (gains.iter().map(Complex32::norm_sqr).sum::<f32>() * BLOCK_SYMBOLS as f32).max(f32::MIN_POSITIVE).recip();
        apply(heard, gains.iter().map(|gain| gain.conj() * weight));
        let rest = Pulse([0, 1].map(|odd| {
            let first = odd * symbols.len() + span.start - Pulse::PEAK;
            let [re, im] =
                heard.parts().map(|part| kernels::lagged_dots(Isa::current(), &part[first..], &symbols[span.clone()]));
            std::array::from_fn(|tap| Complex32::new(re[tap], im[tap]))
        }));
        // Noise alone gives each of its taps the energy `left * weight`.
        if rest.0.as_flattened().iter().map(Complex32::norm_sqr).sum::<f32>()
            > 3.0 * (2 * Pulse::TAPS) as f32 * left * weight
        {
            rest.shape(self.air, symbols, &mut self.part);
            apply(&mut self.part, gains.iter().copied());
            self.wave.add_scaled(Complex32::ONE, &self.part);
        }
    }
}

/// Multiplies each block of a wave by its gain.
fn apply(wave: &mut Planar, gains: impl Iterator<Item = Complex32> + Clone) {
    vectorized(
        #[inline(always)]
        || {
            for [re, im] in halves(wave) {
                for ((re, im), gain) in
                    re.chunks_mut(BLOCK_SYMBOLS).zip(im.chunks_mut(BLOCK_SYMBOLS)).zip(gains.clone())
                {
                    re.iter_mut()
                        .zip(im)
                        .for_each(|(re, im)| Complex32 { re: *re, im: *im } = Complex32::new(*re, *im) * gain);
                }
            }
        },
    );
}
