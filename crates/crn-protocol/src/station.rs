//! A device's medium access: a queue, and one offered packet in each lane.

use std::collections::VecDeque;

use crate::contender::Contender;
use crate::{DeviceId, Feedback, Lane, Lanes, PacketId, Policy, Seed, Slot};

/// A device sends no packet this far ahead of its oldest unacknowledged one. That bounds what a base station must
/// remember to recognise a repeat.
pub const SEND_WINDOW: u32 = 512;

/// Runs a policy for a queue of payloads of any type.
#[derive(Debug)]
pub struct Station<P> {
    next: PacketId,
    longest_epoch_slots: u32,
    lanes: Lanes,
    queue: VecDeque<P>,
    states: Vec<LaneState<P>>,
}

#[derive(Debug)]
struct LaneState<P> {
    contender: Contender,
    offered: Option<(PacketId, P)>,
    /// How many slots the packet has broadcast in, while it is in an epoch.
    sent_slots: Option<u32>,
    /// The lane's latest slot whose feedback was heard.
    heard: Option<Slot>,
    /// The slot in which the lane's next epoch is known to begin.
    next_epoch: Option<Slot>,
}

/// What a station broadcasts in a slot.
#[derive(Debug)]
#[non_exhaustive]
pub struct Transmission<'a, P> {
    /// The packet's name.
    pub id: PacketId,
    /// Its payload.
    pub payload: &'a P,
    /// Whether the slot is the first of its epoch.
    pub opens_epoch: bool,
}

impl<P> Station<P> {
    /// A station that has just started under the nonce `boot`, and has heard nothing yet.
    pub fn new(device: DeviceId, boot: u32, policy: &dyn Policy, lanes: Lanes, seed: Seed) -> Self {
        let state = |lane| LaneState {
            contender: Contender::new(policy, seed, device.0.into(), lane),
            offered: None,
            sent_slots: None,
            heard: None,
            next_epoch: None,
        };
        Self {
            next: PacketId { device, boot, seq: 0 },
            longest_epoch_slots: policy.longest_epoch_slots(),
            lanes,
            queue: VecDeque::new(),
            states: lanes.iter().map(state).collect(),
        }
    }

    /// Numbers the payloads from `seq`, and not from 0.
    #[must_use]
    pub fn starting_at(self, seq: u32) -> Self {
        Self { next: PacketId { seq, ..self.next }, ..self }
    }

    /// Queues a payload. Payloads take sequence numbers in this order.
    pub fn enqueue(&mut self, payload: P) {
        self.queue.push_back(payload);
    }

    /// Payloads that no lane offers yet.
    pub fn queued(&self) -> usize {
        self.queue.len()
    }

    /// Payloads not yet acknowledged.
    pub fn backlog(&self) -> usize {
        self.queue.len() + self.offered().count()
    }

    /// The joining probability of the packet that `lane` offers, if it offers one.
    pub fn joining_probability(&self, lane: Lane) -> Option<f64> {
        self.states
            .get(lane.index())
            .filter(|state| state.offered.is_some())
            .map(|state| state.contender.joining_probability())
    }

    /// What to broadcast in `slot`, if anything. Call it once for each slot, in order.
    pub fn poll_transmission(&mut self, slot: Slot) -> Option<Transmission<'_, P>> {
        let lane = self.lanes.of(slot).index();
        if self.states[lane].offered.is_none() {
            self.offer_next(lane);
        }
        let state = &mut self.states[lane];
        let (id, payload) = state.offered.as_ref()?;
        state.sent_slots = if state.next_epoch == Some(slot) {
            state.contender.joins_epoch().then_some(1)
        } else {
            // A sender that misses its feedback goes on, for as long as an epoch can last.
            state.sent_slots.filter(|&sent| sent < self.longest_epoch_slots).map(|sent| sent + 1)
        };
        state.sent_slots.map(|sent| Transmission { id: *id, payload, opens_epoch: sent == 1 })
    }

    /// Takes in a slot's feedback. Repeated and late feedback is harmless.
    pub fn handle_feedback(&mut self, feedback: &Feedback) {
        for ack in feedback.acks.iter().filter(|ack| ack.device == self.next.device) {
            for state in &mut self.states {
                if state.offered.take_if(|(id, _)| id == ack).is_some() {
                    state.sent_slots = None;
                }
            }
        }
        let state = &mut self.states[self.lanes.of(feedback.slot).index()];
        if state.heard >= Some(feedback.slot) {
            return;
        }
        state.heard = Some(feedback.slot);
        if feedback.ended.is_some() {
            state.contender.handle_epoch_end(feedback);
            state.sent_slots = None;
            state.next_epoch = feedback.slot.0.checked_add(self.lanes.get().into()).map(Slot);
        }
    }

    fn offered(&self) -> impl Iterator<Item = PacketId> {
        self.states.iter().filter_map(|state| Some(state.offered.as_ref()?.0))
    }

    fn offer_next(&mut self, lane: usize) {
        if self.queue.is_empty() || self.offered().any(|id| self.next.seq.wrapping_sub(id.seq) >= SEND_WINDOW) {
            return;
        }
        self.states[lane].offered = self.queue.pop_front().map(|payload| (self.next, payload));
        self.states[lane].contender.handle_new_packet();
        self.next.seq = self.next.seq.wrapping_add(1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Decodable, EpochKind, Kappa};

    fn station(lanes: u32, packets: u32) -> Station<u32> {
        let policy = Decodable::new(Kappa::new(4).unwrap());
        let mut station = Station::new(DeviceId(7), 99, &policy, Lanes::new(lanes).unwrap(), Seed(1));
        (0..packets).for_each(|payload| station.enqueue(payload));
        station
    }

    /// Plays silent slots until the station joins an epoch, and returns that slot.
    fn first_transmission(station: &mut Station<u32>) -> (u64, PacketId) {
        for slot in 0..4 {
            if let Some(sent) = station.poll_transmission(Slot(slot)) {
                assert!(sent.opens_epoch && slot > 0);
                return (slot, sent.id);
            }
            station.handle_feedback(&Feedback::new(Slot(slot), Some(EpochKind::Silent)));
        }
        panic!("three silent slots bring the probability to 1");
    }

    #[test]
    fn a_packet_stays_inactive_until_a_silent_slot() {
        let mut station = station(1, 1);
        for slot in 0..200 {
            assert!(station.poll_transmission(Slot(slot)).is_none());
            let kind = [EpochKind::Successful, EpochKind::Overfull][slot as usize % 2];
            station.handle_feedback(&Feedback::new(Slot(slot), Some(kind)));
        }
    }

    #[test]
    fn a_sender_that_hears_nothing_stops_after_kappa_slots() {
        let mut station = station(1, 1);
        let (start, _) = first_transmission(&mut station);
        let more: Vec<u64> = (1..100).filter(|n| station.poll_transmission(Slot(start + n)).is_some()).collect();
        assert_eq!(more, [1, 2, 3]);
    }

    #[test]
    fn only_an_acknowledgement_that_names_a_packet_removes_it() {
        let mut station = station(1, 2);
        let (slot, id) = first_transmission(&mut station);
        let mut feedback = Feedback::new(Slot(slot), Some(EpochKind::Successful));
        feedback.acks = vec![PacketId { boot: 98, ..id }, PacketId { seq: 1, ..id }];
        feedback.acks.push(PacketId { device: DeviceId(8), ..id });
        station.handle_feedback(&feedback);
        assert_eq!(station.backlog(), 2);
        feedback.acks = vec![id];
        station.handle_feedback(&feedback);
        assert_eq!(station.backlog(), 1);
        assert!(station.poll_transmission(Slot(slot + 1)).is_none(), "the next packet arrives inactive");
    }

    #[test]
    fn repeated_feedback_counts_once() {
        let mut station = station(1, 1);
        station.poll_transmission(Slot(0));
        (0..5).for_each(|_| station.handle_feedback(&Feedback::new(Slot(0), Some(EpochKind::Silent))));
        assert_eq!(station.states[0].contender.joining_probability(), 0.5);
    }

    #[test]
    fn a_stuck_lane_holds_the_others_to_the_send_window() {
        let mut station = station(2, 2000);
        let mut highest = 0;
        for slot in (0..20_000).map(Slot) {
            let sent = station.poll_transmission(slot).map(|sent| sent.id);
            let mut feedback = Feedback::new(slot, Some(sent.map_or(EpochKind::Silent, |_| EpochKind::Successful)));
            feedback.acks.extend(sent.filter(|id| id.seq != 0));
            highest = highest.max(sent.map_or(0, |id| id.seq));
            station.handle_feedback(&feedback);
        }
        assert_eq!(highest, SEND_WINDOW - 1);
    }
}
