//! Live nodes: a base station and devices on separate radios, with separate clocks. `docs/reference/messages.md` has the protocol.
//!
//! Like the crates that they join, the nodes do no I/O and read no clock: a radio's blocks and datagrams go in, and
//! timed bursts, datagrams and events come out. Files and sockets are in [`ports`].

mod base;
mod beacon;
mod device;
mod discipline;
mod downlink;
mod inbox;
mod key;
mod message;
pub mod ports;
mod ranging;
mod shaper;
mod stream;
mod timing;
mod wire;

pub use self::base::{BaseConfig, BaseCounts, BaseError, BaseEvent, BaseNode};
pub use self::device::{ControlledDevice, DeviceConfig, DeviceError, DeviceEvent, DeviceNode, DeviceStatus};
pub use self::inbox::DeviceReport;
pub use self::key::Key;
pub use self::shaper::Burst;
pub use self::timing::Timing;
