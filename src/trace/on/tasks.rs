//! The list of waiting futures. A task is known by the address in its waker.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::task::Waker;
use std::time::Instant;

use super::{Intent, OnBehalf, lock};
use crate::sys::Ordering::Relaxed;
use crate::sys::UnorderedU64;

/// Each list has a number, a task and a call for some of the futures.
static WAITS: [Mutex<BTreeMap<u64, (usize, Intent)>>; 16] =
    [const { Mutex::new(BTreeMap::new()) }; 16];

fn list(number: u64) -> &'static Mutex<BTreeMap<u64, (usize, Intent)>> {
    &WAITS[number as usize % WAITS.len()]
}

/// Never 0, which stands for a thread.
fn task_of(waker: &Waker) -> usize {
    waker.data().addr().max(1)
}

pub(crate) fn all() -> Vec<(usize, Intent)> {
    (WAITS.iter())
        .flat_map(|list| Vec::from_iter(lock(list).values().copied()))
        .collect()
}

/// What a future waits for.
pub(crate) struct TaskCall {
    intent: Intent,
    /// Its number in the lists, and its task, while it is listed.
    listed: Option<(u64, usize)>,
}

impl TaskCall {
    #[inline]
    pub(super) fn new(intent: Intent) -> Self {
        Self {
            intent,
            listed: None,
        }
    }

    pub(crate) fn pending(&mut self, waker: &Waker) {
        static NEXT: UnorderedU64 = UnorderedU64::new(0);
        let task: usize = task_of(waker);
        let number: u64 = match self.listed {
            Some((_, listed)) if listed == task => return,
            Some((number, _)) => number,
            None => NEXT.fetch_add(1, Relaxed),
        };
        self.intent.since.get_or_insert_with(Instant::now);
        self.listed = Some((number, task));
        lock(list(number)).insert(number, (task, self.intent));
        crate::diagnostics::watch_if_asked();
    }

    /// While the result lives, what is taken is the task's.
    #[inline]
    pub(crate) fn finishing(&self, waker: &Waker) -> OnBehalf {
        OnBehalf::of(
            self.intent.site,
            task_of(waker),
            self.intent.object.primitive(),
        )
    }

    #[inline]
    pub(crate) fn end(&mut self) {
        if let Some((number, _)) = self.listed.take() {
            lock(list(number)).remove(&number);
        }
    }
}
