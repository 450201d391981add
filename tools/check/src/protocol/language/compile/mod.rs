//! From syntax to code for each thread, in which no instruction touches shared memory twice.
//!
//! `layout` makes the threads. `thread` and `control` compile the statements of one, and `values` its
//! expressions. `calls` copies each procedure to where it is called, `sections` compiles what
//! shuts other threads out, and `waits` marks where a server may be idle.

mod calls;
mod control;
mod layout;
mod sections;
mod thread;
mod values;
mod waits;

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::arrange::Arrangement;
use super::constants;
use super::routines::Routines;
use super::scope::{Layer, Scope, Seat};
use super::syntax::{self, Declaration, Name, Protocol};
use crate::protocol::program::{
    Claim, Discipline, Error, Expr, Instruction, Monitor, Op, Place, Program, Role, Variable,
};
use thread::Compiler;

/// What the threads' compilers share.
#[derive(Default)]
struct Common {
    program: Program,
    /// Each monitor, with its variables.
    monitors: Vec<(Monitor, Layer)>,
    /// Each region, with the condition on which its waiters sleep.
    regions: FxHashMap<String, (Monitor, Place)>,
    /// The procedures that have been compiled.
    called: BTreeSet<usize>,
    reads_remarks: bool,
    notes: IndexSet<String>,
}

impl Common {
    fn monitor(&mut self, name: &Name, discipline: Discipline) -> Result<Monitor, Error> {
        let lock = Variable {
            name: name.text.clone(),
            shared: true,
            length: Some(Monitor::CELLS),
            role: Role::Lock,
            ..Variable::default()
        };
        let lock = self.program.allocate(name.at, lock, &[0; Monitor::CELLS])?;
        Ok(Monitor { lock, discipline })
    }

    /// A condition that is tested from outside the threads. It sees what is shared, and a monitor's
    /// variables as `name.variable`.
    fn observed(&self, scope: &Scope, condition: &syntax::Expr, word: &str) -> Result<Expr, Error> {
        let mut members = IndexMap::new();
        for (monitor, names) in &self.monitors {
            for (name, meaning) in names.iter() {
                members.insert(format!("{}.{name}", monitor.lock.name), meaning.clone());
            }
        }
        let resolved = scope.inner(members.into()).expr(condition)?;
        let is_unseen = &mut |it: &Expr| {
            matches!(it, Expr::Unknown) || matches!(it, Expr::Read(place) if !place.variable.shared)
        };
        if resolved.any(is_unseen) || !resolved.only_looks() {
            return Err(condition.at.error(format!(
                "`{word}` looks only at shared variables, and makes no call"
            )));
        }
        Ok(resolved)
    }

    fn add_claims(&mut self, declarations: &[Declaration], global: &Scope) -> Result<(), Error> {
        for declaration in declarations {
            let (Declaration::Invariant(claim) | Declaration::Finally(claim)) = declaration else {
                continue;
            };
            let condition = self.observed(global, &claim.condition, declaration.heading().0)?;
            let (number, _) = self.program.claims.insert_full(claim.name.clone());
            match declaration {
                Declaration::Finally(_) => self.program.finals.push(Claim { condition, number }),
                _ => self.program.invariants.push(Claim { condition, number }),
            }
        }
        Ok(())
    }

    /// Refuses a variable that was used as a constant, if some thread may change it.
    fn check_fixed_variables(&self, global: &Scope) -> Result<(), Error> {
        for place in &global.record.borrow().fixed {
            let cell = place.variable.first_cell;
            let lowers =
                |it: &Instruction| matches!(&it.op, Op::P(it) if it.variable.first_cell == cell);
            if self
                .program
                .threads
                .iter()
                .any(|it| it.gives.contains(&cell) || it.code.iter().any(lowers))
            {
                return Err(constants::is_no_constant(place));
            }
        }
        Ok(())
    }

    fn note_placeholders(&mut self, global: &Scope) {
        let placeholders = &global.record.borrow().placeholders;
        let names = support::listed(placeholders.iter().map(|it| format!("`{it}`")));
        self.notes.extend(match placeholders.len() {
            0 => None,
            1 => Some(format!(
                "{names} is not defined, so it takes no step and changes nothing"
            )),
            _ => Some(format!(
                "{names} are not defined, so they take no step and change nothing"
            )),
        });
    }
}

/// With `reads_remarks`, a comment that may stand for a section does.
pub fn program(
    protocol: &Protocol,
    threads: &Arrangement,
    reads_remarks: bool,
) -> Result<Program, Error> {
    let routines = Routines::new(protocol, &threads.processes)?;
    let (mut common, mut global) = (
        Common {
            reads_remarks,
            ..Common::default()
        },
        Scope::new(&routines),
    );
    common.notes.extend(protocol.notes.iter().cloned());
    let is_local = |it: &&Declaration| matches!(it, Declaration::Local(_) | Declaration::Idle(..));
    let (locals, others): (Vec<&Declaration>, Vec<&Declaration>) =
        protocol.declarations.iter().partition(is_local);
    if let Some(Declaration::Idle(at, _)) =
        locals.iter().find(|it| matches!(it, Declaration::Idle(..)))
        && threads.processes[0].name.is_some()
    {
        return Err(at.error("`idle` belongs to one process: move it to the top of that"));
    }
    for declaration in others {
        global.declare(declaration, &mut common.program)?;
    }
    for (number, monitor) in routines.monitors.values().enumerate() {
        let mut scope = global.inner(Layer::default());
        scope.monitor = Some(number);
        for declaration in &monitor.declarations {
            scope.declare(declaration, &mut common.program)?;
        }
        let made = common.monitor(&monitor.name, monitor.discipline)?;
        common.monitors.push((made, scope.names));
    }
    common.add_threads(protocol, &threads.processes, &global, &locals)?;
    if let Some(main) = &threads.main {
        common.add_main(main, &global, &locals)?;
    }
    common.check_unset_semaphores(&global, threads.main.is_some())?;
    common.check_fixed_variables(&global)?;
    common.drop_finished_main();
    common.add_claims(&protocol.declarations, &global)?;
    common.note_placeholders(&global);

    // A procedure that nobody calls is checked for mistakes all the same, and then dropped.
    let mut program = std::mem::take(&mut common.program);
    program.notes = std::mem::take(&mut common.notes).into_iter().collect();
    for number in 0..routines.procedures.len() {
        if !common.called.contains(&number) {
            common.program = Program::default();
            let seat = Some(Seat { me: 0, count: 2 });
            Compiler::new(&global, seat, &locals, &mut common)?.try_out(number)?;
        }
    }
    Ok(program)
}
