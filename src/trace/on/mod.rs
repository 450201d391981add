//! The hooks with the `diagnostics` feature.
//!
//! | Piece | Records |
//! |---|---|
//! | `calls` | what the current thread is trying to do |
//! | `slots`, `overflow` | the locks and bare permits that it holds |
//! | `holds` | guards that can go to other threads |
//! | `slot` | one hold, and since when it has lasted |
//! | `threads`, `tasks` | who there is, and who waits |
//! | `marks`, `stack` | why a waiter cannot go on, and how it came there |
//! | `order` | the orders in which locks are taken |
//! | `contention`, `contended`, `ledger` | whose holds others are waiting for |
//! | `accounts`, `delays` | how long others have waited for each line |

pub(crate) mod accounts;
mod calls;
mod contended;
pub(crate) mod contention;
mod delays;
pub(crate) mod holds;
mod ledger;
mod marks;
mod object;
pub(crate) mod order;
mod overflow;
mod slot;
mod slots;
mod stack;
pub(crate) mod tasks;
pub(crate) mod threads;

use std::cell::Cell;
use std::panic::Location;

use super::{Access, Limited, Primitive, Probe, Queued, Standing};
use crate::sys::Ordering::Relaxed;
use crate::sys::{self, UnorderedU64};
use object::{FREE_BITS, NUMBER_SHIFT, READERS_PASS};

pub(crate) use calls::{Away, Call, Caller, Intent, OnBehalf, before_yield};
pub(crate) use contended::start_of;
pub use delays::Delays;
pub(crate) use holds::Hold;
pub(crate) use marks::Marks;
pub(crate) use object::{Claim, Object};
pub(crate) use slot::{Held, Tenure};
pub use stack::Stack;
pub(crate) use tasks::{Task, TaskCall};
pub(crate) use threads::Sleep;

pub(crate) type Site = &'static Location<'static>;

/// Runs `f` unless the thread is inside another such call, as it is if the allocator takes a lock.
fn unnested<R>(f: impl FnOnce() -> R) -> Option<R> {
    thread_local!(static IS_INSIDE: Cell<bool> = const { Cell::new(false) });
    (!IS_INSIDE.replace(true)).then(|| {
        let result = f();
        IS_INSIDE.set(false);
        result
    })
}

/// Obeys the environment variables when a process first holds or waits for anything. A forked child
/// has none of its parent's watchers, so it starts its own.
#[inline]
fn note_use() {
    static STARTED_IN: UnorderedU64 = UnorderedU64::new(u64::MAX);
    let generation = u64::from(sys::generation());
    if STARTED_IN.load(Relaxed) != generation && STARTED_IN.swap(generation, Relaxed) != generation
    {
        crate::diagnostics::obey_environment();
    }
}

/// In a tag: the semaphore has been signalled by a thread that had not waited at it.
const FOR_SIGNALLING: u64 = 1;
/// In a tag: some thread has been recorded as keeping its permits.
const KEPT: u64 = 2;

/// The identity of a primitive. It is numbered when first used, so a primitive stays the same when
/// it moves, and a new one at an old address is different.
pub(crate) struct Tag(UnorderedU64);

impl Tag {
    pub(crate) const fn new(primitive: Primitive) -> Self {
        Self(UnorderedU64::new((primitive as u64) << FREE_BITS))
    }

    /// The tag of a readers-writers lock at which a reader may always join other readers.
    pub(crate) const fn for_recursive_reads() -> Self {
        Self(UnorderedU64::new(
            (Primitive::RwLock as u64) << FREE_BITS | READERS_PASS,
        ))
    }

    /// The tag of a primitive that nobody can hold, for which its address is identity enough.
    pub(crate) fn at<T: ?Sized>(primitive: Primitive, it: &T) -> Self {
        let address = std::ptr::from_ref(it).addr() as u64;
        Self((address << NUMBER_SHIFT | (primitive as u64) << FREE_BITS).into())
    }

    #[inline]
    fn object(&self) -> Object {
        let mut word = self.0.load(Relaxed);
        if word >> NUMBER_SHIFT == 0 {
            word = self.number();
        }
        Object::in_word(word)
    }

    #[cold]
    fn number(&self) -> u64 {
        static NEXT: UnorderedU64 = UnorderedU64::new(1);
        let number = NEXT.fetch_add(1, Relaxed) << NUMBER_SHIFT;
        let add_number = |word: u64| (word >> NUMBER_SHIFT == 0).then_some(word | number);
        _ = self.0.try_update(Relaxed, Relaxed, add_number);
        self.0.load(Relaxed)
    }

    /// Says what the thread is waiting for, if it sleeps before the result is dropped.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn call(&self, access: Access, limit: &impl Limited) -> Call {
        Call::new(self.object().with(access), limit.can_give_up())
    }

    #[inline(always)]
    #[track_caller]
    pub(crate) fn call_for_permits(&self, units: u64, limit: &impl Limited) -> Call {
        self.call(Access::Permits, limit).for_units(units)
    }

    /// Like `call`, but for a thread outside a region that waits for its condition, and then to get
    /// in.
    #[track_caller]
    pub(crate) fn call_for_condition(&self, access: Access, limit: &impl Limited) -> Call {
        calls::end_delay();
        let then = (!limit.can_give_up()).then_some((self.object(), access));
        (self.call(Access::Signal, limit)).for_condition(then, Some(access))
    }

    /// Says what a future waits for.
    #[inline]
    #[track_caller]
    pub(crate) fn task_call(&self, access: Access, units: u64) -> TaskCall {
        TaskCall::new(self.object().with(access), units, OnBehalf::site())
    }

    /// Records a lock that the thread has taken by a call that could not have waited.
    #[inline]
    #[track_caller]
    pub(crate) fn tried(&self, access: Access) {
        slots::took(self.object().with(access), OnBehalf::site(), false);
    }

    /// Records an upgrade that has succeeded, or a downgrade that is about to.
    pub(crate) fn change(&self, from: Access, to: Access) {
        let object = self.object();
        let upgrade = object.with(Access::Upgrade);
        if let Some(site) = calls::succeed(upgrade) {
            slots::note_order(upgrade, site);
        }
        if let Some(site) = slots::pop(object.with(from)) {
            slots::took(object.with(to), site, false);
            if from == Access::Exclusive {
                contention::expect_release(object);
            }
        }
    }

    /// Erases the thread's hold on a lock that it is about to release.
    #[inline(always)]
    pub(crate) fn release(&self, access: Access) {
        // What is held has its number.
        slots::pop(Object::in_word(self.0.load(Relaxed)).with(access));
    }

    /// Erases the thread's hold while it waits on `condition`, after which it must come back.
    #[track_caller]
    pub(crate) fn away(&self, access: Access, condition: &Self, limit: &impl Limited) -> Away {
        let lock = self.object().with(access);
        Away::new(lock, condition.object(), limit.can_give_up(), true)
    }

    /// Like `away`, but for a region's own condition, and a thread that stays out if it gives up.
    #[track_caller]
    pub(crate) fn away_for_good_on_failure(&self, access: Access, limit: &impl Limited) -> Away {
        let lock = self.object().with(access);
        Away::new(lock, self.object(), limit.can_give_up(), false)
    }

    /// Records a hold that may end on another thread.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn hold(&self, access: Access, units: u64) -> Hold {
        Hold::take(self.object().with(access), units, Location::caller())
    }

    /// Ends a hold on permits that are kept with no guard. They count as this thread's until it
    /// signals, unless the semaphore turns out to be for signalling other threads.
    #[inline]
    pub(crate) fn keep(&self, hold: &mut Hold) {
        let word = self.0.load(Relaxed);
        if word & FOR_SIGNALLING == 0
            && let Some(held) = hold.read().filter(|held| held.task.is_none())
        {
            if word & KEPT == 0 {
                self.0.fetch_or(KEPT, Relaxed);
            }
            slots::keep(&held);
        }
        hold.erase();
    }

    /// Records that the thread adds permits.
    #[inline]
    pub(crate) fn signal(&self, units: u64) {
        let word = self.0.load(Relaxed);
        let permits = self.object().with(Access::Permits);
        if word & FOR_SIGNALLING == 0 {
            if slots::give_back(permits, units) {
                return;
            }
            if self.0.fetch_or(FOR_SIGNALLING, Relaxed) & KEPT != 0 {
                threads::forget_kept(permits);
            }
        }
        if units != 0 {
            contention::permits_added(permits.object());
        }
    }
}
