//! `PROBEREN_WATCH` and `PROBEREN_PROFILE`, which need no change to the program.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{self, Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;
use std::{env, fs, process};

use super::watch::{self, News, WaitKey, repeat};
use super::{Primitive, Profile, Wait, contention, report};
use crate::{sys, trace};

const PROFILE_EVERY: Duration = Duration::from_secs(1);

ctor::declarative::ctor! {
    // SAFETY: it only stores a pointer, for which nothing need have been set up.
    #[ctor(unsafe)]
    fn register() {
        _ = trace::AT_FIRST_USE.set(start);
    }
}

// Windows has ended the other threads by then, perhaps inside a lock that this would wait for.
#[cfg(unix)]
dtor::declarative::dtor! {
    // SAFETY: it uses the allocator and files, which outlive `main`, and no thread-local variable.
    #[dtor(unsafe)]
    fn finish() {
        update_profile(true);
    }
}

fn start() {
    obey("PROBEREN_WATCH", start_watch);
    obey("PROBEREN_PROFILE", start_profile);
}

fn obey(variable: &str, start: fn(&OsStr) -> io::Result<()>) {
    if let Some(value) = env::var_os(variable).filter(|value| !value.is_empty())
        && let Err(error) = sys::without_signals(|| start(&value))
    {
        say(&format!("{variable}={value:?} is ignored: {error}\n"));
    }
}

/// Unlike `eprint!`, it does not panic if standard error is closed.
fn say(text: &str) {
    _ = sys::write_to_standard_error(&format!("proberen: {text}"));
}

/// `humantime` can panic as it adds up the terms of a time, so it is given one at a time.
fn parse_time(text: &str) -> Option<Duration> {
    let mut rest = text;
    let mut sum = Duration::ZERO;
    while !rest.is_empty() {
        let unit = rest.find(char::is_alphabetic)?;
        let next = rest[unit..].find(|it: char| it.is_ascii_digit());
        let term: &str;
        (term, rest) = rest.split_at(next.map_or(rest.len(), |next| unit + next));
        sum = sum.checked_add(humantime::parse_duration(term).ok()?)?;
    }
    (!sum.is_zero()).then_some(sum)
}

fn start_watch(value: &OsStr) -> io::Result<()> {
    let every = (value.to_str().and_then(parse_time))
        .ok_or_else(|| io::Error::other("give a time above zero, such as 5s or 500ms"))?;
    let (mut news, mut long_waits): (News, HashSet<WaitKey>) = Default::default();
    // To wait for a token is what a healthy program does until it is told to stop.
    let is_long =
        move |wait: &&Wait| wait.waited() >= every && wait.primitive() != Primitive::CancelToken;
    let look = move || {
        let report = report();
        let mut long: HashSet<WaitKey> = report
            .waits()
            .iter()
            .filter(is_long)
            .map(watch::key)
            .collect();
        if news.has_hang(&report) || !long.is_subset(&long_waits) {
            say(&format!("report\n{report}"));
            // The waits of a hang that has been shown are no news when they grow long.
            let certain = report.deadlocks().iter().flat_map(|it| it.waits());
            let suspected = report.suspected().iter().flat_map(|it| it.waits());
            long.extend(certain.chain(suspected).map(watch::key));
        }
        long_waits = long;
    };
    repeat("proberen-watch", every, Arc::default(), look).map(drop)
}

struct ProfileFile {
    path: PathBuf,
    written: Profile,
    has_failed: bool,
}

static PROFILE: Mutex<Option<ProfileFile>> = Mutex::new(None);
/// The process that keeps it. A forked child must not even take the lock.
static KEEPER: OnceLock<u32> = OnceLock::new();

fn start_profile(value: &OsStr) -> io::Result<()> {
    // The program may change its directory.
    let path = path::absolute(value)?;
    write(&path, &Profile::default())?;
    *PROFILE.lock().unwrap_or_else(PoisonError::into_inner) = Some(ProfileFile {
        path,
        written: Profile::default(),
        has_failed: false,
    });
    _ = KEEPER.set(process::id());
    let update = || update_profile(false);
    repeat("proberen-profile", PROFILE_EVERY, Arc::default(), update).map(drop)
}

/// After the last, no write can be under way as the process ends.
fn update_profile(is_last: bool) {
    if KEEPER.get().is_none_or(|&keeper| keeper != process::id()) {
        return;
    }
    let mut kept = PROFILE.lock().unwrap_or_else(PoisonError::into_inner);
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
    if path.symlink_metadata().is_ok_and(|it| !it.is_file()) {
        return fs::write(path, text);
    }
    let mut draft: OsString = path.into();
    draft.push(format!(".{}.new", process::id()));
    (fs::write(&draft, text).and_then(|()| fs::rename(&draft, path)))
        .inspect_err(|_| _ = fs::remove_file(&draft))
}
