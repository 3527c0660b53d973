use std::sync::Arc;

use crn_base::{BaseStation, Config, Delivery, Diagnosis, Event, SlotGrid};
use crn_channel::{Air, Profile};
use crn_phy::layout::SLOT_SAMPLES;
use crn_phy::{Field, Modulator, Packet};
use crn_protocol::{Decodable, EpochKind, Feedback, Kappa};
use num_complex::Complex32;

pub fn packet(device: u8, seq: u32) -> Packet {
    Packet::new(device, 9, seq, format!("packet {seq} of device {device}").into_bytes()).unwrap()
}

/// Samples, built up slot by slot.
pub struct Scene {
    pub air: Air,
    pub samples: Vec<Complex32>,
    field: Field,
    modulator: Modulator,
    slot: u64,
}

impl Scene {
    pub fn new(profile: Profile, snr_db: f64, seed: u64) -> Self {
        Self {
            air: Air::new(profile, snr_db, seed),
            samples: Vec::new(),
            field: Field::Complex,
            modulator: Modulator::new(Field::Complex, 0),
            slot: 0,
        }
    }

    pub fn lab(seed: u64) -> Self {
        Self::new(Profile::LAB, 10.0, seed)
    }

    /// The same air, with senders that code over GF(2^8) and count slots from `first_slot`.
    pub fn gf256(self, first_slot: u64) -> Self {
        Self { field: Field::Gf256, modulator: Modulator::new(Field::Gf256, 0), slot: first_slot, ..self }
    }

    /// Each of `devices` sends its packet `seq` in each of the next `slots` slots.
    pub fn send(mut self, devices: impl IntoIterator<Item = u8> + Clone, seq: u32, slots: u32) -> Self {
        let mut burst = Vec::new();
        for _ in 0..slots {
            self.air.begin_slot(self.slot, SLOT_SAMPLES);
            for device in devices.clone() {
                self.modulator.modulate(&packet(device, seq), self.slot, &mut burst);
                self.air.add(device, &burst);
            }
            self.samples.extend_from_slice(self.air.finish_slot());
            self.slot += 1;
        }
        self
    }

    pub fn silence(self, slots: u32) -> Self {
        self.send([], 0, slots)
    }

    /// What a base station that owns the grid makes of it.
    pub fn hear(&self, kappa: u32) -> Heard {
        let mut config = config(kappa, SlotGrid::Given(0));
        config.field = self.field;
        hear(&config, &self.samples, usize::MAX)
    }
}

pub fn config(kappa: u32, grid: SlotGrid) -> Config {
    let mut config = Config::new(Arc::new(Decodable::new(Kappa::new(kappa).unwrap())));
    config.grid = grid;
    config
}

#[derive(Debug, Default, PartialEq)]
pub struct Heard {
    /// Kind, start, slots and size.
    pub epochs: Vec<(EpochKind, u64, u32, u64)>,
    pub packets: Vec<Delivery>,
    pub feedback: Vec<Feedback>,
    pub diagnosis: Diagnosis,
}

impl Heard {
    /// The (device, seq) of each delivery, whose payload must be the one sent.
    pub fn delivered(&self) -> Vec<(u8, u32)> {
        let name = |delivery: &Delivery| {
            assert_eq!(delivery.payload, packet(delivery.id.device.0, delivery.id.seq).payload());
            (delivery.id.device.0, delivery.id.seq)
        };
        self.packets.iter().map(name).collect()
    }
}

pub fn hear(config: &Config, samples: &[Complex32], block: usize) -> Heard {
    let (mut base, mut heard) = (BaseStation::new(config).unwrap(), Heard::default());
    samples.chunks(block).for_each(|block| base.handle_samples(block));
    base.finish();
    heard.diagnosis = base.diagnosis();
    while let Some(event) = base.poll_event() {
        match event {
            Event::Epoch(epoch) => heard.epochs.push((epoch.kind, epoch.start.0, epoch.slots, epoch.size)),
            Event::Packet(packet) => heard.packets.push(packet),
            Event::Feedback(feedback) => heard.feedback.push(feedback),
            _ => {}
        }
    }
    heard
}
