//! The transmitter: packet, frame, symbols, burst.

use crn_dsp::{Isa, Planar, kernels};
use num_complex::Complex32;

use crate::frame::Frame;
use crate::layout::{BURST, DATA, SIGNATURE, SLOT_SAMPLES, SLOT_SYMBOLS, SYNC};
use crate::signature::sync_word;
use crate::{COEFFICIENT_PERIOD, Coefficients, Field, Packet, Signatures, code, root_raised_cosine, streams};

/// The transmitted pulse is cut this many symbols from its peak.
const PULSE_REACH: usize = 8;

/// One device's symbols for a whole slot: +1 or -1 in the burst, and 0 in the guards.
#[derive(Debug, Clone, PartialEq)]
pub struct Symbols(Vec<f32>);

impl Symbols {
    pub(crate) fn silent() -> Self {
        Self(vec![0.0; SLOT_SYMBOLS])
    }

    pub(crate) fn new(frame: &Frame, device: u8, signatures: &Signatures) -> Self {
        let mut symbols = Self::silent();
        symbols.replace(frame, device, signatures);
        symbols
    }

    pub(crate) fn replace(&mut self, frame: &Frame, device: u8, signatures: &Signatures) {
        let symbols = &mut self.0;
        let (data, scrambler) = (code::encode(frame), streams::scrambler(device));
        for (range, first) in DATA.into_iter().zip([0, DATA[0].len()]) {
            for ((symbol, data), sign) in symbols[range].iter_mut().zip(&data[first..]).zip(&scrambler[first..]) {
                *symbol = data * sign;
            }
        }
        let known = sync_word().chain(signatures.of(device));
        symbols[SYNC.start..SIGNATURE.end].iter_mut().zip(known).for_each(|(symbol, known)| *symbol = known);
    }

    /// The symbols, by their place in the slot.
    pub fn as_slice(&self) -> &[f32] {
        &self.0
    }
}

/// Makes bursts: one slot of samples each, with a mean power of 1 between the guards.
#[derive(Debug)]
pub struct Modulator {
    field: Field,
    coefficients: Coefficients,
    network: u8,
    signatures: Signatures,
    /// Real parts make the even samples and imaginary parts the odd ones, so one pass of the filter makes both.
    taps: Vec<Complex32>,
    /// The frame and device that `shaped` holds. In the complex field it serves a whole epoch.
    current: Option<(Frame, u8)>,
    shaped: Planar,
}

impl Modulator {
    /// A modulator for the given field and network id, with random coefficients.
    pub fn new(field: Field, network: u8) -> Self {
        let pulse = |t: f64| if t > PULSE_REACH as f64 { 0.0 } else { root_raised_cosine(t) as f32 };
        let taps = (0..=2 * PULSE_REACH).map(|k| PULSE_REACH as f64 - k as f64);
        Self {
            field,
            coefficients: Coefficients::Random,
            network,
            signatures: Signatures::new(field),
            taps: taps.map(|t| Complex32::new(pulse(t), pulse(t + 0.5))).collect(),
            current: None,
            shaped: Planar::zeros(SLOT_SYMBOLS),
        }
    }

    /// The same, with these coefficients.
    #[must_use]
    pub fn with_coefficients(self, coefficients: Coefficients) -> Self {
        Self { coefficients, ..self }
    }

    /// Whether a device that has joined an epoch sends in this slot of it. Only on-off coefficients ever say no.
    pub fn sends_in(&self, device: u8, slot: u64, opens_epoch: bool) -> bool {
        opens_epoch || self.coefficients != Coefficients::OnOff || streams::is_on(self.network, device, slot)
    }

    /// Replaces `burst` with what `packet` sounds like in `slot`.
    pub fn modulate(&mut self, packet: &Packet, slot: u64, burst: &mut Vec<Complex32>) {
        let mut bytes = packet.to_bytes();
        if (self.field, self.coefficients) == (Field::Gf256, Coefficients::Random) {
            let place = slot % COEFFICIENT_PERIOD + u64::from(self.network);
            crn_gf256::scale(&mut bytes, streams::gf256_coefficient(packet.device, place));
        }
        let wanted = (Frame::seal(&bytes), packet.device);
        if self.current.as_ref() != Some(&wanted) {
            self.shape(&Symbols::new(&wanted.0, wanted.1, &self.signatures));
            self.current = Some(wanted);
        }
        let rotation = streams::rotation(self.network, packet.device, slot);
        burst.resize(SLOT_SAMPLES, Complex32::ZERO);
        for (pair, (even, odd)) in
            burst.as_chunks_mut().0.iter_mut().zip(self.shaped.re.iter().zip(self.shaped.im.iter()))
        {
            *pair = [rotation * even, rotation * odd];
        }
    }

    fn shape(&mut self, symbols: &Symbols) {
        self.shaped.clear();
        let reach = BURST.start - PULSE_REACH..BURST.end + PULSE_REACH;
        let input = &symbols.0[reach.start - PULSE_REACH..];
        let out = [&mut self.shaped.re[reach.clone()], &mut self.shaped.im[reach]];
        kernels::filter(Isa::current(), out, &self.taps, input);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_specifications_test_vector_holds() {
        let frame = Frame::seal(&Packet::new(3, 0, 0, b"hello".to_vec()).unwrap().to_bytes());
        assert_eq!(frame.0[15..23], 0x67F0_7EEB_FA84_7418_u64.to_be_bytes());
        assert_eq!(frame.0[279..], 0x6681_A092_217E_02D2_u64.to_be_bytes());
        let symbols = Symbols::new(&frame, 3, &Signatures::new(Field::Complex));
        let word = |first: usize| symbols.0[first..][..32].iter().fold(0, |word, &x| word << 1 | u32::from(x < 0.0));
        assert_eq!([word(BURST.start), word(SIGNATURE.start)], [0xC2B7_275F, 0x6314_DB5B]);
        assert_eq!((streams::rotation(0, 3, 40).arg() / std::f32::consts::TAU * 65536.0).round(), 7702.0);
        assert_eq!(streams::gf256_coefficient(3, 40), 20);
    }
}
