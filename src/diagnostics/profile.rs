//! The contention profile: which lines make others wait.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::panic::Location;
use std::time::Duration;

use super::facts::facts;
use super::{Delays, Primitive, Stack};
use crate::trace::accounts::{Account, Line};
use crate::trace::{Site, contention};

/// The least part of its holds that a line must have spent waiting for another, for that to be its cause.
const LEAST_SHARE: f64 = 1.0 / 3.0;

/// Returns the waiting that each line of the program has caused so far, by holding a lock, a permit, a
/// lease or a region while others waited for it.
///
/// A wait counts from when the waiter first yields or sleeps, or its future is first pending, until the
/// last release before it gets in, or until it gives up. A thread that gets in after a yield counts until
/// then. A wait that is still going on counts until now. A thread that waits again and again, for less
/// than 0.1 ms each time, is counted only when it sleeps or has been yielding for longer.
///
/// Each part of a wait is charged to the line that held at the time, so ten waiters behind a hold of
/// 1 ms cost that line 10 ms. Those who hold permits share the charge by their counts. A wait for a
/// condition or an event has no holder, and is left out.
///
/// ```
/// let log = proberen::Mutex::new(());
/// std::thread::scope(|s| {
///     let _slow = log.lock();
///     s.spawn(|| drop(log.lock()));
///     while proberen::diagnostics::report().waits().is_empty() {}
/// });
/// let profile = proberen::diagnostics::contention();
/// assert_eq!(profile.holders()[0].delays().count(), 1);
/// println!("{profile}");
/// ```
#[must_use]
pub fn contention() -> Profile {
    let mut lines: BTreeMap<Line, Sums> = BTreeMap::new();
    for account in contention::accounts() {
        for &(held_up, nanos) in &account.held_up {
            let causes = &mut lines.entry(held_up).or_default().causes;
            *causes.entry(account.line).or_default() += Duration::from_nanos(nanos);
        }
        lines.entry(account.line).or_default().add(account);
    }
    lines.retain(|_, sums| !sums.waiters.is_empty());
    let mut holders = Vec::from_iter(lines.into_iter().map(|(line, sums)| sums.finish(line)));
    holders.sort_by_key(|holder| Reverse(holder.delays.total()));
    Profile(holders)
}

/// Empties the [profile](contention), so that it shows only what happens from now on.
///
/// A wait that is going on counts from now. A hold that is going on keeps its whole length.
///
/// ```
/// proberen::diagnostics::reset_contention();
/// assert!(proberen::diagnostics::contention().holders().is_empty());
/// ```
pub fn reset_contention() {
    contention::reset();
}

/// All the accounts of one line together.
#[derive(Default)]
struct Sums {
    waiters: BTreeMap<Site, Delays>,
    holds: Delays,
    /// The lines that its holds have waited for.
    causes: BTreeMap<Line, Duration>,
    stacks: BTreeMap<Stack, f64>,
}

impl Sums {
    fn add(&mut self, account: Account) {
        for (waiter, delays) in &account.waiters {
            self.waiters.entry(waiter).or_default().merge(delays);
        }
        self.holds.merge(&account.holds);
        for (stack, nanos) in account.stacks {
            *self.stacks.entry(stack).or_default() += nanos as f64;
        }
    }

    fn finish(self, line: Line) -> HolderLine {
        let mut delays = Delays::default();
        let mut waiters: Vec<WaiterLine> = Vec::new();
        for (location, its_delays) in self.waiters {
            delays.merge(&its_delays);
            waiters.push(WaiterLine {
                location,
                delays: its_delays,
            });
        }
        waiters.sort_by_key(|waiter| Reverse(waiter.delays.total()));

        let others = self.causes.into_iter().filter(|&(other, _)| other != line);
        let cause = others
            .max_by_key(|&(_, time)| time)
            .map(|(other, time)| Cause {
                location: other.0,
                primitive: other.1,
                waited: time.min(self.holds.total()),
            });
        let least = self.holds.total().mul_f64(LEAST_SHARE);

        // The stacks' figures are estimates, and together must not exceed what was measured.
        let estimated: f64 = self.stacks.values().sum();
        let scale = (delays.total().as_nanos() as f64 / estimated).min(1.0);
        let scaled =
            |(stack, nanos): (Stack, f64)| (stack, Duration::from_nanos((nanos * scale) as u64));
        let mut stacks = Vec::from_iter(self.stacks.into_iter().map(scaled));
        stacks.sort_by_key(|&(_, time)| Reverse(time));
        HolderLine {
            location: line.0,
            primitive: line.1,
            delays,
            holds: self.holds,
            waiters,
            cause: cause.filter(|cause| cause.waited > least),
            stacks,
        }
    }
}

/// The waiting that each line has caused. Made by [`contention`], and shown as a table by `Display`.
///
/// With the `serde` feature it is `Serialize`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Profile(Vec<HolderLine>);

facts! { Profile, self:
    /// Returns the lines that held, the one that caused the most waiting first.
    holders -> &[HolderLine] = &self.0;
}

/// A line that held something while others waited.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HolderLine {
    location: Site,
    primitive: Primitive,
    delays: Delays,
    holds: Delays,
    waiters: Vec<WaiterLine>,
    cause: Option<Cause>,
    stacks: Vec<(Stack, Duration)>,
}

facts! { HolderLine, self:
    /// Returns where the holds were taken.
    location -> &'static Location<'static> = self.location;
    /// Returns the type of what was held.
    primitive -> Primitive = self.primitive;
    /// Returns the waiting that it caused.
    delays -> Delays = self.delays;
    /// Returns the lengths of those of its holds that made somebody wait.
    ///
    /// Taking a free lock reads no clock. So a hold is timed from when the first waiter came, unless
    /// somebody was waiting already. One that slips in while a waiter is being woken is left out.
    holds -> Delays = self.holds;
    /// Returns the lines that waited for it, the one that waited most first.
    waiters -> &[WaiterLine] = &self.waiters;
    /// Returns the line that made these holds long, if they spent a third of their time waiting for it.
    cause -> Option<Cause> = self.cause;
    /// Returns the stacks in which its holds were released, each with an estimate of the waiting that
    /// it caused, the most first. There are none unless `PROBEREN_BACKTRACE=1` is set.
    stacks -> &[(Stack, Duration)] = &self.stacks;
}

/// A line that waited for a [`HolderLine`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaiterLine {
    location: Site,
    delays: Delays,
}

facts! { WaiterLine, self:
    /// Returns where the calls were made.
    location -> &'static Location<'static> = self.location;
    /// Returns its waiting for that holder.
    delays -> Delays = self.delays;
}

/// A line that a [`HolderLine`] waited for while it held, as when a slow mutex backs up a semaphore.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cause {
    location: Site,
    primitive: Primitive,
    waited: Duration,
}

facts! { Cause, self:
    /// Returns where its own holds were taken.
    location -> &'static Location<'static> = self.location;
    /// Returns the type of what it held.
    primitive -> Primitive = self.primitive;
    /// Returns how much of the other line's [holds](HolderLine::holds) went on waiting for it.
    waited -> Duration = self.waited;
}
