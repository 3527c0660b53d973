//! Runs the receiver for some of the lanes, on the caller's thread or on one of its own.

use std::collections::VecDeque;
use std::thread::{self, JoinHandle};

use crn_phy::layout::SLOT_SAMPLES;
use crn_protocol::{Lane, Lanes, Slot};
use crossbeam_channel::{Receiver as Inbox, Sender, bounded};
use num_complex::Complex32;

use super::{MAX_DELAY, Tuning};
use crate::cutter::Cutter;
use crate::receiver::Receiver;
use crate::slot::RawSlot;
use crate::{Config, Diagnosis, Event};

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

/// Orders go to a thread several at a time, since waking it costs as much as a slot does.
const BATCH: usize = 8;

/// Orders with their samples on the way out, and each one's events on the way back.
#[derive(Debug, Default)]
struct Batch {
    orders: Vec<Order>,
    samples: [Vec<Complex32>; BATCH],
    events: [Vec<Event>; BATCH],
    diagnosis: Diagnosis,
}

/// A worker on its own thread.
#[derive(Debug)]
pub(super) struct Remote {
    to_thread: Sender<Box<Batch>>,
    from_thread: Inbox<Box<Batch>>,
    thread: Option<JoinHandle<()>>,
    filling: Box<Batch>,
    away: usize,
    /// The batch whose events are being taken, and how many orders' have been.
    returned: Option<(Box<Batch>, usize)>,
    spare: VecDeque<Box<Batch>>,
    pub(super) diagnosis: Diagnosis,
}

impl Remote {
    pub(super) fn spawn(config: &Config) -> Option<Self> {
        let ((to_thread, orders), (done, from_thread)) = (bounded::<Box<Batch>>(MAX_DELAY + 2), bounded(MAX_DELAY + 2));
        let mut worker = Worker::new(config);
        let work = move || {
            for mut batch in orders {
                for (index, &order) in batch.orders.iter().enumerate() {
                    worker.handle(order, &batch.samples[index]);
                    batch.events[index].append(&mut worker.receiver.events);
                }
                batch.diagnosis = worker.receiver.diagnosis.clone();
                if done.send(batch).is_err() {
                    return;
                }
            }
        };
        let thread = Some(thread::Builder::new().name("lanes".into()).spawn(work).ok()?);
        let (filling, spare, diagnosis) = Default::default();
        Some(Self { to_thread, from_thread, thread, filling, away: 0, returned: None, spare, diagnosis })
    }

    pub(super) fn send(&mut self, order: Order, samples: &[Complex32]) {
        samples.clone_into(&mut self.filling.samples[self.filling.orders.len()]);
        self.filling.orders.push(order);
        if self.filling.orders.len() == BATCH {
            self.flush();
        }
    }

    /// The events of the oldest order that has not been taken, if they are there or `wait` is set.
    pub(super) fn take(&mut self, wait: bool) -> Option<&mut Vec<Event>> {
        if let Some((mut batch, _)) = self.returned.take_if(|(batch, taken)| *taken == batch.orders.len()) {
            batch.orders.clear();
            self.spare.push_front(batch);
        }
        if self.returned.is_none() {
            if wait && self.away == 0 {
                self.flush();
            }
            let batch = if wait { self.wait() } else { self.from_thread.try_recv().ok() }?;
            (self.away, self.diagnosis) = (self.away - 1, batch.diagnosis.clone());
            self.returned = Some((batch, 0));
        }
        let (batch, taken) = self.returned.as_mut()?;
        *taken += 1;
        Some(&mut batch.events[*taken - 1])
    }

    fn flush(&mut self) {
        let batch = std::mem::replace(&mut self.filling, self.spare.pop_front().unwrap_or_default());
        self.away += 1;
        // A thread that has gone shows when its events are waited for.
        let _ = self.to_thread.send(batch);
    }

    /// A panic on the thread goes on here, as it would have without threads.
    fn wait(&mut self) -> Option<Box<Batch>> {
        self.from_thread.recv().ok().or_else(|| std::panic::resume_unwind(self.thread.take()?.join().err()?))
    }
}
