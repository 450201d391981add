//! `lock_api`'s four traits, written once for both raw locks.

/// Implements the traits for a type with the methods that are called below.
///
/// Those must let a writer in only alone and readers in only together, and must order each
/// holder after the earlier holders that it excludes.
macro_rules! implement_lock_api {
    ([$($generics:tt)*] $lock:ty) => {
        const _: () = {
            use lock_api::GuardNoSend as Token;
            use std::time::{Duration, Instant};
            use $crate::wait::{Limit, unlimited};

            // SAFETY: by the macro's contract.
            unsafe impl<$($generics)*> lock_api::RawRwLock for $lock {
                const INIT: Self = Self::new();

                type SharedGuard = Token;
                type ExclusiveGuard = Token;

                #[inline]
                #[track_caller]
                fn lock_shared(&self) -> Token {
                    unlimited(self.read(&Limit::NONE));
                    Token::new()
                }

                #[inline]
                #[track_caller]
                fn try_lock_shared(&self) -> Option<Token> {
                    self.try_read().then(Token::new)
                }

                #[inline]
                unsafe fn unlock_shared(&self, _: Token) {
                    self.end_read(false);
                }

                #[inline]
                fn lock_exclusive(&self) -> Token {
                    unlimited(self.write(&Limit::NONE));
                    Token::new()
                }

                #[inline]
                fn try_lock_exclusive(&self) -> Option<Token> {
                    self.try_write().then(Token::new)
                }

                #[inline]
                unsafe fn unlock_exclusive(&self, _: Token) {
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

            // SAFETY: by the macro's contract.
            unsafe impl<$($generics)*> lock_api::RawRwLockFair for $lock {
                #[inline]
                unsafe fn unlock_shared_fair(&self, _: Token) {
                    self.end_read(true);
                }

                #[inline]
                unsafe fn unlock_exclusive_fair(&self, _: Token) {
                    self.end_write(true);
                }
            }

            // SAFETY: by the macro's contract. The lock is never free in between.
            unsafe impl<$($generics)*> lock_api::RawRwLockDowngrade for $lock {
                #[inline]
                unsafe fn downgrade(&self, token: Token) -> Token {
                    self.turn_write_into_read();
                    token
                }
            }

            // SAFETY: by the macro's contract.
            unsafe impl<$($generics)*> lock_api::RawRwLockTimed for $lock {
                type Duration = Duration;
                type Instant = Instant;

                #[inline]
                #[track_caller]
                fn try_lock_shared_for(&self, timeout: Duration) -> Option<Token> {
                    self.read(&timeout.into()).is_ok().then(Token::new)
                }

                #[inline]
                #[track_caller]
                fn try_lock_shared_until(&self, deadline: Instant) -> Option<Token> {
                    self.read(&deadline.into()).is_ok().then(Token::new)
                }

                #[inline]
                fn try_lock_exclusive_for(&self, timeout: Duration) -> Option<Token> {
                    self.write(&timeout.into()).is_ok().then(Token::new)
                }

                #[inline]
                fn try_lock_exclusive_until(&self, deadline: Instant) -> Option<Token> {
                    self.write(&deadline.into()).is_ok().then(Token::new)
                }
            }
        };
    };
}

pub(super) use implement_lock_api;
