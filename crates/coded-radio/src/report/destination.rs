//! The report's file, which is checked before anything runs, and appears whole or not at all.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crn_report::Page;
use tempfile::NamedTempFile;

use crate::failure::Failure;
use crate::output::printable;
use crate::{recording, settings};

#[derive(Debug, clap::Args)]
pub struct ReportArgs {
    /// Write one self-contained page of plots, whose figures export as SVG and CSV
    #[arg(long = "report", id = "report", value_name = "FILE.html")]
    path: Option<PathBuf>,
}

impl ReportArgs {
    pub fn is_wanted(&self) -> bool {
        self.path.is_some()
    }

    /// Refuses a name that could not be written, or should not be. `inputs` are the files that no setting names.
    pub fn check<'a>(
        &self,
        overwrite: bool,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<Option<Destination>, Failure> {
        let Some(path) = &self.path else { return Ok(None) };
        let refuse = |why: &str| Err(Failure::input(format!("{} {why}", path.display())));
        let others = settings::in_force().iter().filter(|setting| setting.key != "report");
        let mut others: Vec<_> = others.flat_map(|setting| &setting.paths).cloned().collect();
        others.extend(inputs.into_iter().cloned().chain(["/dev/stdin".into()]));
        let absolute = std::path::absolute(path).ok();
        if recording::is_among(path, &others) || others.iter().any(|other| std::path::absolute(other).ok() == absolute)
        {
            return refuse("is an input or another output of this command: give --report another name");
        }
        if !matches!(path.extension().unwrap_or_default().to_ascii_lowercase().to_str(), Some("html" | "htm")) {
            return refuse("is no name for a page: end --report in .html");
        }
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return refuse("is not a regular file: give --report another name");
        }
        let destination = Destination { path: path.clone(), overwrite };
        let writable = match path.symlink_metadata() {
            Ok(_) if !overwrite => return refuse("already exists: give --report another name, or pass --force"),
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => destination.draft().map(drop),
        };
        match writable.map_err(|error| error.kind()) {
            Ok(()) => Ok(Some(destination)),
            Err(io::ErrorKind::NotFound) => refuse("has no folder: make it, or give --report another name"),
            Err(kind) => refuse(&format!("cannot be written ({kind}): give --report another name")),
        }
    }
}

pub struct Destination {
    path: PathBuf,
    overwrite: bool,
}

impl Destination {
    pub fn write(&self, page: &Page) -> Result<(), Failure> {
        let name = printable(&self.path.to_string_lossy());
        self.replace(page.html().as_bytes()).map_err(|error| {
            Failure::Running(format!("cannot write {name}: {error}. Free some space, or give --report another name"))
        })?;
        tracing::info!("wrote {name}");
        Ok(())
    }

    fn replace(&self, bytes: &[u8]) -> io::Result<()> {
        let mut file = self.draft()?;
        file.write_all(bytes)?;
        if self.overwrite { file.persist(&self.path) } else { file.persist_noclobber(&self.path) }?;
        Ok(())
    }

    fn draft(&self) -> io::Result<NamedTempFile> {
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Made like any file, as a temporary one would be readable only by its owner.
        tempfile::Builder::new().prefix(".crn-").make_in(folder, |path| File::create_new(path))
    }
}
