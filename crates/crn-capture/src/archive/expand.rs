//! Decompression that stops when the output grows out of all proportion.

use std::io::{self, BufReader, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::bufread::{DeflateDecoder, MultiGzDecoder};
use lzma_rust2::XzReader;

use crate::input::Input;
use crate::limits::{EXPANSION_FREE_MIB, EXPANSION_RATIO, XZ_MEMORY_MIB};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Compression {
    Gzip,
    Xz,
    /// A member of a zip file.
    Deflate,
}

impl Compression {
    pub(crate) fn expand(self, input: Input) -> Input {
        let (path, packed_bytes) = (input.path.clone(), Arc::new(AtomicU64::new(0)));
        let packed = BufReader::with_capacity(1 << 15, Counted(input, Arc::clone(&packed_bytes)));
        let decoder: Box<dyn Read + Send> = match self {
            Self::Gzip => Box::new(MultiGzDecoder::new(packed)),
            Self::Xz => Box::new(XzReader::new_mem_limit(packed, true, XZ_MEMORY_MIB << 10)),
            Self::Deflate => Box::new(DeflateDecoder::new(packed)),
        };
        Input::from_stream(&path, Bounded { decoder, packed_bytes, bytes: 0, failure: None })
    }
}

struct Counted(Input, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).inspect(|&bytes| _ = self.1.fetch_add(bytes as u64, Ordering::Relaxed))
    }
}

struct Bounded {
    decoder: Box<dyn Read + Send>,
    packed_bytes: Arc<AtomicU64>,
    bytes: u64,
    /// A decoder that has failed is never asked again: the xz one can then spin for ever.
    failure: Option<(ErrorKind, String)>,
}

impl Read for Bounded {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if let Some((kind, reason)) = &self.failure {
            return Err(io::Error::new(*kind, reason.as_str()));
        }
        self.expand(out).inspect_err(|error| {
            self.failure = (error.kind() != ErrorKind::Interrupted).then(|| (error.kind(), error.to_string()));
        })
    }
}

impl Bounded {
    fn expand(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let refuse = |reason: String| io::Error::new(ErrorKind::InvalidData, reason);
        let bytes = self.decoder.read(out).map_err(|cause| match cause.kind() {
            _ if cause.raw_os_error().is_some() => cause,
            ErrorKind::OutOfMemory => {
                refuse(format!("expanding it needs over {XZ_MEMORY_MIB} MiB, which is the limit; unpack it first"))
            }
            _ => refuse(format!("its compressed data is damaged or cut short ({cause}); unpack what is left of it")),
        })?;
        self.bytes += bytes as u64;
        if self.bytes > (EXPANSION_FREE_MIB << 20) + EXPANSION_RATIO * self.packed_bytes.load(Ordering::Relaxed) {
            return Err(refuse(format!(
                "it expands to over {EXPANSION_RATIO} times its size, which is the limit; if you trust it, unpack it"
            )));
        }
        Ok(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct FailsOnce(bool);

    impl Read for FailsOnce {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            assert!(!std::mem::replace(&mut self.0, true), "asked again");
            Err(ErrorKind::InvalidData.into())
        }
    }

    #[test]
    fn a_decoder_that_has_failed_is_left_alone() {
        let decoder = Box::new(FailsOnce(false));
        let mut bounded = Bounded { decoder, packed_bytes: Arc::default(), bytes: 0, failure: None };
        (0..2).for_each(|_| assert!(bounded.read(&mut [0]).unwrap_err().to_string().contains("damaged")));
    }
}
