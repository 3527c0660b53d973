//! Cuts the stream into slots, and finds out where they begin.
//!
//! While slots hold signatures, each one's steer the clock, and it goes straight to the receiver. After a silent one
//! the search runs, and slots are held back: the senders' sync words can cancel in any one slot, so a grid may be found
//! some slots late.

mod clock;
mod lane_period;
mod search;
mod slips;
mod timing;

use std::collections::VecDeque;

use crn_dsp::{SampleBuffer, append};
use crn_phy::{AirInterface, Field, Signatures};
use num_complex::Complex32;

use self::clock::Clock;
use self::lane_period::LanePeriod;
use self::search::Search;
use self::slips::Slips;
use self::timing::Timing;
use crate::front_end::cutter::{Cutter, surroundings};
use crate::{Config, Diagnosis, SlotGrid};

/// A capture may lack this many samples of its first slot, which are guard, and its last slot one part in this many.
const MISSING_AT_START: i64 = 60;
const MISSING_AT_END: i64 = 20;
/// The share of an epoch's mean frequency error that the grid takes up.
const TRACKING_GAIN: f32 = 0.3;
/// Decoded packets vouch for the frequency for this many slots.
const TRUSTED_SLOTS: i64 = 100;
/// Without them it is the mean of this many searches, and is searched for again this often.
const SEARCHES: u32 = 4;
const SEARCH_PERIOD: i64 = 16;
/// Signatures that are sharpest this far from the frequency show that it has stepped.
const CARRIER_STEP_HZ: f32 = 600.0;
/// A search that is further than this from the frequency is of another signal.
const SAME_SIGNAL_HZ: f32 = 2000.0;

/// How to cut a slot.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tuning {
    /// The senders' middle, in samples from the slot's start.
    pub(crate) centre: f64,
    pub(crate) clock_error: f64,
    pub(crate) cfo_hz: f32,
}

/// Where a slot begins: among the samples that come with it, and among those that the base station was given.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Place {
    pub(crate) start: f64,
    pub(crate) start_sample: i64,
    /// And in symbols from the stream's start.
    pub(crate) symbol: f64,
    pub(crate) tuning: Tuning,
    /// Whether the carrier can wait for what the packets say of it.
    pub(crate) is_settled: bool,
}

/// Takes the next slot, one antenna after another, and gives back the mean carrier of any senders that were lately decoded.
type NextStage<'a> = &'a mut dyn FnMut(&[Complex32], Place) -> Option<f32>;

/// Where the grid came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Source {
    Nowhere,
    /// The search. Only such a grid is steered.
    Found,
    Expected,
    Given,
}

/// A slot that has been examined, and not yet handed on.
#[derive(Debug, Clone, Copy)]
struct Mark {
    start: f64,
    busy: bool,
}

#[derive(Debug)]
pub(crate) struct SlotSynchronizer {
    air: AirInterface,
    slot_samples: i64,
    pub(crate) buffer: SampleBuffer,
    /// The other antennas' streams, which are cut where the first is, and a slot of all antennas.
    others: Vec<SampleBuffer>,
    joined: Vec<Complex32>,
    cutter: Cutter,
    /// Of every field, ours first: a grid is worth finding even to learn that the field is wrong.
    signatures: Vec<Signatures>,
    /// Made on first use: a live base station never needs it.
    search: Option<Search>,
    source: Source,
    clock: Clock,
    cfo_hz: f32,
    /// The searches that have gone into it since the latest decoded packet, and that packet's slot.
    searches: u32,
    decoded_in: Option<i64>,
    jumps: u64,
    slips: Slips,
    lane_period: LanePeriod,
    input_rate_hz: f64,
    look_back: usize,
    /// The next slot to hand on, counted from the stream's start, and the slots from it on.
    handed_on: i64,
    marks: VecDeque<Mark>,
}

impl SlotSynchronizer {
    pub(crate) fn new(config: &Config) -> Self {
        let (source, first_sample) = match config.grid {
            SlotGrid::Unknown => (Source::Nowhere, 0),
            SlotGrid::Expected(sample) => (Source::Expected, sample),
            SlotGrid::Given(sample) => (Source::Given, sample),
        };
        let air = config.air;
        let origin = first_sample.min(1 << 52) as f64 * air.sample_rate_hz() / config.sample_rate_hz;
        let others = Field::ALL.iter().filter(|&&field| field != config.field);
        Self {
            air,
            slot_samples: air.slot_samples() as i64,
            buffer: SampleBuffer::default(),
            others: (1..config.antennas).map(|_| SampleBuffer::default()).collect(),
            joined: Vec::new(),
            cutter: Cutter::new(air),
            signatures: [config.field].iter().chain(others).map(|&field| Signatures::new(field)).collect(),
            search: None,
            source,
            clock: Clock::new(origin.round(), air.slot_samples() as f64),
            cfo_hz: 0.0,
            searches: 0,
            decoded_in: None,
            jumps: 0,
            slips: Slips::default(),
            lane_period: LanePeriod::new(),
            input_rate_hz: config.sample_rate_hz,
            look_back: config.policy.kappa().get().max(8) as usize,
            handed_on: 0,
            marks: VecDeque::new(),
        }
    }

    /// Where an antenna's next samples go.
    pub(crate) fn input(&mut self, antenna: usize) -> &mut Vec<Complex32> {
        antenna.checked_sub(1).map_or(&mut self.buffer, |other| &mut self.others[other]).tail()
    }

    /// Adds what is known of the grid.
    pub(crate) fn describe(&self, diagnosis: &mut Diagnosis) {
        diagnosis.grid_known = self.source != Source::Nowhere;
        diagnosis.cfo_hz = (self.source == Source::Found).then_some(self.cfo_hz);
        diagnosis.clock_ppm = self.clock.has_settled().then(|| 1e6 * self.clock.error());
        (diagnosis.jumps, diagnosis.likely_lanes) = (self.jumps, self.lane_period.lanes());
        self.slips.describe(diagnosis, self.slot_samples as f64, self.input_rate_hz / self.air.sample_rate_hz());
    }

    /// Hands on every slot that is ready. The buffer keeps all from the sample `wanted` on.
    pub(crate) fn feed(&mut self, wanted: i64, next_stage: NextStage<'_>) {
        // The search looks up to a slot beyond the one that it examines.
        let slot = self.slot_samples;
        let (needed, kept) = if self.source == Source::Given { (slot, 0) } else { (2 * slot + MISSING_AT_START, slot) };
        while self.clock.start(self.next()) as i64 + needed <= self.buffer.end() {
            self.examine(next_stage);
        }
        let oldest = self.clock.start(self.handed_on) as i64 - kept;
        self.buffer.forget_before(wanted.min(oldest));
        self.others.iter_mut().for_each(|other| other.forget_before(oldest));
    }

    pub(crate) fn finish(&mut self, next_stage: NextStage<'_>) {
        while self.clock.start(self.next()) as i64 + self.slot_samples / 2 - self.slot_samples / MISSING_AT_END
            <= self.buffer.end()
        {
            self.examine(next_stage);
        }
        self.hand_on(0, next_stage);
    }

    /// The next slot to examine.
    fn next(&self) -> i64 {
        self.handed_on + self.marks.len() as i64
    }

    fn examine(&mut self, next_stage: NextStage<'_>) {
        let slot = self.next();
        let busy = self.source == Source::Given || self.locate(slot);
        self.marks.push_back(Mark { start: self.clock.start(slot), busy });
        let held = match self.source {
            _ if !busy => self.look_back,
            // The first epoch waits for the first few slots to give the frequency and the clock's rate.
            Source::Found if !self.is_trusted(slot) && self.searches < SEARCHES => self.look_back + SEARCHES as usize,
            _ => 0,
        };
        self.hand_on(held, next_stage);
    }

    fn is_trusted(&self, slot: i64) -> bool {
        self.decoded_in.is_some_and(|decoded_in| slot < decoded_in + TRUSTED_SLOTS)
    }

    /// Brings the clock up to `slot`, and says whether anybody sent in it.
    fn locate(&mut self, slot: i64) -> bool {
        let expected = self.clock.start(slot);
        let mut timing = if self.source == Source::Nowhere { Timing::default() } else { self.timing(expected) };
        if timing.is_blurred {
            let search = self.search.get_or_insert_with(|| Search::new(self.air));
            let cfo_hz =
                search.sharpest_hz(&mut self.buffer, expected.round() as i64, self.cfo_hz, &self.signatures[0]);
            if (cfo_hz - self.cfo_hz).abs() > self.air.scaled_hz(CARRIER_STEP_HZ) {
                (self.cfo_hz, self.source, self.searches, self.decoded_in) = (cfo_hz, Source::Found, 1, None);
                timing = self.timing(expected);
            }
        }
        let doubtful = !self.is_trusted(slot) && (self.searches < SEARCHES || slot % SEARCH_PERIOD == 0);
        let mut moved = false;
        if (timing.crowded || timing.arrivals.is_empty() || (self.source == Source::Found && doubtful))
            && let Some((start, cfo_hz)) = self.search(expected)
        {
            moved = self.source == Source::Nowhere || (start - expected).abs() > 2.0;
            if self.source != Source::Expected || moved || cfo_hz.abs() > self.air.scaled_hz(500.0) {
                tracing::trace!(slot, start, cfo_hz, "found the slot grid");
                self.retune(slot, cfo_hz);
                self.source = Source::Found;
                timing = self.timing(start);
                if timing.arrivals.is_empty() && moved {
                    self.clock.move_to(slot, start);
                }
            }
            timing.crowded |= timing.arrivals.is_empty();
        }
        if self.source == Source::Found && !timing.arrivals.is_empty() {
            self.jumps += u64::from(self.clock.observe(slot, &timing.arrivals));
        }
        if moved {
            self.walk_back();
        }
        self.slips.push(slot, &timing.arrivals, self.slot_samples as f64);
        self.lane_period.push(&timing.arrivals);
        timing.is_busy()
    }

    fn timing(&mut self, start: f64) -> Timing {
        Timing::at(self.air, start, self.cfo_hz, &mut self.buffer, &mut self.cutter, &self.signatures)
    }

    /// Searches a slot's worth of starts. The first grid is numbered from the capture's start; a later one keeps the
    /// nearest numbers, so that lanes survive a few lost samples.
    fn search(&mut self, expected: f64) -> Option<(f64, f32)> {
        let early = if self.source == Source::Nowhere { MISSING_AT_START } else { self.slot_samples / 2 };
        let search = self.search.get_or_insert_with(|| Search::new(self.air));
        let (start, cfo_hz) = search.find(&mut self.buffer, expected.round() as i64 - early, &self.signatures)?;
        Some((start as f64, cfo_hz))
    }

    fn retune(&mut self, slot: i64, cfo_hz: f32) {
        if (cfo_hz - self.cfo_hz).abs() > self.air.scaled_hz(SAME_SIGNAL_HZ) {
            (self.searches, self.decoded_in) = (0, None);
        }
        if !self.is_trusted(slot) {
            self.searches = self.searches.saturating_add(1);
            self.cfo_hz += (cfo_hz - self.cfo_hz) / self.searches.min(SEARCHES) as f32;
        }
    }

    /// Puts the slots that seemed silent on the grid that has just been found.
    fn walk_back(&mut self) {
        let mut clock = self.clock.clone();
        for index in (0..self.marks.len()).rev() {
            if self.marks[index].busy {
                return;
            }
            let slot = self.handed_on + index as i64;
            let timing = self.timing(clock.start(slot));
            if !timing.arrivals.is_empty() {
                clock.observe(slot, &timing.arrivals);
            }
            self.marks[index] = Mark { start: clock.start(slot), busy: timing.is_busy() };
        }
    }

    /// Hands on all but the latest `held` slots.
    fn hand_on(&mut self, held: usize, next_stage: NextStage<'_>) {
        while self.marks.len() > held {
            let (start, centre) = (self.marks[0].start, self.clock.centre());
            if start as i64 + self.slot_samples - self.slot_samples / MISSING_AT_END > self.buffer.end() {
                return;
            }
            let start_sample = ((start + centre) * self.input_rate_hz / self.air.sample_rate_hz()).round() as i64;
            let tuning = Tuning { centre, clock_error: self.clock.error(), cfo_hz: self.cfo_hz };
            let symbol = (start + centre) / 2.0;
            let is_settled = self.source != Source::Found || self.is_trusted(self.handed_on);
            self.joined.clear();
            for other in &mut self.others {
                append(&mut self.joined, surroundings(self.air, other, start).0);
            }
            let (mut samples, start) = surroundings(self.air, &mut self.buffer, start);
            if !self.others.is_empty() {
                self.joined.splice(..0, samples.iter().copied());
                samples = &self.joined;
            }
            let carrier_hz = next_stage(samples, Place { start, start_sample, symbol, tuning, is_settled });
            self.marks.pop_front();
            self.handed_on += 1;
            if let (Some(carrier_hz), Source::Found) = (carrier_hz, self.source) {
                let gain = if self.is_trusted(self.handed_on) { TRACKING_GAIN } else { 1.0 };
                self.cfo_hz += gain * (carrier_hz - self.cfo_hz);
                (self.searches, self.decoded_in) = (0, Some(self.handed_on));
            }
        }
    }
}
