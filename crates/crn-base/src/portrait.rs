//! An epoch as a picture shows it: the collision, its transmission matrix, and each sender once separated.

use crn_dsp::Planar;
use crn_phy::Pulse;
use crn_phy::layout::{SIGNATURE, SLOT_SYMBOLS};
use crn_protocol::{DeviceId, Slot};
use num_complex::Complex32;

use crate::epoch::{OpenEpoch, Sender};

/// Symbols in a constellation. They follow the signature, where the transmission matrix is measured.
pub(crate) const POINTS: usize = 256;

/// What the receiver saw of one epoch.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Portrait {
    /// The slots that the matrix has a row for. An epoch with too many senders throughout has none.
    pub slots: Vec<Slot>,
    /// The matched filter's output in the epoch's first slot, on the matrix's scale.
    pub superposed: Vec<Complex32>,
    /// Every sender that was found, by id.
    pub senders: Vec<SenderPortrait>,
}

/// One sender of an epoch.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SenderPortrait {
    /// Its id.
    pub device: DeviceId,
    /// Whether its packet passed the CRC.
    pub decoded: bool,
    /// Its column of the transmission matrix, in the samples' own scale: one entry for each of the slots.
    pub gains: Vec<Complex32>,
    /// Its symbols as the decoder got them, around ±1. Empty unless it was separated, which GF(2^8) never does.
    pub separated: Vec<Complex32>,
}

/// The first of a slot's constellations, from a wave that was scaled by `scale`.
pub(crate) fn superposed(wave: &Planar, scale: f32) -> Vec<Complex32> {
    let pulse = Pulse::delayed(0.0);
    let output = |symbol: usize| {
        let half = |half: usize| (half * SLOT_SYMBOLS + symbol - Pulse::PEAK..).zip(pulse.0[half]);
        half(0).chain(half(1)).map(|(index, tap)| wave.at(index) * tap.re).sum::<Complex32>()
            / scale.max(f32::MIN_POSITIVE)
    };
    (SIGNATURE.end..).take(POINTS).map(output).collect()
}

impl Portrait {
    pub(crate) fn of(epoch: &mut OpenEpoch) -> Self {
        let portray = |sender: &Sender, decoded, separated| {
            let gains = sender
                .gains
                .iter()
                .zip(epoch.good_slots())
                .map(|(gain, slot)| gain / slot.scale.max(f32::MIN_POSITIVE));
            SenderPortrait { device: DeviceId(sender.device), decoded, gains: gains.collect(), separated }
        };
        let mut senders = Vec::new();
        for sender in epoch.all_senders() {
            let decoded = epoch.decoded.iter().find(|decoded| decoded.packet.device == sender.device);
            senders.push(portray(&sender, decoded.is_some(), decoded.map(|d| d.separated.clone()).unwrap_or_default()));
        }
        senders.sort_by_key(|sender| sender.device);
        let slots = epoch.good_slots().map(|slot| slot.number).collect();
        Self { slots, superposed: std::mem::take(&mut epoch.superposed), senders }
    }
}
