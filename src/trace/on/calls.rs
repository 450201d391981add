//! What the current thread is trying to do. It is private to the thread until that sleeps.
//!
//! Nearly every call is made alone and never sleeps. It writes three words of `Current` and tests
//! one. All else is in `Rare`, which a bit of the state says is in use.

use std::cell::{Cell, RefCell};
use std::mem::{self, ManuallyDrop};
use std::panic::Location;
use std::time::Duration;

use super::contention::{self, Delay};
use super::{Access, Claim, Object, Primitive, Site, Tag, slots};
use crate::sys::Moment;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Intent {
    pub(crate) object: Object,
    pub(crate) access: Access,
    /// The permits that it wants, or the parties of a barrier, or else 1.
    pub(crate) units: u64,
    pub(crate) site: Site,
    /// Whether a deadline or a token can end the wait.
    pub(crate) is_limited: bool,
    pub(crate) is_of_future: bool,
    /// The lock that a thread on a condition must have again, however its wait ends.
    pub(crate) then: Option<(Object, Access)>,
    /// How a thread that has come to a region with a condition, and found it held, wants to enter.
    pub(crate) entering: Option<Access>,
    /// When the call first had to wait.
    pub(crate) since: Moment,
}

/// Who a call is really for, where `track_caller` cannot tell.
#[derive(Clone, Copy)]
pub(super) struct Client {
    pub(super) site: Site,
    /// The two words of a task's waker, or zeros.
    pub(super) waker: [usize; 2],
    /// Whether it is a future that is over at its first poll.
    pub(super) is_prompt: bool,
    /// What to call a wait for a signal.
    pub(super) primitive: Primitive,
}

/// A thread that waits again this soon after a wait this short is left out of the profile, until it
/// sleeps or has been yielding for as long.
const BRIEF: Duration = Duration::from_micros(100);

/// The bits of the state.
const IN_CALL: u8 = 1;
const LIMITED: u8 = 2;
const HAS_RARE: u8 = 4;
const HAS_CLIENT: u8 = 8;

#[derive(Clone)]
struct Current {
    state: Cell<u8>,
    claim: Cell<Claim>,
    site: Cell<Site>,
    /// Only a call for permits or at a barrier sets it.
    units: Cell<u64>,
}

struct Rare {
    then: Option<(Object, Access)>,
    entering: Option<Access>,
    since: Option<Moment>,
    delay: Option<Delay>,
    /// Whether the thread has yielded since it last slept.
    has_yielded: bool,
    /// The call around this one, since a condition or a waker may take a lock.
    outer: Option<Box<(Current, Self)>>,
}

const PLAIN: Rare = Rare {
    then: None,
    entering: None,
    since: None,
    delay: None,
    has_yielded: false,
    outer: None,
};

// None has a destructor, so they can be used while the thread ends.
thread_local! {
    static CURRENT: Current = const {
        Current {
            state: Cell::new(0),
            claim: Cell::new(Claim(0)),
            site: Cell::new(Location::caller()),
            units: Cell::new(0),
        }
    };
    static RARE: ManuallyDrop<RefCell<Rare>> = const { ManuallyDrop::new(RefCell::new(PLAIN)) };
    static CLIENT: Cell<Option<Client>> = const { Cell::new(None) };
    /// When the thread's last wait ended, if that was brief.
    static LAST_BRIEF_WAIT: Cell<Option<Moment>> = const { Cell::new(None) };
    /// When a wait for permits ended, until their hold is recorded.
    static END_OF_WAIT: Cell<Option<(Claim, Moment)>> = const { Cell::new(None) };
}

#[inline(always)]
fn state() -> u8 {
    CURRENT.with(|current| current.state.get())
}

#[inline(always)]
fn set_state(state: u8) {
    CURRENT.with(|current| current.state.set(state));
}

/// `f` must not allocate, since the allocator may take a lock.
fn rare<R>(f: impl FnOnce(&mut Rare) -> R) -> R {
    set_state(state() | HAS_RARE);
    RARE.with(|rare| f(&mut rare.borrow_mut()))
}

/// Notes that the thread is about to yield to the holder of what it waits for.
pub(crate) fn before_yield() {
    let claim = CURRENT.with(|current| current.claim.get());
    if !is_in_call() || claim.access() == Access::Signal {
        return;
    }
    let now = Moment::now();
    let since = rare(|rare| *rare.since.get_or_insert(now));
    // To enter every brief wait in the profile would lengthen the holds, and so cause more of them.
    let is_one_of_many = LAST_BRIEF_WAIT.get().is_some_and(|end| since - end < BRIEF);
    if !is_one_of_many || now - since >= BRIEF {
        before_pause(true);
    }
}

/// Notes that the thread is about to sleep, and returns the call that it is in.
pub(super) fn before_sleep() -> Option<Intent> {
    before_pause(false)
}

fn before_pause(is_yield: bool) -> Option<Intent> {
    let current = Some(CURRENT.with(Current::clone)).filter(|_| state() & IN_CALL != 0)?;
    let claim = current.claim.get();
    let mut intent = rare(|rare| Intent {
        object: claim.object(),
        access: claim.access(),
        units: match (claim.access(), claim.object().primitive()) {
            (Access::Permits, _) | (_, Primitive::Barrier) => current.units.get(),
            _ => 1,
        },
        site: current.site.get(),
        is_limited: state() & LIMITED != 0,
        is_of_future: false,
        then: rare.then,
        entering: rare.entering,
        since: *rare.since.get_or_insert_with(Moment::now),
    });
    if let (Access::Signal, Some(client)) = (intent.access, CLIENT.get()) {
        intent.object = Tag::at(client.primitive, client.site).object();
    }
    let delay = Delay::go_on(rare(|rare| rare.delay.take()), &intent, slots::around);
    rare(|rare| (rare.delay, rare.has_yielded) = (delay, is_yield));
    Some(intent)
}

/// Notes that the thread's call has got `claim`, if that is what it is for. Returns where it was
/// made, if it could have waited for ever and so shows an order of locks.
#[inline]
pub(super) fn succeed(claim: Claim) -> Option<Site> {
    #[cold]
    fn charge(claim: Claim) {
        let (since, delay, has_yielded) = rare(|it| (it.since, it.delay.take(), it.has_yielded));
        let Some(since) = since else { return };
        let now = delay.map_or_else(Moment::now, |delay| delay.succeed(has_yielded));
        note_end_of_wait(claim, now);
        LAST_BRIEF_WAIT.set((now - since < BRIEF).then_some(now));
    }

    let (called_for, site) = CURRENT.with(|current| (current.claim.get(), current.site.get()));
    if state() & IN_CALL == 0 || called_for != claim {
        return None;
    }
    if state() & HAS_RARE != 0 {
        charge(claim);
    }
    (state() & (LIMITED | HAS_CLIENT) == 0).then_some(site)
}

#[inline]
pub(super) fn note_end_of_wait(claim: Claim, now: Moment) {
    if claim.access() == Access::Permits {
        END_OF_WAIT.set(Some((claim, now)));
    }
}

#[inline]
pub(super) fn take_end_of_wait(claim: Claim) -> Option<Moment> {
    let (waited_for, end) = END_OF_WAIT.take()?;
    (waited_for == claim).then_some(end)
}

/// Stops charging the thread's call to the holders, since it now waits for a condition.
pub(super) fn end_delay() {
    if state() & HAS_RARE != 0
        && let Some(delay) = rare(|rare| rare.delay.take())
    {
        delay.give_up();
    }
}

/// Whether the thread acts for itself, and has not had to sleep in its call if it is in one.
#[inline(always)]
pub(super) fn is_plain() -> bool {
    state() & (HAS_RARE | HAS_CLIENT) == 0
}

#[inline]
pub(super) fn is_in_call() -> bool {
    state() & IN_CALL != 0
}

/// A call that may sleep. Calls end in the opposite order to that in which they began.
pub(crate) struct Call(());

impl Call {
    #[inline(always)]
    #[track_caller]
    pub(super) fn new(claim: Claim, is_limited: bool) -> Self {
        let new = IN_CALL | (u8::from(is_limited) * LIMITED);
        let site = Location::caller();
        match state() {
            0 => Self::begin(new, claim, site),
            _ => Self::begin_inside(new, claim, site),
        }
    }

    #[inline(always)]
    fn begin(state: u8, claim: Claim, site: Site) -> Self {
        CURRENT.with(|current| {
            current.state.set(state);
            current.claim.set(claim);
            current.site.set(site);
        });
        Self(())
    }

    #[cold]
    fn begin_inside(mut new: u8, claim: Claim, site: Site) -> Self {
        let old = state();
        if old & IN_CALL != 0 {
            // Were the allocator to take a lock inside a call, it would come here without end.
            set_state(0);
            let saved = (
                CURRENT.with(Current::clone),
                rare(|it| mem::replace(it, PLAIN)),
            );
            saved.0.state.set(old);
            set_state(0);
            let outer = Box::new(saved);
            rare(|rare| rare.outer = Some(outer));
            new |= HAS_RARE;
        }
        let site = CLIENT.get().map_or(site, |client| client.site);
        Self::begin(new | old & HAS_CLIENT, claim, site)
    }

    #[inline(always)]
    pub(crate) fn for_units(self, units: u64) -> Self {
        CURRENT.with(|current| current.units.set(units));
        self
    }

    pub(super) fn for_condition(
        self,
        then: Option<(Object, Access)>,
        entering: Option<Access>,
    ) -> Self {
        rare(|rare| (rare.then, rare.entering) = (then, entering));
        self
    }

    /// Records that the thread has the lock that it called for.
    #[inline(always)]
    pub(crate) fn acquired(self) {
        #[cold]
        fn acquired_otherwise(_ended: Call, claim: Claim, site: Site) {
            slots::took(claim, site, succeed(claim).is_some());
        }

        let (claim, site) = CURRENT.with(|current| (current.claim.get(), current.site.get()));
        if state() & !LIMITED == IN_CALL && slots::took_alone(claim, site) {
            mem::forget(self);
            set_state(0);
        } else {
            acquired_otherwise(self, claim, site);
        }
    }

    #[cold]
    fn end_rare() {
        let Rare {
            then, delay, outer, ..
        } = rare(|rare| mem::replace(rare, PLAIN));
        set_state(state() & HAS_CLIENT);
        if let Some(delay) = delay {
            delay.give_up();
        }
        if let Some((lock, _)) = then {
            contention::expect_release(lock);
        }
        if let Some((saved, its_rare)) = outer.map(|outer| *outer) {
            rare(|rare| *rare = its_rare);
            let call = Self::begin(saved.state.get(), saved.claim.get(), saved.site.get());
            mem::forget(call.for_units(saved.units.get()));
        }
    }
}

impl Drop for Call {
    #[inline(always)]
    fn drop(&mut self) {
        match state() {
            state if state & HAS_RARE == 0 => set_state(state & HAS_CLIENT),
            _ => Self::end_rare(),
        }
    }
}

/// A thread's absence from a lock while it waits on a condition.
pub(crate) struct Away {
    _call: Call,
    /// The hold to restore, and where it was first taken.
    hold: Option<(Claim, Site)>,
    must_return: bool,
}

impl Away {
    #[track_caller]
    pub(super) fn new(lock: Claim, condition: Object, is_limited: bool, must_return: bool) -> Self {
        let taken_at = slots::pop(lock);
        let then = (must_return || !is_limited).then_some((lock.object(), lock.access()));
        let call = Call::new(condition.with(Access::Signal), is_limited).for_condition(then, None);
        // `lock_api` does not pass on where a `Condvar` is called.
        if let (Primitive::Condvar, Some(site)) = (condition.primitive(), taken_at) {
            CURRENT.with(|current| current.site.set(site));
        }
        Self {
            _call: call,
            hold: taken_at.map(|site| (lock, site)),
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
        if let (true, Some((lock, site))) = (self.must_return, self.hold) {
            slots::took(lock, site, state() & HAS_CLIENT == 0);
        }
    }
}

/// While it lives, the thread's calls count as made at one place, and teach no order of locks.
pub(crate) struct OnBehalf(Option<Client>);

impl OnBehalf {
    /// For a `primitive` that is built from others.
    #[track_caller]
    pub(crate) fn of_caller(primitive: Primitive) -> Self {
        Self::of(Client {
            site: Self::site(),
            waker: [0; 2],
            is_prompt: false,
            primitive,
        })
    }

    #[inline]
    pub(super) fn of(client: Client) -> Self {
        set_state(state() | HAS_CLIENT);
        Self(CLIENT.replace(Some(client)))
    }

    #[inline]
    pub(super) fn client() -> Option<Client> {
        CLIENT.get()
    }

    #[inline]
    #[track_caller]
    pub(super) fn site() -> Site {
        (CLIENT.get()).map_or(Location::caller(), |client| client.site)
    }
}

impl Drop for OnBehalf {
    #[inline]
    fn drop(&mut self) {
        CLIENT.set(self.0);
        if self.0.is_none() {
            set_state(state() & !HAS_CLIENT);
        }
    }
}

/// The place that made a future, for the futures that this one makes when it is polled.
#[derive(Clone, Copy)]
pub(crate) struct Caller(Site);

impl Caller {
    #[inline]
    #[track_caller]
    pub(crate) fn here() -> Self {
        Self(OnBehalf::site())
    }

    /// Runs `make`, whose futures count as made at this place. It must not block.
    #[inline]
    pub(crate) fn calls<R>(self, make: impl FnOnce() -> R) -> R {
        let _client = OnBehalf::of(Client {
            site: self.0,
            waker: [0; 2],
            is_prompt: false,
            primitive: Primitive::Event,
        });
        make()
    }
}
