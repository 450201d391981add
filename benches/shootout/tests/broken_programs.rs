//! Primitives that are wrong on purpose, in the locking programs and the services.

use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};

use proberen::Region;
use tokio::sync::{RwLock, Semaphore};
use workloads::lock;
use workloads::programs::holding::{AcrossRequest, AcrossYield};
use workloads::programs::locking;
use workloads::programs::locking::maps::{Scans, Shards};
use workloads::programs::task_queue::{self, TaskQueue};
use workloads::tasks::{AsyncLock, ForAsyncLocks};

use super::broken::assert_caught;

/// Gives each writer a copy, which is then thrown away.
struct Forgetful<T>(T);

impl<T: Clone + Send + Sync + 'static> lock::RwLock for Forgetful<T> {
    type Data = T;

    fn new(data: T) -> Self {
        Self(data)
    }

    fn read(&self) -> impl Deref<Target = T> {
        &self.0
    }

    fn write(&self) -> impl DerefMut<Target = T> {
        Box::new(self.0.clone())
    }
}

#[test]
fn a_lost_write_to_a_map_is_caught() {
    let shards = locking::entry::<Shards<Forgetful<_>>>;
    assert_caught("shards", 2, shards, "lost updates");
    let scans = locking::entry::<Scans<Forgetful<_>>>;
    assert_caught("scans", 2, scans, "lost updates");
}

struct OneTooMany(Semaphore);

impl AsyncLock for OneTooMany {
    fn new(permits: usize) -> Self {
        Self(Semaphore::new(permits + 1))
    }

    fn take(&self) -> impl Future<Output = impl Send> + Send {
        self.0.acquire()
    }
}

#[test]
fn one_task_too_many_is_caught() {
    let yielding = AcrossYield::entry::<OneTooMany>;
    assert_caught("permits-yield", 20, yielding, "too many tasks");
    let requesting = AcrossRequest::entry::<OneTooMany>;
    assert_caught("mutex-request", 20, requesting, "too many tasks");
}

/// Keeps writers apart, but not from readers.
struct CarelessReaders(RwLock<()>);

impl AsyncLock for CarelessReaders {
    const HAS_READERS: bool = true;

    fn new(_permits: usize) -> Self {
        Self(RwLock::new(()))
    }

    fn take(&self) -> impl Future<Output = impl Send> + Send {
        self.0.write()
    }

    async fn read(&self) -> impl Send {}
}

#[test]
fn a_reading_task_beside_a_writer_is_caught() {
    let impostor = AcrossYield::entry::<CarelessReaders>;
    assert_caught("rwlock-yield", 20, impostor, "too many tasks");
}

/// Drops the first job.
struct Leaky(Region<VecDeque<u64>>);

impl TaskQueue for Leaky {
    fn new() -> Self {
        Self(TaskQueue::new())
    }

    async fn put(&self, job: u64) {
        if job != 1 {
            self.0.put(job).await;
        }
    }

    async fn take(&self) -> u64 {
        self.0.take().await
    }
}

#[test]
fn a_job_that_no_task_gets_is_caught() {
    let impostor = task_queue::entry::<Leaky>;
    assert_caught("task-queue", 4, impostor, "lost or repeated");
}
