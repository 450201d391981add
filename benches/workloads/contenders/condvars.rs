//! Each crate's `Mutex` and `Condvar` behind one trait, so that what a programmer would build from
//! them is written once.

use std::ops::DerefMut;

pub trait Kit: 'static {
    type Mutex<T: Default + Send + 'static>: Default + Send + Sync;
    type Guard<'a, T: 'static>: DerefMut<Target = T>;
    type Condvar: Default + Send + Sync;

    /// Whether to unlock before notifying. Every crate's docs notify first, but unlocking first is
    /// often faster, so std and parking_lot run both ways.
    const UNLOCK_FIRST: bool;

    fn lock<T: Default + Send>(mutex: &Self::Mutex<T>) -> Self::Guard<'_, T>;

    fn wait<'a, T>(condvar: &Self::Condvar, guard: Self::Guard<'a, T>) -> Self::Guard<'a, T>;

    fn notify_one(condvar: &Self::Condvar);

    fn notify_all(condvar: &Self::Condvar);

    /// Locks, and waits on `condvar` until the data is `ready`.
    #[inline(always)]
    fn lock_when<'a, T: Default + Send>(
        mutex: &'a Self::Mutex<T>,
        condvar: &Self::Condvar,
        ready: impl Fn(&T) -> bool,
    ) -> Self::Guard<'a, T> {
        let mut guard = Self::lock(mutex);
        while !ready(&guard) {
            guard = Self::wait(condvar, guard);
        }
        guard
    }

    /// Unlocks and runs `notify`, in this kit's order.
    #[inline(always)]
    fn leave<T>(guard: Self::Guard<'_, T>, notify: impl FnOnce()) {
        if Self::UNLOCK_FIRST {
            drop(guard);
        }
        notify();
    }
}

macro_rules! kit {
    ($name:ident, $($module:ident)::+, |$mutex:ident| $lock:expr, |$condvar:ident, $guard:ident| $wait:expr) => {
        pub struct $name<const UNLOCK_FIRST: bool = false>;

        impl<const UNLOCK_FIRST: bool> Kit for $name<UNLOCK_FIRST> {
            type Mutex<T: Default + Send + 'static> = $($module)::+::Mutex<T>;
            type Guard<'a, T: 'static> = $($module)::+::MutexGuard<'a, T>;
            type Condvar = $($module)::+::Condvar;

            const UNLOCK_FIRST: bool = UNLOCK_FIRST;

            #[inline(always)]
            fn lock<T: Default + Send + 'static>($mutex: &Self::Mutex<T>) -> Self::Guard<'_, T> {
                $lock
            }

            #[inline(always)]
            fn wait<'a, T: 'static>($condvar: &Self::Condvar, $guard: Self::Guard<'a, T>) -> Self::Guard<'a, T> {
                $wait
            }

            #[inline(always)]
            fn notify_one(condvar: &Self::Condvar) {
                condvar.notify_one();
            }

            #[inline(always)]
            fn notify_all(condvar: &Self::Condvar) {
                condvar.notify_all();
            }
        }
    };
    // For crates with parking_lot's interface.
    ($name:ident, $module:ident) => {
        kit!($name, $module, |mutex| mutex.lock(), |condvar, guard| {
            let mut guard = guard;
            condvar.wait(&mut guard);
            guard
        });
    };
}

kit!(
    Std,
    std::sync,
    |mutex| mutex.lock().unwrap(),
    |condvar, guard| condvar.wait(guard).unwrap()
);
kit!(ParkingLot, parking_lot);
kit!(Usync, usync);
kit!(Proberen, proberen);

/// Enters `$built<K>` through the function `$entry`, for every peer's kit `K`.
macro_rules! condvar_peers {
    ($entry:ident, $built:ident) => {{
        use $crate::contenders::condvars::{ParkingLot, Std, Usync};
        vec![
            $entry::<$built<Std>>("std::Condvar"),
            $entry::<$built<Std<true>>>("std::Condvar/unlock-first"),
            $entry::<$built<ParkingLot>>("parking_lot::Condvar"),
            $entry::<$built<ParkingLot<true>>>("parking_lot::Condvar/unlock-first"),
            $entry::<$built<Usync>>("usync::Condvar"),
        ]
    }};
}
pub(super) use condvar_peers;
