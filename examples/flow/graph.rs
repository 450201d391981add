//! Precedence graphs: what the solutions are held to. No solution looks at them.

use std::ops::Range;

/// Statements, each with those that must end before it starts, which are listed above it.
#[derive(Default)]
pub struct Graph {
    pub statements: Vec<(String, Vec<String>)>,
}

impl Graph {
    fn of(statements: &[(&str, &[&str])]) -> Self {
        let owned = |&(name, before): &(&str, &[&str])| {
            (
                name.into(),
                before.iter().map(|&name| name.into()).collect(),
            )
        };
        Self {
            statements: statements.iter().map(owned).collect(),
        }
    }

    pub fn expression() -> Self {
        Self::of(&[
            ("a+b", &[]),
            ("c+d", &[]),
            ("e-f", &[]),
            ("square", &["a+b"]),
            ("product", &["c+d", "e-f"]),
            ("subtract", &["square", "product"]),
        ])
    }

    /// Two branches with an edge across, from S4 to S6.
    pub fn crossed() -> Self {
        Self::of(&[
            ("S1", &[]),
            ("S2", &["S1"]),
            ("S3", &["S1"]),
            ("S4", &["S2"]),
            ("S5", &["S4"]),
            ("S6", &["S3", "S4"]),
            ("S7", &["S5", "S6"]),
        ])
    }

    pub fn merge_sort(items: usize) -> Self {
        let mut graph = Self::default();
        graph.add_merges(0..items);
        graph
    }

    fn add_merges(&mut self, Range { start, end }: Range<usize>) -> Option<String> {
        if end - start < 2 {
            return None;
        }
        let middle = start.midpoint(end);
        let halves = [self.add_merges(start..middle), self.add_merges(middle..end)];
        let name = format!("merge {start}..{end}");
        self.statements
            .push((name.clone(), halves.into_iter().flatten().collect()));
        Some(name)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.statements.iter().map(|(name, _)| name.as_str())
    }

    /// Whether a path leads from `first` to `second`.
    fn precedes(&self, first: &str, second: &str) -> bool {
        let statement = self.statements.iter().filter(|(name, _)| name == second);
        let mut before = statement.flat_map(|(_, before)| before);
        before.any(|name| name == first || self.precedes(first, name))
    }

    /// The pairs of statements that may run at the same time.
    pub fn independent_pairs(&self) -> Vec<[&str; 2]> {
        let pairs = self.names().enumerate();
        let pairs = pairs.flat_map(|(i, b)| self.names().take(i).map(move |a| [a, b]));
        pairs.filter(|[a, b]| !self.precedes(a, b)).collect()
    }

    /// Four statements with a before c, b before c, b before d, and no other order among them.
    ///
    /// A graph can be written with parbegin and parend exactly if it has no such N (Valdes, Tarjan
    /// and Lawler).
    pub fn find_n(&self) -> Option<[&str; 4]> {
        let pairs = self.independent_pairs().into_iter();
        let pairs: Vec<_> = pairs.flat_map(|[x, y]| [[x, y], [y, x]]).collect();
        let fours = pairs
            .iter()
            .flat_map(|&[a, b]| pairs.iter().map(move |&[c, d]| [a, b, c, d]));
        fours.rev().find(|&[a, b, c, d]| {
            let ordered = self.precedes(a, c) && self.precedes(b, c) && self.precedes(b, d);
            ordered && pairs.contains(&[a, d])
        })
    }
}
