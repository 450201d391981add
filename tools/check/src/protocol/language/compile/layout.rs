//! Makes the threads of each process, names them, and lets `main` set things up.

use super::Common;
use super::thread::Compiler;
use crate::protocol::language::routines;
use crate::protocol::language::scope::{Layer, Meaning, Scope, Seat};
use crate::protocol::language::syntax::{Count, Declaration, Expr, Name, Process, Protocol};
use crate::protocol::limits;
use crate::protocol::program::{Error, Op, Place, Position, Thread, Variable};

impl Common {
    pub(super) fn add_threads(
        &mut self,
        protocol: &Protocol,
        processes: &[Process],
        global: &Scope,
        locals: &[&Declaration],
    ) -> Result<(), Error> {
        for (number, process) in processes.iter().enumerate() {
            check_process(process, &processes[..number], global)?;
            let count = count(protocol, process, global)?;
            if let Some(name) = &process.name {
                self.check_room(name.at, count.unwrap_or(1))?;
            }
            for me in 0..count.unwrap_or(1) {
                let index = match &process.count {
                    Count::Each(range) => {
                        Some((&range.name, global.constant(&range.first)? + me as i32))
                    }
                    _ => None,
                };
                let seat = count.map(|count| Seat { me, count });
                let name = name_of(process, seat, index, global)?;
                Compiler::new(global, seat, locals, self)?.thread(name, process, index)?;
            }
        }
        // The same call may start several threads.
        let names: Vec<String> = self
            .program
            .threads
            .iter()
            .map(|it| it.name.clone())
            .collect();
        for (number, thread) in self.program.threads.iter_mut().enumerate() {
            let namesakes =
                |names: &[String]| names.iter().filter(|&it| *it == thread.name).count();
            if namesakes(&names) > 1 {
                thread.name = format!("{} {}", thread.name, namesakes(&names[..number]));
            }
        }
        Ok(())
    }

    fn check_room(&self, at: Position, more: usize) -> Result<(), Error> {
        if self.program.threads.len() + more > limits::THREADS {
            return Err(at.error(format!(
                "there can be at most {} threads in all",
                limits::THREADS
            )));
        }
        Ok(())
    }

    /// Adds `main` as the last thread, and runs it up to the start of the others.
    pub(super) fn add_main(
        &mut self,
        main: &Process,
        global: &Scope,
        locals: &[&Declaration],
    ) -> Result<(), Error> {
        Compiler::new(global, None, locals, self)?.thread("main".to_owned(), main, None)?;
        self.program.set_up()?;
        let thread = self.program.threads.last().expect("it was just added");
        match has_only_joining_left(thread) {
            true => Ok(()),
            false => self.check_room(thread.next(&self.program.memory).at, 0),
        }
    }

    /// A `main` that does nothing after the others have ended is no thread of the search.
    pub(super) fn drop_finished_main(&mut self) {
        self.program.threads.pop_if(|it| has_only_joining_left(it));
    }

    /// A semaphore without a first value begins at 0. If nobody can then open it, the value was
    /// probably left to the prose, and a deadlock would be a false alarm.
    pub(super) fn check_unset_semaphores(
        &mut self,
        global: &Scope,
        has_main: bool,
    ) -> Result<(), Error> {
        let threads = &self.program.threads;
        for (at, semaphore) in &global.record.borrow().unset {
            let is_it = |place: &Place| place.variable.first_cell == semaphore.first_cell;
            let mut code = threads.iter().flat_map(|it| &it.code);
            if has_main && code.any(|it| matches!(&it.op, Op::Assign(place, _) if is_it(place))) {
                continue;
            }
            let first_uses: Vec<&Op> = threads
                .iter()
                .filter_map(|it| first_use(it, semaphore))
                .collect();
            let name = &semaphore.name;
            if !first_uses.is_empty() && first_uses.iter().all(|it| matches!(it, Op::P(_))) {
                return Err(at.error(format!(
                    "this semaphore needs a first value, as in `semaphore {name} = 1`"
                )));
            }
            self.notes.insert(format!(
                "line {}: `{name}` has no first value, so it begins at 0",
                at.line
            ));
        }
        Ok(())
    }
}

fn first_use<'a>(thread: &'a Thread, semaphore: &Variable) -> Option<&'a Op> {
    let mut all = thread.code.iter().map(|it| &it.op);
    all.find(|op| match op {
        Op::P(it) | Op::V(it) | Op::Assign(it, _) => it.variable.first_cell == semaphore.first_cell,
        _ => false,
    })
}

fn has_only_joining_left(thread: &Thread) -> bool {
    matches!(&thread.code[..], [.., join, _] if matches!(join.op, Op::Join))
}

fn check_process(process: &Process, earlier: &[Process], global: &Scope) -> Result<(), Error> {
    let mut names = earlier.iter().filter_map(|process| process.name.as_ref());
    if let Some(name) = process.name.as_ref().filter(|_| !process.is_started)
        && names.any(|other| other.text == name.text)
    {
        return Err(name.declared_twice());
    }
    if process.is_started
        && let Some(call) = process.body[0].only_call()
        && global.is_placeholder(call)
    {
        let Name { at, text } = &call.name;
        let hint = match support::nearest(text, global.routines.names(None)) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("add `procedure {text}() {{..}}` at the top"),
        };
        return Err(at.error(format!(
            "`{text}` is started as a thread, but is not defined: {hint}"
        )));
    }
    routines::only_locals(&process.declarations, "a process")
}

/// How many threads run a process, unless it is a single one without a number.
fn count(protocol: &Protocol, process: &Process, scope: &Scope) -> Result<Option<usize>, Error> {
    const WHAT: &str = "the number of threads";
    let mut stated = protocol.declarations.iter().filter_map(|it| match it {
        Declaration::Threads(count) => Some(count),
        _ => None,
    });
    let count = |expr: &Expr| scope.count(expr, WHAT, limits::THREADS).map(Some);
    match (&process.name, stated.next(), stated.next()) {
        (_, _, Some(again)) => Err(again.at.error("`threads` is given twice")),
        (None, threads, _) => threads.map_or(Ok(Some(2)), count),
        (Some(_), Some(threads), _) => Err(threads
            .at
            .error("leave out `threads`: each process has a count, as in `process p[2]`")),
        (Some(_), None, _) => match &process.count {
            Count::One => Ok(None),
            Count::Many(many) => count(many),
            Count::Each(range) => count(&range.first.count_to(&range.last)),
        },
    }
}

/// A thread is named for its process, and for its number or the numbers that it is started with.
fn name_of(
    process: &Process,
    seat: Option<Seat>,
    index: Option<(&Name, i32)>,
    global: &Scope,
) -> Result<String, Error> {
    let mut words = vec![
        process
            .name
            .as_ref()
            .map_or("thread", |it| &it.text)
            .to_owned(),
    ];
    let mut scope = global.inner(Layer::default());
    if let Some((name, value)) = index {
        scope.bind(name, Meaning::Argument(value))?;
    }
    if let Some(call) = process
        .body
        .first()
        .and_then(|it| it.only_call())
        .filter(|_| process.is_started)
    {
        let numbers = call
            .arguments
            .iter()
            .filter_map(|it| scope.value_of(&it.value));
        words.extend(numbers.map(|it| it.to_string()));
    }
    if let (1, Some(seat)) = (words.len(), seat) {
        words.push(index.map_or(seat.me as i32, |it| it.1).to_string());
    }
    Ok(words.join(" "))
}
