//! Properly nested graphs, by Dijkstra's `parbegin S1; S2 parend`.

use std::thread;

use crate::stage::Stage;

/// Runs two statements at once, and goes on when both have ended.
fn par<A: Send, B>(first: impl FnOnce() -> A + Send, second: impl FnOnce() -> B) -> (A, B) {
    thread::scope(|scope| {
        let first = scope.spawn(first);
        let second = second();
        (first.join().unwrap(), second)
    })
}

/// (a+b)² − (c+d)(e−f)
pub fn expression(stage: &Stage, [a, b, c, d, e, f]: [i128; 6]) -> i128 {
    let (square, product) = par(
        || {
            let sum = stage.run("a+b", || a + b);
            stage.run("square", || sum * sum)
        },
        || {
            let (sum, difference) =
                par(|| stage.run("c+d", || c + d), || stage.run("e-f", || e - f));
            stage.run("product", || sum * difference)
        },
    );
    stage.run("subtract", || square - product)
}

/// Sorts `items`, which start at index `from` of the whole list.
pub fn merge_sort(stage: &Stage, items: &[i32], from: usize) -> Vec<i32> {
    if items.len() < 2 {
        return items.to_vec();
    }
    let (left, right) = items.split_at(items.len() / 2);
    let (left, right) = par(
        || merge_sort(stage, left, from),
        || merge_sort(stage, right, from + left.len()),
    );
    let name = format!("merge {from}..{}", from + items.len());
    stage.run(&name, || merge(&left, &right))
}

fn merge<'a>(mut left: &'a [i32], mut right: &'a [i32]) -> Vec<i32> {
    let mut merged = Vec::new();
    while let ([l, ..], [r, ..]) = (left, right) {
        let lower = if l <= r { &mut left } else { &mut right };
        merged.extend(lower.split_off_first());
    }
    [&merged, left, right].concat()
}
