//! Rows of data, as CSV and as HTML.

use serde_json::Value;

use crate::text;

/// Named columns of numbers and text.
#[derive(Debug, Clone)]
pub struct Table {
    columns: Vec<String>,
    rows: Vec<Vec<Value>>,
}

impl Table {
    /// A table with no rows yet.
    pub fn new(columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: columns.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    /// Adds a row. A null, or a missing cell, stays empty.
    pub fn push(&mut self, row: impl IntoIterator<Item = Value>) {
        self.rows.push(row.into_iter().chain(std::iter::repeat(Value::Null)).take(self.columns.len()).collect());
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn csv(&self) -> String {
        // A spreadsheet would run such text as a formula.
        let inert = |cell: &str| match text::printable(cell) {
            cell if cell.trim_start().starts_with(['=', '+', '-', '@']) => format!("'{cell}"),
            cell => cell,
        };
        let cell = |value: &Value| match value {
            Value::Null => String::new(),
            Value::String(text) => inert(text),
            other => other.to_string(),
        };
        let mut writer = csv::Writer::from_writer(Vec::new());
        let heading: Vec<_> = self.columns.iter().map(|name| inert(name)).collect();
        for record in [heading].into_iter().chain(self.rows.iter().map(|row| row.iter().map(cell).collect())) {
            writer.write_record(record).expect("rows are of one length, and memory takes them");
        }
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }

    pub(crate) fn html(&self, rows: usize) -> String {
        let rows = &self.rows[..rows.min(self.rows.len())];
        // A column of numbers has the same decimals throughout, so that its points line up.
        let format = |column: usize| {
            let cells = || rows.iter().map(|row| &row[column]);
            let class = if cells().any(Value::is_string) { "" } else { " class=\"number\"" };
            (class, cells().filter_map(Value::as_f64).map(text::decimals).max().unwrap_or(0))
        };
        let formats: Vec<_> = (0..self.columns.len()).map(format).collect();
        let heading = |(name, (class, _)): (&String, &(&str, usize))| format!("<th{class}>{}</th>", text::html(name));
        let cell = |(value, &(class, decimals)): (&Value, &(&str, usize))| {
            let fixed = value.as_f64().filter(|x| decimals > 0 && (*x == 0.0 || (1e-4..1e15).contains(&x.abs())));
            let text = fixed.map_or_else(|| shown(value), |x| text::grouped(&format!("{x:.decimals$}")));
            format!("<td{class}>{}</td>", text::html(&text))
        };
        let row = |row: &Vec<Value>| format!("<tr>{}</tr>", row.iter().zip(&formats).map(cell).collect::<String>());
        format!(
            "<table><thead><tr>{}</tr></thead><tbody>{}</tbody></table>",
            self.columns.iter().zip(&formats).map(heading).collect::<String>(),
            rows.iter().map(row).collect::<String>()
        )
    }
}

/// A value for people to read.
pub(crate) fn shown(value: &Value) -> String {
    match value {
        Value::Null => "–".into(),
        Value::String(text) => text.clone(),
        Value::Number(x) if x.is_f64() => text::number(x.as_f64().unwrap_or_default()),
        Value::Number(x) => text::grouped(&x.to_string()),
        other => other.to_string(),
    }
}

/// A number without the digits that only make a file long. What is not finite becomes null.
pub(crate) fn short(x: f64) -> Value {
    if x.fract() == 0.0 && x.abs() < 9e15 {
        return (x as i64).into();
    }
    format!("{x:.5e}").parse::<f64>().map_or(Value::Null, Value::from)
}
