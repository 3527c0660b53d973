//! One kind of axis for every plot: linear, logarithmic, or with ticks of its own.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use crate::text;

#[derive(Debug, Clone)]
pub(crate) struct Axis {
    pub(crate) from: f64,
    pub(crate) to: f64,
    log: bool,
    pub(crate) ticks: Vec<(f64, String)>,
}

impl Axis {
    pub(crate) fn with_ticks(from: f64, to: f64, ticks: impl IntoIterator<Item = (f64, String)>) -> Self {
        Self { from, to, log: false, ticks: ticks.into_iter().collect() }
    }

    /// With up to `count` round ticks.
    pub(crate) fn linear(from: f64, to: f64, count: usize) -> Self {
        let places = RangedCoordf64::from(0.0..to - from).key_points(count);
        let step = places.get(1).map_or(to - from, |second| second - places[0]);
        let decimals = (-(step * 1.001).log10().floor()).clamp(0.0, 12.0) as usize;
        let label = |x: f64| match x {
            _ if x != 0.0 && (step >= 1e6 || x.abs() >= 1e6 && step >= 1e5) => format!("{}M", text::number(x / 1e6)),
            _ if x != 0.0 && step >= 1e4 => format!("{}k", text::number(x / 1e3)),
            _ => text::grouped(&format!("{x:.decimals$}")),
        };
        let places = (0..=count).map(|n| ((from / step).ceil() + n as f64) * step + 0.0).filter(|&x| x <= to);
        Self::with_ticks(from, to, places.map(|x| (x, label(x))))
    }

    /// An axis that holds `values` with a margin. If logarithmic, it holds those above zero.
    pub(crate) fn around(values: impl Iterator<Item = f64>, log: bool, count: usize) -> Self {
        let values = values.filter(|&x| x.is_finite() && (!log || x > 0.0));
        let range = values.map(|x| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (least, most) = range.unwrap_or((1.0, 1.0));
        if !log && (least, most) == (0.0, 0.0) {
            return Self::linear(-0.04, 1.04, count);
        }
        if !log {
            let margin = if most - least > 1e-9 * most.abs() { 0.04 * (most - least) } else { 1.0 + 1e-6 * most.abs() };
            return Self::linear(least - margin, most + margin, count);
        }
        let margin = (most / least).powf(0.04).max(1.1);
        let (from, to) = (least / margin, most * margin);
        let (decades, first) = ((to / from).log10(), from.log10().floor() as i32);
        if decades < 0.8 {
            return Self { log, ..Self::linear(from, to, count) };
        }
        let digits: &[f64] = if decades < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let powers = (first..=first + decades as i32 + 1).step_by(decades as usize / count + 1);
        let places = powers.flat_map(|power| digits.iter().map(move |digit| (power, digit * 10_f64.powi(power))));
        let label = |(power, x): (i32, f64)| match power {
            -3..0 => (x, format!("{x:.*}", -power as usize)),
            0..5 => (x, text::number(x)),
            _ => (x, format!("{x:.0e}")),
        };
        Self { from, to, log, ticks: places.filter(|(_, x)| (from..=to).contains(x)).map(label).collect() }
    }

    pub(crate) fn holds(&self, x: f64) -> bool {
        (self.from.min(self.to)..=self.from.max(self.to)).contains(&x)
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let scaled = |x: f64| if self.log { x.max(f64::MIN_POSITIVE).ln() } else { x };
        let share = (scaled(*value) - scaled(self.from)) / (scaled(self.to) - scaled(self.from));
        first + (share.clamp(0.0, 1.0) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks.iter().filter(|_| !hint.weight().allow_light_points()).map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.from..self.to
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks.iter().find(|tick| tick.0 == *value).map(|tick| tick.1.clone()).unwrap_or_default()
    }
}
