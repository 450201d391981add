//! What the records and the watcher must not do to a program.

use std::ffi::c_void;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use proberen::{Mutex, Semaphore, diagnostics};

use crate::stage::*;

/// Runs `work` in a forked child, and returns whether that ended with true within 20 s.
fn in_fork(work: impl FnOnce() -> bool) -> bool {
    // SAFETY: the child uses only locks that are free, and the C library's allocator.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(20);
            libc::_exit(i32::from(!work()));
        }
        let mut status = 0;
        libc::waitpid(child, &mut status, 0) == child && status == 0
    }
}

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_that_becomes_a_daemon() {
    let mutex = leak(Mutex::new(()));
    drop(mutex.lock());
    assert!(in_fork(|| {
        let _guard = mutex.lock();
        named("in-daemon", || drop(mutex.lock()));
        wait_of("in-daemon");
        // The profile is written once a second, and after a report is due.
        let path = std::env::var("PROBEREN_PROFILE").unwrap();
        let path = path.replace(".txt", &format!(".{}.txt", std::process::id()));
        support::until(|| std::fs::read_to_string(&path).is_ok_and(|it| it.contains("held a")));
        true
    }));
}

#[test]
fn a_forked_child_is_watched_and_keeps_its_own_profile() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("profile.txt");
    let variables = [
        ("PROBEREN_WATCH", "10ms"),
        ("PROBEREN_PROFILE", path.to_str().unwrap()),
    ];
    let errors = pass_alone("child_that_becomes_a_daemon", &variables);
    assert_says(&errors, &["\"in-daemon\" waits for a Mutex"]);
    assert_says(
        &std::fs::read_to_string(path).unwrap(),
        &["nobody has waited"],
    );
}

in_own_process! {
    fn a_fork_in_the_middle_of_a_look_leaves_no_record_locked() {
        static IS_OVER: AtomicBool = AtomicBool::new(false);
        let crowd = leak(Semaphore::new(0));
        let _crowd = Vec::from_iter((0..300).map(|_| pending(crowd.acquire_async())));
        let looker = thread::spawn(|| {
            while !IS_OVER.load(Relaxed) {
                drop((diagnostics::report(), diagnostics::contention()));
            }
        });
        for _ in 0..200 {
            assert!(in_fork(|| {
                let permits = Semaphore::new(1);
                let _held = permits.acquire();
                let _waiting = pending(permits.acquire_async());
                let is_refused = permits.acquire_within(Duration::from_micros(50)).is_err();
                drop(diagnostics::contention());
                is_refused && diagnostics::report().waits().len() == 1
            }));
        }
        IS_OVER.store(true, Relaxed);
        looker.join().unwrap();
    }
}

in_own_process! {
    fn a_lock_that_a_fork_has_left_held_is_a_certain_deadlock() {
        let (mutex, never) = (leak(Mutex::new(())), leak(Semaphore::new(0)));
        named("left-behind", || (mutex.lock(), never.wait()));
        wait_of("left-behind");
        let watcher = diagnostics::watch(Duration::from_secs(1), |_| {});
        assert!(in_fork(|| {
            drop(watcher);
            named("in-child", || mutex.lock());
            deadlock_of("in-child").ended_holder().unwrap().name() == Some("left-behind")
        }));
    }
}

in_own_process! {
    fn a_threads_first_lock_may_be_in_its_last_destructor() {
        static COUNT: Mutex<usize> = Mutex::new(0);

        /// It asks to be called again, so that it runs after std's own.
        extern "C" fn destructor(value: *mut c_void) {
            let (key, is_first) = (value.addr() / 4, value.addr() % 4 == 2);
            if is_first {
                // SAFETY: the key exists, and its value is only a number.
                unsafe { libc::pthread_setspecific(key as _, value.wrapping_byte_sub(1)) };
            } else {
                *COUNT.lock() += 1;
                *COUNT.lock() += 1;
            }
        }

        // SAFETY: the pointer is valid, and the key's value is only a number.
        let thread = thread::spawn(|| unsafe {
            let mut key = 0;
            libc::pthread_key_create(&mut key, Some(destructor));
            libc::pthread_setspecific(key, std::ptr::without_provenance(4 * key as usize + 2));
        });
        thread.join().unwrap();
        assert_eq!(*COUNT.lock(), 2);
    }
}

in_own_process! {
    fn a_fork_while_symbols_are_read_leaves_stacks_printable(PROBEREN_BACKTRACE = "1") {
        let never = leak(Semaphore::new(0));
        named("with-stack", || never.wait());
        let stack = leak(wait_of("with-stack").stack().unwrap().clone());
        thread::spawn(|| loop {
            drop(stack.to_string());
        });
        for _ in 0..10 {
            thread::sleep(Duration::from_millis(5));
            assert!(in_fork(|| !stack.to_string().is_empty()));
        }
    }
}
