//! What can be told about a thread from its code alone.

use std::ops::Range;
use std::ptr;

use crate::program::{Expr, Instruction, Op, Place, Thread, Variable};

/// Fills in what lies ahead of each instruction. The thread's registers follow its `private` cells.
pub fn analyse(name: String, mut code: Vec<Instruction>, private: Range<usize>) -> Thread {
    let seeking: Vec<bool> = ahead(&code, |op| matches!(op, Op::Critical(_)), |_| false);
    let rests = |op: &Op| matches!(op, Op::Noncritical);
    let has_noncritical: bool = ahead(&code, rests, |_| false)[0];
    let comes_straight_back = |(here, it): (usize, &Instruction)| {
        let to_it = |barrier: &dyn Fn(&Op) -> bool| ahead(&code, |op| ptr::eq(op, &it.op), barrier);
        matches!(it.op, Op::Critical(_)) && to_it(&|_| false)[0] && to_it(&rests)[here + 1]
    };
    let restless: bool =
        seeking[0] && !has_noncritical || code.iter().enumerate().any(comes_straight_back);
    for (instruction, &seeking) in code.iter_mut().zip(&seeking) {
        instruction.seeking = seeking;
    }
    // States that differ only in values that nobody will read are the same state.
    for cell in private.clone() {
        let live: Vec<bool> = ahead(&code, |op| reads(op, cell), |op| overwrites(op, cell));
        for (instruction, _) in code.iter_mut().zip(live).filter(|(_, live)| !live) {
            instruction.dead.push(cell);
        }
    }
    Thread {
        name,
        code,
        registers: private.end,
        has_critical: seeking[0],
        has_noncritical,
        restless,
    }
}

/// For each instruction, whether some path from it meets a `goal` before a `barrier`.
fn ahead(
    code: &[Instruction],
    goal: impl Fn(&Op) -> bool,
    barrier: impl Fn(&Op) -> bool,
) -> Vec<bool> {
    let mut leads: Vec<bool> = code.iter().map(|it| goal(&it.op)).collect();
    let mut changed: bool = true;
    while std::mem::take(&mut changed) {
        for (here, Instruction { op, .. }) in code.iter().enumerate().rev() {
            let mut next = successors(op, here).into_iter().flatten();
            if !leads[here] && !barrier(op) && next.any(|next| leads[next]) {
                (leads[here], changed) = (true, true);
            }
        }
    }
    leads
}

fn successors(op: &Op, here: usize) -> [Option<usize>; 2] {
    match op {
        Op::End => [None, None],
        Op::Jump(target) | Op::Round(target) => [Some(*target), None],
        Op::JumpUnless(condition, target) => [
            (condition.truth() != Some(false)).then_some(here + 1),
            (condition.truth() != Some(true)).then_some(*target),
        ],
        Op::Await(_, start) => [Some(here + 1), Some(*start)],
        _ => [Some(here + 1), None],
    }
}

fn reads(op: &Op, cell: usize) -> bool {
    let owner = |variable: &Variable| variable.cells().contains(&cell);
    let whole = |place: &Place| Expr::Read(place.clone()).reads(&owner);
    match op {
        Op::Read(place, _) | Op::TestAndSet(place, _) | Op::P(place) | Op::V(place) => whole(place),
        Op::Assign(place, value) => place.index_reads(&owner) || value.reads(&owner),
        Op::Swap(a, b) => whole(a) || whole(b),
        Op::Assert(expr, _) | Op::Await(expr, _) | Op::JumpUnless(expr, _) => expr.reads(&owner),
        Op::Noncritical | Op::Critical(_) | Op::Jump(_) | Op::Round(_) | Op::End => false,
    }
}

fn overwrites(op: &Op, cell: usize) -> bool {
    match op {
        Op::Read(_, copy) | Op::TestAndSet(_, copy) => *copy == cell,
        Op::Assign(place, _) => place.index.is_none() && place.variable.first_cell == cell,
        _ => false,
    }
}
