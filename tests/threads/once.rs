//! One-time initialization.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use proberen::{Once, OnceState};
use support::{crash, message_of, watchdog};

use crate::stage::{crashes, line_up, misuse, together};

#[test]
fn one_closure_runs_and_all_callers_wait_for_it() {
    watchdog(|| {
        for _ in 0..100 {
            let (once, runs) = (Once::new(), AtomicUsize::new(0));
            together(4, |_| {
                once.call_once(|| {
                    thread::yield_now();
                    runs.fetch_add(1, Relaxed);
                });
                assert_eq!((runs.load(Relaxed), once.state()), (1, OnceState::Done));
            });
        }
    });
}

#[test]
fn a_panic_poisons_it_for_all_but_the_forcing_forms() {
    watchdog(|| {
        let once = Once::new();
        thread::scope(|s| {
            let forcing = line_up(s, &once, || once.wait_force());
            let plain = line_up(s, &once, || once.wait());
            crashes(|| once.call_once(|| crash()));
            assert!(message_of(&*plain.join().unwrap_err()).contains("poisoned"));
            misuse("poisoned", || once.call_once(|| {}));
            assert!(!forcing.is_finished());
            once.call_once_force(|state| assert!(state.is_poisoned()));
        });
        once.call_once(|| unreachable!());
        Once::new_completed().call_once(|| unreachable!());
    });
}
