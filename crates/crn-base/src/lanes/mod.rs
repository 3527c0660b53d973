//! Deals slots to the lanes' receivers, and puts their events back in order. Threads change nothing but the speed.

mod worker;

use std::collections::VecDeque;

use crn_phy::Field;
use crn_protocol::{Lane, Lanes, Slot};
use num_complex::Complex32;

use self::worker::{Order, Remote, Worker};
use crate::ledger::Ledger;
use crate::{Config, Diagnosis, Event};

/// How many slots the threads may fall behind.
const MAX_DELAY: usize = 128;

/// How to cut a slot.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tuning {
    /// The senders' middle, in samples from the slot's start.
    pub(crate) centre: f64,
    pub(crate) clock_error: f64,
    pub(crate) cfo_hz: f32,
}

#[derive(Debug)]
enum Workers {
    Here(Box<Worker>),
    /// With the index of the one that has each order that is out.
    Remote(Vec<Remote>, VecDeque<usize>),
}

#[derive(Debug, Default)]
struct Merged {
    ledger: Ledger,
    events: VecDeque<Event>,
    /// For each recent order: the mean carrier of the senders that it decoded.
    carriers_hz: VecDeque<Option<f32>>,
}

impl Merged {
    fn append(&mut self, events: &mut Vec<Event>) {
        let (mut sum_hz, mut packets) = (0.0, 0_u16);
        for event in events.drain(..) {
            if let Event::Packet(delivery) = &event {
                (sum_hz, packets) = (sum_hz + delivery.cfo_hz, packets + 1);
            }
            self.events.push_back(match event {
                Event::Packet(delivery) if !self.ledger.record(delivery.id) => Event::Repeat(delivery),
                event => event,
            });
        }
        self.carriers_hz.push_back((packets > 0).then(|| sum_hz / f32::from(packets)));
    }
}

#[derive(Debug)]
pub(crate) struct Dispatcher {
    workers: Workers,
    lanes: Lanes,
    next: Slot,
    merged: Merged,
    /// How many slots late carriers are reported, with threads or without, and how many are not yet.
    delay: usize,
    unreported: usize,
}

impl Dispatcher {
    pub(crate) fn new(config: &Config) -> Self {
        // In GF(2^8), what one lane learns of the coefficients serves the others.
        let threads = if config.field == Field::Complex { config.threads.min(config.lanes.get() as usize) } else { 1 };
        let remotes = (threads > 1).then(|| (0..threads).map(|_| Remote::spawn(config)).collect()).flatten();
        Self {
            workers: match remotes {
                Some(remotes) => Workers::Remote(remotes, VecDeque::new()),
                None => Workers::Here(Box::new(Worker::new(config))),
            },
            lanes: config.lanes,
            next: config.first_slot,
            merged: Merged::default(),
            delay: if config.lanes == Lanes::ONE { 0 } else { MAX_DELAY },
            unreported: 0,
        }
    }

    /// Takes the next slot, which begins at `start` in `samples`. Gives the mean carrier of the senders that were
    /// decoded a fixed number of slots ago, if any were.
    pub(crate) fn handle_slot(
        &mut self,
        (samples, start): (&[Complex32], f64),
        start_sample: i64,
        tuning: Tuning,
    ) -> Option<f32> {
        let number = self.take_number();
        self.deal(self.lanes.of(number), Order::Slot { number, start, start_sample, tuning }, samples, self.delay);
        if self.unreported < self.delay {
            self.unreported += 1;
            return None;
        }
        self.merged.carriers_hz.pop_front()?
    }

    /// Closes every open epoch, the oldest first.
    pub(crate) fn finish(&mut self) {
        for (offset, left) in (0..self.lanes.get()).zip((0..self.lanes.get() as usize).rev()) {
            let lane = self.lanes.of(Slot(self.next.0.wrapping_add(offset.into())));
            self.deal(lane, Order::Close(lane), &[], left.min(MAX_DELAY));
        }
    }

    pub(crate) fn poll_event(&mut self) -> Option<Event> {
        self.merged.events.pop_front()
    }

    pub(crate) fn diagnosis(&self) -> Diagnosis {
        match &self.workers {
            Workers::Here(worker) => worker.receiver.diagnosis.clone(),
            Workers::Remote(remotes, _) => {
                let mut sum = Diagnosis::default();
                remotes.iter().for_each(|remote| sum.add(&remote.diagnosis));
                sum
            }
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
                self.merged.append(&mut worker.receiver.events);
            }
            Workers::Remote(remotes, out) => {
                let index = lane.index() % remotes.len();
                remotes[index].send(order, samples);
                out.push_back(index);
                while let Some(events) = out.front().and_then(|&index| remotes[index].take(out.len() > most_out)) {
                    self.merged.append(events);
                    out.pop_front();
                }
            }
        }
    }
}
