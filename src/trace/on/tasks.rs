//! The list of waiting futures, and what tells one task from another.

use std::collections::BTreeMap;
use std::mem;
use std::ptr;
use std::sync::{LazyLock, Mutex};
use std::task::Waker;
use std::time::{Duration, Instant};

use super::calls::Client;
use super::contention::{self, Delay};
use super::{Access, Claim, Intent, OnBehalf, Primitive, Queued, Site, holds, lock, unnested};
use crate::sys::Ordering::Relaxed;
use crate::sys::{self, UnorderedU64};

/// Whatever has a waker of its own: a task, or a future inside a `FuturesUnordered` or the like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Task {
    /// The address in its waker, or 0 if no waker was seen.
    pub(crate) waker: u64,
    /// The address of its waker's functions. Those of a task's inner futures are not the task's.
    pub(crate) kind: u64,
    /// The number of the tokio task that it is, or is inside, or 0.
    pub(crate) tokio: u64,
    /// The thread that polled it.
    pub(crate) thread: u64,
}

#[inline]
fn words_of(waker: &Waker) -> [usize; 2] {
    [waker.data().addr(), ptr::from_ref(waker.vtable()).addr()]
}

impl Task {
    #[inline]
    pub(super) fn with_waker([address, kind]: [usize; 2]) -> Self {
        let thread = sys::thread_id().get() as u64;
        Self {
            // All wakers that do nothing are alike, so their threads must tell them apart.
            waker: if address == 0 { thread } else { address as u64 },
            kind: kind as u64,
            tokio: sys::tokio_task(),
            thread,
        }
    }

    /// The task that this thread is running, if the runtime says.
    #[inline]
    pub(super) fn without_waker() -> Option<Self> {
        let task = Self::with_waker([0; 2]);
        (task.tokio != 0).then_some(Self { waker: 0, ..task })
    }

    /// What stays the same from one poll to the next.
    pub(crate) fn name(self) -> (u64, u64) {
        (self.waker, self.tokio)
    }

    /// Whether what `self` holds stays held while `other` waits. Futures of one kind run side by side.
    pub(super) fn surrounds(self, other: Self) -> bool {
        self.tokio == other.tokio
            && (self.waker == other.waker || self.tokio != 0 && self.kind != other.kind)
    }

    #[inline]
    pub(super) fn words(self) -> [u64; 4] {
        [self.waker, self.kind, self.tokio, self.thread]
    }

    #[inline]
    pub(super) fn from_words([waker, kind, tokio, thread]: [u64; 4]) -> Option<Self> {
        (thread != 0).then_some(Self {
            waker,
            kind,
            tokio,
            thread,
        })
    }
}

static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);

/// When a future was woken, if it has not been polled since: nanoseconds from `EPOCH`, or 0.
pub(crate) struct WokenAt(UnorderedU64);

impl WokenAt {
    #[inline]
    pub(crate) fn never() -> Self {
        Self(UnorderedU64::new(0))
    }

    pub(crate) fn note(&self) {
        self.0.store(EPOCH.elapsed().as_nanos() as u64 | 1, Relaxed);
    }

    /// The future calls it before it looks at its queue, where it sees any signal that this erases.
    #[inline]
    pub(crate) fn clear(&self) {
        self.0.store(0, Relaxed);
    }

    fn get(&self) -> Option<Instant> {
        let nanos = self.0.load(Relaxed);
        (nanos != 0).then(|| *EPOCH + Duration::from_nanos(nanos))
    }
}

/// A wake-up that no poll has followed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wake {
    pub(crate) at: Instant,
    pub(crate) is_granted: bool,
    pub(crate) is_in_queue: bool,
}

#[derive(Clone, Copy)]
struct Followed(*const dyn Queued);

// SAFETY: it is used only while its call is listed, when it is alive and may be asked on any thread.
unsafe impl Send for Followed {}
// SAFETY: it is only read, and the waiter that it points to answers through atomics.
unsafe impl Sync for Followed {}

type List = Mutex<BTreeMap<u64, (Task, Intent, Option<Followed>)>>;

static WAITS: [List; 64] = [const { Mutex::new(BTreeMap::new()) }; 64];

fn list(number: u64) -> &'static List {
    &WAITS[number as usize % WAITS.len()]
}

pub(crate) fn all() -> Vec<(Task, Intent, Option<Wake>)> {
    let wake = |Followed(waiter): Followed| {
        // SAFETY: the future needs our lock to end its call, so its waiter is alive.
        let waiter: &dyn Queued = unsafe { &*waiter };
        waiter.woken_at().get().map(|at| Wake {
            at,
            is_granted: waiter.is_granted(),
            is_in_queue: waiter.is_in_queue(),
        })
    };
    let look = |&(task, intent, waiter): &(_, _, Option<_>)| (task, intent, waiter.and_then(wake));
    (WAITS.iter())
        .flat_map(|list| Vec::from_iter(lock(list).values().map(look)))
        .collect()
}

/// What a future waits for.
pub(crate) struct TaskCall {
    claim: Claim,
    units: u64,
    site: Site,
    waiter: Option<Followed>,
    listed: Option<Box<Listed>>,
}

struct Listed {
    number: u64,
    since: Instant,
    delay: Option<Delay>,
}

impl TaskCall {
    #[inline]
    pub(super) fn new(claim: Claim, units: u64, site: Site) -> Self {
        Self {
            claim,
            units,
            site,
            waiter: None,
            listed: None,
        }
    }

    fn is_for_condition(&self) -> bool {
        self.claim.access() == Access::Signal
            && self.claim.object().primitive() == Primitive::Region
    }

    /// Lets reports see when the future is woken and then not polled. It is called after `waiter`
    /// has joined its queue, and before `pending`.
    ///
    /// # Safety
    ///
    /// The waiter is always the same, and stays where it is until `finishing` or `end` is called.
    #[inline]
    pub(crate) unsafe fn follow(&mut self, waiter: &dyn Queued) {
        // SAFETY: only the lifetime changes, and the caller's contract stands in for it.
        let waiter = unsafe { mem::transmute::<&dyn Queued, *const dyn Queued>(waiter) };
        self.waiter = Some(Followed(waiter));
    }

    pub(crate) fn pending(&mut self, waker: &Waker) {
        static NEXT: UnorderedU64 = UnorderedU64::new(0);
        let task = Task::with_waker(words_of(waker));
        let mut listed = self.listed.take().unwrap_or_else(|| {
            super::note_use();
            // What the task takes from now on is taken beside this wait, and not around it.
            holds::note_order(task, self.claim, self.site);
            Box::new(Listed {
                number: NEXT.fetch_add(1, Relaxed),
                since: Instant::now(),
                delay: None,
            })
        });
        let Listed { number, since, .. } = *listed;
        let intent = Intent {
            object: self.claim.object(),
            access: self.claim.access(),
            units: self.units,
            site: self.site,
            is_limited: false,
            then: (self.is_for_condition()).then_some((self.claim.object(), Access::Exclusive)),
            entering: None,
            since,
        };
        unnested(|| lock(list(number)).insert(number, (task, intent, self.waiter)));
        listed.delay = Delay::go_on(listed.delay.take(), &intent);
        self.listed = Some(listed);
    }

    /// Ends a wait that has succeeded. While the result lives, what is taken is the task's.
    #[inline]
    pub(crate) fn finishing(&mut self, waker: &Waker) -> OnBehalf {
        let is_prompt = self.listed.is_none();
        if !is_prompt {
            self.unlist(Delay::succeed);
        }
        OnBehalf::of(Client {
            site: self.site,
            waker: words_of(waker),
            is_prompt,
            primitive: self.claim.object().primitive(),
        })
    }

    /// Ends a wait that is given up.
    #[inline]
    pub(crate) fn end(&mut self) {
        if self.listed.is_some() {
            self.unlist(Delay::give_up);
        }
    }

    #[cold]
    fn unlist(&mut self, end: fn(Delay)) {
        if let Some(Listed { number, delay, .. }) = self.listed.take().map(|listed| *listed) {
            lock(list(number)).remove(&number);
            delay.map(end);
        }
        if self.is_for_condition() {
            contention::expect_release(self.claim.object());
        }
    }
}
