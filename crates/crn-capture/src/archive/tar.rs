//! Walks a tar archive. The `tar` crate's own walk lends out its members and reads names of any length.

use tar::{EntryType, Header, PaxExtensions};

use super::{CONTAINER, Compression, DATA, META, Member, check_count, choose, member_name, samples_of};
use crate::input::Input;
use crate::recording::Recording;
use crate::sigmf::{self, Metadata};
use crate::{Error, Overrides, limits};

const BLOCK_BYTES: usize = 512;
const CHECKSUM: std::ops::Range<usize> = 148..156;
/// Before one member.
const MAX_EXTENSION_HEADERS: usize = 8;

/// `packed` is the file that `input` expands, if it can be expanded again.
pub(crate) fn open(
    mut input: Input,
    packed: Option<(Input, Compression)>,
    overrides: &Overrides,
) -> Result<Recording, Error> {
    let (path, wanted) = (input.path.clone(), overrides.recording.as_deref());
    let one_pass = input.file().is_none() && packed.is_none();
    let is_wanted = |stem: &&str| wanted.is_none_or(|wanted| sigmf::is_called(stem, wanted));
    let mut members = Vec::new();
    // A fault in the first metadata matters only once that is known to be the recording to read.
    let mut described: Option<(String, Result<Metadata, Error>)> = None;
    let mut spooled = None;

    while let Some(member) = next_member(&mut input)? {
        check_count(&path, members.len() + 1)?;
        input.limit(Some(member.bytes));
        if let Some(stem) = member.stem(META).filter(is_wanted) {
            if described.is_none() || wanted == Some(stem) {
                described = Some((stem.into(), Metadata::read(&mut input, overrides)));
            }
        } else if one_pass && spooled.is_none() {
            if let Some((stem, Ok(metadata))) = &described
                && member.holds_samples_of(stem, metadata)
            {
                choose(&path, &members, wanted)?;
                member.check(&path)?;
                return Ok(Recording { tar_follows: true, ..metadata.describe(CONTAINER, input)? });
            }
            if member.stem(DATA).filter(is_wanted).is_some() {
                spooled = Some((member.place, input.spool()?));
            }
        }
        end_member(&mut input)?;
        members.push(member);
    }
    // A compressed stream's checksum comes last.
    input.skip(u64::MAX)?;

    let stem = choose(&path, &members, wanted)?.1;
    let unreachable = || Error::unsupported(&path, "a pipe cannot deliver this archive in order; save it to a file");
    let metadata = described.filter(|described| described.0 == stem).ok_or_else(unreachable)?.1?;
    let samples = samples_of(&path, &members, stem, &metadata)?;
    if one_pass {
        input = spooled.filter(|spooled| spooled.0 == samples.place).ok_or_else(unreachable)?.1;
    } else if let Some((file, compression)) = packed {
        input = compression.expand(file.reopen()?);
        input.skip(samples.place)?;
    } else {
        input.seek(samples.place)?;
    }
    input.limit(Some(samples.bytes));
    metadata.describe(CONTAINER, input)
}

/// Reads on from a member that was streamed. Unless one was `named`, a further recording makes the choice ambiguous.
pub(crate) fn check_rest(input: &mut Input, named: bool) -> Result<(), Error> {
    let (mut members, mut others) = (0, Vec::new());
    end_member(input)?;
    while let Some(member) = next_member(input)? {
        members += 1;
        check_count(&input.path, members)?;
        others.extend(member.stem(META).map(str::to_owned));
        input.limit(Some(member.bytes));
        end_member(input)?;
    }
    input.skip(u64::MAX)?;
    if named || others.is_empty() {
        return Ok(());
    }
    let reason = format!("more recordings follow the one read: {}; choose with --recording", sigmf::list(&others));
    Err(Error::invalid(&input.path, reason))
}

fn end_member(input: &mut Input) -> Result<(), Error> {
    input.skip(u64::MAX)?;
    input.limit(None);
    input.skip(input.position().wrapping_neg() % BLOCK_BYTES as u64).map(drop)
}

/// Leaves `input` at the member's first byte, which is also its `place`.
fn next_member(input: &mut Input) -> Result<Option<Member<u64>>, Error> {
    let path = input.path.clone();
    let (mut long_name, mut long_bytes, mut sparse) = (None, None, false);
    for _ in 0..=MAX_EXTENSION_HEADERS {
        let offset = input.position();
        let damaged = || Error::invalid(&path, format!("no sound tar header at byte {offset}; pack or copy it again"));
        let block = input.bytes(BLOCK_BYTES)?;
        if block.len() < BLOCK_BYTES || block.iter().all(|&byte| byte == 0) {
            return Ok(None);
        }
        let header = Header::from_byte_slice(&block);
        let summed = |(index, &byte)| u32::from(if CHECKSUM.contains(&index) { b' ' } else { byte });
        if header.cksum().ok() != Some(block.iter().enumerate().map(summed).sum()) {
            return Err(damaged());
        }
        let (kind, bytes) = (header.entry_type(), header.entry_size().map_err(|_| damaged())?);
        use EntryType::{GNULongLink, GNULongName, XGlobalHeader, XHeader};
        if !matches!(kind, GNULongName | GNULongLink | XHeader | XGlobalHeader) {
            let name = long_name.map_or_else(|| member_name(&path, &header.path_bytes()), Ok)?;
            let regular = !sparse && matches!(kind, EntryType::Regular | EntryType::Continuous);
            return Ok(Some(Member { name, regular, bytes: long_bytes.unwrap_or(bytes), place: input.position() }));
        }
        if bytes > limits::HEADER_BYTES as u64 {
            let reason = format!("a tar extension header is over {} bytes; unpack it", limits::HEADER_BYTES);
            return Err(Error::unsupported(&path, reason));
        }
        input.limit(Some(bytes));
        let body = input.bytes(bytes as usize)?;
        end_member(input)?;
        if kind == GNULongName {
            long_name = Some(member_name(&path, &body)?);
        } else if kind == XHeader {
            for record in PaxExtensions::new(&body).map_while(Result::ok) {
                match record.key_bytes() {
                    b"path" | b"GNU.sparse.name" => long_name = Some(member_name(&path, record.value_bytes())?),
                    b"size" => {
                        long_bytes = Some(record.value().ok().and_then(|text| text.parse().ok()).ok_or_else(damaged)?)
                    }
                    key => sparse |= key.starts_with(b"GNU.sparse."),
                }
            }
        }
    }
    Err(Error::invalid(&path, "its tar extension headers lead to no member; pack it again"))
}
