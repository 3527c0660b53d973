//! The air interface of `docs/air-interface.md`: from a packet to a burst, and from one sender's waveform back.

mod code;
mod demodulate;
mod field;
mod frame;
mod known;
pub mod layout;
mod lone;
mod modulate;
mod pulse;
mod ranging;
mod search;
#[doc(hidden)]
pub mod side_band;
mod signature;
mod streams;
mod sum;
mod viterbi;

pub use field::{Coefficients, Field};
pub use frame::{FORMAT_VERSION, FrameError, MAX_PAYLOAD_BYTES, PACKET_BYTES, Packet, PayloadTooLong};
pub use modulate::Modulator;
pub use pulse::root_raised_cosine;
pub use signature::DEVICE_IDS;

// The parts of the receiver and the nodes. They serve the other `crn` crates, and are no stable interface.
#[doc(hidden)]
pub use self::{
    demodulate::{Codeword, Demodulated, Demodulator},
    lone::{Heard, LoneReceiver},
    modulate::Symbols,
    pulse::Pulse,
    ranging::{RANGING_BYTES, RANGING_LEAD_SAMPLES, RangingReceiver, ranging_burst},
    search::{Candidate, SyncSearch, sync_waveform},
    signature::Signatures,
    streams::{COEFFICIENT_PERIOD, gf256_coefficient},
    sum::SumDecoder,
};
