//! Writes annotations to a new metadata file that points at samples which already exist.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};

use super::Pair;
use super::attach::{attach, check_names};
use super::compose::PROGRAM;
use crate::info::MAX_HZ;
use crate::limits::METADATA_MIB;
use crate::output::Claim;
use crate::{Error, Reader};

/// This many annotations are held back for sorting, and up to as many again between writes.
const WINDOW: usize = 8192;
const CLOSING: &str = "\n]}\n";

/// A stretch of a recording, marked for a viewer.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Annotation {
    /// The first sample, counted in the file as [`Reader::read`] returns them: lost samples do not count.
    pub start: u64,
    /// The length.
    pub samples: u64,
    /// Shown on the plot; best kept to 20 characters.
    pub label: String,
    /// Shown on request.
    pub comment: Option<String>,
    /// The lower and upper edge, relative to the recording's centre. `None` is the whole band.
    pub band_hz: Option<(f64, f64)>,
}

impl Annotation {
    /// An annotation over the whole band, without a comment.
    pub fn new(start: u64, samples: u64, label: impl Into<String>) -> Self {
        Self { start, samples, label: label.into(), comment: None, band_hz: None }
    }
}

/// A `.sigmf-meta` file being made for the samples of a [`Reader`]. It is valid JSON between writes, and after a
/// failed one.
///
/// Bare samples get a symbolic link `NAME.sigmf-data`. Samples among headers are named by `core:dataset` if they are in
/// the same folder. Otherwise the file is marked `core:metadata_only`.
#[derive(Debug)]
pub struct AnnotationWriter {
    path: PathBuf,
    file: File,
    /// Where [`CLOSING`] begins.
    end: u64,
    /// By start, and then in order of arrival.
    waiting: BTreeMap<(u64, u64), String>,
    pushed: u64,
    last_written_start: Option<u64>,
    /// The first sample and the centre frequency of each capture.
    centres_hz: Vec<(u64, f64)>,
    sample_rate_hz: Option<f64>,
    notes: Vec<String>,
}

impl AnnotationWriter {
    /// Creates `path`, which must end in `.sigmf-meta`. No file of `reader` is ever replaced.
    pub fn create(reader: &Reader, path: &Path, overwrite: bool) -> Result<Self, Error> {
        Self::with_extension(reader, path, &Map::new(), overwrite)
    }

    /// Like [`Self::create`], with `crn:` keys, named without that prefix, that win over the recording's own.
    pub fn with_extension(
        reader: &Reader,
        path: &Path,
        extension: &Map<String, Value>,
        overwrite: bool,
    ) -> Result<Self, Error> {
        let pair = Pair::from_member(path).filter(|pair| pair.meta == path);
        let pair = pair.ok_or_else(|| Error::invalid(path, "annotations are SigMF; end the name in .sigmf-meta"))?;
        check_names(reader, &pair, overwrite)?;
        let claim = Claim::new(path, overwrite)?;
        let attached = attach(reader, &pair, extension)?;
        let captures = json!(attached.captures);
        let head = format!("{{\"global\": {:#},\n\"captures\": {captures},\n\"annotations\": [", attached.global);
        let mut file = claim.empty()?;
        file.write_all([&head, CLOSING].concat().as_bytes()).map_err(Error::writing(path))?;
        claim.keep();
        let centre = |capture: &Value| {
            (capture["core:sample_start"].as_u64().unwrap_or(0), capture["core:frequency"].as_f64().unwrap_or(0.0))
        };
        Ok(Self {
            path: path.into(),
            file,
            end: head.len() as u64,
            waiting: BTreeMap::new(),
            pushed: 0,
            last_written_start: None,
            centres_hz: attached.captures.iter().map(centre).collect(),
            sample_rate_hz: reader.info().sample_rate_hz,
            notes: attached.notes,
        })
    }

    /// Adds an annotation. They are sorted here, so one may come up to 8,192 places late.
    pub fn push(&mut self, annotation: Annotation) -> Result<(), Error> {
        let Annotation { start, samples, label, comment, band_hz } = annotation;
        if self.last_written_start.is_some_and(|last| start < last) {
            let reason = format!("the annotation at sample {start} came over {WINDOW} places late; sort them first");
            return Err(Error::invalid(&self.path, reason));
        }
        let mut entry = json!({
            "core:sample_start": start, "core:sample_count": samples, "core:label": label, "core:generator": PROGRAM,
        });
        if let Some(comment) = comment {
            entry["core:comment"] = json!(comment);
        }
        // inspectrum draws nothing useful without the edges.
        if let Some((low_hz, high_hz)) = band_hz.or(self.sample_rate_hz.map(|hz| (-hz / 2.0, hz / 2.0))) {
            let capture = self.centres_hz.partition_point(|centre| centre.0 <= start).saturating_sub(1);
            let (low_hz, high_hz) = (self.centres_hz[capture].1 + low_hz, self.centres_hz[capture].1 + high_hz);
            if low_hz.abs() <= MAX_HZ && high_hz.abs() <= MAX_HZ {
                entry["core:freq_lower_edge"] = json!(low_hz.min(high_hz));
                entry["core:freq_upper_edge"] = json!(low_hz.max(high_hz));
            }
        }
        self.waiting.insert((start, self.pushed), entry.to_string());
        self.pushed += 1;
        if self.waiting.len() >= 2 * WINDOW { self.write_all_but(WINDOW) } else { Ok(()) }
    }

    /// Ends the file. Returns what the user should know about how it reaches the samples.
    pub fn finish(mut self) -> Result<Vec<String>, Error> {
        self.write_all_but(0)?;
        if self.end + CLOSING.len() as u64 > METADATA_MIB << 20 {
            self.notes.push(format!("it is over {METADATA_MIB} MiB, so it is for viewers only; decode the original"));
        }
        Ok(self.notes.iter().map(|note| format!("{}: {note}", self.path.display())).collect())
    }

    fn write_all_but(&mut self, kept: usize) -> Result<(), Error> {
        let (mut text, mut last_start) = (String::new(), self.last_written_start);
        while self.waiting.len() > kept
            && let Some(((start, _), entry)) = self.waiting.pop_first()
        {
            text += if last_start.replace(start).is_some() { ",\n" } else { "\n" };
            text += &entry;
        }
        if text.is_empty() {
            return Ok(());
        }
        if let Err(cause) = self.close_with(&text) {
            // Putting the old ending back needs no new space. The first failure is the one worth reporting.
            let _ = self.file.set_len(self.end + CLOSING.len() as u64).and_then(|()| self.close_with(""));
            return Err(Error::writing(&self.path)(cause));
        }
        (self.end, self.last_written_start) = (self.end + text.len() as u64, last_start);
        Ok(())
    }

    fn close_with(&mut self, text: &str) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.end))?;
        self.file.write_all([text, CLOSING].concat().as_bytes())
    }
}

impl Drop for AnnotationWriter {
    fn drop(&mut self) {
        // Only `finish` can report a failure.
        let _ = self.write_all_but(0);
    }
}
