//! An exercise as a graph: who waits for whom, and the allocation graph for Graphviz.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::table::exercise::Exercise;

/// The wait-for graph, if every resource has one unit. Only then is a cycle a deadlock.
pub fn wait_for(exercise: &Exercise) -> Option<String> {
    if exercise.totals().iter().any(|&total| total != 1) {
        return None;
    }
    let names = &exercise.processes;
    let mut graph = DiGraph::new();
    let nodes: Vec<NodeIndex> = names.iter().map(|name| graph.add_node(name)).collect();
    let (title, verb) = match exercise.claims {
        true => (
            "The wait-for graph, if all ask for the rest of their claims:",
            "would wait",
        ),
        false => ("The wait-for graph:", "waits"),
    };
    let mut lines = vec![title.to_owned()];
    let holder = |r: usize| exercise.held.iter().position(|held| held[r] > 0);
    let holders: Vec<Option<usize>> = (0..exercise.resources.len()).map(holder).collect();
    for (p, wanted) in exercise.wanted.iter().enumerate() {
        for (r, resource) in exercise.resources.iter().enumerate() {
            if let Some(holder) = holders[r].filter(|_| wanted[r] > 0) {
                graph.add_edge(nodes[p], nodes[holder], ());
                lines.push(format!(
                    "  {} -> {}  ({verb} for {resource})",
                    names[p], names[holder]
                ));
            }
        }
    }
    let mut knots = kosaraju_scc(&graph);
    knots.retain(|knot| knot.len() > 1 || graph.contains_edge(knot[0], knot[0]));
    knots.iter_mut().for_each(|knot| knot.sort_unstable());
    knots.sort_unstable();
    for knot in &knots {
        let members = support::listed(knot.iter().map(|&node| graph[node]));
        lines.push(format!("On a cycle: {members}."));
    }
    lines.extend(match (graph.edge_count(), knots.len()) {
        (0, _) => Some("It has no edges.".to_owned()),
        (_, 0) => Some("It has no cycle.".to_owned()),
        _ => None,
    });
    Some(lines.join("\n"))
}

/// `Snapshot::to_dot`, with the exercise's own names in place of numbers.
pub fn dot(exercise: &Exercise) -> String {
    let dot = exercise.snapshot().to_dot();
    let mut lines: Vec<String> = dot.lines().map(str::to_owned).collect();
    let end = lines.pop();
    // A later label replaces an earlier one.
    let stuck = exercise.snapshot().deadlocked();
    for (p, name) in exercise.processes.iter().enumerate() {
        let note = if stuck.contains(&p) { r"\nstuck" } else { "" };
        lines.push(format!(r#"    P{p} [label="{name}{note}"];"#));
    }
    for (r, total) in exercise.totals().iter().enumerate() {
        let (name, free) = (&exercise.resources[r], exercise.available[r]);
        lines.push(format!(
            r#"    R{r} [label="{name}\n{free} of {total} free"];"#
        ));
    }
    lines.extend(end);
    lines.join("\n")
}
