//! Bursts that keep to no grid: on each carrier, peaks of the sync word propose a time, and a signature confirms it.
//!
//! The evidence is `|sum of a[n] z[n]|^2 / sum of |z[n]|^2` over the pilots `a`, which without them is a unit
//! exponential. Source: M. Lichtman, *PySDR*, "Detection using Correlation".

use std::ops::Range;

use crn_dsp::{Isa, Planar, kernels, peak_position, vectorized};
use crn_phy::{AirInterface, DEVICE_IDS, Field, Pulse, Signatures};
use num_complex::Complex32;

use crate::acquire::carriers::{Carrier, CarrierSearch};
use crate::front_end::residual::{Residual, shift};

/// For any device at any time: chance passes it on one carrier in a thousand. A strong sender's data are real on its
/// own carrier, where the same odds take twice as much.
const NEW_EVIDENCE: f32 = 21.0;
/// For a known device where its next burst is due: chance passes it once in 5,000.
const DUE_EVIDENCE: f32 = 9.5;
/// The sync word alone must reach the first of these, or up to the second where the carrier is strong.
const SYNC_EVIDENCE: [f32; 2] = [3.8, 10.0];
/// These bound the work on a slot's length, whatever it holds.
const MOST_CARRIERS: usize = 12;
const MOST_PROPOSALS: usize = 128;
/// Lines this many times lower than a sender's wait until it is cancelled.
const DOMINANT: f32 = 25.0;
/// Proposals that share one Walsh-Hadamard transform.
const BATCH: usize = 8;
/// Symbols over which the pilots' energy counts as constant.
const CHUNK: usize = 8;
/// Far below a residual's scale, so that digital silence is no evidence.
const LEAST_ENERGY: f32 = 1e-7;

/// One burst's pilots, found.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Detection {
    pub(crate) device: u8,
    /// Where its slot begins, in symbols from the stream's start.
    pub(crate) start: f64,
    /// Its carrier, in cycles a symbol.
    pub(crate) cycles: f64,
    pub(crate) evidence: f32,
}

#[derive(Debug)]
pub(crate) struct BurstSearch {
    air: AirInterface,
    pub(crate) signatures: Signatures,
    carriers: CarrierSearch,
    /// For a wave's even samples and its odd ones. Real parts filter for whole symbols, and imaginary ones for halves.
    taps: [[Complex32; Pulse::TAPS]; 2],
    wave: Planar,
    /// The matched filter's output at whole symbols, and half a symbol later.
    matched: [Planar; 2],
    sync: [Planar; 2],
    /// The sync word's power at each symbol, at the better of its two halves.
    sync_power: Vec<f32>,
    /// The energy of `matched[0]` before each symbol.
    energy: Vec<f64>,
}

impl BurstSearch {
    pub(crate) fn new(air: AirInterface) -> Self {
        let [whole, half] = [0.0, 0.5].map(Pulse::delayed);
        Self {
            air,
            signatures: Signatures::new(Field::Complex),
            carriers: CarrierSearch::new(air),
            taps: [0, 1]
                .map(|odd| std::array::from_fn(|tap| Complex32::new(whole.0[odd][tap].re, half.0[odd][tap].re))),
            wave: Planar::default(),
            matched: Default::default(),
            sync: Default::default(),
            sync_power: Vec::new(),
            energy: Vec::new(),
        }
    }

    /// Adds the bursts whose sync words begin in the slot's length from `first`. Gives the number of carriers tried.
    pub(crate) fn search(&mut self, residual: &Residual, first: i64, found: &mut Vec<Detection>) -> usize {
        residual.read(self.carriers.span(first), &mut self.wave);
        let carriers = self.carriers.find(&self.wave, MOST_CARRIERS);
        let (mut tried, mut least_height) = (0, 0.0);
        let room_cycles = 1.0 - self.air.half_bandwidth_hz() / self.air.symbol_rate_hz();
        for carrier in carriers.iter().flat_map(|carrier| [*carrier].into_iter().chain(carrier.alias(room_cycles))) {
            if carrier.height < least_height {
                break;
            }
            tried += 1;
            self.filter(residual, first..first + self.air.slot_symbols() as i64, carrier.cycles);
            let (bar, mut confirmed) = ((160.0 * carrier.share()).clamp(NEW_EVIDENCE, 2.0 * NEW_EVIDENCE), Vec::new());
            self.proposals(&carrier).chunks(BATCH).for_each(|batch| self.confirm(batch, bar, &mut confirmed));
            for (device, halves) in confirmed {
                least_height = f32::max(least_height, carrier.height / DOMINANT);
                let start = (first - self.air.sync().start as i64) as f64 + halves as f64 / 2.0;
                found.push(self.measure(residual, Detection { device, start, cycles: carrier.cycles, evidence: 0.0 }));
            }
        }
        tried
    }

    /// The burst that is `due` within a symbol of that time, if it is there.
    pub(crate) fn expect(&mut self, residual: &Residual, due: Detection) -> Option<Detection> {
        Some(self.measure(residual, due)).filter(|found| found.evidence > DUE_EVIDENCE)
    }

    fn pilot_symbols(&self) -> usize {
        self.air.signature().end - self.air.sync().start
    }

    /// Runs the matched filter over the pilots that could begin at `starts`.
    fn filter(&mut self, residual: &Residual, starts: Range<i64>, cycles: f64) {
        let outputs = ((starts.end - starts.start) as usize + self.pilot_symbols()).next_multiple_of(16);
        let (first, symbols) = (starts.start - Pulse::PEAK as i64, outputs + Pulse::TAPS);
        residual.read(first..first + symbols as i64, &mut self.wave);
        shift(&mut self.wave, -cycles);
        self.matched.iter_mut().for_each(|matched| matched.reset(outputs));
        let [whole, half] = &mut self.matched;
        for (odd, taps) in self.taps.iter().enumerate() {
            kernels::filter(Isa::current(), [&mut whole.re, &mut half.re], taps, &self.wave.re[odd * symbols..]);
            kernels::filter(Isa::current(), [&mut whole.im, &mut half.im], taps, &self.wave.im[odd * symbols..]);
        }
        let running = whole
            .re
            .iter()
            .zip(&whole.im)
            .scan(0.0, |sum, (re, im)| Some(std::mem::replace(sum, *sum + f64::from(re * re + im * im))));
        self.energy.clear();
        self.energy.extend(running);
    }

    /// Of the pilots that begin at this symbol.
    fn energy_at(&self, symbol: usize) -> f32 {
        (self.energy[(symbol + self.pilot_symbols()).min(self.energy.len() - 1)] - self.energy[symbol]) as f32
            + LEAST_ENERGY
    }

    /// The best peaks of the sync word, in half symbols.
    fn proposals(&mut self, carrier: &Carrier) -> Vec<usize> {
        let (starts, word) = (self.air.slot_symbols(), self.air.sync().len());
        let taps = Vec::from_iter(self.signatures.pilots(0).take(word));
        for (sync, matched) in self.sync.iter_mut().zip(&self.matched) {
            sync.resize(starts);
            sync.parts_mut()
                .into_iter()
                .zip(matched.parts())
                .for_each(|(out, x)| kernels::filter_real(Isa::current(), out, &taps, x, 1));
        }
        let bar = (0.3 * word as f32 * carrier.share()).clamp(SYNC_EVIDENCE[0], SYNC_EVIDENCE[1]) * word as f32
            / self.pilot_symbols() as f32;
        let power = |halves: usize| self.sync[halves % 2].at(halves / 2).norm_sqr();
        let ([whole, half], mut peaks) = (&self.sync, Vec::new());
        self.sync_power.resize(starts, 0.0);
        let (best, parts) =
            (self.sync_power.as_mut_slice(), whole.re.iter().zip(&whole.im).zip(half.re.iter().zip(&half.im)));
        vectorized(
            #[inline(always)]
            move || {
                for (best, ((a, b), (c, d))) in best.iter_mut().zip(parts) {
                    *best = f32::from_bits((a * a + b * b).to_bits().max((c * c + d * d).to_bits()));
                }
            },
        );
        for (first, chunk) in (0..).step_by(CHUNK).zip(self.sync_power.chunks(CHUNK)) {
            let energy = self.energy_at(first);
            for (symbol, _) in (first..).zip(chunk).filter(|(_, best)| **best > bar * energy) {
                let halves = 2 * symbol + usize::from(power(2 * symbol + 1) > power(2 * symbol));
                if power(halves) >= power(halves.max(1) - 1).max(power((halves + 1).min(2 * starts - 1))) {
                    peaks.push((power(halves) / energy, halves));
                }
            }
        }
        peaks.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        peaks.into_iter().take(MOST_PROPOSALS).map(|peak| peak.1).collect()
    }

    /// Adds the proposals that have a signature behind them, with its device.
    fn confirm(&self, batch: &[usize], bar: f32, confirmed: &mut Vec<(u8, usize)>) {
        let (word, mut symbols) = (self.air.sync().len(), [[0.0; 2 * BATCH]; DEVICE_IDS]);
        for (lane, halves) in batch.iter().enumerate() {
            let [re, im] = self.matched[halves % 2].parts().map(|part| &part[halves / 2 + word..][..DEVICE_IDS]);
            symbols
                .iter_mut()
                .zip(re.iter().zip(im))
                .for_each(|(row, (&re, &im))| (row[lane], row[BATCH + lane]) = (re, im));
        }
        let (bins, best) = vectorized(
            #[inline(always)]
            || {
                let (bins, mut best) = (self.signatures.correlate(|at| symbols[at]), [0_u32; BATCH]);
                for (device, bin) in (0..).zip(&bins) {
                    for lane in 0..BATCH {
                        // The bits of positive floats sort as the floats do, and the lowest have room for the id.
                        let power = bin[lane] * bin[lane] + bin[BATCH + lane] * bin[BATCH + lane];
                        best[lane] = best[lane].max(power.to_bits() & !0xFF | device);
                    }
                }
                (bins, best)
            },
        );
        for (lane, (&halves, device)) in batch.iter().zip(best.map(|bits| bits as u8)).enumerate() {
            let bin = &bins[usize::from(device)];
            let evidence = self.evidence(
                halves / 2,
                self.sync[halves % 2].at(halves / 2),
                Complex32::new(bin[lane], bin[BATCH + lane]),
            );
            confirmed.extend((evidence > bar).then_some((device, halves)));
        }
    }

    /// All senders share the sync word, so it counts for no more than the signature bears out.
    fn evidence(&self, symbol: usize, sync: Complex32, signature: Complex32) -> f32 {
        let borne_out = 1.3 * signature.norm_sqr().sqrt() * self.air.sync().len() as f32 / DEVICE_IDS as f32;
        let weight = (borne_out / sync.norm_sqr().sqrt().max(f32::MIN_POSITIVE)).min(1.0);
        (signature + sync * weight).norm_sqr() / self.energy_at(symbol)
    }

    /// Places a burst between samples, by a parabola.
    fn measure(&mut self, residual: &Residual, near: Detection) -> Detection {
        let (first, word) = (near.start.round() as i64 - 1, self.air.sync().len());
        let starts = first + self.air.sync().start as i64;
        self.filter(residual, starts..starts + 3, near.cycles);
        let pilots = Vec::from_iter(self.signatures.pilots(near.device));
        let fits: [f32; 5] = std::array::from_fn(|halves| {
            let [sync, signature] = [0..word, word..pilots.len()].map(|span| {
                let [re, im] = self.matched[halves % 2]
                    .parts()
                    .map(|part| kernels::dot(Isa::current(), &part[halves / 2..][span.clone()], &pilots[span.clone()]));
                Complex32::new(re, im)
            });
            self.evidence(halves / 2, sync, signature).sqrt()
        });
        let evidence = fits[1..4].iter().fold(0.0, |best, fit| fit.max(best)).powi(2);
        Detection { start: first as f64 + f64::from(peak_position(&fits)) / 2.0, evidence, ..near }
    }
}
