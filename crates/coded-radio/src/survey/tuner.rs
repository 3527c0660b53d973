//! Keeps a base station on the signal: finds its offset, fills the recorder's gaps and undoes its retunes.

use std::collections::{HashSet, VecDeque};

use crn_base::band::{self, Finder, Sighting, room_hz};
use crn_base::{BaseStation, Config, Diagnosis, Event, Interferer, SlotGrid};
use crn_capture::Break;
use crn_dsp::Mixer;
use num_complex::Complex32;

use super::follower::{Follower, Move};
use super::probe::{device_of, probe, shows_sender, shows_slots};
use super::source::Source;
use crate::error::Error;
use crate::words::prefixed;

/// The longest gap that is filled, and by how much all filling may outweigh the real samples.
const MAX_GAP_SECONDS: f64 = 10.0;
const MAX_FILLED_SECONDS: f64 = 60.0;
/// No epoch reaches back over more gaps than this, and no more than a few are worth a line each.
const KEPT_GAPS: usize = 8192;
const TOLD_BREAKS: u64 = 8;

/// Where the signal is taken to be.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Place {
    /// Nobody said: the centre, until it is found elsewhere.
    Default,
    Given,
    /// At minus the given offset, because I and Q are swapped.
    Mirrored,
    Found,
}

/// A break, at a sample of the stream that the base station hears.
struct Gap {
    at: u64,
    zeros: u64,
    zeros_before: u64,
    retuned_hz: f64,
}

pub struct Tuner {
    config: Config,
    base: BaseStation,
    heard: bool,
    /// The stream's sample at which `base` began.
    base_start: u64,
    finder: Option<Finder>,
    /// Takes over once the search has ended.
    follower: Option<Follower>,
    /// The devices that `base` has heard.
    known: HashSet<u8>,
    pub retunes: u64,
    /// Whether `base` had heard our slots when this search began.
    heard_before: bool,
    pub place: Place,
    /// Our slots, away from the offset that was given.
    pub elsewhere_hz: Option<f64>,
    events: VecDeque<Event>,
    position: u64,
    /// The other antennas' samples, which wait while the search holds the first's.
    other_antennas: Vec<VecDeque<Complex32>>,
    /// The centre frequency that the offset is relative to.
    centre_hz: Option<f64>,
    /// How far the recorder has moved the signal since, and what moves it back, if it is still in the band.
    retuned_hz: f64,
    mixer: Option<Mixer>,
    gaps: VecDeque<Gap>,
    pub breaks: u64,
    pub filled_samples: u64,
    slots: u64,
}

impl Tuner {
    pub fn new(config: Config, place: Place, centre_hz: Option<f64>) -> Result<Self, Error> {
        let mut tuner = Self {
            base: BaseStation::new(&config).map_err(Error::input)?,
            heard: false,
            other_antennas: vec![VecDeque::new(); config.antennas - 1],
            config,
            base_start: 0,
            finder: None,
            follower: None,
            known: HashSet::new(),
            retunes: 0,
            heard_before: false,
            place,
            elsewhere_hz: None,
            events: VecDeque::new(),
            position: 0,
            centre_hz,
            retuned_hz: 0.0,
            mixer: None,
            gaps: VecDeque::new(),
            breaks: 0,
            filled_samples: 0,
            slots: 0,
        };
        tuner.start_search();
        Ok(tuner)
    }

    pub fn offset_hz(&self) -> f64 {
        self.config.offset_hz
    }

    pub fn diagnosis(&self) -> Diagnosis {
        self.base.diagnosis()
    }

    /// Those that were cut, or if senders kept to no grid and so dragged it about, the stream's length.
    pub fn slots(&self) -> u64 {
        let slot_samples = self.config.sample_rate_hz * self.config.air.slot_seconds();
        if self.diagnosis().off_grid_bursts == 0 {
            self.slots
        } else {
            (self.position as f64 / slot_samples).round() as u64
        }
    }

    /// With their frequencies from the capture's centre.
    pub fn interferers(&self) -> Vec<Interferer> {
        let mut interferers = self.diagnosis().interferers;
        interferers
            .iter_mut()
            .filter_map(|interferer| interferer.frequency_hz.as_mut())
            .for_each(|hz| *hz += self.offset_hz());
        interferers
    }

    pub fn has_heard(&self) -> bool {
        self.heard
    }

    /// The next event. A slot's start counts the filled samples too: see [`Self::in_file`].
    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    /// The file's own number for a sample of the stream, and the signal's offset there.
    pub fn in_file(&self, sample: u64) -> (u64, f64) {
        let gap = self.gaps.partition_point(|gap| gap.at <= sample).checked_sub(1).map(|index| &self.gaps[index]);
        gap.map_or((sample, self.offset_hz()), |gap| {
            (sample - gap.zeros_before - gap.zeros.min(sample - gap.at), self.offset_hz() - gap.retuned_hz)
        })
    }

    /// Takes the block that `source` has just read.
    pub fn push(&mut self, source: &mut Source, block: &mut [Complex32]) -> Result<(), Error> {
        if let Some(cut) = source.reader.take_break() {
            self.cross(source, cut)?;
        }
        let restore = |mixer: Option<&mut Mixer>, block: &mut [Complex32]| match mixer {
            Some(mixer) => mixer.apply(block),
            None if self.retuned_hz != 0.0 => block.fill(Complex32::ZERO),
            None => {}
        };
        for (waiting, mut other) in self.other_antennas.iter_mut().zip(source.reader.other_antennas().iter().cloned()) {
            restore(self.mixer.clone().as_mut(), &mut other);
            waiting.extend(other);
        }
        restore(self.mixer.as_mut(), block);
        self.take(source, block)
    }

    pub fn finish(&mut self, source: &Source) -> Result<(), Error> {
        self.end_search(source)?;
        self.end_following(source);
        self.close();
        Ok(())
    }

    fn close(&mut self) {
        self.base.finish();
        self.collect();
    }

    fn feed(&mut self, samples: &[Complex32]) {
        let others =
            Vec::from_iter(self.other_antennas.iter_mut().map(|waiting| waiting.drain(..samples.len()).collect()));
        self.base.handle_antennas(samples, &others);
        self.collect();
    }

    fn start_search(&mut self) {
        let Config { air, sample_rate_hz, offset_hz, grid, .. } = self.config;
        let mut hints_hz = vec![offset_hz];
        hints_hz.extend((self.place == Place::Given && offset_hz != 0.0).then_some(-offset_hz));
        let wanted = !matches!(grid, SlotGrid::Given(_)) && band::is_searchable(air, sample_rate_hz);
        self.heard_before = self.has_heard();
        self.finder = wanted.then(|| Finder::new(air, sample_rate_hz, self.position, hints_hz));
    }

    fn take(&mut self, source: &Source, mut samples: &[Complex32]) -> Result<(), Error> {
        self.position += samples.len() as u64;
        let was_searching = self.finder.is_some();
        while let Some(finder) = self.finder.as_mut().filter(|_| !samples.is_empty()) {
            samples = finder.push(samples);
            let (released, sightings) = (finder.release(), self.search(false));
            released.iter().for_each(|frame| self.feed(&frame.samples));
            // The base station can hear what the spectrum hides, as under another signal.
            let heard = !self.heard_before && self.has_heard();
            if let Some(sighting) = self.choose(&sightings) {
                self.settle(source, Some(sighting))?;
            } else if heard {
                self.settle(source, None)?;
            }
        }
        if was_searching && self.finder.is_none() {
            self.follower = Follower::new(&self.config, self.position - samples.len() as u64);
        }
        while !samples.is_empty() {
            self.learn_devices();
            let Some(follower) = &mut self.follower else { break };
            let (frames, moved) = follower.push(&mut samples, Some(&self.known).filter(|_| self.place == Place::Given));
            moved.into_iter().for_each(|moved| self.tell(source, moved));
            frames.iter().for_each(|frame| self.feed(&frame.samples));
            if let Some(follower) = &mut self.follower {
                follower.recycle(frames);
            }
        }
        self.feed(samples);
        Ok(())
    }

    /// A retune may be followed only with a known device, and what is known must not depend on the threads.
    fn learn_devices(&mut self) {
        if self.place == Place::Given && self.follower.as_ref().is_some_and(|follower| !follower.is_calm()) {
            self.base.catch_up();
            self.collect();
        }
    }

    fn end_following(&mut self, source: &Source) {
        self.learn_devices();
        let Some(follower) = self.follower.take() else { return };
        let (frames, moved) = follower.finish(Some(&self.known).filter(|_| self.place == Place::Given));
        moved.into_iter().for_each(|moved| self.tell(source, moved));
        frames.iter().for_each(|frame| self.feed(&frame.samples));
    }

    fn tell(&mut self, source: &Source, Move { sample, moved_hz }: Move) {
        self.retunes += 1;
        if self.retunes <= TOLD_BREAKS {
            let (sample, offset_hz) = self.in_file(sample);
            let offset = prefixed(offset_hz + moved_hz);
            source.warn(&format!(
                "at sample {sample}, the signal moved to {offset}Hz from the centre, as by a retune: following it"
            ));
        }
    }

    fn search(&mut self, at_end: bool) -> Vec<Sighting> {
        let Config { air, sample_rate_hz, .. } = self.config;
        let proof =
            |blocks: &[&[Complex32]], offset_hz| Some(probe(air, blocks, sample_rate_hz, offset_hz)?.carrier_hz);
        self.finder.as_mut().map(|finder| finder.search(at_end, &proof)).unwrap_or_default()
    }

    /// Only a signal whose place nobody gave is followed wherever it is.
    fn choose(&mut self, sightings: &[Sighting]) -> Option<Sighting> {
        let hinted = sightings.iter().find(|sighting| sighting.hinted);
        if self.place == Place::Given && hinted.is_none() {
            self.elsewhere_hz = self.elsewhere_hz.or(sightings.first().map(|sighting| sighting.offset_hz));
            return None;
        }
        hinted.or(sightings.first()).copied()
    }

    fn end_search(&mut self, source: &Source) -> Result<(), Error> {
        let sightings = self.search(true);
        let sighting = self.choose(&sightings);
        self.settle(source, sighting)
    }

    /// Ends the search, and hands on what it held back: to a new base station, if the signal is not at the old one.
    fn settle(&mut self, source: &Source, sighting: Option<Sighting>) -> Result<(), Error> {
        let frames = self.finder.take().map(Finder::into_frames).unwrap_or_default();
        if let Some((sighting, first)) = sighting.filter(|new| new.offset_hz != self.offset_hz()).zip(frames.front()) {
            let room_hz = room_hz(self.config.air, self.config.sample_rate_hz);
            self.config.offset_hz = sighting.offset_hz.clamp(-room_hz, room_hz);
            let found = format!("our slots are {}Hz from the centre", prefixed(self.offset_hz()));
            if self.place == Place::Given {
                self.place = Place::Mirrored;
                source.warn(&format!("{found}: I and Q are swapped, or the offset has the wrong sign. Tuning there"));
            } else {
                self.place = Place::Found;
                source.note(&format!("{found}: tuning there, as --offset-hz {} would", self.offset_hz()));
            }
            self.close();
            let mut config = self.config.clone();
            let slots = (first.start as f64 / (config.sample_rate_hz * config.air.slot_seconds())).round() as u64;
            (config.first_slot.0, config.grid) = (config.first_slot.0.wrapping_add(slots), SlotGrid::Unknown);
            (self.base, self.base_start) = (BaseStation::new(&config).map_err(Error::input)?, first.start);
            self.heard = false;
        }
        frames.iter().for_each(|frame| self.feed(&frame.samples));
        Ok(())
    }

    fn collect(&mut self) {
        while let Some(mut event) = self.base.poll_event() {
            if let Event::Slot { start_sample, .. } = &mut event {
                *start_sample += self.base_start as i64;
                self.slots += 1;
            }
            sample_of(&mut event).into_iter().for_each(|sample| *sample += self.base_start);
            self.known.extend(device_of(&event));
            self.heard |= shows_sender(&event);
            self.events.push_back(event);
        }
        self.heard = self.heard || shows_slots(&self.base.diagnosis());
    }

    fn cross(&mut self, source: &Source, cut: Break) -> Result<(), Error> {
        let (rate_hz, in_file) = (self.config.sample_rate_hz, self.position - self.filled_samples);
        let may_fill = |&lost: &u64| {
            lost as f64 <= MAX_GAP_SECONDS * rate_hz
                && (self.filled_samples + lost) as f64 <= in_file as f64 + MAX_FILLED_SECONDS * rate_hz
        };
        let zeros = cut.lost_samples.filter(may_fill).unwrap_or(0);
        let gap = match cut.lost_samples {
            Some(0) => None,
            Some(lost) if zeros > 0 => {
                Some(format!("{lost} samples were lost: filled with zeros, so slots keep their numbers"))
            }
            Some(lost) => {
                Some(format!("{lost} samples were lost, too many to fill: later slots are numbered as if none were"))
            }
            None => Some("an unknown number of samples was lost: later slots are numbered as if none were".into()),
        };
        let retune = cut.frequency_hz.map(|frequency_hz| self.retune(source, frequency_hz)).transpose()?;
        self.breaks += 1;
        if self.breaks <= TOLD_BREAKS {
            let last = if self.breaks == TOLD_BREAKS { ". Later breaks are only counted" } else { "" };
            gap.iter().chain(&retune).for_each(|what| source.warn(&format!("at sample {in_file}, {what}{last}")));
        }
        if self.gaps.len() == KEPT_GAPS {
            self.gaps.pop_front();
        }
        let (at, zeros_before, retuned_hz) = (self.position, self.filled_samples, self.retuned_hz);
        self.gaps.push_back(Gap { at, zeros, zeros_before, retuned_hz });
        self.filled_samples += zeros;
        let silence = vec![Complex32::ZERO; zeros.min(1 << 16) as usize];
        (0..zeros).step_by(1 << 16).try_for_each(|done| {
            let silence = &silence[..(zeros - done).min(1 << 16) as usize];
            self.other_antennas.iter_mut().for_each(|waiting| waiting.extend(silence));
            self.take(source, silence)
        })
    }

    /// Follows the recorder to a new centre frequency, and says how.
    fn retune(&mut self, source: &Source, frequency_hz: f64) -> Result<String, Error> {
        let was_searching = self.finder.is_some();
        if self.place != Place::Given {
            self.end_search(source)?;
        }
        let rate_hz = self.config.sample_rate_hz;
        let sign = if self.place == Place::Mirrored { -1.0 } else { 1.0 };
        let moved_hz = self.centre_hz.map(|centre_hz| sign * (frequency_hz - centre_hz));
        let in_band =
            moved_hz.is_some_and(|moved_hz| (self.offset_hz() - moved_hz).abs() <= room_hz(self.config.air, rate_hz));
        let is_stated = matches!(self.place, Place::Given | Place::Mirrored);
        let is_known = is_stated || !was_searching || self.place == Place::Found || self.has_heard();
        (self.retuned_hz, self.mixer) = (moved_hz.unwrap_or(0.0), None);
        let outcome = if in_band && is_known {
            self.mixer = Some(Mixer::new(self.retuned_hz, rate_hz));
            "following the signal"
        } else if is_stated && moved_hz.is_some() {
            "the signal is outside the band, so this part counts as silence"
        } else {
            (self.centre_hz, self.retuned_hz) = (Some(frequency_hz), 0.0);
            if !is_stated {
                self.end_following(source);
                self.start_search();
            }
            "looking for a signal there"
        };
        Ok(format!("the recorder moved to {}Hz: {outcome}", prefixed(frequency_hz)))
    }
}

pub fn sample_of(event: &mut Event) -> Option<&mut u64> {
    match event {
        Event::Packet(packet) | Event::Repeat(packet) => Some(&mut packet.sample),
        Event::Loss(loss) => Some(&mut loss.sample),
        _ => None,
    }
}
