//! A report, as a Graphviz graph.

use std::collections::{BTreeSet, HashSet};

use super::{Hold, Party, Report, Wait};

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

/// Two threads can have the same name.
fn node(party: &Party) -> String {
    quoted(&format!("{:?}", party.key()))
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
        for wait in self.waits() {
            draw_wait(wait, stuck.contains(&node(wait.waiter())), &mut lines);
        }
        for hold in self.holds().iter() {
            draw_hold(hold, &mut lines);
        }
        let body: String = lines.iter().map(|line| format!("  {line};\n")).collect();
        format!("digraph waits {{\n{body}}}\n")
    }
}

fn party(party: &Party) -> String {
    format!("{} [label={}]", node(party), quoted(&party.to_string()))
}

fn draw_wait(wait: &Wait, is_stuck: bool, lines: &mut BTreeSet<String>) {
    let waiter = node(wait.waiter());
    let colour = if is_stuck { "red" } else { "black" };
    let site = quoted(&wait.location().to_string());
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
}

fn draw_hold(hold: &Hold, lines: &mut BTreeSet<String>) {
    let site = quoted(&hold.location().to_string());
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
