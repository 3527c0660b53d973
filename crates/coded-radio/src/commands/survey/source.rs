//! A capture, the flags that describe it, and where each value came from.

use std::path::Path;

use crn_base::SAMPLE_RATES_HZ;
use crn_capture::{Format, Info, Origin, Overrides, Reader};
use crn_phy::layout::SAMPLE_RATE_HZ;
use num_complex::Complex32;
use serde::Serialize;

use super::prefixed;
use crate::failure::Failure;
use crate::output::printable;
use crate::settings::values;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Capture")]
pub struct SourceArgs {
    /// cf32, cs16, cs8, cu8, or any complex SigMF datatype [default: by the metadata or the extension]
    #[arg(long, value_name = "F")]
    format: Option<Format>,
    /// Samples a second [default: by the metadata or the name, or 2e6]
    #[arg(long, value_name = "HZ", value_parser = values::hertz)]
    pub sample_rate: Option<f64>,
    /// The capture's centre frequency [default: by the metadata or the name]
    #[arg(long, value_name = "HZ", value_parser = values::hertz)]
    frequency_hz: Option<f64>,
    /// Which of several interleaved IQ channels to read, from 0 [default: by the metadata, or 0]
    // A configuration file's `channel = "lab"` is meant for the simulated air, and is passed over.
    #[arg(long, value_name = "N", value_parser = channel)]
    channel: Option<Channel>,
    /// Which recording of an archive or a collection to read
    #[arg(long, value_name = "NAME")]
    recording: Option<String>,
}

/// An IQ channel, or none for the name of a simulated air.
#[derive(Debug, Clone, Copy)]
struct Channel(Option<usize>);

fn channel(text: &str) -> Result<Channel, String> {
    if crn_channel::Profile::named(&text.to_lowercase()).is_some() {
        return Ok(Channel(None));
    }
    values::count::<65_535>(text).map(|index| Channel(Some(index as usize)))
}

impl SourceArgs {
    pub fn reader(&self, path: &Path) -> Result<Reader, Failure> {
        let mut overrides = Overrides::default();
        (overrides.format, overrides.sample_rate_hz) = (self.format, self.sample_rate);
        (overrides.frequency_hz, overrides.recording) = (self.frequency_hz, self.recording.clone());
        overrides.channel = self.channel.and_then(|channel| channel.0);
        Ok(Reader::open(path, &overrides)?)
    }
}

/// An open capture, whose notes on standard error carry its name.
pub struct Source {
    pub reader: Reader,
    pub name: String,
    /// Samples read so far.
    pub samples: u64,
}

/// What was used, for a summary.
#[derive(Serialize)]
pub struct Used {
    container: &'static str,
    format: String,
    format_origin: Origin,
    sample_rate_origin: Option<Origin>,
    frequency_hz: Option<f64>,
    frequency_origin: Option<Origin>,
    channels: usize,
    samples: u64,
}

impl Source {
    pub fn open(path: &Path, args: &SourceArgs) -> Result<Self, Failure> {
        let name = if path == Path::new("-") { "standard input".into() } else { printable(&path.to_string_lossy()) };
        let mut source = Self { reader: args.reader(path)?, name, samples: 0 };
        source.pass_on_warnings();
        let is_collection =
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sigmf-collection"));
        if args.recording.is_some() && source.info().container != "sigmf archive" && !is_collection {
            source.warn("it is no SigMF archive or collection, so --recording is ignored");
        }
        Ok(source)
    }

    pub fn info(&self) -> &Info {
        self.reader.info()
    }

    /// The capture's rate, or else the air interface's own.
    pub fn rate_hz(&self) -> f64 {
        self.info().sample_rate_hz.unwrap_or(SAMPLE_RATE_HZ)
    }

    /// Refuses a rate that cannot hold our signal, and says who gave it.
    pub fn check_rate(&self) -> Result<(), Failure> {
        let Some(rate) = self.describe_rate().filter(|_| !SAMPLE_RATES_HZ.contains(&self.rate_hz())) else {
            return Ok(());
        };
        Err(Failure::input(format!(
            "a sample rate of {rate} cannot hold our signal, which is 1.35 MHz wide: record at 1.4e6 to 1e9, \
             or pass the true rate as --sample-rate"
        )))
    }

    /// Where else to look, if this channel holds nothing.
    pub fn other_channels(&self) -> Option<String> {
        let (read, last) = (self.reader.channel(), self.info().channels - 1);
        (last > 0).then(|| format!("only channel {read} was read: try another --channel, from 0 to {last}"))
    }

    /// Reads the next block, and says whether there was one.
    pub fn read(&mut self, block: &mut Vec<Complex32>) -> Result<bool, Failure> {
        let read = self.reader.read(block);
        self.pass_on_warnings();
        self.samples += block.len() as u64;
        Ok(read? > 0)
    }

    pub fn note(&self, message: &str) {
        tracing::info!("{}: {}", self.name, printable(message));
    }

    pub fn warn(&self, message: &str) {
        tracing::warn!("{}: {}", self.name, printable(message));
    }

    pub fn used(&self) -> Used {
        let info = self.info();
        Used {
            container: info.container,
            format: info.format.to_string(),
            format_origin: info.format_origin,
            sample_rate_origin: info.sample_rate_origin,
            frequency_hz: info.frequency_hz,
            frequency_origin: info.frequency_origin,
            channels: info.channels,
            samples: self.samples,
        }
    }

    pub fn describe_format(&self) -> String {
        let Info { container, format, format_origin, channels, .. } = self.info();
        let channels = if *channels > 1 { format!(", one of {channels} channels") } else { String::new() };
        format!("{container}, {format} ({format_origin}){channels}")
    }

    pub fn describe_rate(&self) -> Option<String> {
        Some(format!("{}S/s ({})", prefixed(self.info().sample_rate_hz?), self.info().sample_rate_origin?))
    }

    pub fn describe_frequency(&self) -> Option<String> {
        Some(format!("{}Hz ({})", prefixed(self.info().frequency_hz?), self.info().frequency_origin?))
    }

    fn pass_on_warnings(&mut self) {
        for warning in self.reader.take_warnings() {
            tracing::warn!("{}", printable(&warning));
        }
    }
}
