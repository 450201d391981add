//! The list of waiting futures, and what tells one task from another.

use std::mem;
use std::ptr;
use std::task::Waker;

use slab::Slab;

use super::calls::{self, Client};
use super::contention::{self, Delay};
use super::{Access, Claim, Intent, OnBehalf, Primitive, Queued, Site, Stack, holds, unnested};
use crate::sys::{self, Moment, RecordLock};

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

/// A wake-up that no poll has followed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wake {
    pub(crate) at: Moment,
    pub(crate) is_granted: bool,
    pub(crate) is_in_queue: bool,
}

#[derive(Clone, Copy)]
struct Followed(*const dyn Queued);

// SAFETY: it is used only while its call is listed, when it is alive and may be asked on any thread.
unsafe impl Send for Followed {}
// SAFETY: it is only read, and the waiter that it points to answers through atomics.
unsafe impl Sync for Followed {}

struct Entry {
    task: Task,
    intent: Intent,
    stack: Option<Stack>,
    waiter: Option<Followed>,
}

/// A list that has had room for more waits than this is freed when it is empty.
const MOST_SPARE_ENTRIES: usize = 256;

/// A future is listed by the thread that first polls it, so threads seldom meet at a list. A forked
/// child starts with none, since their waiters may be on the stacks of threads that are gone.
static WAITS: [RecordLock<Slab<Entry>>; 16] = [const { RecordLock::per_process(Slab::new()) }; 16];

/// One look at a future that waits.
pub(crate) struct Pending {
    pub(crate) task: Task,
    pub(crate) intent: Intent,
    pub(crate) wake: Option<Wake>,
    /// See [`Marks`](super::Marks).
    pub(crate) missing: Option<u64>,
    pub(crate) stack: Option<Stack>,
}

pub(crate) fn all() -> Vec<Pending> {
    let mut all = Vec::new();
    for list in &WAITS {
        for (_, entry) in list.lock().iter() {
            // SAFETY: the future needs our lock to end its call, so its waiter is alive.
            let waiter: Option<&dyn Queued> = entry.waiter.map(|it| unsafe { &*it.0 });
            let wake = |waiter: &dyn Queued| {
                Some(Wake {
                    at: waiter.marks().woken_at()?,
                    is_granted: waiter.is_granted(),
                    is_in_queue: waiter.is_in_queue(),
                })
            };
            all.push(Pending {
                task: entry.task,
                intent: entry.intent,
                wake: waiter.and_then(wake),
                missing: waiter.and_then(|waiter| waiter.marks().missing()),
                stack: entry.stack.clone(),
            });
        }
    }
    all
}

/// What a future waits for.
pub(crate) struct TaskCall {
    claim: Claim,
    units: u64,
    site: Site,
    waiter: Option<Followed>,
    listed: Option<Listed>,
}

struct Listed {
    list: &'static RecordLock<Slab<Entry>>,
    key: u32,
    generation: u32,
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
        let task = Task::with_waker(words_of(waker));
        let (intent, delay) = match self.take_listed() {
            Some(mut listed) => {
                let entry = &mut listed.list.lock()[listed.key as usize];
                entry.task = task;
                let delay = listed.delay.take();
                self.listed = Some(listed);
                (entry.intent, delay)
            }
            None => (self.list(task), None),
        };
        if let Some(listed) = &mut self.listed {
            listed.delay = Delay::go_on(delay, &intent, || holds::around(task));
        }
    }

    /// Takes its place in a list, if it has one in this process.
    #[inline]
    fn take_listed(&mut self) -> Option<Listed> {
        (self.listed.take()).filter(|listed| listed.generation == sys::generation())
    }

    fn list(&mut self, task: Task) -> Intent {
        super::note_use();
        // What the task takes from now on is taken beside this wait, and not around it.
        holds::note_order(task, self.claim, self.site);
        let (object, access) = (self.claim.object(), self.claim.access());
        let intent = Intent {
            object,
            access,
            units: self.units,
            site: self.site,
            is_limited: false,
            is_of_future: true,
            then: (self.is_for_condition()).then_some((object, Access::Exclusive)),
            entering: None,
            since: Moment::now(),
        };
        let entry = Entry {
            task,
            intent,
            stack: Stack::if_wanted(),
            waiter: self.waiter,
        };
        let list = &WAITS[task.thread as usize % WAITS.len()];
        self.listed = unnested(|| Listed {
            list,
            key: list.lock().insert(entry) as u32,
            generation: sys::generation(),
            delay: None,
        });
        intent
    }

    /// Ends a wait that has succeeded. While the result lives, what is taken is the task's.
    #[inline]
    pub(crate) fn finishing(&mut self, waker: &Waker) -> OnBehalf {
        let is_prompt = self.listed.is_none();
        if !is_prompt && let Some(delay) = self.unlist() {
            calls::note_end_of_wait(self.claim, delay.succeed(false));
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
        if self.listed.is_some()
            && let Some(delay) = self.unlist()
        {
            delay.give_up();
        }
    }

    fn unlist(&mut self) -> Option<Delay> {
        if self.is_for_condition() {
            contention::expect_release(self.claim.object());
        }
        let listed = self.take_listed()?;
        let mut list = listed.list.lock();
        let entry = list.remove(listed.key as usize);
        let is_spare = list.is_empty() && list.capacity() > MOST_SPARE_ENTRIES;
        let spare = is_spare.then(|| mem::take(&mut *list));
        // The allocator may take a lock.
        drop(list);
        drop((entry, spare));
        listed.delay
    }
}
