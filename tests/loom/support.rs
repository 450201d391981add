//! What the models share.

use std::sync::Arc;
use std::time::Duration;

use loom::cell::UnsafeCell;
use loom::thread::JoinHandle;

/// A limit that the model may let pass at any step. Its length means nothing.
pub const SOON: Duration = Duration::from_secs(1);

/// Explores `program` with up to two preemptions, or as many as `LOOM_MAX_PREEMPTIONS` says.
pub fn model(program: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(2);
    builder.max_branches = 10_000;
    proberen::model_with(&builder, program);
}

/// Starts a thread that works on `shared`. It uses std's `Arc`, which orders nothing in the model.
pub fn spawn<S: 'static, R: 'static>(
    shared: &Arc<S>,
    work: impl FnOnce(&S) -> R + 'static,
) -> JoinHandle<R> {
    let shared = Arc::clone(shared);
    loom::thread::spawn(move || work(&shared))
}

/// Plain data. The model fails if two accesses to it are not ordered and one is a write.
#[derive(Default)]
pub struct Data(UnsafeCell<usize>);

// SAFETY: loom checks every access.
unsafe impl Sync for Data {}

impl Data {
    pub fn get(&self) -> usize {
        // SAFETY: loom checks the access.
        self.0.with(|value| unsafe { *value })
    }

    /// Adds one, and returns the new value.
    pub fn bump(&self) -> usize {
        let value = self.get() + 1;
        // SAFETY: loom checks the access.
        self.0.with_mut(|place| unsafe { *place = value });
        value
    }
}

/// Runs `work` on `threads` threads at once, this one included, and returns what each returned.
pub fn together<S: 'static, R: 'static>(
    shared: &Arc<S>,
    threads: usize,
    work: impl Fn(&S, usize) -> R + Copy + 'static,
) -> Vec<R> {
    let others: Vec<_> = (1..threads)
        .map(|index| spawn(shared, move |shared| work(shared, index)))
        .collect();
    let mine = work(shared, 0);
    let others = others.into_iter().map(|thread| thread.join().unwrap());
    std::iter::once(mine).chain(others).collect()
}

/// Lets the other threads run, in one order only, until `reached` holds. It sets the scene for a
/// race among three threads; models of two cover the ways in which a thread gets there.
pub fn set_scene(reached: impl Fn() -> bool) {
    loom::stop_exploring();
    until(reached);
    loom::explore();
}

/// Lets the other threads run until `reached` holds.
pub fn until(reached: impl Fn() -> bool) {
    while !reached() {
        loom::thread::yield_now();
    }
}

/// Waits for all of `threads` to finish.
pub fn join_all<R>(threads: impl IntoIterator<Item = JoinHandle<R>>) {
    for thread in threads {
        thread.join().unwrap();
    }
}
