//! The link, on a radio in virtual time that fails on demand.

use std::sync::{Arc, Mutex};

use crossbeam_channel::{Receiver, bounded};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::{Receive, Streams, Transmit};

const RATE_HZ: f64 = 2e6;
const BLOCK: usize = 5000;

#[derive(Default)]
struct State {
    /// The end of the last read.
    time: i64,
    latency: i64,
    /// Reads that are preceded by a gap: their time, and its length.
    gaps: Vec<(i64, i64)>,
    /// Makes 1% of bursts late, whatever their lead.
    mishaps: Option<Xoshiro256PlusPlus>,
    /// Every call waits on this, if it is there.
    hang: Option<Receiver<()>>,
    is_broken: bool,
    late_bursts: u64,
    energy: f32,
    closed: Vec<&'static str>,
}

type Shared = Arc<Mutex<State>>;

struct Mock(Shared);

struct Side(Shared, &'static str);

impl Radio for Mock {
    fn info(&self) -> Info {
        Info::new(RATE_HZ)
    }

    fn start(self: Box<Self>) -> Result<Streams, Error> {
        Ok((Some(Box::new(Side(self.0.clone(), "rx"))), Some(Box::new(Side(self.0, "tx")))))
    }
}

impl Side {
    fn call(&self) -> Result<std::sync::MutexGuard<'_, State>, Error> {
        let hang = self.0.lock().unwrap().hang.clone();
        hang.map(|hang| hang.recv());
        Some(self.0.lock().unwrap()).filter(|state| !state.is_broken).ok_or(Error::Failed("unplugged".into()))
    }
}

impl Receive for Side {
    fn receive(&mut self, block: &mut Block, samples: usize) -> Result<bool, Error> {
        let mut state = self.call()?;
        block.start = state.time + state.gaps.iter().find(|gap| gap.0 == state.time).map_or(0, |gap| gap.1);
        block.samples.resize(samples, Complex32::ZERO);
        state.time = block.end();
        Ok(true)
    }
}

impl Transmit for Side {
    fn transmit(&mut self, start: i64, samples: &[Complex32]) -> Result<(), Error> {
        let mut state = self.call()?;
        let is_unlucky = state.mishaps.as_mut().is_some_and(|rng| rng.random_bool(0.01));
        state.late_bursts += u64::from(is_unlucky || start < state.time + state.latency);
        state.energy += samples.iter().map(Complex32::norm_sqr).sum::<f32>();
        Ok(())
    }

    fn late_bursts(&mut self) -> u64 {
        self.0.lock().unwrap().late_bursts
    }
}

impl Drop for Side {
    fn drop(&mut self) {
        self.0.lock().unwrap().closed.push(self.1);
    }
}

fn start(state: State, queue_blocks: usize, patience: Duration) -> (Link, Shared) {
    let shared = Arc::new(Mutex::new(state));
    (Link::with_patience(Box::new(Mock(shared.clone())), BLOCK, queue_blocks, patience).unwrap(), shared)
}

#[test]
fn gaps_and_late_bursts_are_counted() {
    let (mut link, _) = start(State { gaps: vec![(5000, 7), (15_007, 300)], ..State::default() }, 3, PATIENCE);
    let starts = [0; 4].map(|_| link.receive().unwrap().unwrap().start);
    assert_eq!(starts, [0, 5007, 10_007, 15_307]);
    link.transmit(0, &[Complex32::ONE]).unwrap();
    link.transmit(1 << 40, &[Complex32::ONE]).unwrap();
    assert_eq!(link.faults(), Faults { late_bursts: 1, overflows: 2, lost_samples: 307, ..Faults::default() });
}

#[test]
fn a_full_queue_holds_the_radio_back_and_the_transmitter_closes_first() {
    for queue_blocks in [0, 4] {
        let (mut link, shared) = start(State::default(), queue_blocks, PATIENCE);
        link.receive().unwrap();
        drop(link);
        let state = shared.lock().unwrap();
        assert!(state.time <= ((queue_blocks + 2) * BLOCK) as i64);
        assert_eq!(state.closed, ["tx", "rx"]);
    }
}

#[test]
fn the_turnaround_is_found_in_silence_despite_mishaps() {
    for (seed, latency) in (0..).zip([0, 700, 10_000, 23_456]) {
        let mishaps = Some(Xoshiro256PlusPlus::seed_from_u64(seed));
        let (mut link, shared) = start(State { latency, mishaps, ..State::default() }, 0, PATIENCE);
        // Reception is one block ahead of the caller.
        let excess = link.measure_turnaround().unwrap() - latency - BLOCK as i64;
        assert!((0..=250).contains(&excess), "{excess} samples too many for a latency of {latency}");
        assert_eq!(link.faults(), Faults::default());
        let state = shared.lock().unwrap();
        assert!(state.late_bursts > 0 && state.energy == 0.0 && state.time < (0.6 * RATE_HZ) as i64);
    }
}

#[test]
fn a_radio_that_is_always_late_has_no_turnaround() {
    let (mut link, _) = start(State { latency: 1 << 40, ..State::default() }, 0, PATIENCE);
    assert!(link.measure_turnaround().unwrap_err().to_string().contains("--queue-ms 0"));
}

#[test]
fn a_broken_radio_is_an_error_every_time() {
    let (mut link, _) = start(State { is_broken: true, ..State::default() }, 2, PATIENCE);
    assert_eq!(link.receive().unwrap_err().to_string(), "unplugged");
    assert!(link.receive().is_err() && link.transmit(0, &[]).is_err());
}

#[test]
fn a_driver_that_hangs_is_reported_and_abandoned() {
    let (_held, hang) = bounded(0);
    let (mut link, _) = start(State { hang: Some(hang), ..State::default() }, 2, Duration::from_millis(10));
    assert!(link.receive().unwrap_err().to_string().contains("does not answer"));
    assert!(link.transmit(0, &[]).unwrap_err().to_string().contains("does not answer"));
    assert_eq!(link.faults(), Faults::default());
    drop(link);
}
