//! `--out`: each payload in a file of its own.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use crn_base::Delivery;

use crate::failure::Failure;

pub struct Payloads<'a> {
    folder: PathBuf,
    overwrite: bool,
    /// The files of the call's other captures.
    other_inputs: &'a [PathBuf],
}

impl<'a> Payloads<'a> {
    pub fn new(folder: PathBuf, overwrite: bool, other_inputs: &'a [PathBuf]) -> Self {
        Self { folder, overwrite, other_inputs }
    }

    /// Refuses a folder in which a payload could meet an input, or a file that may not be replaced.
    pub fn check(&self, inputs: &[PathBuf]) -> Result<(), Failure> {
        let earlier = fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        for path in earlier.filter(|path| is_payload(path)) {
            if crate::recording::is_among(&path, inputs.iter().chain(self.other_inputs)) {
                return Err(Failure::input(format!("{} is an input: give --out another folder", path.display())));
            }
            if !self.overwrite {
                let cure = "give --out another folder, or pass --force";
                return Err(Failure::input(format!("{} already exists: {cure}", path.display())));
            }
        }
        Ok(())
    }

    pub fn make_folder(&self) -> Result<(), Failure> {
        fs::create_dir_all(&self.folder).map_err(|error| {
            Failure::input(format!("cannot make the folder {}: {error}. Give --out another", self.folder.display()))
        })
    }

    pub fn write(&self, packet: &Delivery) -> Result<(), Failure> {
        // A device that restarts counts from 0 again, and the slot tells its packets apart.
        let path =
            self.folder.join(format!("device-{}-seq-{}-slot-{}.bin", packet.id.device.0, packet.id.seq, packet.slot.0));
        let file = match File::create_new(&path) {
            // Removed first, so that a link is replaced and not followed.
            Err(error) if error.kind() == ErrorKind::AlreadyExists && self.overwrite => {
                fs::remove_file(&path).and_then(|()| File::create_new(&path))
            }
            created => created,
        };
        file.and_then(|mut file| file.write_all(&packet.payload))
            .map_err(|error| Failure::Running(format!("cannot write {}: {error}", path.display())))
    }
}

fn is_payload(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.starts_with("device-") && name.contains("-slot-") && name.ends_with(".bin")
}
