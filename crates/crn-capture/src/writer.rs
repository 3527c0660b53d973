//! Streams samples into a recording.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use num_complex::Complex32;

use crate::container::Container;
use crate::info::check_sample_rate;
use crate::locate::Location;
use crate::output::Claim;
use crate::sigmf::{self, Pair};
use crate::{Error, Format, Spec, codec};

const BLOCK_SAMPLES: usize = 1 << 14;

/// A recording being made. Nothing is held back between writes, so one that is killed keeps what it had written.
pub struct Writer {
    path: PathBuf,
    sink: Box<dyn Write + Send>,
    /// Another handle on the sink, if that is a file.
    file: Option<File>,
    format: Format,
    buffer: Vec<u8>,
    samples_written: u64,
}

impl Writer {
    /// Creates a SigMF pair if `path` ends in `.sigmf-meta` or `.sigmf-data`, and otherwise a raw file; `-` is standard
    /// output.
    ///
    /// A pair's metadata is complete when this returns. A refusal leaves every file as it was.
    pub fn create(path: &Path, spec: &Spec) -> Result<Self, Error> {
        check_sample_rate(path, spec.sample_rate_hz)?;
        match Location::named(path) {
            Location::Standard => Self::create_stdout(spec),
            Location::Raw(path) => Self::create_raw(&path, spec),
            Location::Sigmf(pair) => Self::create_pair(&pair, spec),
        }
    }

    /// Appends samples. Integer formats round them, and clamp them at a full scale of 1.
    ///
    /// If any is NaN or infinite, that is an error and none is written.
    pub fn write(&mut self, samples: &[Complex32]) -> Result<(), Error> {
        if let Some(offset) = samples.iter().position(|sample| !sample.is_finite()) {
            let index = self.samples_written + offset as u64;
            let reason = format!("cannot record sample {index}, which is NaN or infinite; check the signal's source");
            return Err(Error::invalid(&self.path, reason));
        }
        for block in samples.chunks(BLOCK_SAMPLES) {
            codec::encode(self.format, block, &mut self.buffer);
            if let Err(cause) = self.sink.write_all(&self.buffer) {
                self.drop_partial_sample();
                return Err(Error::writing(&self.path)(cause));
            }
            self.samples_written += block.len() as u64;
        }
        // Standard output would otherwise keep whatever follows the last newline byte.
        self.sink.flush().map_err(Error::writing(&self.path))
    }

    /// Ends the recording.
    pub fn finish(mut self) -> Result<(), Error> {
        self.sink.flush().map_err(Error::writing(&self.path))
    }

    /// A full disk can stop a write inside a sample, and some readers refuse such a file.
    fn drop_partial_sample(&mut self) {
        let Some(mut file) = self.file.as_ref() else { return };
        let Some(metadata) = file.metadata().ok().filter(fs::Metadata::is_file) else { return };
        self.samples_written = metadata.len() / self.format.sample_bytes() as u64;
        let bytes = self.samples_written * self.format.sample_bytes() as u64;
        // The failure to write is the one worth reporting.
        let _ = file.set_len(bytes).and_then(|()| file.seek(SeekFrom::Start(bytes)));
    }

    fn create_stdout(spec: &Spec) -> Result<Self, Error> {
        let path = Path::new("standard output");
        let format = spec.format.ok_or_else(|| Error::MissingFormat { path: path.into(), likeliest: None })?;
        if io::stdout().is_terminal() {
            return Err(Error::invalid(path, "this is a terminal; pipe the samples to a program, or name a file"));
        }
        Ok(Self::new(path, io::stdout(), format))
    }

    fn create_raw(path: &Path, spec: &Spec) -> Result<Self, Error> {
        if path.is_dir() {
            return Err(Error::invalid(path, "this is a folder; name a file in it, such as air.sigmf-meta"));
        }
        if Container::from_name(path).is_some() {
            let reason = "WAV and .sdriq files, archives and collections cannot be written; end the name in .sigmf-meta or .cf32";
            return Err(Error::unsupported(path, reason));
        }
        let named = Format::from_extension(path);
        let format =
            spec.format.or(named).ok_or_else(|| Error::MissingFormat { path: path.into(), likeliest: None })?;
        let claim = Claim::new(path, spec.overwrite)?;
        let file = claim.empty()?;
        claim.keep();
        if named.is_some_and(|named| named != format) {
            tracing::warn!("{}: writing {format} despite the name; read it with --format {format}", path.display());
        }
        Ok(Self::to_file(path, file, format))
    }

    fn create_pair(pair: &Pair, spec: &Spec) -> Result<Self, Error> {
        let format = spec.format.unwrap_or(Format::Cf32);
        let text = sigmf::compose(&pair.meta, spec, format)?;
        let meta = Claim::new(&pair.meta, spec.overwrite)?;
        // Annotations link to the recording that they describe, which must outlive them.
        if spec.overwrite && pair.data.is_symlink() && pair.data.is_file() {
            fs::remove_file(&pair.data).map_err(Error::creating(&pair.data))?;
        }
        let data = Claim::new(&pair.data, spec.overwrite)?;
        // Old samples go first, so that the new metadata never describes them.
        let file = data.empty()?;
        meta.empty()?.write_all(text.as_bytes()).map_err(Error::writing(&pair.meta))?;
        meta.keep();
        data.keep();
        Ok(Self::to_file(&pair.data, file, format))
    }

    fn to_file(path: &Path, file: File, format: Format) -> Self {
        Self { file: file.try_clone().ok(), ..Self::new(path, file, format) }
    }

    fn new(path: &Path, sink: impl Write + Send + 'static, format: Format) -> Self {
        Self { path: path.into(), sink: Box::new(sink), file: None, format, buffer: Vec::new(), samples_written: 0 }
    }
}

impl std::fmt::Debug for Writer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Writer").field("path", &self.path).field("format", &self.format).finish_non_exhaustive()
    }
}
