//! SigMF archives. Members are read in place and never extracted.

mod expand;
mod tar;
mod zip;

use std::path::Path;

pub(crate) use self::expand::Compression;
pub(crate) use self::tar::{check_rest, open as open_tar};
pub(crate) use self::zip::open as open_zip;
use crate::sigmf::{self, Metadata};
use crate::{Error, limits};

const CONTAINER: &str = "sigmf archive";
const META: &str = ".sigmf-meta";
const DATA: &str = ".sigmf-data";

struct Member<Place> {
    name: String,
    /// Not a link, a device or a sparse file.
    regular: bool,
    bytes: u64,
    place: Place,
}

impl<Place> Member<Place> {
    /// The name without `suffix`, if it ends so. macOS adds a `._` twin of each file.
    fn stem(&self, suffix: &str) -> Option<&str> {
        let (stem, end) = self.name.split_at_checked(self.name.len().checked_sub(suffix.len())?)?;
        let twin = stem.rsplit('/').next().is_some_and(|name| name.starts_with("._"));
        (end.eq_ignore_ascii_case(suffix) && !twin).then_some(stem)
    }

    fn holds_samples_of(&self, stem: &str, metadata: &Metadata) -> bool {
        match &metadata.dataset {
            Some(name) => self.name.strip_prefix(&stem[..stem.rfind('/').map_or(0, |slash| slash + 1)]) == Some(name),
            None => self.stem(DATA) == Some(stem),
        }
    }

    fn check(&self, path: &Path) -> Result<(), Error> {
        let fault = if self.name.starts_with(['/', '\\']) || self.name.split(['/', '\\']).any(|part| part == "..") {
            "points outside the archive"
        } else if !self.regular {
            "is a link, or otherwise not a plain file"
        } else {
            return Ok(());
        };
        Err(Error::invalid(path, format!("its member {:?} {fault}; pack the recording's own files", self.name)))
    }
}

fn check_count(path: &Path, members: usize) -> Result<(), Error> {
    if members <= limits::ARCHIVE_MEMBERS {
        return Ok(());
    }
    let reason = format!("it has over {} members, which is the limit; unpack it", limits::ARCHIVE_MEMBERS);
    Err(Error::unsupported(path, reason))
}

fn member_name(path: &Path, bytes: &[u8]) -> Result<String, Error> {
    if bytes.len() > limits::MEMBER_NAME_BYTES {
        let reason = format!("a member's name is over {} bytes; unpack it", limits::MEMBER_NAME_BYTES);
        return Err(Error::unsupported(path, reason));
    }
    Ok(String::from_utf8_lossy(bytes).trim_end_matches('\0').trim_start_matches("./").into())
}

/// The metadata member of the recording to read, and its name without the suffix.
fn choose<'a, Place>(
    path: &Path,
    members: &'a [Member<Place>],
    wanted: Option<&str>,
) -> Result<(&'a Member<Place>, &'a str), Error> {
    let found: Vec<_> = members.iter().filter_map(|member| Some((member, member.stem(META)?))).collect();
    let (member, stem) = found[sigmf::choose(path, &found.iter().map(|found| found.1).collect::<Vec<_>>(), wanted)?];
    member.check(path).map(|()| (member, stem))
}

fn samples_of<'a, Place>(
    path: &Path,
    members: &'a [Member<Place>],
    stem: &str,
    metadata: &Metadata,
) -> Result<&'a Member<Place>, Error> {
    let member = members.iter().rfind(|member| member.holds_samples_of(stem, metadata));
    let member = member
        .ok_or_else(|| Error::invalid(path, format!("the samples of {stem:?} are not in it; pack both files")))?;
    member.check(path).map(|()| member)
}
