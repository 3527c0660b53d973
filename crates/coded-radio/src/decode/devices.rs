//! Each device's account: what arrived, what its numbering shows to be missing, and how its radio runs.

use std::collections::BTreeMap;

use crn_base::{Cause, Config, Delivery, Event};
use serde::Serialize;

use super::steps::LEAST_STEP_HZ;
use crate::words::{counted, name_of, rounded};

/// Two starts lie whole slots apart within so many symbols, and so much of the time between them.
const START_SYMBOLS: f64 = 2.0;
const MOST_CLOCK_ERROR: f64 = 150e-6;
/// Over more slots than this, the nearest whole number of them may be the wrong one.
const LONGEST_PAUSE_SLOTS: f64 = 1000.0;

/// One device in a recording. `docs/reference/output.md` explains the keys.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct DeviceSummary {
    pub device: u8,
    pub delivered: u64,
    pub repeats: u64,
    pub loops: u64,
    pub missing: u64,
    pub packet_error_rate: Option<f64>,
    pub snr_db: Option<f64>,
    pub cfo_hz: Option<f64>,
    pub clock_ppm: Option<f64>,
    pub undecoded_bursts: u64,
    pub cause: Option<Cause>,
}

pub struct Devices {
    slot_samples: f64,
    symbol_samples: f64,
    /// Lanes deliver a device's packets out of order, so a lower number is then no new loop.
    is_in_order: bool,
    accounts: BTreeMap<u8, Account>,
}

#[derive(Default)]
struct Account {
    delivered: u64,
    repeats: u64,
    /// The count and the sum of each estimate. That of the carrier leaves out what came after a step.
    snr_db: (u64, f64),
    cfo_hz: (u64, f64),
    pace: Pace,
    /// The latest packet's boot and seq, and the sample at which it ended.
    latest: Option<(u32, u32, f64)>,
    numbering: Numbering,
    /// What the numbering of earlier boots came to.
    earlier: Count,
    clock: ClockFit,
    undecoded: BTreeMap<Cause, u64>,
}

/// The sequence numbers of one boot, as a file that is played round and round.
#[derive(Default)]
struct Numbering {
    first: u32,
    last: u32,
    lowest: u32,
    highest: u32,
    received: u64,
    loops: u64,
}

#[derive(Default, Clone, Copy)]
struct Count {
    received: u64,
    missing: u64,
    loops: u64,
}

impl Numbering {
    fn add(&mut self, seq: u32, is_in_order: bool) {
        if self.received == 0 {
            *self = Self { first: seq, last: seq, lowest: seq, highest: seq, ..Self::default() };
        }
        (self.lowest, self.highest) = (self.lowest.min(seq), self.highest.max(seq));
        self.loops += u64::from(is_in_order && seq < self.last);
        (self.last, self.received) = (seq, self.received + 1);
        if !is_in_order {
            (self.first, self.last) = (self.lowest, self.highest);
        }
    }

    fn added_to(&self, Count { received, missing, loops }: Count) -> Count {
        let round = u64::from(self.highest - self.lowest) + 1;
        let sent = self.loops.saturating_mul(round).saturating_add(u64::from(self.last) + 1) - u64::from(self.first);
        let missed = if self.received == 0 { 0 } else { sent.saturating_sub(self.received) };
        Count { received: received + self.received, missing: missing.saturating_add(missed), loops: loops + self.loops }
    }
}

/// The slots from each packet to the next in number, which in a file that is played are always as many.
#[derive(Default)]
struct Pace {
    first_slot: f64,
    latest: Option<(u32, f64)>,
    /// How often each number of slots has occurred, up to the longest pause.
    steps: BTreeMap<u64, u64>,
}

impl Pace {
    fn add(&mut self, seq: u32, slot: f64) {
        match self.latest.replace((seq, slot)) {
            None => self.first_slot = slot,
            Some((before, then)) if before.checked_add(1) == Some(seq) => {
                *self.steps.entry((slot - then).round().min(LONGEST_PAUSE_SLOTS) as u64).or_default() += 1;
            }
            Some(_) => {}
        }
    }

    /// Those that fit from the first to the latest, if the pace is steady.
    fn packets(&self) -> Option<u64> {
        let (&slots, &times) = self.steps.iter().max_by_key(|entry| entry.1)?;
        let is_steady = slots > 0 && 10 * times > 8 * self.steps.values().sum::<u64>();
        let span_slots = self.latest?.1 - self.first_slot;
        is_steady.then(|| (span_slots / slots as f64).round() as u64 + 1)
    }
}

/// A least-squares line through the starts of bursts that lie whole slots apart, with an intercept for each run of them.
#[derive(Default)]
struct ClockFit {
    latest_sample: Option<f64>,
    /// In this run: the latest point and the mean one, as time and lateness in samples.
    point: [f64; 2],
    mean: [f64; 2],
    points: f64,
    spread: f64,
    covariance: f64,
    kept: u64,
    broken: u64,
}

impl ClockFit {
    fn add(&mut self, sample: f64, slot_samples: f64, symbol_samples: f64) {
        let Some(pause) = self.latest_sample.replace(sample).map(|latest| sample - latest) else {
            self.points = 1.0;
            return;
        };
        let slots = (pause / slot_samples).round();
        let late = pause - slots * slot_samples;
        if slots > LONGEST_PAUSE_SLOTS || late.abs() > START_SYMBOLS * symbol_samples + MOST_CLOCK_ERROR * pause {
            (self.point, self.mean, self.points, self.broken) = ([0.0; 2], [0.0; 2], 1.0, self.broken + 1);
            return;
        }
        self.point = [self.point[0] + slots * slot_samples, self.point[1] + late];
        (self.points, self.kept) = (self.points + 1.0, self.kept + 1);
        let before = self.point[0] - self.mean[0];
        self.mean = [0, 1].map(|n| self.mean[n] + (self.point[n] - self.mean[n]) / self.points);
        self.spread += before * (self.point[0] - self.mean[0]);
        self.covariance += before * (self.point[1] - self.mean[1]);
    }

    /// Once starts that are good to a quarter of a symbol give it to 1 ppm.
    fn ppm(&self, symbol_samples: f64) -> Option<f64> {
        let is_known = self.kept > 3 * self.broken && self.spread.sqrt() > 0.25e6 * symbol_samples;
        is_known.then(|| -1e6 * self.covariance / self.spread)
    }
}

impl Devices {
    pub fn new(config: &Config) -> Self {
        Self {
            slot_samples: config.sample_rate_hz * config.air.slot_seconds(),
            symbol_samples: config.sample_rate_hz / config.air.symbol_rate_hz(),
            is_in_order: config.lanes.get() == 1,
            accounts: BTreeMap::new(),
        }
    }

    pub fn add(&mut self, event: &Event) {
        match event {
            Event::Packet(packet) => self.receive(packet, true),
            Event::Repeat(packet) => self.receive(packet, false),
            Event::Loss(loss) => {
                let account = self.accounts.entry(loss.device.0).or_default();
                *account.undecoded.entry(loss.cause).or_default() += u64::from(loss.bursts);
            }
            _ => {}
        }
    }

    fn receive(&mut self, packet: &Delivery, is_new: bool) {
        let (account, id, start) =
            (self.accounts.entry(packet.id.device.0).or_default(), packet.id, packet.sample as f64);
        let ((heard, sum_hz), cfo_hz) = (account.cfo_hz, f64::from(packet.cfo_hz));
        if heard == 0 || (cfo_hz - sum_hz / heard as f64).abs() < LEAST_STEP_HZ.into() {
            account.cfo_hz = (heard + 1, sum_hz + cfo_hz);
        }
        account.snr_db = (account.snr_db.0 + 1, account.snr_db.1 + f64::from(packet.snr_db));
        account.delivered += u64::from(is_new);
        // A packet that only the second try decoded comes after later ones, and fills a gap.
        if self.is_in_order && account.clock.latest_sample.is_some_and(|latest| start < latest) {
            if account.latest.is_some_and(|(_, seq, _)| seq != id.seq) {
                account.numbering.received += 1;
                account.repeats += u64::from(!is_new);
            }
            return;
        }
        // A burst that the capture's start has cut began earlier than it says.
        let is_placed = packet.sample > 0;
        if is_placed {
            account.clock.add(start, self.slot_samples, self.symbol_samples);
        }
        match account.latest.replace((id.boot, id.seq, start + f64::from(packet.slots) * self.slot_samples)) {
            // The copies of a packet are one reception.
            Some((boot, seq, end)) if (boot, seq) == (id.boot, id.seq) => {
                account.repeats += u64::from(start > end + self.slot_samples / 2.0);
                return;
            }
            Some((boot, ..)) if boot != id.boot => {
                account.earlier = std::mem::take(&mut account.numbering).added_to(account.earlier);
                account.pace = Pace::default();
            }
            _ => {}
        }
        account.repeats += u64::from(!is_new);
        if is_new || self.is_in_order {
            account.numbering.add(id.seq, self.is_in_order);
            account.pace.add(id.seq, start / self.slot_samples);
        }
    }

    pub fn summaries(&self) -> Vec<DeviceSummary> {
        let summary = |(&device, account): (&u8, &Account)| {
            let Count { received, mut missing, loops } = account.numbering.added_to(account.earlier);
            // A loop hides from the numbers what its clock still shows: a whole round that was lost, or its ends.
            if let Some(sent) = account.pace.packets().filter(|_| loops > 0 && account.clock.broken == 0) {
                missing = missing.max(sent.saturating_sub(account.numbering.received));
            }
            let mean = |(count, sum): (u64, f64), decimals| {
                (count > 0).then(|| rounded((sum / count as f64) as f32, decimals))
            };
            DeviceSummary {
                device,
                delivered: account.delivered,
                repeats: account.repeats,
                loops,
                missing,
                packet_error_rate: (received > 1).then(|| missing as f64 / (missing as f64 + received as f64)),
                snr_db: mean(account.snr_db, 1),
                cfo_hz: mean(account.cfo_hz, 0),
                clock_ppm: account.clock.ppm(self.symbol_samples).map(|ppm| rounded(ppm as f32, 1)),
                undecoded_bursts: account.undecoded.values().sum(),
                cause: account.undecoded.iter().max_by_key(|entry| entry.1).map(|entry| *entry.0),
            }
        };
        self.accounts.iter().map(summary).collect()
    }

    /// All bursts that were seen and not decoded, and their commonest cause.
    pub fn undecoded(&self) -> Option<(u64, Cause)> {
        let mut totals = BTreeMap::<Cause, u64>::new();
        let all = self.accounts.values().flat_map(|account| &account.undecoded);
        all.for_each(|(&cause, bursts)| *totals.entry(cause).or_default() += bursts);
        Some((totals.values().sum(), *totals.iter().max_by_key(|entry| entry.1)?.0))
    }
}

impl DeviceSummary {
    pub(crate) fn describe(&self) -> String {
        let mut parts = vec![counted(self.delivered, "packet")];
        if self.repeats > 0 {
            let loops = if self.loops > 0 { format!(" in {}", counted(self.loops, "loop")) } else { String::new() };
            parts.push(format!("{}{loops}", counted(self.repeats, "repeat")));
        }
        parts.extend(self.packet_error_rate.map(|rate| format!("{} missing ({:.1}%)", self.missing, 100.0 * rate)));
        parts.extend(self.snr_db.map(|db| format!("{db:.1} dB")));
        parts.extend(self.cfo_hz.map(|hz| format!("{hz:+.0} Hz")));
        parts.extend(self.clock_ppm.map(|ppm| format!("clock {ppm:+.1} ppm")));
        let lost = counted(self.undecoded_bursts, "burst");
        parts.extend(self.cause.map(|cause| format!("{lost} not decoded ({})", name_of(cause).replace('_', " "))));
        parts.join(", ")
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_missing_are_those_left_out_of_a_loop(
            (base, round, start) in (0..u32::MAX - 50, 4..50_u32, 0..50_u32),
            drops in proptest::collection::vec(any::<bool>(), 0..300),
        ) {
            // One whole round shows the file's length. After it no two in a row are lost, so no loop goes unseen.
            let pairs = drops.iter().flat_map(|&is_dropped| [!is_dropped, true]);
            let arrives = Vec::from_iter(std::iter::repeat_n(true, round as usize).chain(pairs));
            let mut numbering = Numbering::default();
            for (n, _) in (start..).zip(&arrives).filter(|(_, arrives)| **arrives) {
                numbering.add(base + n % round, true);
            }
            let count = numbering.added_to(Count::default());
            prop_assert_eq!(count.missing as usize, drops.iter().filter(|&&is_dropped| is_dropped).count());
            prop_assert_eq!(count.loops, u64::from((start % round + arrives.len() as u32 - 1) / round));
        }
    }
}
