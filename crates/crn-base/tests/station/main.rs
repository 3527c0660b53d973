//! The base station against scripted senders: each test says who sends in which slot.

mod detection;
mod envelope;
mod epochs;
mod gf256;
mod portraits;
mod recorder;
mod resources;
mod scene;
mod stream;
mod trial;
