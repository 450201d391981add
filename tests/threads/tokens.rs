//! Trees of tokens.

use std::sync::Arc;
use std::thread;

use proberen::{CancelToken, Semaphore, WaitError};

use crate::stage::line_up;
use crate::support::watchdog;

#[test]
fn cancelling_goes_down_the_tree_and_not_up() {
    watchdog(|| {
        let (server, semaphore) = (CancelToken::new(), Semaphore::new(0));
        let (first, second) = (server.child(), server.child());
        let (of_first, of_second) = (first.child(), second.child());
        first.cancel();
        assert!(of_first.is_cancelled() && !server.is_cancelled() && !of_second.is_cancelled());
        thread::scope(|s| {
            let waiter = line_up(
                s,
                || semaphore.waiting(),
                || semaphore.wait_within(&of_second),
            );
            server.cancel();
            assert_eq!(waiter.join().unwrap(), Err(WaitError::Cancelled));
        });
        assert!(server.child().is_cancelled() && of_second.child().is_cancelled());
    });
}

#[test]
fn a_child_stays_joined_to_its_ancestors_and_lets_go_when_dropped() {
    let root: Arc<CancelToken> = Arc::default();
    let leaf: Arc<CancelToken> = root.child_owned().child_owned();
    root.cancel();
    assert!(leaf.is_cancelled());
    drop(leaf);
    assert_eq!(Arc::strong_count(&root), 1);
}

#[test]
fn a_forgotten_child_is_harmless_when_its_parent_moves() {
    let parent: Box<CancelToken> = Box::default();
    std::mem::forget(parent.child());
    let moved: Box<CancelToken> = Box::new(*parent);
    let child = moved.child();
    moved.cancel();
    assert!(child.is_cancelled());
}

#[test]
fn a_very_long_chain_needs_no_stack() {
    let small = thread::Builder::new().stack_size(256 << 10);
    let chain = || {
        let root: Arc<CancelToken> = Arc::default();
        let leaf = (0..100_000).fold(Arc::clone(&root), |token, _| token.child_owned());
        // If each of these walked the chain, they would outlast the watchdog.
        assert!((0..1_000_000).all(|_| !leaf.is_cancelled()));
        root.cancel();
        assert!(leaf.is_cancelled());
    };
    watchdog(move || small.spawn(chain).unwrap().join().unwrap());
}
