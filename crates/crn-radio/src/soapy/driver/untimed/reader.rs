//! The thread that does nothing but read whole transfers, and restarts a stream that has stopped.
//!
//! SoapyHackRF misplaces a transfer that arrives while another is being read, so a read must be as brief as it can be.

use std::thread::sleep;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TryRecvError};
use soapysdr::ErrorCode;

use super::sample::Sample;
use crate::Error;
use crate::soapy::driver::describe;
use crate::soapy::driver::receiver::{MAX_RESTARTS, stopped};

/// The driver's calls, apart so that tests can stand in for them.
pub trait Stream: Send + 'static {
    type Sample: Sample;

    /// Activates the stream, after deactivating it if need be.
    fn restart(&mut self) -> Result<(), soapysdr::Error>;

    fn read(&mut self, buffer: &mut [Self::Sample]) -> Result<usize, soapysdr::Error>;
}

/// One read, with the counts up to it.
pub struct Transfer<T> {
    pub samples: Vec<T>,
    pub restarts: u64,
    /// Overflows and restarts, each of which loses an unknown number of samples.
    pub losses: u64,
}

pub struct Reader<S: Stream> {
    stream: S,
    transfer_samples: usize,
    /// The silence after which the stream is restarted.
    stall: Duration,
    /// Used buffers. It disconnects when no more samples are wanted.
    spares: Receiver<Vec<S::Sample>>,
    is_started: bool,
    restarts: u64,
    losses: u64,
}

enum Stop {
    Unwanted,
    Stalled(String),
}

impl<S: Stream> Reader<S> {
    pub fn new(stream: S, transfer_samples: usize, stall: Duration, spares: Receiver<Vec<S::Sample>>) -> Self {
        Self { stream, transfer_samples, stall, spares, is_started: false, restarts: 0, losses: 0 }
    }

    /// Ends with the stream closed.
    pub fn run(mut self, transfers: &Sender<Result<Transfer<S::Sample>, Error>>) {
        loop {
            let mut samples = self.spares.try_recv().unwrap_or_default();
            samples.resize(self.transfer_samples, S::Sample::default());
            match self.read(&mut samples) {
                Ok(count) => samples.truncate(count),
                Err(Stop::Unwanted) => return,
                Err(Stop::Stalled(cause)) => return drop(transfers.send(Err(stopped(&cause)))),
            }
            if transfers.send(Ok(Transfer { samples, restarts: self.restarts, losses: self.losses })).is_err() {
                return;
            }
        }
    }

    fn read(&mut self, buffer: &mut [S::Sample]) -> Result<usize, Stop> {
        let mut outcome = self.read_before_stall(buffer);
        for _ in 0..MAX_RESTARTS {
            let Err(Stop::Stalled(cause)) = &outcome else { break };
            tracing::warn!("reception has stopped ({cause}): restarting it");
            (self.restarts, self.losses, self.is_started) = (self.restarts + 1, self.losses + 1, false);
            outcome = self.read_before_stall(buffer);
        }
        outcome
    }

    fn read_before_stall(&mut self, buffer: &mut [S::Sample]) -> Result<usize, Stop> {
        if !std::mem::replace(&mut self.is_started, true) {
            self.stream.restart().map_err(|error| Stop::Stalled(describe(&error)))?;
        }
        let began = Instant::now();
        loop {
            match self.stream.read(buffer) {
                Ok(count @ 1..) => return Ok(count),
                Err(error) if matches!(error.code, ErrorCode::Overflow | ErrorCode::Corruption) => self.losses += 1,
                Err(error) if error.code != ErrorCode::Timeout => return Err(Stop::Stalled(describe(&error))),
                _ if matches!(self.spares.try_recv(), Err(TryRecvError::Disconnected)) => return Err(Stop::Unwanted),
                // Not every driver waits out its timeout.
                _ => sleep(Duration::from_millis(1)),
            }
            if began.elapsed() >= self.stall {
                return Err(Stop::Stalled(format!("nothing for {} s", self.stall.as_secs())));
            }
        }
    }
}
