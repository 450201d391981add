//! The raw traits of lock_api 0.4, for proberen's raw locks.
//!
//! In lock_api 0.5 a lock hands its holder a token and takes it back at the release. 0.4 has nowhere
//! to keep one. These locks' tokens are empty, so a release makes a new one.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use proberen::lock_api::{
    GetThreadId as _, GuardNoSend as Token, RawMutex as _, RawMutexFair as _, RawMutexTimed as _,
    RawRwLock as _, RawRwLockDowngrade as _, RawRwLockFair as _, RawRwLockTimed as _,
    RawRwLockUpgrade as _, RawRwLockUpgradeDowngrade as _, RawRwLockUpgradeFair as _,
    RawRwLockUpgradeTimed as _,
};
use proberen::{Limit, compat};

#[cfg(not(feature = "send_guard"))]
type GuardMarker = lock_api::GuardNoSend;
#[cfg(feature = "send_guard")]
type GuardMarker = lock_api::GuardSend;

#[cfg(feature = "send_guard")]
const _: () = assert!(
    compat::ANY_THREAD_MAY_UNLOCK,
    "parking_lot's `send_guard` cannot be used with proberen's `diagnostics`, which records locks \
     by thread. Turn one of them off."
);

/// Writes methods that call their namesakes on the lock inside. An unsafe one also passes a token.
macro_rules! forward {
    ($(fn $name:ident($($limit:ident: $kind:ty)?) $(-> $result:ty)?;)+) => {$(
        #[inline]
        #[track_caller]
        fn $name(&self $(, $limit: $kind)?) $(-> $result)? {
            Outcome::plain(self.0.$name($($limit)?))
        }
    )+};
    ($(unsafe fn $name:ident($($limit:ident: $kind:ty)?) $(-> $result:ty)?;)+) => {$(
        #[inline]
        #[track_caller]
        unsafe fn $name(&self $(, $limit: $kind)?) $(-> $result)? {
            // SAFETY: the caller holds the lock in the mode that both namesakes require, and an
            // empty token is as good as the one that it was given.
            Outcome::plain(unsafe { self.0.$name(Token::new() $(, $limit)?) })
        }
    )+};
}

/// A result of lock_api 0.5, which becomes that of 0.4 by losing its token.
trait Outcome<Plain> {
    fn plain(self) -> Plain;
}

impl<T> Outcome<T> for T {
    #[inline]
    fn plain(self) -> T {
        self
    }
}

impl Outcome<()> for Token {
    #[inline]
    fn plain(self) {}
}

impl Outcome<bool> for Option<Token> {
    #[inline]
    fn plain(self) -> bool {
        self.is_some()
    }
}

impl Outcome<bool> for Result<Token, Token> {
    #[inline]
    fn plain(self) -> bool {
        self.is_ok()
    }
}

/// The raw lock of a [`Mutex`](crate::Mutex).
pub struct RawMutex(pub(crate) compat::RawMutex);

/// The raw lock of a [`FairMutex`](crate::FairMutex).
pub struct RawFairMutex(compat::RawFairMutex);

macro_rules! implement_mutex {
    ($lock:ident) => {
        // SAFETY: the lock inside keeps the same contract. Guards are `Send` only if any thread may
        // unlock it.
        unsafe impl lock_api::RawMutex for $lock {
            const INIT: Self = Self(compat::$lock::INIT);

            type GuardMarker = GuardMarker;

            forward! {
                fn lock();
                fn try_lock() -> bool;
                fn is_locked() -> bool;
            }
            forward! { unsafe fn unlock(); }
        }

        // SAFETY: the lock inside keeps the same contract.
        unsafe impl lock_api::RawMutexFair for $lock {
            forward! { unsafe fn unlock_fair(); }
        }

        // SAFETY: the lock inside keeps the same contract.
        unsafe impl lock_api::RawMutexTimed for $lock {
            type Duration = Duration;
            type Instant = Instant;

            forward! {
                fn try_lock_for(timeout: Duration) -> bool;
                fn try_lock_until(deadline: Instant) -> bool;
            }
        }
    };
}

implement_mutex!(RawMutex);
implement_mutex!(RawFairMutex);

/// The raw lock of a [`RwLock`](crate::RwLock).
pub struct RawRwLock(compat::RawRwLock);

// SAFETY: the lock inside keeps the same contract. Guards are `Send` only if any thread may unlock it.
unsafe impl lock_api::RawRwLock for RawRwLock {
    const INIT: Self = Self(compat::RawRwLock::INIT);

    type GuardMarker = GuardMarker;

    forward! {
        fn lock_shared();
        fn try_lock_shared() -> bool;
        fn lock_exclusive();
        fn try_lock_exclusive() -> bool;
        fn is_locked() -> bool;
        fn is_locked_exclusive() -> bool;
    }
    forward! {
        unsafe fn unlock_shared();
        unsafe fn unlock_exclusive();
    }
}

// SAFETY: the lock inside keeps the same contract.
unsafe impl lock_api::RawRwLockFair for RawRwLock {
    forward! {
        unsafe fn unlock_shared_fair();
        unsafe fn unlock_exclusive_fair();
    }
}

// SAFETY: the lock inside keeps the same contract.
unsafe impl lock_api::RawRwLockDowngrade for RawRwLock {
    forward! { unsafe fn downgrade(); }
}

// SAFETY: the lock inside keeps the same contract.
unsafe impl lock_api::RawRwLockTimed for RawRwLock {
    type Duration = Duration;
    type Instant = Instant;

    forward! {
        fn try_lock_shared_for(timeout: Duration) -> bool;
        fn try_lock_shared_until(deadline: Instant) -> bool;
        fn try_lock_exclusive_for(timeout: Duration) -> bool;
        fn try_lock_exclusive_until(deadline: Instant) -> bool;
    }
}

// SAFETY: these take a read of the lock inside, which `unlock_shared` releases like any other.
unsafe impl lock_api::RawRwLockRecursive for RawRwLock {
    #[inline]
    #[track_caller]
    fn lock_shared_recursive(&self) {
        let outcome = self.0.lock_shared_recursive_within(Limit::NONE);
        assert!(outcome.is_ok(), "a wait with no limit does not give up");
    }

    forward! { fn try_lock_shared_recursive() -> bool; }
}

// SAFETY: as above.
unsafe impl lock_api::RawRwLockRecursiveTimed for RawRwLock {
    #[inline]
    #[track_caller]
    fn try_lock_shared_recursive_for(&self, timeout: Duration) -> bool {
        self.0.lock_shared_recursive_within(timeout.into()).is_ok()
    }

    #[inline]
    #[track_caller]
    fn try_lock_shared_recursive_until(&self, deadline: Instant) -> bool {
        self.0.lock_shared_recursive_within(deadline.into()).is_ok()
    }
}

// SAFETY: the lock inside keeps the same contract.
unsafe impl lock_api::RawRwLockUpgrade for RawRwLock {
    forward! {
        fn lock_upgradable();
        fn try_lock_upgradable() -> bool;
    }
    forward! {
        unsafe fn unlock_upgradable();
        unsafe fn upgrade();
        unsafe fn try_upgrade() -> bool;
    }
}

// SAFETY: the lock inside keeps the same contract.
unsafe impl lock_api::RawRwLockUpgradeFair for RawRwLock {
    forward! { unsafe fn unlock_upgradable_fair(); }
}

// SAFETY: the lock inside keeps the same contract.
unsafe impl lock_api::RawRwLockUpgradeDowngrade for RawRwLock {
    forward! {
        unsafe fn downgrade_upgradable();
        unsafe fn downgrade_to_upgradable();
    }
}

// SAFETY: the lock inside keeps the same contract.
unsafe impl lock_api::RawRwLockUpgradeTimed for RawRwLock {
    forward! {
        fn try_lock_upgradable_for(timeout: Duration) -> bool;
        fn try_lock_upgradable_until(deadline: Instant) -> bool;
    }
    forward! {
        unsafe fn try_upgrade_for(timeout: Duration) -> bool;
        unsafe fn try_upgrade_until(deadline: Instant) -> bool;
    }
}

/// How a [`ReentrantMutex`](crate::ReentrantMutex) tells threads apart.
pub struct RawThreadId;

// SAFETY: proberen's numbers keep the same contract.
unsafe impl lock_api::GetThreadId for RawThreadId {
    const INIT: Self = Self;

    #[inline]
    fn nonzero_thread_id(&self) -> NonZeroUsize {
        compat::RawThreadId.nonzero_thread_id()
    }
}
