//! Looks for our signal anywhere in the band: its shape in each slot's spectrum, then its signatures as proof.

use std::collections::VecDeque;

use crn_dsp::{Periodogram, append};
use crn_phy::AirInterface;
use num_complex::Complex32;

/// With more samples in a slot, the held ones would take over 64 MB. For version 1 it is 100 MS/s.
const MAX_SLOT_SAMPLES: f64 = 500_000.0;
/// Slots that are held back, so that a signal is decoded from its start.
const HELD_SLOTS: usize = 16;
const WATCHED_SLOTS: usize = 6;
/// A retune is placed within one of so many pieces of a slot.
const PIECES: usize = 16;
/// A proof takes the slot before the one that showed the shape, and this many after it.
const SLOTS_AFTER: usize = 2;
/// Spectra in a slot's average. The weakest quarter of the band then scatters by under 10%.
const LOOKS: usize = 32;
/// A glance takes fewer, from the slot's end: one part of it in so many.
const GLANCE_LOOKS: usize = 8;
const GLANCE_PARTS: usize = 8;
/// The band must stand this far above both its shoulders, in nepers: 1.5 dB.
const LEAST_RISE: f32 = 0.35;
/// A tilted channel moves the shape's centre by more than what a base station searches.
/// These three are shares of the symbol rate.
const RETRIES: [f64; 3] = [0.0, -0.06, 0.06];
const HINTED: f64 = 0.045;
/// Shapes closer than this are one signal.
const SAME_BAND: f64 = 0.15;
/// Proofs that may be made at once, and slots that earn another: other people's signals cannot slow the search much.
const PROOF_BURST: u64 = 24;
const SLOTS_A_PROOF: u64 = 32;
const LONGEST_REST_SLOTS: u64 = 64;

/// Our slots, heard.
#[derive(Debug, Clone, Copy)]
pub struct Sighting {
    /// One of the hints, if they were heard from there, or else the carrier itself.
    pub offset_hz: f64,
    pub hinted: bool,
}

/// A slot's length of samples.
pub struct Frame {
    pub start: u64,
    pub samples: Vec<Complex32>,
}

/// A band that has been tried, and is left alone for a while.
struct Rest {
    centre_hz: f64,
    slots: u64,
    until: u64,
}

/// Runs a receiver over these samples, tuned to an offset. Gives the carrier of our slots, if there are any near it.
pub type Probe<'a> = &'a dyn Fn(&[&[Complex32]], f64) -> Option<f64>;

pub struct Finder {
    air: AirInterface,
    rate_hz: f64,
    hints_hz: Vec<f64>,
    periodogram: Periodogram,
    frames: VecDeque<Frame>,
    /// The memory of those that have been used. Fresh memory would cost a page fault for every 512 samples.
    spare: Vec<Vec<Complex32>>,
    /// The newest frames that have not been examined, the open one included.
    waiting: usize,
    examined: u64,
    /// In slots.
    credit: u64,
    rests: Vec<Rest>,
    /// Once the signal is found, and is only watched for a retune.
    watch: Option<Watch>,
}

struct Watch {
    home_hz: f64,
    here_hz: f64,
    /// Other bands, and the slots in which each was busy beside ours.
    neighbours: Vec<(f64, u32)>,
    /// Whether the signal was in its place at the end of the latest frame, so that no frame need be held.
    is_calm: bool,
}

impl Watch {
    /// The slot in which a retune falls shows both places, so one slot makes no neighbour.
    fn is_neighbour(&self, hz: f64, same_band_hz: f64) -> bool {
        self.neighbours.iter().any(|&(other_hz, slots)| slots > 1 && (other_hz - hz).abs() < same_band_hz)
    }

    /// Whether these shapes are ours, with none beside it that is new.
    fn knows(&self, centres_hz: &[f64], same_band_hz: f64) -> bool {
        let is_here = |hz: &f64| (hz - self.here_hz).abs() < same_band_hz;
        centres_hz.iter().any(is_here)
            && centres_hz.iter().all(|hz| is_here(hz) || self.is_neighbour(*hz, same_band_hz))
    }

    /// The shapes that may be our signal in a new place. Its first place always is, so that a neighbour that was once
    /// taken for it costs little.
    fn moved(&mut self, mut centres_hz: Vec<f64>, same_band_hz: f64) -> Vec<f64> {
        let is_near = |a_hz: f64, b_hz: f64| (a_hz - b_hz).abs() < same_band_hz;
        let is_here = centres_hz.iter().any(|&hz| is_near(hz, self.here_hz));
        centres_hz.retain(|&hz| !is_near(hz, self.here_hz));
        for &hz in centres_hz.iter().filter(|_| is_here) {
            match self.neighbours.iter_mut().find(|neighbour| is_near(neighbour.0, hz)) {
                Some(neighbour) => neighbour.1 = neighbour.1.saturating_add(1),
                None => self.neighbours.push((hz, 1)),
            }
        }
        centres_hz.retain(|&hz| is_near(hz, self.home_hz) || !is_here && !self.is_neighbour(hz, same_band_hz));
        centres_hz
    }
}

impl Finder {
    /// For a stream from its sample `start` on. A signal near a hint is tried at the hint first.
    pub fn new(air: AirInterface, rate_hz: f64, start: u64, hints_hz: Vec<f64>) -> Self {
        Self {
            air,
            rate_hz,
            hints_hz,
            periodogram: Periodogram::new(
                ((25.0 * rate_hz / air.symbol_rate_hz()) as usize).next_power_of_two().max(128),
            ),
            frames: VecDeque::from([Frame { start, samples: Vec::new() }]),
            spare: Vec::new(),
            waiting: 1,
            examined: 0,
            credit: PROOF_BURST * SLOTS_A_PROOF,
            rests: Vec::new(),
            watch: None,
        }
    }

    /// For a signal that is at `offset_hz`: it sights only where that has gone.
    pub fn watching(air: AirInterface, rate_hz: f64, start: u64, offset_hz: f64) -> Self {
        let watch = Watch { home_hz: offset_hz, here_hz: offset_hz, neighbours: Vec::new(), is_calm: false };
        Self { watch: Some(watch), ..Self::new(air, rate_hz, start, Vec::new()) }
    }

    /// Watches the signal at its new offset. Gives the sample at which the power in the held frames went there.
    pub fn follow(&mut self, offset_hz: f64) -> u64 {
        let from_hz = self.watch.as_mut().map_or(offset_hz, |watch| std::mem::replace(&mut watch.here_hz, offset_hz));
        self.rests.clear();
        let (mut lead, mut best) = (0.0, (0.0, self.frames.front().map_or(0, |frame| frame.start)));
        for Frame { start, samples } in &self.frames {
            let length = ((self.rate_hz * self.air.slot_seconds()) as usize / PIECES).max(1);
            for (end, piece) in (start + length as u64..).step_by(length).zip(samples.chunks(length)) {
                let Some(power) = self.periodogram.spectrum(piece, LOOKS / 8) else { continue };
                let within = |centre_hz: f64| {
                    let hz = |bin: usize| (bin as f64 / power.len() as f64 - 0.5) * self.rate_hz;
                    let bins =
                        (0..power.len()).filter(|&bin| (hz(bin) - centre_hz).abs() < self.air.symbol_rate_hz() / 2.0);
                    let (sum, count) = bins.fold((0.0, 0.0), |(sum, count), bin| (sum + power[bin].ln(), count + 1.0));
                    sum / count
                };
                lead += within(from_hz) - within(offset_hz);
                if lead > best.0 {
                    best = (lead, end);
                }
            }
        }
        best.1
    }

    /// Takes samples up to the next slot's length, and returns the rest.
    pub fn push<'a>(&mut self, samples: &'a [Complex32]) -> &'a [Complex32] {
        let Some(open) = self.frames.back_mut() else { return samples };
        let slot_samples = self.rate_hz * self.air.slot_seconds();
        let end = ((((open.start + 1) as f64 / slot_samples).floor() + 1.0) * slot_samples).round() as u64;
        let room = (end - open.start) as usize - open.samples.len();
        let (taken, rest) = samples.split_at(room.min(samples.len()));
        if open.samples.is_empty() {
            open.samples = self.spare.pop().unwrap_or_default();
            open.samples.reserve_exact(room);
        }
        append(&mut open.samples, taken);
        if taken.len() == room {
            self.frames.push_back(Frame { start: end, samples: Vec::new() });
            self.waiting += 1;
            self.glance();
        }
        rest
    }

    /// Frames that are held fall out of the cache, and a whole spectrum of each is dear.
    fn glance(&mut self) {
        let (Some(watch), samples) = (&mut self.watch, &self.frames[self.frames.len() - 2].samples) else { return };
        let power = self.periodogram.spectrum(&samples[samples.len() - samples.len() / GLANCE_PARTS..], GLANCE_LOOKS);
        let centres_hz = power.map(|power| shapes(self.air, &power, self.rate_hz)).unwrap_or_default();
        watch.is_calm = watch.knows(&centres_hz, SAME_BAND * self.air.symbol_rate_hz());
        while self.is_calm() && self.waiting > 1 {
            self.take_waiting();
        }
    }

    /// Counts the oldest frame that waits as examined, and gives its index.
    fn take_waiting(&mut self) -> usize {
        let index = self.frames.len() - self.waiting;
        (self.waiting, self.examined) = (self.waiting - 1, self.examined + 1);
        self.credit = (self.credit + 1).min(PROOF_BURST * SLOTS_A_PROOF);
        index
    }

    /// Whether the watched signal was in its place a moment ago, so that the next frame cannot lead to a proof.
    pub fn is_calm(&self) -> bool {
        self.watch.as_ref().is_some_and(|watch| watch.is_calm)
    }

    /// The oldest frame, once it has been held long enough.
    pub fn release(&mut self) -> Option<Frame> {
        let held = self.watch.as_ref().map_or(HELD_SLOTS, |watch| if watch.is_calm { 1 } else { WATCHED_SLOTS });
        if self.frames.len() > held { self.frames.pop_front() } else { None }
    }

    pub fn recycle(&mut self, mut frame: Frame) {
        frame.samples.clear();
        self.spare.push(frame.samples);
    }

    pub fn into_frames(self) -> VecDeque<Frame> {
        self.frames
    }

    /// Examines the frames that are ready, which at the stream's end is all. The strongest signal comes first.
    pub fn search(&mut self, at_end: bool, probe: Probe<'_>) -> Vec<Sighting> {
        let mut sightings = Vec::new();
        while self.waiting > if at_end { 0 } else { SLOTS_AFTER + 1 } {
            let index = self.take_waiting();
            let Some(power) = self.periodogram.spectrum(&self.frames[index].samples, LOOKS) else { continue };
            let centres_hz = shapes(self.air, &power, self.rate_hz);
            for centre_hz in if let Some(watch) = &mut self.watch {
                watch.moved(centres_hz, SAME_BAND * self.air.symbol_rate_hz())
            } else {
                centres_hz
            } {
                if self.may_try(centre_hz) {
                    sightings.extend(self.prove(index, centre_hz, probe));
                }
            }
        }
        sightings
    }

    fn may_try(&mut self, centre_hz: f64) -> bool {
        let now = self.examined;
        self.rests.retain(|rest| now < rest.until + LONGEST_REST_SLOTS);
        match self
            .rests
            .iter_mut()
            .find(|rest| (rest.centre_hz - centre_hz).abs() < SAME_BAND * self.air.symbol_rate_hz())
        {
            _ if self.credit < SLOTS_A_PROOF => return false,
            // Half the credit is kept for bands that are new.
            Some(rest) if now < rest.until || 2 * self.credit < PROOF_BURST * SLOTS_A_PROOF => return false,
            Some(rest) => {
                rest.slots = (2 * rest.slots).min(LONGEST_REST_SLOTS);
                rest.until = now + rest.slots;
            }
            None => self.rests.push(Rest { centre_hz, slots: 2, until: now + 2 }),
        }
        true
    }

    fn prove(&mut self, index: usize, centre_hz: f64, probe: Probe<'_>) -> Option<Sighting> {
        let frames = self.frames.iter().take(index + SLOTS_AFTER + 1).skip(index.saturating_sub(1));
        let frames = Vec::from_iter(frames.map(|frame| &frame.samples[..]));
        let hints =
            self.hints_hz.iter().filter(|&hint_hz| (hint_hz - centre_hz).abs() < SAME_BAND * self.air.symbol_rate_hz());
        let mut tunings = hints
            .map(|&hz| (hz, true))
            .chain(RETRIES.map(|share| (centre_hz + share * self.air.symbol_rate_hz(), false)));
        tunings.find_map(|(tuned_hz, hinted)| {
            self.credit = self.credit.saturating_sub(SLOTS_A_PROOF);
            let carrier_hz = probe(&frames, tuned_hz)?;
            // A base station finds a carrier much further off, but its filters are not centred there.
            let hinted = hinted && (carrier_hz - tuned_hz).abs() < HINTED * self.air.symbol_rate_hz();
            Some(Sighting { offset_hz: if hinted { tuned_hz } else { (carrier_hz / 1e3).round() * 1e3 + 0.0 }, hinted })
        })
    }
}

/// The centres of up to three humps of our width, the clearest first.
fn shapes(air: AirInterface, power: &[f32], rate_hz: f64) -> Vec<f64> {
    let (count, bin_hz) = (power.len() as i64, rate_hz / power.len() as f64);
    // Widths are in thousandths of the symbol rate.
    let bins = |width: f64| (width * (air.symbol_rate_hz() / 1e3) / bin_hz).round() as i64;
    // Sums of logarithms, in which a spur counts for little. The spectrum wraps round, so it is laid out three times.
    let logs: Vec<f32> = power.iter().map(|power| power.ln()).collect();
    let mut sums = vec![0.0];
    logs.iter().cycle().take(3 * logs.len()).for_each(|&log| sums.push(sums[sums.len() - 1] + f64::from(log)));
    let mean = |centre: i64, [from, to]: [i64; 2]| {
        ((sums[(count + centre + to + 1) as usize] - sums[(count + centre + from) as usize]) / (to + 1 - from) as f64)
            as f32
    };
    let quarters = [-400.0, -200.0, 0.0, 200.0].map(|from| [bins(from), bins(from + 200.0)]);
    let [near, far] = [620.0, (500.0 * rate_hz / air.symbol_rate_hz()).min(800.0)].map(bins);
    let rise = |centre: i64| {
        let weakest = quarters.iter().map(|&quarter| mean(centre, quarter)).fold(f32::MAX, f32::min);
        weakest - mean(centre, [-far, -near]).max(mean(centre, [near, far]))
    };
    let room = (room_hz(air, rate_hz) / bin_hz).round() as i64;
    let all = (count / 2 - room..=count / 2 + room).map(|centre| (rise(centre), centre));
    let mut humps: Vec<(f32, i64)> = all.filter(|hump| hump.0 > LEAST_RISE).collect();
    humps.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut centres_hz: Vec<f64> = Vec::new();
    for (_, mut centre) in humps {
        let hz = |centre: i64| (centre - count / 2) as f64 * bin_hz;
        if centres_hz.len() < 3
            && centres_hz.iter().all(|other_hz| (other_hz - hz(centre)).abs() > air.half_bandwidth_hz())
        {
            // A weak hump's rise has a flat top. Its slopes place it better: they are level with each other.
            let [from, to] = [400.0, 620.0].map(bins);
            let tilt = |centre: &i64| (mean(*centre, [from, to]) - mean(*centre, [-to, -from])).abs();
            let near = (centre - bins(100.0)..=centre + bins(100.0)).filter(|bin| (bin - count / 2).abs() <= room);
            centre = near.min_by(|a, b| tilt(a).total_cmp(&tilt(b))).unwrap_or(centre);
            centres_hz.push(hz(centre));
        }
    }
    centres_hz
}

/// How far from the centre the signal may sit.
pub fn room_hz(air: AirInterface, rate_hz: f64) -> f64 {
    (rate_hz / 2.0 - air.half_bandwidth_hz()).max(0.0)
}

/// Whether a band this wide can be searched.
pub fn is_searchable(air: AirInterface, rate_hz: f64) -> bool {
    rate_hz * air.slot_seconds() <= MAX_SLOT_SAMPLES
}
