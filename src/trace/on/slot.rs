//! The record of one hold, which a report can read while its holder runs on.
//!
//! Taking a lock reads no clock, so a hold has no time until somebody *stamps* it: whoever first
//! looks at it, or its own holder if that had to wait. The stamp is a bit of the word that the holder
//! overwrites as it releases. So a stamp that is still there belongs to the same hold.

use std::panic::Location;
use std::ptr;

use super::object::STAMPED;
use super::{Access, Claim, Site, Task};
use crate::sys::Ordering::{Relaxed, SeqCst};
use crate::sys::{Moment, UnorderedPtr, UnorderedU64};

/// Who can end a hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tenure {
    /// Only the thread that took it.
    Bound,
    /// Whoever signals: the permits have no guard.
    Kept,
    /// Whoever has the guard by now.
    Loose,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Held {
    pub(crate) claim: Claim,
    pub(crate) units: u64,
    pub(crate) site: Site,
    pub(crate) tenure: Tenure,
    /// The task that took it, if it was not a thread.
    pub(crate) task: Option<Task>,
    /// Its stamp: a time since which it has lasted.
    pub(crate) since: Option<Moment>,
}

impl Held {
    #[inline(always)]
    pub(super) fn new(claim: Claim, site: Site, tenure: Tenure) -> Self {
        Self {
            claim,
            units: 1,
            site,
            tenure,
            task: None,
            since: None,
        }
    }

    /// Whether it stands for a member of a wait group or a barrier's leader, which keeps nobody out.
    pub(crate) fn is_membership(&self) -> bool {
        self.claim.access() == Access::Signal
    }

    /// Stamps a hold that is kept in a list, and returns a copy.
    pub(super) fn look(&mut self) -> Self {
        self.since.get_or_insert_with(Moment::now);
        *self
    }
}

pub(super) struct Slot {
    /// A claim, perhaps with `STAMPED`, or 0 if it is empty. Setting `STAMPED` pairs with the load in
    /// `read`, which then sees `since`.
    what: UnorderedU64,
    site: UnorderedPtr<Location<'static>>,
    pub(super) units: UnorderedU64,
    since: UnorderedU64,
}

/// What a slot has while it is being filled. No claim is so low.
const RESERVED: u64 = 1;

impl Slot {
    pub(super) const fn new() -> Self {
        Self {
            what: UnorderedU64::new(0),
            site: UnorderedPtr::new(ptr::null_mut()),
            units: UnorderedU64::new(1),
            since: UnorderedU64::new(0),
        }
    }

    #[inline]
    pub(super) fn fill(&self, claim: Claim, site: Site, since: Option<Moment>) {
        self.site.store(ptr::from_ref(site).cast_mut(), Relaxed);
        match since {
            None => self.what.store(claim.0, Relaxed),
            Some(since) => {
                self.since.store(since.0, Relaxed);
                self.what.store(claim.0 | STAMPED, SeqCst);
            }
        }
    }

    /// Takes an empty slot that other threads may fill too, and returns whether it did.
    #[inline]
    pub(super) fn reserve(&self) -> bool {
        self.is_empty() && (self.what.compare_exchange(0, RESERVED, Relaxed, Relaxed)).is_ok()
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.what.load(Relaxed) == 0
    }

    #[inline]
    pub(super) fn empty(&self) {
        self.what.store(0, Relaxed);
    }

    /// Empties it, on any thread, if it has this hold. Returns whether it did.
    pub(super) fn empty_if(&self, claim: Claim) -> bool {
        let empty = |what: u64| (what & !STAMPED == claim.0).then_some(0);
        self.what.try_update(Relaxed, Relaxed, empty).is_ok()
    }

    #[inline]
    pub(super) fn has(&self, claim: Claim) -> bool {
        self.what.load(Relaxed) & !STAMPED == claim.0
    }

    /// Returns its claim, unless that is stamped. This is for whoever has its guard.
    #[inline]
    pub(super) fn unstamped_claim(&self) -> Option<Claim> {
        let what = self.what.load(Relaxed);
        (what & STAMPED == 0).then_some(Claim(what))
    }

    #[inline]
    pub(super) fn has_unstamped(&self, claim: Claim) -> bool {
        self.what.load(Relaxed) == claim.0
    }

    #[inline]
    pub(super) fn site(&self) -> Option<Site> {
        // SAFETY: it is null, or came from a `&'static Location`, which is a constant.
        unsafe { self.site.load(Relaxed).as_ref() }
    }

    #[inline]
    pub(super) fn read(&self, tenure: Tenure) -> Option<Held> {
        let what = Some(self.what.load(SeqCst)).filter(|&what| what > RESERVED)?;
        Some(Held {
            units: self.units.load(Relaxed),
            since: (what & STAMPED != 0).then(|| Moment(self.since.load(Relaxed))),
            ..Held::new(Claim(what & !STAMPED), self.site()?, tenure)
        })
    }

    /// Stamps the hold if need be, and reads it.
    pub(super) fn look(&self, tenure: Tenure) -> Option<Held> {
        let what = self.what.load(Relaxed);
        if what > RESERVED && what & STAMPED == 0 {
            // The first time replaces that of an earlier hold before anybody can read it. The second
            // is for a hold that has begun since then, with the same claim.
            self.since.fetch_max(Moment::now().0, Relaxed);
            _ = (self.what).compare_exchange(what, what | STAMPED, SeqCst, Relaxed);
            self.since.fetch_max(Moment::now().0, Relaxed);
        }
        self.read(tenure)
    }
}
