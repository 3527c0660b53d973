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
        Input::from_stream(&path, Bounded { decoder, packed_bytes, bytes: 0 })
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
}

impl Read for Bounded {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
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
