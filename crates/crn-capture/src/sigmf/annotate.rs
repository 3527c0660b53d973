//! Writes annotations to a new metadata file that points at samples which already exist.

use std::path::Path;

use crate::{Error, Reader};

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

/// A `.sigmf-meta` file being made for the samples of a [`Reader`].
#[derive(Debug)]
pub struct AnnotationWriter(());

impl AnnotationWriter {
    /// Creates `path`, which must end in `.sigmf-meta`. No file of `reader` is ever replaced.
    pub fn create(_reader: &Reader, path: &Path, _overwrite: bool) -> Result<Self, Error> {
        Err(Error::unsupported(path, "annotations cannot be written yet"))
    }

    /// Adds an annotation. They are sorted here, so they may come in roughly their order.
    pub fn push(&mut self, _annotation: Annotation) -> Result<(), Error> {
        Ok(())
    }

    /// Ends the file. Returns what the user should know about how it reaches the samples.
    pub fn finish(self) -> Result<Vec<String>, Error> {
        Ok(Vec::new())
    }
}
