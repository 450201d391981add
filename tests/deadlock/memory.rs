//! Unused keys take no memory.

use fixtures::counting::{BYTES, Counting};
use proberen::deadlock::Mode::{Exclusive, Shared};
use proberen::deadlock::Policy;

use crate::table::Table;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const MANY: usize = 20_000;

/// Room for the few dozen entries below which the table's maps do not shrink.
const SLACK: isize = 32 * 1024;

#[track_caller]
fn assert_leaves_nothing(work: impl FnOnce()) {
    let before = BYTES.get();
    work();
    let kept = BYTES.get() - before;
    assert!(kept < SLACK, "{kept} bytes are still in use");
}

#[test]
fn memory_comes_back_when_a_large_transaction_ends() {
    let table = Table::default();
    assert_leaves_nothing(|| table.run(|tx| (0..MANY).try_for_each(|key| tx.lock(key, Shared))));
}

#[test]
fn memory_comes_back_as_a_live_transaction_unlocks() {
    let table = Table::default();
    let mut tx = table.begin();
    assert_leaves_nothing(|| {
        (0..MANY).for_each(|key| tx.lock(key, Shared).unwrap());
        (1..MANY).for_each(|key| tx.unlock(&key));
    });
}

#[test]
fn transactions_that_died_leave_nothing_behind() {
    let table = Table::new(Policy::WaitDie);
    let mut holder = table.begin();
    holder.lock(0, Exclusive).unwrap();
    assert_leaves_nothing(|| {
        for mut tx in Vec::from_iter((0..MANY).map(|_| table.begin())) {
            assert!(tx.lock(0, Shared).is_err());
        }
    });
}
