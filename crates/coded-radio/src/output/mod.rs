//! Standard output: JSON Lines for scripts, or text for people. Logs and progress go to standard error.

mod console;
mod events;
pub mod held;

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value};

pub use self::console::{hide_progress, progress_bar, start_logging};
pub use self::events::{EpochCounts, describe_packet};
use crate::failure::Failure;

/// Lines are written out once they fill this much.
const BUFFER_BYTES: usize = 8192;

/// Writes only whole lines, so that several may share standard output.
pub struct Output {
    json: bool,
    /// What every line is about, where a call has several captures.
    capture: Option<String>,
    lines: Vec<u8>,
}

impl Output {
    pub fn new(json: bool) -> Self {
        Self { json, capture: None, lines: Vec::new() }
    }

    pub fn for_capture(json: bool, name: &str) -> Self {
        Self { json, capture: Some(name.into()), lines: Vec::new() }
    }

    pub fn is_json(&self) -> bool {
        self.json
    }

    /// With `--json`, prints `{"type": kind, ..record}`.
    pub fn record(&mut self, kind: &str, record: impl Serialize) -> Result<(), Failure> {
        #[derive(Serialize)]
        struct Line<'a, T> {
            r#type: &'a str,
            #[serde(skip_serializing_if = "Option::is_none")]
            capture: Option<&'a str>,
            #[serde(flatten)]
            record: T,
        }
        if !self.json {
            return Ok(());
        }
        let line = serde_json::to_string(&Line { r#type: kind, capture: self.capture.as_deref(), record });
        let line = line.map_err(|error| cannot_write(error.into()))?;
        // JSON lets DEL and the C1 controls through, and terminals obey some of them.
        if line.contains(char::is_control) {
            let escaped = |c: char| if c.is_control() { format!("\\u{:04x}", u32::from(c)) } else { c.into() };
            return self.line(&line.chars().map(escaped).collect::<String>());
        }
        self.line(&line)
    }

    /// Without `--json`, prints a line.
    pub fn text(&mut self, line: &str) -> Result<(), Failure> {
        match &self.capture {
            _ if self.json => Ok(()),
            Some(name) if !line.starts_with(&format!("{} (", printable(name))) => {
                self.line(&printable(&format!("{name}: {line}")))
            }
            _ => self.line(&printable(line)),
        }
    }

    fn line(&mut self, line: &str) -> Result<(), Failure> {
        if held::take(held::Stream::Text, line) {
            return Ok(());
        }
        self.lines.extend_from_slice(line.as_bytes());
        self.lines.push(b'\n');
        if self.lines.len() < BUFFER_BYTES { Ok(()) } else { self.flush() }
    }

    /// Without `--json`, prints a heading and its labelled rows.
    pub fn table(&mut self, heading: &str, rows: &[(&str, String)]) -> Result<(), Failure> {
        self.text(heading)?;
        rows.iter().try_for_each(|(label, value)| self.text(&format!("  {label:<12}{value}")))
    }

    pub fn flush(&mut self) -> Result<(), Failure> {
        if self.lines.is_empty() {
            return Ok(());
        }
        let mut stdout = io::stdout().lock();
        let written = stdout.write_all(&self.lines).and_then(|()| stdout.flush());
        self.lines.clear();
        written.map_err(cannot_write)
    }
}

fn cannot_write(error: io::Error) -> Failure {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::PipeClosed,
        _ => Failure::Running(format!("cannot write to standard output: {error}")),
    }
}

/// A struct's fields, as JSON.
pub fn fields(value: impl Serialize) -> Map<String, Value> {
    match serde_json::to_value(value) {
        Ok(Value::Object(fields)) => fields,
        _ => Map::new(),
    }
}

/// `text` with its control characters spelt out, so that a file name cannot drive the terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// "1 lane", "2 lanes".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// An estimate without the digits that mean nothing, and never -0.
pub fn rounded(x: f32, decimals: i32) -> f64 {
    (f64::from(x) * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals) + 0.0
}
