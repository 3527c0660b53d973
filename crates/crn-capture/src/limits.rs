//! Bounds on what a file can make a reader do.

/// A whole SigMF metadata file. Its annotations are skipped, and cost no memory beyond their text.
pub(crate) const METADATA_MIB: u64 = 64;
/// All of it but the annotations. Parsed JSON can take a hundred times its size in memory.
pub(crate) const DESCRIPTION_MIB: u64 = 4;
pub(crate) const CHANNELS: usize = 1024;
/// Stretches of samples between headers.
pub(crate) const SEGMENTS: usize = 1_000_000;
pub(crate) const ARCHIVE_MEMBERS: usize = 10_000;
pub(crate) const MEMBER_NAME_BYTES: usize = 4096;
/// A GNU Radio header, a tar extension header, a sidecar, or the part of a WAV chunk that is looked at.
pub(crate) const HEADER_BYTES: usize = 1 << 16;
pub(crate) const WAV_CHUNKS: usize = 1024;
pub(crate) const PMT_DEPTH: usize = 32;
/// Compressed data may grow to this much, plus [`EXPANSION_RATIO`] times what has been read of it.
pub(crate) const EXPANSION_FREE_MIB: u64 = 64;
pub(crate) const EXPANSION_RATIO: u64 = 200;
/// `xz -9` needs 65.
pub(crate) const XZ_MEMORY_MIB: u32 = 128;
