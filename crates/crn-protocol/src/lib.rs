//! Contention resolution for coded radio networks, as state machines: no samples, no I/O and no clock.
//!
//! [`Decodable`] is section 3 of Bender, Gilbert, Kuhn, Kuszmaul and Médard (SPAA 2022). A [`Station`] runs a
//! [`Policy`] for one device's queue, and an [`EpochRule`] tells the base station when an epoch is over.

mod aloha;
mod arrivals;
mod baselines;
mod contender;
mod costs;
mod dealer;
mod decodable;
mod epoch;
mod exponential;
mod feedback;
mod informed;
mod policy;
mod seed;
mod station;
mod steering;
mod tdma;
mod units;

pub use aloha::{BacklogEstimate, Ternary};
pub use arrivals::{Arrivals, Batch, Poisson};
pub use baselines::{Aloha, Beb};
pub use dealer::{Dealer, shares};
pub use decodable::{Decodable, Level};
pub use epoch::{Epoch, EpochKind, EpochRule, Progress};
pub use exponential::BackoffWindow;
pub use feedback::{Feedback, PacketId};
pub use informed::Informed;
pub use policy::{Announcer, Backoff, BuiltIn, Policy};
pub use seed::Seed;
pub use station::{SEND_WINDOW, Station, Transmission};
#[doc(hidden)]
pub use tdma::Tdma;
pub use units::{DeviceId, Kappa, Lane, Lanes, OutOfRange, Slot};
