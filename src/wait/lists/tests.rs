//! The rings and their index against a sorted set, over seeded random steps.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::{ListId, Lists};
use crate::wait::Waiter;

/// The name that `list` has at the moment: its own or its twin's.
fn current(lists: &Lists<()>, list: u64) -> ListId {
    let twin = ListId(list | ListId::TWIN);
    lists.first(twin).map_or(ListId(list), |_| twin)
}

#[test]
fn waiters_that_leave_and_return_stay_in_order_of_rank_and_ticket() {
    for seed in 0..20 {
        let mut rng = Rng::with_seed(seed);
        let mut lists = Lists::new();
        // List 0 has two ranks. The others have one, and can be moved to their twins.
        let homes = [(0, 0), (0, 1), (1, 0), (2, 0)];
        let waiters: Vec<_> = (0..300)
            .map(|id| Waiter::new((), homes[id % 4].1))
            .collect();
        let mut model = BTreeSet::new();
        for waiter in &waiters {
            lists.draw_ticket(waiter);
        }
        for step in 0..3000 {
            let id = rng.usize(..waiters.len());
            let waiter = &waiters[id];
            let list = homes[id % 4].0;
            if model.insert((list, waiter.place())) {
                // SAFETY: it is not linked, and the vector outlives the rings' use of it.
                unsafe { lists.insert(waiter, current(&lists, list).at(waiter.rank())) };
            } else {
                model.remove(&(list, waiter.place()));
                // SAFETY: the model had it, so it is linked.
                unsafe { lists.remove(waiter) };
            }
            if list != 0 && rng.bool() {
                lists.move_to_twin(current(&lists, list));
            }
            if step % 16 == 0 {
                let places = |list| {
                    lists
                        .iter(current(&lists, list))
                        .map(move |it| (list, it.place()))
                };
                assert!((0..3).flat_map(places).eq(model.iter().copied()));
            }
        }
        assert!(waiters.iter().any(|it| it.is_indexed.get()));
        for waiter in waiters.iter().filter(|it| it.is_queued()) {
            // SAFETY: it is linked.
            unsafe { lists.remove(waiter) };
        }
        assert!(lists.tree.is_empty());
    }
}
