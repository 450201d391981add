//! A hang with no cycle: one task keeps a lock while it waits for a reply that never comes.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use proberen::diagnostics::{self, Blocker, Hold};
use proberen::{Semaphore, task};
use support::{Failure, Outcome, wait_until};
use tokio::sync::oneshot;

const REQUESTS: usize = 20;

struct Server {
    admission: Semaphore,
    jobs: task::Mutex<HashMap<u64, oneshot::Sender<()>>>,
}

impl Server {
    /// With the attribute, and as a plain `fn`, it lets reports name the line of its caller.
    #[track_caller]
    fn jobs(
        &self,
    ) -> impl Future<Output = task::MutexGuard<'_, HashMap<u64, oneshot::Sender<()>>>> {
        self.jobs.lock()
    }

    async fn submit_and_wait(&self, job: u64) {
        let (done, reply) = oneshot::channel();
        let mut jobs = self.jobs().await;
        jobs.insert(job, done);
        _ = reply.await; // `jobs` is still held, so nobody can finish the job
    }

    async fn count_jobs(&self) -> usize {
        let _permit = self.admission.acquire_async().await;
        self.jobs().await.len()
    }
}

pub fn explain() -> Outcome {
    let runtime = tokio::runtime::Builder::new_multi_thread().build();
    let runtime = runtime.map_err(|error| Failure::Other(format!("no runtime: {error}")))?;
    let server = Arc::new(Server {
        admission: Semaphore::new(2),
        jobs: task::Mutex::default(),
    });
    let submitter = Arc::clone(&server);
    let culprit = runtime.spawn(async move { submitter.submit_and_wait(1).await });
    wait_until(|| server.jobs.try_lock().is_err());
    for _ in 0..REQUESTS {
        let server = Arc::clone(&server);
        runtime.spawn(async move { server.count_jobs().await });
    }

    let is_long = |hold: &Hold| {
        hold.location().file() == file!() && hold.held_for() >= Duration::from_millis(200)
    };
    let has_lasted = |it: &&Blocker| it.behind() == REQUESTS && it.holds().iter().any(is_long);
    let mut found = None;
    wait_until(|| {
        found = diagnostics::report()
            .blockers()
            .iter()
            .find(has_lasted)
            .cloned();
        found.is_some()
    });
    let blocker = found.expect("the wait has ended");
    say!("{blocker}\n");
    let named = blocker.party().tokio_id().map(|id| id.to_string());
    check!(
        named == Some(culprit.id().to_string()),
        "the report names the task that holds the jobs, with all {REQUESTS} requests behind it"
    );
    Ok(())
}
