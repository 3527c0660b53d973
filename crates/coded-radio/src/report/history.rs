//! How a run went, from its first slot to its last.

use crn_report::{Chart, Figure, Mark, Span};

use super::series::Series;
use crate::words::counted;

/// The shares of packets at which the latency is plotted: each hundredth, and the tail.
pub fn latency_shares() -> impl Iterator<Item = f64> {
    (0..100).map(|percent| f64::from(percent) / 100.0).chain([0.995, 0.999, 1.0])
}

/// A series that a command cannot know stays empty, and has no plot.
pub struct History {
    throughput: Series,
    /// By outcome, 1 in each slot that had it.
    shares: [Series; 3],
    pub backlog: Series,
    pub contention: Series,
    pub potential: Series,
    /// A latency in slots, and the share of packets that had at most that.
    pub latency: Vec<(f64, f64)>,
}

impl History {
    pub fn new() -> Self {
        Self {
            throughput: Series::coarse(),
            shares: [(); 3].map(|()| Series::coarse()),
            backlog: Series::fine(),
            contention: Series::fine(),
            potential: Series::fine(),
            latency: Vec::new(),
        }
    }

    pub fn add(&mut self, span: &Span, lanes: u64) {
        for slot in slots_of(span, lanes) {
            self.throughput.add(slot, 0.0);
            for (outcome, share) in self.shares.iter_mut().enumerate() {
                share.add(slot, f64::from(outcome == span.outcome as usize));
            }
        }
    }

    /// Shares `packets` among the slots that carried them, so that a bin's edge makes no spike.
    pub fn deliver(&mut self, span: &Span, lanes: u64, packets: usize) {
        slots_of(span, lanes).for_each(|slot| self.throughput.raise(slot, packets as f64 / f64::from(span.slots)));
    }

    pub fn figures(&self, legend: [&str; 3]) -> Vec<Figure> {
        let mut figures = Vec::new();
        if !self.throughput.is_empty() {
            let bins = format!("Means over {}.", counted(self.throughput.bin_slots(), "slot"));
            let mut chart = Chart::new("Throughput", "slot", "packets a slot").including_zero();
            chart.add("throughput", Mark::Line, self.throughput.means());
            figures.push(chart.figure("throughput", &format!("{bins} An epoch's packets are shared among its slots.")));
            let mut chart = Chart::new("What the slots went on", "slot", "share of slots").including_zero();
            self.shares.iter().zip(legend).for_each(|(share, label)| chart.add(label, Mark::Curve, share.means()));
            figures.push(chart.figure("slot-shares", &bins));
        }
        let levels = [
            (&self.backlog, "Backlog", "packets", "Packets that have arrived and are still waiting."),
            (&self.contention, "Contention", "expected senders", "The sum of the packets' joining probabilities."),
            (&self.potential, "Potential", "Φ", "The paper's potential function, after each epoch."),
        ];
        // Senders that toss no coins have no contention.
        let says_something =
            |series: &Series, title| series.means().any(|(_, mean)| mean > 0.0 || title != "Contention");
        for (series, title, unit, meaning) in levels.into_iter().filter(|level| says_something(level.0, level.1)) {
            // A batch starts with a contention thousands of times what it settles at.
            let log = title == "Contention" && series.means().any(|(_, mean)| mean > 100.0);
            let mut chart = Chart::new(title, "slot", unit).logarithmic(false, log).including_zero();
            chart.add(&title.to_lowercase(), Mark::Line, series.bins().map(|(slot, bin)| bin.at(slot)));
            let bins = match series.bin_slots() {
                1 => String::new(),
                slots => format!(" The line is the mean over {slots} slots, and the band their least to their most."),
            };
            figures.push(chart.figure(&title.to_lowercase(), &format!("{meaning}{bins}")));
        }
        if !self.latency.is_empty() {
            let (median, worst) = (self.latency[self.latency.len() / 2].0, self.latency[self.latency.len() - 1].0);
            let chart = Chart::new("Latency", "slots", "share of packets");
            let mut chart = chart.logarithmic(worst > 10.0 * median, false).including_zero();
            chart.add("latency", Mark::Line, self.latency.iter().copied());
            figures.push(chart.figure("latency", "The share of delivered packets that took at most so long."));
        }
        figures
    }
}

fn slots_of(span: &Span, lanes: u64) -> impl Iterator<Item = u64> {
    (0..u64::from(span.slots)).map(move |n| span.start.saturating_add(n * lanes))
}
