//! Your own backoff policy, on the slot model and then through the waveform.
//!
//! `cargo run --example own_policy`

use std::error::Error;
use std::sync::Arc;

use crn_net::{Config, Loopback};
use crn_protocol::{Backoff, Batch, EpochKind, Feedback, Kappa, Lanes, Policy, Seed};
use crn_sim::{Coded, Simulation};

const DEVICES: usize = 32;
const PACKETS: u64 = 200;
const MAX_SLOTS: u64 = 2000;

/// Doubles the joining probability after silence, and halves it after an overfull epoch.
#[derive(Debug)]
struct Halving(Kappa);

impl Policy for Halving {
    fn kappa(&self) -> Kappa {
        self.0
    }

    fn backoff(&self) -> Box<dyn Backoff> {
        Box::new(Probability(1.0))
    }
}

/// What one device remembers.
#[derive(Debug)]
struct Probability(f64);

impl Backoff for Probability {
    // Unlike in the paper, a packet starts where the one before it left off.
    fn handle_new_packet(&mut self) {}

    fn handle_epoch_end(&mut self, feedback: &Feedback, _joined: bool) {
        match feedback.ended {
            Some(EpochKind::Silent) => self.0 = (2.0 * self.0).min(1.0),
            Some(EpochKind::Overfull) => self.0 /= 2.0,
            _ => {}
        }
    }

    fn joining_probability(&self) -> f64 {
        self.0
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let (policy, seed) = (Arc::new(Halving(Kappa::new(8)?)), Seed(1));

    let protocol = Coded::on_devices(policy.as_ref(), DEVICES.try_into()?, Lanes::ONE, seed);
    let mut simulation = Simulation::new(Box::new(protocol), Box::new(Batch(PACKETS)));
    let model = simulation.run(MAX_SLOTS)?;
    println!("slot model: {} packets in {} slots", model.delivered, model.slots);

    let mut config = Config::new(policy, seed);
    config.devices = DEVICES.try_into()?;
    let mut network = Loopback::new(&config, Box::new(Batch(PACKETS)))?;
    while !network.is_done() && network.slots() < MAX_SLOTS {
        network.step();
        // Events wait until they are taken. They are the epochs, packets and feedback.
        while network.poll_event().is_some() {}
    }
    println!("waveform:   {} packets in {} slots", network.tally().delivered, network.slots());

    // One seed tosses the same coins in both, so they agree as long as the receiver loses nothing.
    assert_eq!((model.delivered, network.tally().delivered), (PACKETS, PACKETS));
    assert_eq!(model.slots, network.slots());
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
