//! What serving a queue costs, in reductions, and that it grants what the definition does.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::books::Books;
use crate::deadlock::snapshot::REDUCTIONS;

const CROWD: u64 = 200;

/// One client holds half of `total`, and a crowd that claims it all waits for `units(client)`.
fn reductions_to_drain(total: u64, units: impl Fn(u64) -> u64) -> usize {
    let mut books = Books::new(&[total]);
    let holder = books.open(&[total]);
    assert!(books.lend_if_safe(holder, &[total / 2]));
    let clients = Vec::from_iter((0..CROWD).map(|_| books.open(&[total])));
    for &client in &clients {
        books.enqueue(client, &[units(client as u64)]);
    }
    let before = REDUCTIONS.get();
    books.close(holder);
    for (served, &client) in clients.iter().enumerate() {
        assert_eq!(books.waiting(), clients.len() - served - 1);
        books.close(client);
    }
    REDUCTIONS.get() - before
}

#[test]
fn a_crowd_drains_with_a_few_reductions_for_each_client() {
    let alike = reductions_to_drain(4, |_| 1);
    let all_different = reductions_to_drain(4 * CROWD, |client| client);
    for reductions in [alike, all_different] {
        assert!(reductions <= 3 * CROWD as usize, "{reductions}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1965),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_release_grants_what_trying_each_request_in_turn_would(
        clients in vec(([0..=9u64, 0..=9u64], [0..3u64, 0..3u64], [0..4u64, 0..4u64]), 2..10),
    ) {
        let [mut served, mut tried] = [(); 2].map(|()| Books::new(&[9, 9]));
        let within = |units: [u64; 2], most: &[u64]| [0, 1].map(|r| units[r].min(most[r]));
        let mut waiting: Vec<(usize, [u64; 2])> = Vec::new();
        for (client, &(claim, first, second)) in clients.iter().enumerate() {
            served.open(&claim);
            tried.open(&claim);
            for units in [first, second] {
                let units = within(units, tried.state().wanted(client));
                tried.lend_if_safe(client, &units);
                if !served.lend_if_safe(client, &units) {
                    served.enqueue(client, &units);
                    waiting.push((client, units));
                    break;
                }
            }
        }
        let mut gone: Vec<usize> = Vec::new();
        while let Some(client) = (0..clients.len())
            .find(|c| !gone.contains(c) && waiting.iter().all(|(waiter, _)| waiter != c))
        {
            gone.push(client);
            served.close(client);
            tried.close(client);
            waiting.retain(|(client, units)| !tried.lend_if_safe(*client, units));
            prop_assert_eq!(served.state(), tried.state());
            prop_assert_eq!(served.waiting(), waiting.len());
        }
        prop_assert!(waiting.is_empty());
    }
}
