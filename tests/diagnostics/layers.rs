//! Reports on the types that are built from others: those of `sync`, cells and groups.

use futures_lite::future::block_on;
use proberen::WaitGroup;
use proberen::sync::{Barrier, LazyLock, Mutex, OnceLock, RwLock};
use proberen::task;

use crate::stage::*;

#[test]
fn std_like_locks_are_reported_at_the_programs_own_lines() {
    let (mutex, lock) = (leak(Mutex::new(())), leak(RwLock::new(())));
    let meeting = leak(Barrier::new(2));
    named("std-like-0", || {
        let _held = mutex.lock(); // locked
        meeting.wait();
        drop(lock.write()); // writing
    });
    named("std-like-1", || {
        let _held = lock.read(); // read
        meeting.wait();
        drop(mutex.lock()); // locking
    });
    let parts = ["at @locked", "at @writing", "at @read", "at @locking"];
    assert_says(&deadlock_of("std-like-0"), &parts);
}

#[test]
fn an_initializer_that_needs_itself_is_a_deadlock() {
    static VALUE: LazyLock<u8> = LazyLock::new(|| {
        let again = *VALUE; // again
        again + 1
    });
    named("lazy", || *VALUE); // first
    let parts = ["for a LazyLock at @again", "taken at @first"];
    assert_says(&deadlock_of("lazy"), &parts);
}

#[test]
fn an_initializer_in_a_cycle_is_named() {
    let (cell, mutex) = (leak(OnceLock::new()), leak(Mutex::new(())));
    let meeting = leak(Barrier::new(2));
    let init = || drop((meeting.wait(), mutex.lock()));
    named("initializer", move || cell.get_or_init(init)); // running
    named("locker", || {
        let _held = mutex.lock();
        meeting.wait();
        cell.wait(); // waiting
    });
    let parts = [
        "for a OnceLock at @waiting",
        "held by \"initializer\", taken at @running",
    ];
    assert_says(&deadlock_of("locker"), &parts);
}

#[test]
fn an_initializer_that_has_ended_holds_nothing() {
    let (cell, other) = (leak(OnceLock::new()), leak(OnceLock::<()>::new()));
    named("initialized", || {
        support::survive(|| cell.get_or_init(|| support::crash()));
        cell.get_or_init(|| ());
        other.wait();
    });
    assert!(wait_of("initialized").holds().is_empty());
}

#[test]
fn the_waits_of_the_pieces_for_tasks_name_their_type_and_line() {
    let (mutex, changed) = (task::Mutex::new(()), task::Condvar::new());
    let (cell, group) = (task::OnceCell::<()>::new(), WaitGroup::new());
    let _member = group.enter();
    let _waits = (
        pending(changed.wait(block_on(mutex.lock()))), // condvar
        pending(cell.get_or_init(std::future::pending)), // making
        pending(cell.get_or_init(std::future::pending)), // cell
        pending(group.wait_async()),                   // group
    );
    let report = proberen::diagnostics::report();
    let parts = [
        "on a Condvar at @condvar",
        "for a OnceCell at @cell",
        "on a WaitGroup at @group",
    ];
    assert_says(&report, &parts);
    assert_says(&report, &["taken at @making"]);
}
