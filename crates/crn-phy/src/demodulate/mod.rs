//! The single-sender receiver: matched filter, carrier, soft bits, Viterbi, CRC.

mod carrier;
#[cfg(test)]
mod tests;

use crn_dsp::{Isa, Planar, kernels, vectorized};
use num_complex::Complex32;

use self::carrier::{BLOCKS, Blocks, ToneSearch, block, smooth};
use crate::code::Decoder;
use crate::frame::Frame;
use crate::layout::{self, BURST, DATA_SYMBOLS, SIGNATURE, SLOT_SYMBOLS, SYMBOL_RATE_HZ};
use crate::{Field, FrameError, Packet, Pulse, Signatures, Symbols, streams};

/// Blocks on each side that the phase is averaged over: 0.4 ms, short against an oscillator's phase noise.
const PHASE_REACH: usize = 6;
/// Blocks on each side over which an interferer's phase counts as fixed.
const INTERFERER_REACH: usize = 3;

/// A packet that passed its CRC, with what it takes to cancel it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Demodulated {
    /// The packet.
    pub packet: Packet,
    /// Its carrier's offset.
    pub cfo_hz: f32,
    /// For [`Demodulator::symbols`].
    pub codeword: Codeword,
}

/// All that a burst's symbols follow from.
#[derive(Debug, Clone)]
pub struct Codeword {
    frame: Frame,
    device: u8,
}

/// Demodulates a wave in which one sender dominates, with gain 1 and phase 0 at the centre of its signature.
#[derive(Debug)]
pub struct Demodulator {
    signatures: Signatures,
    search: ToneSearch,
    decoder: Decoder,
    /// The matched filter's output.
    matched: Planar,
    soft: Vec<f32>,
    data: Vec<f32>,
    symbols: Symbols,
}

impl Demodulator {
    /// A demodulator for the complex field's bursts.
    pub fn new() -> Self {
        Self {
            signatures: Signatures::new(Field::Complex),
            search: ToneSearch::new(),
            decoder: Decoder::new(),
            matched: Planar::zeros(SLOT_SYMBOLS),
            soft: vec![0.0; SLOT_SYMBOLS],
            data: vec![0.0; DATA_SYMBOLS],
            symbols: Symbols::silent(),
        }
    }

    /// Filters the wave that the other methods then work on.
    pub fn load(&mut self, wave: &Planar, pulse: &Pulse) {
        pulse.correlate(wave, &mut self.matched);
    }

    /// Decodes `device`'s packet, at a frequency offset of up to 700 Hz.
    pub fn decode(&mut self, device: u8) -> Result<Demodulated, FrameError> {
        // Squaring removes the BPSK, and leaves a tone at twice the carrier.
        let (squares, powers) = carrier::moments(&self.matched);
        let cfo_hz = self.search.strongest_hz(&squares) / 2.0;
        let derotation = carrier::derotation(cfo_hz);
        let squares: Blocks<Complex32> = std::array::from_fn(|index| squares[index] * derotation[index].powu(2));

        match self.decode_with(device, &derotation, &tracking_weights(&squares, &powers)) {
            Err(FrameError::Crc) => {
                let (packet, codeword) =
                    self.decode_with(device, &derotation, &widely_linear_weights(&squares, &powers))?;
                // The interferer has a tone of its own, which known symbols do not have.
                self.symbols(&codeword);
                Ok(Demodulated { packet, cfo_hz: self.search.strongest_hz(&self.strip()), codeword })
            }
            result => result.map(|(packet, codeword)| Demodulated { packet, cfo_hz, codeword }),
        }
    }

    /// The matched filter's outputs from the signature's end on, with this carrier taken out.
    pub fn constellation(&self, cfo_hz: f32) -> impl Iterator<Item = Complex32> {
        let step_rad = -std::f32::consts::TAU * cfo_hz / SYMBOL_RATE_HZ as f32;
        let turn = move |symbol: usize| Complex32::cis(step_rad * (symbol - SLOT_SYMBOLS / 2) as f32);
        (SIGNATURE.end..BURST.end).map(move |symbol| self.matched.at(symbol) * turn(symbol))
    }

    /// Encodes a packet again.
    pub fn symbols(&mut self, codeword: &Codeword) -> &Symbols {
        self.symbols.replace(&codeword.frame, codeword.device, &self.signatures);
        &self.symbols
    }

    /// Looks for a packet that is already known. This works far below the SINR that decoding needs.
    pub fn recognise(&mut self, packet: &Packet) -> Option<Demodulated> {
        let codeword = Codeword { frame: Frame::seal(&packet.to_bytes()), device: packet.device };
        self.symbols(&codeword);
        let stripped = self.strip();
        let cfo_hz = self.search.strongest_hz(&stripped);
        let turned = stripped.iter().zip(carrier::derotation(cfo_hz)).map(|(sum, turn)| (sum * turn).re);
        let gain = turned.sum::<f32>() / BURST.len() as f32;
        let deviation = (self.matched.energy() / 2.0).sqrt() / BURST.len() as f32;
        // Another packet from the same device shares a tenth of its symbols.
        (gain > 0.6 && gain > 8.0 * deviation).then(|| Demodulated { packet: packet.clone(), cfo_hz, codeword })
    }

    /// Each block's sum, with the latest symbols taken off.
    fn strip(&self) -> Blocks<Complex32> {
        std::array::from_fn(|index| {
            let dot = |part: &[f32]| {
                kernels::dot(Isa::current(), &part[block(index)], &self.symbols.as_slice()[block(index)])
            };
            Complex32::new(dot(&self.matched.re), dot(&self.matched.im))
        })
    }

    fn decode_with(
        &mut self,
        device: u8,
        derotation: &Blocks<Complex32>,
        weights: &Blocks<Complex32>,
    ) -> Result<(Packet, Codeword), FrameError> {
        vectorized(
            #[inline(always)]
            || {
                for index in 0..BLOCKS {
                    let weight = derotation[index] * weights[index];
                    let matched = self.matched.re[block(index)].iter().zip(&self.matched.im[block(index)]);
                    for (soft, (re, im)) in self.soft[block(index)].iter_mut().zip(matched) {
                        *soft = weight.re * re - weight.im * im;
                    }
                }
                layout::gather_data(&self.soft, &mut self.data);
                self.data.iter_mut().zip(streams::scrambler(device)).for_each(|(soft, sign)| *soft *= sign);
            },
        );
        let frame = self.decoder.decode(&self.data);
        Ok((Packet::from_bytes(frame.open()?, device)?, Codeword { frame, device }))
    }
}

impl Default for Demodulator {
    fn default() -> Self {
        Self::new()
    }
}

/// For noise: follows the phase, and distrusts blocks that a foreign burst has made loud.
fn tracking_weights(squares: &Blocks<Complex32>, powers: &Blocks<f32>) -> Blocks<Complex32> {
    let mut sorted = *powers;
    let usual = *sorted.select_nth_unstable_by(BLOCKS / 3, f32::total_cmp).1;
    let noise = (usual - 1.0).max(0.2 * usual);
    let trust = powers.map(|power| noise / (noise + (power - 1.5 * usual).max(0.0)));
    let phases: Blocks<Complex32> = smooth(&std::array::from_fn(|n| squares[n] * trust[n] * trust[n]), PHASE_REACH);
    // Adding its length to a phasor halves its angle.
    let halved = phases.map(|phase| (phase + phase.norm_sqr().sqrt()).conj());
    std::array::from_fn(|n| halved[n] * (trust[n] / halved[n].norm_sqr().sqrt().max(f32::MIN_POSITIVE)))
}

/// For a BPSK interferer, which fills only one axis of the plane. The quadrature holds none of our signal, so
/// whatever it predicts of the in-phase part is interference. Blocks where the two axes meet count for little.
fn widely_linear_weights(squares: &Blocks<Complex32>, powers: &Blocks<f32>) -> Blocks<Complex32> {
    // Keeps a small phase error of our own from being taken for an interferer.
    const LOADING: f32 = 0.08;
    const LEAST_NOISE: f32 = 0.15;
    let (squares, powers) = (smooth(squares, INTERFERER_REACH), smooth(powers, INTERFERER_REACH));
    std::array::from_fn(|n| {
        let (rr, ii, ri) = ((powers[n] + squares[n].re) / 2.0, (powers[n] - squares[n].re) / 2.0, squares[n].im / 2.0);
        let slope = ri / (ii + LOADING);
        let noise = rr - 2.0 * slope * ri + slope * slope * ii - 1.0;
        Complex32::new(1.0, slope) / noise.max(LEAST_NOISE)
    })
}
