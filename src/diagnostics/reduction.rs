//! Holt's graph reduction, on a sparse graph.
//!
//! Every cycle lies within one strongly connected component, so each is reduced as if what is held
//! outside it were free. [`Snapshot`](crate::deadlock::Snapshot) does the same on a table, which for a
//! long cycle would be nearly all zeros.

use std::cmp::Reverse;

use petgraph::Direction::Incoming;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, EdgeReference, NodeIndex};
use petgraph::visit::EdgeRef;

/// A member points at the needs that it wants units of, and a need at the members that hold some.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Node {
    Member,
    Need,
    /// What a member needs when nothing will make it go on. It holds that itself.
    Nothing,
}

/// For each component, the members that are left when it is reduced, in order, if there are any.
pub(super) fn cores(graph: &DiGraph<Node, u64>) -> Vec<Vec<usize>> {
    let mut components = kosaraju_scc(graph);
    components.retain(|nodes| nodes.len() > 1);
    let mut component_of: Vec<usize> = vec![usize::MAX; graph.node_count()];
    for (number, nodes) in components.iter().enumerate() {
        for node in nodes.iter() {
            component_of[node.index()] = number;
        }
    }
    let is_inside = |edge: &EdgeReference<'_, u64>| {
        component_of[edge.source().index()] == component_of[edge.target().index()]
    };
    let coming_to = |node: NodeIndex| graph.edges_directed(node, Incoming).filter(is_inside);
    let is_member = |node: &&NodeIndex| graph[**node] == Node::Member;

    // Each need's free units and unmet requests, the smallest last, and each member's count of those.
    let mut free: Vec<u64> = vec![0; graph.node_count()];
    let mut requests: Vec<Vec<(u64, NodeIndex)>> = vec![Vec::new(); graph.node_count()];
    let mut short_of: Vec<usize> = vec![0; graph.node_count()];
    // Units that have yet to be added to what is free.
    let mut coming_back: Vec<(NodeIndex, u64)> = Vec::new();
    for &need in components.iter().flatten().filter(|node| !is_member(node)) {
        let wanted = &mut requests[need.index()];
        wanted.extend(coming_to(need).map(|edge| (*edge.weight(), edge.source())));
        wanted.sort_unstable_by_key(|&request| Reverse(request));
        for (_, member) in wanted.iter() {
            short_of[member.index()] += 1;
        }
        let outside = graph.edges(need).filter(|edge| !is_inside(edge));
        coming_back.push((
            need,
            outside.fold(0, |sum, it| it.weight().saturating_add(sum)),
        ));
    }
    while let Some((need, units)) = coming_back.pop() {
        let free = &mut free[need.index()];
        *free = free.saturating_add(units);
        while let Some((_, member)) = requests[need.index()].pop_if(|(units, _)| *units <= *free) {
            short_of[member.index()] -= 1;
            if short_of[member.index()] == 0 {
                coming_back.extend(coming_to(member).map(|edge| (edge.source(), *edge.weight())));
            }
        }
    }

    let core = |nodes: Vec<NodeIndex>| {
        let members = nodes.iter().filter(is_member).map(|node| node.index());
        let mut core: Vec<usize> = members.filter(|&member| short_of[member] != 0).collect();
        core.sort_unstable();
        (!core.is_empty()).then_some(core)
    };
    components.into_iter().filter_map(core).collect()
}
