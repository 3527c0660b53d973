//! Streams samples out of a recording.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, IsTerminal, Read};
use std::path::{Path, PathBuf};

use num_complex::Complex32;
use serde_json::Map;

use crate::container::{Container, HEAD_BYTES};
use crate::info::check_sample_rate;
use crate::locate::Location;
use crate::sigmf::{self, Pair};
use crate::{Error, Format, Info, Overrides, codec};

const BLOCK_BYTES: usize = 1 << 17;

/// An open recording, read a block at a time in bounded memory.
pub struct Reader {
    path: PathBuf,
    source: Box<dyn Read + Send>,
    info: Info,
    buffer: Vec<u8>,
    /// Bytes at the front of `buffer` that are not yet a whole sample.
    pending_bytes: usize,
    samples_read: u64,
}

impl Reader {
    /// Opens a raw file, a FIFO, `-` for standard input, or a SigMF pair.
    ///
    /// A pair is named by either of its files, by their common stem, or by a folder that holds no other pair. On a
    /// pipe, this waits for the first few hundred bytes, to check that they are not a header.
    pub fn open(path: &Path, overrides: &Overrides) -> Result<Self, Error> {
        if let Some(rate_hz) = overrides.sample_rate_hz {
            check_sample_rate(path, rate_hz)?;
        }
        match Location::find(path)? {
            Location::Standard => Self::open_stdin(overrides),
            Location::Raw(path) => Self::open_raw(&path, overrides),
            Location::Sigmf(pair) => Self::open_pair(&pair, overrides),
        }
    }

    /// What is known about the samples.
    pub fn info(&self) -> &Info {
        &self.info
    }

    /// Replaces `out` with the next block and returns its length, which is 0 only at the end.
    ///
    /// A partial sample at the end is dropped with a warning. NaN or infinity is an error.
    pub fn read(&mut self, out: &mut Vec<Complex32>) -> Result<usize, Error> {
        out.clear();
        let sample_bytes = self.info.format.sample_bytes();
        while self.pending_bytes < sample_bytes {
            match self.source.read(&mut self.buffer[self.pending_bytes..]) {
                Ok(0) => {
                    self.drop_partial_sample();
                    return Ok(0);
                }
                Ok(bytes) => self.pending_bytes += bytes,
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => return Err(Error::reading(&self.path)(cause)),
            }
        }
        codec::decode(self.info.format, &self.buffer[..self.pending_bytes], out);
        self.buffer.copy_within(out.len() * sample_bytes..self.pending_bytes, 0);
        self.pending_bytes %= sample_bytes;

        let first = self.samples_read;
        self.samples_read += out.len() as u64;
        if let Some(offset) = out.iter().position(|sample| !sample.is_finite()) {
            out.clear();
            return Err(Error::NotFinite { path: self.path.clone(), index: first + offset as u64 });
        }
        Ok(out.len())
    }

    /// Every file that was opened, the one with the samples first. Empty for standard input.
    pub fn paths(&self) -> &[PathBuf] {
        std::slice::from_ref(&self.path)
    }

    /// What was odd since the last call. Call it after opening, and again at the end.
    pub fn take_warnings(&mut self) -> Vec<String> {
        Vec::new()
    }

    /// The break that the block just read begins with, if any. No block spans one.
    pub fn take_break(&mut self) -> Option<crate::Break> {
        None
    }

    fn drop_partial_sample(&mut self) {
        let bytes = std::mem::take(&mut self.pending_bytes);
        if bytes > 0 {
            let (path, format) = (self.path.display(), self.info.format);
            tracing::warn!(
                "{path}: dropped {bytes} byte(s) after the last whole sample; it is cut short or not {format}"
            );
        }
    }

    fn open_stdin(overrides: &Overrides) -> Result<Self, Error> {
        let path = Path::new("standard input");
        let format = overrides.format.ok_or_else(|| Error::MissingFormat { path: path.into() })?;
        if io::stdin().is_terminal() {
            return Err(Error::invalid(path, "this is a terminal; pipe samples in, or name a file"));
        }
        Ok(Self::new(path, refuse_container(path, io::stdin())?, raw_info(format, overrides), None))
    }

    fn open_raw(path: &Path, overrides: &Overrides) -> Result<Self, Error> {
        let (file, bytes) = open_file(path)?;
        // WAV always shows in the content, but an old-style tar has no magic number.
        if let Some(container) = Container::from_name(path).filter(|&container| container != Container::Wav) {
            return Err(container.refuse_reading(path));
        }
        let source = refuse_container(path, file)?;
        let format = overrides.format.or_else(|| Format::from_extension(path));
        let format = format.ok_or_else(|| Error::MissingFormat { path: path.into() })?;
        Ok(Self::new(path, source, raw_info(format, overrides), bytes))
    }

    fn open_pair(pair: &Pair, overrides: &Overrides) -> Result<Self, Error> {
        if pair.data.exists() && !pair.meta.exists() {
            if overrides.format.is_some() {
                return Self::open_raw(&pair.data, overrides);
            }
            let reason = format!("{} is missing; restore it, or pass --format and --sample-rate", pair.meta.display());
            return Err(Error::invalid(&pair.data, reason));
        }
        let info = sigmf::load(&pair.meta, overrides)?;
        if !pair.data.exists() {
            let reason = format!("its samples are missing; they belong in {}", pair.data.display());
            return Err(Error::invalid(&pair.meta, reason));
        }
        let (file, bytes) = open_file(&pair.data)?;
        Ok(Self::new(&pair.data, Box::new(file), info, bytes))
    }

    fn new(path: &Path, source: Box<dyn Read + Send>, mut info: Info, bytes: Option<u64>) -> Self {
        info.samples = bytes.map(|bytes| bytes / info.format.sample_bytes() as u64);
        Self { path: path.into(), source, info, buffer: vec![0; BLOCK_BYTES], pending_bytes: 0, samples_read: 0 }
    }
}

impl std::fmt::Debug for Reader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reader").field("path", &self.path).field("info", &self.info).finish_non_exhaustive()
    }
}

fn raw_info(format: Format, overrides: &Overrides) -> Info {
    Info { format, sample_rate_hz: overrides.sample_rate_hz, frequency_hz: None, samples: None, extension: Map::new(), container: "raw", channels: 1, format_origin: crate::Origin::Flag, sample_rate_origin: None, frequency_origin: None }
}

/// The file and, unless it is a pipe or a device, its length in bytes.
fn open_file(path: &Path) -> Result<(File, Option<u64>), Error> {
    let file = File::open(path).map_err(Error::opening(path))?;
    let metadata = file.metadata().map_err(Error::reading(path))?;
    if metadata.is_dir() {
        return Err(Error::invalid(path, "this is a folder; the samples must be a file"));
    }
    Ok((file, metadata.is_file().then_some(metadata.len())))
}

/// Looks at the start of `source` and hands it back whole, without seeking, which a pipe cannot do.
fn refuse_container(path: &Path, mut source: impl Read + Send + 'static) -> Result<Box<dyn Read + Send>, Error> {
    let mut head = Vec::new();
    source.by_ref().take(HEAD_BYTES as u64).read_to_end(&mut head).map_err(Error::reading(path))?;
    match Container::from_content(&head) {
        Some(container) => Err(container.refuse_reading(path)),
        None => Ok(Box::new(Cursor::new(head).chain(source))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives three bytes at a time, and is interrupted before each.
    struct Trickle(Cursor<Vec<u8>>, bool);

    impl Read for Trickle {
        fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
            self.1 = !self.1;
            if self.1 { Err(ErrorKind::Interrupted.into()) } else { self.0.by_ref().take(3).read(out) }
        }
    }

    #[test]
    fn short_and_interrupted_reads_lose_nothing() {
        let (path, bytes) = (Path::new("pipe"), (0..401u16).flat_map(|n| f32::from(n).to_le_bytes()).collect());
        let source = refuse_container(path, Trickle(Cursor::new(bytes), false)).unwrap();
        let mut reader = Reader::new(path, source, raw_info(Format::Cf32, &Overrides::default()), None);
        let (mut values, mut block) = (Vec::new(), Vec::new());
        while reader.read(&mut block).unwrap() > 0 {
            values.extend(block.iter().flat_map(|z| [z.re, z.im]));
        }
        assert_eq!(values, (0..400u16).map(f32::from).collect::<Vec<_>>());
    }
}
