//! One epoch: the collision, its transmission matrix, and each sender once separated.

use num_complex::Complex32;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use serde_json::Value;

use crate::axis::Axis;
use crate::canvas::{self, Canvas, Drawn, INK, PALETTE, PX, Place};
use crate::{Figure, Table};

/// The side of the two large panels, and the room that one takes with its labels.
const LARGE: i32 = 270;
const LARGE_CELL: i32 = 340;
const ROW: i32 = LARGE + 78;
/// The same for a sender's panel.
const SMALL: i32 = 122;
const SMALL_CELL: i32 = 170;
const SMALL_ROW: i32 = ROW / 2;
const TOP: i32 = 34;

/// One sender of a [`Collision`].
#[derive(Debug, Clone, Copy)]
pub struct Sender<'a> {
    /// Its id.
    pub device: u8,
    /// Its column of the transmission matrix: an entry for each slot.
    pub gains: &'a [Complex32],
    /// Its symbols, around ±1. With none it gets no panel.
    pub separated: &'a [Complex32],
}

/// What a receiver saw of one epoch.
#[derive(Debug, Clone)]
pub struct Collision<'a> {
    /// The figure's heading.
    pub title: String,
    /// The symbols that were received in one slot.
    pub superposed: &'a [Complex32],
    /// The slots that the matrix has a row for.
    pub slots: Vec<u64>,
    /// The matrix's columns.
    pub senders: Vec<Sender<'a>>,
}

impl Collision<'_> {
    /// Draws it, side by side for a wide window and stacked for a narrow one. `name` is for its files.
    pub fn figure(&self, name: &str, caption: &str) -> Figure {
        let panels = self.separated().count() as i32;
        // Four senders fit beside the large panels. More go below them, or the picture would shrink.
        let wide = match panels {
            0..=4 => self.svg((LARGE_CELL, 0), (2 * LARGE_CELL, 0), 2),
            5..=8 => self.svg((LARGE_CELL, 0), (0, ROW), 4),
            _ => self.svg((LARGE_CELL, 0), (0, ROW), 6),
        };
        let narrow = self.svg((0, ROW), (0, 2 * ROW), 2);
        Figure::new(name, &self.title, caption, wide, self.data()).or_narrow(narrow)
    }

    fn separated(&self) -> impl Iterator<Item = &Sender<'_>> {
        self.senders.iter().filter(|sender| !sender.separated.is_empty())
    }

    fn data(&self) -> Table {
        let mut data = Table::new(["part", "device", "slot", "i", "q"]);
        let mut push = |part: &str, device: Option<u8>, slot: Option<u64>, z: &Complex32| {
            let short = |x: f32| format!("{x:.3e}").parse::<f64>().map_or(Value::Null, Value::from);
            data.push([part.into(), device.into(), slot.into(), short(z.re), short(z.im)]);
        };
        self.superposed.iter().for_each(|z| push("superposed", None, None, z));
        for Sender { device, gains, separated } in &self.senders {
            gains.iter().zip(&self.slots).for_each(|(z, slot)| push("matrix", Some(*device), Some(*slot), z));
            separated.iter().for_each(|z| push("separated", Some(*device), None, z));
        }
        data
    }

    /// The matrix and the first sender go at these offsets from the collision, the senders in so many columns.
    fn svg(&self, matrix: (i32, i32), senders: (i32, i32), columns: i32) -> String {
        let cell = |n: i32| (senders.0 + n % columns * SMALL_CELL, TOP + senders.1 + n / columns * SMALL_ROW);
        let cells: Vec<_> = self.separated().zip((0..).map(cell)).collect();
        let corners = cells.iter().map(|(_, (x, y))| (x + SMALL_CELL, y + SMALL_ROW));
        let size = corners.fold((matrix.0 + LARGE_CELL, TOP + matrix.1 + ROW), |a, b| (a.0.max(b.0), a.1.max(b.1)));
        let large = |(x, y)| (x + 58, TOP + y + 26, LARGE, LARGE);
        canvas::svg(&self.title, size, |canvas| {
            canvas.text(&self.title, (8, 14), if size.0 > LARGE_CELL { 15 } else { 12 }, HPos::Left)?;
            self.draw_superposed(canvas, large((0, 0)))?;
            self.draw_matrix(canvas, large(matrix))?;
            let axis = Axis::with_ticks(-2.2, 2.2, [-1.0, 0.0, 1.0].map(|x: f64| (x, x.to_string())));
            for (sender, (x, y)) in cells {
                let place = (x + 36, y + 26, SMALL, SMALL);
                heading(canvas, &format!("Device {}, separated", sender.device), place)?;
                let plot = canvas.plot(place, 30, (&axis, ""), (&axis, ""))?;
                let dots = sender.separated.iter().map(|z| plot.backend_coord(&(z.re.into(), z.im.into())));
                canvas.dots(dots, PALETTE[0], 2);
            }
            Ok(())
        })
    }

    fn draw_superposed(&self, canvas: &mut Canvas<'_>, place: Place) -> Drawn {
        heading(canvas, "Superposed, as received", place)?;
        let points = || self.superposed.iter().filter(|z| z.is_finite()).map(|z| (f64::from(z.re), f64::from(z.im)));
        let power = points().map(|(i, q)| i * i + q * q).sum::<f64>() / points().count().max(1) as f64;
        let rms = power.sqrt().max(f64::MIN_POSITIVE);
        let reach = 1.08 * points().map(|(i, q)| i.abs().max(q.abs()) / rms).fold(1.5, f64::max);
        let axis = Axis::linear(-reach, reach, 6);
        let plot = canvas.plot(place, 44, (&axis, "I / RMS"), (&axis, "Q / RMS"))?;
        canvas.dots(points().map(|(i, q)| plot.backend_coord(&(i / rms, q / rms))), PALETTE[1], 4);
        Ok(())
    }

    fn draw_matrix(&self, canvas: &mut Canvas<'_>, place: Place) -> Drawn {
        heading(canvas, "Transmission matrix: gain and phase", place)?;
        let (Some(&first), columns @ 1..) = (self.slots.first(), self.senders.len()) else {
            let middle = (place.0 + LARGE / 2, place.1 + LARGE / 2);
            return canvas.text("None: no slot was within the threshold", middle, 12, HPos::Center);
        };
        let rows = self.slots.len();
        let ids = self.senders.iter().enumerate().step_by(columns.div_ceil(11));
        let x = Axis::with_ticks(-0.5, columns as f64 - 0.5, ids.map(|(n, s)| (n as f64, s.device.to_string())));
        // Rows count downwards.
        let slots = self.slots.iter().enumerate().step_by(rows.div_ceil(16));
        let slots = slots.map(|(n, slot)| (-(n as f64), format!("+{}", slot.wrapping_sub(first))));
        let y = Axis::with_ticks(0.5 - rows as f64, 0.5, slots);
        let plot = canvas.plot(place, 50, (&x, "device"), (&y, &format!("slot, from {first}")))?;
        let gains = || self.senders.iter().flat_map(|sender| sender.gains).filter(|gain| gain.is_finite());
        let strongest = gains().map(|gain| gain.norm()).fold(f32::MIN_POSITIVE, f32::max);
        let radius = 0.42 * (LARGE * PX) as f32 / rows.max(columns).max(3) as f32;
        let mut centres = Vec::new();
        for (column, sender) in self.senders.iter().enumerate() {
            for (row, gain) in sender.gains.iter().take(rows).enumerate().filter(|(_, gain)| gain.is_finite()) {
                let (gain, at) =
                    (gain / strongest, |dx, dy| plot.backend_coord(&(column as f64 + dx, dy - row as f64)));
                let shade = |full: u8| (255.0 - f32::from(255 - full) * (0.08 + 0.92 * gain.norm())) as u8;
                let colour = RGBColor(shade(PALETTE[5].0), shade(PALETTE[5].1), shade(PALETTE[5].2));
                canvas.area.draw(&Rectangle::new([at(-0.48, 0.48), at(0.48, -0.48)], colour.filled()))?;
                let (x, y) = at(0.0, 0.0);
                let tip = (x + (radius * gain.re) as i32, y - (radius * gain.im) as i32);
                canvas.area.draw(&PathElement::new([(x, y), tip], INK.stroke_width(3 * PX as u32 / 2)))?;
                centres.push((x, y));
            }
        }
        canvas.dots(centres.into_iter(), INK, if rows.max(columns) > 12 { 2 } else { 4 });
        Ok(())
    }
}

fn heading(canvas: &Canvas<'_>, words: &str, (left, top, width, _): Place) -> Drawn {
    canvas.text(words, (left + width / 2, top - 12), if width < LARGE { 12 } else { 13 }, HPos::Center)
}
