//! The strict readers-writers lock: two lists, every grant a hand-off, and a policy between them.
//!
//! The state is `readers * READER | WRITER | QUEUED`.
//!
//! 1. `QUEUED` changes only under the queue's lock. When that is free, it is set if and only if
//!    somebody is queued.
//! 2. While `QUEUED` is set, a writer enters and leaves only under that lock. A reader leaves
//!    without it, and dispatches if it was the last or has made room for another.
//! 3. Every change is a read-modify-write, so each acquire on entering pairs with the release of
//!    everyone who has left.

use std::marker::PhantomData;

use lock_api::GuardNoSend;

use super::policy::private::Reader;
use super::traits::implement_lock_api;
use super::{Policy, too_many_readers};
use crate::sys::AtomicU64;
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::trace::{Primitive, Tag};
use crate::wait::{Limit, ListId, Locked, Queue, Signal, WaitError, Waiter};

const QUEUED: u64 = 1;
const WRITER: u64 = 2;
const READER: u64 = 4;

const READERS: ListId = ListId(0);
const WRITERS: ListId = ListId(1);

/// The raw lock behind the four strict policies. A read panics at `MAX_READERS` read guards.
///
/// ```
/// use proberen::lock_api::RwLock;
/// use proberen::rwlock::{Fifo, RawStrictRwLock};
///
/// assert_eq!(*RwLock::<RawStrictRwLock<Fifo, 100>, _>::new(1).read(), 1);
/// ```
pub struct RawStrictRwLock<P: Policy, const MAX_READERS: u32 = { super::MAX_READERS }> {
    state: AtomicU64,
    queue: Queue,
    tag: Tag,
    policy: PhantomData<P>,
}

impl<P: Policy, const MAX_READERS: u32> RawStrictRwLock<P, MAX_READERS> {
    const fn new() -> Self {
        Self {
            state: AtomicU64::new(0),
            queue: Queue::new(),
            tag: Tag::new(match P::READERS_IGNORE_WRITERS {
                true => Primitive::ReaderFirstRwLock,
                false => Primitive::RwLock,
            }),
            policy: PhantomData,
        }
    }

    #[inline]
    fn tag(&self) -> &Tag {
        &self.tag
    }

    /// Returns how many readers and writers are in the queue for the lock.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.queue.len()
    }

    /// The state with as many readers as may be.
    const FULL: u64 = MAX_READERS as u64 * READER;

    /// Adds `holder` to the state unless that has one of the bits in `unless`, or no room.
    #[inline]
    fn enter(&self, holder: u64, unless: u64) -> bool {
        let mut state = self.state.load(Relaxed);
        while state & unless == 0 && (holder == WRITER || state < Self::FULL) {
            match (self.state).compare_exchange_weak(state, state + holder, Acquire, Relaxed) {
                Ok(_) => return true,
                Err(now) => state = now,
            }
        }
        false
    }

    #[inline]
    fn try_read(&self) -> Option<GuardNoSend> {
        let newcomer = Reader {
            came_first: false,
            saw_writer_leave: false,
        };
        let unless = if P::goes_ahead(newcomer) { 0 } else { QUEUED };
        self.enter(READER, WRITER | unless).then(GuardNoSend::new)
    }

    #[inline]
    fn try_write(&self) -> bool {
        self.enter(WRITER, u64::MAX)
    }

    #[inline]
    #[track_caller]
    fn read(&self, limit: &Limit<'_>) -> Result<GuardNoSend, WaitError> {
        if self.try_read().is_none() {
            if self.state.load(Relaxed) >= Self::FULL && !limit.has_deadline() {
                too_many_readers(MAX_READERS);
            }
            self.wait_in(READERS, limit)?;
        }
        Ok(GuardNoSend::new())
    }

    #[inline]
    fn write(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        if self.try_write() {
            return Ok(());
        }
        self.wait_in(WRITERS, limit)
    }

    #[cold]
    fn wait_in(&self, list: ListId, limit: &Limit<'_>) -> Result<(), WaitError> {
        let limit = &limit.started();
        let waiter = Waiter::new((), 0);
        let mut queue = self.queue.lock();
        if self.state.load(Relaxed) & QUEUED == 0 {
            self.state.fetch_add(QUEUED, Relaxed);
        }
        // SAFETY: `Queue::wait` returns only once the waiter is granted or removed.
        unsafe { queue.push(list, &waiter, &mut None) };
        self.dispatch(&mut queue, false);
        drop(queue);
        let after_leaving = |queue: &mut Locked<'_>| self.dispatch(queue, false);
        (self.queue.wait(&waiter, limit, after_leaving)).map(drop)
    }

    /// Grants everyone who may enter now, and restores (1).
    ///
    /// Each grant is tested against the state as it is made. One that fails has met a holder, who
    /// sees `QUEUED` on leaving and dispatches again.
    fn dispatch(&self, queue: &mut Locked<'_>, saw_writer_leave: bool) {
        let goes_ahead = |reader: &Waiter, writer: &Waiter| {
            P::goes_ahead(Reader {
                came_first: reader.place() < writer.place(),
                saw_writer_leave,
            })
        };
        loop {
            let (list, entered) = match (queue.first(READERS), queue.first(WRITERS)) {
                (Some(reader), writer)
                    if writer.is_none_or(|writer| goes_ahead(reader, writer)) =>
                {
                    (READERS, self.enter(READER, WRITER))
                }
                (_, writer) => (WRITERS, writer.is_some() && self.enter(WRITER, !QUEUED)),
            };
            if !entered {
                break;
            }
            queue.signal_first(list, Signal::Granted);
        }
        if queue.last_front().is_none() && self.state.load(Relaxed) & QUEUED != 0 {
            self.state.fetch_sub(QUEUED, Relaxed);
        }
    }

    #[inline]
    fn end_read(&self, _: GuardNoSend, _always_fair: bool) {
        let state = self.state.fetch_sub(READER, Release);
        if state == READER | QUEUED || state == Self::FULL | QUEUED {
            self.reader_left();
        }
    }

    #[cold]
    fn reader_left(&self) {
        self.dispatch(&mut self.queue.lock(), false);
    }

    #[inline]
    fn end_write(&self, _always_fair: bool) {
        self.replace_writer(0);
    }

    #[inline]
    fn turn_write_into_read(&self) -> GuardNoSend {
        self.replace_writer(READER);
        GuardNoSend::new()
    }

    #[inline]
    fn replace_writer(&self, by: u64) {
        if (self.state.compare_exchange(WRITER, by, Release, Relaxed)).is_err() {
            self.replace_writer_and_serve(by);
        }
    }

    /// The writer leaves under the lock, so that nobody else serves without knowing of it.
    #[cold]
    fn replace_writer_and_serve(&self, by: u64) {
        let mut queue = self.queue.lock();
        self.state.fetch_add(by.wrapping_sub(WRITER), Release);
        self.dispatch(&mut queue, true);
    }

    #[inline]
    fn is_held(&self) -> bool {
        self.state.load(Relaxed) & !QUEUED != 0
    }

    #[inline]
    fn is_written(&self) -> bool {
        self.state.load(Relaxed) & WRITER != 0
    }
}

implement_lock_api!([P: Policy, const MAX_READERS: u32] RawStrictRwLock<P, MAX_READERS>, GuardNoSend);
