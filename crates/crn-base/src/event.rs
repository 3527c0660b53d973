//! What a base station reports.

use crn_protocol::{Epoch, Feedback, PacketId, Slot};

use crate::Portrait;

/// One output of a base station. An epoch comes before its packets, and a slot's feedback after both.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A slot has been cut from the samples. This comes before all that follows from it.
    Slot {
        /// Its number.
        slot: Slot,
        /// Where it begins, among the samples as they were handed in. The first may begin just before them.
        start_sample: i64,
    },
    /// An epoch has ended.
    Epoch(Epoch),
    /// What the epoch just reported looked like, if [`Config::portraits`](crate::Config::portraits) is set and it was
    /// not silent.
    Portrait(Box<Portrait>),
    /// A packet has arrived for the first time.
    Packet(Delivery),
    /// A packet has arrived again, as when its sender missed the acknowledgement.
    Repeat(Delivery),
    /// A slot is over, and this is what the devices should hear of it.
    Feedback(Feedback),
}

/// A packet that passed its CRC.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Delivery {
    /// Its name.
    pub id: PacketId,
    /// The user's bytes.
    pub payload: Vec<u8>,
    /// Its authentication tag, unchecked.
    pub tag: [u8; 8],
    /// The last slot of its epoch.
    pub slot: Slot,
    /// Its sender's Es/N0 in one slot, as estimated.
    pub snr_db: f32,
    /// Its sender's carrier, relative to where the signal was said to be.
    pub cfo_hz: f32,
    /// How late its sender was on the slot grid, in symbols.
    pub delay_symbols: f32,
}
