//! What the simulation asks of a contention-resolution protocol.

use crn_protocol::Slot;

use crate::EpochRecord;
use crate::analysis::Audit;

/// Rides with a packet and comes back on its delivery. Protocols never look inside, and packets may share one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tag(pub u64);

/// What happened in one slot. It is empty when a protocol gets it.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct SlotLog {
    /// How many packets were broadcast. Every copy and every repeat counts.
    pub senders: u64,
    /// Whether the slot was empty inside an epoch, as on-off coefficients allow. Such a slot is not silent.
    pub gap: bool,
    /// The packets that the base station has as of this slot.
    pub delivered: Vec<Tag>,
    /// The packets that the protocol has given up on. Only the open-loop rivals ever do.
    pub lost: Vec<Tag>,
    /// The epoch that ended, for protocols that have them.
    pub epoch: Option<EpochRecord>,
    /// The devices that had joined that epoch, counted from 0, under [`Coded::on_devices`](crate::Coded::on_devices).
    pub devices: Vec<usize>,
}

/// A protocol, its packets, and the channel that it was designed for.
///
/// All are charged alike: a slot holds one packet, every slot counts, and feedback and headers are free.
pub trait Protocol: Send {
    /// `count` packets arrive as `slot` begins.
    fn handle_arrivals(&mut self, slot: Slot, tag: Tag, count: u64);

    /// Runs `slot`. Slots come in order from 0, with none left out.
    fn step(&mut self, slot: Slot, log: &mut SlotLog);

    /// The sum of the packets' probabilities of sending, for protocols that have them. Adversaries may watch it.
    fn contention(&self) -> Option<f64> {
        None
    }

    /// The checks of the paper's lemmas, for the protocol that they are about.
    fn audit(&self) -> Option<&Audit> {
        None
    }
}
