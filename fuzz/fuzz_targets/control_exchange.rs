//! A base station and a device talk through a network that alters their bytes, which reaches the code behind the parser.

#![no_main]

use std::cell::LazyCell;

use crn_fuzz::{FIRST_UPDATE, SLOT_SAMPLES, hear_a_slot, new_base, new_device, to_base};
use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;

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
