//! Which recording is meant, and which file holds its samples.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::{Metadata, Pair, json};
use crate::input::Input;
use crate::recording::Recording;
use crate::{Error, Overrides};

const MAX_LISTED: usize = 20;

pub(crate) fn open_pair(pair: &Pair, overrides: &Overrides) -> Result<Recording, Error> {
    let metadata = Metadata::read(&mut Input::open(&pair.meta)?, overrides)?;
    let data = metadata.dataset.as_ref().map_or_else(|| pair.data.clone(), |name| pair.meta.with_file_name(name));
    if !data.exists() {
        let reason = format!("its samples are missing; they belong in {}", data.display());
        return Err(Error::invalid(&pair.meta, reason));
    }
    if metadata.dataset.is_some() {
        check_beside(&pair.meta, &data)?;
    }
    let mut recording = metadata.describe("sigmf", Input::open(&data)?)?;
    recording.paths.push(pair.meta.clone());
    Ok(recording)
}

pub(crate) fn collection_member(path: &Path, overrides: &Overrides) -> Result<Pair, Error> {
    let root = json::read(&mut Input::open(path)?)?;
    // A stream is an object, or in early versions a pair of name and hash.
    let streams = root["collection"]["core:streams"].as_array().into_iter().flatten();
    let names = streams.map(|stream| bare_name(path, "a stream's name", stream.get("name").unwrap_or(&stream[0])));
    let names = names.collect::<Result<Vec<_>, _>>()?;
    let name = names[choose(path, &names, overrides.recording.as_deref())?];
    let pair = Pair::from_stem(&path.with_file_name(name));
    for file in [&pair.meta, &pair.data].into_iter().filter(|file| file.exists()) {
        check_beside(path, file)?;
    }
    Ok(pair)
}

/// A name that cannot lead to another folder, on any system.
pub(super) fn bare_name<'a>(path: &Path, what: &str, name: &'a Value) -> Result<&'a str, Error> {
    name.as_str().filter(|name| is_bare(name)).ok_or_else(|| {
        Error::invalid(path, format!("{what} must be a file's bare name in the same folder, but is {name}; correct it"))
    })
}

pub(super) fn is_bare(name: &str) -> bool {
    !(matches!(name, "" | "." | "..") || name.contains(['/', '\\', '\0']) || (cfg!(windows) && name.contains(':')))
}

/// The real path of the folder that `path` is named in.
pub(super) fn folder(path: &Path) -> Result<PathBuf, Error> {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    parent.unwrap_or(Path::new(".")).canonicalize().map_err(Error::opening(path))
}

/// Someone else's metadata must not make us read a file of ours through a link.
fn check_beside(metadata: &Path, file: &Path) -> Result<(), Error> {
    let real = file.canonicalize().map_err(Error::opening(file))?;
    let fault = if !real.starts_with(folder(metadata)?) {
        "a link that leads outside its folder"
    } else if !real.is_file() {
        "not a plain file"
    } else {
        return Ok(());
    };
    Err(Error::invalid(metadata, format!("it names {}, which is {fault}; put the file itself there", file.display())))
}

/// A recording goes by its whole name in an archive, or by the last part of that.
pub(crate) fn is_called(stem: &str, wanted: &str) -> bool {
    let wanted = wanted.strip_suffix(".sigmf-meta").unwrap_or(wanted);
    stem == wanted || stem.rsplit('/').next() == Some(wanted)
}

pub(crate) fn choose(path: &Path, names: &[&str], wanted: Option<&str>) -> Result<usize, Error> {
    let matching = |test: &dyn Fn(&str) -> bool| (0..names.len()).filter(|&index| test(names[index])).collect();
    let mut found: Vec<usize> = matching(&|name| wanted == Some(name));
    if found.is_empty() {
        found = matching(&|name| wanted.is_none_or(|wanted| is_called(name, wanted)));
    }
    let reason = match (&found[..], wanted) {
        (&[index], _) => return Ok(index),
        _ if names.is_empty() => {
            "it holds no SigMF recording, or is cut short; unpack it and open what is inside".into()
        }
        ([], Some(wanted)) => format!("it holds no recording {wanted:?}; give --recording one of {}", list(names)),
        _ => format!("it holds {} recordings; give --recording one of {}", names.len(), list(names)),
    };
    Err(Error::invalid(path, reason))
}

pub(crate) fn list(names: &[impl AsRef<str>]) -> String {
    let shown: Vec<_> = names.iter().take(MAX_LISTED).map(|name| format!("{:?}", name.as_ref())).collect();
    shown.join(", ") + if names.len() > MAX_LISTED { ", ..." } else { "" }
}
