//! What `proberen::task` adds to the gate and the queue: closing, downgrading and notifying.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use loom::future::block_on;
use loom::sync::atomic::AtomicBool;
use proberen::task::{Mutex, Notify, RwLock, Semaphore};

use crate::async_methods::set_aside;
use crate::support::{Data, model, spawn, together};

#[test]
fn a_task_and_a_thread_exclude_each_other_at_a_mutex() {
    for make in [Mutex::new, Mutex::fair] {
        model(move || {
            let mutex = Arc::new(make(Data::default()));
            together(&mutex, 2, |mutex, id| match id {
                0 => mutex.blocking_lock().bump(),
                _ => block_on(mutex.lock()).bump(),
            });
            assert_eq!(mutex.try_lock().unwrap().get(), 2);
        });
    }
}

#[test]
fn a_downgrade_lets_a_reader_in_and_keeps_a_writer_out() {
    for make in [RwLock::new, RwLock::fair] {
        model(move || {
            let lock = Arc::new(make(Data::default()));
            let writing = lock.try_write().unwrap();
            let other = spawn(&lock, |lock| {
                assert_eq!(block_on(lock.read()).get(), 1);
                block_on(lock.write()).bump();
            });
            writing.bump();
            assert_eq!(writing.downgrade().get(), 1);
            other.join().unwrap();
        });
    }
}

#[test]
fn the_second_reader_of_a_group_races_with_a_writer() {
    model(|| {
        let lock = Arc::new(RwLock::new(Data::default()));
        let writing = lock.try_write().unwrap();
        let first = set_aside(lock.read());
        let second = set_aside(Arc::clone(&lock).read_owned());
        let reader = loom::thread::spawn(move || block_on(second).get());
        writing.bump();
        drop((writing, first));
        block_on(lock.write()).bump();
        assert!(reader.join().unwrap() >= 1);
        assert_eq!(lock.try_write().unwrap().get(), 2);
    });
}

/// The writer sleeps at the head of a lock that is not reserved for it.
#[test]
fn a_reader_that_passes_a_writer_races_with_the_end_of_its_group() {
    model(|| {
        let lock = Arc::new(RwLock::new(Data::default()));
        let writing = lock.try_write().unwrap();
        let group = [(); 2].map(|()| set_aside(lock.read()));
        let writer = set_aside(lock.write());
        drop(writing);
        let inside = group.map(block_on);
        let reader = spawn(&lock, |lock| block_on(lock.read()).get());
        drop(inside);
        block_on(writer).bump();
        assert!(reader.join().unwrap() <= 1);
        assert_eq!(lock.try_write().unwrap().get(), 1);
    });
}

/// The future has lost a race, so no release wakes a backup until the task queues.
#[test]
fn a_task_behind_its_own_future_races_with_the_last_release() {
    model(|| {
        let mutex = Arc::new(Mutex::new(Data::default()));
        let first = mutex.try_lock().unwrap();
        let aside = set_aside(mutex.lock());
        drop(first);
        let second = mutex.try_lock().unwrap();
        let _aside = set_aside(aside);
        drop(second);
        let last = mutex.try_lock().unwrap();
        let task = spawn(&mutex, |mutex| block_on(mutex.lock()).bump());
        last.bump();
        drop(last);
        assert_eq!(task.join().unwrap(), 2);
    });
}

/// Runs `close` beside a task, and then beside a thread, that waits at a semaphore with no permits.
fn beside_a_waiter(close: fn(&Semaphore), outcome: fn(bool, &Data)) {
    let waits: [fn(&Semaphore) -> bool; 2] = [
        |semaphore| block_on(semaphore.acquire()).is_ok(),
        |semaphore| semaphore.blocking_acquire().is_ok(),
    ];
    for make in [Semaphore::new, Semaphore::fair] {
        for wait in waits {
            model(move || {
                let shared = Arc::new((make(0), Data::default()));
                let waiter = spawn(&shared, move |(semaphore, data)| {
                    outcome(wait(semaphore), data)
                });
                shared.1.bump();
                close(&shared.0);
                waiter.join().unwrap();
                assert_eq!(shared.0.available_permits(), 1);
            });
        }
    }
}

#[test]
fn a_waiter_gets_no_permit_that_was_added_after_the_close() {
    beside_a_waiter(
        |semaphore| (semaphore.close(), semaphore.add_permits(1)).0,
        |has_permit, data| assert!(!has_permit && data.get() == 1),
    );
}

#[test]
fn a_permit_that_races_with_the_close_is_not_lost() {
    beside_a_waiter(
        |semaphore| (semaphore.add_permits(1), semaphore.close()).0,
        |_, data| assert_eq!(data.get(), 1),
    );
}

#[test]
fn closing_wakes_a_waiter_when_nothing_else_would() {
    model(|| {
        let semaphore = Arc::new(Semaphore::new(0));
        let waiter = spawn(&semaphore, |it| block_on(it.acquire()).is_err());
        semaphore.close();
        assert!(waiter.join().unwrap());
    });
}

#[test]
fn a_notified_task_sees_what_was_done_before() {
    for notify in [Notify::notify_one, Notify::notify_waiters] {
        model(move || {
            let shared = Arc::new((Notify::new(), Data::default()));
            let notified = shared.0.notified();
            let notifier = spawn(&shared, move |(it, data)| (data.bump(), notify(it)));
            block_on(notified);
            assert_eq!(shared.1.get(), 1);
            notifier.join().unwrap();
        });
    }
}

#[test]
fn a_task_that_looks_after_making_its_future_misses_no_notification() {
    for notify in [Notify::notify_one, Notify::notify_waiters] {
        model(move || {
            let shared = Arc::new((Notify::new(), AtomicBool::new(false)));
            // A notification that is stored already must not hide the next.
            shared.0.notify_one();
            let task = spawn(&shared, |(it, is_ready)| {
                for _ in 0..2 {
                    let notified = it.notified();
                    if !is_ready.load(Relaxed) {
                        block_on(notified);
                    }
                }
                assert!(is_ready.load(Relaxed));
            });
            shared.1.store(true, Relaxed);
            notify(&shared.0);
            task.join().unwrap();
        });
    }
}

#[test]
fn a_drop_that_races_with_a_notification_passes_it_on() {
    model(|| {
        let notify = Arc::new(Notify::new());
        let mut first = Box::pin(notify.notified());
        assert!(!first.as_mut().enable());
        let notifier = spawn(&notify, Notify::notify_one);
        drop(first);
        block_on(notify.notified());
        notifier.join().unwrap();
        assert!(!pin!(notify.notified()).enable());
    });
}

#[test]
fn a_notification_after_a_broadcast_goes_to_a_later_waiter() {
    model(|| {
        let notify = Arc::new(Notify::new());
        let mut early = Box::pin(notify.notified());
        assert!(!early.as_mut().enable());
        let broadcaster = spawn(&notify, Notify::notify_waiters);
        block_on(early);
        let mut later = pin!(notify.notified());
        assert!(!later.as_mut().enable());
        notify.notify_one();
        assert!(later.enable());
        broadcaster.join().unwrap();
    });
}
