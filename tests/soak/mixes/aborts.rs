//! Owned futures that are spawned on tokio, and aborted or cancelled wherever they have got to.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

use fastrand::Rng;
use futures_lite::future::block_on;
use proberen::{CancelToken, Pool, Region};
use tokio::runtime::{Builder, Runtime};
use tokio::task::yield_now;

use super::Episode;
use crate::player::{Form, Player};

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
    let runtime = Builder::new_multi_thread().worker_threads(2).build();
    runtime.expect("the runtime starts")
});

#[derive(Debug)]
pub struct Spawning {
    total: Arc<Region<u64>>,
    pool: Arc<Pool<()>>,
    root: Arc<CancelToken>,
    additions: Arc<AtomicU64>,
}

impl Spawning {
    /// Reads the total, or adds one to it, and lets other tasks run halfway.
    fn work(&self, rng: &mut Rng) -> impl Future<Output = ()> + use<> {
        let (total, additions) = (Arc::clone(&self.total), Arc::clone(&self.additions));
        let (lease, kind) = (self.pool.take_owned_async(), rng.u8(..4));
        async move {
            let _lease = lease.await;
            let least = additions.load(Relaxed);
            let is_current = move |&total: &u64| total >= least;
            let mut guard = match kind {
                0 => {
                    let reader = total.read_when_async(is_current).await;
                    yield_now().await;
                    return assert_eq!(*reader, additions.load(Relaxed));
                }
                1 => total.enter_when_owned_async(is_current).await,
                2 => {
                    total
                        .enter_owned_async()
                        .await
                        .resume_when(is_current)
                        .await
                }
                _ => total.enter_owned_async().await,
            };
            let before = *guard;
            yield_now().await;
            *guard = before + 1;
            additions.fetch_add(1, Relaxed);
        }
    }
}

impl Episode for Spawning {
    fn new(_: usize, rng: &mut Rng) -> Self {
        Self {
            total: Arc::default(),
            pool: Arc::new(Pool::new(vec![(); rng.usize(1..5)])),
            root: Arc::default(),
            additions: Arc::default(),
        }
    }

    fn play(&self, player: &mut Player<'_>) {
        player.steps(|player| {
            let (token, work) = (self.root.child_owned(), self.work(&mut player.rng));
            let watcher = RUNTIME.spawn(token.child_owned().cancelled_owned());
            let (its, guard) = (Arc::clone(&token), token.cancel_on_drop_owned());
            let task = RUNTIME.spawn(async move {
                let _guard = guard;
                its.run_until_cancelled(work).await
            });
            player.dawdle();
            match player.form() {
                Form::Block => {}
                Form::Try => token.cancel(),
                Form::Within(..) => task.abort(),
            }
            assert!(!block_on(task).is_err_and(|error| error.is_panic()));
            block_on(watcher).expect("the task's guard ends the watcher");
        });
    }

    fn check(&mut self) {
        let total = *self.total.try_enter().expect("it is free");
        assert_eq!(total, self.additions.load(Relaxed), "an update was lost");
        assert_eq!(self.pool.available(), self.pool.capacity());
        assert_eq!((self.total.waiting(), self.pool.waiting()), (0, 0));
    }
}
