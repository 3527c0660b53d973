//! What a container's parser hands to the reader.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use crate::input::Input;
use crate::layout::{Layout, Run};
use crate::{Error, Format, Origin, limits};

/// The values are the recording's own: the overrides are applied later.
pub(crate) struct Recording {
    pub(crate) input: Input,
    pub(crate) layout: Box<dyn Layout>,
    pub(crate) container: &'static str,
    pub(crate) format: Option<(Format, Origin)>,
    pub(crate) sample_rate_hz: Option<(f64, Origin)>,
    pub(crate) frequency_hz: Option<(f64, Origin)>,
    pub(crate) channels: usize,
    pub(crate) extension: Map<String, Value>,
    pub(crate) description: Option<String>,
    /// The length of a stream, where an archive states it.
    pub(crate) stated_bytes: Option<u64>,
    pub(crate) sha512: Option<String>,
    /// The samples are a member of a tar stream whose other members are still to be checked.
    pub(crate) tar_follows: bool,
    /// Files that were read apart from the one that the user named.
    pub(crate) paths: Vec<PathBuf>,
    pub(crate) warnings: Vec<String>,
}

impl Recording {
    /// Samples from here to the end, of which nothing is known.
    pub(crate) fn new(container: &'static str, input: Input) -> Self {
        Self {
            input,
            layout: Box::new(VecDeque::from([Run::TO_THE_END])),
            container,
            format: None,
            sample_rate_hz: None,
            frequency_hz: None,
            channels: 1,
            extension: Map::new(),
            description: None,
            stated_bytes: None,
            sha512: None,
            tar_follows: false,
            paths: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

pub(crate) fn check_channels(path: &Path, channels: u64) -> Result<usize, Error> {
    usize::try_from(channels).ok().filter(|channels| (1..=limits::CHANNELS).contains(channels)).ok_or_else(|| {
        Error::unsupported(path, format!("it states {channels} channels; there must be 1 to {}", limits::CHANNELS))
    })
}
