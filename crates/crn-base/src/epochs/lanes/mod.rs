//! Deals slots to the lanes' receivers, and puts their events back in order. Threads change nothing but the speed.

mod pool;
mod worker;

use std::collections::VecDeque;

use crn_phy::Field;
use crn_protocol::{Lane, Lanes, Slot};
use num_complex::Complex32;

use self::pool::Pool;
use self::worker::{Order, Worker};
use super::off_grid::MOST_HELD_SLOTS;
use crate::acquire::grid::Place;
use crate::event::Report;
use crate::{Config, Diagnosis, Event, SlotGrid};

/// How many slots the threads may fall behind, with one lane and with more. A carrier is trusted for longer.
const DELAYS: [usize; 2] = [32, 64];

#[derive(Debug)]
enum Workers {
    Here(Box<Worker>),
    Shared(Pool),
}

#[derive(Debug, Default)]
struct Merged {
    reports: Vec<Report>,
    /// For each recent order: the mean carrier of the senders that it decoded.
    carriers_hz: VecDeque<Option<f32>>,
}

impl Merged {
    fn append(&mut self, reports: &mut Vec<Report>) {
        let (mut sum_hz, mut packets) = (0.0, 0_u16);
        for report in &*reports {
            if let Report::Event(Event::Packet(delivery)) = report {
                (sum_hz, packets) = (sum_hz + delivery.cfo_hz, packets + 1);
            }
        }
        self.reports.append(reports);
        self.carriers_hz.push_back((packets > 0).then(|| sum_hz / f32::from(packets)));
    }
}

#[derive(Debug)]
pub(crate) struct Dispatcher {
    workers: Workers,
    lanes: Lanes,
    next: Slot,
    merged: Merged,
    /// How many slots late carriers are reported once they are settled, with threads or without.
    delay: usize,
    unreported: usize,
    /// Slots since the first packet. Nothing is late until that has surely been handed on, so a caller learns at the
    /// same sample that the signal is there, whatever the threads.
    delivering_slots: usize,
}

impl Dispatcher {
    pub(crate) fn new(config: &Config) -> Self {
        // A base station that was given the grid owes a lone lane its feedback at once.
        let is_prompt = config.lanes == Lanes::ONE && matches!(config.grid, SlotGrid::Given(_));
        // In GF(2^8), what one lane learns of the coefficients serves the others.
        let workers = if config.field == Field::Complex { config.lanes.get() as usize } else { 1 };
        Self {
            workers: match config.threads {
                threads @ 2.. if !is_prompt => Workers::Shared(Pool::new(config, threads.min(workers + 1), workers)),
                _ => Workers::Here(Box::new(Worker::new(config))),
            },
            lanes: config.lanes,
            next: config.first_slot,
            merged: Merged::default(),
            delay: if is_prompt { 0 } else { DELAYS[usize::from(config.lanes != Lanes::ONE)] },
            unreported: 0,
            delivering_slots: 0,
        }
    }

    /// Takes the next slot, with its place in `samples`. Gives the mean carrier of the senders that were decoded a
    /// fixed number of slots ago, if any were. While the carrier is not settled, that number is zero.
    pub(crate) fn handle_slot(&mut self, samples: &[Complex32], place: Place) -> Option<f32> {
        let may_lag = place.is_settled && self.delivering_slots > MOST_HELD_SLOTS;
        let (number, delay) = (self.take_number(), if may_lag { self.delay } else { 0 });
        self.deal(self.lanes.of(number), Order::Slot(number, place), samples, delay);
        if self.unreported < delay {
            self.unreported += 1;
            return None;
        }
        // What was on its way when the carrier moved would only pull the grid back.
        self.merged.carriers_hz.drain(..self.unreported - delay);
        self.unreported = delay;
        let carrier_hz = self.merged.carriers_hz.pop_front()?;
        self.delivering_slots += usize::from(self.delivering_slots > 0 || carrier_hz.is_some());
        carrier_hz
    }

    /// Closes every open epoch, the oldest first.
    pub(crate) fn finish(&mut self) {
        for (offset, left) in (0..self.lanes.get()).zip((0..self.lanes.get() as usize).rev()) {
            let lane = self.lanes.of(Slot(self.next.0.wrapping_add(offset.into())));
            self.deal(lane, Order::Close(lane), &[], left.min(self.delay));
        }
    }

    /// Those that are ready, in order.
    pub(crate) fn reports(&mut self) -> impl Iterator<Item = Report> {
        self.merged.reports.drain(..)
    }

    pub(crate) fn diagnosis(&self) -> Diagnosis {
        match &self.workers {
            Workers::Here(worker) => worker.receiver.diagnosis.clone(),
            Workers::Shared(pool) => pool.diagnosis(),
        }
    }

    fn take_number(&mut self) -> Slot {
        let after = Slot(self.next.0.wrapping_add(1));
        std::mem::replace(&mut self.next, after)
    }

    /// Gives an order, and waits until at most `most_out` are unanswered.
    fn deal(&mut self, lane: Lane, order: Order, samples: &[Complex32], most_out: usize) {
        match &mut self.workers {
            Workers::Here(worker) => {
                worker.handle(order, samples);
                self.merged.append(&mut worker.receiver.reports);
            }
            Workers::Shared(pool) => {
                pool.send(lane, order, samples);
                self.wait(most_out);
            }
        }
    }

    pub(crate) fn wait(&mut self, most_out: usize) {
        let Workers::Shared(pool) = &mut self.workers else { return };
        while let Some(events) = pool.take(most_out) {
            self.merged.append(events);
        }
    }
}
