//! A profile, as a table for a person and as folded stacks for a flame graph.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};
use std::time::Duration;

use super::text::{a, counted};
use super::{Delays, HolderLine, Profile};

/// How many of a line's stacks the table shows, and how many calls of each.
const MOST_STACKS: usize = 3;
const MOST_CALLS: usize = 6;

/// The width of the table's figures, and of the gap after them.
const INDENT: usize = 32;

impl Profile {
    /// Returns a line `holder;waiter microseconds` for each pair, which flame graph tools such as
    /// inferno and speedscope read. With `PROBEREN_BACKTRACE=1`, the holder's stack comes before it.
    #[must_use]
    pub fn to_folded(&self) -> String {
        let mut text = String::new();
        for holder in self.holders() {
            let mut rest = holder.delays().total();
            for (stack, time) in holder.stacks() {
                fold(holder, &stack.whole(), *time, &mut text);
                rest = rest.saturating_sub(*time);
            }
            // Less than this is only what rounding has left.
            if holder.stacks().is_empty() || rest >= Duration::from_micros(1) {
                fold(holder, &[], rest, &mut text);
            }
        }
        text
    }
}

/// Adds a line for each waiter, with its part of the `time` that is due to one stack.
fn fold(holder: &HolderLine, calls: &[String], time: Duration, text: &mut String) {
    for waiter in holder.waiters() {
        let sites = [holder.location(), waiter.location()].map(ToString::to_string);
        let frames = calls.iter().chain(&sites);
        let frames = Vec::from_iter(frames.map(|frame| frame.replace([';', '\n'], "_")));
        let part = time.div_duration_f64(holder.delays().total());
        let micros = (waiter.delays().total().as_nanos() as f64 * part / 1000.0).ceil();
        *text += &format!("{} {micros}\n", frames.join(";"));
    }
}

fn columns(delays: Delays) -> String {
    let (total, longest, count) = (delays.total(), delays.longest(), delays.count());
    format!("{total:>10.1?} {longest:>10.1?} {count:>8}")
}

fn percent(part: Duration, whole: Duration) -> String {
    format!("{:.0}%", 100.0 * part.div_duration_f64(whole))
}

/// The lines that say more about a holder.
fn remarks(holder: &HolderLine) -> Vec<String> {
    let holds = holder.holds();
    let mut lines: Vec<String> = Vec::new();
    if holds.count() != 0 {
        lines.push(format!(
            "{}: {:.1?} in all, median {:.1?}, 99% within {:.1?}, longest {:.1?}",
            counted(holds.count() as usize, "hold"),
            holds.total(),
            holds.percentile(50.0),
            holds.percentile(99.0),
            holds.longest(),
        ));
    }
    if let Some(cause) = holder.cause() {
        lines.push(format!(
            "the cause is {}, which held {}: {} of these holds went on waiting for it",
            cause.location(),
            a(cause.primitive()),
            percent(cause.waited(), holds.total()),
        ));
    }
    lines.extend(stack_remarks(holder));
    lines
}

fn stack_remarks(holder: &HolderLine) -> Vec<String> {
    let total = holder.delays().total();
    // Stacks that differ only in calls that are not shown count as one.
    let mut times: BTreeMap<Vec<String>, Duration> = BTreeMap::new();
    let mut rest = total;
    for (stack, time) in holder.stacks() {
        let calls = stack.own_calls().into_iter().take(MOST_CALLS).collect();
        *times.entry(calls).or_default() += *time;
        rest = rest.saturating_sub(*time);
    }
    let mut times = Vec::from_iter(times.into_iter().filter(|(_, time)| *time >= total / 100));
    times.sort_by_key(|(_, time)| Reverse(*time));
    let mut lines: Vec<String> = Vec::new();
    if !holder.stacks().is_empty() && rest >= total / 2 {
        let part = percent(rest, total);
        lines.push(format!(
            "{part} of the waiting has no stack, as when a hold has not ended"
        ));
    }
    for (calls, time) in times.into_iter().take(MOST_STACKS) {
        let part = percent(time, total);
        lines.push(format!("{part} of the waiting is due to holds released in"));
        lines.extend(calls.iter().map(|call| format!("    {call}")));
    }
    lines
}

impl Display for Profile {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.holders().is_empty() {
            return writeln!(f, "nobody has waited for a holder");
        }
        writeln!(f, "{:>10} {:>10} {:>8}", "waiting", "longest", "waits")?;
        for holder in self.holders() {
            let (figures, it) = (columns(holder.delays()), a(holder.primitive()));
            writeln!(f, "{figures}  {} held {it}", holder.location())?;
            for remark in remarks(holder) {
                writeln!(f, "{:INDENT$}  {remark}", "")?;
            }
            for waiter in holder.waiters() {
                let figures = columns(waiter.delays());
                writeln!(f, "{figures}      {} waited", waiter.location())?;
            }
        }
        Ok(())
    }
}
