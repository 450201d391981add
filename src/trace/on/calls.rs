//! What the current thread is trying to do. It is private to the thread until that sleeps.

use std::cell::Cell;
use std::panic::Location;
use std::time::Instant;

use super::{Access, Object, Primitive, Site, Tag, slots};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Intent {
    pub(crate) object: Object,
    pub(crate) access: Access,
    pub(crate) units: u64,
    pub(crate) site: Site,
    /// Whether a deadline or a token can end the wait.
    pub(crate) is_limited: bool,
    /// The lock that a thread on a condition must have again, however its wait ends.
    pub(crate) then: Option<(Object, Access)>,
    /// How a thread that has come to a region with a condition, and found it held, wants to enter.
    pub(crate) entering: Option<Access>,
    /// When the call first had to wait.
    pub(crate) since: Option<Instant>,
}

/// Who a call is really for, where `track_caller` cannot tell.
#[derive(Clone, Copy)]
struct Client {
    site: Site,
    task: usize,
    /// What to call a wait for a signal.
    primitive: Primitive,
}

thread_local! {
    static IS_IN_CALL: Cell<bool> = const { Cell::new(false) };
    /// The latest call, which may be over.
    static INTENT: Cell<Option<Intent>> = const { Cell::new(None) };
    static CLIENT: Cell<Option<Client>> = const { Cell::new(None) };
}

impl Intent {
    #[inline]
    #[track_caller]
    pub(super) fn new(object: Object, access: Access, units: u64, is_limited: bool) -> Self {
        Self {
            object,
            access,
            units,
            site: OnBehalf::site(),
            is_limited,
            then: None,
            entering: None,
            since: None,
        }
    }

    /// The call that the thread is about to sleep in.
    pub(super) fn current() -> Option<Self> {
        let mut intent: Self = INTENT.get().filter(|_| IS_IN_CALL.get())?;
        intent.since.get_or_insert_with(Instant::now);
        INTENT.set(Some(intent));
        if let (Access::Signal, Some(client)) = (intent.access, CLIENT.get()) {
            intent.object = Tag::at(client.primitive, client.site).object();
        }
        Some(intent)
    }
}

/// A call that may sleep. Most never do, so it copies as little as it can.
pub(crate) struct Call {
    object: Object,
    access: Access,
    site: Site,
    could_hang: bool,
    /// The call around it, since a condition or a waker may take a lock.
    outer: Option<Box<Intent>>,
}

impl Call {
    #[inline(always)]
    pub(super) fn new(intent: Intent) -> Self {
        #[cold]
        fn save_outer() -> Option<Box<Intent>> {
            INTENT.get().map(Box::new)
        }

        let outer: Option<Box<Intent>> = IS_IN_CALL.replace(true).then(save_outer).flatten();
        INTENT.set(Some(intent));
        Self {
            object: intent.object,
            access: intent.access,
            site: intent.site,
            could_hang: !intent.is_limited,
            outer,
        }
    }

    /// Records that the thread has the lock that it called for.
    #[inline(always)]
    pub(crate) fn acquired(self) {
        slots::took(self.object, self.access, self.site, self.could_hang);
    }
}

impl Drop for Call {
    #[inline(always)]
    fn drop(&mut self) {
        #[cold]
        #[expect(clippy::boxed_local, reason = "it is freed here, off the fast path")]
        fn restore(outer: Box<Intent>) {
            INTENT.set(Some(*outer));
        }

        self.outer
            .take()
            .map_or_else(|| IS_IN_CALL.set(false), restore);
    }
}

/// A thread's absence from a lock while it waits on a condition.
pub(crate) struct Away {
    _call: Call,
    /// The hold to restore, and where it was first taken.
    hold: Option<(Object, Access, Site)>,
    must_return: bool,
}

impl Away {
    #[track_caller]
    pub(super) fn new(
        (lock, access): (Object, Access),
        condition: Object,
        is_limited: bool,
        must_return: bool,
    ) -> Self {
        let taken_at: Option<Site> = slots::pop(lock, access);
        let mut intent = Intent::new(condition, Access::Signal, 1, is_limited);
        intent.then = (must_return || !intent.is_limited).then_some((lock, access));
        // `lock_api` does not pass on where a `Condvar` is called.
        if condition.primitive() == Primitive::Condvar {
            intent.site = taken_at.unwrap_or(intent.site);
        }
        Self {
            _call: Call::new(intent),
            hold: taken_at.map(|site| (lock, access, site)),
            must_return,
        }
    }

    /// Records that the thread has its lock again. One that must return does so on being dropped.
    pub(crate) fn back(mut self) {
        self.must_return = true;
    }
}

impl Drop for Away {
    fn drop(&mut self) {
        if let (true, Some((lock, access, site))) = (self.must_return, self.hold) {
            slots::took(lock, access, site, true);
        }
    }
}

/// While it lives, the thread's calls count as made at one place, and teach no order of locks.
pub(crate) struct OnBehalf(Option<Client>);

impl OnBehalf {
    /// For a `primitive` that is built from others.
    #[track_caller]
    pub(crate) fn of_caller(primitive: Primitive) -> Self {
        Self::of(Self::site(), 0, primitive)
    }

    pub(super) fn of(site: Site, task: usize, primitive: Primitive) -> Self {
        Self(CLIENT.replace(Some(Client {
            site,
            task,
            primitive,
        })))
    }

    pub(super) fn is_active() -> bool {
        CLIENT.get().is_some()
    }

    #[inline]
    #[track_caller]
    pub(super) fn site() -> Site {
        CLIENT
            .get()
            .map_or(Location::caller(), |client| client.site)
    }

    #[inline]
    pub(super) fn task() -> usize {
        CLIENT.get().map_or(0, |client| client.task)
    }
}

impl Drop for OnBehalf {
    fn drop(&mut self) {
        CLIENT.set(self.0);
    }
}
