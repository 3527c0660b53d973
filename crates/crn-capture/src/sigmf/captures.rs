//! From SigMF's capture segments to runs of bytes and the breaks between them.

use std::path::Path;

use serde_json::Value;

use super::json::{count, number};
use crate::layout::Run;
use crate::{Break, Error};

/// `frame_bytes` is one sample of every channel. The last run goes to the end.
pub(super) fn runs(path: &Path, captures: &[Value], offset: u64, frame_bytes: u64) -> Result<Vec<Run>, Error> {
    // The specification counts from `core:offset` in one place, and from the file's start in another.
    let first = captures.first().map(|first| count(path, first, "core:sample_start")).transpose()?.flatten();
    let offset = if first.is_some_and(|first| first >= offset) { offset } else { 0 };

    let (mut runs, mut run) = (Vec::new(), Run::TO_THE_END);
    let (mut last_start, mut implied_start) = (offset, Some(offset));
    let (mut last_lead, mut last_hz) = (0, None);
    for (index, capture) in captures.iter().enumerate() {
        // SDRangel may give lengths in place of starts.
        let start = count(path, capture, "core:sample_start")?.or(implied_start).filter(|&start| start >= last_start);
        let Some(start) = start else {
            let reason = format!("capture {index} has no core:sample_start, or is out of order; correct it");
            return Err(Error::invalid(path, reason));
        };
        implied_start = count(path, capture, "core:length").ok().flatten().and_then(|length| start.checked_add(length));

        // How far the recorder's own count is ahead of the file's.
        let lead = count(path, capture, "core:global_index")?.map(|global| i128::from(global) - i128::from(start));
        let lost_samples = match lead {
            // SDRangel begins a capture whenever it resumes, and stamps it only to the millisecond.
            None if !capture["sdrangel:tsms"].is_null() => None,
            _ => u64::try_from(lead.unwrap_or(last_lead) - last_lead).ok(),
        };
        let frequency_hz = number(&capture["core:frequency"]).filter(|&hz| Some(hz) != last_hz);
        let is_break = index > 0 && (lost_samples != Some(0) || frequency_hz.is_some());

        runs.push(Run { bytes: (start - last_start).saturating_mul(frame_bytes), ..run });
        run.header_bytes = count(path, capture, "core:header_bytes")?.unwrap_or(0);
        run.begins_with = is_break.then_some(Break { lost_samples, frequency_hz });
        (last_start, last_lead, last_hz) = (start, lead.unwrap_or(last_lead), frequency_hz.or(last_hz));
    }
    runs.push(run);
    Ok(runs)
}
