//! Ways to put threads exactly where a test needs them.

use std::cell::RefCell;
use std::hint::black_box;
use std::mem::MaybeUninit;
use std::panic::{self, Location};
use std::rc::Rc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, Once};
use std::thread::{self, JoinHandle, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};

use fixtures::Queued;
use proberen::{CancelToken, Limit, WaitError};
use support::{panic_message, until};

/// A limit for a wait that is meant to run out.
pub const BRIEF: Duration = Duration::from_millis(2);

/// Time for a wrong wake-up to show. A test that waits this long passes however slow the machine.
pub fn give_a_fault_time_to_show() {
    thread::sleep(Duration::from_millis(10));
}

/// Makes a `#[test]` of each generic case, run under the watchdog, in a module named for the type.
macro_rules! suite {
    ($name:ident: $subject:ty => $($case:ident),+ $(,)?) => {
        mod $name {
            // For the names in `$subject`, unless it is a full path.
            #[allow(unused_imports)]
            use super::*;
            $(
                #[test]
                fn $case() {
                    support::watchdog(super::$case::<$subject>);
                }
            )+
        }
    };
}
pub(crate) use suite;

/// Starts `waiter` and returns once `queue` has counted it, so that arrivals have a known order.
#[track_caller]
pub fn line_up<'scope, R: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    queue: &impl Queued,
    waiter: impl FnOnce() -> R + Send + 'scope,
) -> ScopedJoinHandle<'scope, R> {
    let before = queue.queued();
    let thread = scope.spawn(waiter);
    until(|| queue.queued() > before || thread.is_finished());
    assert!(!thread.is_finished(), "the thread did not have to wait");
    thread
}

/// Runs `work(0)` to `work(threads - 1)` at once, and returns their results in that order.
pub fn together<R: Send>(threads: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let start = std::sync::Barrier::new(threads);
    let run = |id| {
        start.wait();
        work(id)
    };
    thread::scope(|s| {
        let threads: Vec<_> = (0..threads).map(|id| s.spawn(move || run(id))).collect();
        threads.into_iter().map(|t| t.join().unwrap()).collect()
    })
}

/// Runs `work` on another thread, for what a thread cannot ask of a lock that it holds itself.
pub fn elsewhere<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    thread::scope(|s| s.spawn(work).join().unwrap())
}

/// Starts a thread that runs `work` three times: once as usual, and from the destructors of one
/// thread-local made before that and one made after. So whichever order the platform destroys them
/// in, one run comes after the end of any thread-local that `work` itself uses.
pub fn around_thread_exit(work: impl Fn() + Send + 'static) -> JoinHandle<()> {
    struct AtExit(Rc<dyn Fn()>);
    impl Drop for AtExit {
        fn drop(&mut self) {
            (self.0)();
        }
    }
    thread_local! {
        static EARLY: RefCell<Option<AtExit>> = const { RefCell::new(None) };
        static LATE: RefCell<Option<AtExit>> = const { RefCell::new(None) };
    }

    thread::spawn(|| {
        let work = Rc::new(work);
        EARLY.set(Some(AtExit(work.clone())));
        work();
        LATE.set(Some(AtExit(work)));
    })
}

/// A waiter's way out: a token, or a deadline.
pub struct Exit {
    token: CancelToken,
    deadline: Option<Instant>,
    staged_in_time: AtomicBool,
}

impl Exit {
    /// Runs `scene` with a waiter that is cancelled, and again with one that times out.
    pub fn each_way(scene: impl Fn(&Exit)) {
        Self::run(None, &scene);
        Self::by_deadline(scene);
    }

    /// Runs `scene` with a waiter that times out.
    ///
    /// A busy machine can let the deadline pass before the other threads are in place. The scene
    /// must hold then too, but has shown little, so it is played again with a later deadline.
    pub fn by_deadline(scene: impl Fn(&Exit)) {
        let mut time = Duration::from_millis(20);
        while !Self::run(Some(Instant::now() + time), &scene) {
            time *= 2;
        }
    }

    fn run(deadline: Option<Instant>, scene: &impl Fn(&Exit)) -> bool {
        let exit = Exit {
            token: CancelToken::new(),
            deadline,
            staged_in_time: AtomicBool::new(false),
        };
        scene(&exit);
        exit.staged_in_time.into_inner()
    }

    pub fn limit(&self) -> Limit<'_> {
        self.deadline.map_or((&self.token).into(), Limit::from)
    }

    pub fn deadline(&self) -> Instant {
        self.deadline.expect("the scene is run by `by_deadline`")
    }

    pub fn error(&self) -> WaitError {
        self.deadline
            .map_or(WaitError::Cancelled, |_| WaitError::TimedOut)
    }

    fn is_late(&self) -> bool {
        self.deadline.is_some_and(|at| Instant::now() >= at)
    }

    /// As [`line_up`], but does not wait for a queue that the deadline has already changed.
    #[track_caller]
    pub fn line_up<'scope, R: Send + 'scope>(
        &self,
        scope: &'scope Scope<'scope, '_>,
        queue: &impl Queued,
        waiter: impl FnOnce() -> R + Send + 'scope,
    ) -> ScopedJoinHandle<'scope, R> {
        let before = queue.queued();
        let thread = scope.spawn(waiter);
        until(|| queue.queued() > before || self.is_late());
        thread
    }

    /// Everyone is in place: makes the waiter give up, now or at its deadline.
    pub fn take(&self) {
        self.staged_in_time.store(!self.is_late(), Relaxed);
        self.token.cancel();
    }
}

/// A waiter's giving up, timed to collide with what another thread does.
pub struct Race {
    token: CancelToken,
    deadline: Instant,
    round: u32,
}

impl Race {
    /// Runs `scene` many times, by deadline and by token, sweeping the gap between the two events.
    pub fn sweep(scene: impl Fn(&Race)) {
        for round in 0..200 {
            let deadline = Instant::now() + Duration::from_micros(600);
            let token = CancelToken::new();
            scene(&Race {
                token,
                deadline,
                round,
            });
        }
    }

    pub fn limit(&self) -> Limit<'_> {
        match self.round % 2 {
            0 => self.deadline.into(),
            _ => (&self.token).into(),
        }
    }

    pub fn deadline(&self) -> Instant {
        self.deadline
    }

    /// Returns at about the moment when the waiter gives up.
    pub fn photo_finish(&self) {
        let step = Duration::from_nanos(u64::from(self.round) * 750);
        // A sleeper wakes some tens of microseconds after its deadline.
        spin_until(self.deadline - Duration::from_micros(20) + step);
        self.token.cancel();
        if self.round % 2 == 1 {
            spin_until(Instant::now() + step / 8);
        }
    }
}

/// Waits more exactly than a sleep can.
pub fn spin_until(moment: Instant) {
    while Instant::now() < moment {
        std::hint::spin_loop();
    }
}

/// What happened, in order.
pub struct Log<T>(Mutex<Vec<T>>);

impl<T: Clone> Log<T> {
    pub fn new() -> Self {
        Log(Mutex::new(Vec::new()))
    }

    pub fn push(&self, entry: T) {
        self.0.lock().unwrap().push(entry);
    }

    pub fn entries(&self) -> Vec<T> {
        self.0.lock().unwrap().clone()
    }
}

/// Runs `work`, which must end in [`crash`].
#[track_caller]
pub fn crashes<R>(work: impl FnOnce() -> R) {
    let outcome = support::survive(work);
    assert!(outcome.is_none(), "the panic did not reach this thread");
}

/// Asserts that `call` panics with a message that holds `cause`, and blames the test's own line.
#[track_caller]
pub fn misuse<R>(cause: &str, call: impl FnOnce() -> R) {
    thread_local!(static BLAMED: RefCell<Option<(String, u32)>> = const { RefCell::new(None) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let place = info.location().map(|at| (at.file().to_owned(), at.line()));
            let _ = BLAMED.try_with(|blamed| blamed.replace(place));
            report(info);
        }));
    });

    BLAMED.take();
    let message = panic_message(call);
    assert!(message.contains(cause), "{message:?} lacks {cause:?}");
    let (file, line) = BLAMED.take().expect("the panic has a location");
    let here = Location::caller();
    assert!(
        file == here.file() && (here.line()..here.line() + 4).contains(&line),
        "{message:?} blames {file}:{line} instead of its caller"
    );
}

/// Moves `value` out of its allocation and runs `work` on it, then checks that nothing has written
/// to the place where it was.
pub fn moved<T>(value: Box<T>, work: impl FnOnce(&T)) {
    const SCRUBBED: u8 = 0xA5;
    // SAFETY: `MaybeUninit<T>` has the layout of `T`, and the box is given up here.
    let mut old = unsafe { Box::from_raw(Box::into_raw(value).cast::<MaybeUninit<T>>()) };
    // SAFETY: it holds a `T`, which is read only this once.
    let new = unsafe { old.assume_init_read() };
    // SAFETY: the allocation has room for one `T`, and a `MaybeUninit` may hold any bytes.
    unsafe { old.as_mut_ptr().write_bytes(SCRUBBED, 1) };
    work(&new);
    // SAFETY: all of these bytes were written above.
    let bytes = unsafe { std::slice::from_raw_parts(old.as_ptr().cast::<u8>(), size_of::<T>()) };
    assert!(
        black_box(bytes).iter().all(|&byte| byte == SCRUBBED),
        "a stale address was written to"
    );
}
