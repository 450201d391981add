//! Work that runs until a token is cancelled, and wakers that use the tree while it is cancelled.

use std::sync::{Arc, Mutex};
use std::task::{Wake, Waker};

use fixtures::by_hand::Task;
use proberen::{CancelToken, Semaphore};
use support::watchdog;

#[test]
fn work_is_never_polled_if_the_token_is_cancelled_first() {
    let (token, semaphore) = (CancelToken::new(), Semaphore::new(1));
    let mut task = Task::new(token.run_until_cancelled(semaphore.wait_async()));
    token.cancel();
    assert_eq!((task.poll(), semaphore.available()), (Some(None), 1));
}

#[test]
fn cancelled_work_is_dropped_even_if_the_future_is_kept() {
    let (token, semaphore) = (CancelToken::new(), Semaphore::new(0));
    let mut task = Task::waiting(token.run_until_cancelled(semaphore.wait_async()));
    token.cancel();
    assert!(task.is_woken());
    assert_eq!((task.poll(), semaphore.waiting()), (Some(None), 0));
}

#[test]
fn an_output_that_is_ready_beats_a_cancellation() {
    let (token, semaphore) = (CancelToken::new(), Semaphore::new(0));
    let task = Task::waiting(token.run_until_cancelled(semaphore.wait_async()));
    token.cancel();
    semaphore.signal();
    assert_eq!(task.finish(), Some(()));
}

#[tokio::test]
async fn an_aborted_task_cancels_its_token() {
    let token: Arc<CancelToken> = Arc::default();
    let its = Arc::clone(&token);
    let task = tokio::spawn(async move {
        let _guard = its.cancel_on_drop();
        std::future::pending::<()>().await;
    });
    tokio::task::yield_now().await;
    assert!(!token.is_cancelled());
    task.abort();
    assert!(task.await.unwrap_err().is_cancelled() && token.is_cancelled());
}

struct Calling<F>(F);

impl<F: Fn() + Send + Sync> Wake for Calling<F> {
    fn wake(self: Arc<Self>) {
        self.0();
    }
}

#[test]
fn a_waker_may_drop_make_and_cancel_tokens_of_the_tree() {
    for cancels_again in [false, true] {
        watchdog(move || {
            let root: Arc<CancelToken> = Arc::default();
            let upper = root.child_owned();
            let middle = upper.child_owned();
            let (leaf, mut task) = (middle.child_owned(), Task::new(middle.cancelled_owned()));
            let (upper, seen) = (Mutex::new(Some(upper)), Arc::new(Mutex::new(None)));
            let (its_root, its_seen) = (Arc::clone(&root), Arc::clone(&seen));
            // It runs when `middle` has just been cancelled. Its panics would be contained.
            let waker = Waker::from(Arc::new(Calling(move || {
                let above = upper.lock().unwrap().take().unwrap().is_cancelled();
                let (below, young) = (leaf.is_cancelled(), leaf.child_owned());
                if cancels_again {
                    its_root.cancel();
                }
                *its_seen.lock().unwrap() = Some(([above, below, young.is_cancelled()], young));
            })));
            assert!(task.poll_with(&waker).is_none());
            root.cancel();
            let (states, young) = seen.lock().unwrap().take().unwrap();
            assert_eq!(states, [true, false, cancels_again]);
            assert!(young.is_cancelled());
        });
    }
}
