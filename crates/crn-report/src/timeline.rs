//! A stretch of slots, and who sent in each.

use std::collections::BTreeSet;
use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::axis::Axis;
use crate::canvas::{self, Canvas, Drawn, PALETTE, PX};
use crate::{Figure, Table, text};

const WIDTH: i32 = 1040;
const LEFT: i32 = 60;
const STRIP_TOP: i32 = 46;
const STRIP_HEIGHT: i32 = 12;
/// Beyond this many, rows get thinner and not all are labelled.
const ROOMY_ROWS: usize = 32;

/// How a span ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// With packets delivered.
    Successful,
    /// With senders, and no decoding event.
    Overfull,
    /// With no sender.
    Silent,
}

/// An epoch, or one slot of a protocol that has no epochs.
#[derive(Debug, Clone)]
pub struct Span {
    /// How it ended.
    pub outcome: Outcome,
    /// Its first slot.
    pub start: u64,
    /// How many slots of its lane it took.
    pub slots: u32,
    /// How many senders it had.
    pub size: u64,
    /// Which they were, if that is known.
    pub devices: Vec<u8>,
}

/// Slots by device. Where no device is known, it shows the number of senders.
#[derive(Debug, Clone)]
pub struct Timeline<'a> {
    /// The slots to show.
    pub slots: Range<u64>,
    /// A span takes one slot in this many.
    pub lanes: u64,
    /// Whatever overlaps those slots.
    pub spans: &'a [Span],
    /// What to call each [`Outcome`], in its order.
    pub legend: [&'a str; 3],
    /// Slots to point at, each with the name of the figure that a click there shows.
    pub links: &'a [(u64, String)],
}

impl Timeline<'_> {
    /// Draws it. `name` is for the files that it is saved as.
    pub fn figure(&self, name: &str, caption: &str) -> Figure {
        let mut data = Table::new(["start", "slots", "kind", "size", "devices"]);
        for Span { outcome, start, slots, size, devices } in self.spans {
            let devices = devices.iter().map(u8::to_string).collect::<Vec<_>>().join(" ");
            let kind = self.legend[*outcome as usize];
            data.push([(*start).into(), (*slots).into(), kind.into(), (*size).into(), devices.into()]);
        }
        let devices: BTreeSet<u8> = self.spans.iter().flat_map(|span| span.devices.iter().copied()).collect();
        let devices = Vec::from_iter(devices);
        let height = if devices.is_empty() { 170 } else { (13 * devices.len().min(ROOMY_ROWS) as i32).max(60) };
        let [first, last] = [self.slots.start, self.slots.end.saturating_sub(1)].map(|n| text::grouped(&n.to_string()));
        let title = format!("Slots {first} to {last}");
        let svg = canvas::svg(&title, (WIDTH, height + 110), |canvas| {
            canvas.text(&title, (8, 14), 15, HPos::Left)?;
            self.draw(canvas, &devices, height)
        });
        Figure::new(name, &title, caption, svg, data).panoramic()
    }

    /// The runs of slots that `span` has here, counted from the first that is shown.
    fn runs(&self, span: &Span) -> Vec<(f64, f64)> {
        let (count, length) = if self.lanes == 1 { (1, span.slots.into()) } else { (span.slots.into(), 1) };
        let place = |slot: u64| (slot.clamp(self.slots.start, self.slots.end) - self.slots.start) as f64;
        let starts = (0..count).map(|n: u64| span.start.saturating_add(n * self.lanes));
        starts.map(|start| (place(start), place(start.saturating_add(length)))).filter(|run| run.0 < run.1).collect()
    }

    fn draw(&self, canvas: &mut Canvas<'_>, devices: &[u8], height: i32) -> Drawn {
        let length = (self.slots.end - self.slots.start).max(1);
        let ticks = self.slots.clone().filter(|slot| slot % if self.slots.start < 1_000_000 { 10 } else { 20 } == 0);
        let ticks = ticks.map(|slot| ((slot - self.slots.start) as f64, text::grouped(&slot.to_string())));
        let x = Axis::with_ticks(0.0, length as f64, ticks);
        let largest = self.spans.iter().map(|span| span.size).max().unwrap_or(0).max(5) as f64;
        let (y, y_label) = match devices.len() {
            0 if largest > 100.0 => (Axis::around([0.7, largest].into_iter(), true, 6), "senders"),
            0 => (Axis::linear(0.0, largest * 1.05, 6), "senders"),
            rows => {
                let ticks = devices.iter().enumerate().step_by(rows.div_ceil(ROOMY_ROWS));
                let ticks = ticks.map(|(row, id)| (row as f64, id.to_string()));
                (Axis::with_ticks(-0.5, rows as f64 - 0.5, ticks), "device")
            }
        };
        let place = (LEFT, STRIP_TOP + STRIP_HEIGHT + 6, WIDTH - LEFT - 24, height);
        let plot = canvas.plot(place, LEFT - 2, (&x, "slot"), (&y, y_label))?;
        canvas.text("all", (LEFT - 6, STRIP_TOP + STRIP_HEIGHT / 2), 12, HPos::Right)?;
        let colours = [PALETTE[0], PALETTE[1], RGBColor(0xc4, 0xca, 0xd2)];
        for (outcome, colour) in colours.into_iter().enumerate() {
            let mut boxes = Vec::new();
            for span in self.spans.iter().filter(|span| span.outcome as usize == outcome) {
                let rows = span.devices.iter().filter_map(|id| devices.binary_search(id).ok());
                let mut heights: Vec<_> = rows.map(|row| (row as f64 + 0.4, row as f64 - 0.4)).collect();
                heights.extend((devices.is_empty() && span.size > 0).then_some((span.size as f64, 0.0)));
                for (from, to) in self.runs(span) {
                    let corner = |x, y| plot.backend_coord(&(x, y));
                    let (from, to) = (from + 0.08, to - 0.08);
                    boxes.extend(heights.iter().map(|&(top, bottom)| [corner(from, top), corner(to, bottom)]));
                    let (left, right) = (corner(from, 0.0).0, corner(to, 0.0).0);
                    boxes.push([(left, STRIP_TOP * PX), (right, (STRIP_TOP + STRIP_HEIGHT) * PX)]);
                }
            }
            let key = 340 + 130 * outcome as i32;
            boxes.push([(key * PX, 8 * PX), ((key + 12) * PX, 20 * PX)]);
            canvas.boxes(boxes.into_iter(), colour);
            canvas.text(self.legend[outcome], (key + 18, 14), 12, HPos::Left)?;
        }
        for (slot, target) in self.links.iter().filter(|link| self.slots.contains(&link.0)) {
            let (x, _) = plot.backend_coord(&((slot - self.slots.start) as f64 + 0.5, 0.0));
            canvas.pointer((x, (STRIP_TOP - 2) * PX), target);
        }
        Ok(())
    }
}
