//! The air interface as a value: its symbol rate, and where everything sits in a slot.

use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};

use crate::code::viterbi::TAIL_BITS;
use crate::frame;

/// The symbols of the sync word, which all devices share.
pub(crate) const SYNC_SYMBOLS: usize = 64;
/// How many device ids there are, and how many symbols a signature has.
pub const DEVICE_IDS: usize = 256;
/// The pulse's excess bandwidth.
pub(crate) const ROLL_OFF: f64 = 0.35;

/// In version 2 a guard holds the pulse's tail, and the gap that a radio needs between two bursts. It grows until the
/// slot is a multiple of the second number.
const LEAST_GUARD_SYMBOLS: usize = 24;
const SLOT_STEP_SYMBOLS: usize = 40;

/// The channel code. Both have rate 1/2, and are linear.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Code {
    /// The convolutional code with a constraint length of 7.
    #[default]
    Conv,
    /// The LDPC code of 5G NR.
    Ldpc,
}

/// Settings that no air interface has.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum AirError {
    /// The rate is outside [`AirInterface::SYMBOL_RATES_HZ`].
    #[error("the symbol rate must be from 100k to 10M, not {0}")]
    SymbolRate(f64),
    /// The size is outside [`AirInterface::PAYLOAD_BYTES`].
    #[error("a packet must hold from 16 to 1000 bytes at most, not {0}")]
    PayloadBytes(usize),
}

/// What a burst looks like on the air. Ranges count symbols from the slot's start.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct AirInterface {
    pub(crate) symbol_rate_hz: f64,
    pub(crate) guard_symbols: usize,
    /// The coded frame, which lies on both sides of the sync word and the signature.
    pub(crate) data_symbols: usize,
    pub(crate) max_payload_bytes: usize,
    pub(crate) code: Code,
}

impl Default for AirInterface {
    fn default() -> Self {
        Self::V1
    }
}

impl AirInterface {
    /// Version 1, which `docs/reference/air-interface.md` specifies.
    pub const V1: Self =
        Self { symbol_rate_hz: 1e6, guard_symbols: 38, data_symbols: 4604, max_payload_bytes: 256, code: Code::Conv };
    /// The one with the longest slot, which sizes the tables that all share.
    pub(crate) const LONGEST: Self = Self::version_2(1e6, *Self::PAYLOAD_BYTES.end(), Code::Conv);
    /// The symbol rates that there are.
    pub const SYMBOL_RATES_HZ: RangeInclusive<f64> = 100e3..=10e6;
    /// What the longest payload may be.
    pub const PAYLOAD_BYTES: RangeInclusive<usize> = 16..=1000;
    /// The latest version, which has every setting but version 1's.
    pub const NEWEST_VERSION: u8 = 2;

    /// The air interface with these settings. With 256 bytes and [`Code::Conv`] its bursts are version 1's, at any rate.
    pub fn new(symbol_rate_hz: f64, max_payload_bytes: usize, code: Code) -> Result<Self, AirError> {
        if !Self::SYMBOL_RATES_HZ.contains(&symbol_rate_hz) {
            return Err(AirError::SymbolRate(symbol_rate_hz));
        }
        match (max_payload_bytes, code) {
            (256, Code::Conv) => Ok(Self { symbol_rate_hz, ..Self::V1 }),
            (bytes, _) if Self::PAYLOAD_BYTES.contains(&bytes) => Ok(Self::version_2(symbol_rate_hz, bytes, code)),
            (bytes, _) => Err(AirError::PayloadBytes(bytes)),
        }
    }

    const fn version_2(symbol_rate_hz: f64, max_payload_bytes: usize, code: Code) -> Self {
        let tail_bits = if matches!(code, Code::Conv) { TAIL_BITS } else { 0 };
        let data_symbols = 2 * (8 * frame::frame_bytes(2, max_payload_bytes) + tail_bits);
        let burst_symbols = SYNC_SYMBOLS + DEVICE_IDS + data_symbols;
        let slot_symbols = (burst_symbols + 2 * LEAST_GUARD_SYMBOLS).next_multiple_of(SLOT_STEP_SYMBOLS);
        Self {
            symbol_rate_hz,
            guard_symbols: (slot_symbols - burst_symbols) / 2,
            data_symbols,
            max_payload_bytes,
            code,
        }
    }

    /// The version that a receiver must know.
    pub fn version(self) -> u8 {
        if self == Self::V1 { 1 } else { Self::NEWEST_VERSION }
    }

    /// The first byte of its packets, which tells their layout.
    pub const fn packet_version(self) -> u8 {
        if matches!((self.max_payload_bytes, self.code), (256, Code::Conv)) { 1 } else { 2 }
    }

    /// The most that a packet holds.
    pub const fn max_payload_bytes(self) -> usize {
        self.max_payload_bytes
    }

    /// A packet's length with its header, tag and CRC, whatever its payload.
    pub const fn packet_bytes(self) -> usize {
        self.frame_bytes() - frame::CRC_BYTES
    }

    pub(crate) const fn frame_bytes(self) -> usize {
        frame::frame_bytes(self.packet_version(), self.max_payload_bytes)
    }

    /// The channel code.
    pub const fn code(self) -> Code {
        self.code
    }

    /// The SINR that its code needs, as a share of what version 1's does.
    #[doc(hidden)]
    pub const fn sinr_share(self) -> f32 {
        if matches!(self.code, Code::Ldpc) { 0.55 } else { 1.0 }
    }

    /// The frequency that is to its symbol rate as `hz` is to version 1's.
    #[doc(hidden)]
    pub const fn scaled_hz(self, hz: f32) -> f32 {
        hz * (self.symbol_rate_hz / Self::V1.symbol_rate_hz) as f32
    }

    /// Symbols a second.
    pub const fn symbol_rate_hz(self) -> f64 {
        self.symbol_rate_hz
    }

    /// The rate at which bursts are made and received: two samples a symbol.
    pub const fn sample_rate_hz(self) -> f64 {
        2.0 * self.symbol_rate_hz
    }

    /// The pulse's excess bandwidth.
    pub const fn roll_off(self) -> f64 {
        ROLL_OFF
    }

    /// The signal lies within this of its carrier.
    pub const fn half_bandwidth_hz(self) -> f64 {
        (1.0 + self.roll_off()) * self.symbol_rate_hz / 2.0
    }

    /// A slot's length in symbols.
    pub const fn slot_symbols(self) -> usize {
        2 * self.guard_symbols + SYNC_SYMBOLS + DEVICE_IDS + self.data_symbols
    }

    /// A slot's length in samples.
    pub const fn slot_samples(self) -> usize {
        2 * self.slot_symbols()
    }

    /// A slot's duration.
    pub const fn slot_seconds(self) -> f64 {
        self.slot_symbols() as f64 / self.symbol_rate_hz
    }

    /// Everything between the two guards.
    pub const fn burst(self) -> Range<usize> {
        self.guard_symbols..self.slot_symbols() - self.guard_symbols
    }

    /// The sync word.
    pub const fn sync(self) -> Range<usize> {
        self.signature().start - SYNC_SYMBOLS..self.signature().start
    }

    /// The device's signature, centred in the slot.
    pub const fn signature(self) -> Range<usize> {
        (self.slot_symbols() - DEVICE_IDS) / 2..(self.slot_symbols() + DEVICE_IDS) / 2
    }
}
