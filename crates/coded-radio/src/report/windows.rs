//! A few stretches of the run, slot by slot.

use std::ops::Range;

use crn_report::{Figure, Outcome, Span, Timeline};

use super::spread::Spread;

const WINDOW_SLOTS: u64 = 120;
const KEPT_WINDOWS: usize = 8;

struct Window {
    slots: Range<u64>,
    spans: Vec<Span>,
}

impl Window {
    fn is_busy(&self) -> bool {
        self.spans.iter().any(|span| span.outcome != Outcome::Silent)
    }
}

/// An even sample of the windows that had a sender, and the last.
pub struct Windows {
    kept: Spread<Window>,
    open: Option<Window>,
}

impl Windows {
    pub fn new() -> Self {
        Self { kept: Spread::new(KEPT_WINDOWS), open: None }
    }

    /// Spans come as they end, so one may reach back into a window that has closed.
    pub fn add(&mut self, span: &Span, lanes: u64) {
        let last_slot = span.start.saturating_add(u64::from(span.slots.saturating_sub(1)) * lanes);
        if self.open.as_ref().is_none_or(|open| last_slot >= open.slots.end) {
            let start = last_slot - last_slot % WINDOW_SLOTS;
            let next = Window { slots: start..start.saturating_add(WINDOW_SLOTS), spans: Vec::new() };
            let reaches_back = span.outcome != Outcome::Silent && span.start < start;
            if let Some(closed) = self.open.replace(next).filter(|closed| closed.is_busy() || reaches_back) {
                self.kept.offer(|| closed);
            }
        }
        for Window { slots, spans } in self.kept.items.iter_mut().chain(&mut self.open) {
            let first_here = span.start.saturating_add(slots.start.saturating_sub(span.start).div_ceil(lanes) * lanes);
            // A slot is in one span, unless a capture's slot numbers went back.
            if first_here < slots.end && first_here <= last_slot && spans.len() < 2 * WINDOW_SLOTS as usize {
                spans.push(span.clone());
            }
        }
    }

    pub fn has_devices(&self) -> bool {
        self.kept.items.iter().chain(&self.open).flat_map(|window| &window.spans).any(|span| !span.devices.is_empty())
    }

    pub fn figures(&self, lanes: u64, legend: [&str; 3], links: &[(u64, String)], caption: &str) -> Vec<Figure> {
        let sample = match self.kept.stride {
            1 => String::new(),
            stride => format!(" Of the stretches with a sender, one in {stride} is kept."),
        };
        let windows = self.kept.items.iter().chain(&self.open).filter(|window| window.is_busy());
        let figure = |Window { slots, spans }: &Window| {
            let timeline = Timeline { slots: slots.clone(), lanes, spans, legend, links };
            timeline.figure(&format!("slots-{}", slots.start), &format!("{caption}{sample}"))
        };
        windows.map(figure).collect()
    }
}
