//! Ordinary waits, and what their threads hold.

use std::sync::Arc;
use std::task::{Context, Waker};
use std::thread;

use fixtures::doors;
use proberen::deadlock::Banker;
use proberen::diagnostics::{self, Access, Primitive};
use proberen::{Event, Mutex, RwLock, RwLockWriteGuard, Semaphore};

use crate::stage::*;

#[test]
fn every_wait_is_listed_at_its_callers_line_and_is_no_deadlock() {
    for door in doors::all() {
        let door: &'static dyn doors::Door = Box::leak(door);
        let mut waiter = None;
        door.while_shut(&mut || {
            waiter = Some(named("at-a-door", || door.pass()));
            let wait = wait_of("at-a-door");
            assert!(wait.location().file().ends_with("doors.rs"), "{wait}");
            assert!(deadlock_in(&diagnostics::report(), "at-a-door").is_none());
        });
        waiter.unwrap().join().unwrap();
        assert!(
            !diagnostics::report()
                .waits()
                .iter()
                .any(|wait| is_of(wait, "at-a-door"))
        );
    }
}

#[test]
fn a_wait_at_a_banker_is_the_bankers() {
    let banker = leak(Banker::new(&[1]));
    let mut first = banker.admit(&[1]).unwrap();
    first.request(&[1]).unwrap();
    let borrow = || banker.admit(&[1]).unwrap().request(&[1]); // borrow
    named("borrower", borrow);
    assert_says(&wait_of("borrower"), &["waits on a Banker at @borrow"]);
}

#[test]
fn holds_follow_downgrades_moves_and_releases_in_any_order() {
    let (locks, lock) = (leak([(); 40].map(Mutex::new)), leak(RwLock::new(())));
    let (semaphore, end) = (Arc::new(Semaphore::new(9)), leak(Event::new()));
    named("holder", move || {
        let mut guards: Vec<_> = locks.iter().map(|lock| lock.lock()).collect();
        guards.drain(..38);
        let _reading = RwLockWriteGuard::downgrade(lock.write());
        let mut permits = semaphore.request_owned(5).acquire();
        let part = permits.split(2).unwrap();
        thread::spawn(|| drop(part)).join().unwrap();
        // A semaphore that another thread signals is nobody's to hold.
        let items = Semaphore::new(1);
        items.wait();
        thread::scope(|s| _ = s.spawn(|| items.signal()));
        end.wait();
    });
    let wait = wait_of("holder");
    let mut holds: Vec<_> = (wait.holds().iter())
        .map(|hold| (hold.primitive(), hold.access(), hold.count()))
        .collect();
    holds.sort_unstable();
    let mutex = (Primitive::Mutex, Access::Exclusive, 1);
    let (read, permits) = (
        (Primitive::RwLock, Access::Shared, 1),
        (Primitive::Semaphore, Access::Permits, 3),
    );
    assert_eq!(holds, [mutex, mutex, read, permits]);
    end.set();
}

#[test]
fn a_future_is_listed_only_while_it_waits() {
    let (semaphore, line) = (Semaphore::new(0), line!() + 1);
    let mut future = Box::pin(semaphore.acquire_async());
    let is_listed = || {
        let report = diagnostics::report();
        report
            .waits()
            .iter()
            .any(|wait| (wait.location().file(), wait.location().line()) == (file!(), line))
    };
    assert!(!is_listed());
    assert!(
        future
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()))
            .is_pending()
    );
    assert!(is_listed());
    drop(future);
    assert!(!is_listed());
}
