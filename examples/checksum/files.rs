//! Finds the files under a directory.

use std::path::{Path, PathBuf};
use std::{fs, io};

use walkdir::WalkDir;

use crate::{line, support};

pub struct Entry {
    pub path: PathBuf,
    pub kind: Kind,
}

pub enum Kind {
    /// A regular file, or a link to one.
    File,
    /// A pipe, socket or device, which might never end, or a link to a directory, which might lead
    /// round in a circle.
    Skipped(&'static str),
    Unreadable(io::Error),
}

/// Everything under `root` but the directories, in the order of `LC_ALL=C sort`.
pub fn list(root: &Path) -> Vec<Entry> {
    let mut entries = Vec::new();
    for found in WalkDir::new(root) {
        support::progress();
        let (path, kind) = match found {
            Ok(entry) if entry.file_type().is_dir() => continue,
            Ok(entry) => match fs::metadata(entry.path()) {
                Ok(target) if target.is_file() => (entry.into_path(), Kind::File),
                // A root that is a link is followed.
                Ok(target) if target.is_dir() && entry.depth() == 0 => continue,
                Ok(target) if target.is_dir() => {
                    (entry.into_path(), Kind::Skipped("a link to a directory"))
                }
                Ok(_) => (entry.into_path(), Kind::Skipped("not a regular file")),
                Err(error) => (entry.into_path(), Kind::Unreadable(error)),
            },
            Err(error) => {
                let path = error.path().unwrap_or(root).to_owned();
                let cause = error.into_io_error().unwrap_or(io::ErrorKind::Other.into());
                (path, Kind::Unreadable(cause))
            }
        };
        entries.push(Entry { path, kind });
    }
    entries.sort_by_cached_key(|entry| line::name(&entry.path));
    entries
}
