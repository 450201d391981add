//! A wait for a state that lasts stays ready.

use std::fmt::Debug;
use std::sync::Arc;

use fixtures::by_hand::Task;
use proberen::{CancelToken, Event, EventCount, Latch};

/// One future has to wait for `reach`, and one does not.
fn stays_ready<F: Future<Output: PartialEq + Debug> + Send, R>(
    wait: impl Fn() -> F,
    reach: impl FnOnce() -> R,
) {
    let early = Task::waiting(wait());
    reach();
    for mut task in [early, Task::new(wait())] {
        let output = task.poll();
        assert!(output.is_some());
        (0..3).for_each(|_| assert_eq!(task.poll(), output));
    }
}

#[test]
fn a_token_stays_ready() {
    let [first, second, third] = [(); 3].map(|()| Arc::new(CancelToken::new()));
    stays_ready(|| first.cancelled(), || first.cancel());
    stays_ready(|| second.cancelled_owned(), || second.cancel());
    let work = std::future::pending::<()>;
    stays_ready(|| third.run_until_cancelled(work()), || third.cancel());
}

#[test]
fn events_latches_and_counts_stay_ready() {
    let (event, latch, count) = (Event::new(), Latch::new(1), EventCount::new());
    stays_ready(|| event.wait_async(), || event.set());
    stays_ready(|| latch.wait_async(), || latch.count_down());
    stays_ready(|| count.wait_async(1), || count.advance_by(2));

    let mut task = Task::new(event.wait_async());
    assert!(task.poll().is_some());
    event.reset();
    assert!(task.poll().is_some());
}
