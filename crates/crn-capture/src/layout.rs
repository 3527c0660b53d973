//! Where in a container the samples lie.

use std::collections::VecDeque;

use crate::input::Input;
use crate::{Break, Error, limits};

/// A stretch of bytes that holds only samples.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Run {
    /// What to skip first.
    pub(crate) header_bytes: u64,
    pub(crate) bytes: u64,
    /// Whether a header promised all of `bytes`, so that fewer deserve a warning.
    pub(crate) promised: bool,
    pub(crate) begins_with: Option<Break>,
}

impl Run {
    pub(crate) const TO_THE_END: Self = Self { header_bytes: 0, bytes: u64::MAX, promised: false, begins_with: None };

    pub(crate) fn promised(bytes: u64) -> Self {
        Self { bytes, promised: true, ..Self::default() }
    }

    pub(crate) fn warn_if_short(&self, missing_bytes: u64, warnings: &mut Vec<String>) {
        if self.promised && missing_bytes > 0 {
            warnings.push(format!("it ends {missing_bytes} bytes before its header says; reading what is there"));
        }
    }
}

/// Finds runs one at a time, as a pipe requires.
pub(crate) trait Layout: Send {
    /// `input` is at the end of the previous run.
    fn next(&mut self, input: &mut Input, warnings: &mut Vec<String>) -> Result<Option<Run>, Error>;
}

impl Layout for VecDeque<Run> {
    fn next(&mut self, _: &mut Input, _: &mut Vec<String>) -> Result<Option<Run>, Error> {
        Ok(self.pop_front())
    }
}

/// Walks a regular file's headers and rewinds it, so that its length and its faults are known before it is read.
pub(crate) fn survey(
    input: &mut Input,
    layout: &mut dyn Layout,
    warnings: &mut Vec<String>,
) -> Result<Vec<Run>, Error> {
    let start = input.position();
    let (mut runs, mut end) = (Vec::new(), start);
    while let Some(run) = layout.next(input, warnings)? {
        if runs.len() == limits::SEGMENTS {
            let reason = format!("it has over {} segments, which is the limit; split it", limits::SEGMENTS);
            return Err(Error::unsupported(&input.path, reason));
        }
        input.skip(run.header_bytes)?;
        let header_bytes = input.position() - end;
        let bytes = input.skip(run.bytes)?;
        end = input.position();
        runs.push(Run { header_bytes, bytes, ..run });
        if bytes < run.bytes {
            run.warn_if_short(run.bytes - bytes, warnings);
            break;
        }
    }
    input.seek(start)?;
    Ok(runs)
}
