//! A policy of `crn-protocol` on the Coded Radio Network Model.
//!
//! The same packets broadcast in every slot of an epoch, so the base station's own [`EpochRule`] decides it from their
//! number alone. That is the paper's Lemma 2, and a test holds it to [`Channel`](crate::model::Channel). On the
//! [rank-aware](Coded::rank_aware) channel, the transmission matrix must have full rank as well.

mod devices;
mod levels;
mod rank;
mod rational;
mod uniform;

use std::num::NonZeroUsize;
use std::ops::Range;

use crn_protocol::{
    Announcer, Decodable, Epoch, EpochKind, EpochRule, Feedback, Kappa, Lane, Lanes, Policy, Seed, Slot,
};
use serde::Serialize;

use self::devices::Devices;
use self::levels::Levels;
use self::rank::{Course, RankChannel};
pub use self::rank::{KappaTooLarge, MAX_RANK_KAPPA, Matrix};
use self::uniform::Uniform;
use crate::analysis::{Audit, Potential, State};
use crate::{Protocol, SlotLog, Tag};

/// An epoch, with the analysis of it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct EpochRecord {
    /// The epoch, as a base station would report it.
    #[serde(flatten)]
    pub epoch: Epoch,
    /// The contention in its lane as it began.
    pub contention: f64,
    /// Whether it is an error epoch (Definition 2). Absent where the analysis does not apply.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<bool>,
    /// The system after it. Absent likewise.
    #[serde(skip)]
    pub after: Option<State>,
}

impl EpochRecord {
    /// The potential after the epoch, where the analysis applies.
    pub fn potential(&self, kappa: Kappa) -> Option<Potential> {
        self.after.map(|state| state.potential(kappa))
    }
}

/// Which of the packets that joined an epoch were decoded.
#[derive(Debug, Clone, Copy)]
enum Decoded<'a> {
    All,
    /// By their places among those that joined.
    Only(&'a [u64]),
}

impl Decoded<'_> {
    fn among(self, places: Range<u64>) -> u64 {
        match self {
            Self::All => places.end - places.start,
            Self::Only(decoded) => decoded.iter().filter(|place| places.contains(place)).count() as u64,
        }
    }
}

/// The packets in the system, however they are stored.
trait Population: Send {
    fn handle_arrivals(&mut self, slot: Slot, tag: Tag, count: u64);

    /// Called for every slot. If it `opens_epoch`, returns how many packets join.
    fn poll(&mut self, slot: Slot, lane: Lane, opens_epoch: bool) -> u64;

    /// Adds the devices in the lane's epoch, if there are devices.
    fn list_devices(&self, _: Lane, _: &mut Vec<usize>) {}

    /// The lane's epoch has ended. Those that were decoded go to `delivered`.
    fn handle_epoch_end(&mut self, lane: Lane, feedback: &Feedback, decoded: Decoded, delivered: &mut Vec<Tag>);

    /// One lane's state. Only `packets` and `contention` mean anything under other policies than the paper's.
    fn state(&self, lane: Lane) -> State;
}

/// An epoch under way.
#[derive(Debug, Clone, Copy)]
struct Running {
    start: Slot,
    slots: u32,
    joined: u64,
}

struct LaneState {
    announcer: Option<Box<dyn Announcer>>,
    running: Option<Running>,
    /// The running epoch's, on the rank-aware channel.
    course: Option<Course>,
    /// As the last epoch left it.
    state: State,
}

/// The coded protocols.
pub struct Coded {
    kappa: Kappa,
    rule: EpochRule,
    /// Absent in the ideal model.
    channel: Option<RankChannel>,
    population: Box<dyn Population>,
    lanes: Lanes,
    states: Vec<LaneState>,
    /// The sum over lanes.
    contention: f64,
    audit: Option<Audit>,
}

impl Coded {
    /// Decodable Backoff with every packet its own agent, as in the paper. Packets are dealt to the lanes in turn.
    pub fn decodable(kappa: Kappa, lanes: Lanes, seed: Seed) -> Self {
        let population = Split::new(lanes, |lane| Levels::new(kappa, seed.derive("cohorts", lane.0.into())));
        Self::new(&Decodable::new(kappa), lanes, Box::new(population)).audited(kappa)
    }

    /// The same for a policy under which all packets share one joining probability, such as
    /// [`Informed`](crn_protocol::Informed).
    pub fn uniform(policy: &dyn Policy, lanes: Lanes, seed: Seed) -> Self {
        let population = Split::new(lanes, |lane| Uniform::new(policy, seed.derive("cohorts", lane.0.into())));
        Self::new(policy, lanes, Box::new(population))
    }

    /// Any policy, on devices that each offer one packet a lane. They are the radios' own
    /// [`Station`](crn_protocol::Station)s, and toss the same coins for the same seed.
    pub fn on_devices(policy: &dyn Policy, devices: NonZeroUsize, lanes: Lanes, seed: Seed) -> Self {
        Self::new(policy, lanes, Box::new(Devices::new(policy, devices, lanes, seed)))
    }

    /// Checks the paper's lemmas on every epoch. They are about Decodable Backoff in one lane of the ideal model:
    /// anywhere else this does nothing.
    #[must_use]
    pub fn audited(self, kappa: Kappa) -> Self {
        Self { audit: (self.lanes == Lanes::ONE && self.channel.is_none()).then(|| Audit::new(kappa)), ..self }
    }

    /// Draws a transmission matrix for every epoch. Rank j ends an epoch of j senders. At kappa slots it is overfull,
    /// and delivers the packets that are determined. The matrices take no draws from the packets' coins.
    ///
    /// # Errors
    ///
    /// If kappa is over [`MAX_RANK_KAPPA`].
    pub fn rank_aware(self, matrix: Matrix, seed: Seed) -> Result<Self, KappaTooLarge> {
        Ok(Self { channel: Some(RankChannel::new(matrix, self.kappa, seed)?), audit: None, ..self })
    }

    fn new(policy: &dyn Policy, lanes: Lanes, population: Box<dyn Population>) -> Self {
        let lane =
            |_| LaneState { announcer: policy.announcer(), running: None, course: None, state: State::default() };
        let states = lanes.iter().map(lane).collect();
        let (kappa, rule) = (policy.kappa(), EpochRule::new(policy));
        Self { kappa, rule, channel: None, population, lanes, states, contention: 0.0, audit: None }
    }

    fn ending(&self, lane: Lane, running: Running) -> Option<EpochKind> {
        let course = self.states[lane.index()].course.as_ref();
        let full_rank = course.is_none_or(|course| course.has_full_rank_after(running.slots));
        let good = self.rule.is_good(running.joined);
        if running.joined == 0 {
            Some(EpochKind::Silent)
        } else if good && full_rank && self.rule.may_decode(running.slots, running.joined) {
            Some(EpochKind::Successful)
        } else {
            self.rule.is_overfull(running.slots, good).then_some(EpochKind::Overfull)
        }
    }

    fn end(&mut self, epoch: Epoch, slot: Slot, log: &mut SlotLog) {
        let lane = &mut self.states[epoch.lane.index()];
        let mut feedback = Feedback::new(slot, Some(epoch.kind));
        feedback.joining_probability = lane.announcer.as_mut().map(|announcer| announcer.announce(&epoch));
        let decoded = match epoch.kind {
            EpochKind::Successful => Decoded::All,
            _ => Decoded::Only(lane.course.as_ref().map_or(&[], |course| &course.salvaged)),
        };
        self.population.list_devices(epoch.lane, &mut log.devices);
        self.population.handle_epoch_end(epoch.lane, &feedback, decoded, &mut log.delivered);

        let after = self.population.state(epoch.lane);
        let before = std::mem::replace(&mut lane.state, after);
        (lane.running, lane.course) = (None, None);
        self.contention = self.states.iter().map(|lane| lane.state.contention).sum();
        let error =
            self.audit.as_mut().map(|audit| audit.handle_epoch(&epoch, log.delivered.len() as u64, before, after));
        log.epoch = Some(EpochRecord { epoch, contention: before.contention, error, after: error.map(|_| after) });
    }
}

impl Protocol for Coded {
    fn handle_arrivals(&mut self, slot: Slot, tag: Tag, count: u64) {
        let before = self.audit.as_ref().map(|_| self.population.state(Lane(0)));
        self.population.handle_arrivals(slot, tag, count);
        if let Some((audit, before)) = self.audit.as_mut().zip(before) {
            // A packet that joins a device's queue is not in the paper's system yet.
            let after = self.population.state(Lane(0));
            if after.packets > before.packets {
                audit.handle_arrivals(slot, count, before, after);
            }
        }
    }

    fn step(&mut self, slot: Slot, log: &mut SlotLog) {
        let lane = self.lanes.of(slot);
        let state = &mut self.states[lane.index()];
        if state.running.is_none() && self.audit.is_none() {
            // Outside the paper's admission control, a packet counts from its arrival.
            state.state.contention = self.population.state(lane).contention;
        }
        let joined = self.population.poll(slot, lane, state.running.is_none());
        let running = state.running.get_or_insert(Running { start: slot, slots: 0, joined });
        log.senders = running.joined;
        if let Some(channel) = &mut self.channel {
            let course = state.course.get_or_insert_with(|| channel.open(running.joined));
            log.senders = channel.senders(course, running.slots, running.joined);
            log.gap = log.senders == 0 && running.joined > 0;
        }
        running.slots += 1;
        let running = *running;
        if let Some(kind) = self.ending(lane, running) {
            self.end(Epoch::new(kind, lane, running.start, running.slots, running.joined), slot, log);
        }
    }

    fn contention(&self) -> Option<f64> {
        Some(self.contention / f64::from(self.lanes.get()))
    }

    fn audit(&self) -> Option<&Audit> {
        self.audit.as_ref()
    }
}

/// A population for each lane, with arrivals dealt to them in turn.
struct Split<P> {
    lanes: Vec<P>,
    dealt: u64,
}

impl<P> Split<P> {
    fn new(lanes: Lanes, population: impl FnMut(Lane) -> P) -> Self {
        Self { lanes: lanes.iter().map(population).collect(), dealt: 0 }
    }
}

impl<P: Population> Population for Split<P> {
    fn handle_arrivals(&mut self, slot: Slot, tag: Tag, count: u64) {
        for (lane, share) in crn_protocol::shares(self.dealt, count, self.lanes.len()) {
            self.lanes[lane].handle_arrivals(slot, tag, share);
        }
        self.dealt += count;
    }

    fn poll(&mut self, slot: Slot, lane: Lane, opens_epoch: bool) -> u64 {
        self.lanes[lane.index()].poll(slot, lane, opens_epoch)
    }

    fn handle_epoch_end(&mut self, lane: Lane, feedback: &Feedback, decoded: Decoded, delivered: &mut Vec<Tag>) {
        self.lanes[lane.index()].handle_epoch_end(lane, feedback, decoded, delivered);
    }

    fn state(&self, lane: Lane) -> State {
        self.lanes[lane.index()].state(lane)
    }
}
