//! One suite for everything that gives mutual exclusion. A new lock adds a line to the table.

use std::cell::Cell;
use std::fmt::Debug;
use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use proberen::rwlock::{FifoRwLock, PhaseFairRwLock, ReaderFirstRwLock, WriterFirstRwLock};
use proberen::software::{self, Algorithm};
use proberen::{Monitor, Mutex, Pool, ReentrantMutex, Region, RwLock, lock_api, spin};
use support::{crash, until};

use crate::stage::{
    around_thread_exit, crashes, elsewhere, give_a_fault_time_to_show, suite, together,
};

macro_rules! locks {
    ($($name:ident: $lock:ty,)*) => {$(
        suite!($name: $lock =>
            excludes_with_two_threads,
            excludes_with_more_threads_than_cores,
            keeps_others_out_until_it_is_released,
            is_released_by_a_panic,
            can_be_moved_between_uses,
            works_in_a_thread_local_destructor,
        );
    )*};
}

locks! {
    dekker: software::Dekker<u64>,
    peterson: software::Peterson<u64>,
    filter: software::Filter<u64, 5>,
    dijkstra: software::Dijkstra<u64, 5>,
    bakery: software::Bakery<u64, 5>,
    bakery_with_few_numbers: software::Lock<software::algorithm::Bakery<5, 7>, u64>,
    knuth: software::Knuth<u64, 5>,
    eisenberg_mcguire: software::EisenbergMcGuire<u64, 5>,
    burns: software::Burns<u64, 5>,
    szymanski: software::Szymanski<u64, 5>,
    black_white_bakery: software::BlackWhiteBakery<u64, 5>,
    lamport_fast: software::LamportFast<u64, 5>,
    tournament: software::Tournament<u64, 5>,
    tas: spin::TasLock<u64>,
    swap: spin::SwapLock<u64>,
    ticket: spin::TicketLock<u64>,
    mcs: spin::McsLock<u64>,
    clh: spin::ClhLock<u64>,
    clh_with_few_nodes: lock_api::Mutex<spin::RawClhLock<2>, u64>,
    anderson_with_few_slots: spin::AndersonLock<u64, 3>,
    mutex: Mutex<u64>,
    fair_mutex: proberen::FairMutex<u64>,
    reentrant_mutex: ReentrantMutex<Cell<u64>>,
    rwlock: RwLock<u64>,
    reader_first: ReaderFirstRwLock<u64>,
    writer_first: WriterFirstRwLock<u64>,
    phase_fair: PhaseFairRwLock<u64>,
    fifo: FifoRwLock<u64>,
    read_mostly: proberen::rwlock::ReadMostlyRwLock<u64>,
    recursive: proberen::rwlock::RecursiveRwLock<u64>,
    monitor: Monitor<u64>,
    region: Region<u64>,
    pool: Pool<u64>,
}

/// A lock around a number that starts at zero.
pub trait Lock: Debug + Send + Sync + 'static {
    /// How many threads can use it at once.
    const SEATS: usize = usize::MAX;

    fn create() -> Self;

    /// Runs `section` under the lock, and at once again for as long as it returns true.
    fn repeat(&self, section: &mut dyn FnMut(&mut u64) -> bool);

    /// Adds one to the number and returns it.
    fn bump(&self) -> u64 {
        let mut seen = 0;
        self.repeat(&mut |number| {
            *number += 1;
            seen = *number;
            false
        });
        seen
    }
}

impl<A: Algorithm + Send + Sync + 'static> Lock for software::Lock<A, u64> {
    const SEATS: usize = A::SEATS;

    fn create() -> Self {
        Self::new(0)
    }

    fn repeat(&self, section: &mut dyn FnMut(&mut u64) -> bool) {
        let mut seat = self.seat().expect("a seat is free");
        while section(&mut seat.lock()) {}
    }
}

macro_rules! lock_by {
    ($(for $raw:ident: $bound:path,)? type $lock:ty = $new:expr, |$it:ident| $number:expr) => {
        impl$(<$raw: $bound + Send + Sync + 'static>)? Lock for $lock {
            fn create() -> Self {
                Self::new($new)
            }

            fn repeat(&self, section: &mut dyn FnMut(&mut u64) -> bool) {
                let $it = self;
                while section(&mut $number) {}
            }
        }
    };
}

lock_by!(type Monitor<u64> = 0, |it| it.enter());
lock_by!(type Region<u64> = 0, |it| it.enter());
lock_by!(type Pool<u64> = [0], |it| it.take());
lock_by!(for R: lock_api::RawMutex, type lock_api::Mutex<R, u64> = 0, |it| it.lock());
lock_by!(for R: lock_api::RawRwLock, type lock_api::RwLock<R, u64> = 0, |it| it.write());

impl Lock for ReentrantMutex<Cell<u64>> {
    fn create() -> Self {
        Self::default()
    }

    fn repeat(&self, section: &mut dyn FnMut(&mut u64) -> bool) {
        let mut again = true;
        while again {
            let outer = self.lock();
            let mut number = self.lock().get();
            again = section(&mut number);
            outer.set(number);
        }
    }
}

/// Has each thread add to the number with a gap between reading and writing it.
fn count<L: Lock>(threads: usize, each: u64) {
    let (lock, occupied) = (L::create(), AtomicBool::new(false));
    together(threads, |_| {
        let mut left = each;
        lock.repeat(&mut |number| {
            // Not a swap, whose fence could make up for one that the lock lacks.
            assert!(!occupied.load(Relaxed), "two threads are inside");
            occupied.store(true, Relaxed);
            let read = black_box(*number);
            if left.is_multiple_of(each / 4) {
                thread::yield_now();
            }
            *number = read + 1;
            occupied.store(false, Relaxed);
            left -= 1;
            left > 0
        });
    });
    assert_eq!(lock.bump(), threads as u64 * each + 1);
}

fn excludes_with_two_threads<L: Lock>() {
    count::<L>(2, 2000);
}

fn excludes_with_more_threads_than_cores<L: Lock>() {
    count::<L>(L::SEATS.min(8), 100);
}

fn keeps_others_out_until_it_is_released<L: Lock>() {
    let (lock, started) = (L::create(), AtomicBool::new(false));
    thread::scope(|s| {
        lock.repeat(&mut |number| {
            let other = s.spawn(|| {
                started.store(true, Relaxed);
                assert_eq!(lock.bump(), 42);
            });
            until(|| started.load(Relaxed));
            give_a_fault_time_to_show();
            assert!(!other.is_finished());
            *number = 41;
            assert!(!elsewhere(|| format!("{lock:?}")).contains("41"));
            false
        });
    });
}

fn is_released_by_a_panic<L: Lock>() {
    let lock = L::create();
    crashes(|| lock.repeat(&mut |_| crash()));
    assert_eq!(elsewhere(|| lock.bump()), 1);
}

fn can_be_moved_between_uses<L: Lock>() {
    let mut lock = Box::new(L::create());
    for round in 1..=3 {
        together(2, |_| lock.bump());
        // The new box is made before the old is freed, so its address differs.
        let moved = Box::new(*lock);
        lock = moved;
        assert_eq!(lock.bump(), 3 * round);
    }
}

fn works_in_a_thread_local_destructor<L: Lock>() {
    let lock = Arc::new(L::create());
    let bump = || {
        let lock = Arc::clone(&lock);
        move || (0..100).for_each(|_| _ = lock.bump())
    };
    let exiting = [(); 2].map(|()| around_thread_exit(bump()));
    exiting.into_iter().for_each(|t| t.join().unwrap());
    assert_eq!(lock.bump(), 2 * 3 * 100 + 1);
}
