//! A second transmitter, written from `docs/reference/air-interface.md` alone. It holds `crn` to that page.

use std::f64::consts::{FRAC_1_SQRT_2, PI};
use std::iter::{repeat_n, successors};
use std::ops::Range;

use num_complex::Complex32;

use super::mixer::power;
use super::packet::Packet;
use super::{RATE, SLOT_SYMBOLS, SYMBOL_RATE, slot_samples};

const GUARD: usize = 38;
const DATA_BITS: usize = 4604;
const DATA_BEFORE_SYNC: usize = 2270;
const SYNC_WORD: u64 = 0x0163_06DB_372B_85E5;
const ROLL_OFF: f64 = 0.35;
/// Symbols on each side of a pulse's peak.
const REACH: usize = 8;

pub const CRC32: u32 = 0xEDB8_8320;
pub const CRC32C: u32 = 0x82F6_3B78;

#[derive(Clone, Copy, PartialEq)]
pub enum Field {
    Complex = 0,
    Gf256 = 1,
}

#[derive(Clone, Copy)]
enum Domain {
    Cover = 1,
    Scrambler = 2,
    Whitening = 3,
    Rotation = 4,
    Coefficient = 5,
}

#[derive(Clone, Copy)]
pub struct Peer {
    pub field: Field,
    pub network: u8,
    pub boot: u32,
    pub rate: usize,
    /// What goes in the reserved bytes. Anything but zero imitates a later sender that has found a use for them.
    pub reserved: u8,
}

impl Peer {
    pub const DEFAULT: Self = Self { field: Field::Complex, network: 0, boot: 0, rate: RATE, reserved: 0 };

    /// One packet, sent in each of these slots.
    pub fn transmit(&self, packet: &Packet, slots: Range<u64>) -> Vec<Complex32> {
        let (mut samples, mut burst) = (Vec::new(), Vec::new());
        for slot in slots {
            // In the complex field only the rotation changes between slots.
            if burst.is_empty() || self.field == Field::Gf256 {
                burst = shape(&self.symbols(packet, slot), self.rate);
            }
            let key = u64::from(self.network) << 8 | u64::from(packet.device);
            let turns = (word(Domain::Rotation, key, slot) >> 48) as f32 / 65536.0;
            let rotation = Complex32::cis(std::f32::consts::TAU * turns);
            samples.extend(burst.iter().map(|x| rotation * x));
        }
        samples
    }

    /// Each of several packets, sent in the first `slots` slots.
    pub fn transmit_all(&self, packets: &[Packet], slots: u64) -> Vec<Vec<Complex32>> {
        packets.iter().map(|packet| self.transmit(packet, 0..slots)).collect()
    }

    fn symbols(&self, packet: &Packet, slot: u64) -> Vec<f32> {
        let scrambler = bits(stream(Domain::Scrambler, packet.device.into()));
        let data: Vec<bool> = xor(codeword(&self.scaled_packet(packet, slot)), scrambler).collect();
        let (early, late) = data.split_at(DATA_BEFORE_SYNC);
        let sync: Vec<bool> = bits(SYNC_WORD.to_be_bytes()).collect();
        let burst = [early, &sync, &signature(packet.device, self.field), late].concat();
        let burst = burst.into_iter().map(|bit| if bit { -1.0 } else { 1.0 });
        let symbols: Vec<f32> = repeat_n(0.0, GUARD).chain(burst).chain(repeat_n(0.0, GUARD)).collect();
        assert_eq!(symbols.len(), SLOT_SYMBOLS);
        symbols
    }

    fn scaled_packet(&self, packet: &Packet, slot: u64) -> Vec<u8> {
        let index = (slot + u64::from(self.network)) % 257;
        let coefficient = match self.field {
            Field::Complex => 1,
            Field::Gf256 => (1 + word(Domain::Coefficient, packet.device.into(), index) % 255) as u8,
        };
        self.packet_bytes(packet).into_iter().map(|byte| multiply(byte, coefficient)).collect()
    }

    fn packet_bytes(&self, packet: &Packet) -> Vec<u8> {
        let whitening = stream(Domain::Whitening, u64::from(self.boot & 0xFF_FFFF) << 32 | u64::from(packet.seq));
        let padded = packet.payload.iter().copied().chain(repeat_n(0, 256 - packet.payload.len()));
        let mut bytes = vec![1, packet.device];
        bytes.extend(self.boot.to_be_bytes());
        bytes.extend(packet.seq.to_be_bytes());
        bytes.extend((packet.payload.len() as u16).to_be_bytes());
        bytes.extend([self.reserved; 3]);
        bytes.extend(padded.zip(whitening).map(|(byte, mask)| byte ^ mask));
        bytes.extend([self.reserved; 8]);
        bytes.extend(crc(CRC32, &bytes).to_be_bytes());
        bytes
    }
}

/// A packet's bytes, checked, encoded and interleaved.
fn codeword(packet: &[u8]) -> Vec<bool> {
    let frame = packet.iter().copied().chain(crc(CRC32C, packet).to_be_bytes());
    let mut interleaved = vec![false; DATA_BITS];
    let mut register = 0;
    for (step, bit) in bits(frame).chain([false; 6]).enumerate() {
        register = (register << 1 | u8::from(bit)) & 0x7F;
        for (i, taps) in [(2 * step, 0x4F), (2 * step + 1, 0x6D)] {
            interleaved[i * 1759 % DATA_BITS] = parity(register & taps);
        }
    }
    interleaved
}

pub fn signature(device: u8, field: Field) -> Vec<bool> {
    let columns = successors(Some(1), |&x| Some(multiply(x, 3))).take(255).chain([0]);
    xor(columns.map(|x| parity(device & x)), bits(stream(Domain::Cover, field as u64))).collect()
}

/// Samples the sum of pulses directly at `rate`, with no resampler to get wrong.
fn shape(symbols: &[f32], rate: usize) -> Vec<f32> {
    // Sample times fall on the same fractions of a symbol again after `period` samples.
    let period = (1..).find(|n| (n * SYMBOL_RATE).is_multiple_of(rate)).unwrap();
    let taps = |n: usize| {
        let fraction = (n * SYMBOL_RATE % rate) as f64 / rate as f64;
        std::array::from_fn(|k| pulse(fraction + REACH as f64 - k as f64) as f32)
    };
    let taps: Vec<[f32; 2 * REACH + 1]> = (0..period).map(taps).collect();
    let padded = [&[0.0; REACH], symbols, &[0.0; REACH]].concat();
    let sample = |n: usize| taps[n % period].iter().zip(&padded[n * SYMBOL_RATE / rate..]).map(|(h, x)| h * x).sum();
    (0..slot_samples(rate)).map(sample).collect()
}

/// The root-raised-cosine pulse, `t` symbols from its peak.
fn pulse(t: f64) -> f64 {
    let u = 4.0 * ROLL_OFF * t;
    if t.abs() > REACH as f64 {
        0.0
    } else if t.abs() < 1e-9 {
        1.0 - ROLL_OFF + 4.0 * ROLL_OFF / PI
    } else if (u.abs() - 1.0).abs() < 1e-9 {
        let (sin, cos) = (PI / (4.0 * ROLL_OFF)).sin_cos();
        ROLL_OFF * FRAC_1_SQRT_2 * ((1.0 + 2.0 / PI) * sin + (1.0 - 2.0 / PI) * cos)
    } else {
        ((PI * t * (1.0 - ROLL_OFF)).sin() + u * (PI * t * (1.0 + ROLL_OFF)).cos()) / (PI * t * (1.0 - u * u))
    }
}

fn word(domain: Domain, key: u64, index: u64) -> u64 {
    split_mix((domain as u64) << 56 | key, index)
}

pub fn split_mix(seed: u64, index: u64) -> u64 {
    let z = seed.wrapping_add((index + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
    let z = (z ^ z >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    z ^ z >> 31
}

fn stream(domain: Domain, key: u64) -> impl Iterator<Item = u8> {
    (0..).flat_map(move |index| word(domain, key, index).to_be_bytes())
}

/// A reflected 32-bit CRC, one bit at a time.
pub fn crc(polynomial: u32, bytes: &[u8]) -> u32 {
    let step = |state: u32, _| state >> 1 ^ ((state & 1) * polynomial);
    !bytes.iter().fold(!0, |state, &byte| (0..8).fold(state ^ u32::from(byte), step))
}

/// The product in GF(2^8), modulo 0x11B.
pub fn multiply(a: u8, b: u8) -> u8 {
    bits([b]).fold(0, |product, bit| product << 1 ^ ((product >> 7) * 0x1B) ^ (u8::from(bit) * a))
}

fn bits(bytes: impl IntoIterator<Item = u8>) -> impl Iterator<Item = bool> {
    bytes.into_iter().flat_map(|byte| (0..8).rev().map(move |i| byte >> i & 1 == 1))
}

fn xor(a: impl IntoIterator<Item = bool>, b: impl Iterator<Item = bool>) -> impl Iterator<Item = bool> {
    a.into_iter().zip(b).map(|(a, b)| a ^ b)
}

fn parity(byte: u8) -> bool {
    byte.count_ones() % 2 == 1
}

/// Checks every slot of `actual` against `expected`, allowing one positive scale for them all.
#[track_caller]
pub fn assert_same_waveform(actual: &[Complex32], expected: &[Complex32], rate: usize) {
    // One wrong symbol in a slot makes an error of 4 / 4924, so this bound catches it.
    const TOLERANCE: f64 = 4e-4;
    assert_eq!(actual.len(), expected.len(), "samples at {rate} a second");
    let scale = (power(expected) / power(actual)).sqrt() as f32;
    let slot = slot_samples(rate);
    for (index, (actual, expected)) in actual.chunks(slot).zip(expected.chunks(slot)).enumerate() {
        let difference: Vec<_> = actual.iter().zip(expected).map(|(a, e)| a * scale - e).collect();
        let error = power(&difference) / power(expected);
        assert!(error < TOLERANCE, "slot {index} at {rate} samples a second has a relative error power of {error:.2e}");
    }
}
