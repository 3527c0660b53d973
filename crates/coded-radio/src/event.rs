//! What a job tells its caller as it goes.

use crn_base::{Delivery, Loss, Portrait};
use crn_protocol::Epoch;
use crn_sim::EpochRecord;
use crn_sim::analysis::Potential;
use crn_sim::model::SlotKind;
use num_complex::Complex32;
use serde::Serialize;

/// One thing that a job with the summary `S` has to tell. A handler that returns an error ends the job with it.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a, S> {
    /// The settings are accepted and the input is open. It is every job's first event.
    Started(Goal),
    /// So much of the goal is done.
    Progress(u64),
    /// In `run` and `decode`, an epoch ended. Its packets follow.
    Epoch(&'a Epoch),
    /// The transmission matrix and the separated symbols of the epoch just reported, if the settings ask for `portraits`.
    Portrait(&'a Portrait),
    /// The same for a burst off the grid, among those that overlapped it.
    Overlap(&'a Portrait),
    /// In `run` and `decode`, a packet was delivered.
    Packet(&'a Delivery),
    /// In `decode`, and in an unslotted `run`, a device's bursts were seen and not decoded.
    Loss(&'a Loss),
    /// In `run`, a slot ended.
    Backlog {
        /// The slots so far.
        slots: u64,
        /// The packets that have arrived and are not yet delivered.
        packets: u64,
    },
    /// In `transmit`, the next samples.
    Samples(&'a [Complex32]),
    /// In `sim`, a step of the model, if a trace was asked for.
    Trace(&'a Trace<'a>),
    /// The work is done. Only the report is still to be written, so an error in that does not cost the summary.
    Finished(&'a S),
}

impl<'a, S> Event<'a, S> {
    /// The part of a base station's events that a job hands on.
    #[doc(hidden)]
    pub fn of_base(event: &'a crn_base::Event) -> Option<Self> {
        match event {
            crn_base::Event::Epoch(epoch) => Some(Self::Epoch(epoch)),
            crn_base::Event::Portrait(portrait) => Some(Self::Portrait(portrait)),
            crn_base::Event::Overlap(portrait) => Some(Self::Overlap(portrait)),
            crn_base::Event::Packet(packet) => Some(Self::Packet(packet)),
            crn_base::Event::Loss(loss) => Some(Self::Loss(loss)),
            _ => None,
        }
    }
}

/// What a job counts its progress in, and how far it will go, where that is known.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Goal {
    /// Slots run or written.
    Slots(u64),
    /// Packets delivered.
    Packets(Option<u64>),
    /// Samples read.
    Samples(Option<u64>),
    /// Runs of a sweep.
    Runs(u64),
}

/// A line of `--trace` or `--pattern`. `docs/reference/output.md` explains the keys.
#[derive(Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Trace<'a> {
    #[non_exhaustive]
    Epoch {
        #[serde(flatten)]
        record: EpochRecord,
        backlog: u64,
        #[serde(skip_serializing_if = "Option::is_none")]
        potential: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        potential_terms: Option<Potential>,
    },
    /// A slot of a rival, which has no epochs.
    #[non_exhaustive]
    Slot { slot: u64, senders: u64, delivered: usize, backlog: u64, contention: Option<f64> },
    #[non_exhaustive]
    PatternSlot {
        slot: u64,
        kind: SlotKind,
        senders: usize,
        #[serde(skip)]
        names: &'a [&'a str],
    },
    #[non_exhaustive]
    DecodingEvent { slot: u64, start: u64, size: u64, packets: &'a [&'a str] },
}
