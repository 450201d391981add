//! What can be told about a thread from its code alone.

use std::collections::BTreeSet;
use std::ops::Range;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use crate::protocol::program::{
    Error, Expr, Instruction, Monitor, Op, Piece, Place, Primitive, Service, Thread,
};

/// Fills in what lies ahead of each instruction. The thread's registers will follow `memory`.
///
/// `waited` is the cell that says whether it has passed a wait in this round of an endless loop.
pub fn analyse(
    name: String,
    mut code: Vec<Instruction>,
    locals: Vec<Range<usize>>,
    waited: Option<usize>,
    memory: &[i32],
) -> Thread {
    let mut sources = vec![Vec::new(); code.len()];
    for (from, to) in edges(&code) {
        sources[to].push(from);
    }
    let leads_to = |goal: fn(&Op) -> bool| {
        let goals = (0..code.len()).filter(|&it| goal(&code[it].op));
        ahead(&sources, goals.collect(), |_| false)
    };
    let seeking = leads_to(|op| matches!(op, Op::Critical(_)));
    let has_noncritical = leads_to(|op| matches!(op, Op::Noncritical))[0];
    let serves = !has_noncritical && leads_to(|op| matches!(op, Op::Round(_)))[0];
    let reached = reached_from(&code, 0, vec![0]);
    let run = || {
        code.iter()
            .zip(&reached)
            .filter(|it| *it.1)
            .map(|it| &it.0.op)
    };
    let gives: BTreeSet<usize> = run().flat_map(written).map(first_cell).collect();
    let restless = seeking[0] && !has_noncritical || comes_straight_back(&code, &reached);
    for (index, it) in code.iter_mut().enumerate() {
        it.seeking = seeking[index];
        it.idles &= serves
            && reached[index]
            && match &it.op {
                // A semaphore that begins open, and that this thread signals too, is a lock.
                Op::P(it) => {
                    !gives.contains(&first_cell(it))
                        || memory[it.variable.cells()].iter().all(|&n| n <= 0)
                }
                // Any other wait on the way to a critical section is an entry protocol.
                _ => !seeking[index],
            };
    }
    let service = waited.filter(|_| serves).map(|waited| {
        // One that has no wait looks for work all round its loop.
        let polls = !code.iter().any(|it| it.idles);
        let looks = code.iter().filter(|it| polls || it.idles);
        let takes = looks.filter_map(|it| match &it.op {
            Op::Read(place, _) | Op::P(place) | Op::Wait(_, place, _) | Op::Watch(_, place, _) => {
                Some(first_cell(place))
            }
            _ => None,
        });
        Service {
            waited,
            takes: takes.collect(),
        }
    });
    mark_live(&mut code, &sources, &locals, waited);
    Thread {
        process: name.clone(),
        name,
        idle: None,
        buffer: 0,
        code,
        registers: memory.len(),
        locals,
        has_critical: seeking[0],
        has_noncritical,
        restless,
        service,
        gives,
    }
}

/// Refuses a monitor call, the code from `start` on, that has more to do after a signal.
pub fn check_signals_are_last(
    code: &[Instruction],
    start: usize,
    monitor: &Monitor,
) -> Result<(), Error> {
    let is_own = |it: &Monitor| it.lock.first_cell == monitor.lock.first_cell;
    let signals =
        (start..code.len()).filter(|&it| matches!(&code[it].op, Op::Signal(it, ..) if is_own(it)));
    // The last instruction leaves the monitor.
    let body = &code[..code.len() - 1];
    let after = reached_from(body, start, signals.map(|it| it + 1).collect());
    let is_free = |op: &Op| match op {
        Op::Jump(_) | Op::JumpUnless(..) | Op::Waited(..) | Op::Fault(_) => true,
        Op::Assign(place, _) => !place.variable.shared,
        _ => false,
    };
    match body[start..]
        .iter()
        .zip(after)
        .find(|(it, after)| *after && !is_free(&it.op))
    {
        Some((late, _)) => Err(late.at.error(
            "this can follow a signal, and under `brinch_hansen` a signal leaves the monitor: \
             signal last, or use `hoare`",
        )),
        None => Ok(()),
    }
}

/// States that differ only in values that nobody will read are the same state.
fn mark_live(
    code: &mut [Instruction],
    sources: &[Vec<usize>],
    locals: &[Range<usize>],
    waited: Option<usize>,
) {
    let mut readers = vec![Vec::new(); locals.len()];
    for (index, it) in code.iter().enumerate() {
        for cell in read(&it.op).into_iter().chain(waited.filter(|_| it.idles)) {
            if let Ok(local) = locals.binary_search_by_key(&cell, |it| it.start) {
                readers[local].push(index);
            }
        }
    }
    for it in code.iter_mut() {
        it.live = vec![false; locals.len()];
    }
    for (local, readers) in readers
        .into_iter()
        .enumerate()
        .filter(|it| !it.1.is_empty())
    {
        let live = ahead(sources, readers, |it| {
            overwrites(&code[it].op, locals[local].start)
        });
        for (it, live) in code.iter_mut().zip(live) {
            it.live[local] = live;
        }
    }
}

/// Whether some critical section can be visited again with no `noncritical` between.
fn comes_straight_back(code: &[Instruction], reached: &[bool]) -> bool {
    let busy =
        edges(code).filter(|&(from, _)| reached[from] && !matches!(code[from].op, Op::Noncritical));
    let graph: DiGraph<(), ()> =
        DiGraph::from_edges(busy.map(|(from, to)| (from as u32, to as u32)));
    let mut in_cycles = kosaraju_scc(&graph)
        .into_iter()
        .filter(|it| it.len() > 1)
        .flatten();
    in_cycles.any(|it| matches!(code[it.index()].op, Op::Critical(_)))
}

/// For each instruction, whether some path from it meets one of the `goals` before a `barrier`.
fn ahead(
    sources: &[Vec<usize>],
    mut goals: Vec<usize>,
    barrier: impl Fn(usize) -> bool,
) -> Vec<bool> {
    let mut leads = vec![false; sources.len()];
    while let Some(goal) = goals.pop() {
        if !std::mem::replace(&mut leads[goal], true) {
            goals.extend(sources[goal].iter().filter(|&&it| !barrier(it)));
        }
    }
    leads
}

/// For each instruction from `first` on, whether a path among them leads to it from the `starts`.
fn reached_from(code: &[Instruction], first: usize, mut starts: Vec<usize>) -> Vec<bool> {
    let mut reached = vec![false; code.len() - first];
    while let Some(here) = starts.pop() {
        if (first..code.len()).contains(&here)
            && !std::mem::replace(&mut reached[here - first], true)
        {
            starts.extend(successors(&code[here].op, here).into_iter().flatten());
        }
    }
    reached
}

fn edges(code: &[Instruction]) -> impl Iterator<Item = (usize, usize)> {
    code.iter().enumerate().flat_map(|(here, it)| {
        let next = successors(&it.op, here).into_iter().flatten();
        next.map(move |next| (here, next))
    })
}

fn successors(op: &Op, here: usize) -> [Option<usize>; 2] {
    match op {
        Op::End | Op::Fault(_) => [None, None],
        Op::Jump(target) | Op::Round(target) => [Some(*target), None],
        Op::JumpUnless(condition, target) => [
            (condition.truth() != Some(false)).then_some(here + 1),
            (condition.truth() != Some(true)).then_some(*target),
        ],
        Op::Await(_, start) => [Some(here + 1), Some(*start)],
        _ => [Some(here + 1), None],
    }
}

fn first_cell(place: &Place) -> usize {
    place.variable.first_cell
}

/// The variables that an instruction reads, by their first cells.
fn read(op: &Op) -> Vec<usize> {
    let (places, mut values) = match op {
        Op::Read(it, _) | Op::P(it) | Op::V(it) | Op::Signal(_, it, _) => (vec![it], vec![]),
        Op::Primitive(_, it, operands, _) => (vec![it], operands.iter().collect()),
        Op::Wait(_, it, value) | Op::Watch(_, it, value) => (vec![it], vec![value]),
        Op::Print(pieces) => (vec![], pieces.iter().filter_map(Piece::value).collect()),
        Op::Swap(a, b) => (vec![a, b], vec![]),
        Op::Assign(it, value) => (
            vec![],
            it.index.as_deref().into_iter().chain([value]).collect(),
        ),
        Op::Assert(it, _) | Op::Await(it, _) | Op::JumpUnless(it, _) => (vec![], vec![it]),
        Op::Noncritical
        | Op::Critical(_)
        | Op::Begin
        | Op::Commit
        | Op::Enter(_)
        | Op::Leave(_)
        | Op::Jump(_)
        | Op::Round(_)
        | Op::Waited(..)
        | Op::Fence
        | Op::Join
        | Op::Fault(_)
        | Op::End => return Vec::new(),
    };
    values.extend(places.iter().filter_map(|it| it.index.as_deref()));
    let mut cells: Vec<usize> = places.into_iter().map(first_cell).collect();
    for value in values {
        value.any(&mut |part| {
            if let Expr::Read(place) = part {
                cells.push(first_cell(place));
            }
            false
        });
    }
    cells
}

/// The variables with which an instruction may end another thread's wait.
fn written(op: &Op) -> Vec<&Place> {
    match op {
        Op::Primitive(Primitive::MinRank, ..) => Vec::new(),
        Op::Assign(it, _) | Op::V(it) | Op::Primitive(_, it, ..) | Op::Signal(_, it, _) => vec![it],
        Op::Swap(a, b) => vec![a, b],
        _ => Vec::new(),
    }
}

fn overwrites(op: &Op, cell: usize) -> bool {
    match op {
        Op::Read(_, copy) | Op::Primitive(.., copy) | Op::Waited(copy, _) => *copy == cell,
        Op::Assign(place, _) => place.index.is_none() && place.variable.first_cell == cell,
        _ => false,
    }
}
