//! The stages, joined.

use std::collections::VecDeque;

use crn_phy::Field;
use num_complex::Complex32;

use crate::acquire::grid::SlotSynchronizer;
use crate::epochs::duplicates::DuplicateFilter;
use crate::epochs::lanes::Dispatcher;
use crate::epochs::off_grid::OffGrid;
use crate::event::Report;
use crate::front_end::FrontEnd;
use crate::{Config, ConfigError, Diagnosis, Event, SlotGrid};

/// A base station. Hand it samples in blocks of any size, and poll it for events: they do not depend on the blocks.
///
/// Unless it is given the grid, it also decodes senders that share none, in the complex field. Events around those come
/// up to 32 slots later.
#[derive(Debug)]
pub struct BaseStation {
    /// One for each antenna.
    front_ends: Vec<FrontEnd>,
    synchronizer: SlotSynchronizer,
    dispatcher: Dispatcher,
    off_grid: Option<OffGrid>,
    outbox: Outbox,
}

#[derive(Debug, Default)]
struct Outbox {
    duplicates: DuplicateFilter,
    events: VecDeque<Event>,
}

impl Outbox {
    fn push(&mut self, event: Event) {
        self.events.push_back(match event {
            Event::Packet(delivery) if !self.duplicates.record(delivery.id) => Event::Repeat(delivery),
            event => event,
        });
    }
}

impl BaseStation {
    /// A base station that has heard nothing yet.
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        config.check()?;
        let overhears = config.field == Field::Complex && !matches!(config.grid, SlotGrid::Given(_));
        Ok(Self {
            front_ends: (0..config.antennas).map(|_| FrontEnd::new(config)).collect(),
            synchronizer: SlotSynchronizer::new(config),
            dispatcher: Dispatcher::new(config),
            off_grid: overhears.then(|| OffGrid::new(config)),
            outbox: Outbox::default(),
        })
    }

    /// Takes the stream's next samples, at any scale. Samples that are not finite count as zero.
    pub fn handle_samples(&mut self, samples: &[Complex32]) {
        self.handle_antennas(samples, &[]);
    }

    /// The same with the other antennas' samples of the same time. Any that are missing count as zero.
    ///
    /// The slot grid, and senders that keep to none, are found on the first antenna alone.
    pub fn handle_antennas(&mut self, first: &[Complex32], others: &[Vec<Complex32>]) {
        let mut done = 0;
        while done < first.len() {
            let span = done..first.len() - self.front_ends[0].push(&first[done..], self.synchronizer.input(0)).len();
            for (antenna, front_end) in self.front_ends.iter_mut().enumerate().skip(1) {
                let output = self.synchronizer.input(antenna);
                match others.get(antenna - 1).and_then(|other| other.get(span.clone())) {
                    Some(samples) => _ = front_end.push(samples, output),
                    None => _ = front_end.push(&vec![Complex32::ZERO; span.len()], output),
                }
            }
            done = span.end;
            let wanted = self.off_grid.as_ref().map_or(i64::MAX, OffGrid::wanted_sample);
            self.synchronizer.feed(wanted, &mut |slot, place| self.dispatcher.handle_slot(slot, place));
            self.collect();
        }
    }

    /// Ends the stream: handles the slots that were held back, and closes every open epoch.
    pub fn finish(&mut self) {
        (0..)
            .zip(&mut self.front_ends)
            .for_each(|(antenna, front_end)| front_end.finish(self.synchronizer.input(antenna)));
        self.synchronizer.finish(&mut |slot, place| self.dispatcher.handle_slot(slot, place));
        self.dispatcher.finish();
        self.collect();
        if let Some(off_grid) = &mut self.off_grid {
            off_grid.finish(&mut self.synchronizer.buffer, &mut |event| self.outbox.push(event));
        }
    }

    /// Waits for the other threads, so that the events so far are those that one thread would have given.
    #[doc(hidden)]
    pub fn catch_up(&mut self) {
        self.dispatcher.wait(0);
        self.collect();
    }

    /// The next event, if there is one.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.outbox.events.pop_front()
    }

    /// How far the samples have got through the stages.
    pub fn diagnosis(&self) -> Diagnosis {
        let mut diagnosis = Diagnosis { any_signal: self.front_ends[0].any_signal, ..self.dispatcher.diagnosis() };
        diagnosis.interferers = self.front_ends[0].interferers();
        self.synchronizer.describe(&mut diagnosis);
        diagnosis.off_grid_bursts = self.off_grid.as_ref().map_or(0, |off_grid| off_grid.bursts);
        diagnosis
    }

    fn collect(&mut self) {
        for report in self.dispatcher.reports() {
            match (&mut self.off_grid, report) {
                (Some(off_grid), report) => {
                    off_grid.handle(report, &mut self.synchronizer.buffer, &mut |event| self.outbox.push(event))
                }
                (None, Report::Event(event)) => self.outbox.push(event),
                (None, Report::Slot(_)) => {}
            }
        }
    }
}
