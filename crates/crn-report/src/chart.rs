//! Curves and points, with intervals.

use std::collections::BTreeSet;

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::axis::Axis;
use crate::canvas::{self, Canvas, Drawn, GREY, PX, Plot};
use crate::style::Style;
use crate::table::short;
use crate::{Figure, Table, text};

const WIDTH: i32 = 460;
const PLOT_BOTTOM: i32 = 280;
const LEGEND_ROW: i32 = 18;
/// As many as a row of the legend holds.
const LABEL_CHARACTERS: usize = 62;

/// A value, and the interval around it if there is one.
#[derive(Debug, Clone, Copy)]
pub struct Point {
    x: f64,
    y: f64,
    interval: Option<(f64, f64)>,
}

impl Point {
    /// `interval` is the low end and the high end.
    pub fn new(x: f64, y: f64, interval: Option<(f64, f64)>) -> Self {
        Self { x, y, interval }
    }
}

impl From<(f64, f64)> for Point {
    fn from((x, y): (f64, f64)) -> Self {
        Self::new(x, y, None)
    }
}

/// How a series is drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mark {
    /// A line, with its intervals as a band.
    Line,
    /// Markers, with their intervals as bars.
    Points,
    /// The same, joined by a line.
    Curve,
    /// A dashed grey line, for what was not measured.
    Bound,
}

#[derive(Debug, Clone)]
struct Series {
    label: String,
    mark: Mark,
    /// Its number among the bounds, or among the others.
    number: usize,
    style: Style,
    points: Vec<Point>,
}

/// Series on one pair of axes.
#[derive(Debug, Clone, Default)]
pub struct Chart {
    title: String,
    x_label: String,
    y_label: String,
    log_x: bool,
    log_y: bool,
    from_zero: bool,
    series: Vec<Series>,
}

impl Chart {
    /// Linear axes that fit the data.
    pub fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        Self { title: title.into(), x_label: x_label.into(), y_label: y_label.into(), ..Self::default() }
    }

    /// Says which axes are logarithmic. Those leave out what is not above zero.
    #[must_use]
    pub fn logarithmic(self, log_x: bool, log_y: bool) -> Self {
        Self { log_x, log_y, ..self }
    }

    /// Keeps zero on a linear y axis.
    #[must_use]
    pub fn including_zero(self) -> Self {
        Self { from_zero: true, ..self }
    }

    /// Adds a series, in the next colour and shape. With two or more there is a legend.
    pub fn add(&mut self, label: &str, mark: Mark, points: impl IntoIterator<Item = impl Into<Point>>) {
        let number = self.series.iter().filter(|other| (other.mark == Mark::Bound) == (mark == Mark::Bound)).count();
        let (style, points) = (Style { look: number, variant: 0 }, points.into_iter().map(Into::into).collect());
        self.series.push(Series { label: label.into(), mark, number, style, points });
    }

    /// Gives the first series the colours and markers of these policies, unless one has too many to tell apart.
    #[doc(hidden)]
    pub fn style_as_policies<'a>(&mut self, policies: impl IntoIterator<Item = &'a str>) {
        let looks: Vec<_> = policies.into_iter().map(Style::look_of).collect::<Option<_>>().unwrap_or_default();
        let style = |(index, &look)| Style { look, variant: looks[..index].iter().filter(|&&own| own == look).count() };
        let styles = Vec::from_iter(looks.iter().enumerate().map(style));
        if styles.iter().all(|style| style.variant < Style::VARIANTS) {
            self.series.iter_mut().zip(styles).for_each(|(series, style)| series.style = style);
        }
    }

    /// Draws it. `name` is for the files that it is saved as.
    pub fn figure(&self, name: &str, caption: &str) -> Figure {
        let mut data = Table::new(["series", &self.x_label, &self.y_label, "low", "high"]);
        for series in &self.series {
            for &Point { x, y, interval } in &series.points {
                let ends = interval.into_iter().flat_map(|(low, high)| [low, high]);
                data.push([series.label.as_str().into()].into_iter().chain([x, y].into_iter().chain(ends).map(short)));
            }
        }
        let legend = self.legend();
        let height = legend.last().map_or(PLOT_BOTTOM, |(_, (_, y))| y + 8) + 4;
        let svg = canvas::svg(&self.title, (WIDTH, height), |canvas| {
            self.draw(canvas)?;
            legend.iter().try_for_each(|(series, place)| series.draw_key(canvas, *place))
        });
        Figure::new(name, &self.title, caption, svg, data)
    }

    /// Where each series' key goes.
    fn legend(&self) -> Vec<(&Series, (i32, i32))> {
        let named = || self.series.iter().filter(|series| self.series.len() > 1 && !series.points.is_empty());
        let longest = named().map(|series| series.label.chars().count() as i32).max().unwrap_or(0);
        let columns = ((WIDTH - 16) / (40 + longest * 13 / 2)).max(1);
        let place = |n: i32| (12 + n % columns * ((WIDTH - 16) / columns), PLOT_BOTTOM + 14 + n / columns * LEGEND_ROW);
        named().zip((0..).map(place)).collect()
    }

    /// Ticks at the measured places, if those are a few powers of two on a logarithmic axis.
    fn doublings(&self) -> Option<Vec<(f64, String)>> {
        let curves = self.series.iter().filter(|series| self.log_x && series.mark == Mark::Curve);
        let power = |x: f64| ((0.0..14.0).contains(&x.log2()) && x.log2().fract() == 0.0).then_some(x as u32);
        let places: BTreeSet<u32> =
            curves.flat_map(|series| &series.points).map(|p| power(p.x)).collect::<Option<_>>()?;
        (2..=10).contains(&places.len()).then(|| places.iter().map(|&x| (x.into(), text::number(x.into()))).collect())
    }

    fn draw(&self, canvas: &Canvas<'_>) -> Drawn {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let far_out = points().any(|point| point.x.abs() >= 1e7);
        let mut x = Axis::around(points().map(|point| point.x), self.log_x, if far_out { 4 } else { 8 });
        x.ticks = self.doublings().unwrap_or(x.ticks);
        // On a logarithmic axis an interval that nears zero would leave no room for the rest.
        let ends = |point: &Point| match point.interval {
            Some((low, high)) => [if self.log_y { point.y } else { low }, high],
            None => [point.y; 2],
        };
        let y = Axis::around(points().flat_map(ends).chain(self.from_zero.then_some(0.0)), self.log_y, 7);
        canvas.text(&self.title, (8, 14), 15, HPos::Left)?;
        let plot = canvas.plot((68, 32, WIDTH - 86, PLOT_BOTTOM - 74), 64, (&x, &self.x_label), (&y, &self.y_label))?;
        // The first series matters most, so it goes on top.
        for series in self.series.iter().rev() {
            let shown: Vec<_> = series.points.iter().copied().filter(|p| x.holds(p.x) && y.holds(p.y)).collect();
            series.draw(canvas, &plot, &shown)?;
        }
        Ok(())
    }
}

impl Series {
    fn colour(&self) -> RGBColor {
        if self.mark == Mark::Bound { GREY } else { self.style.colour() }
    }

    fn draw(&self, canvas: &Canvas<'_>, plot: &Plot<'_, '_>, points: &[Point]) -> Drawn {
        let at = |x, y| plot.backend_coord(&(x, y));
        let bars = points.iter().filter_map(|p| p.interval.map(|(low, high)| [at(p.x, low), at(p.x, high)]));
        if self.mark == Mark::Line {
            let outline: Vec<_> = bars.clone().map(|bar| bar[0]).chain(bars.rev().map(|bar| bar[1])).collect();
            canvas.area.draw(&Polygon::new(outline, self.colour().mix(0.2)))?;
        } else {
            for [(x, low), (_, high)] in bars {
                let cap = |y| [(x, y), (x - 2 * PX, y), (x + 2 * PX, y), (x, y)];
                let bar = [cap(low), cap(high)].concat();
                canvas.area.draw(&PathElement::new(bar, self.colour().stroke_width(PX as u32)))?;
            }
        }
        let centres: Vec<_> = points.iter().map(|p| at(p.x, p.y)).collect();
        self.draw_line(canvas, &centres)?;
        let marked = matches!(self.mark, Mark::Points | Mark::Curve) || centres.len() == 1;
        centres.iter().filter(|_| marked).try_for_each(|&centre| self.draw_marker(canvas, centre))
    }

    fn draw_line(&self, canvas: &Canvas<'_>, path: &[(i32, i32)]) -> Drawn {
        let (path, pen) = (path.to_vec(), self.colour().stroke_width(3 * PX as u32 / 2));
        let dash =
            if self.mark == Mark::Bound { Some(([9, 2, 5][self.number % 3] * PX, 3 * PX)) } else { self.style.dash() };
        match dash {
            _ if self.mark == Mark::Points => {}
            Some((dash, gap)) => canvas.area.draw(&plotters::element::DashedPathElement::new(path, dash, gap, pen))?,
            None => canvas.area.draw(&PathElement::new(path, pen))?,
        }
        Ok(())
    }

    /// A curve's markers are hollow, and of several sizes, so that curves which coincide all show.
    fn draw_marker(&self, canvas: &Canvas<'_>, (x, y): (i32, i32)) -> Drawn {
        let (is_curve, colour) = (self.mark == Mark::Curve, self.colour());
        let scale = f64::from(PX) * if is_curve { [0.75, 1.05, 1.35, 1.6][self.number % 4] } else { 0.8 };
        let pen = if is_curve { colour.stroke_width(5 * PX as u32 / 4) } else { colour.filled() };
        let place = |(dx, dy): (f64, f64)| (x + (scale * dx).round() as i32, y + (scale * dy).round() as i32);
        let mut corners = Vec::from_iter(self.style.corners().into_iter().map(place));
        if corners.is_empty() {
            canvas.area.draw(&Circle::new((x, y), (4.0 * scale) as i32, pen))?;
        } else if is_curve {
            corners.extend_from_within(..2);
            canvas.area.draw(&PathElement::new(corners, pen))?;
        } else {
            canvas.area.draw(&Polygon::new(corners, pen))?;
        }
        Ok(())
    }

    fn draw_key(&self, canvas: &Canvas<'_>, (x, y): (i32, i32)) -> Drawn {
        self.draw_line(canvas, &[(x * PX, y * PX), ((x + 22) * PX, y * PX)])?;
        if matches!(self.mark, Mark::Points | Mark::Curve) {
            self.draw_marker(canvas, ((x + 11) * PX, y * PX))?;
        }
        let cut = (self.label.chars().count() > LABEL_CHARACTERS).then_some('…');
        let label: String = self.label.chars().take(LABEL_CHARACTERS).chain(cut).collect();
        canvas.text(&label, (x + 28, y), 12, HPos::Left)
    }
}
