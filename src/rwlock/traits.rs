//! `lock_api`'s traits, written once for all the raw locks.

use crate::wait::{Limit, WaitError};

/// Implements the four basic traits for a type with the methods that are called below.
///
/// They must let a writer in only alone and readers in only together, and must order each holder
/// after the earlier holders that it excludes.
macro_rules! implement_lock_api {
    ([$($generics:tt)*] $lock:ty, $pass:ty) => {
        const _: () = {
            use lock_api::GuardNoSend as Token;
            use std::time::{Duration, Instant};
            use $crate::rwlock::RawRwLockWithin;
            use $crate::trace::Access;
            use $crate::wait::{Limit, WaitError, unlimited};

            // SAFETY: the lock keeps a writer apart from everyone else, as the macro requires.
            unsafe impl<$($generics)*> RawRwLockWithin for $lock {
                #[inline]
                #[track_caller]
                fn lock_shared_within(&self, limit: &Limit<'_>) -> Result<$pass, WaitError> {
                    limit.check_cancelled()?;
                    let call = self.tag().call(Access::Shared, limit);
                    let pass = self.read(limit)?;
                    call.acquired();
                    Ok(pass)
                }

                #[inline]
                #[track_caller]
                fn lock_exclusive_within(&self, limit: &Limit<'_>) -> Result<Token, WaitError> {
                    limit.check_cancelled()?;
                    let call = self.tag().call(Access::Exclusive, limit);
                    self.write(limit)?;
                    call.acquired();
                    Ok(Token::new())
                }
            }

            // SAFETY: the lock keeps a writer apart from everyone else, as the macro requires.
            unsafe impl<$($generics)*> lock_api::RawRwLock for $lock {
                const INIT: Self = Self::new();

                type SharedGuard = $pass;
                type ExclusiveGuard = Token;

                #[inline]
                #[track_caller]
                fn lock_shared(&self) -> $pass {
                    unlimited(self.lock_shared_within(&Limit::NONE))
                }

                #[inline]
                #[track_caller]
                fn try_lock_shared(&self) -> Option<$pass> {
                    let pass = self.try_read()?;
                    self.tag().tried(Access::Shared);
                    Some(pass)
                }

                #[inline]
                unsafe fn unlock_shared(&self, pass: $pass) {
                    self.tag().release(Access::Shared);
                    self.end_read(pass, false);
                }

                #[inline]
                #[track_caller]
                fn lock_exclusive(&self) -> Token {
                    unlimited(self.lock_exclusive_within(&Limit::NONE))
                }

                #[inline]
                #[track_caller]
                fn try_lock_exclusive(&self) -> Option<Token> {
                    let token = self.try_write().then(Token::new)?;
                    self.tag().tried(Access::Exclusive);
                    Some(token)
                }

                #[inline]
                unsafe fn unlock_exclusive(&self, _: Token) {
                    self.tag().release(Access::Exclusive);
                    self.end_write(false);
                }

                #[inline]
                fn is_locked(&self) -> bool {
                    self.is_held()
                }

                #[inline]
                fn is_locked_exclusive(&self) -> bool {
                    self.is_written()
                }
            }

            // SAFETY: a fair unlock releases just what a plain one does.
            unsafe impl<$($generics)*> lock_api::RawRwLockFair for $lock {
                #[inline]
                unsafe fn unlock_shared_fair(&self, pass: $pass) {
                    self.tag().release(Access::Shared);
                    self.end_read(pass, true);
                }

                #[inline]
                unsafe fn unlock_exclusive_fair(&self, _: Token) {
                    self.tag().release(Access::Exclusive);
                    self.end_write(true);
                }
            }

            // SAFETY: the writer becomes a reader. The lock is never free in between.
            unsafe impl<$($generics)*> lock_api::RawRwLockDowngrade for $lock {
                #[inline]
                unsafe fn downgrade(&self, _: Token) -> $pass {
                    self.tag().change(Access::Exclusive, Access::Shared);
                    self.turn_write_into_read()
                }
            }

            // SAFETY: a timed call returns a token only when it holds the lock.
            unsafe impl<$($generics)*> lock_api::RawRwLockTimed for $lock {
                type Duration = Duration;
                type Instant = Instant;

                #[inline]
                #[track_caller]
                fn try_lock_shared_for(&self, timeout: Duration) -> Option<$pass> {
                    self.lock_shared_within(&timeout.into()).ok()
                }

                #[inline]
                #[track_caller]
                fn try_lock_shared_until(&self, deadline: Instant) -> Option<$pass> {
                    self.lock_shared_within(&deadline.into()).ok()
                }

                #[inline]
                #[track_caller]
                fn try_lock_exclusive_for(&self, timeout: Duration) -> Option<Token> {
                    self.lock_exclusive_within(&timeout.into()).ok()
                }

                #[inline]
                #[track_caller]
                fn try_lock_exclusive_until(&self, deadline: Instant) -> Option<Token> {
                    self.lock_exclusive_within(&deadline.into()).ok()
                }
            }
        };
    };
}

/// Implements the four traits for upgrades for a `RawRwLock`.
macro_rules! implement_upgrades {
    ([$($generics:tt)*] $lock:ty) => {
        const _: () = {
            use lock_api::GuardNoSend as Token;
            use std::time::{Duration, Instant};
            use $crate::trace::Access;
            use $crate::wait::{Limit, WaitError, unlimited};

            impl<$($generics)*> $lock {
                #[inline]
                #[track_caller]
                pub(crate) fn lock_upgradable_within(
                    &self,
                    limit: &Limit<'_>,
                ) -> Result<Token, WaitError> {
                    let call = self.tag().call(Access::Upgradable, limit);
                    self.read_upgradably(limit)?;
                    call.acquired();
                    Ok(Token::new())
                }

                #[inline]
                #[track_caller]
                fn upgrade_within(&self, token: Token, limit: &Limit<'_>) -> Result<Token, Token> {
                    let _call = self.tag().call(Access::Upgrade, limit);
                    if self.turn_upgradable_into_write(limit).is_err() {
                        return Err(token);
                    }
                    self.tag().change(Access::Upgradable, Access::Exclusive);
                    Ok(token)
                }
            }

            // SAFETY: the gate admits one upgrader, beside readers only, and keeps the upgrader's
            // units for it while it upgrades.
            unsafe impl<$($generics)*> lock_api::RawRwLockUpgrade for $lock {
                type UpgradableGuard = Token;

                #[inline]
                #[track_caller]
                fn lock_upgradable(&self) -> Token {
                    unlimited(self.lock_upgradable_within(&Limit::NONE))
                }

                #[inline]
                #[track_caller]
                fn try_lock_upgradable(&self) -> Option<Token> {
                    let token = self.try_read_upgradably().then(Token::new)?;
                    self.tag().tried(Access::Upgradable);
                    Some(token)
                }

                #[inline]
                unsafe fn unlock_upgradable(&self, _: Token) {
                    self.tag().release(Access::Upgradable);
                    self.end_upgradable_read(false);
                }

                #[inline]
                #[track_caller]
                unsafe fn upgrade(&self, token: Token) -> Token {
                    let upgraded = self.upgrade_within(token, &Limit::NONE).ok();
                    upgraded.expect("a wait with no limit does not give up")
                }

                #[inline]
                #[track_caller]
                unsafe fn try_upgrade(&self, token: Token) -> Result<Token, Token> {
                    self.upgrade_within(token, &Duration::ZERO.into())
                }
            }

            // SAFETY: a fair unlock gives back the same weight as a plain one.
            unsafe impl<$($generics)*> lock_api::RawRwLockUpgradeFair for $lock {
                #[inline]
                unsafe fn unlock_upgradable_fair(&self, _: Token) {
                    self.tag().release(Access::Upgradable);
                    self.end_upgradable_read(true);
                }
            }

            // SAFETY: each change of role is one step on the gate. The lock is never free in between.
            unsafe impl<$($generics)*> lock_api::RawRwLockUpgradeDowngrade for $lock {
                #[inline]
                unsafe fn downgrade_upgradable(&self, token: Token) -> Token {
                    self.tag().change(Access::Upgradable, Access::Shared);
                    self.turn_upgradable_into_read();
                    token
                }

                #[inline]
                #[track_caller]
                unsafe fn downgrade_to_upgradable(&self, token: Token) -> Token {
                    self.tag().change(Access::Exclusive, Access::Upgradable);
                    self.turn_write_into_upgradable();
                    token
                }
            }

            // SAFETY: a timed call returns a token only when the gate has admitted it.
            unsafe impl<$($generics)*> lock_api::RawRwLockUpgradeTimed for $lock {
                #[inline]
                #[track_caller]
                fn try_lock_upgradable_for(&self, timeout: Duration) -> Option<Token> {
                    self.lock_upgradable_within(&timeout.into()).ok()
                }

                #[inline]
                #[track_caller]
                fn try_lock_upgradable_until(&self, deadline: Instant) -> Option<Token> {
                    self.lock_upgradable_within(&deadline.into()).ok()
                }

                #[inline]
                #[track_caller]
                unsafe fn try_upgrade_for(&self, token: Token, timeout: Duration) -> Result<Token, Token> {
                    self.upgrade_within(token, &timeout.into())
                }

                #[inline]
                #[track_caller]
                unsafe fn try_upgrade_until(&self, token: Token, at: Instant) -> Result<Token, Token> {
                    self.upgrade_within(token, &at.into())
                }
            }
        };
    };
}

pub(super) use {implement_lock_api, implement_upgrades};

/// A raw readers-writers lock whose waits take a limit. Users cannot name it.
///
/// # Safety
///
/// A method that returns `Ok` has taken the lock, as its namesake in `lock_api` would.
pub unsafe trait RawRwLockWithin: lock_api::RawRwLock {
    fn lock_shared_within(&self, limit: &Limit<'_>) -> Result<Self::SharedGuard, WaitError>;
    fn lock_exclusive_within(&self, limit: &Limit<'_>) -> Result<Self::ExclusiveGuard, WaitError>;
}
