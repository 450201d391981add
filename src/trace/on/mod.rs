//! The hooks with the `diagnostics` feature.

mod calls;
pub(crate) mod order;
mod slots;
pub(crate) mod tasks;
pub(crate) mod threads;

use std::panic::Location;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{Access, Limited, Primitive, Probe, Standing};
use crate::sys::Ordering::Relaxed;
use crate::sys::UnorderedU64;

pub(crate) use calls::{Away, Call, Intent, OnBehalf};
pub(crate) use slots::{Held, Hold};
pub(crate) use tasks::TaskCall;
pub(crate) use threads::Sleep;

pub(crate) type Site = &'static Location<'static>;

/// The records have locks that are not themselves recorded.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// One primitive: its number, and then its type. The low bits are left free for others' use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Object(u64);

const FREE_BITS: u32 = 3;
const NUMBER_SHIFT: u32 = 8;

impl Object {
    pub(crate) fn primitive(self) -> Primitive {
        Primitive::ALL[usize::from(self.0 as u8 >> FREE_BITS)]
    }

    pub(crate) fn id(self) -> u64 {
        self.0 >> FREE_BITS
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

    /// The tag of a primitive that nobody can hold, for which its address is identity enough.
    pub(crate) fn at<T: ?Sized>(primitive: Primitive, it: &T) -> Self {
        let address: u64 = std::ptr::from_ref(it).addr() as u64;
        Self((address << NUMBER_SHIFT | (primitive as u64) << FREE_BITS).into())
    }

    #[inline]
    fn object(&self) -> Object {
        match self.0.load(Relaxed) {
            word if word >> NUMBER_SHIFT == 0 => self.number(),
            word => Object(word >> FREE_BITS << FREE_BITS),
        }
    }

    #[cold]
    fn number(&self) -> Object {
        static NEXT: UnorderedU64 = UnorderedU64::new(1);
        let number: u64 = NEXT.fetch_add(1, Relaxed) << NUMBER_SHIFT;
        let add_number = |word: u64| (word >> NUMBER_SHIFT == 0).then_some(word | number);
        _ = self.0.try_update(Relaxed, Relaxed, add_number);
        self.object()
    }

    /// Says what the thread is waiting for, if it sleeps before the result is dropped.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn call(&self, access: Access, limit: &impl Limited) -> Call {
        Call::new(Intent::new(self.object(), access, 1, limit.can_give_up()))
    }

    #[inline(always)]
    #[track_caller]
    pub(crate) fn call_for_permits(&self, units: u64, limit: &impl Limited) -> Call {
        Call::new(Intent::new(
            self.object(),
            Access::Permits,
            units,
            limit.can_give_up(),
        ))
    }

    /// Is `call` for a thread outside a region that waits for its condition, and then to get in.
    #[track_caller]
    pub(crate) fn call_for_condition(&self, access: Access, limit: &impl Limited) -> Call {
        let mut intent = Intent::new(self.object(), Access::Signal, 1, limit.can_give_up());
        intent.then = (!intent.is_limited).then_some((intent.object, access));
        intent.entering = Some(access);
        Call::new(intent)
    }

    /// Says what a future waits for.
    #[inline]
    #[track_caller]
    pub(crate) fn task_call(&self, access: Access, units: u64) -> TaskCall {
        let mut intent = Intent::new(self.object(), access, units, false);
        if access == Access::Signal && intent.object.primitive() == Primitive::Region {
            intent.then = Some((intent.object, Access::Exclusive));
        }
        TaskCall::new(intent)
    }

    /// Records a lock that the thread has taken by a call that could not have waited.
    #[inline]
    #[track_caller]
    pub(crate) fn tried(&self, access: Access) {
        slots::took(self.object(), access, OnBehalf::site(), false);
    }

    /// Records an upgrade that has succeeded, or a downgrade that is about to.
    pub(crate) fn change(&self, from: Access, to: Access) {
        let object: Object = self.object();
        if let Some(site) = slots::pop(object, from) {
            slots::took(object, to, site, false);
        }
    }

    /// Erases the thread's hold on a lock that it is about to release.
    #[inline]
    pub(crate) fn release(&self, access: Access) {
        slots::pop(self.object(), access);
    }

    /// Erases the thread's hold while it waits on `condition`, after which it must come back.
    #[track_caller]
    pub(crate) fn away(&self, access: Access, condition: &Self, limit: &impl Limited) -> Away {
        Away::new(
            (self.object(), access),
            condition.object(),
            limit.can_give_up(),
            true,
        )
    }

    /// Is `away` for a region's own condition, and a thread that stays out if it gives up.
    #[track_caller]
    pub(crate) fn away_for_good_on_failure(&self, access: Access, limit: &impl Limited) -> Away {
        Away::new(
            (self.object(), access),
            self.object(),
            limit.can_give_up(),
            false,
        )
    }

    /// Records a hold that may end on another thread.
    #[inline]
    #[track_caller]
    pub(crate) fn hold(&self, access: Access, units: u64) -> Hold {
        Hold::new(Held {
            object: self.object(),
            access,
            units,
            site: OnBehalf::site(),
            task: OnBehalf::task(),
        })
    }

    /// Ends a hold on permits that are kept with no guard. They count as this thread's until it
    /// signals, unless the semaphore turns out to be for signalling other threads.
    #[inline]
    pub(crate) fn keep(&self, hold: &mut Hold) {
        let word: u64 = self.0.load(Relaxed);
        if word & FOR_SIGNALLING == 0
            && let Some(held) = hold.read().filter(|held| held.task == 0)
        {
            if word & KEPT == 0 {
                self.0.fetch_or(KEPT, Relaxed);
            }
            slots::with(|slots| slots.keep(held));
        }
        hold.end();
    }

    /// Records that the thread adds permits.
    #[inline]
    pub(crate) fn signal(&self, units: u64) {
        if self.0.load(Relaxed) & FOR_SIGNALLING == 0
            && slots::with(|slots| slots.give_back(self.object(), units)) != Some(true)
            && self.0.fetch_or(FOR_SIGNALLING, Relaxed) & KEPT != 0
        {
            threads::forget_kept(self.object());
        }
    }
}
