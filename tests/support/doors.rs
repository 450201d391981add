//! Every way to wait, behind one interface, for the rules that hold for all of them.

// No binary uses all of it.
#![allow(dead_code)]

use std::fmt::Debug;

use proberen::prelude::*;
use proberen::rwlock::{
    FifoRwLock, PhaseFairRwLock, ReadMostlyRwLock, ReaderFirstRwLock, RecursiveRwLock,
    WriterFirstRwLock,
};
use proberen::{
    Barrier, BinarySemaphore, Condition, Condvar, Event, EventCount, Exchanger, FairMutex, Latch,
    Limit, Monitor, Mutex, Once, Pool, Region, RwLock, Semaphore, WaitError,
};

/// Somewhere that one thread can be made to wait, once.
pub trait Door: Debug + Send + Sync {
    /// Keeps the door shut while `meanwhile` runs, then opens it for whoever waits.
    fn while_shut(&self, meanwhile: &mut dyn FnMut());
    fn waiting(&self) -> usize;
    fn pass(&self);
}

/// A door whose wait takes a [`Limit`].
pub trait Limited: Door {
    fn pass_within(&self, limit: Limit<'_>) -> Result<(), WaitError>;
}

/// A fresh door of each kind that takes a [`Limit`].
pub fn limited() -> Vec<Box<dyn Limited>> {
    vec![
        Box::new(Semaphore::new(0)),
        Box::new(Semaphore::fair(0)),
        Box::new(BinarySemaphore::new(false)),
        Box::new(Pool::new([()])),
        Box::new(Monitor::new(())),
        Box::new(Signalled(Monitor::new(()), Condition::new())),
        Box::new(Notified(Monitor::new(()), Condition::new())),
        Box::new(Region::new(())),
        Box::new(EnterWhen(Region::new(false))),
        Box::new(ResumeWhen(Region::new(false))),
        Box::new(EventCount::new()),
        Box::new(Event::new()),
        Box::new(Latch::new(1)),
        Box::new(Barrier::new(2)),
        Box::new(Exchanger::<()>::new()),
        Box::new(Mutex::new(())),
        Box::new(Woken(Mutex::new(()), Condvar::new())),
        Box::new(Read(RwLock::new(()))),
        Box::new(Write(RwLock::new(()))),
        Box::new(Read(ReaderFirstRwLock::new(()))),
        Box::new(Write(ReaderFirstRwLock::new(()))),
        Box::new(Read(WriterFirstRwLock::new(()))),
        Box::new(Write(WriterFirstRwLock::new(()))),
        Box::new(Read(PhaseFairRwLock::new(()))),
        Box::new(Write(PhaseFairRwLock::new(()))),
        Box::new(Read(FifoRwLock::new(()))),
        Box::new(Write(FifoRwLock::new(()))),
        Box::new(Read(ReadMostlyRwLock::new(()))),
        Box::new(Write(ReadMostlyRwLock::new(()))),
        Box::new(Read(RecursiveRwLock::new(()))),
        Box::new(Write(RecursiveRwLock::new(()))),
        Box::new(FairMutex::new(())),
        Box::new(Upgradable(RwLock::new(()))),
        Box::new(Once::new()),
        Box::new(Read(Region::new(()))),
        Box::new(ReadWhen(Region::new(false))),
    ]
}

/// A fresh door of every kind.
pub fn all() -> Vec<Box<dyn Door>> {
    limited()
        .into_iter()
        .map(|door| door as Box<dyn Door>)
        .collect()
}

#[derive(Debug)]
struct Signalled(Monitor<()>, Condition);
#[derive(Debug)]
struct Notified(Monitor<()>, Condition);
#[derive(Debug)]
struct Woken(Mutex<()>, Condvar);
#[derive(Debug)]
struct EnterWhen(Region<bool>);
#[derive(Debug)]
struct ResumeWhen(Region<bool>);
#[derive(Debug)]
struct ReadWhen(Region<bool>);
#[derive(Debug)]
struct Upgradable(RwLock<()>);
#[derive(Debug)]
struct Read<L>(L);
#[derive(Debug)]
struct Write<L>(L);

/// One row of the table below. A door is shut either while `hold`'s guard lives or until `open`.
macro_rules! door {
    ($door:ty: |$it:ident| $(hold $hold:expr,)? $(open $open:expr,)?
     waiting $waiting:expr, pass $pass:expr $(, |$limit:ident| $within:expr)?) => {
        impl Door for $door {
            fn while_shut(&self, meanwhile: &mut dyn FnMut()) {
                let $it = self;
                $(let _held = $hold;)?
                meanwhile();
                $(let _opened = $open;)?
            }
            fn waiting(&self) -> usize {
                let $it = self;
                $waiting
            }
            fn pass(&self) {
                let $it = self;
                let _passed = $pass;
            }
        }
        $(impl Limited for $door {
            fn pass_within(&self, $limit: Limit<'_>) -> Result<(), WaitError> {
                let $it = self;
                $within.map(drop)
            }
        })?
    };
}

door!(Semaphore: |it| open it.signal(),
    waiting it.waiting(), pass it.acquire(), |limit| it.acquire_within(limit));
door!(BinarySemaphore: |it| open it.signal(),
    waiting it.waiting(), pass it.wait(), |limit| it.wait_within(limit));
door!(Pool<()>: |it| hold it.take(),
    waiting it.waiting(), pass it.take(), |limit| it.take_within(limit));
door!(Monitor<()>: |it| hold it.enter(),
    waiting it.waiting(), pass it.enter(), |limit| it.enter_within(limit));
door!(Signalled: |it| open it.1.signal(&mut it.0.enter()),
    waiting it.1.waiting(), pass it.1.wait(&mut it.0.enter()),
    |limit| it.1.wait_within(&mut it.0.enter(), limit));
door!(Notified: |it| open it.1.notify_all(&it.0.enter()),
    waiting it.1.waiting(), pass it.1.wait(&mut it.0.enter()),
    |limit| it.1.wait_within(&mut it.0.enter(), limit));
door!(Region<()>: |it| hold it.enter(),
    waiting it.waiting(), pass it.enter(), |limit| it.enter_within(limit));
door!(EnterWhen: |it| open std::mem::replace(&mut *it.0.enter(), true),
    waiting it.0.waiting(), pass it.0.enter_when(|open| *open),
    |limit| it.0.enter_when_within(|open| *open, limit));
door!(ResumeWhen: |it| open std::mem::replace(&mut *it.0.enter(), true),
    waiting it.0.waiting(), pass it.0.enter().resume_when(|open| *open),
    |limit| it.0.enter().resume_when_within(|open| *open, limit));
door!(EventCount: |it| open it.advance(),
    waiting it.waiting(), pass it.wait(1), |limit| it.wait_within(1, limit));
door!(Event: |it| open it.set(),
    waiting it.waiting(), pass it.wait(), |limit| it.wait_within(limit));
door!(Latch: |it| open it.count_down(),
    waiting it.waiting(), pass it.wait(), |limit| it.wait_within(limit));
door!(Barrier: |it| open (it.waiting() > 0).then(|| it.wait()),
    waiting it.waiting(), pass it.wait(), |limit| it.wait_within(limit));
door!(Exchanger<()>: |it| open (it.waiting() > 0).then(|| it.exchange(())),
    waiting it.waiting(), pass it.exchange(()),
    |limit| it.exchange_within((), limit).map_err(|((), error)| error));
door!(Mutex<()>: |it| hold it.lock(), waiting it.queued(), pass it.lock(),
    |limit| it.lock_within(limit));
door!(FairMutex<()>: |it| hold it.lock(), waiting it.queued(), pass it.lock(),
    |limit| it.lock_within(limit));
door!(Upgradable: |it| hold it.0.upgradable_read(), waiting it.0.queued(),
    pass it.0.upgradable_read(), |limit| it.0.upgradable_read_within(limit));
door!(Once: |it| open it.call_once(|| {}),
    waiting it.waiting(), pass it.wait(), |limit| it.wait_within(limit));
door!(Read<Region<()>>: |it| hold it.0.enter(),
    waiting it.0.waiting(), pass it.0.read(), |limit| it.0.read_within(limit));
door!(ReadWhen: |it| open std::mem::replace(&mut *it.0.enter(), true),
    waiting it.0.waiting(), pass it.0.read_when(|open| *open),
    |limit| it.0.read_when_within(|open| *open, limit));
door!(Woken: |it| open (it.0.lock(), it.1.notify_one()),
    waiting it.1.raw().waiting(), pass it.1.wait(&mut it.0.lock()),
    |limit| it.1.wait_within(&mut it.0.lock(), limit));

/// The length of the queue of a lock that shows it only through its raw lock.
pub trait Queued {
    fn queued(&self) -> usize;
}

macro_rules! queued {
    ($($lock:ident),*) => {$(
        impl<T> Queued for $lock<T> {
            fn queued(&self) -> usize {
                // SAFETY: the raw lock is only looked at, never unlocked.
                unsafe { self.raw() }.waiting()
            }
        }
    )*};
}

macro_rules! rwlock_doors {
    ($($lock:ident),*) => {$(
        queued!($lock);
        door!(Read<$lock<()>>: |it| hold it.0.write(), waiting it.0.queued(), pass it.0.read(),
            |limit| it.0.read_within(limit));
        door!(Write<$lock<()>>: |it| hold it.0.read(), waiting it.0.queued(), pass it.0.write(),
            |limit| it.0.write_within(limit));
    )*};
}

queued!(Mutex, FairMutex);
rwlock_doors!(
    RwLock,
    ReaderFirstRwLock,
    WriterFirstRwLock,
    PhaseFairRwLock,
    FifoRwLock,
    ReadMostlyRwLock,
    RecursiveRwLock
);
