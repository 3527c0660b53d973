//! Datagrams into both ends of the control link. There is no key, so nothing stands before the parser.
//!
//! The nodes also talk to each other, through a network that alters their bytes: that reaches the code behind the parser.

#![no_main]

use std::cell::LazyCell;
use std::net::SocketAddr;
use std::sync::{Arc, LazyLock};

use crn_net::live::{BaseConfig, BaseNode, ControlledDevice, DeviceConfig, Timing};
use crn_protocol::{Decodable, DeviceId, Kappa, Lanes, Seed};
use crn_radio::Block;
use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;
use num_complex::Complex32;

const SAMPLE_RATE_HZ: f64 = 4e6;
const SLOT_SAMPLES: usize = 20_000;
const MOST_STEPS: usize = 24;

/// Bytes to write over a real datagram, at an offset.
type Patch<'a> = (u8, &'a [u8]);

#[derive(Debug, Arbitrary)]
enum Step<'a> {
    ToBase(u8, &'a [u8]),
    ToDevice(&'a [u8]),
    /// The device's next hello, from this port.
    Hello(u8, Patch<'a>),
    /// The base station's latest update, once more.
    Update(Patch<'a>, Patch<'a>),
    BaseHearsASlot,
    DeviceWaitsSlots(u8),
    Underflow,
}

fn patched(mut datagram: Vec<u8>, &(offset, bytes): &Patch) -> Vec<u8> {
    let (start, end) = (usize::from(offset), usize::from(offset) + bytes.len());
    if !bytes.is_empty() {
        datagram.resize(datagram.len().max(end), 0);
        datagram[start..end].copy_from_slice(bytes);
    }
    datagram
}

fn timing() -> Timing {
    Timing::untimed(0.0164, 0.0)
}

fn new_base() -> BaseNode {
    let mut receiver = crn_base::Config::new(Arc::new(Decodable::new(Kappa::new(8).unwrap())));
    (receiver.sample_rate_hz, receiver.lanes) = (SAMPLE_RATE_HZ, Lanes::new(timing().control_lanes()).unwrap());
    let mut config = BaseConfig::new(receiver, Some(timing()), 1);
    (config.beacon, config.control) = (false, true);
    BaseNode::new(config).unwrap()
}

fn new_device() -> ControlledDevice {
    let config = DeviceConfig::new(DeviceId(0), Seed(1), SAMPLE_RATE_HZ, [915e6; 2], timing());
    let mut device = ControlledDevice::new(config).unwrap();
    (0..3).for_each(|byte| device.enqueue(vec![byte]).unwrap());
    device.handle_time(0);
    device
}

/// Gives the update that follows the slot, if there is one.
fn hear_a_slot(base: &mut BaseNode, time: &mut i64) -> Option<Vec<u8>> {
    let silence = Block { start: *time, samples: vec![Complex32::ZERO; SLOT_SAMPLES] };
    *time = silence.end();
    base.handle_block(&silence, |_| ()).unwrap();
    while base.poll_event().is_some() {}
    base.poll_datagrams().pop().map(|(_, datagram)| datagram)
}

/// Made once, so that no input has to find the handshake first.
static FIRST_UPDATE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let (mut base, mut device, mut time) = (new_base(), new_device(), 0);
    to_base(&mut base, 0, &device.poll_datagram().unwrap());
    (0..10).find_map(|_| hear_a_slot(&mut base, &mut time)).expect("an update")
});

fn to_base(base: &mut BaseNode, port: u8, datagram: &[u8]) -> Option<Vec<u8>> {
    let answer = base.handle_datagram(SocketAddr::from(([127, 0, 0, 1], port.into())), datagram)?;
    assert!(answer.len() <= datagram.len(), "a stranger's datagram was amplified");
    Some(answer)
}

fuzz_target!(|steps: Vec<Step>| {
    // Making a node takes far longer than most steps.
    let (mut base, mut device) = (LazyCell::new(new_base), LazyCell::new(new_device));
    let (mut base_time, mut device_time, mut update) = (0, 0, FIRST_UPDATE.clone());
    for step in steps.iter().take(MOST_STEPS) {
        let for_device = match step {
            Step::ToBase(port, datagram) => to_base(&mut base, *port, datagram),
            Step::ToDevice(datagram) => Some(datagram.to_vec()),
            Step::Hello(port, patch) => {
                device.poll_datagram().and_then(|hello| to_base(&mut base, *port, &patched(hello, patch)))
            }
            Step::Update(first, second) => Some(patched(patched(update.clone(), first), second)),
            Step::BaseHearsASlot => {
                update = hear_a_slot(&mut base, &mut base_time).unwrap_or(update);
                None
            }
            Step::DeviceWaitsSlots(slots) => {
                device_time += i64::from(*slots) * SLOT_SAMPLES as i64;
                device.handle_time(device_time);
                assert!(device.status().confirmed <= device.status().offered);
                while let Some(burst) = device.poll_burst() {
                    assert!(burst.samples.iter().all(|sample| sample.is_finite()));
                }
                None
            }
            Step::Underflow => {
                device.handle_underflow();
                None
            }
        };
        // An error is an orderly end: a device exits on it.
        if for_device.is_some_and(|datagram| device.handle_datagram(&datagram).is_err()) {
            return;
        }
    }
});
