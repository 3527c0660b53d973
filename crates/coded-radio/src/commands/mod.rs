//! One file for each command: its arguments, and what it does with them.

pub mod air;
pub mod base;
pub mod completions;
pub mod decode;
pub mod device;
pub mod doctor;
pub mod example;
mod experiment;
pub mod inspect;
mod load;
mod node;
pub mod run;
pub mod sim;
mod sinks;
pub mod survey;
pub mod sweep;
pub mod transmit;

use crn_phy::layout::{HALF_BANDWIDTH_HZ, SLOT_SECONDS};
use serde::Serialize;

use self::experiment::Experiment;
use crate::output::counted;

/// What was delivered in how long. Silent and bad slots count as any other.
#[derive(Debug, Serialize)]
pub struct Yield {
    slots: u64,
    throughput: f64,
    /// Payload bits over all slots, and over the signal's whole bandwidth.
    bits_per_second_per_hz: f64,
}

impl Yield {
    pub fn new(packets: u64, payload_bytes: u64, slots: u64) -> Self {
        let a_slot = |total: u64| total as f64 / slots.max(1) as f64;
        let bits_per_second_per_hz = a_slot(8 * payload_bytes) / SLOT_SECONDS / (2.0 * HALF_BANDWIDTH_HZ);
        Self { slots, throughput: a_slot(packets), bits_per_second_per_hz }
    }

    pub fn describe(&self) -> String {
        format!(
            "{:.3} packets a slot ({:.3} bit/s/Hz), over {} ({:.2} s of air time)",
            self.throughput,
            self.bits_per_second_per_hz,
            counted(self.slots, "slot"),
            self.slots as f64 * SLOT_SECONDS
        )
    }
}
