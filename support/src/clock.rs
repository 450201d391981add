//! A simulated clock for real threads, so that a run can be drawn and comes out the same each time.
//!
//! The threads of a [`Cast`] block on the real primitives, but their work is a call of [`sleep`].
//! The clock stands still until each thread is asleep or blocked, and then wakes the one that is
//! due next. So a busy machine changes nothing, and a deadlock is seen, not guessed from a timeout.
//!
//! Such a run has few races. [`Cast::race`] runs the same code at full speed, without the clock.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Arc, Barrier, Condvar, Mutex, MutexGuard, OnceLock};
use std::thread::{self, ScopedJoinHandle};
use std::time::Duration;

use crate::output::die;
use crate::probe::Probe;

/// The most times that one actor is woken by a primitive between two of its calls of [`sleep`].
const WAKE_UPS: usize = 8;
/// How long a woken thread is given to show itself, where the system cannot be asked about it.
const GRACE: Duration = Duration::from_millis(2);

thread_local! {
    /// The stage that this thread plays on, and its number in the cast.
    static ROLE: OnceCell<(Arc<Stage>, usize)> = const { OnceCell::new() };
}

/// The current tick, if this thread runs by the clock.
pub fn tick() -> Option<u64> {
    ROLE.with(|role| role.get().map(|(stage, _)| stage.state().now.tick))
}

/// The current tick, or 0 at full speed.
pub fn now() -> u64 {
    tick().unwrap_or(0)
}

/// Lets `ticks` pass; with 0, lets all who are due now go first. At full speed it only yields.
pub fn sleep(ticks: u64) {
    ROLE.with(|role| match role.get() {
        Some((stage, actor)) => stage.sleep(*actor, ticks),
        None => thread::yield_now(),
    });
}

/// Sleeps until `tick`, unless it has come.
pub fn sleep_until(tick: u64) {
    if tick > now() {
        sleep(tick - now());
    }
}

/// Runs `step`, and returns the ticks that it spanned beside its result.
pub fn timed<R>(step: impl FnOnce() -> R) -> (Range<u64>, R) {
    let start = now();
    let result = step();
    (start..now(), result)
}

/// Threads that are yet to run. Those due at the same tick go in the order in which they were added.
pub struct Cast<'a, R = ()> {
    actors: Vec<Box<dyn FnOnce() -> R + Send + 'a>>,
}

impl<R: Send> Default for Cast<'_, R> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a, R: Send> Cast<'a, R> {
    /// A cast of nobody.
    pub fn new() -> Self {
        Self { actors: Vec::new() }
    }

    /// Adds a thread.
    pub fn add(&mut self, actor: impl FnOnce() -> R + Send + 'a) {
        self.actors.push(Box::new(actor));
    }

    /// Runs the threads at full speed, and returns their results in order.
    pub fn race(self) -> Vec<R> {
        let start = &Barrier::new(self.actors.len());
        thread::scope(|scope| {
            let threads = self.actors.into_iter().map(|actor| {
                scope.spawn(move || {
                    start.wait();
                    actor()
                })
            });
            join(threads.collect())
        })
    }

    /// Runs the threads by the clock, and returns their results in order. A deadlock is an error.
    ///
    /// `blocked` counts the threads that wait for another to wake them, usually by adding up the
    /// `waiting()` of each primitive. It may leave out a lock that nobody holds while asleep.
    pub fn play(self, blocked: impl Fn() -> usize) -> Vec<R> {
        self.play_or(blocked, |tick| {
            die(format_args!(
                "deadlock at tick {tick}: every thread is blocked"
            ))
        })
    }

    /// Like [`play`](Self::play), but a deadlock calls `rescue` with its tick, to end every wait.
    pub fn play_or(self, blocked: impl Fn() -> usize, rescue: impl FnOnce(u64)) -> Vec<R> {
        let stage = &Arc::new(Stage::new(self.actors.len()));
        thread::scope(|scope| {
            let threads = self.actors.into_iter().enumerate().map(|(number, actor)| {
                scope.spawn(move || {
                    ROLE.with(|role| _ = role.set((Arc::clone(stage), number)));
                    stage.probes[number].get_or_init(Probe::of_this_thread);
                    let _exit = Exit(stage, number);
                    stage.await_cue(stage.state(), (Moment::default(), number));
                    actor()
                })
            });
            let threads = threads.collect();
            if let Some(tick) = stage.direct(&blocked) {
                rescue(tick);
                stage.direct(&|| 0);
            }
            join(threads)
        })
    }
}

fn join<R>(threads: Vec<ScopedJoinHandle<'_, R>>) -> Vec<R> {
    let results = threads.into_iter().map(ScopedJoinHandle::join);
    results
        .map(|result| result.expect("a thread panicked"))
        .collect()
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Moment {
    tick: u64,
    /// Counts sleeps of no length within the tick.
    turn: u64,
}

struct State {
    now: Moment,
    /// When each sleeping actor is due.
    asleep: BTreeSet<(Moment, usize)>,
    /// The actors that are neither asleep nor finished: running, or blocked on a primitive.
    awake: BTreeSet<usize>,
}

struct Stage {
    state: Mutex<State>,
    /// Tells the director that an actor fell asleep or finished.
    quieter: Condvar,
    /// Tells each actor that it is due.
    cues: Vec<Condvar>,
    probes: Vec<OnceLock<Option<Probe>>>,
}

impl Stage {
    fn new(actors: usize) -> Self {
        let now = Moment::default();
        Self {
            state: Mutex::new(State {
                now,
                asleep: (0..actors).map(|actor| (now, actor)).collect(),
                awake: BTreeSet::new(),
            }),
            quieter: Condvar::new(),
            cues: (0..actors).map(|_| Condvar::new()).collect(),
            probes: (0..actors).map(|_| OnceLock::new()).collect(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    fn sleep(&self, actor: usize, ticks: u64) {
        let mut state = self.state();
        let due = Moment {
            tick: state.now.tick + ticks,
            turn: if ticks == 0 { state.now.turn + 1 } else { 0 },
        };
        state.awake.remove(&actor);
        state.asleep.insert((due, actor));
        self.quieter.notify_one();
        self.await_cue(state, (due, actor));
    }

    fn await_cue(&self, state: MutexGuard<'_, State>, entry: (Moment, usize)) {
        drop(self.cues[entry.1].wait_while(state, |state| state.asleep.contains(&entry)));
    }

    /// Wakes the sleepers one by one. Returns the tick of the deadlock, if it ends in one.
    fn direct(&self, blocked: &dyn Fn() -> usize) -> Option<u64> {
        loop {
            self.settle(blocked);
            let mut state = self.state();
            let Some((due, actor)) = state.asleep.pop_first() else {
                return (!state.awake.is_empty()).then_some(state.now.tick);
            };
            state.now = due;
            state.awake.insert(actor);
            self.cues[actor].notify_one();
        }
    }

    /// Waits until no actor can move.
    fn settle(&self, blocked: &dyn Fn() -> usize) {
        loop {
            let awake = self.state().awake.clone();
            // One count is not enough. It reads several queues in turn, so it can include a thread
            // that is woken meanwhile. But wake-ups are few, so one of these counts overlaps none.
            let all_counted = || (0..WAKE_UPS * awake.len()).all(|_| blocked() == awake.len());
            if (0..2).all(|_| all_counted() && self.at_rest(&awake)) && all_counted() {
                return;
            }
            // Blocking on a primitive does not notify the director, hence the timeout.
            let pause = Duration::from_micros(100);
            let unchanged = |state: &mut State| state.awake == awake;
            drop(
                self.quieter
                    .wait_timeout_while(self.state(), pause, unchanged),
            );
        }
    }

    /// Whether these actors, who are all in some queue, have stopped running. A thread is counted
    /// a little before it sleeps, and a mutex goes on counting one that it has woken to try again.
    fn at_rest(&self, actors: &BTreeSet<usize>) -> bool {
        let probes = actors
            .iter()
            .map(|&actor| self.probes[actor].wait().as_ref());
        match probes.collect::<Option<Vec<_>>>() {
            Some(probes) => probes.into_iter().all(|it| it.is_asleep() != Some(false)),
            None => {
                thread::sleep(GRACE);
                true
            }
        }
    }
}

/// Takes an actor off the stage, even if it panics.
struct Exit<'a>(&'a Stage, usize);

impl Drop for Exit<'_> {
    fn drop(&mut self) {
        self.0.state().awake.remove(&self.1);
        self.0.quieter.notify_one();
    }
}
