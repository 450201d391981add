//! Decides whether comments mark the critical section of a thread that has no `critical`.
//!
//! Books write `/* critical section */` where the section stands. But the same words also head the
//! code that takes a lock, or label sections that have nothing to do with one another. So they are
//! read as marks only where that is beyond doubt, and in either case a note says what was done.

use std::collections::BTreeSet;
use std::ops::Range;

use super::syntax::Protocol;
use crate::protocol::program::{Error, Instruction, Op, Program};

/// The program that `compile` makes, which is told whether to read the remarks as sections.
pub fn with_sections(
    protocol: &Protocol,
    compile: impl Fn(bool) -> Result<Program, Error>,
) -> Result<Program, Error> {
    let mut program = compile(false)?;
    let unmarked = Vec::from_iter(
        program
            .threads
            .iter()
            .map(|it| lines_of(&it.code).next().is_none()),
    );
    let has_sections = unmarked.contains(&false);
    if has_sections && (protocol.mentions_section.is_none() || !unmarked.contains(&true)) {
        return Ok(program);
    }
    // The comments matter only in the threads that have no `critical`.
    let marked = compile(true).ok();
    let threads = marked.iter().flat_map(|it| &it.threads).zip(unmarked);
    let threads = threads.filter(|&(_, is_unmarked)| is_unmarked);
    let lines = BTreeSet::from_iter(threads.flat_map(|(thread, _)| lines_of(&thread.code)));
    if let Some(mut marked) = marked.filter(|it| !lines.is_empty() && is_beyond_doubt(it)) {
        let noun = if lines.len() == 1 { "line" } else { "lines" };
        let lines = support::listed(lines);
        let whose = if has_sections {
            "a thread has"
        } else {
            "there is"
        };
        marked.notes.push(format!(
            "{whose} no `critical`, so the critical section is taken to be at {noun} {lines}"
        ));
        return Ok(marked);
    }
    let mention = protocol.mentions_section.filter(|_| !has_sections);
    if let Some(line) = lines.first().copied().or(mention.map(|at| at.line)) {
        program.has_unmarked_section = true;
        program.notes.push(format!(
            "line {line} speaks of a critical section, but does not show where a thread is inside \
             it. To check mutual exclusion, write the statement `critical` there"
        ));
    }
    Ok(program)
}

fn lines_of(code: &[Instruction]) -> impl Iterator<Item = usize> {
    let sections = code.iter().filter(|it| matches!(it.op, Op::Critical(_)));
    sections.map(|it| it.at.line)
}

/// Whether each section comes after an entry protocol, and no two are under different locks.
fn is_beyond_doubt(program: &Program) -> bool {
    let mut locks = BTreeSet::new();
    for thread in &program.threads {
        if waits_only_after_section(&thread.code) {
            return false;
        }
        let steps: Vec<&Op> = thread
            .code
            .iter()
            .filter(|it| matters(it))
            .map(|it| &it.op)
            .collect();
        let is_section = |op: &&&Op| matches!(op, Op::Critical(_));
        for index in (0..steps.len()).filter(|&it| is_section(&&steps[it])) {
            match steps[..index].iter().rfind(|it| !is_section(it)) {
                None | Some(Op::V(_) | Op::Leave(_) | Op::Noncritical) => return false,
                Some(Op::P(place)) if place.index.is_some() => return false,
                Some(_) => {}
            }
            if let Some(Op::P(_) | Op::Enter(_) | Op::Primitive(..)) =
                steps[index..].iter().find(|it| !is_section(it))
            {
                return false;
            }
            locks.extend(steps[..index].iter().rev().find_map(|op| match op {
                Op::P(place) => Some(place.variable.first_cell),
                Op::Enter(monitor) => Some(monitor.lock.first_cell),
                _ => None,
            }));
        }
    }
    locks.len() <= 1
}

/// Whether what looks like an entry protocol comes after the first section, and not before it.
fn waits_only_after_section(code: &[Instruction]) -> bool {
    let Some(section) = code.iter().position(|it| matches!(it.op, Op::Critical(_))) else {
        return false;
    };
    let waits_in = |part: Range<usize>| {
        part.clone().any(|here| match code[here].op {
            Op::P(_) | Op::Enter(_) | Op::Await(..) => true,
            Op::Jump(target) => (part.start..=here).contains(&target),
            _ => false,
        })
    };
    waits_in(section + 1..code.len()) && !waits_in(0..section)
}

/// Whether an instruction is a section, or can concern another thread.
fn matters(instruction: &Instruction) -> bool {
    match &instruction.op {
        Op::Assign(place, _) => place.variable.shared,
        Op::Jump(_)
        | Op::JumpUnless(..)
        | Op::Round(_)
        | Op::Waited(..)
        | Op::Print(_)
        | Op::Assert(..) => false,
        _ => true,
    }
}
