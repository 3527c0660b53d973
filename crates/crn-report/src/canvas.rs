//! The look that all plots share.

use std::error::Error;
use std::fmt::Write;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::axis::Axis;
use crate::text;

/// `plotters` draws on whole units, so a pixel is several of them.
pub(crate) const PX: i32 = 4;

pub(crate) const INK: RGBColor = RGBColor(0x22, 0x28, 0x31);
pub(crate) const GREY: RGBColor = RGBColor(0x7b, 0x84, 0x90);
const GRID: RGBColor = RGBColor(0xe6, 0xe9, 0xed);
/// Okabe and Ito's colours, which stay apart for colour-blind readers. Their yellow is too faint on white.
pub(crate) const PALETTE: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x00, 0x00, 0x00),
];

pub(crate) type Drawn<T = ()> = Result<T, Box<dyn Error>>;
pub(crate) type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>;

/// Left, top, width and height, in pixels.
pub(crate) type Place = (i32, i32, i32, i32);

pub(crate) struct Canvas<'a> {
    pub(crate) area: DrawingArea<SVGBackend<'a>, Shift>,
    /// Paths of many marks each. An element for each mark would make a page several times as long.
    overlay: String,
}

/// An SVG of this size in pixels.
pub(crate) fn svg(title: &str, (width, height): (i32, i32), draw: impl FnOnce(&mut Canvas<'_>) -> Drawn) -> String {
    let (mut drawn, units) = (String::new(), ((width * PX) as u32, (height * PX) as u32));
    let overlay = {
        let area = SVGBackend::with_string(&mut drawn, units).into_drawing_area();
        let mut canvas = Canvas { area, overlay: String::new() };
        canvas.area.fill(&WHITE).expect("a string takes any drawing");
        draw(&mut canvas).expect("a string takes any drawing");
        canvas.overlay
    };
    let body = drawn.split_once('>').map_or("", |(_, rest)| rest).trim_end().trim_end_matches("</svg>");
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {} {}\" \
         role=\"img\" aria-label=\"{}\">{}{overlay}</svg>",
        units.0,
        units.1,
        text::html(title),
        body.replace('\n', "").replace(" opacity=\"1\"", "")
    )
}

fn font(pixels: i32) -> TextStyle<'static> {
    // `plotters` takes a line's height, which is 1.24 times the font's size.
    ("sans-serif", 1.24 * f64::from(pixels * PX)).into_font().color(&INK)
}

impl<'a> Canvas<'a> {
    /// Text whose middle is at the height `y`.
    pub(crate) fn text(&self, words: &str, (x, y): (i32, i32), pixels: i32, anchor: HPos) -> Drawn {
        let style = font(pixels).pos(Pos::new(anchor, VPos::Center));
        Ok(self.area.draw_text(&text::printable(words), &style, (x * PX, y * PX))?)
    }

    /// Axes and a grid around `place`. Labels go outside it: `gutter` pixels to the left, and below.
    pub(crate) fn plot(&self, place: Place, gutter: i32, x: (&Axis, &str), y: (&Axis, &str)) -> Drawn<Plot<'a, 'a>> {
        const BELOW: i32 = 42;
        let (left, top, width, height) = place;
        let size = ((width + gutter) * PX, (height + BELOW) * PX);
        let area = self.area.clone().shrink(((left - gutter) * PX, top * PX), size);
        let mut plot = ChartBuilder::on(&area)
            .x_label_area_size(BELOW * PX)
            .y_label_area_size(gutter * PX)
            .build_cartesian_2d(x.0.clone(), y.0.clone())?;
        plot.configure_mesh()
            .bold_line_style(GRID.stroke_width(PX as u32))
            .axis_style(GREY.stroke_width(PX as u32))
            .set_all_tick_mark_size(3 * PX)
            .label_style(font(12))
            .axis_desc_style(font(13))
            .x_desc(text::printable(x.1))
            .y_desc(text::printable(y.1))
            .draw()?;
        Ok(plot)
    }

    /// Round dots, at the back end's coordinates.
    pub(crate) fn dots(&mut self, dots: impl Iterator<Item = (i32, i32)>, colour: RGBColor, pixels: i32) {
        let path: String = dots.map(|(x, y)| format!("M{x} {y}h.1")).collect();
        let (colour, width) = (hex(colour), pixels * PX);
        let style = "stroke-linecap=\"round\" stroke-opacity=\".7\" fill=\"none\"";
        let _ = write!(self.overlay, "<path d=\"{path}\" stroke=\"{colour}\" stroke-width=\"{width}\" {style}/>");
    }

    /// Filled boxes, each by two corners in the back end's coordinates.
    pub(crate) fn boxes(&mut self, boxes: impl Iterator<Item = [(i32, i32); 2]>, colour: RGBColor) {
        let path: String = boxes.map(|[(x, y), (right, bottom)]| format!("M{x} {y}H{right}V{bottom}H{x}z")).collect();
        let _ = write!(self.overlay, "<path d=\"{path}\" fill=\"{}\"/>", hex(colour));
    }

    /// A triangle that points down at `(x, y)`. A click on it shows the figure called `target`.
    pub(crate) fn pointer(&mut self, (x, y): (i32, i32), target: &str) {
        let (half, height, colour, target) = (6 * PX, 11 * PX, hex(INK), text::html(target));
        let path = format!("M{x} {y}l-{half} -{height}h{}z", 2 * half);
        let _ = write!(self.overlay, "<path d=\"{path}\" fill=\"{colour}\" data-show=\"{target}\"/>");
    }
}

fn hex(RGBColor(red, green, blue): RGBColor) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}
