//! What holds for every wait: limits, cancellation, no spurious return, and no cost while asleep.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use fixtures::doors::{self, Door};
use proberen::WaitError::{Cancelled, TimedOut};
use proberen::{
    BinarySemaphore, CancelToken, Event, EventCount, Latch, Limit, Monitor, Pool, Region,
    Semaphore, WaitError,
};
use support::{crash, until, watchdog};

use crate::stage::{
    BRIEF, Exit, crashes, elsewhere, give_a_fault_time_to_show, line_up, misuse, spin_until,
    together,
};

/// Runs `meanwhile` with all of `doors` shut.
fn while_all_shut(doors: &[Box<dyn Door>], meanwhile: &mut dyn FnMut()) {
    match doors {
        [] => meanwhile(),
        [first, rest @ ..] => first.while_shut(&mut || while_all_shut(rest, meanwhile)),
    }
}

fn assert_gives_up(door: &dyn Door, limit: Limit<'_>, error: WaitError) {
    assert_eq!(
        elsewhere(|| door.pass_within(limit)),
        Err(error),
        "{door:?}"
    );
    assert_eq!(door.queued(), 0, "{door:?}");
}

/// Asserts that each door, once opened, lets through a thread that waits with `limit`.
fn assert_waits_until_opened(limit: Limit<'_>) {
    for door in doors::all() {
        thread::scope(|s| {
            door.while_shut(&mut || {
                let pass = || assert_eq!(door.pass_within(limit), Ok(()), "{door:?}");
                line_up(s, &door, pass);
            });
        });
    }
}

#[test]
fn a_limit_of_zero_or_in_the_past_times_out() {
    watchdog(|| {
        let past = Instant::now();
        for door in doors::all() {
            door.while_shut(&mut || {
                assert_gives_up(&*door, Duration::ZERO.into(), TimedOut);
                assert_gives_up(&*door, past.into(), TimedOut);
            });
        }
    });
}

#[test]
fn a_wait_never_times_out_early() {
    watchdog(|| {
        let token = CancelToken::new();
        for door in doors::all() {
            door.while_shut(&mut || {
                let start = Instant::now();
                assert_gives_up(&*door, Limit::from(BRIEF).or_cancel(&token), TimedOut);
                assert!(start.elapsed() >= BRIEF, "{door:?}");
                let deadline = Instant::now() + BRIEF;
                assert_gives_up(&*door, deadline.into(), TimedOut);
                assert!(Instant::now() >= deadline, "{door:?}");
            });
        }
    });
}

#[test]
fn a_limit_that_is_never_reached_changes_nothing() {
    watchdog(|| {
        let token = CancelToken::new();
        assert_waits_until_opened(Limit::NONE);
        assert_waits_until_opened(Duration::MAX.into());
        assert_waits_until_opened(Duration::from_secs(i64::MAX as u64 / 2).into());
        assert_waits_until_opened(Limit::from(Duration::MAX).or_cancel(&token));
        // No wait has left anything of its own, by now freed, with the token.
        token.cancel();
    });
}

#[test]
fn a_wait_that_gave_up_leaves_the_primitive_working() {
    watchdog(|| {
        Exit::each_way(|exit| {
            let doors = doors::all();
            thread::scope(|s| {
                while_all_shut(&doors, &mut || {
                    let quitters = doors
                        .iter()
                        .map(|door| exit.line_up(s, &door, || door.pass_within(exit.limit())));
                    let quitters: Vec<_> = quitters.collect();
                    exit.take();
                    for (door, quitter) in doors.iter().zip(quitters) {
                        assert_eq!(quitter.join().unwrap(), Err(exit.error()), "{door:?}");
                        assert_eq!(door.queued(), 0, "{door:?}");
                        line_up(s, &door, || door.pass());
                    }
                });
            });
        });
    });
}

#[test]
fn one_token_cancels_waits_on_every_primitive_even_as_they_start() {
    watchdog(|| {
        let doors = doors::all();
        while_all_shut(&doors, &mut || {
            for round in 0..3 * doors.len() {
                let token = CancelToken::new();
                let limit = Limit::from(Duration::from_secs(3600)).or_cancel(&token);
                thread::scope(|s| {
                    for (started, door) in doors.iter().enumerate() {
                        s.spawn(move || assert_eq!(door.pass_within(limit), Err(Cancelled)));
                        if started == round % doors.len() {
                            s.spawn(|| token.cancel());
                        }
                    }
                });
            }
        });
    });
}

/// Ends a wait at every moment from before it begins until its thread is asleep.
fn end_a_wait_as_it_starts<P: Default + Sync>(wait: fn(&P), end: fn(&P)) {
    let rounds: Vec<(P, AtomicBool)> = (0..1500).map(|_| Default::default()).collect();
    together(2, |id| {
        for (round, (primitive, starting)) in (0..).zip(&rounds) {
            if id == 0 {
                starting.store(true, Relaxed);
                wait(primitive);
            } else {
                until(|| (0..2000).any(|_| starting.load(Relaxed)));
                // Up to 100 microseconds, in steps that are finest near the start.
                let delay = Duration::from_nanos((round % 100_u64).pow(2) * 10 + round);
                spin_until(Instant::now() + delay);
                end(primitive);
            }
        }
    });
}

#[test]
fn a_wait_that_is_just_starting_misses_no_wake_up() {
    watchdog(|| {
        end_a_wait_as_it_starts::<Semaphore>(|it| it.wait(), |it| it.signal());
        end_a_wait_as_it_starts::<BinarySemaphore>(|it| it.wait(), |it| _ = it.signal());
        end_a_wait_as_it_starts::<EventCount>(|it| _ = it.wait(1), |it| _ = it.advance());
        end_a_wait_as_it_starts::<Region<bool>>(
            |it| drop(it.enter_when(|open| *open)),
            |it| *it.enter() = true,
        );
        end_a_wait_as_it_starts::<CancelToken>(
            |it| assert_eq!(Event::new().wait_within(it), Err(Cancelled)),
            |it| it.cancel(),
        );
    });
}

/// Each call that need not wait, made once with `limit`, and whether anything was taken.
fn pass_open_doors(limit: Limit<'_>) -> (Vec<Result<(), WaitError>>, [bool; 2]) {
    let (semaphore, binary) = (Semaphore::new(1), BinarySemaphore::new(true));
    let (event, region) = (Event::new(), Region::new(()));
    event.set();
    let mut results = vec![
        semaphore.wait_within(limit),
        binary.wait_within(limit),
        Semaphore::fair(1).acquire_within(limit).map(drop),
        Pool::new([()]).take_within(limit).map(drop),
        Monitor::new(()).enter_within(limit).map(drop),
        EventCount::new().wait_within(0, limit).map(drop),
        event.wait_within(limit),
        Latch::new(0).wait_within(limit),
        proberen::Barrier::new(1).wait_within(limit).map(drop),
    ];
    results.push(region.enter_when_within(|_| true, limit).map(drop));
    results.push(region.enter().resume_when_within(|_| true, limit));
    (results, [semaphore.available() == 0, !binary.is_open()])
}

#[test]
fn a_deadline_already_past_still_gets_one_try() {
    watchdog(|| {
        for limit in [Limit::from(Duration::ZERO), Limit::from(Instant::now())] {
            assert_eq!(pass_open_doors(limit), (vec![Ok(()); 11], [true; 2]));
        }
    });
}

#[test]
fn a_token_already_cancelled_fails_the_call_before_it_takes_anything() {
    watchdog(|| {
        let token = CancelToken::new();
        token.cancel();
        let refused = (vec![Err(Cancelled); 11], [false; 2]);
        assert_eq!(pass_open_doors((&token).into()), refused);
        for door in doors::all() {
            door.while_shut(&mut || assert_gives_up(&*door, (&token).into(), Cancelled));
        }
    });
}

#[test]
fn no_wait_returns_spuriously_and_debug_never_blocks() {
    watchdog(|| {
        let doors = doors::all();
        thread::scope(|s| {
            while_all_shut(&doors, &mut || {
                let waiters: Vec<_> = doors
                    .iter()
                    .map(|door| line_up(s, &door, || door.pass()))
                    .collect();
                waiters.iter().for_each(|waiter| waiter.thread().unpark());
                give_a_fault_time_to_show();
                for (door, waiter) in doors.iter().zip(waiters) {
                    // Shown by the thread that holds it, if any does, and by another.
                    let shown = [format!("{door:?}"), elsewhere(|| format!("{door:#?}"))];
                    assert!(!waiter.is_finished(), "{shown:?}");
                    assert_eq!(door.queued(), 1, "{shown:?}");
                }
            });
        });
    });
}

#[cfg(target_os = "linux")]
#[test]
fn a_blocked_thread_sleeps_without_polling() {
    use support::Probe;

    watchdog(|| {
        let (doors, limited, token) = (doors::all(), doors::all(), CancelToken::new());
        let limit = Limit::from(Duration::from_secs(3600)).or_cancel(&token);
        let (started, probes) = std::sync::mpsc::channel();
        let start = || started.send(Probe::of_this_thread().unwrap()).unwrap();
        thread::scope(|s| {
            let mut watch = || {
                for door in &doors {
                    line_up(s, &door, || (start(), door.pass()));
                }
                for door in &limited {
                    line_up(s, &door, || (start(), door.pass_within(limit)));
                }
                // A thread that spins or polls never lets this clock stand still for so long.
                let probes: Vec<_> = probes.try_iter().collect();
                let cpu_time = || {
                    probes
                        .iter()
                        .map(|probe| probe.cpu_time())
                        .sum::<Duration>()
                };
                until(|| {
                    let before = cpu_time();
                    thread::sleep(Duration::from_millis(250));
                    cpu_time() == before
                });
            };
            while_all_shut(&doors, &mut || while_all_shut(&limited, &mut watch));
        });
    });
}

#[test]
fn a_duration_counts_from_each_call() {
    watchdog(|| {
        let (semaphore, limit) = (Semaphore::new(0), Limit::from(BRIEF));
        for _ in 0..3 {
            let start = Instant::now();
            assert_eq!(semaphore.wait_within(limit), Err(TimedOut));
            assert!(start.elapsed() >= BRIEF);
        }
    });
}

#[test]
fn a_limit_takes_one_token() {
    let (first, second) = (CancelToken::new(), CancelToken::new());
    misuse("token", || Limit::from(&first).or_cancel(&second));
}

#[test]
fn sleep_ends_with_its_time_or_its_token() {
    watchdog(|| {
        let (token, start) = (CancelToken::new(), Instant::now());
        assert_eq!(token.sleep(BRIEF), Ok(()));
        assert!(start.elapsed() >= BRIEF);
        thread::scope(|s| {
            s.spawn(|| assert_eq!(token.sleep(Duration::MAX), Err(Cancelled)));
            give_a_fault_time_to_show();
            token.cancel();
        });
        token.cancel();
        assert_eq!(token.sleep(Duration::ZERO), Err(Cancelled));
    });
}

#[test]
fn cancel_on_panic_cancels_only_when_unwinding() {
    watchdog(|| {
        let (token, event) = (CancelToken::new(), Event::new());
        drop(token.cancel_on_panic());
        assert!(!token.is_cancelled());
        thread::scope(|s| {
            let waiter = line_up(s, &event, || event.wait_within(&token));
            crashes(|| {
                let _guard = token.cancel_on_panic();
                crash()
            });
            assert_eq!(waiter.join().unwrap(), Err(Cancelled));
        });
    });
}
