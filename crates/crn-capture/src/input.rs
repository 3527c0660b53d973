//! Bytes from a file or a pipe, with the looking ahead and skipping that parsers need from both.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use sha2::{Digest, Sha512};

use crate::Error;
use crate::relay::Relay;

enum Inner {
    /// A regular file, and its length when it was opened.
    File(File, u64),
    Stream(Box<dyn Read + Send>),
}

pub(crate) struct Input {
    /// What messages call it.
    pub(crate) path: PathBuf,
    inner: Inner,
    /// From `ahead_start` on, bytes that were looked at and not yet consumed.
    ahead: Vec<u8>,
    ahead_start: usize,
    position: u64,
    /// Where an archive's member ends.
    end: Option<u64>,
    hash: Option<Sha512>,
    /// The file is a temporary copy, and not the one at `path`.
    pub(crate) spooled: bool,
}

impl Input {
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        Self::from_file(path, File::open(path).map_err(Error::opening(path))?)
    }

    /// `file` must be at its start.
    pub(crate) fn from_file(path: &Path, file: File) -> Result<Self, Error> {
        let metadata = file.metadata().map_err(Error::reading(path))?;
        if metadata.is_dir() {
            return Err(Error::invalid(path, "this is a folder, where a file is needed"));
        }
        let inner = if metadata.is_file() { Inner::File(file, metadata.len()) } else { Inner::Stream(Box::new(file)) };
        Ok(Self::new(path, inner))
    }

    pub(crate) fn from_stream(path: &Path, stream: impl Read + Send + 'static) -> Self {
        Self::new(path, Inner::Stream(Box::new(stream)))
    }

    fn new(path: &Path, inner: Inner) -> Self {
        Self {
            path: path.into(),
            inner,
            ahead: Vec::new(),
            ahead_start: 0,
            position: 0,
            end: None,
            hash: None,
            spooled: false,
        }
    }

    /// Makes a stream end when it is idle and `stop` is set.
    pub(crate) fn stop_waiting_on(&mut self, stop: Arc<AtomicBool>) -> Result<(), Error> {
        if let Inner::Stream(stream) = &mut self.inner {
            let relay = Relay::new(std::mem::replace(stream, Box::new(io::empty())), stop);
            *stream = Box::new(relay.map_err(Error::reading(&self.path))?);
        }
        Ok(())
    }

    /// The regular file underneath, if there is one.
    pub(crate) fn file(&self) -> Option<&File> {
        match &self.inner {
            Inner::File(file, _) => Some(file),
            Inner::Stream(_) => None,
        }
    }

    pub(crate) fn into_file(self) -> Result<File, Error> {
        match self.inner {
            Inner::File(file, _) => Ok(file),
            Inner::Stream(_) => Err(Error::reading(&self.path)(ErrorKind::NotSeekable.into())),
        }
    }

    pub(crate) fn file_bytes(&self) -> Option<u64> {
        match self.inner {
            Inner::File(_, bytes) => Some(bytes),
            Inner::Stream(_) => None,
        }
    }

    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    /// Bytes to the end of the member, or else of the file.
    pub(crate) fn remaining(&self) -> Option<u64> {
        Some(self.end.or(self.file_bytes())?.saturating_sub(self.position))
    }

    /// Makes the input end after `bytes` more, or with `None` where it really does.
    pub(crate) fn limit(&mut self, bytes: Option<u64>) {
        self.end = bytes.map(|bytes| self.position.saturating_add(bytes));
    }

    /// The next `bytes` bytes, or fewer at the end, without consuming them.
    pub(crate) fn peek(&mut self, bytes: usize) -> Result<&[u8], Error> {
        let bytes = self.allowed(bytes as u64) as usize;
        if self.ahead.len() - self.ahead_start < bytes {
            self.ahead.drain(..std::mem::take(&mut self.ahead_start));
            let missing = (bytes - self.ahead.len()) as u64;
            self.inner.reader().take(missing).read_to_end(&mut self.ahead).map_err(Error::reading(&self.path))?;
        }
        let ahead = &self.ahead[self.ahead_start..];
        Ok(&ahead[..bytes.min(ahead.len())])
    }

    /// The next `bytes` bytes, or fewer at the end.
    pub(crate) fn bytes(&mut self, bytes: usize) -> Result<Vec<u8>, Error> {
        let mut out = Vec::with_capacity(bytes.min(4096));
        self.by_ref().take(bytes as u64).read_to_end(&mut out).map_err(Error::reading(&self.path))?;
        Ok(out)
    }

    /// Returns how many were there to skip.
    pub(crate) fn skip(&mut self, bytes: u64) -> Result<u64, Error> {
        match self.file_bytes() {
            Some(file_bytes) if self.hash.is_none() => {
                let bytes = self.allowed(bytes).min(file_bytes.saturating_sub(self.position));
                if bytes > 0 {
                    self.seek(self.position + bytes)?;
                }
                Ok(bytes)
            }
            _ => io::copy(&mut self.by_ref().take(bytes), &mut io::sink()).map_err(Error::reading(&self.path)),
        }
    }

    /// Only a regular file can do this.
    pub(crate) fn seek(&mut self, position: u64) -> Result<(), Error> {
        let moved = match &mut self.inner {
            Inner::File(file, bytes) => file.seek(SeekFrom::Start(position.min(*bytes))),
            Inner::Stream(_) => Err(ErrorKind::NotSeekable.into()),
        };
        self.position = moved.map_err(Error::reading(&self.path))?;
        self.ahead.clear();
        self.ahead_start = 0;
        Ok(())
    }

    /// Another input on the same regular file, at its start. They share a file position: use one at a time.
    pub(crate) fn reopen(&self) -> Result<Self, Error> {
        let file = self.file().ok_or_else(|| ErrorKind::NotSeekable.into()).and_then(File::try_clone);
        let mut input = Self::from_file(&self.path, file.map_err(Error::reading(&self.path))?)?;
        input.seek(0)?;
        Ok(input)
    }

    /// Copies what remains to a nameless temporary file, for a layout that a pipe cannot deliver in order.
    pub(crate) fn spool(&mut self) -> Result<Self, Error> {
        let folder = std::env::temp_dir();
        let mut file = tempfile::tempfile().map_err(Error::writing(&folder))?;
        loop {
            let block = self.bytes(1 << 20)?;
            if block.is_empty() {
                file.rewind().map_err(Error::writing(&folder))?;
                return Ok(Self { spooled: true, ..Self::from_file(&self.path, file)? });
            }
            io::Write::write_all(&mut file, &block).map_err(Error::writing(&folder))?;
        }
    }

    pub(crate) fn start_hash(&mut self) {
        self.hash = Some(Sha512::new());
    }

    /// Reads to the end, and returns the SHA-512 of everything since [`Self::start_hash`].
    pub(crate) fn finish_hash(&mut self) -> Result<String, Error> {
        self.skip(u64::MAX)?;
        Ok(hex::encode(self.hash.take().unwrap_or_default().finalize()))
    }

    fn allowed(&self, bytes: u64) -> u64 {
        self.end.map_or(bytes, |end| bytes.min(end.saturating_sub(self.position)))
    }
}

impl Inner {
    fn reader(&mut self) -> &mut dyn Read {
        match self {
            Self::File(file, _) => file,
            Self::Stream(stream) => stream,
        }
    }
}

impl Read for Input {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let allowed = self.allowed(out.len() as u64) as usize;
        let out = &mut out[..allowed];
        let bytes = if self.ahead_start < self.ahead.len() || out.is_empty() {
            let bytes = (&self.ahead[self.ahead_start..]).read(out)?;
            self.ahead_start += bytes;
            bytes
        } else {
            loop {
                match self.inner.reader().read(out) {
                    Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                    read => break read?,
                }
            }
        };
        self.position += bytes as u64;
        if let Some(hash) = &mut self.hash {
            hash.update(&out[..bytes]);
        }
        Ok(bytes)
    }
}

/// The `N` bytes at `offset`, if they are all there.
pub(crate) fn field<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}
