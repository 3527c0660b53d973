//! `--report`: what a job collects as it runs, in bounded memory, and the page that it becomes.

mod bursts;
mod destination;
mod devices;
mod history;
pub(crate) mod labels;
mod plots;
mod portraits;
mod series;
mod spectrum;
mod spread;
mod summary;
mod windows;

pub use self::destination::Destination;
pub use self::plots::Plots;
