//! Packets queued on devices, each of which runs the radios' own medium access.

use std::num::NonZeroUsize;

use crn_protocol::{Dealer, DeviceId, Feedback, Kappa, Lane, Lanes, PacketId, Policy, Seed, Slot, Station};

use super::{Decoded, Population};
use crate::Tag;
use crate::analysis::State;

#[derive(Debug)]
pub(super) struct Devices {
    kappa: Kappa,
    stations: Vec<Station<Tag>>,
    /// Holds tags in place of arrival slots.
    dealer: Dealer,
    /// For each lane, the stations in its epoch, in order.
    joined: Vec<Vec<(usize, PacketId, Tag)>>,
}

impl Devices {
    pub(super) fn new(policy: &dyn Policy, devices: NonZeroUsize, lanes: Lanes, seed: Seed) -> Self {
        // The model has no signatures to run out of. Past 256, ids repeat under new seeds.
        let station = |index: usize| {
            let seed = if index < 256 { seed } else { seed.derive("more devices", index as u64 / 256) };
            Station::new(DeviceId(index as u8), 0, policy, lanes, seed)
        };
        let (stations, joined) =
            ((0..devices.get()).map(station).collect(), lanes.iter().map(|_| Vec::new()).collect());
        Self { kappa: policy.kappa(), stations, dealer: Dealer::new(devices), joined }
    }
}

impl Population for Devices {
    fn handle_arrivals(&mut self, _: Slot, tag: Tag, count: u64) {
        self.dealer.deal(Slot(tag.0), count, |_| {});
    }

    fn poll(&mut self, slot: Slot, lane: Lane, opens_epoch: bool) -> u64 {
        let joined = &mut self.joined[lane.index()];
        for (index, station) in self.stations.iter_mut().enumerate() {
            if station.queued() == 0
                && let Some(Slot(tag)) = self.dealer.take(index)
            {
                station.enqueue(Tag(tag));
            }
            let sent = station.poll_transmission(slot).filter(|_| opens_epoch);
            joined.extend(sent.map(|sent| (index, sent.id, *sent.payload)));
        }
        joined.len() as u64
    }

    fn list_devices(&self, lane: Lane, devices: &mut Vec<usize>) {
        devices.extend(self.joined[lane.index()].iter().map(|sender| sender.0));
    }

    fn handle_epoch_end(&mut self, lane: Lane, feedback: &Feedback, decoded: Decoded, delivered: &mut Vec<Tag>) {
        let joined = self.joined[lane.index()].drain(..).zip(0..);
        let mut decoded =
            joined.filter(|&(_, place)| decoded.among(place..place + 1) > 0).map(|(sender, _)| sender).peekable();
        let mut feedback = feedback.clone();
        for (index, station) in self.stations.iter_mut().enumerate() {
            feedback.acks.clear();
            if let Some((_, id, tag)) = decoded.next_if(|sender| sender.0 == index) {
                feedback.acks.push(id);
                delivered.push(tag);
            }
            station.handle_feedback(&feedback);
        }
    }

    fn state(&self, lane: Lane) -> State {
        let (mut state, mut p_min) = (State::default(), 1.0_f64);
        for p in self.stations.iter().filter_map(|station| station.joining_probability(lane)) {
            state.packets += 1;
            state.inactive += u64::from(p == 0.0);
            state.contention += p;
            p_min = if p > 0.0 { p_min.min(p) } else { p_min };
        }
        State { p_min_exponent: (-4.0 * p_min.log(self.kappa.get().into())).round() as u64, ..state }
    }
}
