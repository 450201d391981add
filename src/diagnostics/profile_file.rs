//! The file that `PROBEREN_PROFILE` keeps up to date.

use std::ffi::{OsStr, OsString};
use std::path::{self, Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use std::{fs, io, process};

use super::environment::say;
use super::watch::repeat;
use super::{Profile, contention};
use crate::sys::Ordering::Relaxed;
use crate::sys::{self, RecordLock, UnorderedU64};

const EVERY: Duration = Duration::from_secs(1);

struct ProfileFile {
    path: PathBuf,
    written: Profile,
    has_failed: bool,
}

static FILE: RecordLock<Option<ProfileFile>> = RecordLock::per_process(None);
/// The process that keeps it. Where forks are not counted, a child must not even take the lock.
static KEEPER: UnorderedU64 = UnorderedU64::new(0);

pub(super) fn start(value: &OsStr) -> io::Result<()> {
    extern "C" fn finish() {
        update(true);
    }

    // The program may change its directory.
    let mut path = path::absolute(value)?;
    if sys::generation() != 0 {
        path = for_child(&path);
    }
    write(&path, &Profile::default())?;
    *FILE.lock() = Some(ProfileFile {
        path,
        written: Profile::default(),
        has_failed: false,
    });
    KEEPER.store(process::id().into(), Relaxed);
    sys::at_exit(finish);
    repeat("proberen-profile", EVERY, Arc::default(), || update(false)).map(drop)
}

/// A forked child keeps its own profile, with its process id before the extension.
fn for_child(path: &Path) -> PathBuf {
    if !is_plain_file(path) {
        return path.into();
    }
    let mut extension = OsString::from(process::id().to_string());
    if let Some(old) = path.extension() {
        extension.push(".");
        extension.push(old);
    }
    path.with_extension(extension)
}

/// After the last, no write can be under way as the process ends.
fn update(is_last: bool) {
    if KEEPER.load(Relaxed) != u64::from(process::id()) {
        return;
    }
    let mut kept = FILE.lock();
    let Some(file) = kept.as_mut() else {
        return;
    };
    let profile = contention();
    if profile != file.written {
        match write(&file.path, &profile) {
            Ok(()) => (file.written, file.has_failed) = (profile, false),
            Err(_) if file.has_failed => {}
            Err(error) => {
                file.has_failed = true;
                say(&format!("cannot write {:?}: {error}\n", file.path));
            }
        }
    }
    kept.take_if(|_| is_last);
}

/// A plain file is replaced whole, so that nobody reads half of one. A link or a device is written to.
fn write(path: &Path, profile: &Profile) -> io::Result<()> {
    let text = match path.extension().is_some_and(|it| it == "folded") {
        true => profile.to_folded(),
        false => profile.to_string(),
    };
    if !is_plain_file(path) {
        return fs::write(path, text);
    }
    let mut draft: OsString = path.into();
    draft.push(format!(".{}.new", process::id()));
    (fs::write(&draft, text).and_then(|()| fs::rename(&draft, path)))
        .inspect_err(|_| _ = fs::remove_file(&draft))
}

/// Whether it is neither a link nor a device. It need not exist yet.
fn is_plain_file(path: &Path) -> bool {
    !path.symlink_metadata().is_ok_and(|it| !it.is_file())
}
