use proberen::deadlock::{ShapeError, Snapshot};
use proptest::collection::vec;
use proptest::prelude::*;
use support::{panic_message, watchdog};

use crate::seeded;

const MAX: u64 = u64::MAX;
const NOBODY: [usize; 0] = [];

fn snapshot<const M: usize>(available: [u64; M], rows: &[([u64; M], [u64; M])]) -> Snapshot {
    let (held, wanted) = rows.iter().map(|(h, w)| (h.to_vec(), w.to_vec())).unzip();
    Snapshot::new(available.to_vec(), held, wanted).unwrap()
}

/// Two processes wait for each other, and a third holds the other unit of the first resource.
fn cycle_beside(third_wants: [u64; 2]) -> Snapshot {
    snapshot(
        [0, 0],
        &[([1, 0], [0, 1]), ([0, 1], [1, 0]), ([1, 0], third_wants)],
    )
}

/// The free units as processes finish, in arithmetic too wide to overflow.
struct Free<'a>(&'a Snapshot, Vec<u128>);

impl<'a> Free<'a> {
    fn of(snapshot: &'a Snapshot) -> Self {
        Self(
            snapshot,
            snapshot.available().iter().map(|&n| n.into()).collect(),
        )
    }

    fn suffice_for(&self, process: usize) -> bool {
        let mut pairs = self.0.wanted(process).iter().zip(&self.1);
        pairs.all(|(&wanted, &free)| u128::from(wanted) <= free)
    }

    fn reclaim(&mut self, process: usize) {
        for (free, &held) in self.1.iter_mut().zip(self.0.held(process)) {
            *free += u128::from(held);
        }
    }
}

/// Habermann's method: look for anyone who can finish, and start over. Returns who is left.
fn stuck_without(snapshot: &Snapshot, victims: &[usize]) -> Vec<usize> {
    let mut free = Free::of(snapshot);
    victims.iter().for_each(|&victim| free.reclaim(victim));
    let mut left: Vec<usize> = (0..snapshot.processes()).collect();
    left.retain(|process| !victims.contains(process));
    while let Some(place) = left.iter().position(|&process| free.suffice_for(process)) {
        free.reclaim(left.remove(place));
    }
    left
}

#[test]
fn a_cycle_is_no_deadlock_while_another_holder_can_finish() {
    let snapshot = cycle_beside([0, 0]);
    assert_eq!(snapshot.deadlocked(), NOBODY);
    assert_eq!(snapshot.safe_order(), Some(vec![2, 1, 0]));
    assert_eq!(snapshot.cheapest_victims(&[0, 0, 0]), NOBODY);
}

#[test]
fn all_three_are_stuck_once_the_other_holder_waits_too() {
    let snapshot = cycle_beside([0, 1]);
    assert_eq!(snapshot.deadlocked(), [0, 1, 2]);
    assert_eq!(snapshot.safe_order(), None);
    assert_eq!(snapshot.cheapest_victims(&[2, 1, 3]), [1]);
}

#[test]
fn ragged_matrices_are_refused_with_the_cause() {
    let row = || vec![0, 0];
    let refusal = |held, wanted| Snapshot::new(row(), held, wanted).unwrap_err();

    let error = refusal(vec![row()], vec![]);
    assert_eq!(error, ShapeError::ProcessCount { held: 1, wanted: 0 });
    assert!(error.to_string().contains("have 1 and 0"), "{error}");
    let error = refusal(vec![row(), vec![0]], vec![row(), row()]);
    assert!(
        error
            .to_string()
            .starts_with("row 1 of `held` has length 1"),
        "{error}"
    );
    let error = refusal(vec![row()], vec![vec![0, 0, 0]]);
    assert!(
        error
            .to_string()
            .starts_with("row 0 of `wanted` has length 3"),
        "{error}"
    );
}

#[test]
fn misuse_panics_with_the_cause() {
    let snapshot = cycle_beside([0, 0]);
    let message = panic_message(|| snapshot.cheapest_victims(&[1]));
    assert!(
        message.contains("each of the 3 processes, but got 1"),
        "{message}"
    );
    assert!(panic_message(|| snapshot.held(3)).contains("no process 3"));
}

#[test]
fn no_processes_or_no_resources_is_not_an_error() {
    assert_eq!(snapshot([], &[]).safe_order(), Some(vec![]));
    assert_eq!(snapshot([3], &[]).cheapest_victims(&[]), NOBODY);
    let no_resources = snapshot([], &[([], []), ([], [])]);
    assert_eq!(no_resources.safe_order(), Some(vec![0, 1]));
    assert!(no_resources.to_dot().contains("P1"));
}

#[test]
fn counts_and_costs_near_the_maximum_do_not_overflow() {
    let safe = snapshot([MAX - 1], &[([MAX], [MAX]), ([MAX], [1]), ([MAX], [MAX])]);
    assert_eq!(safe.safe_order(), Some(vec![1, 0, 2]));
    assert!(
        safe.to_dot()
            .contains(&(4 * u128::from(MAX) - 1).to_string())
    );

    // Any two victims free the third, and every pair's cost is above the maximum.
    let stuck = snapshot([0], &[([MAX / 2], [MAX - 1]); 3]);
    assert_eq!(stuck.cheapest_victims(&[MAX, MAX - 1, MAX - 1]), [1, 2]);
}

#[test]
fn a_process_that_wants_more_than_exists_is_always_a_victim() {
    let snapshot = snapshot([1], &[([0], [3]), ([1], [1])]);
    assert_eq!(snapshot.deadlocked(), [0]);
    assert_eq!(snapshot.cheapest_victims(&[MAX, 0]), [0]);
}

#[test]
fn twenty_stuck_processes_are_searched_exactly() {
    // Process 0 is the best value for its units, but 1 frees just enough, and for less.
    let mut rows = vec![([100], [10]), ([10], [10])];
    rows.resize(20, ([1], [10]));
    let mut costs = vec![20, 15];
    costs.resize(20, 2);
    let snapshot = snapshot([0], &rows);
    assert_eq!(snapshot.deadlocked().len(), 20);
    assert_eq!(snapshot.cheapest_victims(&costs), [1]);
}

#[test]
fn the_heuristic_prefers_good_value_and_spares_needless_victims() {
    // Process 0 is the best value and too small to help. Process 1 is next, and enough alone.
    let mut rows = vec![([2], [10]), ([10], [10])];
    rows.resize(30, ([1], [10]));
    let mut costs = vec![1, 20];
    costs.resize(30, 5);
    assert_eq!(snapshot([0], &rows).cheapest_victims(&costs), [1]);
}

#[test]
fn a_chain_of_100_000_needs_no_deep_stack() {
    watchdog(|| {
        const N: u64 = 100_000;
        let rows: Vec<_> = (0..N).map(|p| ([1], [N - p])).collect();
        let order = snapshot([1], &rows).safe_order().unwrap();
        assert!(order.into_iter().eq((0..rows.len()).rev()));
        assert_eq!(snapshot([0], &rows).deadlocked().len(), rows.len());
    });
}

#[test]
fn the_graph_shows_every_edge_and_marks_only_the_stuck() {
    let rows = [([2, 0], [0, 1]), ([0, 1], [2, 0]), ([0, 0], [1, 0])];
    let expected = r#"digraph allocation {
    P0 [shape=circle, label="P0\nstuck", style=filled, fillcolor=salmon];
    P1 [shape=circle, label="P1\nstuck", style=filled, fillcolor=salmon];
    P2 [shape=circle];
    R0 [shape=box, label="R0\n1 of 3 free"];
    R1 [shape=box, label="R1\n0 of 1 free"];
    R0 -> P0 [label=2];
    P0 -> R1 [style=dashed];
    P1 -> R0 [style=dashed, label=2];
    R1 -> P1;
    P2 -> R0 [style=dashed];
}
"#;
    assert_eq!(snapshot([1, 0], &rows).to_dot(), expected);
}

/// Mostly below `bound`, and now and then at the top of the range.
fn count(bound: u64) -> impl Strategy<Value = u64> {
    prop_oneof![40 => 0..bound, 1 => MAX - 1..=MAX]
}

/// A snapshot, and a cost for each process.
fn systems(
    processes: std::ops::Range<usize>,
    most_wanted: u64,
) -> impl Strategy<Value = (Snapshot, Vec<u64>)> {
    (processes, 0..4usize).prop_flat_map(move |(n, m)| {
        let (held, wanted) = (vec(vec(count(3), m), n), vec(vec(count(most_wanted), m), n));
        (vec(count(3), m), held, wanted, vec(count(6), n)).prop_map(
            |(free, held, wanted, costs)| (Snapshot::new(free, held, wanted).unwrap(), costs),
        )
    })
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn detection_agrees_with_the_quadratic_method((snapshot, _) in systems(0..9, 4)) {
        let stuck = stuck_without(&snapshot, &[]);
        prop_assert_eq!(&snapshot.deadlocked(), &stuck);
        prop_assert_eq!(snapshot.safe_order().is_some(), stuck.is_empty());
        if let Some(mut order) = snapshot.safe_order() {
            let mut free = Free::of(&snapshot);
            for &process in &order {
                prop_assert!(free.suffice_for(process));
                free.reclaim(process);
            }
            order.sort_unstable();
            prop_assert!(order.into_iter().eq(0..snapshot.processes()));
        }
    }

    #[test]
    fn the_victims_are_as_cheap_as_brute_force_finds((snapshot, costs) in systems(0..9, 6)) {
        let price = |set: &[usize]| (set.iter().map(|&p| u128::from(costs[p])).sum::<u128>(), set.len());
        let best = (0..1u32 << costs.len())
            .map(|bits| (0..costs.len()).filter(|p| bits >> p & 1 == 1).collect::<Vec<_>>())
            .filter(|set| stuck_without(&snapshot, set).is_empty())
            .map(|set| price(&set))
            .min();
        let victims = snapshot.cheapest_victims(&costs);
        prop_assert!(victims.is_sorted_by(|a, b| a < b));
        prop_assert_eq!(stuck_without(&snapshot, &victims), NOBODY);
        prop_assert_eq!(Some(price(&victims)), best);
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn many_stuck_are_freed_with_no_victim_to_spare((snapshot, costs) in systems(40..60, 30)) {
        let victims = snapshot.cheapest_victims(&costs);
        prop_assert!(victims.is_sorted_by(|a, b| a < b));
        prop_assert_eq!(stuck_without(&snapshot, &victims), NOBODY);
        for spared in 0..victims.len() {
            let mut fewer = victims.clone();
            fewer.remove(spared);
            prop_assert!(!stuck_without(&snapshot, &fewer).is_empty());
        }
    }
}
