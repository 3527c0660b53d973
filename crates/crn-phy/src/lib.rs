//! The air interface of `docs/reference/air-interface.md`: from a packet to a burst, and from one sender's waveform back.

mod air;
mod code;
mod data_aided;
mod demodulate;
mod frame;
pub mod layout;
mod lone;
mod modulate;
mod network;
mod pulse;
mod ranging;
mod search;
#[doc(hidden)]
pub mod side_band;
mod signature;
mod streams;
mod sum;

pub use air::{AirError, AirInterface, Code, DEVICE_IDS};
pub use frame::{FORMAT_VERSION, FrameError, MAX_PAYLOAD_BYTES, PACKET_BYTES, Packet, PayloadTooLong};
pub use modulate::Modulator;
pub use network::{Coefficients, Field, Network};
pub use pulse::root_raised_cosine;

// The parts of the receiver and the nodes. They serve the other `crn` crates, and are no stable interface.
#[doc(hidden)]
pub use self::{
    demodulate::{Codeword, Demodulated, Demodulator, PhaseTrack},
    frame::PacketBytes,
    lone::{Heard, LoneReceiver},
    modulate::BURST_RMS,
    pulse::Pulse,
    ranging::{RANGING_BYTES, RANGING_LEAD_SAMPLES, RangingReceiver, ranging_burst},
    search::{Candidate, SyncSearch, sync_waveform},
    signature::Signatures,
    streams::{COEFFICIENT_PERIOD, gf256_coefficient},
    sum::SumDecoder,
};
