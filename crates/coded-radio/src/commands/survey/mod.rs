//! What `decode` and `inspect` share: opening a capture, measuring it, and finding our signal in it.

mod band;
mod finder;
mod levels;
mod source;
mod spectrum;
mod tuner;

pub use self::band::Band;
pub use self::levels::{Levels, Meter};
pub use self::source::{Source, SourceArgs, Used};
pub use self::spectrum::Analyser;
pub use self::tuner::{Place, Tuner};

/// "2.048 M", for a unit to follow.
pub fn prefixed(value: f64) -> String {
    let (scale, prefix) =
        [(1e6, "M"), (1e3, "k")].into_iter().find(|&(scale, _)| value.abs() >= scale).unwrap_or((1.0, ""));
    format!("{} {prefix}", (value * 10.0).round() / (10.0 * scale) + 0.0)
}
