//! The ways that a command ends badly, and their exit statuses.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::process::ExitCode;

use signal_hook::consts::SIGINT;
use signal_hook::low_level::emulate_default_handler;

#[derive(Debug)]
pub enum Failure {
    /// Wrong flags, or a request for help. `clap` words it.
    Usage(clap::Error),
    /// Wrong configuration or input: status 2.
    Input(String),
    /// A failure while running: status 1.
    Running(String),
    /// Whoever read our output has had enough, as `head` does.
    PipeClosed,
    /// Ctrl-C cut a job short, and what it had done by then has been written out.
    Interrupted,
}

/// What a job that Ctrl-C cut short says of itself.
pub const INTERRUPTED: &str = "it was interrupted, so the figures are of the part that ran";

impl Failure {
    pub fn input(message: impl Display) -> Self {
        Self::Input(message.to_string())
    }

    /// Tells the user, and gives the exit status.
    pub fn report(self) -> ExitCode {
        let (message, status) = match self {
            Self::Usage(error) => error.exit(),
            Self::Input(message) => (message, 2),
            Self::Running(message) => (message, 1),
            Self::PipeClosed => return ExitCode::SUCCESS,
            Self::Interrupted => {
                tracing::warn!("{INTERRUPTED}");
                // A shell leaves its loop only if the signal itself ends us.
                let _ = emulate_default_handler(SIGINT);
                return ExitCode::FAILURE;
            }
        };
        // With standard error closed too, the status is all that is left to tell.
        let _ = writeln!(io::stderr(), "error: {}", crate::output::printable(&message));
        ExitCode::from(status)
    }
}

/// Its words, for one that does not end the command.
impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Usage(error) => error.fmt(f),
            Self::Input(message) | Self::Running(message) => message.fmt(f),
            Self::PipeClosed => "standard output was closed".fmt(f),
            Self::Interrupted => INTERRUPTED.fmt(f),
        }
    }
}

impl From<crn_capture::Error> for Failure {
    fn from(error: crn_capture::Error) -> Self {
        if error.is_broken_pipe() {
            Self::PipeClosed
        } else if error.is_bad_input() {
            Self::input(error)
        } else {
            Self::Running(error.to_string())
        }
    }
}

impl From<crn_radio::Error> for Failure {
    fn from(error: crn_radio::Error) -> Self {
        match error {
            crn_radio::Error::Settings(message) => Self::Input(message),
            other => Self::Running(other.to_string()),
        }
    }
}
