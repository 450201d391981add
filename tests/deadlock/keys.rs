//! Keys whose own code collides, panics or calls back into the table.

use std::cell::Cell;
use std::hash::{Hash, Hasher};

use proberen::deadlock::Mode::{Exclusive, Shared};
use proberen::deadlock::{LockTable, Policy};
use support::{panic_message, watchdog};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Method {
    Hash,
    Eq,
    Drop,
}

thread_local! {
    /// The method that will panic the next time it runs.
    static FAULT: Cell<Option<Method>> = const { Cell::new(None) };
}

fn run(method: Method) {
    if FAULT.get() == Some(method) {
        FAULT.set(None);
        panic!("{method:?} failed");
    }
}

#[track_caller]
fn fails_in<R>(method: Method, call: impl FnOnce() -> R) {
    FAULT.set(Some(method));
    assert_eq!(panic_message(call), format!("{method:?} failed"));
}

/// All of these have the same hash.
struct Key(u32);

impl Hash for Key {
    fn hash<H: Hasher>(&self, _: &mut H) {
        run(Method::Hash);
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        run(Method::Eq);
        self.0 == other.0
    }
}

impl Eq for Key {}

impl Drop for Key {
    fn drop(&mut self) {
        run(Method::Drop);
    }
}

#[test]
fn keys_with_one_hash_are_separate_locks() {
    let table = LockTable::default();
    let (mut a, mut b) = (table.begin(), table.begin());
    (0..4).for_each(|key| a.lock(Key(key), Exclusive).unwrap());
    a.unlock(&Key(1));
    let free = [0, 1, 2, 3, 4].map(|key| b.try_lock(Key(key), Shared).unwrap());
    assert_eq!(free, [false, true, false, false, true]);
}

#[test]
fn a_panic_in_hash_or_eq_changes_nothing() {
    watchdog(|| {
        let table = LockTable::default();
        let mut tx = table.begin();
        tx.lock(Key(0), Shared).unwrap();
        for method in [Method::Hash, Method::Eq] {
            fails_in(method, || tx.lock(Key(1), Shared));
            fails_in(method, || tx.try_lock(Key(0), Exclusive));
            fails_in(method, || tx.unlock(&Key(0)));
            assert_eq!((tx.holds(&Key(0)), table.len()), (Some(Shared), 1));
        }
    });
}

#[test]
fn ending_a_transaction_neither_hashes_nor_compares() {
    for method in [Method::Hash, Method::Eq] {
        let table = LockTable::default();
        let mut tx = table.begin();
        (0..100).for_each(|key| tx.lock(Key(key), Shared).unwrap());
        FAULT.set(Some(method));
        drop(tx);
        assert_eq!((FAULT.take(), table.len()), (Some(method), 0));
    }
}

#[test]
fn a_panic_in_drop_comes_after_the_work_is_done() {
    watchdog(|| {
        let table = LockTable::default();
        let (mut tx, mut other) = (table.begin(), table.begin());
        (0..3).for_each(|key| tx.lock(Key(key), Exclusive).unwrap());

        fails_in(Method::Drop, || {
            other.lock_within(Key(0), Shared, crate::BRIEFLY)
        });
        assert_eq!(table.waiting(), 0);
        fails_in(Method::Drop, || tx.unlock(&Key(0)));
        assert_eq!(table.len(), 2);
        fails_in(Method::Drop, || drop(tx));
        assert!(table.is_empty());
        assert_eq!(other.try_lock(Key(2), Exclusive), Ok(true));
    });
}

#[test]
fn a_key_may_use_the_table_as_it_is_dropped() {
    static TABLE: LockTable<Curious> = LockTable::new(Policy::WaitDie);
    thread_local!(static SEEN: Cell<usize> = const { Cell::new(0) });

    #[derive(Hash, PartialEq, Eq)]
    struct Curious;

    impl Drop for Curious {
        fn drop(&mut self) {
            SEEN.set(TABLE.len());
        }
    }

    watchdog(|| {
        let (mut tx, mut younger) = (TABLE.begin(), TABLE.begin());
        tx.lock(Curious, Shared).unwrap();
        tx.lock(Curious, Exclusive).unwrap();
        assert_eq!(SEEN.take(), 1);
        assert!(younger.lock(Curious, Shared).is_err());
        assert!(younger.try_lock(Curious, Shared).is_err());
        assert_eq!(SEEN.get(), 1);
        tx.unlock(&Curious);
        tx.lock(Curious, Shared).unwrap();
        drop(tx);
        assert_eq!(SEEN.get(), 0);
    });
}
