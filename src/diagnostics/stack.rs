//! A stack, as text.

use std::fmt::{self, Display, Formatter};
use std::path::{Path, PathBuf};

use super::Stack;
use crate::sys::{self, Frame};

/// The crates whose calls say nothing about the program.
const MACHINERY: [&str; 7] = [
    "alloc",
    "backtrace",
    "core",
    "lock_api",
    "proberen",
    "std",
    "tokio",
];

/// Whether a frame is one of `MACHINERY`'s, or the C library's. An inlined function may have a name
/// with no path, so this goes by its file too. `own_source` is the folder of this crate's source.
fn is_machinery(frame: &Frame, own_source: Option<&Path>) -> bool {
    let path = frame
        .function
        .trim_start_matches(['<', '&'])
        .split_once("::");
    let Some((file, _)) = &frame.place else {
        return path.is_none_or(|(root, _)| MACHINERY.contains(&root));
    };
    let is_package = |folder: &str| {
        let (name, version) = folder.rsplit_once('-').unwrap_or_default();
        MACHINERY.contains(&name) && version.split('.').count() == 3
    };
    file.extension().is_none_or(|extension| extension != "rs")
        || file.starts_with("/rustc")
        || own_source.is_some_and(|source| file.starts_with(source))
        || file
            .iter()
            .filter_map(|folder| folder.to_str())
            .any(is_package)
}

/// `function at file:line`. A file under the current folder is named from there.
fn describe(frame: &Frame, folder: &Path) -> String {
    match &frame.place {
        Some((file, line)) => {
            let file = file.strip_prefix(folder).unwrap_or(file);
            format!("{} at {}:{line}", frame.function, file.display())
        }
        None => frame.function.clone(),
    }
}

impl Stack {
    /// Returns each call, the innermost first, and whether it is in the program's own code.
    fn calls(&self) -> Vec<(String, bool)> {
        let frames = Vec::from_iter(self.0.iter().flat_map(|&address| sys::frames_at(address)));
        let mut files = frames
            .iter()
            .filter_map(|frame| Some(&frame.place.as_ref()?.0));
        let own_source: Option<PathBuf> = files
            .find(|file| file.ends_with("sys/frames.rs"))
            .and_then(|file| Some(file.parent()?.parent()?.into()));
        let folder = std::env::current_dir().unwrap_or_default();
        let call = |frame: &Frame| {
            let is_own = !is_machinery(frame, own_source.as_deref());
            (describe(frame, &folder), is_own)
        };
        frames.iter().map(call).collect()
    }

    /// Returns the program's own calls, the innermost first. Without symbols it cannot tell which
    /// those are, and returns all.
    pub(super) fn own_calls(&self) -> Vec<String> {
        let mut calls = self.calls();
        if calls.iter().any(|&(_, is_own)| is_own) {
            calls.retain(|&(_, is_own)| is_own);
        }
        calls.into_iter().map(|(call, _)| call).collect()
    }

    /// Returns all calls down to the program's innermost, the outermost first.
    pub(super) fn whole(&self) -> Vec<String> {
        let calls = self.calls();
        let innermost = calls.iter().position(|&(_, is_own)| is_own).unwrap_or(0);
        let calls = calls.into_iter().skip(innermost).rev();
        calls.map(|(call, _)| call).collect()
    }
}

impl Display for Stack {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.own_calls().join("\n"))
    }
}
