//! The modem's inner loops, on the widest vector instructions that the processor has, and the tools that its parts share.
//!
//! This crate serves the other `crn` crates. It is no stable interface: programs should build on those.
#![doc(hidden)]

mod buffer;
mod clock;
mod dc;
mod decimate;
mod interleave;
mod interpolator;
mod isa;
pub mod kernels;
mod mixer;
mod patterns;
mod peak;
mod periodogram;
mod planar;
mod resample;

pub use buffer::{SampleBuffer, append};
pub use clock::ClockFilter;
pub use dc::DcEstimate;
pub use interleave::interleaved;
pub use interpolator::{Interpolator, WindowedSinc};
pub use isa::{Isa, round_by_round, vectorized};
pub use mixer::Mixer;
pub use patterns::PatternBlock;
pub use peak::{peak_position, unit_scale};
pub use periodogram::{Periodogram, plan_fft, quantile};
pub use planar::Planar;
pub use resample::Resampler;
