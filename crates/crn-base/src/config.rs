//! Everything that a base station is told.

use std::ops::RangeInclusive;
use std::sync::Arc;

use crn_phy::{AirInterface, Coefficients, Field, Network};
use crn_protocol::{Lanes, Policy, Slot};

/// The largest kappa. This many senders or more in one slot are too many for the receiver to tell apart.
pub const MAX_KAPPA: u32 = 64;
/// The most senders whose parity is attempted in GF(2^8). The work doubles with each, and more would never decode.
pub(crate) const MAX_GF256_SENDERS: usize = 8;
/// The most antennas.
pub const MAX_ANTENNAS: usize = 4;
/// The sample rates that it takes for version 1.
pub const SAMPLE_RATES_HZ: RangeInclusive<f64> = 1.4e6..=1e9;
/// Each lane keeps up to kappa slots for each antenna, of 80 kB in version 1.
const MAX_KEPT_SLOTS: u32 = 4096;

/// A base station's settings.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// The policy that the devices follow.
    pub policy: Arc<dyn Policy>,
    /// Whether j packets may be decoded from fewer than j slots.
    pub early: bool,
    /// The air interface.
    pub air: AirInterface,
    /// The coding field.
    pub field: Field,
    /// What fills the transmission matrix.
    pub coefficients: Coefficients,
    /// The number of interleaved copies of the protocol.
    pub lanes: Lanes,
    /// How many antennas it hears. Each adds a row to the transmission matrix in every slot.
    pub antennas: usize,
    /// The rate of the samples handed in.
    pub sample_rate_hz: f64,
    /// Where the signal sits, relative to the samples' centre frequency.
    pub offset_hz: f64,
    /// What is known of the slots' timing.
    pub grid: SlotGrid,
    /// The number of the first slot in the samples.
    pub first_slot: Slot,
    /// How many threads may share the work. With more than one the events are the same, and come up to 64 slots later,
    /// so a base station that gives feedback takes one. One lane, or GF(2^8), can use two.
    pub threads: usize,
    /// Whether to draw up a [`Portrait`](crate::Portrait) of each epoch.
    pub portraits: bool,
}

/// What a base station knows of where slots begin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum SlotGrid {
    /// Nothing: it finds the grid in the samples, and follows it.
    Unknown,
    /// The first slot should begin at this sample. If signals turn up elsewhere, it follows them.
    Expected(u64),
    /// The first slot begins at this sample. A live base station owns the grid, and answers every slot at once.
    Given(u64),
}

/// Settings that no base station can work with.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    /// Kappa is above [`MAX_KAPPA`].
    #[error("kappa {0} is more senders than the receiver tells apart: use {MAX_KAPPA} or less")]
    Kappa(u32),
    /// Open epochs would take too much memory.
    #[error(
        "kappa times lanes and antennas is {0}, and the receiver keeps at most {MAX_KEPT_SLOTS} slots: lower one of them"
    )]
    KeptSlots(u32),
    /// The rate is outside [`SAMPLE_RATES_HZ`].
    #[error(
        "a sample rate of {0} samples a second will not do: the signal is 1.35 MHz wide, \
         so use a rate from 1.4e6 to 1e9"
    )]
    SampleRate(f64),
    /// The same at another symbol rate than version 1's, which the second number is.
    #[error(
        "a sample rate of {0} samples a second will not do for {1} symbols a second: use from 1.4 times that to 1e9, \
         or lower --symbol-rate"
    )]
    SamplesASymbol(f64, f64),
    /// There are no antennas, or more than [`MAX_ANTENNAS`].
    #[error("the receiver takes 1 to {MAX_ANTENNAS} antennas, not {0}")]
    Antennas(usize),
    /// An epoch's transmission matrix would have more than [`MAX_KAPPA`] rows.
    #[error("kappa times antennas is {0}, and the receiver solves at most {MAX_KAPPA} rows: lower one of them")]
    Rows(u32),
    /// Part of the signal would lie outside the sampled band.
    #[error("an offset of {0} Hz puts the signal outside the sampled band: stay within ±{1} Hz, or raise the rate")]
    Offset(f64, f64),
}

impl Config {
    /// The complex field in one lane, at 2 MS/s, with the slots' timing unknown.
    pub fn new(policy: Arc<dyn Policy>) -> Self {
        Self::for_network(Network::default(), policy)
    }

    /// The same for any network, at its own sample rate.
    pub fn for_network(Network { air, field, coefficients, lanes, .. }: Network, policy: Arc<dyn Policy>) -> Self {
        Self {
            policy,
            early: false,
            air,
            field,
            coefficients,
            lanes,
            antennas: 1,
            sample_rate_hz: air.sample_rate_hz(),
            offset_hz: 0.0,
            grid: SlotGrid::Unknown,
            first_slot: Slot(0),
            threads: 1,
            portraits: false,
        }
    }

    pub(crate) fn check(&self) -> Result<(), ConfigError> {
        let kappa = self.policy.kappa().get();
        if kappa > MAX_KAPPA {
            return Err(ConfigError::Kappa(kappa));
        }
        if !(1..=MAX_ANTENNAS).contains(&self.antennas) {
            return Err(ConfigError::Antennas(self.antennas));
        }
        let rows = kappa * self.antennas as u32;
        if rows > MAX_KAPPA {
            return Err(ConfigError::Rows(rows));
        }
        if rows * self.lanes.get() > MAX_KEPT_SLOTS {
            return Err(ConfigError::KeptSlots(rows * self.lanes.get()));
        }
        check_band_of(self.air, self.sample_rate_hz, self.offset_hz)
    }
}

impl From<&Config> for Network {
    fn from(&Config { air, field, coefficients, lanes, .. }: &Config) -> Self {
        let mut network = Self::default();
        (network.air, network.field, network.coefficients, network.lanes) = (air, field, coefficients, lanes);
        network
    }
}

/// Checks that samples at this rate can hold the signal of version 1 at this offset.
pub fn check_band(sample_rate_hz: f64, offset_hz: f64) -> Result<(), ConfigError> {
    check_band_of(AirInterface::V1, sample_rate_hz, offset_hz)
}

/// The same for any air interface.
pub fn check_band_of(air: AirInterface, sample_rate_hz: f64, offset_hz: f64) -> Result<(), ConfigError> {
    if !(1.4 * air.symbol_rate_hz()..=*SAMPLE_RATES_HZ.end()).contains(&sample_rate_hz) {
        return Err(match air.symbol_rate_hz() {
            1e6 => ConfigError::SampleRate(sample_rate_hz),
            symbol_rate_hz => ConfigError::SamplesASymbol(sample_rate_hz, symbol_rate_hz),
        });
    }
    let room_hz = sample_rate_hz / 2.0 - air.half_bandwidth_hz();
    if offset_hz.abs() <= room_hz { Ok(()) } else { Err(ConfigError::Offset(offset_hz, room_hz)) }
}
