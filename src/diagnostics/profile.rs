//! The contention profile: which lines make others wait.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};
use std::panic::Location;
use std::time::Duration;

use super::Primitive;
use super::report::facts;
use super::text::a;
use crate::trace::{Site, contention};

/// Returns the waiting that each line of the program has caused so far, by holding a lock, a permit, a
/// lease or a region while others waited for it.
///
/// A wait counts from when the waiter goes to sleep, or its future is first pending, until the release
/// that lets it in or until it gives up. It enters the profile when it ends. Each part of it is charged
/// to the line that held at the time, so ten waiters behind a hold of 1 ms cost that line 10 ms. Those
/// who hold permits share the charge by their counts. A wait for a condition or an event has no holder,
/// and is left out.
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
    let mut lines: BTreeMap<(Site, Primitive), BTreeMap<Site, Delays>> = BTreeMap::new();
    for charge in contention::all() {
        let waiters = lines.entry((charge.holder, charge.primitive)).or_default();
        let known: &mut Delays = waiters.entry(charge.waiter).or_default();
        *known = known.and(Delays {
            total: charge.total,
            longest: charge.longest,
            count: charge.count,
        });
    }
    let holder = |((location, primitive), waiters): (_, BTreeMap<Site, Delays>)| {
        let mut waiters: Vec<WaiterLine> = (waiters.into_iter())
            .map(|(location, delays)| WaiterLine { location, delays })
            .collect();
        waiters.sort_by_key(|waiter| Reverse(waiter.delays.total));
        HolderLine {
            location,
            primitive,
            delays: (waiters.iter().map(|it| it.delays)).fold(Delays::default(), Delays::and),
            waiters,
        }
    };
    let mut holders: Vec<HolderLine> = lines.into_iter().map(holder).collect();
    holders.sort_by_key(|holder| Reverse(holder.delays.total));
    Profile(holders)
}

/// The waiting that each line has caused. Made by [`contention`], and shown as a table by `Display`.
///
/// With the `serde` feature it is `Serialize`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Profile(Vec<HolderLine>);

impl Profile {
    /// Returns the lines that held, the one that caused the most waiting first.
    #[must_use]
    pub fn holders(&self) -> &[HolderLine] {
        &self.0
    }

    /// Returns a line `holder;waiter microseconds` for each pair, which flame graph tools such as
    /// inferno and speedscope read.
    #[must_use]
    pub fn to_folded(&self) -> String {
        let frame = |site: Site| site.to_string().replace([';', '\n'], "_");
        let line = |holder: &HolderLine, waiter: &WaiterLine| {
            let micros = waiter.delays.total.as_nanos().div_ceil(1000);
            format!(
                "{};{} {micros}\n",
                frame(holder.location),
                frame(waiter.location)
            )
        };
        (self.0.iter())
            .flat_map(|holder| holder.waiters.iter().map(move |it| line(holder, it)))
            .collect()
    }
}

/// A line that held something while others waited.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HolderLine {
    location: Site,
    primitive: Primitive,
    delays: Delays,
    waiters: Vec<WaiterLine>,
}

facts! { HolderLine, self:
    /// Returns where the holds were taken.
    location -> &'static Location<'static> = self.location;
    /// Returns the type of what was held.
    primitive -> Primitive = self.primitive;
    /// Returns the waiting that it caused.
    delays -> Delays = self.delays;
    /// Returns the lines that waited for it, the one that waited most first.
    waiters -> &[WaiterLine] = &self.waiters;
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

/// The parts of waits that are due to one holder's line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Delays {
    total: Duration,
    longest: Duration,
    count: u64,
}

impl Delays {
    fn and(self, other: Self) -> Self {
        Self {
            total: self.total.saturating_add(other.total),
            longest: self.longest.max(other.longest),
            count: self.count + other.count,
        }
    }

    fn columns(self) -> String {
        format!(
            "{:>10.1?} {:>10.1?} {:>8}",
            self.total, self.longest, self.count
        )
    }
}

facts! { Delays, self:
    /// Returns their sum.
    total -> Duration = self.total;
    /// Returns the longest that one wait was held up.
    longest -> Duration = self.longest;
    /// Returns how many waits were held up.
    count -> u64 = self.count;
}

impl Display for Profile {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() {
            return writeln!(f, "nobody has waited for a holder");
        }
        writeln!(f, "{:>10} {:>10} {:>8}", "waiting", "longest", "waits")?;
        for holder in &self.0 {
            let columns = holder.delays.columns();
            let it = a(holder.primitive);
            writeln!(f, "{columns}  {} held {it}", holder.location)?;
            for waiter in &holder.waiters {
                writeln!(
                    f,
                    "{}      {} waited",
                    waiter.delays.columns(),
                    waiter.location
                )?;
            }
        }
        Ok(())
    }
}
