//! Warnings about the order of locks.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ops::Range;
use std::time::Duration;

use proberen::deadlock::lock_all;
use proberen::diagnostics::{self, OrderWarning};
use proberen::{Monitor, Mutex, RwLock};

use crate::stage::assert_says;

fn warnings_at(lines: Range<u32>) -> Vec<OrderWarning> {
    let is_here = |step: &diagnostics::OrderStep| {
        step.taken().1.file() == file!() && lines.contains(&step.taken().1.line())
    };
    diagnostics::order_warnings()
        .into_iter()
        .filter(|warning| warning.steps().iter().any(is_here))
        .collect()
}

#[test]
fn a_cycle_of_three_is_reported_once_with_its_lines() {
    let start: u32 = line!();
    for _ in 0..3 {
        let (a, b, c) = (Mutex::new(()), RwLock::new(()), Monitor::new(()));
        drop((a.lock(), b.write())); // ab
        drop((b.read(), c.enter())); // bc
        drop((c.enter(), a.lock())); // ca
    }
    let [warning] = &warnings_at(start..line!())[..] else {
        panic!("there is not one warning")
    };
    let parts = [
        "3 locks",
        "a RwLock, was taken at @ab",
        "a Monitor, was taken at @bc",
        "a Monitor, taken at @ca",
    ];
    assert_says(warning, &parts);
}

#[test]
fn orders_that_cannot_hang_are_no_cause() {
    let start: u32 = line!();
    let [a, b, c, d, outer] = [(); 5].map(Mutex::new);
    drop((a.lock(), b.lock()));
    drop((b.lock(), a.try_lock()));
    drop((b.lock(), a.try_lock_for(Duration::from_secs(1))));
    drop((outer.lock(), c.lock(), d.lock()));
    drop((outer.lock(), d.lock(), c.lock()));

    let pair: [Mutex<()>; 2] = Default::default();
    drop((pair[1].lock(), pair[0].lock()));
    drop(lock_all([&pair[0], &pair[1]]));

    let mut reused: [Mutex<()>; 2] = Default::default();
    drop((reused[0].lock(), reused[1].lock()));
    reused = Default::default();
    drop((reused[1].lock(), reused[0].lock()));
    assert_eq!(warnings_at(start..line!()).len(), 0);
}

thread_local!(static BYTES: Cell<isize> = const { Cell::new(0) });

struct Counting;

// SAFETY: it passes every call on.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES.set(BYTES.get() + layout.size().cast_signed());
        // SAFETY: the caller's contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BYTES.set(BYTES.get() - layout.size().cast_signed());
        // SAFETY: the caller's contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_million_locks_take_bounded_memory_and_push_out_no_other_order() {
    let start: u32 = line!();
    let (a, b, before) = (Mutex::new(()), Mutex::new(()), BYTES.get());
    drop((a.lock(), b.lock()));
    (0..1_000_000).for_each(|_| drop((a.lock(), Mutex::new(()).lock())));
    assert!(BYTES.get() - before < 1 << 20);
    drop((b.lock(), a.lock()));
    assert_eq!(warnings_at(start..line!()).len(), 1);
}
