//! A table as CSV, as JSON Lines, and for people.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value};

use super::table::{Row, Summary, Table};
use crate::output::{fields, printable};

/// As many results as fit a terminal.
// Latency covers only delivered packets, so it stands beside the counts that show how many those were.
const HEADLINE: [&str; 5] = ["offered", "delivered", "throughput", "mean_latency", "transmissions_per_packet"];

pub fn csv(table: &Table) -> io::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for (row, record) in table.records().enumerate() {
        if row == 0 {
            writer.write_record(record.keys())?;
        }
        writer.write_record(record.values().map(|value| match value {
            Value::Null => String::new(),
            // A spreadsheet would run it as a formula.
            Value::String(text) if text.starts_with(['=', '+', '-', '@', '\t', '\r']) => format!("'{text}"),
            other => plain(other),
        }))?;
    }
    writer.into_inner().map_err(|error| error.into_error())
}

/// The lines that `--json` prints.
pub fn json_lines(table: &Table, summary: &Summary) -> io::Result<Vec<u8>> {
    #[derive(Serialize)]
    struct Line {
        r#type: &'static str,
        #[serde(flatten)]
        record: Map<String, Value>,
    }
    let mut bytes = Vec::new();
    for (r#type, record) in table.records().map(|record| ("point", record)).chain([("summary", fields(summary))]) {
        serde_json::to_writer(&mut bytes, &Line { r#type, record })?;
        writeln!(bytes)?;
    }
    Ok(bytes)
}

/// The settings that never change on one line, then a column for each that does and for each headline result.
pub fn text(table: &Table) -> Vec<String> {
    let column = |name: &str, cell: &dyn Fn(&Row) -> String| -> Vec<String> {
        [name.to_owned()].into_iter().chain(table.rows.iter().map(cell)).collect()
    };
    let (mut fixed, mut columns) = (Vec::new(), Vec::new());
    for key in table.settings {
        let cells = column(key, &|row| row.point.get(key).map_or("-".into(), |value| printable(&plain(value))));
        match &cells[1..] {
            [first, rest @ ..] if rest.iter().all(|cell| cell == first) => fixed.push(format!("{key} = {first}")),
            _ => columns.push(cells),
        }
    }
    for (index, key) in table.results.iter().enumerate().filter(|(_, key)| HEADLINE.contains(key)) {
        columns.push(column(key, &|row| estimate(row, index)));
    }
    if table.rows.iter().any(|row| row.mishaps.stalled + row.mishaps.failed > 0) {
        columns.push(column("stalled", &|row| row.mishaps.stalled.to_string()));
        columns.push(column("failed", &|row| row.mishaps.failed.to_string()));
    }
    let widths: Vec<_> =
        columns.iter().map(|cells| cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0)).collect();
    let mut lines = Vec::from_iter((!fixed.is_empty()).then(|| format!("Throughout: {}", fixed.join(", "))));
    lines.extend((0..=table.rows.len()).map(|line| {
        let pad =
            |(cells, width): (&Vec<String>, &usize)| " ".repeat(2 + width - cells[line].chars().count()) + &cells[line];
        columns.iter().zip(&widths).map(pad).collect::<String>()
    }));
    lines.push("Means, with 95% intervals. --out and --json give every result.".into());
    lines
}

fn estimate(row: &Row, result: usize) -> String {
    let sample = row.sample(result);
    let Some(mean) = sample.mean() else { return "-".into() };
    let decimals = [1000.0, 100.0, 10.0, 1.0].iter().filter(|&&bound| mean.abs() < bound).count();
    let mut cell = format!("{mean:.decimals$}");
    cell.extend(sample.half_width().map(|half| format!(" ± {half:.decimals$}")));
    cell.extend((sample.count() as usize != row.seeds).then(|| format!(" (n = {})", sample.count())));
    cell
}

pub fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
