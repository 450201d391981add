//! Diagnostics know who waits for these types, who holds them, and on which lines.

use std::future::poll_fn;
use std::panic::Location;
use std::sync::Arc;
use std::thread;

use fixtures::by_hand::Task;
use proberen::diagnostics::{self, Access, Primitive, Wait};
use proberen::task::{Barrier, Mutex, Notify, PollSemaphore, RwLock, Semaphore};
use support::until;

fn is_at(location: &Location<'_>, line: u32) -> bool {
    (location.file(), location.line()) == (file!(), line)
}

fn wait_at(line: u32) -> Option<Wait> {
    let report = diagnostics::report();
    (report
        .waits()
        .iter()
        .find(|wait| is_at(wait.location(), line)))
    .cloned()
}

/// Checks that `future`, made on the caller's line, is listed while it waits. Returns the holds.
#[track_caller]
fn listed(future: impl Future + Send, expected: (Primitive, Access)) -> Vec<(Access, u64)> {
    let (task, line) = (Task::waiting(future), Location::caller().line());
    let wait = wait_at(line).expect("it is listed");
    assert_eq!((wait.primitive(), wait.access()), expected);
    drop(task);
    assert!(wait_at(line).is_none());
    assert!(
        wait.holders()
            .iter()
            .all(|it| it.location().file() == file!())
    );
    (wait.holders().iter().map(|it| (it.access(), it.count()))).collect()
}

#[test]
fn a_lock_shows_its_waiters_and_follows_its_holder_through_a_map_and_a_downgrade() {
    let (mutex, lock) = (Arc::new(Mutex::new(())), RwLock::new(()));
    let _mapped = proberen::task::MutexGuard::map(mutex.try_lock().unwrap(), |it| it);
    let (alone, locking) = (
        [(Access::Exclusive, 1)],
        (Primitive::Mutex, Access::Exclusive),
    );
    assert_eq!(listed(mutex.lock(), locking), alone);
    assert_eq!(listed(Arc::clone(&mutex).lock_owned(), locking), alone);

    let [read, write] = [Access::Shared, Access::Exclusive].map(|it| (Primitive::RwLock, it));
    let writing = Task::new(lock.write()).poll().unwrap();
    assert_eq!(listed(lock.read(), read), alone);
    let _reading = writing.downgrade();
    assert_eq!(listed(lock.write(), write), [(Access::Shared, 1)]);
}

#[test]
fn a_semaphore_a_notify_and_a_barrier_show_their_waiters() {
    let (semaphore, permits) = (
        Arc::new(Semaphore::new(3)),
        (Primitive::Semaphore, Access::Permits),
    );
    let mut held = Task::new(semaphore.acquire_many(3))
        .poll()
        .unwrap()
        .unwrap();
    held.split(1).unwrap().forget();
    assert_eq!(listed(semaphore.acquire(), permits), [(Access::Permits, 2)]);
    let mut polled = PollSemaphore::new(Arc::clone(&semaphore));
    listed(poll_fn(move |it| polled.poll_acquire(it)), permits);
    listed(Notify::new().notified(), (Primitive::Event, Access::Signal));
    listed(Barrier::new(2).wait(), (Primitive::Barrier, Access::Signal));
}

#[test]
fn a_blocked_thread_is_listed_at_its_line() {
    let mutex = Mutex::new(());
    thread::scope(|s| {
        let _held = mutex.blocking_lock();
        let (_, line) = (s.spawn(|| drop(mutex.blocking_lock())), line!());
        until(|| wait_at(line).is_some_and(|wait| wait.holders().len() == 1));
    });
}

#[test]
fn two_tasks_that_lock_in_opposite_orders_are_suspected() {
    let (mutex, lock) = (Mutex::new(()), RwLock::new(()));
    let first_line = line!();
    let mut one = Task::waiting(async {
        let _held = mutex.lock().await;
        futures_lite::future::yield_now().await;
        drop(lock.read().await);
    });
    let _other = Task::waiting(async { (lock.write().await, mutex.lock().await) });
    assert!(one.poll().is_none());
    let is_ours = |wait: &Wait| {
        [4, 6]
            .iter()
            .any(|down| is_at(wait.location(), first_line + down))
    };
    // Tasks are suspected only once their waits have lasted.
    until(|| {
        let report = diagnostics::report();
        let mut knots = report.suspected().iter();
        knots.any(|knot| knot.waits().filter(|wait| is_ours(wait)).count() == 2)
    });
}
