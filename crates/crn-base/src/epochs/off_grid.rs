//! Calls in the separator wherever the grid's receiver leaves power unexplained, and joins the two's events in time.
//!
//! Everything here follows the grid's reports and no clock, so neither blocks nor threads change the outcome. While a
//! stretch is open, the grid's events wait for the bursts before them.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use crn_dsp::{Planar, SampleBuffer};
use crn_phy::AirInterface;
use crn_protocol::{DeviceId, PacketId, Slot};

use super::portrait;
use crate::event::{LEAST_SNR_DB, PORTRAIT_POINTS, Report, SlotReport};
use crate::front_end::residual::{Residual, shift};
use crate::separate::off_grid::{Burst, Separator};
use crate::{Cause, Config, Delivery, Event, Loss, Portrait, SenderPortrait};

/// Unexplained power this far above its floor opens a stretch: a burst from -4 dB on, and noise once in 10^6 slots.
const SUSPECT: f64 = 1.45;
/// A band that is never quiet has no floor to show, so a stretch is also opened this often, in slots.
const PROBE_PERIOD: u64 = 512;
/// A stretch may begin so many slots in the past, and ends after so many with nothing new.
const LOOK_BACK: i64 = 10;
const QUIET_SLOTS: i64 = 3;
/// The separator works after every so many slots, and gives a burst up after so many.
const HOP_SLOTS: i64 = 8;
const PATIENCE_SLOTS: i64 = 28;
pub(super) const MOST_HELD_SLOTS: usize = (PATIENCE_SLOTS + HOP_SLOTS + 4) as usize;
/// A burst is on the grid within so many symbols of a slot's start, and so many hertz of its carrier.
const ON_GRID_SYMBOLS: f64 = 1.5;
const ON_GRID_HZ: f32 = 700.0;
/// A burst with this much evidence has half the power. It is cancelled even on the grid, to see what it hides.
const DOMINANT_EVIDENCE: f32 = 160.0;
/// An undecoded burst with less may be chance, and is not counted.
const SURE_EVIDENCE: f32 = 32.0;
/// Among all the ids that have never been heard, chance reaches further.
const STRANGER_EVIDENCE: f32 = 45.0;

/// A recent slot of the grid.
#[derive(Debug)]
struct GridSlot {
    report: SlotReport,
    /// Whether its sender should have decoded, and did not.
    has_failed: bool,
}

#[derive(Debug)]
struct Grid {
    air: AirInterface,
    slots: VecDeque<GridSlot>,
}

impl Grid {
    /// Whether the grid's receiver has had a fair chance at this burst.
    fn holds(&self, burst: &Burst) -> bool {
        let (start, hz) = (burst.start(), burst.cycles * self.air.symbol_rate_hz());
        self.slots.iter().any(|GridSlot { report, has_failed }| {
            (report.start - start).abs() < ON_GRID_SYMBOLS
                && (f64::from(report.cfo_hz) - hz).abs() < f64::from(self.air.scaled_hz(ON_GRID_HZ))
                && !has_failed
        })
    }

    /// Whether a burst is the separator's to report: it is off the grid, or lies under one that is.
    fn leaves(&self, bursts: &[Burst], index: usize) -> bool {
        let burst = &bursts[index];
        let is_real = |other: &Burst| other.solution.is_some() || other.evidence > SURE_EVIDENCE;
        !self.holds(burst)
            || bursts.iter().any(|other| other.overlaps(&burst.span) && is_real(other) && !self.holds(other))
    }
}

/// What was last reported of a device, and the samples that it took.
#[derive(Debug)]
struct Latest {
    id: PacketId,
    samples: Range<u64>,
    is_off_grid: bool,
}

#[derive(Debug)]
pub(crate) struct OffGrid {
    grid: Grid,
    samples_a_symbol: f64,
    portraits: bool,
    /// Made on first use.
    separator: Option<Box<Separator>>,
    /// While a stretch is open: the symbol up to which there is reason to search.
    open_to: Option<i64>,
    /// Every burst that begins before this symbol has been reported.
    settled_to: i64,
    /// The end of the latest slot, and of the latest burst that the separator has reported.
    heard_to: i64,
    reported_to: i64,
    slots_seen: u64,
    floor: f64,
    held: VecDeque<Report>,
    /// The bursts that are reported and may still overlap one that is not, and whether each was decoded.
    recent: VecDeque<(Range<i64>, bool)>,
    latest: HashMap<DeviceId, Latest>,
    pub(crate) bursts: u64,
}

impl OffGrid {
    pub(crate) fn new(config: &Config) -> Self {
        Self {
            grid: Grid { air: config.air, slots: VecDeque::new() },
            samples_a_symbol: config.sample_rate_hz / config.air.symbol_rate_hz(),
            portraits: config.portraits,
            separator: None,
            open_to: None,
            settled_to: -(config.air.slot_symbols() as i64),
            heard_to: 0,
            reported_to: i64::MIN,
            slots_seen: 0,
            floor: f64::MAX,
            held: VecDeque::new(),
            recent: VecDeque::new(),
            latest: HashMap::new(),
            bursts: 0,
        }
    }

    fn slot(&self) -> i64 {
        self.grid.air.slot_symbols() as i64
    }

    /// The first sample of the stream that it may still read.
    pub(crate) fn wanted_sample(&self) -> i64 {
        let slots = if self.portraits && self.open_to.is_some() { PATIENCE_SLOTS + HOP_SLOTS } else { LOOK_BACK };
        2 * (self.heard_to - (slots + 3) * self.slot())
    }

    pub(crate) fn handle(&mut self, report: Report, buffer: &mut SampleBuffer, out: &mut impl FnMut(Event)) {
        match &report {
            Report::Slot(slot) => self.handle_slot(*slot, buffer, out),
            Report::Event(Event::Loss(Loss { sample, bursts, cause: Cause::Distorted, .. })) => {
                let first = (*sample as f64 / self.samples_a_symbol) as i64;
                let span = (first - 8) as f64..(first + i64::from(*bursts) * self.slot() - 8) as f64;
                self.grid.slots.iter_mut().for_each(|slot| slot.has_failed |= span.contains(&slot.report.start));
                self.open(first);
            }
            Report::Event(_) => {}
        }
        self.held.push_back(report);
        if self.open_to.is_none() {
            self.release(i64::MAX, buffer, out);
        }
    }

    pub(crate) fn finish(&mut self, buffer: &mut SampleBuffer, out: &mut impl FnMut(Event)) {
        // The grid has not cut the samples after its last whole slot.
        if self.grid.slots.back().is_none_or(|last| !last.report.is_opaque) {
            self.open(if self.slots_seen < 4 { 0 } else { self.heard_to });
        }
        self.heard_to = buffer.end() / 2;
        if self.open_to.is_some() {
            self.work(self.heard_to + 3 * self.slot(), buffer);
        }
        self.release(i64::MAX, buffer, out);
        self.open_to = None;
    }

    fn handle_slot(&mut self, report: SlotReport, buffer: &mut SampleBuffer, out: &mut impl FnMut(Event)) {
        let (slot, start) = (self.slot(), report.start as i64);
        if self.grid.slots.len() as i64 > 2 * PATIENCE_SLOTS {
            self.grid.slots.pop_front();
        }
        self.grid.slots.push_back(GridSlot { report, has_failed: false });
        // A slot's last samples may be yet to come.
        self.heard_to = self.heard_to.max(start + slot - slot / 16);
        self.separator.iter_mut().for_each(|separator| separator.earn());
        let is_suspect = report.unexplained > SUSPECT * self.floor;
        // The floor follows a fall at once, and a rise slowly.
        let rate = if is_suspect {
            1.0 / 256.0
        } else if report.unexplained < 0.6 * self.floor {
            1.0
        } else {
            1.0 / 16.0
        };
        self.floor = (1.0 - rate) * self.floor + rate * report.unexplained;
        if !report.is_opaque && (is_suspect || self.slots_seen.is_multiple_of(PROBE_PERIOD)) {
            self.open(start);
        }
        self.slots_seen += 1;
        let (Some(open_to), Some(separator)) = (self.open_to, &self.separator) else { return };
        let hop = if separator.bursts.is_empty() { HOP_SLOTS / 2 } else { HOP_SLOTS };
        if self.heard_to < separator.residual.end() + hop * slot - slot / 2 {
            return;
        }
        let (searched_to, waiting, latest) = self.work(self.heard_to, buffer);
        let open_to = latest.map_or(open_to, |latest| open_to.max(latest + QUIET_SLOTS * slot));
        self.open_to = (searched_to < open_to).then_some(open_to);
        // Bursts at the end may yet be followed by copies, or be overlapped by others.
        let settled = waiting.unwrap_or(i64::MAX).max(searched_to - PATIENCE_SLOTS * slot).min(searched_to - 2 * slot);
        self.release(if self.open_to.is_some() { settled } else { i64::MAX }, buffer, out);
    }

    /// Makes sure that the bursts around the slot at the symbol `start` are searched for.
    fn open(&mut self, start: i64) {
        let (air, slot) = (self.grid.air, self.slot());
        if self.open_to.is_none() {
            let first = (start - slot).max(self.heard_to - LOOK_BACK * slot).max(self.settled_to);
            self.separator
                .get_or_insert_with(|| Box::new(Separator::new(air)))
                .restart(first + air.sync().start as i64);
        }
        self.open_to = self.open_to.max(Some(start + slot));
    }

    /// Takes the separator up to the symbol `end`. Gives how far it has searched, and among the bursts that are its
    /// own, where the first undecoded one begins and where the last one does.
    fn work(&mut self, end: i64, buffer: &mut SampleBuffer) -> (i64, Option<i64>, Option<i64>) {
        let (grid, Some(separator)) = (&self.grid, &mut self.separator) else { return (end, None, None) };
        let first = separator.residual.end();
        separator.residual.extend(buffer.read(2 * first, 2 * (end - first).max(0) as usize));
        separator.work(|bursts, index| bursts[index].evidence > DOMINANT_EVIDENCE || grid.leaves(bursts, index));
        let bursts = &separator.bursts;
        let own =
            Vec::from_iter((0..bursts.len()).filter(|&index| grid.leaves(bursts, index)).map(|index| &bursts[index]));
        let waiting = own.iter().find(|burst| burst.solution.is_none());
        (separator.searched_to(), waiting.map(|burst| burst.span.start), own.last().map(|burst| burst.span.start))
    }

    /// Reports the bursts and the slots that begin before the symbol `end`, in the order of time.
    fn release(&mut self, end: i64, buffer: &mut SampleBuffer, out: &mut impl FnMut(Event)) {
        loop {
            let next_slot = match self.held.front() {
                Some(Report::Slot(slot)) => slot.start as i64 + ON_GRID_SYMBOLS as i64 + 1,
                Some(Report::Event(_)) => i64::MIN,
                None => i64::MAX,
            };
            let next_burst = self
                .separator
                .as_ref()
                .and_then(|separator| separator.bursts.first())
                .map_or(i64::MAX, |burst| burst.span.start);
            if next_slot.min(next_burst) >= end {
                break;
            } else if next_burst <= next_slot {
                self.retire(buffer, out);
            } else if let Some(Report::Event(event)) = self.held.pop_front() {
                self.pass_on(event, out);
            }
        }
        if let Some(separator) = &mut self.separator {
            self.settled_to = self.settled_to.max(end.min(separator.searched_to()));
            separator.forget_before(self.settled_to);
        }
    }

    /// Drops what the separator has said already, or says better.
    fn pass_on(&mut self, event: Event, out: &mut impl FnMut(Event)) {
        let is_news = match &event {
            Event::Packet(packet) => self.is_news(packet),
            Event::Loss(loss) => {
                (loss.sample as f64 / self.samples_a_symbol) as i64 + self.slot() / 2 >= self.reported_to
            }
            _ => true,
        };
        if is_news {
            out(event);
        }
    }

    /// Notes a packet, and says whether it is more than another copy of the one before.
    fn is_news(&mut self, &Delivery { id, sample, slots, is_off_grid, .. }: &Delivery) -> bool {
        let slot_samples = (self.slot() as f64 * self.samples_a_symbol) as u64;
        let samples = sample..sample + u64::from(slots) * slot_samples;
        let is_same = |latest: &&mut Latest| {
            let touches = samples.start <= latest.samples.end + slot_samples / 2 && latest.samples.start <= samples.end;
            let is_within = latest.is_off_grid && samples.start + slot_samples / 2 < latest.samples.end;
            latest.id == id && touches && (is_within || is_off_grid)
        };
        if let Some(latest) = self.latest.get_mut(&id.device).filter(is_same) {
            (latest.samples.end, latest.is_off_grid) = (latest.samples.end.max(samples.end), true);
            return false;
        }
        self.latest.insert(id.device, Latest { id, samples, is_off_grid });
        true
    }

    /// Reports the separator's first burst, if it is its own.
    fn retire(&mut self, buffer: &mut SampleBuffer, out: &mut impl FnMut(Event)) {
        let Some(mut separator) = self.separator.take() else { return };
        let burst = &separator.bursts[0];
        self.recent.retain(|(span, _)| span.end > burst.span.start);
        let least = if self.latest.contains_key(&DeviceId(burst.device)) { SURE_EVIDENCE } else { STRANGER_EVIDENCE };
        let is_real = burst.solution.is_some() || burst.evidence > least;
        if is_real
            && (self.grid.leaves(&separator.bursts, 0) || self.recent.iter().any(|(span, _)| burst.overlaps(span)))
        {
            let (span, is_decoded, is_off_grid) =
                (burst.span.clone(), burst.solution.is_some(), !self.grid.holds(burst));
            // The grid has no slot for a burst that is cut, wherever that lies.
            self.bursts += u64::from(is_off_grid && !self.is_cut(burst));
            self.reported_to = self.reported_to.max(span.end);
            if let Some(delivery) = self.delivery(&separator) {
                if self.is_news(&delivery) {
                    out(Event::Packet(Delivery { snr_db: separator.measure(0, 0).snr_db, ..delivery }));
                }
                self.portraits.then(|| self.portrait(&mut separator, buffer)).flatten().into_iter().for_each(&mut *out);
            } else {
                out(Event::Loss(self.loss(&separator)));
            }
            self.recent.extend(is_off_grid.then_some((span, is_decoded)));
        }
        separator.bursts.remove(0);
        self.separator = Some(separator);
    }

    fn sample_of(&self, burst: &Burst) -> u64 {
        (burst.start() * self.samples_a_symbol).round() as u64
    }

    /// The grid's slot in which a burst begins.
    fn slot_of(&self, burst: &Burst) -> Slot {
        let begun = self.grid.slots.iter().rfind(|slot| slot.report.start < burst.start() + ON_GRID_SYMBOLS);
        begun.or(self.grid.slots.front()).map_or(Slot(0), |slot| slot.report.number)
    }

    /// The first burst's, without its SNR, which is costly to measure.
    fn delivery(&self, separator: &Separator) -> Option<Delivery> {
        let packet = separator.bursts[0].solution.as_ref()?.packet.clone();
        let burst = &separator.bursts[0];
        let same = |other: &Burst| other.solution.as_ref().is_some_and(|solution| solution.packet == packet);
        let follow = |(last, slots), next| {
            if Burst::follows(next, last) && same(next) { (next, slots + 1) } else { (last, slots) }
        };
        Some(Delivery {
            id: PacketId { device: DeviceId(packet.device), boot: packet.boot, seq: packet.seq },
            slot: self.slot_of(burst),
            sample: self.sample_of(burst),
            slots: separator.bursts.iter().fold((burst, 1), follow).1,
            is_off_grid: true,
            snr_db: 0.0,
            cfo_hz: (burst.cycles * self.grid.air.symbol_rate_hz()) as f32,
            delay_symbols: 0.0,
            tag: packet.tag,
            payload: packet.into_payload(),
        })
    }

    fn is_cut(&self, burst: &Burst) -> bool {
        let margin = self.slot() / 16;
        burst.span.start < -margin || burst.span.end > self.heard_to + margin
    }

    fn loss(&self, separator: &Separator) -> Loss {
        let (air, burst) = (self.grid.air, &separator.bursts[0]);
        // Its evidence is the number of its pilots, times its share of the power among them.
        let share = burst.evidence / (air.signature().end - air.sync().start) as f32;
        let snr_db = 10.0 * (share / (1.0 - share).max(1e-3)).log10();
        let is_open = |other: &Burst| other.solution.is_none() && other.overlaps(&burst.span);
        let cause = if self.is_cut(burst) {
            Cause::Cut
        } else if separator.bursts[1..].iter().any(is_open)
            || self.recent.iter().any(|(span, is_decoded)| !is_decoded && burst.overlaps(span))
        {
            Cause::Overlap
        } else if snr_db < LEAST_SNR_DB {
            Cause::Weak
        } else {
            Cause::Distorted
        };
        Loss { device: DeviceId(burst.device), sample: self.sample_of(burst), bursts: 1, cause }
    }

    /// The first burst where its constellation is taken, with the others that are on the air there.
    fn portrait(&self, separator: &mut Separator, buffer: &mut SampleBuffer) -> Option<Event> {
        let (air, burst) = (self.grid.air, &separator.bursts[0]);
        let (slot, span, cycles) = (self.slot_of(burst), burst.span.clone(), burst.cycles);
        let present = separator
            .bursts
            .iter()
            .take_while(|other| other.span.start < span.start + air.signature().end as i64)
            .count();
        if present < 2 {
            return None;
        }
        let (mut raw, mut wave) = (Residual::default(), Planar::default());
        raw.extend(buffer.read(2 * span.start, air.slot_samples()));
        raw.read(0..raw.end(), &mut wave);
        shift(&mut wave, -cycles);
        let sender = |index: usize| {
            let (measured, burst) = (separator.measure(index, PORTRAIT_POINTS), &separator.bursts[index]);
            let decoded = burst.solution.is_some();
            let (gains, separated) = (
                vec![measured.gain / separator.residual.scale()],
                if decoded { measured.separated } else { Vec::new() },
            );
            SenderPortrait { device: DeviceId(burst.device), decoded, gains, separated }
        };
        let mut senders = Vec::from_iter((0..present).map(sender));
        senders.sort_by_key(|sender| sender.device);
        Some(Event::Overlap(Box::new(Portrait {
            slots: vec![slot],
            superposed: portrait::superposed(air, &wave, raw.scale()),
            senders,
        })))
    }
}
