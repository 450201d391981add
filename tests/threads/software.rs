//! Seats: the identities that the load-and-store locks need.

use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use proberen::software::algorithm::{
    Bakery, BlackWhiteBakery, Burns, Dekker, Dijkstra, EisenbergMcGuire, Filter, Knuth,
    LamportFast, Peterson, Szymanski, Tournament,
};
use proberen::software::{Algorithm, Lock};

use crate::stage::{elsewhere, misuse, moved, suite, together};

macro_rules! algorithms {
    ($($name:ident: $algorithm:ty,)*) => {$(
        suite!($name: $algorithm =>
            there_are_as_many_seats_as_promised,
            every_seat_excludes_every_other,
            threads_that_compete_for_seats_never_share_one,
            a_seat_whose_guard_was_forgotten_lets_nobody_in_again,
        );
    )*};
}

algorithms! {
    dekker: Dekker,
    peterson: Peterson,
    filter: Filter<3>,
    filter_of_one: Filter<1>,
    dijkstra: Dijkstra<3>,
    bakery: Bakery<3>,
    bakery_with_few_numbers: Bakery<3, 4>,
    knuth: Knuth<3>,
    knuth_of_one: Knuth<1>,
    eisenberg_mcguire: EisenbergMcGuire<3>,
    eisenberg_mcguire_of_one: EisenbergMcGuire<1>,
    burns: Burns<3>,
    burns_of_one: Burns<1>,
    szymanski: Szymanski<3>,
    szymanski_of_one: Szymanski<1>,
    black_white_bakery: BlackWhiteBakery<3>,
    black_white_bakery_of_one: BlackWhiteBakery<1>,
    lamport_fast: LamportFast<3>,
    tournament: Tournament<3>,
    tournament_of_one: Tournament<1>,
    tournament_of_six: Tournament<6>,
}

fn there_are_as_many_seats_as_promised<A: Algorithm + Sync>() {
    let lock = Lock::<A, ()>::new(());
    let mut seats: Vec<_> = std::iter::from_fn(|| lock.seat()).collect();
    assert_eq!(seats.len(), A::SEATS);
    let seat = seats.swap_remove(0);
    elsewhere(|| drop(seat));
    let again = [lock.seat(), lock.seat()];
    assert!(again[0].is_some() && again[1].is_none());
}

fn every_seat_excludes_every_other<A: Algorithm + Sync>() {
    let mut lock = Lock::<A, usize>::new(0);
    thread::scope(|s| {
        for mut seat in lock.seats() {
            s.spawn(move || {
                for _ in 0..200 {
                    let mut number = seat.lock();
                    *number = std::hint::black_box(*number) + 1;
                }
            });
        }
    });
    assert!(lock.seat().is_some());
    assert_eq!(lock.into_inner(), 200 * A::SEATS);
}

fn threads_that_compete_for_seats_never_share_one<A: Algorithm + Sync>() {
    let (lock, seated) = (Lock::<A, usize>::new(0), AtomicUsize::new(0));
    let entries = together(A::SEATS + 2, |_| {
        let entries = (0..200).filter_map(|_| lock.seat()).map(|mut seat| {
            assert!(seated.fetch_add(1, Relaxed) < A::SEATS);
            *seat.lock() += 1;
            seated.fetch_sub(1, Relaxed);
        });
        entries.count()
    });
    assert_eq!(lock.into_inner(), entries.iter().sum::<usize>());
}

fn a_seat_whose_guard_was_forgotten_lets_nobody_in_again<A: Algorithm + Sync>() {
    let lock = Box::new(Lock::<A, ()>::new(()));
    let mut seat = lock.seat().unwrap();
    // The other seats would wait for ever, rightly, so they are taken out of play.
    std::iter::from_fn(|| lock.seat()).for_each(mem::forget);
    mem::forget(seat.lock());
    misuse("forgotten", || drop(seat.lock()));
    drop(seat);
    moved(lock, |lock| {
        if let Some(mut seat) = lock.seat() {
            assert!(panic::catch_unwind(AssertUnwindSafe(|| drop(seat.lock()))).is_err());
        }
    });
}
