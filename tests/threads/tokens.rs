//! Trees of tokens.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::thread;

use proberen::{CancelOnDrop, CancelToken, ChildToken, Semaphore, WaitError};
use static_assertions::assert_impl_all;
use support::{panic_message, watchdog};

use crate::stage::line_up;

assert_impl_all!(CancelToken: UnwindSafe, RefUnwindSafe);
assert_impl_all!(ChildToken<'static>: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
assert_impl_all!(CancelOnDrop<Arc<CancelToken>>: Send, Sync, Unpin, std::fmt::Debug);

#[test]
fn cancelling_goes_down_the_tree_and_not_up() {
    watchdog(|| {
        let (server, semaphore) = (CancelToken::new(), Semaphore::new(0));
        let (first, second) = (server.child(), server.child());
        let (of_first, of_second) = (first.child(), second.child());
        first.cancel();
        assert!(of_first.is_cancelled() && !server.is_cancelled() && !of_second.is_cancelled());
        thread::scope(|s| {
            let waiter = line_up(s, &semaphore, || semaphore.wait_within(&of_second));
            server.cancel();
            assert_eq!(waiter.join().unwrap(), Err(WaitError::Cancelled));
        });
        assert!(server.child().is_cancelled() && of_second.child().is_cancelled());
    });
}

#[test]
fn a_child_stays_joined_to_its_ancestors_and_lets_go_when_dropped() {
    let root: Arc<CancelToken> = Arc::default();
    let leaf = root.child_owned().child_owned();
    root.cancel();
    assert!(leaf.is_cancelled());
    drop(leaf);
    assert_eq!(Arc::strong_count(&root), 1);
}

#[test]
fn a_forgotten_child_is_harmless_when_its_parent_moves() {
    let parent: Box<CancelToken> = Box::default();
    std::mem::forget(parent.child());
    let moved = Box::new(*parent);
    let child = moved.child();
    moved.cancel();
    assert!(child.is_cancelled());
}

#[test]
fn a_very_long_chain_needs_no_stack() {
    let small = thread::Builder::new().stack_size(256 << 10);
    let chain = || {
        let root = Arc::default();
        let chain = descendants(&root, 100_000);
        let leaf = chain.last().unwrap();
        // If each of these walked the chain, they would outlast the watchdog.
        assert!((0..1_000_000).all(|_| !leaf.is_cancelled()));
        root.cancel();
        assert!(leaf.is_cancelled());
    };
    watchdog(move || small.spawn(chain).unwrap().join().unwrap());
}

/// A child, its child and so on.
fn descendants(root: &Arc<CancelToken>, count: usize) -> Vec<Arc<CancelToken>> {
    let chain = std::iter::successors(Some(root.child_owned()), |it| Some(it.child_owned()));
    chain.take(count).collect()
}

#[test]
fn a_child_does_not_keep_its_ancestors_alive() {
    let root: Arc<CancelToken> = Arc::default();
    let mut token = root.child_owned();
    for _ in 0..100_000 {
        let parent = Arc::downgrade(&token);
        token = token.child_owned();
        assert_eq!(parent.strong_count(), 0);
    }
    root.cancel();
    assert!(token.is_cancelled());
}

#[test]
fn cancelling_again_does_not_walk_the_children() {
    watchdog(|| {
        let root: Arc<CancelToken> = Arc::default();
        for parent in [root.child_owned(), root] {
            let children = Vec::from_iter((0..200_000).map(|_| parent.child()));
            // If each of these walked the children, they would outlast the watchdog.
            for child in &children {
                parent.cancel();
                assert!(child.is_cancelled());
            }
        }
    });
}

#[test]
fn dropping_a_token_does_not_walk_its_children() {
    watchdog(|| {
        let root = Arc::default();
        let chain = descendants(&root, 100_000);
        let leaves = Vec::from_iter((0..100_000).map(|_| chain.last().unwrap().child_owned()));
        // If each of these handed the leaves to its parent, they would outlast the watchdog.
        chain.into_iter().rev().for_each(drop);
        root.cancel();
        assert!(leaves.iter().all(|leaf| leaf.is_cancelled()));
    });
}

#[test]
fn a_token_is_cancelled_just_if_it_or_an_ancestor_was_whichever_are_dropped() {
    for seed in 0..200 {
        let mut rng = fastrand::Rng::with_seed(seed);
        // Each token is held with its number and those of its ancestors.
        let mut held: Vec<(Arc<CancelToken>, Vec<usize>)> = vec![(Arc::default(), vec![0])];
        let mut cancelled = Vec::new();
        for number in 1..100 {
            let index = rng.usize(..held.len());
            let (token, line) = &held[index];
            match rng.u8(..16) {
                0 => {
                    token.cancel();
                    cancelled.extend(line.last());
                }
                1..6 if held.len() > 1 => drop(held.swap_remove(index)),
                _ => held.push((token.child_owned(), [line, &[number][..]].concat())),
            }
            for (token, line) in &held {
                let expected = line.iter().any(|it| cancelled.contains(it));
                assert_eq!(token.is_cancelled(), expected, "seed {seed}");
            }
        }
    }
}

#[test]
fn a_guard_cancels_when_it_is_dropped_unless_it_is_disarmed() {
    let token: Arc<CancelToken> = Arc::default();
    let guard = token.cancel_on_drop_owned();
    assert!(!token.cancel_on_drop().disarm().is_cancelled());
    assert!(!token.cancel_on_drop_owned().disarm().is_cancelled());
    thread::spawn(|| drop(guard)).join().unwrap();
    assert!(token.is_cancelled());

    let token = CancelToken::new();
    panic_message(|| {
        let _guard = token.cancel_on_drop();
        panic!("the worker failed");
    });
    assert!(token.is_cancelled());
}
