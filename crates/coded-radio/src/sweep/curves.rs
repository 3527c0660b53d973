//! `--report`: a table's results as curves against one setting, beside the bounds.

use std::collections::{BTreeMap, HashSet};

use crn_report::{Chart, Figure, Mark, Page, Point};
use serde_json::{Map, Value};

use super::render::plain;
use super::table::{Summary, Table};
use crate::report::labels::label;
use crate::words::fields;

/// Key, title and unit of the results that are plotted, where the runs have them.
const RESULTS: [(&str, &str, &str); 8] = [
    ("throughput", "Throughput", "packets a slot"),
    ("bits_per_second_per_hz", "Spectral efficiency", "bit/s/Hz"),
    ("mean_latency", "Mean latency of delivered packets", "slots"),
    ("p99_latency", "99th percentile of latency", "slots"),
    ("mean_backlog", "Mean backlog", "packets"),
    ("transmissions_per_packet", "Energy", "transmissions a packet"),
    ("eb_n0_db", "Energy for each delivered bit", "Eb/N0, dB"),
    ("fairness", "Fairness", "Jain's index"),
];
const CURVES_A_CHART: usize = 14;
const MAX_CHARTS: usize = 4;

type Record = Map<String, Value>;

/// The points that differ only in the setting on the x axis.
struct Curve<'a> {
    label: String,
    records: Vec<&'a Record>,
}

impl Curve<'_> {
    fn policy(&self) -> String {
        let setting = |key| given(self.records[0], key);
        let policy = setting("policy").map_or("decodable".into(), plain);
        let is_early = setting("early") == Some(&Value::Bool(true)) && matches!(&*policy, "decodable" | "informed");
        policy + if is_early { " --early" } else { "" }
    }
}

struct Curves<'a> {
    /// With no numeric setting that varies there is none, and each point has a place of its own.
    axis: Option<&'a str>,
    curves: Vec<Curve<'a>>,
    records: &'a [Record],
    is_model: bool,
}

pub fn page(grid: &str, table: &Table, summary: &Summary) -> Page {
    let (records, totals): (Vec<_>, _) = (table.records().collect(), fields(summary));
    let is_model = totals["command"] == "sim";
    let (fixed, varied): (Vec<_>, Vec<_>) = table.settings.iter().partition(|key| distinct(&records, key) <= 1);
    let kind = if is_model { "in the slot model, with no waveform" } else { "through the waveform, with no radio" };
    let fixed: String = fixed.iter().map(|key| format!(", {key} {}", plain(&records[0][*key]))).collect();
    let subtitle = format!("Simulated {kind}: {summary}, from seed {}{fixed}.", totals["first_seed"]);
    let mut page = Page::new(&format!("Sweep of {grid}"), &subtitle);
    for (key, label, unit) in [
        ("points", "Points", "in the grid"),
        ("seeds", "Seeds", "for each point"),
        ("runs", "Runs", "in all"),
        ("stalled", "Stalled", "runs, which the means include"),
        ("failed", "Failed", "runs, which the means leave out"),
    ] {
        page.headline(key, label, &totals[key], unit);
    }
    if !records.iter().any(|record| number(record, "delivered_mean") > Some(0.0)) {
        page.notice("No run delivered a packet.");
    }
    let curves = Curves::new(&records, &varied, is_model);
    if curves.curves.len() > CURVES_A_CHART * MAX_CHARTS {
        let (drawn, all) = (CURVES_A_CHART * MAX_CHARTS, curves.curves.len());
        page.notice(&format!("Only the first {drawn} of {all} curves are drawn. The table has every point."));
    }
    let has = |key: &str| records.iter().any(|record| number(record, &format!("{key}_mean")).is_some());
    let results: Vec<_> = RESULTS.into_iter().filter(|result| has(result.0)).collect();
    page.figures("Curves", results.iter().flat_map(|&result| curves.figures(result)));

    let estimates = results.iter().flat_map(|(key, ..)| ["mean", "low", "high"].map(|part| format!("{key}_{part}")));
    let columns: Vec<_> =
        table.settings.iter().cloned().chain(estimates).chain(["stalled".into(), "failed".into()]).collect();
    let mut points = crn_report::Table::new(&columns);
    records.iter().for_each(|record| points.push(columns.iter().map(|key| record[key].clone())));
    page.table("Points", "points", "Means, and the ends of their 95% intervals. --out has every result.", &points);
    page
}

fn given<'a>(record: &'a Record, key: &str) -> Option<&'a Value> {
    record.get(key).filter(|value| !value.is_null())
}

fn number(record: &Record, key: &str) -> Option<f64> {
    record.get(key)?.as_f64()
}

fn distinct(records: &[Record], key: &str) -> usize {
    records.iter().map(|record| record[key].to_string()).collect::<HashSet<_>>().len()
}

impl<'a> Curves<'a> {
    /// The axis is the numeric setting with the most values, and the first of them in a tie.
    fn new(records: &'a [Record], varied: &[&'a String], is_model: bool) -> Self {
        let values =
            |key: &str| records.iter().filter_map(|r| number(r, key)).map(f64::to_bits).collect::<HashSet<_>>();
        let numeric = varied.iter().rev().map(|key| (key.as_str(), values(key).len())).filter(|key| key.1 > 1);
        let axis = numeric.max_by_key(|key| key.1).map(|key| key.0);
        let (mut curves, mut places) = (Vec::<Curve>::new(), BTreeMap::new());
        for record in records {
            let word = |key: &&String| match (key.as_str(), &record[*key]) {
                (key, _) if Some(key) == axis => None,
                (_, Value::Null | Value::Bool(false)) => None,
                (key, Value::Bool(true)) => Some(key.into()),
                ("policy", value) => Some(plain(value)),
                (key, value) => Some(format!("{key} {}", plain(value))),
            };
            let label = varied.iter().filter_map(word).collect::<Vec<_>>().join(", ");
            let on_axis = axis.and_then(|axis| number(record, axis)).is_some();
            let place = *places.entry((label.clone(), on_axis)).or_insert(curves.len());
            if place == curves.len() {
                curves.push(Curve { label: if label.is_empty() { "measured".into() } else { label }, records: vec![] });
            }
            curves[place].records.push(record);
        }
        let x = |record: &Record| axis.and_then(|axis| number(record, axis)).unwrap_or(0.0);
        curves.iter_mut().for_each(|curve| curve.records.sort_by(|a, b| x(a).total_cmp(&x(b))));
        Self { axis, curves, records, is_model }
    }

    fn figures(&self, (key, title, unit): (&str, &str, &str)) -> Vec<Figure> {
        let [mean, low, high] = ["mean", "low", "high"].map(|part| format!("{key}_{part}"));
        let spans = |key: &str, factor: f64| {
            let values = self.records.iter().filter_map(|record| number(record, key));
            let (least, most) = values.fold((f64::MAX, f64::MIN), |(least, most), x| (least.min(x), most.max(x)));
            (least, most, least > 0.0 && most >= factor * least)
        };
        let is_rate = matches!(key, "throughput" | "bits_per_second_per_hz");
        let figure = |(part, curves): (usize, &[Curve])| {
            let (first, last, log_x) = self.axis.map_or((0.5, curves.len() as f64 + 0.5, false), |x| spans(x, 16.0));
            let chart = Chart::new(title, &self.axis.map_or("point, in the legend's order".into(), label), unit);
            let mut chart = chart.logarithmic(log_x, !is_rate && spans(&mean, 50.0).2).including_zero();
            for (Curve { label, records }, place) in curves.iter().zip(1..) {
                let x = |record| self.axis.map_or(Some(f64::from(place)), |axis| number(record, axis));
                let at = |record, x| {
                    Some(Point::new(x, number(record, &mean)?, number(record, &low).zip(number(record, &high))))
                };
                match x(records[0]) {
                    Some(_) => chart.add(label, Mark::Curve, records.iter().filter_map(|r| at(r, x(r)?))),
                    // A rival that has no such setting is level.
                    None => chart.add(label, Mark::Line, [first, last].into_iter().filter_map(|x| at(records[0], x))),
                }
            }
            chart.style_as_policies(Vec::from_iter(curves.iter().map(Curve::policy)).iter().map(String::as_str));
            if key == "throughput" {
                self.add_bounds(&mut chart, first, last);
            }
            let name = if part == 0 { key.into() } else { format!("{key}-{}", part + 1) };
            let caption = "Means over the seeds, with 95% intervals where there are two seeds or more.";
            chart.figure(&name, caption)
        };
        self.curves.chunks(CURVES_A_CHART).take(MAX_CHARTS).enumerate().map(figure).collect()
    }

    fn add_bounds(&self, chart: &mut Chart, first: f64, last: f64) {
        chart.add("slot model's ceiling", Mark::Bound, [(first, 1.0), (last, 1.0)]);
        if self.axis == Some("rate") {
            // In steps, since it curves on a logarithmic axis.
            let loads = (0..=32).map(|step| first + (last - first) * f64::from(step) / 32.0);
            chart.add("offered load", Mark::Bound, loads.map(|load| (load, load)));
        }
        // Theorem 16 is about a whole batch under the paper's policy, in its own model.
        let papers = [("policy", "decodable"), ("field", "complex"), ("coefficients", "random"), ("lanes", "1")];
        let is_papers = |record: &&Record| {
            let set = |key| given(record, key);
            papers.iter().all(|(key, word)| set(key).is_none_or(|value| plain(value) == *word))
                && set("devices").or(set("slots")).is_none()
        };
        let floor = |record: &Record| {
            let (n, kappa) = (number(record, "packets")?, number(record, "kappa")?);
            Some((number(record, self.axis?)?, n / (n * (1.0 + 10.0 / kappa) + 4.0 * kappa)))
        };
        for Curve { label, records } in self.curves.iter().filter(|_| self.is_model).take(CURVES_A_CHART) {
            let points: Vec<_> = records.iter().copied().filter(is_papers).filter_map(floor).collect();
            if !points.is_empty() {
                chart.add(&format!("Theorem 16's floor: {label}"), Mark::Bound, points);
            }
        }
    }
}
