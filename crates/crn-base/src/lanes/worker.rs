//! Runs the receiver for some of the lanes.

use crn_phy::layout::SLOT_SAMPLES;
use crn_protocol::{Lane, Lanes, Slot};
use num_complex::Complex32;

use super::Tuning;
use crate::cutter::Cutter;
use crate::receiver::Receiver;
use crate::slot::RawSlot;
use crate::{Config, Event};

#[derive(Debug, Clone, Copy)]
pub(super) enum Order {
    Slot {
        number: Slot,
        /// Among the samples that come with it, and among those that the base station was given.
        start: f64,
        start_sample: i64,
        tuning: Tuning,
    },
    Close(Lane),
}

#[derive(Debug)]
pub(super) struct Worker {
    pub(super) receiver: Receiver,
    cutter: Cutter,
    lanes: Lanes,
    /// The tuning that each open epoch began with. All its slots must be cut alike.
    latched: Vec<Option<Tuning>>,
}

impl Worker {
    pub(super) fn new(config: &Config) -> Self {
        let latched = config.lanes.iter().map(|_| None).collect();
        Self { receiver: Receiver::new(config), cutter: Cutter::new(), lanes: config.lanes, latched }
    }

    pub(super) fn handle(&mut self, order: Order, samples: &[Complex32]) {
        match order {
            Order::Close(lane) => _ = self.receiver.close(lane),
            Order::Slot { number, start, start_sample, tuning } => {
                let latch = &mut self.latched[self.lanes.of(number).index()];
                let Tuning { centre, clock_error, cfo_hz } = *latch.get_or_insert(tuning);
                self.receiver.events.push(Event::Slot { slot: number, start_sample });
                let samples = self.cutter.cut(samples, start + centre, clock_error, 0..SLOT_SAMPLES);
                if self.receiver.handle_slot(number, &RawSlot::new(samples, cfo_hz)) {
                    *latch = None;
                }
            }
        }
    }
}
