//! The receiver on your own samples: here, interleaved 8-bit I and Q from standard input.
//!
//! `cargo run --example own_samples -- 2e6 4 < tests/golden/v1-complex.sigmf-data`

use std::error::Error;
use std::io::Read;
use std::sync::Arc;

use crn_base::{BaseStation, Config, Delivery, Event};
use crn_protocol::{Decodable, Kappa};
use num_complex::Complex32;

const BLOCK_BYTES: u64 = 1 << 16;

/// Hands each packet in `input` to `deliver`. The receiver finds the slots, and takes samples at any scale.
fn receive(
    mut input: impl Read,
    sample_rate_hz: f64,
    kappa: u32,
    mut deliver: impl FnMut(Delivery),
) -> Result<(), Box<dyn Error>> {
    let mut config = Config::new(Arc::new(Decodable::new(Kappa::new(kappa)?)));
    config.sample_rate_hz = sample_rate_hz;
    let mut base = BaseStation::new(&config)?;
    loop {
        let mut block = Vec::new();
        let is_over = input.by_ref().take(BLOCK_BYTES).read_to_end(&mut block)? == 0;
        let sample = |iq: &[u8]| Complex32::new((iq[0] as i8).into(), (iq[1] as i8).into());
        base.handle_samples(&Vec::from_iter(block.chunks_exact(2).map(sample)));
        if is_over {
            // The last slots are held back until then.
            base.finish();
        }
        while let Some(event) = base.poll_event() {
            if let Event::Packet(packet) = event {
                deliver(packet);
            }
        }
        if is_over {
            return Ok(());
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [rate, kappa] = &arguments[..] else { return Err("usage: own_samples RATE KAPPA < FILE.cs8".into()) };
    receive(std::io::stdin(), rate.parse()?, kappa.parse()?, |packet| {
        println!("device {} at {:.1} dB: {}", packet.id.device.0, packet.snr_db, hex::encode(packet.payload));
    })
}

#[test]
fn a_stored_collision_comes_apart() {
    let (samples, mut lines) = (include_bytes!("../tests/golden/v1-complex.sigmf-data"), Vec::new());
    let line = |packet: Delivery| format!("{} {} {}\n", packet.id.device.0, packet.id.seq, hex::encode(packet.payload));
    receive(&samples[..], 2e6, 4, |packet| lines.push(line(packet))).unwrap();
    lines.sort();
    assert_eq!(lines.concat(), include_str!("../tests/golden/v1-complex.packets"));
}
