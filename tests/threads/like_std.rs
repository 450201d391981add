//! `proberen::sync` beside `std::sync`. One program is compiled for each, and must say the same.

use support::watchdog;

/// Says whether `$type` has each auto trait. An inherent constant hides that of a trait.
macro_rules! auto_traits {
    ($log:ident: $($type:ty),*) => {$(
        auto_traits!(@each $log, $type: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
    )*};
    (@each $log:ident, $type:ty: $($bound:ident),*) => {$({
        struct Probe<T: ?Sized>(PhantomData<T>);
        trait Lacks {
            const HAS: bool = false;
        }
        impl<T: ?Sized> Lacks for Probe<T> {}
        impl<T: ?Sized + $bound> Probe<T> {
            const HAS: bool = true;
        }
        let (name, bound) = (stringify!($type), stringify!($bound));
        $log.push(format!("{name}: {bound} is {}", Probe::<$type>::HAS));
    })*};
}

macro_rules! program {
    ($name:ident, $krate:ident) => {
        #[allow(dead_code, deprecated, reason = "the probes, and old names, are the point")]
        mod $name {
            use std::cell::Cell;
            use std::fmt::Debug;
            use std::marker::{PhantomData, PhantomPinned};
            use std::panic::{AssertUnwindSafe, RefUnwindSafe, UnwindSafe, catch_unwind};
            use std::rc::Rc;
            use std::thread;
            use std::time::Duration;

            use support::crash;
            use $krate::sync::*;

            macro_rules! log {
                ($log:ident: $d:expr) => {
                    $log.push(format!("{}: {:?}", stringify!($d), $d))
                };
            }

            fn crash_holding(_held: impl Sized) {
                crash();
            }

            fn panics<R>(work: impl FnOnce() -> R) -> bool {
                catch_unwind(AssertUnwindSafe(work)).is_err()
            }

            pub fn traits() -> Vec<String> {
                let mut log = Vec::new();
                auto_traits!(log: Condvar, WaitTimeoutResult, Barrier, BarrierWaitResult, Once, OnceState);
                macro_rules! around {
                    ($data:ty) => {
                        auto_traits!(log: Mutex<$data>, MutexGuard<'static, $data>, RwLock<$data>,
                            RwLockReadGuard<'static, $data>, RwLockWriteGuard<'static, $data>,
                            OnceLock<$data>, LazyLock<$data>, LazyLock<u8, $data>);
                    };
                }
                around!(u8);
                around!(Cell<u8>);
                around!(Rc<u8>);
                around!(std::sync::MutexGuard<'static, u8>);
                around!(&'static mut u8);
                around!(PhantomPinned);
                log
            }

            fn is_covariant<'a, 'b>(it: RwLockReadGuard<'a, &'static u8>) -> RwLockReadGuard<'a, &'b u8> {
                it
            }

            static CONSTANTS: (Mutex<u8>, RwLock<u8>, Condvar, Barrier, Once, OnceLock<u8>, LazyLock<u8>) = (
                Mutex::new(0), RwLock::new(0), Condvar::new(), Barrier::new(1), ONCE_INIT,
                OnceLock::new(), LazyLock::new(|| 0),
            );

            pub fn locks() -> Vec<String> {
                let mut log = Vec::new();
                let (mut mutex, mut lock) = (Mutex::new(1), RwLock::from(2));
                let slice: Arc<Mutex<[u8]>> = Arc::new(Mutex::new([1, 2]));
                let object: &RwLock<dyn Debug> = &RwLock::new("a");
                log!(log: (&CONSTANTS, &slice, object));
                for round in 0..3 {
                    log!(log: (&mutex, &lock, mutex.is_poisoned(), lock.is_poisoned()));
                    log!(log: (mutex.lock(), mutex.try_lock(), &mutex));
                    log!(log: (lock.read(), lock.try_read(), lock.try_write(), &lock));
                    log!(log: (lock.write(), lock.try_read(), &lock));
                    log!(log: mutex.try_lock());
                    log!(log: lock.try_write());
                    log!(log: (mutex.get_mut(), lock.get_mut()));
                    panics(|| crash_holding((lock.read(),)));
                    log!(log: lock.is_poisoned());
                    panics(|| crash_holding((mutex.lock(), lock.write(),)));
                    if round == 1 {
                        mutex.clear_poison();
                        lock.clear_poison();
                    }
                }
                log!(log: (mutex.into_inner().map_err(PoisonError::into_inner), lock.into_inner()));

                struct AtUnwind<F: FnMut()>(F);
                impl<F: FnMut()> Drop for AtUnwind<F> {
                    fn drop(&mut self) {
                        self.0();
                    }
                }
                let (mutex, lock) = (Mutex::new(0), RwLock::new(0));
                panics(|| crash_holding((AtUnwind(|| drop((mutex.lock(), lock.write()))),)));
                log!(log: (&mutex, &lock));
                log!(log: format!("{:>3}", RwLockWriteGuard::downgrade(lock.write().unwrap())));
                let mut writing = lock.write().ok();
                let downgrade = || drop(writing.take().map(RwLockWriteGuard::downgrade));
                panics(|| crash_holding((AtUnwind(downgrade),)));
                log!(log: &lock);
                log
            }

            pub fn waits() -> Vec<String> {
                let mut log = Vec::new();
                let (mutex, changed) = (Mutex::new(0), Condvar::default());
                let lock = || mutex.lock().unwrap_or_else(PoisonError::into_inner);
                let brief = Duration::from_millis(1);
                for time in [Duration::ZERO, brief] {
                    log!(log: changed.wait_timeout(lock(), time));
                    log!(log: changed.wait_timeout_while(lock(), time, |_| true));
                    log!(log: changed.wait_timeout_while(lock(), time, |_| false));
                }
                log!(log: changed.wait_timeout_ms(lock(), 1));
                thread::scope(|s| {
                    let held = lock();
                    s.spawn(|| {
                        *lock() = 1;
                        changed.notify_one();
                    });
                    log!(log: changed.wait_timeout_while(held, Duration::MAX, |n| *n == 0));
                    let held = lock();
                    s.spawn(|| panics(|| crash_holding((lock(), changed.notify_all(),))));
                    log!(log: changed.wait_while(held, |_| true));
                });
                log!(log: changed.wait_while(lock(), |_| false));
                log!(log: changed.wait_timeout(lock(), brief).map_err(PoisonError::into_inner));
                log!(log: changed.wait_timeout_ms(lock(), 1).map_err(PoisonError::into_inner));
                log!(log: (Barrier::new(0).wait(), Barrier::new(1).wait()));
                log
            }

            pub fn cells() -> Vec<String> {
                let mut log = Vec::new();
                let once = Once::new();
                log!(log: (panics(|| once.call_once(|| crash())), once.is_completed()));
                log!(log: (panics(|| once.call_once(|| {})), panics(|| once.wait())));
                once.call_once_force(|state| log!(log: (state, state.is_poisoned())));
                log!(log: (once.wait(), once.wait_force(), once.is_completed()));

                let mut cell = OnceLock::<u8>::default();
                log!(log: (panics(|| cell.get_or_init(|| crash())), &cell, cell.clone()));
                thread::scope(|s| {
                    s.spawn(|| cell.set(1));
                    log!(log: (cell.wait(), cell.set(2), cell.get_or_init(|| 3), cell.clone()));
                });
                log!(log: (cell == OnceLock::from(1), cell.get_mut().copied(), cell.take()));
                log!(log: (cell.get().copied(), cell.set(4), cell.into_inner()));

                let mut lazy = LazyLock::<u8>::default();
                log!(log: (LazyLock::get(&lazy).copied(), LazyLock::get_mut(&mut lazy)));
                *lazy += 5;
                log!(log: (&lazy, LazyLock::get(&lazy), LazyLock::force(&lazy)));
                let mut broken = LazyLock::<u8>::new(|| crash());
                log!(log: (panics(|| *broken), panics(|| *broken), panics(|| *broken = 1), &broken));
                log
            }
        }
    };
}

program!(ours, proberen);
program!(theirs, std);

fn assert_same(ours: fn() -> Vec<String>, theirs: fn() -> Vec<String>) {
    let (ours, theirs) = watchdog(move || (ours(), theirs()));
    let pairs = ours.iter().zip(&theirs);
    let differences: Vec<_> = pairs.filter(|(ours, theirs)| ours != theirs).collect();
    assert!(differences.is_empty(), "{differences:#?}");
    assert_eq!(ours.len(), theirs.len());
}

#[test]
fn the_auto_traits_are_those_of_std() {
    assert_same(ours::traits, theirs::traits);
}

#[test]
fn locks_are_poisoned_and_shown_as_in_std() {
    assert_same(ours::locks, theirs::locks);
}

#[test]
fn waits_end_as_in_std() {
    assert_same(ours::waits, theirs::waits);
}

#[test]
fn cells_are_filled_as_in_std() {
    assert_same(ours::cells, theirs::cells);
}
