//! The rings and their index against a sorted set, over seeded random steps.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::{Line, Rings};
use crate::wait::Waiter;

/// The name that `line` has at the moment: its own or its twin's.
fn current(rings: &Rings<()>, line: u64) -> Line {
    let twin = Line(line | Line::TWIN);
    rings.first(twin).map_or(Line(line), |_| twin)
}

#[test]
fn waiters_that_leave_and_return_stay_in_order_of_rank_and_ticket() {
    for seed in 0..20 {
        let (mut rng, mut rings) = (Rng::with_seed(seed), Rings::new());
        // Line 0 has two ranks. The others have one, and can be moved to their twins.
        let homes = [(0, 0), (0, 1), (1, 0), (2, 0)];
        let waiters: Vec<_> = (0..300)
            .map(|id| Waiter::new((), homes[id % 4].1))
            .collect();
        let mut model = BTreeSet::new();
        for waiter in &waiters {
            rings.draw_ticket(waiter);
        }
        for step in 0..3000 {
            let id = rng.usize(..waiters.len());
            let (waiter, line) = (&waiters[id], homes[id % 4].0);
            if model.insert((line, waiter.place())) {
                // SAFETY: it is not linked, and the vector outlives the rings' use of it.
                unsafe { rings.insert(waiter, current(&rings, line).at(waiter.rank())) };
            } else {
                model.remove(&(line, waiter.place()));
                // SAFETY: the model had it, so it is linked.
                unsafe { rings.remove(waiter) };
            }
            if line != 0 && rng.bool() {
                rings.move_to_twin(current(&rings, line));
            }
            if step % 16 == 0 {
                let places = |line| {
                    rings
                        .iter(current(&rings, line))
                        .map(move |it| (line, it.place()))
                };
                assert!((0..3).flat_map(places).eq(model.iter().copied()));
            }
        }
        assert!(waiters.iter().any(|it| it.is_indexed.get()));
        for waiter in waiters.iter().filter(|it| it.is_queued()) {
            // SAFETY: it is linked.
            unsafe { rings.remove(waiter) };
        }
        assert!(rings.tree.is_empty());
    }
}
