//! Simulated air: a sum of bursts, oscillators and noise.
//!
//! [`Air`] is the built-in [`Channel`]. It has 2 samples a symbol, adds complex samples and knows nothing of frames.
//!
//! ```
//! use crn_channel::{Air, Profile};
//! use num_complex::Complex32;
//!
//! let mut burst = vec![Complex32::ZERO; 10_000];
//! burst[60..9_940].fill(Complex32::ONE);
//!
//! let mut air = Air::new(Profile::LAB, 10.0, 1);
//! air.begin_slot(0, burst.len());
//! air.add(3, &burst);
//! air.add(7, &burst);
//! assert_eq!(air.finish_slot().len(), 10_000);
//! ```

mod air;
#[doc(hidden)]
pub mod continuous;
mod delay;
mod fading;
mod free_air;
mod front_end;
mod link;
mod multipath;
mod neighbour;
mod oscillator;
mod profile;
mod random;
mod replay;

use num_complex::Complex32;

pub use air::Air;
pub use fading::Fading;
#[doc(hidden)]
pub use free_air::FreeAir;
pub use link::Link;
pub use neighbour::{Neighbour, Waveform};
pub use profile::Profile;
pub use replay::{ImpulseResponse, PhaseTrace, Replay, Unplayable};

const SAMPLES_PER_SYMBOL: f64 = 2.0;

/// What lies between the devices of a loopback network and its base station.
pub trait Channel: Send {
    /// Writes what the base station hears in `slot`, at any scale, into `heard`, which holds zeros. Slots come in order.
    ///
    /// Each burst comes with its device's id. It is as long as `heard`, with two samples a symbol and a mean power of
    /// 1 between its guards, so noise of variance `2 / snr` a sample gives it an Es/N0 of `snr`.
    fn hear(&mut self, slot: u64, bursts: &[(u8, &[Complex32])], heard: &mut [Complex32]);
}
