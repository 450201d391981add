//! What the monitor and the region have in common as containers of data.

mod owned;

pub(crate) use owned::Owned;

/// Implements the ordinary traits and methods for `$lock<T>` and `$guard<'_, T>`.
///
/// The lock must have `new`, `try_enter` and a field `data: UnsafeCell<T>`. The guard must have a
/// field `$field: &$lock<T>` and a method `leave_unchanged` that never blocks. While safe code can
/// reach a guard, its thread must be the only one inside and be ordered after the last.
macro_rules! guarded_data {
    ($lock:ident, $guard:ident, $field:ident) => {
        // SAFETY: one thread at a time gets at the data, which in effect sends it.
        unsafe impl<T: ?Sized + Send> Sync for $lock<T> {}

        // SAFETY: through a shared guard, threads can reach `&T` and calls that take a lock.
        unsafe impl<T: ?Sized + Sync> Sync for $guard<'_, T> {}

        impl<T> $lock<T> {
            /// Returns the data.
            pub fn into_inner(self) -> T {
                self.data.into_inner()
            }
        }

        impl<T: ?Sized> $lock<T> {
            /// Returns the data. The exclusive borrow shows that nobody is inside.
            pub fn get_mut(&mut self) -> &mut T {
                self.data.get_mut()
            }
        }

        impl<T: Default> Default for $lock<T> {
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T> From<T> for $lock<T> {
            fn from(value: T) -> Self {
                Self::new(value)
            }
        }

        impl<T: ?Sized> std::ops::Deref for $guard<'_, T> {
            type Target = T;

            #[inline]
            fn deref(&self) -> &T {
                // SAFETY: the guard's thread is the only one inside.
                unsafe { &*self.$field.data.get() }
            }
        }

        impl<T: ?Sized> std::ops::DerefMut for $guard<'_, T> {
            #[inline]
            fn deref_mut(&mut self) -> &mut T {
                // SAFETY: the guard's thread is alone inside, and the guard is borrowed exclusively.
                unsafe { &mut *self.$field.data.get() }
            }
        }

        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $guard<'_, T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                (**self).fmt(f)
            }
        }

        impl<T: ?Sized + std::fmt::Display> std::fmt::Display for $guard<'_, T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                (**self).fmt(f)
            }
        }

        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $lock<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let mut f = f.debug_struct(stringify!($lock));
                match self.try_enter() {
                    Some(guard) => {
                        f.field("data", &&*guard);
                        guard.leave_unchanged();
                    }
                    None => _ = f.field("data", &format_args!("<occupied>")),
                }
                f.field("waiting", &self.waiting()).finish()
            }
        }
    };
}

pub(crate) use guarded_data;
