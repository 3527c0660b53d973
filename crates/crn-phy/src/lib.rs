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
pub mod side_band;
mod signature;
mod streams;
mod sum;
mod viterbi;

pub use demodulate::{Codeword, Demodulated, Demodulator};
pub use field::{Coefficients, Field};
pub use frame::{FORMAT_VERSION, FrameError, MAX_PAYLOAD_BYTES, PACKET_BYTES, Packet, PayloadTooLong};
pub use lone::{Heard, LoneReceiver};
pub use modulate::{Modulator, Symbols};
pub use pulse::{Pulse, root_raised_cosine};
pub use ranging::{RANGING_BYTES, RANGING_LEAD_SAMPLES, RangingReceiver, ranging_burst};
pub use search::{Candidate, SyncSearch, sync_waveform};
pub use signature::{DEVICE_IDS, Signatures, sync_word};
pub use streams::{COEFFICIENT_PERIOD, gf256_coefficient};
pub use sum::SumDecoder;
