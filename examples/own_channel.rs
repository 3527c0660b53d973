//! Your own channel between the devices and the base station: here, Rayleigh fading that is new in each slot.
//!
//! `cargo run --example own_channel`

use std::error::Error;
use std::f32::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use crn_base::{BaseStation, Event, SlotGrid};
use crn_device::Device;
use crn_phy::layout::SLOT_SAMPLES;
use crn_protocol::{Decodable, DeviceId, Kappa, Seed, Slot};
use num_complex::Complex32;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

const DEVICES: u8 = 12;
const MEAN_SNR_DB: f32 = 15.0;
const MAX_SLOTS: u64 = 500;

/// What the base station hears of one slot's bursts. Each has unit power, and two samples a symbol.
fn channel(bursts: &[Vec<Complex32>], rng: &mut impl Rng) -> Vec<Complex32> {
    let mut gaussian = || Complex32::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) * FRAC_1_SQRT_2;
    let noise_rms = (2.0 * 10_f32.powf(-MEAN_SNR_DB / 10.0)).sqrt();
    let mut heard: Vec<Complex32> = (0..SLOT_SAMPLES).map(|_| noise_rms * gaussian()).collect();
    for burst in bursts {
        let gain = gaussian();
        heard.iter_mut().zip(burst).for_each(|(sum, sample)| *sum += gain * sample);
    }
    heard
}

fn message(device: u8) -> Vec<u8> {
    format!("hello from device {device}").into_bytes()
}

fn main() -> Result<(), Box<dyn Error>> {
    let (policy, seed) = (Arc::new(Decodable::new(Kappa::new(8)?)), Seed(1));
    let mut devices = Vec::new();
    for id in 0..DEVICES {
        let mut device = Device::new(&crn_device::Config::new(DeviceId(id), seed), policy.as_ref());
        device.enqueue(message(id))?;
        devices.push(device);
    }
    let mut config = crn_base::Config::new(policy);
    // A base station that owns the slot grid answers each slot at once.
    config.grid = SlotGrid::Given(0);
    let mut base = BaseStation::new(&config)?;

    let (mut rng, mut received) = (seed.derive("channel", 0).rng(), Vec::new());
    let mut slot = Slot(0);
    while devices.iter().any(|device| device.backlog() > 0) && slot.0 < MAX_SLOTS {
        let burst_of = |device: &mut Device| {
            let mut burst = Vec::new();
            device.poll_burst(slot, &mut burst).then_some(burst)
        };
        let bursts: Vec<_> = devices.iter_mut().filter_map(burst_of).collect();
        base.handle_samples(&channel(&bursts, &mut rng));
        while let Some(event) = base.poll_event() {
            match event {
                Event::Feedback(feedback) => devices.iter_mut().for_each(|device| device.handle_feedback(&feedback)),
                Event::Packet(packet) => received.push((packet.id.device.0, packet.payload)),
                _ => {}
            }
        }
        slot.0 += 1;
    }
    println!("{} packets in {} slots", received.len(), slot.0);

    received.sort();
    assert_eq!(received, Vec::from_iter((0..DEVICES).map(|id| (id, message(id)))));
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
