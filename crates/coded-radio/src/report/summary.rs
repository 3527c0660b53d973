//! The parts of a page that repeat the JSON summary and the settings.

use crn_phy::{AirInterface, MAX_PAYLOAD_BYTES};
use crn_report::{Page, Table};
use serde_json::{Map, Value};

use super::labels::label;
use crate::settings::in_force::InForce;
use crate::totals::Yield;

/// Key, label and unit. A command shows those that its summary has.
const HEADLINES: [(&str, &str, &str); 7] = [
    ("throughput", "Throughput", "packets a slot"),
    (EFFICIENCY, "Spectral efficiency", "bit/s/Hz of payload"),
    ("delivered", "Delivered", "packets"),
    ("loss", "Loss", "of the packets"),
    ("slots", "Length", "slots, silent ones too"),
    ("mean_latency", "Latency", "slots on average"),
    ("largest_decoded", "Largest decoded", "senders at once"),
];
const EFFICIENCY: &str = "bits_per_second_per_hz";
const LEMMAS: [(&str, &str); 6] = [
    ("arrival", "Lemma 5: an arrival"),
    ("activation", "Lemma 6: an activation"),
    ("successful_epoch", "Lemma 7: a successful epoch"),
    ("error_epoch", "Lemma 8: an error epoch"),
    ("busy_epoch", "Lemma 9: another epoch, in a busy system"),
    ("sparse_epoch", "Lemma 9: another epoch, in a sparse system"),
];

pub fn add_headlines(page: &mut Page, summary: &Map<String, Value>) {
    let count = |key| summary.get(key).and_then(Value::as_u64);
    for (key, label, unit) in HEADLINES {
        match (key, summary.get(key), count("offered")) {
            ("delivered", Some(value), Some(offered)) => {
                let corrupt =
                    count("corrupt").filter(|&n| n > 0).map_or(String::new(), |n| format!(", and {n} corrupt"));
                page.headline(key, label, value, &format!("of {} packets{corrupt}", grouped(offered)));
            }
            // It counts only the epochs of a grid.
            ("largest_decoded", ..) if count("copies").is_some() || count("off_grid_bursts") > Some(0) => {}
            (_, Some(value), _) => page.headline(key, label, value, unit),
            // The slot model has no bits and no band, so it borrows the air interface's.
            (EFFICIENCY, None, _) => {
                let [packets, slots] = ["delivered", "slots"].map(|key| count(key).unwrap_or(0));
                let rate = Yield::new(AirInterface::V1, packets, packets * MAX_PAYLOAD_BYTES as u64, slots);
                let unit = format!("bit/s/Hz, if {MAX_PAYLOAD_BYTES} bytes took a slot of our waveform");
                page.headline("equivalent_efficiency", "Equivalent to", &rate.bits_per_second_per_hz.into(), &unit);
            }
            _ => {}
        }
    }
}

/// "10,000".
fn grouped(count: u64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

pub fn add_provenance(page: &mut Page, summary: &Map<String, Value>, settings: &InForce) {
    let mut facts = Vec::new();
    flatten("", summary, &mut facts);
    facts.retain(|(key, _)| !key.starts_with("lemmas."));
    let caption = "The last line of --json. Point at a row for its key and its whole value, which the CSV has too.";
    page.labelled_facts("Summary", "summary", caption, &facts, label);
    let caption = "How often each statement applied to a step of the potential, and how often it was false.";
    page.table("The paper's lemmas", "lemmas", caption, &lemmas(summary));
    let settings = settings.0.iter().map(|setting| (setting.key.clone(), setting.text.as_str().into()));
    let caption =
        format!("Made by crn {}, with these settings, given or by default. The summary has the rest.", crate::VERSION);
    page.labelled_facts("Settings", "settings", &caption, &settings.collect::<Vec<_>>(), label);
}

fn lemmas(summary: &Map<String, Value>) -> Table {
    let mut table = Table::new(["Statement", "Cases checked", "Violations", "Largest excess of Φ"]);
    for (key, name) in LEMMAS {
        let Some(check) = summary.get("lemmas").and_then(|lemmas| lemmas.get(key)) else { continue };
        table.push(
            [name.into()].into_iter().chain(["checked", "violations", "worst_excess"].map(|key| check[key].clone())),
        );
    }
    table
}

fn flatten(prefix: &str, fields: &Map<String, Value>, facts: &mut Vec<(String, Value)>) {
    for (key, value) in fields {
        match value {
            Value::Object(inner) => flatten(&format!("{prefix}{key}."), inner, facts),
            // A list of records is too long for one cell.
            Value::Array(items) if items.iter().any(Value::is_object) => {}
            _ => facts.push((format!("{prefix}{key}"), value.clone())),
        }
    }
}
