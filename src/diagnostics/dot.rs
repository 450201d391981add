//! A report, as a Graphviz graph.

use std::collections::{BTreeSet, HashSet};

use super::{Party, Report, Wait};

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

/// Two threads can have the same name.
fn node(party: &Party) -> String {
    quoted(&format!("{:?} {}", party.thread_id(), party.task))
}

impl Report {
    /// Returns the waits as a Graphviz graph. Threads and tasks are ellipses, and primitives are
    /// boxes. An arrow goes from a waiter to what it wants, and from that to its holder. The waits
    /// of deadlocks are red.
    #[must_use]
    pub fn to_dot(&self) -> String {
        let stuck: HashSet<String> = (self
            .deadlocks()
            .iter()
            .flat_map(|deadlock| deadlock.waits()))
        .map(|wait| node(wait.waiter()))
        .collect();
        let mut lines: BTreeSet<String> = BTreeSet::new();
        let mut drawn = HashSet::new();
        for wait in self.waits() {
            let is_new: bool = drawn.insert(wait.holders().as_ptr());
            draw(
                wait,
                is_new,
                stuck.contains(&node(wait.waiter())),
                &mut lines,
            );
        }
        let body: String = lines.iter().map(|line| format!("  {line};\n")).collect();
        format!("digraph waits {{\n{body}}}\n")
    }
}

fn draw(wait: &Wait, with_holders: bool, is_stuck: bool, lines: &mut BTreeSet<String>) {
    let party = |party: &Party| format!("{} [label={}]", node(party), quoted(&party.to_string()));
    let (waiter, colour) = (node(wait.waiter()), if is_stuck { "red" } else { "black" });
    let site: String = quoted(&wait.location().to_string());
    lines.extend([
        party(wait.waiter()),
        format!("p{} [shape=box, label={:?}]", wait.id(), wait.primitive()),
        format!("{waiter} -> p{} [label={site}, color={colour}]", wait.id()),
    ]);
    if let Some(writer) = wait.writer_ahead() {
        lines.insert(format!(
            "{waiter} -> {} [label=behind, color={colour}]",
            node(writer)
        ));
    }
    let holders = wait
        .holders()
        .iter()
        .take(if with_holders { usize::MAX } else { 0 });
    for hold in holders.chain(wait.holds()) {
        let site: String = quoted(&hold.location().to_string());
        lines.extend([
            party(hold.holder()),
            format!("p{} [shape=box, label={:?}]", hold.id(), hold.primitive()),
            format!(
                "p{} -> {} [label={site}, style=dashed]",
                hold.id(),
                node(hold.holder())
            ),
        ]);
    }
}
