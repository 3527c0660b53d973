//! Runs the receivers on threads, beside the stages before them.
//!
//! The caller's is one of them: it takes a job whenever it would have to wait.

use std::any::Any;
use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::thread;

use crn_protocol::Lane;
use crossbeam_channel::{Receiver, Sender, bounded};
use num_complex::Complex32;

use super::worker::{Order, Worker};
use crate::event::Report;
use crate::{Config, Diagnosis};

/// With more workers than threads, a thread that ends one job finds another.
const WORKERS_A_THREAD: usize = 4;
/// Enough to keep them busy, and few enough that their samples stay in the cache.
const ORDERS_A_THREAD: usize = 16;
/// Waking a thread costs as much as a slot, so answers go back several at a time.
const ORDERS_AN_ANSWER: usize = 8;

/// The samples that go with an order, and the events that come back.
#[derive(Debug, Default)]
struct Parcel {
    samples: Vec<Complex32>,
    events: Vec<Report>,
}

/// A worker on one thread at a time, so that its orders cannot overtake each other.
#[derive(Debug)]
struct Job {
    queue: usize,
    worker: Box<Worker>,
    orders: Receiver<(Order, Parcel)>,
}

#[derive(Debug)]
enum Answer {
    Done { queue: usize, parcels: Vec<Parcel>, diagnosis: Box<Diagnosis> },
    OutOfOrders(Job),
    Panic(Box<dyn Any + Send>),
}

impl Job {
    /// Sending fails only once the pool is gone.
    fn run(mut self, answers: &Sender<Answer>) {
        while !self.orders.is_empty() {
            let handle = |(order, mut parcel): (Order, Parcel)| {
                self.worker.handle(order, &parcel.samples);
                parcel.events.append(&mut self.worker.receiver.reports);
                parcel
            };
            let parcels = self.orders.try_iter().take(ORDERS_AN_ANSWER).map(handle).collect();
            let diagnosis = Box::new(self.worker.receiver.diagnosis.clone());
            let _ = answers.send(Answer::Done { queue: self.queue, parcels, diagnosis });
        }
        let _ = answers.send(Answer::OutOfOrders(self));
    }
}

/// One worker's orders, oldest first.
#[derive(Debug)]
struct Queue {
    /// Absent while it has orders.
    idle: Option<Job>,
    orders: Sender<(Order, Parcel)>,
    done: VecDeque<Parcel>,
    diagnosis: Diagnosis,
}

#[derive(Debug)]
pub(super) struct Pool {
    queues: Vec<Queue>,
    /// The queue of each order whose events have not been taken.
    out: VecDeque<usize>,
    most_out: usize,
    to_threads: Sender<Job>,
    unclaimed: Receiver<Job>,
    /// Both ends, since the caller answers too.
    answers: (Sender<Answer>, Receiver<Answer>),
    spare: Vec<Parcel>,
}

impl Pool {
    /// No channel can fill, so nothing blocks but a wait for an answer.
    pub(super) fn new(config: &Config, threads: usize, most_workers: usize) -> Self {
        let (workers, most_out) = ((WORKERS_A_THREAD * threads).min(most_workers), ORDERS_A_THREAD * threads);
        let ((to_threads, unclaimed), answers) = (bounded::<Job>(workers), bounded(most_out + 1 + workers));
        for _ in 1..threads {
            let (jobs, answers) = (unclaimed.clone(), answers.0.clone());
            let work = move || {
                let ended = panic::catch_unwind(AssertUnwindSafe(|| jobs.iter().for_each(|job| job.run(&answers))));
                ended.unwrap_or_else(|cause| _ = answers.send(Answer::Panic(cause)));
            };
            // If the system refuses a thread, the others do its work.
            let _ = thread::Builder::new().name("lanes".into()).spawn(work);
        }
        let queue = |queue| {
            let (sender, orders) = bounded(most_out + 1);
            let idle = Some(Job { queue, worker: Box::new(Worker::new(config)), orders });
            Queue { idle, orders: sender, done: VecDeque::new(), diagnosis: Diagnosis::default() }
        };
        let queues = (0..workers).map(queue).collect();
        Self { queues, out: VecDeque::new(), most_out, to_threads, unclaimed, answers, spare: Vec::new() }
    }

    pub(super) fn send(&mut self, lane: Lane, order: Order, samples: &[Complex32]) {
        let (index, mut parcel) = (lane.index() % self.queues.len(), self.spare.pop().unwrap_or_default());
        parcel.samples.clear();
        crn_dsp::append(&mut parcel.samples, samples);
        let _ = self.queues[index].orders.send((order, parcel));
        self.out.push_back(index);
        self.start(index);
    }

    /// The events of the oldest order, if they are there. It waits for them if more than `most_out` orders are out.
    pub(super) fn take(&mut self, most_out: usize) -> Option<&mut Vec<Report>> {
        let index = *self.out.front()?;
        loop {
            while let Ok(answer) = self.answers.1.try_recv() {
                self.note(answer);
            }
            if !self.queues[index].done.is_empty() || self.out.len() <= most_out.min(self.most_out) {
                break;
            }
            match self.unclaimed.try_recv() {
                Ok(job) => job.run(&self.answers.0),
                Err(_) => self.note(self.answers.1.recv().ok()?),
            }
        }
        self.spare.push(self.queues[index].done.pop_front()?);
        self.out.pop_front();
        self.spare.last_mut().map(|parcel| &mut parcel.events)
    }

    pub(super) fn diagnosis(&self) -> Diagnosis {
        let mut sum = Diagnosis::default();
        self.queues.iter().for_each(|queue| sum.add(&queue.diagnosis));
        sum
    }

    /// Sends a worker off, if it is here and has an order.
    fn start(&mut self, index: usize) {
        if let Some(job) = self.queues[index].idle.take_if(|job| !job.orders.is_empty()) {
            let _ = self.to_threads.send(job);
        }
    }

    fn note(&mut self, answer: Answer) {
        match answer {
            Answer::Done { queue, parcels, diagnosis } => {
                self.queues[queue].done.extend(parcels);
                self.queues[queue].diagnosis = *diagnosis;
            }
            Answer::OutOfOrders(job) => {
                let queue = job.queue;
                self.queues[queue].idle = Some(job);
                self.start(queue);
            }
            // It goes on here, as it would have without threads.
            Answer::Panic(cause) => panic::resume_unwind(cause),
        }
    }
}
