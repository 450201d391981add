//! How much CPU time a thread uses while it is blocked, in every way that it can be.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use proberen::deadlock::{Banker, LockTable, Mode, OrderedMutex, Policy};
use proberen::rwlock::{FifoRwLock, PhaseFairRwLock, ReaderFirstRwLock, WriterFirstRwLock};
use proberen::*;
use workloads::lock;
use workloads::round::{Fault, PATIENCE};
use workloads::stats::median;
use workloads::{os, units};

use crate::Options;
use crate::report::Line;

const BLOCKED_FOR: Duration = Duration::from_secs(1);
const MOST_CPU: Duration = Duration::from_millis(1);

/// The CPU time used, where the system can tell.
type Outcome = Result<Option<Duration>, Fault>;

/// Blocks a thread for the given time.
pub type Case = (&'static str, fn(Duration) -> Outcome);

pub fn cases() -> Vec<Case> {
    vec![
        ("blocked/Mutex", |time| {
            behind(time, &Mutex::new(()), Mutex::lock, Mutex::lock)
        }),
        ("blocked/ReentrantMutex", |time| {
            behind(
                time,
                &ReentrantMutex::new(()),
                ReentrantMutex::lock,
                ReentrantMutex::lock,
            )
        }),
        ("blocked/Condvar", |time| {
            let (shut, opened) = (Mutex::new(true), Condvar::new());
            let wait = || opened.wait_while(&mut shut.lock(), |shut| *shut);
            probe(time, wait, || {
                *shut.lock() = false;
                opened.notify_one();
            })
        }),
        ("blocked/RwLock/read", reader::<RwLock<()>>),
        ("blocked/RwLock/write", writer::<RwLock<()>>),
        ("blocked/ReaderFirstRwLock", writer::<ReaderFirstRwLock<()>>),
        ("blocked/WriterFirstRwLock", reader::<WriterFirstRwLock<()>>),
        ("blocked/PhaseFairRwLock", writer::<PhaseFairRwLock<()>>),
        ("blocked/FifoRwLock", reader::<FifoRwLock<()>>),
        ("blocked/Semaphore", |time| {
            until(time, &Semaphore::new(0), Semaphore::wait, Semaphore::signal)
        }),
        ("blocked/BinarySemaphore", |time| {
            until(
                time,
                &BinarySemaphore::new(false),
                BinarySemaphore::wait,
                BinarySemaphore::signal,
            )
        }),
        ("blocked/Pool", |time| {
            behind(time, &Pool::new([()]), Pool::take, Pool::take)
        }),
        ("blocked/Monitor", |time| {
            behind(time, &Monitor::new(()), Monitor::enter, Monitor::enter)
        }),
        ("blocked/Condition", |time| {
            let (shut, opened) = (Monitor::new(true), Condition::new());
            let wait = || opened.wait_while(&mut shut.enter(), |shut| *shut);
            probe(time, wait, || {
                let mut shut = shut.enter();
                *shut = false;
                opened.signal_and_leave(shut);
            })
        }),
        ("blocked/Region", |time| {
            let open = Region::new(false);
            probe(
                time,
                || drop(open.enter_when(|&open| open)),
                || *open.enter() = true,
            )
        }),
        ("blocked/EventCount", |time| {
            until(
                time,
                &EventCount::new(),
                |count| count.wait(1),
                EventCount::advance,
            )
        }),
        ("blocked/Event", |time| {
            until(time, &Event::new(), Event::wait, Event::set)
        }),
        ("blocked/Latch", |time| {
            until(time, &Latch::new(1), Latch::wait, Latch::count_down)
        }),
        ("blocked/Barrier", |time| {
            until(time, &Barrier::new(2), Barrier::wait, Barrier::wait)
        }),
        ("blocked/Exchanger", |time| {
            let exchange = |exchanger: &Exchanger<()>| exchanger.exchange(());
            until(time, &Exchanger::new(), exchange, exchange)
        }),
        ("blocked/OrderedMutex", |time| {
            behind(
                time,
                &OrderedMutex::new(1, ()),
                OrderedMutex::lock,
                OrderedMutex::lock,
            )
        }),
        ("blocked/Banker", |time| {
            fn borrow(banker: &Banker) -> impl Sized {
                let mut client = banker.admit(&[1]).expect("the claim is the total");
                client.request(&[1]).expect("the request is the claim");
                client
            }
            behind(time, &Banker::new(&[1]), borrow, borrow)
        }),
        ("blocked/LockTable", |time| {
            fn lock(table: &LockTable<u8>) -> impl Sized {
                let mut transaction = table.begin();
                transaction
                    .lock(0, Mode::Exclusive)
                    .expect("one key makes no cycle");
                transaction
            }
            behind(time, &LockTable::new(Policy::Detect), lock, lock)
        }),
        ("blocked/CancelToken", |time| {
            until(
                time,
                &CancelToken::new(),
                |token| token.sleep(2 * PATIENCE),
                CancelToken::cancel,
            )
        }),
    ]
}

fn reader<L: lock::RwLock<Data = ()>>(time: Duration) -> Outcome {
    behind(time, &L::new(()), L::write, L::read)
}

fn writer<L: lock::RwLock<Data = ()>>(time: Duration) -> Outcome {
    behind(time, &L::new(()), L::read, L::write)
}

/// Blocks in `take` while this thread keeps the guard that `hold` returns.
fn behind<'a, P: Sync, G, H>(
    time: Duration,
    primitive: &'a P,
    hold: fn(&'a P) -> G,
    take: fn(&'a P) -> H,
) -> Outcome {
    let guard = hold(primitive);
    probe(time, || drop(take(primitive)), || drop(guard))
}

/// Blocks in `wait` until this thread calls `release`.
fn until<P: Sync, A, B>(
    time: Duration,
    primitive: &P,
    wait: fn(&P) -> A,
    release: fn(&P) -> B,
) -> Outcome {
    probe(time, || drop(wait(primitive)), || drop(release(primitive)))
}

/// Runs `block` on another thread, and `release` on this one after `time`.
fn probe(time: Duration, block: impl FnOnce() + Send, release: impl FnOnce()) -> Outcome {
    let (starting, started) = mpsc::channel();
    thread::scope(|scope| {
        let blocked = scope.spawn(move || {
            starting.send(()).expect("the other thread is listening");
            let before = os::thread_cpu_time();
            block();
            (
                os::thread_cpu_time()
                    .zip(before)
                    .map(|(now, then)| now - then),
                Instant::now(),
            )
        });
        started.recv().expect("the thread sends before it ends");
        thread::sleep(time);
        let released = Instant::now();
        release();
        match blocked.join() {
            Ok((cpu, returned)) if returned >= released => Ok(cpu),
            Ok(_) => Err("returned before it was released".into()),
            Err(_) => Err("panicked".into()),
        }
    })
}

/// Runs all the cases at once in each round, since they should be asleep. Says whether all stayed
/// blocked and then woke.
pub fn run(cases: &[Case], options: &Options) -> bool {
    let time = if options.smoke {
        options.round
    } else {
        BLOCKED_FOR
    };
    let mut outcomes = vec![Vec::new(); cases.len()];
    for _ in 0..options.rounds {
        let start = |&(_, case): &Case| {
            let (sender, receiver) = mpsc::channel();
            thread::spawn(move || sender.send(case(time)));
            receiver
        };
        let running: Vec<_> = cases.iter().map(start).collect();
        for (outcomes, receiver) in outcomes.iter_mut().zip(running) {
            outcomes.push(
                receiver
                    .recv_timeout(time + PATIENCE)
                    .unwrap_or(Err("never woke".into())),
            );
        }
    }
    let mut sound = true;
    for (&(row, _), outcomes) in cases.iter().zip(outcomes) {
        let (ours, held) = match outcomes.into_iter().collect::<Result<Vec<_>, _>>() {
            Ok(times) => {
                let cpu = median(times.iter().flatten().map(Duration::as_secs_f64));
                (
                    units::or_dash(cpu, units::seconds),
                    cpu.map(|cpu| cpu < MOST_CPU.as_secs_f64()),
                )
            }
            Err(fault) => {
                eprintln!("error: {row} {fault}");
                sound = false;
                ("failed".into(), Some(false))
            }
        };
        Line {
            row,
            ours,
            target: Some(format!("< {MOST_CPU:?}")),
            held,
            ..Line::default()
        }
        .print();
    }
    sound
}
