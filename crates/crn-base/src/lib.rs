//! The base station: IQ samples in, packets and feedback out. It knows nothing but its samples and its [`Config`],
//! does no I/O and reads no clock.
//!
//! Samples pass through `front_end` (DC, tuning, rate), `grid` (where slots begin), `lanes` (threads) and `receiver`
//! (epochs), which calls on `detect` (who sent) and then `complex` (separate, demodulate, cancel) or `gf256` (parity, equation,
//! elimination).

mod complex;
mod config;
mod cutter;
mod detect;
mod diagnosis;
mod epoch;
mod event;
mod front_end;
mod gf256;
mod grid;
mod lanes;
mod ledger;
mod portrait;
mod receiver;
mod seam;
mod slot;
mod solver;
mod station;

pub use config::{Config, ConfigError, MAX_KAPPA, SAMPLE_RATES_HZ, SlotGrid, check_band};
pub use diagnosis::{Diagnosis, Stage};
pub use event::{Delivery, Event};
pub use portrait::{Portrait, SenderPortrait};
pub use station::BaseStation;

/// A list with an entry for each slot or each sender of an epoch, off the heap.
type Few<T> = arrayvec::ArrayVec<T, { MAX_KAPPA as usize + 1 }>;
