//! The hangs of tasks.

use std::pin::pin;

use futures_util::{StreamExt, stream};
use proberen::diagnostics::{self, Reason, Suspicion};
use proberen::{Barrier, Region, Semaphore};
use support::{Failure, Outcome, wait_until};

pub async fn crossed() {
    static INDEX: Region<()> = Region::new(());
    static STORE: Region<()> = Region::new(());
    static BOTH_HOLD_ONE: Barrier = Barrier::new(2);
    tokio::spawn(async {
        let _store = STORE.enter_async().await;
        BOTH_HOLD_ONE.wait_async().await;
        let _index = INDEX.enter_async().await;
    });
    let _index = INDEX.enter_async().await;
    BOTH_HOLD_ONE.wait_async().await;
    let fetches = stream::iter(0..10).map(|_| async { drop(STORE.enter_async().await) });
    fetches.buffer_unordered(3).count().await;
}

pub async fn set_aside() {
    let connection = Semaphore::fair(1);
    let in_use = connection.acquire_async().await;
    let mut prefetch = pin!(connection.acquire_async());
    tokio::select! {
        _ = &mut prefetch => {}
        () = tokio::task::yield_now() => {}
    }
    drop(in_use); // goes to `prefetch`, which is still in line
    let _query = connection.acquire_async().await;
}

/// Spawns `hang`, and prints its report once it has lasted long enough to be suspected.
pub fn explain(hang: impl Future<Output = ()> + Send + 'static, reason: Reason) -> Outcome {
    let runtime = tokio::runtime::Builder::new_multi_thread().build();
    let runtime = runtime.map_err(|error| Failure::Other(format!("no runtime: {error}")))?;
    runtime.spawn(hang);
    let is_here = |it: &&Suspicion| it.waits().all(|wait| wait.location().file() == file!());
    let mut found = None;
    wait_until(|| {
        found = diagnostics::report()
            .suspected()
            .iter()
            .find(is_here)
            .cloned();
        found.is_some()
    });
    let suspicion = found.expect("the wait has ended");
    say!("{suspicion}\n");
    check!(
        suspicion.reason() == reason,
        "the hang is only suspected, since a task can be dropped"
    );
    Ok(())
}
