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
