//! Shares the lanes' work among threads. The caller's is one of them: it takes a job whenever it would have to wait.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::thread;

use crn_protocol::Lane;
use crossbeam_channel::{Receiver, Sender, bounded};
use num_complex::Complex32;

use super::MAX_DELAY;
use super::worker::{Order, Worker};
use crate::{Config, Diagnosis, Event};

/// Orders go to a thread several at a time, since waking it costs as much as a slot does.
const LONGEST_BATCH: usize = 8;
/// With more workers than threads, a thread that ends one job finds another.
const WORKERS_A_THREAD: usize = 2;

/// Orders with their samples on the way out, and each one's events on the way back.
#[derive(Debug, Default)]
struct Batch {
    orders: Vec<Order>,
    samples: [Vec<Complex32>; LONGEST_BATCH],
    events: [Vec<Event>; LONGEST_BATCH],
}

/// A worker travels with its batch, so its orders cannot overtake each other.
#[derive(Debug)]
struct Job {
    queue: usize,
    worker: Box<Worker>,
    batch: Box<Batch>,
}

impl Job {
    fn run(mut self) -> Self {
        let Batch { orders, samples, events } = &mut *self.batch;
        for ((&order, samples), events) in orders.iter().zip(samples).zip(events) {
            self.worker.handle(order, samples);
            events.append(&mut self.worker.receiver.events);
        }
        self
    }
}

/// One worker's batches, oldest first.
#[derive(Debug, Default)]
struct Queue {
    /// Absent while it is on a job.
    worker: Option<Box<Worker>>,
    waiting: VecDeque<Box<Batch>>,
    done: VecDeque<Box<Batch>>,
    /// How many orders of the first that is done have had their events taken.
    taken: usize,
    diagnosis: Diagnosis,
}

#[derive(Debug)]
pub(super) struct Pool {
    queues: Vec<Queue>,
    /// The queue of each order whose events have not been taken.
    out: VecDeque<usize>,
    batch_length: usize,
    to_threads: Sender<Job>,
    unclaimed: Receiver<Job>,
    from_threads: Receiver<thread::Result<Job>>,
    /// The latest comes first, since it may still be in a cache.
    spare: VecDeque<Box<Batch>>,
}

impl Pool {
    pub(super) fn new(config: &Config, threads: usize) -> Self {
        let workers = (WORKERS_A_THREAD * threads).min(config.lanes.get() as usize);
        let ((to_threads, unclaimed), (done, from_threads)) = (bounded::<Job>(workers), bounded(workers));
        for _ in 1..threads {
            let (jobs, done) = (unclaimed.clone(), done.clone());
            let work =
                move || jobs.iter().try_for_each(|job| done.send(panic::catch_unwind(AssertUnwindSafe(|| job.run()))));
            // If the system refuses a thread, the others do its work.
            let _ = thread::Builder::new().name("lanes".into()).spawn(move || work().is_ok());
        }
        let queue = |_| Queue { worker: Some(Box::new(Worker::new(config))), ..Queue::default() };
        Self {
            queues: (0..workers).map(queue).collect(),
            out: VecDeque::new(),
            batch_length: (MAX_DELAY / (2 * workers)).clamp(1, LONGEST_BATCH),
            to_threads,
            unclaimed,
            from_threads,
            spare: VecDeque::new(),
        }
    }

    pub(super) fn send(&mut self, lane: Lane, order: Order, samples: &[Complex32]) {
        let index = lane.index() % self.queues.len();
        let waiting = &mut self.queues[index].waiting;
        let mut batch = match waiting.back() {
            Some(last) if last.orders.len() < self.batch_length => waiting.pop_back(),
            _ => self.spare.pop_front(),
        }
        .unwrap_or_default();
        let copy = &mut batch.samples[batch.orders.len()];
        copy.resize(samples.len(), Complex32::ZERO);
        copy.copy_from_slice(samples);
        batch.orders.push(order);
        waiting.push_back(batch);
        self.out.push_back(index);
        self.start(index, self.batch_length);
    }

    /// The events of the oldest order, if they are there. It waits for them if more than `most_out` orders are out.
    pub(super) fn take(&mut self, most_out: usize) -> Option<&mut Vec<Event>> {
        let index = *self.out.front()?;
        let Queue { done, taken, .. } = &mut self.queues[index];
        if done.front().is_some_and(|batch| *taken == batch.orders.len()) {
            let mut batch = done.pop_front()?;
            batch.orders.clear();
            self.spare.push_front(batch);
            *taken = 0;
        }
        while let Ok(job) = self.from_threads.try_recv() {
            self.end(job);
        }
        while self.queues[index].done.is_empty() && self.out.len() > most_out {
            self.start(index, 1);
            let job = self.unclaimed.try_recv().map(|job| Ok(job.run())).or_else(|_| self.from_threads.recv()).ok()?;
            self.end(job);
        }
        let Queue { done, taken, .. } = &mut self.queues[index];
        let events = &mut done.front_mut()?.events[*taken];
        *taken += 1;
        self.out.pop_front();
        Some(events)
    }

    pub(super) fn diagnosis(&self) -> Diagnosis {
        let mut sum = Diagnosis::default();
        self.queues.iter().for_each(|queue| sum.add(&queue.diagnosis));
        sum
    }

    /// Sends a worker off, if it is here and its next batch has `least_orders`.
    fn start(&mut self, index: usize, least_orders: usize) {
        let queue = &mut self.queues[index];
        if queue.waiting.front().is_some_and(|batch| batch.orders.len() >= least_orders)
            && let Some(worker) = queue.worker.take()
            && let Some(batch) = queue.waiting.pop_front()
        {
            // There is room for every worker, and this pool holds a receiver.
            let _ = self.to_threads.send(Job { queue: index, worker, batch });
        }
    }

    /// A panic on a thread goes on here, as it would have without threads.
    fn end(&mut self, job: thread::Result<Job>) {
        let Job { queue: index, worker, batch } = job.unwrap_or_else(|cause| panic::resume_unwind(cause));
        let queue = &mut self.queues[index];
        queue.diagnosis = worker.receiver.diagnosis.clone();
        queue.worker = Some(worker);
        queue.done.push_back(batch);
        self.start(index, self.batch_length);
    }
}
