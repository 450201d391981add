//! From syntax to code for each thread, in which no instruction touches shared memory twice.
//!
//! This file lays out the threads. `thread` compiles the statements of one and `values` its
//! expressions. `calls` copies each procedure to where it is called, `sections` compiles what
//! shuts other threads out, and `waits` marks where a server may be idle.

mod calls;
mod sections;
mod thread;
mod values;
mod waits;

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::routines::{self, Routines};
use super::scope::{Layer, Scope, Seat};
use super::syntax::{self, Declaration, Name, Process, Protocol};
use crate::protocol::limits;
use crate::protocol::program::{Discipline, Error, Monitor, Place, Program, Role, Variable};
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
}

pub fn program(protocol: &Protocol) -> Result<Program, Error> {
    let routines = Routines::new(&protocol.declarations)?;
    let (mut common, mut global) = (Common::default(), Scope::new(&routines));
    let is_local = |declaration: &&Declaration| matches!(declaration, Declaration::Local(_));
    let (locals, others): (Vec<&Declaration>, Vec<&Declaration>) =
        protocol.declarations.iter().partition(is_local);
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
    for (index, process) in protocol.processes.iter().enumerate() {
        check_process(process, &protocol.processes[..index])?;
        let count = count(protocol, process, &global, common.program.threads.len())?;
        for me in 0..count.unwrap_or(1) {
            let name = match (&process.name, count) {
                (Some(name), None) => name.text.clone(),
                (Some(name), Some(_)) => format!("{} {me}", name.text),
                (None, _) => format!("thread {me}"),
            };
            let seat = count.map(|count| Seat { me, count });
            Compiler::new(&global, seat, &locals, &mut common)?.thread(name, process)?;
        }
    }
    // A procedure that nobody calls is checked for mistakes all the same, and then dropped.
    let program = std::mem::take(&mut common.program);
    for number in 0..routines.procedures.len() {
        if !common.called.contains(&number) {
            common.program = Program::default();
            let seat = Some(Seat { me: 0, count: 2 });
            Compiler::new(&global, seat, &locals, &mut common)?.try_out(number)?;
        }
    }
    Ok(program)
}

fn check_process(process: &Process, earlier: &[Process]) -> Result<(), Error> {
    let mut names = earlier.iter().filter_map(|process| process.name.as_ref());
    if let Some(name) = &process.name
        && names.any(|other| other.text == name.text)
    {
        return Err(name.declared_twice());
    }
    routines::only_locals(&process.declarations, "a process")
}

/// How many threads run a process, unless it is a single one without a number.
fn count(
    protocol: &Protocol,
    process: &Process,
    scope: &Scope,
    so_far: usize,
) -> Result<Option<usize>, Error> {
    let mut stated = protocol.declarations.iter().filter_map(|it| match it {
        Declaration::Threads(count) => Some(count),
        _ => None,
    });
    let count = |expr: &syntax::Expr| scope.count(expr, "the number of threads", limits::THREADS);
    match (&process.name, stated.next(), stated.next()) {
        (_, _, Some(again)) => Err(again.at.error("`threads` is given twice")),
        (None, threads, _) => threads.map_or(Ok(2), count).map(Some),
        (Some(_), Some(threads), _) => Err(threads
            .at
            .error("leave out `threads`: each process has a count, as in `process p[2]`")),
        (Some(name), None, _) => {
            let count = process.count.as_ref().map(count).transpose()?;
            if so_far + count.unwrap_or(1) > limits::THREADS {
                let cause = format!("there can be at most {} threads in all", limits::THREADS);
                return Err(name.at.error(cause));
            }
            Ok(count)
        }
    }
}
