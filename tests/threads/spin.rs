//! What the locks built on `lock_api::Mutex` allow of their guards.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use proberen::lock_api::{Mutex, RawMutex};
use proberen::spin::{
    RawAndersonLock, RawClhLock, RawMcsLock, RawSwapLock, RawTasLock, RawTicketLock,
};
use support::until;

use crate::stage::{elsewhere, give_a_fault_time_to_show, moved, suite, together};

macro_rules! raw_locks {
    ($($name:ident: $raw:ty,)*) => {$(
        suite!($name: $raw =>
            try_lock_takes_only_a_free_lock,
            trying_and_waiting_exclude_each_other,
            guards_can_be_moved_and_dropped_in_any_order,
            a_lock_moved_while_held_blocks_and_writes_to_no_stale_address,
        );
    )*};
}

raw_locks! {
    tas: RawTasLock,
    swap: RawSwapLock,
    ticket: RawTicketLock,
    mcs: RawMcsLock,
    clh: RawClhLock,
    clh_with_one_shelf: RawClhLock<1>,
    anderson: RawAndersonLock<3>,
    anderson_with_one_slot: RawAndersonLock<1>,
    mutex: proberen::mutex::RawMutex,
}

fn try_lock_takes_only_a_free_lock<R: RawMutex + Sync>() {
    let lock = Mutex::<R, ()>::new(());
    // More often than a 16-bit ticket can count.
    (0..70_000).for_each(|_| drop(lock.try_lock().expect("it is free")));
    let guard = lock.lock();
    assert!(lock.is_locked() && elsewhere(|| lock.try_lock().is_none()));
    drop(guard);
    assert!(!lock.is_locked());
    mem::forget(lock.lock());
    assert!(lock.try_lock().is_none());
}

fn trying_and_waiting_exclude_each_other<R: RawMutex + Sync>() {
    let lock = Mutex::<R, u64>::new(0);
    together(3, |_| {
        for _ in 0..500 {
            let mut number = lock.try_lock().unwrap_or_else(|| lock.lock());
            *number = std::hint::black_box(*number) + 1;
        }
    });
    assert_eq!(lock.into_inner(), 1500);
}

fn guards_can_be_moved_and_dropped_in_any_order<R: RawMutex + Send + Sync>() {
    let locks = [(); 4].map(|()| Arc::new(Mutex::<R, u64>::new(0)));
    together(3, |id| {
        for round in 0..100 {
            let mut guards: Vec<_> = locks.iter().map(|lock| lock.lock_arc()).collect();
            guards.rotate_left((id + round) % 4);
            guards.swap(0, round % 3);
            guards.into_iter().for_each(|mut guard| *guard += 1);
        }
    });
    assert!(locks.iter().all(|lock| *lock.lock() == 300));
}

fn a_lock_moved_while_held_blocks_and_writes_to_no_stale_address<R: RawMutex + Sync>() {
    // Through the raw lock, so that the hold can be ended and the blocked thread joined.
    let lock = Box::new(R::INIT);
    let hold = lock.lock();
    moved(lock, |lock| {
        let started = AtomicBool::new(false);
        thread::scope(|s| {
            let blocked = s.spawn(|| {
                started.store(true, Relaxed);
                let _hold = lock.lock();
            });
            until(|| started.load(Relaxed));
            give_a_fault_time_to_show();
            assert!(!blocked.is_finished());
            // SAFETY: this thread took the lock, and `hold` is what it was given.
            unsafe { lock.unlock(hold) };
        });
    });
}
