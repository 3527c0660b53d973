//! What can go wrong, and whether the user or the system is the cause.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::Format;
use crate::format::NAMES;

/// A failure to read or write a recording. The message is complete: it includes any cause from the system.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The path leads to nothing that can be read.
    #[error("cannot open {path}: {cause}; check the path and its permissions")]
    #[non_exhaustive]
    Open {
        /// The file or stream concerned.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
    },

    /// The path leads nowhere that can be written.
    #[error("cannot create {path}: {cause}; name a file in a folder that exists and that you can write to")]
    #[non_exhaustive]
    Create {
        /// The file or stream concerned.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
    },

    /// Writing would destroy a file.
    #[error("{path} already exists; choose another name or pass --force")]
    #[non_exhaustive]
    Exists {
        /// The file or stream concerned.
        path: PathBuf,
    },

    /// A format's name was not recognised.
    #[error("{name:?} is not a supported sample format; use one of {NAMES}")]
    #[non_exhaustive]
    UnknownFormat {
        /// The name as given.
        name: String,
    },

    /// Nothing says what type the samples are.
    #[error("cannot tell the sample format of {path}{}; pass --format with one of {NAMES}", hint(*.likeliest))]
    #[non_exhaustive]
    MissingFormat {
        /// The file or stream concerned.
        path: PathBuf,
        /// What the first bytes look most like.
        likeliest: Option<Format>,
    },

    /// The recording may be sound, but needs a feature that this crate lacks.
    #[error("{path}: {reason}")]
    #[non_exhaustive]
    Unsupported {
        /// The file or stream concerned.
        path: PathBuf,
        /// The cause and the cure.
        reason: String,
    },

    /// The recording, or what was said about it, is wrong or incomplete.
    #[error("{path}: {reason}")]
    #[non_exhaustive]
    Invalid {
        /// The file or stream concerned.
        path: PathBuf,
        /// The cause and the cure.
        reason: String,
    },

    /// A sample read is NaN or infinite.
    #[error("{path}: sample {index} is NaN or infinite; the samples may not be floats, so try another --format")]
    #[non_exhaustive]
    NotFinite {
        /// The file or stream concerned.
        path: PathBuf,
        /// Counted from 0.
        index: u64,
    },

    /// The system failed while reading.
    #[error("reading {path} failed: {cause}")]
    #[non_exhaustive]
    Read {
        /// The file or stream concerned.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
    },

    /// The system failed while writing.
    #[error("writing {path} failed: {cause}")]
    #[non_exhaustive]
    Write {
        /// The file or stream concerned.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
    },
}

fn hint(likeliest: Option<Format>) -> String {
    likeliest.map(|format| format!(" (its bytes look most like {format})")).unwrap_or_default()
}

impl Error {
    /// True for a wrong path, format or content (exit status 2); false for an I/O failure while running (status 1).
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::Read { .. } | Self::Write { .. })
    }

    /// Whether the program at the other end of the output stopped reading.
    pub fn is_broken_pipe(&self) -> bool {
        matches!(self, Self::Write { cause, .. } if cause.kind() == ErrorKind::BrokenPipe)
    }

    pub(crate) fn invalid(path: &Path, reason: impl Into<String>) -> Self {
        Self::Invalid { path: path.into(), reason: reason.into() }
    }

    pub(crate) fn unsupported(path: &Path, reason: impl Into<String>) -> Self {
        Self::Unsupported { path: path.into(), reason: reason.into() }
    }

    pub(crate) fn opening(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Open { path: path.into(), cause }
    }

    pub(crate) fn creating(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| match cause.kind() {
            ErrorKind::AlreadyExists => Self::Exists { path: path.into() },
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => Self::Write { path: path.into(), cause },
            _ => Self::Create { path: path.into(), cause },
        }
    }

    pub(crate) fn reading(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| match cause.kind() {
            ErrorKind::InvalidData => Self::invalid(path, cause.to_string()),
            _ => Self::Read { path: path.into(), cause },
        }
    }

    pub(crate) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Write { path: path.into(), cause }
    }
}
