//! The environment variables, which need no change to the program.

use std::ffi::OsStr;
use std::sync::Arc;
use std::time::Duration;
use std::{env, io};

use super::long_waits::LongWaits;
use super::watch::{News, repeat};
use super::{Stack, profile_file, report};
use crate::sys;

/// It is called once in each process.
#[cold]
pub(crate) fn obey_environment() {
    obey("PROBEREN_BACKTRACE", start_stacks);
    obey("PROBEREN_WATCH", start_watch);
    obey("PROBEREN_PROFILE", profile_file::start);
}

fn obey(variable: &str, start: fn(&OsStr) -> io::Result<()>) {
    if let Some(value) = env::var_os(variable).filter(|value| !value.is_empty())
        && let Err(error) = sys::without_signals(|| start(&value))
    {
        say(&format!("{variable}={value:?} is ignored: {error}\n"));
    }
}

/// Unlike `eprint!`, it does not panic if standard error is closed.
pub(super) fn say(text: &str) {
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
    let (mut news, mut long_waits) = (News::default(), LongWaits::new(every));
    let look = move || {
        let report = report();
        if news.has_hang(&report) | long_waits.has_news(&report) {
            say(&format!("report\n{report}"));
            long_waits.note_told(&report);
        }
    };
    repeat("proberen-watch", every, Arc::default(), look).map(drop)
}

fn start_stacks(value: &OsStr) -> io::Result<()> {
    match value.to_str() {
        Some("1" | "full") => Stack::capture_from_now_on(),
        Some("0") => {}
        _ => return Err(io::Error::other("give 1 or 0")),
    }
    Ok(())
}
