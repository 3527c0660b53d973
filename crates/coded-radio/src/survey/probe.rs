//! Whether samples hold our slots, by what a base station makes of them.

use crn_base::band::room_hz;
use crn_base::{BaseStation, Diagnosis, Event};
use crn_phy::AirInterface;
use num_complex::Complex32;

use crate::settings::NetworkSettings;

/// Whether a base station has read several signatures in one slot or off the grid, or the other field's, which takes more evidence.
pub fn shows_slots(diagnosis: &Diagnosis) -> bool {
    diagnosis.most_senders > 1 || diagnosis.off_grid_bursts > 1 || diagnosis.other_field.is_some()
}

/// Any signal can match one signature once. A lone sender counts when it is decoded, or stays for another slot.
pub fn shows_sender(event: &Event) -> bool {
    matches!(event, Event::Packet(_)) || matches!(event, Event::Epoch(epoch) if epoch.size == 1 && epoch.slots > 1)
}

pub fn device_of(event: &Event) -> Option<u8> {
    match event {
        Event::Packet(packet) | Event::Repeat(packet) => Some(packet.id.device.0),
        Event::Loss(loss) => Some(loss.device.0),
        _ => None,
    }
}

/// Our slots, heard.
pub struct Proof {
    pub carrier_hz: f64,
    pub devices: Vec<u8>,
    /// Whether chance could not give it even in many slots.
    pub is_sure: bool,
    pub has_packets: bool,
}

/// Looks near `offset_hz`.
pub fn probe(air: AirInterface, blocks: &[&[Complex32]], rate_hz: f64, offset_hz: f64) -> Option<Proof> {
    let (mut config, room_hz) = (NetworkSettings::default().base_config().ok()?, room_hz(air, rate_hz));
    (config.air, config.sample_rate_hz, config.offset_hz) = (air, rate_hz, offset_hz.clamp(-room_hz, room_hz));
    let mut base = BaseStation::new(&config).ok()?;
    blocks.iter().for_each(|block| base.handle_samples(block));
    base.finish();
    let (diagnosis, events) = (base.diagnosis(), Vec::from_iter(std::iter::from_fn(|| base.poll_event())));
    let carrier_hz = config.offset_hz + f64::from(diagnosis.cfo_hz.unwrap_or_default());
    let has_packets = events.iter().any(|event| matches!(event, Event::Packet(_)));
    let is_sure = has_packets
        || diagnosis.other_field.is_some()
        || diagnosis.busy_slots - diagnosis.crowded_slots > 1 + diagnosis.slots / 8;
    (events.iter().any(shows_sender) || shows_slots(&diagnosis)).then(|| Proof {
        carrier_hz,
        devices: events.iter().filter_map(device_of).collect(),
        is_sure,
        has_packets,
    })
}
