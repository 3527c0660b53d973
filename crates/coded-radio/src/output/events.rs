//! A base station's events, as lines and as totals.

use crn_base::{Delivery, Event};
use crn_protocol::{DeviceId, Epoch, EpochKind, Slot};
use serde::Serialize;

use super::{Output, rounded};
use crate::failure::Failure;

#[derive(Serialize)]
struct PacketLine {
    device: DeviceId,
    seq: u32,
    payload: String,
    slot: Slot,
    snr_db: f64,
    cfo_hz: f64,
    delay_symbols: f64,
    boot: u32,
}

impl Output {
    /// With `--json`, prints an epoch or a packet.
    pub fn event(&mut self, event: &Event) -> Result<(), Failure> {
        match event {
            Event::Epoch(epoch) => {
                let Epoch { kind, lane, start, slots, size, .. } = epoch;
                tracing::debug!(?kind, lane = lane.0, start = start.0, slots, size, "epoch");
                self.record("epoch", epoch)
            }
            Event::Packet(packet) if self.is_json() => self.record(
                "packet",
                PacketLine {
                    device: packet.id.device,
                    seq: packet.id.seq,
                    payload: hexadecimal(&packet.payload),
                    slot: packet.slot,
                    snr_db: rounded(packet.snr_db, 1),
                    cfo_hz: rounded(packet.cfo_hz, 1),
                    delay_symbols: rounded(packet.delay_symbols, 2),
                    boot: packet.id.boot,
                },
            ),
            _ => Ok(()),
        }
    }
}

/// `hex::encode` goes a character at a time, which shows in the speed of `decode`.
fn hexadecimal(bytes: &[u8]) -> String {
    let mut digits = vec![0; 2 * bytes.len()];
    hex::encode_to_slice(bytes, &mut digits).expect("two digits for each byte");
    String::from_utf8(digits).expect("digits are ASCII")
}

/// One line for a person, with the start of the payload: as text if it is text, or else in hexadecimal.
pub fn describe_packet(packet: &Delivery) -> String {
    let Delivery { id, payload, slot, snr_db, cfo_hz, .. } = packet;
    let cfo_hz = rounded(*cfo_hz, 0);
    let more = |cut: bool| if cut { "..." } else { "" };
    let preview = match str::from_utf8(payload) {
        Ok(text) if !text.contains('\0') => {
            format!("{:?}{}", text.chars().take(32).collect::<String>(), more(text.chars().count() > 32))
        }
        _ => format!("{}{}", hex::encode(&payload[..payload.len().min(16)]), more(payload.len() > 16)),
    };
    format!(
        "slot {:>5}  device {:>3}  seq {:>4}  {snr_db:>5.1} dB  {cfo_hz:>+6.0} Hz  {:>3} bytes  {preview}",
        slot.0,
        id.device.0,
        id.seq,
        payload.len()
    )
}

/// How many epochs there were of each kind.
#[derive(Debug, Clone, Default, Serialize)]
pub struct EpochCounts {
    silent_epochs: u64,
    successful_epochs: u64,
    overfull_epochs: u64,
    /// The most senders in one successful epoch.
    largest_decoded: u64,
}

impl EpochCounts {
    pub fn add(&mut self, epoch: &Epoch) {
        match epoch.kind {
            EpochKind::Silent => self.silent_epochs += 1,
            EpochKind::Overfull => self.overfull_epochs += 1,
            EpochKind::Successful => {
                self.successful_epochs += 1;
                self.largest_decoded = self.largest_decoded.max(epoch.size);
            }
        }
    }

    pub fn describe(&self) -> String {
        let Self { silent_epochs, successful_epochs, overfull_epochs, largest_decoded } = self;
        let largest =
            if *largest_decoded > 1 { format!(" (up to {largest_decoded} senders at once)") } else { String::new() };
        format!("{successful_epochs} successful{largest}, {overfull_epochs} overfull, {silent_epochs} silent")
    }
}
