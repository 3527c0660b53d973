//! A device: payloads and feedback in, bursts out. It does no I/O and reads no clock.

mod repeater;

use crn_phy::{AirInterface, Coefficients, Field, Modulator, Network, Packet, PayloadTooLong};
use crn_protocol::{DeviceId, Feedback, Lanes, Policy, Seed, Slot, Station};
use num_complex::Complex32;

#[doc(hidden)]
pub use self::repeater::Repeater;

/// A device's settings.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// Its id. No two devices of a network may share one.
    pub id: DeviceId,
    /// A nonce that differs each time the device starts, so that new packets are not taken for repeats.
    pub boot: u32,
    /// The sequence number of its first payload.
    pub first_seq: u32,
    /// The source of its coin tosses.
    pub seed: Seed,
    /// The air interface.
    pub air: AirInterface,
    /// The coding field.
    pub field: Field,
    /// What fills the transmission matrix.
    pub coefficients: Coefficients,
    /// The network's id, which enters the coefficients.
    pub network: u8,
    /// The number of interleaved copies of the protocol.
    pub lanes: Lanes,
}

impl Config {
    /// The complex field in one lane of network 0, with a boot nonce drawn from `seed`.
    pub fn new(id: DeviceId, seed: Seed) -> Self {
        Self::for_network(Network::default(), id, seed)
    }

    /// The same in any network.
    pub fn for_network(
        Network { air, field, coefficients, lanes, id: network, .. }: Network,
        id: DeviceId,
        seed: Seed,
    ) -> Self {
        let boot = seed.derive("boot", id.0.into()).0 as u32;
        Self { id, boot, first_seq: 0, seed, air, field, coefficients, network, lanes }
    }
}

impl From<&Config> for Network {
    fn from(&Config { air, field, coefficients, lanes, network: id, .. }: &Config) -> Self {
        let mut network = Self::default();
        (network.air, network.field, network.coefficients, network.lanes, network.id) =
            (air, field, coefficients, lanes, id);
        network
    }
}

/// A backoff policy with a modulator behind it.
pub struct Device {
    station: Station<Vec<u8>>,
    modulator: Modulator,
    tagger: Tagger,
    lanes: Lanes,
    air: AirInterface,
}

type Tagger = Box<dyn Fn(&Packet) -> [u8; 8] + Send>;

impl std::fmt::Debug for Device {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Device").field("station", &self.station).finish_non_exhaustive()
    }
}

impl Device {
    /// A device with an empty queue. It stays silent until it hears an epoch end.
    pub fn new(config: &Config, policy: &dyn Policy) -> Self {
        Self {
            station: Station::new(config.id, config.boot, policy, config.lanes, config.seed)
                .starting_at(config.first_seq),
            tagger: Box::new(|_| [0; 8]),
            lanes: config.lanes,
            air: config.air,
            modulator: Modulator::for_network(Network::from(config)),
        }
    }

    /// Gives each packet the authentication tag that `tagger` makes for it.
    #[must_use]
    pub fn with_tags(self, tagger: impl Fn(&Packet) -> [u8; 8] + Send + 'static) -> Self {
        Self { tagger: Box::new(tagger), ..self }
    }

    /// Queues a payload. Payloads take sequence numbers in this order.
    pub fn enqueue(&mut self, payload: Vec<u8>) -> Result<(), PayloadTooLong> {
        if payload.len() > self.air.max_payload_bytes() {
            return Err(PayloadTooLong(payload.len()));
        }
        self.station.enqueue(payload);
        Ok(())
    }

    /// Payloads that no lane offers yet. One is enough to keep the device busy for the next slot.
    pub fn queued(&self) -> usize {
        self.station.queued()
    }

    /// Payloads not yet acknowledged.
    pub fn backlog(&self) -> usize {
        self.station.backlog()
    }

    /// The sum over its lanes of its packets' joining probabilities.
    pub fn contention(&self) -> f64 {
        self.lanes.iter().filter_map(|lane| self.station.joining_probability(lane)).sum()
    }

    /// Says whether the device sends in `slot`, and if so replaces `burst` with that slot's samples. Call it once for
    /// each slot, in order.
    pub fn poll_burst(&mut self, slot: Slot, burst: &mut Vec<Complex32>) -> bool {
        let Some(sent) = self.station.poll_transmission(slot) else { return false };
        if !self.modulator.sends_in(sent.id.device.0, slot.0, sent.opens_epoch) {
            return false;
        }
        let Ok(mut packet) =
            Packet::for_air(self.air, sent.id.device.0, sent.id.boot, sent.id.seq, sent.payload.clone())
        else {
            return false;
        };
        packet.tag = (self.tagger)(&packet);
        self.modulator.modulate(&packet, slot.0, burst);
        true
    }

    /// Takes in a slot's feedback.
    pub fn handle_feedback(&mut self, feedback: &Feedback) {
        self.station.handle_feedback(feedback);
    }
}
