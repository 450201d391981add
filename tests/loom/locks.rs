//! The suite that every lock passes. A new lock adds one line at the bottom.

use std::sync::Arc;

use proberen::lock_api::{self, RawMutex, RawRwLock};
use proberen::software::{self, Algorithm, algorithm};
use proberen::{BinarySemaphore, Monitor, Region, Semaphore, rwlock, spin};

use crate::support::{Data, join_all, model, together};

trait Lock: 'static {
    fn make() -> Self;
    fn with(&self, work: impl FnOnce(&Data));

    /// Returns whether it ran `work`. A lock with no way to try just locks.
    fn try_with(&self, work: impl FnOnce(&Data)) -> bool {
        self.with(work);
        true
    }
}

/// Each thread adds one for each of its rounds, and the data shows any overlap or missing order.
fn excludes<L: Lock>(rounds: &'static [usize]) {
    model(move || {
        let lock = Arc::new(L::make());
        together(&lock, rounds.len(), move |lock, me| {
            for _ in 0..rounds[me] {
                lock.with(|data| _ = data.bump());
            }
        });
        lock.with(|data| assert_eq!(data.get(), rounds.iter().sum()));
    });
}

fn a_try_excludes<L: Lock>() {
    model(|| {
        let lock = Arc::new(L::make());
        let entered = together(&lock, 2, |lock, _| lock.try_with(|data| _ = data.bump()));
        let entered = entered.iter().filter(|&&entered| entered).count();
        assert!(entered > 0, "both tries failed on a free lock");
        lock.with(|data| assert_eq!(data.get(), entered));
    });
}

impl<R: RawMutex + 'static> Lock for lock_api::Mutex<R, Data> {
    fn make() -> Self {
        Self::default()
    }
    fn with(&self, work: impl FnOnce(&Data)) {
        work(&self.lock());
    }
    fn try_with(&self, work: impl FnOnce(&Data)) -> bool {
        self.try_lock().map(|guard| work(&guard)).is_some()
    }
}

impl<R: RawRwLock + 'static> Lock for lock_api::RwLock<R, Data> {
    fn make() -> Self {
        Self::default()
    }
    fn with(&self, work: impl FnOnce(&Data)) {
        work(&self.write());
    }
    fn try_with(&self, work: impl FnOnce(&Data)) -> bool {
        self.try_write().map(|guard| work(&guard)).is_some()
    }
}

macro_rules! lock_by_entering {
    ($($lock:ident),*) => {$(
        impl Lock for $lock<Data> {
            fn make() -> Self {
                Self::default()
            }
            fn with(&self, work: impl FnOnce(&Data)) {
                work(&self.enter());
            }
            fn try_with(&self, work: impl FnOnce(&Data)) -> bool {
                self.try_enter().map(|guard| work(&guard)).is_some()
            }
        }
    )*};
}
lock_by_entering!(Monitor, Region);

struct OnePermit<const FAIR: bool>(Semaphore, Data);

impl<const FAIR: bool> Lock for OnePermit<FAIR> {
    fn make() -> Self {
        let make = if FAIR {
            Semaphore::fair
        } else {
            Semaphore::new
        };
        Self(make(1), Data::default())
    }
    fn with(&self, work: impl FnOnce(&Data)) {
        let _permit = self.0.acquire();
        work(&self.1);
    }
    fn try_with(&self, work: impl FnOnce(&Data)) -> bool {
        self.0.try_acquire().map(|_permit| work(&self.1)).is_some()
    }
}

impl Lock for (BinarySemaphore, Data) {
    fn make() -> Self {
        (BinarySemaphore::new(true), Data::default())
    }
    fn with(&self, work: impl FnOnce(&Data)) {
        self.0.wait();
        work(&self.1);
        assert!(self.0.signal());
    }
}

/// A try may see a node that is then used again, and may be followed by a thread that waits.
#[test]
fn a_try_at_a_clh_lock_excludes_a_thread_that_comes_back() {
    model(|| {
        let lock = Arc::new(lock_api::Mutex::<spin::RawClhLock<2>, Data>::make());
        let entered = together(&lock, 2, |lock, me| match me {
            0 => usize::from(lock.try_with(|data| _ = data.bump())),
            _ => {
                (0..3).for_each(|_| lock.with(|data| _ = data.bump()));
                3
            }
        });
        lock.with(|data| assert_eq!(data.get(), entered.iter().sum()));
    });
}

#[test]
fn a_try_at_a_clh_lock_does_not_wait_for_a_holder() {
    model(|| {
        let lock = Arc::new(lock_api::Mutex::<spin::RawClhLock<2>, Data>::make());
        let held = together(&lock, 2, |lock, _| lock.try_lock().map(std::mem::forget));
        assert_eq!(held.iter().flatten().count(), 1);
    });
}

/// Seats are dealt before the threads start, so that claiming them orders nothing.
fn seats_exclude<A: Algorithm + 'static>(rounds: &'static [usize]) {
    model(move || {
        let lock = Box::into_raw(Box::new(software::Lock::<A, Data>::default()));
        // SAFETY: the box is freed below, after every seat has been dropped.
        let mut seats = unsafe { &mut *lock }.seats().zip(rounds);
        let work = |(mut seat, &rounds): (software::Seat<'_, A, Data>, &usize)| {
            (0..rounds).for_each(|_| _ = seat.lock().bump());
        };
        let mine = seats.next().unwrap();
        let others: Vec<_> = (seats.map(|seat| loom::thread::spawn(move || work(seat)))).collect();
        work(mine);
        join_all(others);
        // SAFETY: it came from a box, and nothing borrows it any more.
        let data = unsafe { Box::from_raw(lock) }.into_inner();
        assert_eq!(data.get(), rounds.iter().sum());
    });
}

#[test]
fn a_seat_carries_on_from_its_last_owner() {
    model(|| {
        // With one seat the algorithm orders nothing, so only the claim can.
        let lock = Arc::new(software::Tournament::<Data, 1>::default());
        let seated = together(&lock, 2, |lock, _| {
            lock.seat().map(|mut seat| seat.lock().bump())
        });
        let last = seated.iter().flatten().max();
        assert_eq!(last, Some(&seated.iter().flatten().count()));
    });
}

macro_rules! suite {
    ($($name:ident: $lock:ty,)*) => {$(
        mod $name {
            use super::*;

            #[test]
            fn excludes_two_threads_that_come_back() {
                excludes::<$lock>(&[2, 2]);
            }

            #[test]
            fn excludes_three_threads() {
                excludes::<$lock>(&[1, 1, 1]);
            }

            #[test]
            fn excludes_a_try() {
                a_try_excludes::<$lock>();
            }
        }
    )*};
}

macro_rules! seated_suite {
    ($($name:ident: $two:ty $(| $three:ty)?,)*) => {$(
        mod $name {
            use super::{algorithm::*, seats_exclude};

            #[test]
            fn excludes_two_threads_that_come_back() {
                seats_exclude::<$two>(&[2, 2]);
            }

            $(#[test]
            fn excludes_three_threads() {
                seats_exclude::<$three>(&[1, 1, 1]);
            })?
        }
    )*};
}

seated_suite! {
    dekker: Dekker,
    peterson: Peterson,
    filter: Filter<2> | Filter<3>,
    dijkstra: Dijkstra<2> | Dijkstra<3>,
    bakery: Bakery<2> | Bakery<3>,
    bakery_out_of_numbers: Bakery<2, 1> | Bakery<3, 2>,
    knuth: Knuth<2> | Knuth<3>,
    eisenberg_mcguire: EisenbergMcGuire<2> | EisenbergMcGuire<3>,
    burns: Burns<2> | Burns<3>,
    szymanski: Szymanski<2> | Szymanski<3>,
    black_white_bakery: BlackWhiteBakery<2> | BlackWhiteBakery<3>,
    lamport_fast: LamportFast<2> | LamportFast<3>,
    tournament: Tournament<2> | Tournament<3>,
}

suite! {
    tas: spin::TasLock<Data>,
    swap: spin::SwapLock<Data>,
    ticket: spin::TicketLock<Data>,
    mcs: spin::McsLock<Data>,
    clh: lock_api::Mutex<spin::RawClhLock<2>, Data>,
    clh_with_one_shelf: lock_api::Mutex<spin::RawClhLock<1>, Data>,
    anderson: spin::AndersonLock<Data, 2>,
    mutex: proberen::Mutex<Data>,
    fair_mutex: proberen::FairMutex<Data>,
    default_rwlock: proberen::RwLock<Data>,
    reader_first: rwlock::ReaderFirstRwLock<Data>,
    writer_first: rwlock::WriterFirstRwLock<Data>,
    phase_fair: rwlock::PhaseFairRwLock<Data>,
    fifo: rwlock::FifoRwLock<Data>,
    semaphore: OnePermit<false>,
    fair_semaphore: OnePermit<true>,
    binary_semaphore: (BinarySemaphore, Data),
    monitor: Monitor<Data>,
    region: Region<Data>,
}
