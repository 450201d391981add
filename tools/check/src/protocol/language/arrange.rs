//! Works out which threads a protocol has, however it starts them.
//!
//! They are its processes and the statements of its `cobegin`. With neither, they run the statements
//! at its top or, lacking those too, the procedures that nobody calls.

use super::syntax::{
    Call, Count, Declaration, Expr, First, Kind, Name, Place, Procedure, Process, Protocol, Range,
    Statement, Term,
};
use crate::protocol::program::{Error, Operator, Position, Role};

const START: &str =
    "start the threads with `cobegin f(0); f(1) coend`, or declare each as a `process`";

pub struct Arrangement {
    pub processes: Vec<Process>,
    /// What runs alone before the processes start and after they have ended, around a [`Kind::Join`].
    pub main: Option<Process>,
}

/// Takes the processes and the statements out of a protocol.
pub fn arrange(protocol: &mut Protocol) -> Result<Arrangement, Error> {
    let mut processes = Vec::new();
    let mut main = None;
    for declaration in std::mem::take(&mut protocol.declarations) {
        match declaration {
            Declaration::Process(process) => processes.push(process),
            Declaration::Procedure(it) if it.is_borrowed && it.name.text == "main" => {
                if main.is_some() {
                    return Err(it.name.declared_twice());
                }
                main = Some(process(it.name, it.declarations, it.body));
            }
            other => protocol.declarations.push(other),
        }
    }
    let body = std::mem::take(&mut protocol.body);
    if let Some(first) = body.iter().find(|it| !matches!(it.kind, Kind::Remark(_))) {
        let at = first.at;
        if main.is_some() {
            return Err(at.error("this statement stands outside `main`: move it inside"));
        }
        if body.iter().any(|it| matches!(it.kind, Kind::Parallel(_))) {
            main = Some(process(name(at, "main"), Vec::new(), body));
        } else {
            let (count, declarations) = (Count::One, Vec::new());
            processes.push(Process {
                name: None,
                count,
                declarations,
                body,
                is_started: false,
            });
        }
    }
    if let Some(main) = &mut main {
        start_from(main, &mut processes, protocol)?;
    } else if processes.is_empty() {
        processes = start_uncalled(protocol)?;
    }
    let setup = initializations(protocol);
    if let Some(first) = setup.first() {
        let join = vec![Statement {
            at: first.at,
            kind: Kind::Join,
        }];
        let main = main.get_or_insert(process(name(first.at, "main"), Vec::new(), join));
        main.body.splice(..0, setup);
    }
    Ok(Arrangement { processes, main })
}

fn name(at: Position, text: &str) -> Name {
    Name {
        at,
        text: text.to_owned(),
    }
}

fn process(name: Name, declarations: Vec<Declaration>, body: Vec<Statement>) -> Process {
    Process {
        name: Some(name),
        count: Count::One,
        declarations,
        body,
        is_started: true,
    }
}

fn call(owner: Option<&Name>, name: &Name) -> Statement {
    let call = Call {
        owner: owner.map(Place::whole),
        name: name.clone(),
        arguments: Vec::new(),
    };
    Statement {
        at: name.at,
        kind: Kind::Call(call),
    }
}

/// Adds the threads of the `cobegin` in `main` to the `processes`, and puts a join in its place.
fn start_from(
    main: &mut Process,
    processes: &mut Vec<Process>,
    protocol: &mut Protocol,
) -> Result<(), Error> {
    let at = main.name.as_ref().expect("it is called main").at;
    main.body.retain(|it| !matches!(it.kind, Kind::Remark(_)));
    main.body.pop_if(|it| matches!(it.kind, Kind::Return(_)));
    let Some(index) = main
        .body
        .iter()
        .position(|it| matches!(it.kind, Kind::Parallel(_)))
    else {
        if processes.is_empty() {
            return Err(at.error(format!(
                "the main program has no `cobegin` outside its loops and branches: {START}"
            )));
        }
        main.body.push(Statement {
            at,
            kind: Kind::Join,
        });
        return Ok(());
    };
    let Kind::Parallel(arms) = std::mem::replace(&mut main.body[index].kind, Kind::Join) else {
        unreachable!("it was just found");
    };
    // The threads may use the variables of `main`, which are then shared.
    if arms.iter().any(|arm| {
        arm.only_call()
            .map_or(!matches!(arm.kind, Kind::For(..)), |call| {
                call.arguments.iter().any(|it| it.by_address)
            })
    }) {
        share_variables(main, protocol);
    }
    for (number, arm) in arms.into_iter().enumerate() {
        let (count, body) = replicated(arm)?;
        let called = body.only_call().map(|it| it.name.clone());
        if let Some(called) = &called {
            let is_it = |it: &Process| {
                !it.is_started && it.name.as_ref().is_some_and(|it| it.text == called.text)
            };
            // Pascal-FC declares a process and then starts it by name.
            match processes.iter().position(is_it) {
                Some(found) if matches!(processes[found].count, Count::One) => {
                    let Process {
                        declarations, body, ..
                    } = processes.remove(found);
                    let (name, parameters) = (called.clone(), Vec::new());
                    let procedure = Procedure {
                        name,
                        parameters,
                        declarations,
                        body,
                        is_borrowed: true,
                    };
                    protocol
                        .declarations
                        .push(Declaration::Procedure(procedure));
                }
                Some(_) => continue,
                None => {}
            }
        }
        let title = called.unwrap_or_else(|| name(body.at, &format!("thread {number}")));
        processes.push(Process {
            count,
            ..process(title, Vec::new(), vec![body])
        });
    }
    if matches!(
        &processes[..],
        [] | [Process {
            count: Count::One,
            ..
        }]
    ) {
        return Err(main.body[index].at.error(
            "this starts fewer than two threads: write `cobegin a(); b() coend` or `co \
             a() // b() oc`",
        ));
    }
    Ok(())
}

fn share_variables(main: &mut Process, protocol: &mut Protocol) {
    let mut declarations = std::mem::take(&mut main.declarations);
    for statement in &mut main.body {
        let Kind::Declare(leading) = &mut statement.kind else {
            break;
        };
        declarations.append(leading);
    }
    protocol.declarations.extend(
        declarations
            .into_iter()
            .map(|declaration| match declaration {
                Declaration::Automatic(definition) => Declaration::Shared(Role::Number, definition),
                other => other,
            }),
    );
}

/// A `for` that stands in a `cobegin` starts a thread for each value of its counter.
fn replicated(arm: Statement) -> Result<(Count, Statement), Error> {
    let at = arm.at;
    let Kind::For(first, condition, next, body) = arm.kind else {
        return Ok((Count::One, arm));
    };
    let range = range_of(&first, condition, &next).ok_or_else(|| {
        at.error("a `for` that starts threads must count up by one, as in `for i in 0..N { f(i) }`")
    })?;
    Ok((
        Count::Each(range),
        Statement {
            at,
            kind: Kind::Block(body),
        },
    ))
}

fn range_of(first: &[Statement], condition: Expr, next: &[Statement]) -> Option<Range> {
    let ([first], [next]) = (first, next) else {
        return None;
    };
    let (name, first) = match &first.kind {
        Kind::Assign(place, value) => (&place.name, value),
        Kind::Declare(all) => match &all[..] {
            [Declaration::Automatic(it)] if let First::Each(value) = &*it.first => {
                (&it.name, value)
            }
            _ => return None,
        },
        _ => return None,
    };
    let is_counter = |it: &Expr| matches!(&it.term, Term::Read(it) if it.name.text == name.text);
    let Kind::Assign(
        _,
        Expr {
            term: Term::Apply(counter, Operator::Add, step),
            ..
        },
    ) = &next.kind
    else {
        return None;
    };
    let last = match condition.term {
        Term::Apply(left, Operator::AtMost, last) if is_counter(&left) => *last,
        Term::Apply(left, Operator::Less, end) if is_counter(&left) => {
            end.apply(Operator::Subtract, Expr::number(left.at, 1))
        }
        _ => return None,
    };
    let counts_up = is_counter(counter) && matches!(step.term, Term::Number(1));
    counts_up.then(|| Range {
        name: name.clone(),
        first: first.clone(),
        last,
    })
}

/// Books often show only `producer` and `consumer`, and leave it to the reader to start them.
fn start_uncalled(protocol: &mut Protocol) -> Result<Vec<Process>, Error> {
    let mut uncalled = procedures(&protocol.declarations);
    uncalled.retain(|it| !protocol.calls(&it.name) && !sets_up(it));
    if uncalled.len() < 2 || uncalled.iter().any(|it| !it.parameters.is_empty()) {
        let at = uncalled
            .last()
            .map_or(Position { line: 1, column: 1 }, |it| it.name.at);
        return Err(at.error(format!(
            "there are no statements for any thread to run: {START}"
        )));
    }
    let processes = uncalled
        .iter()
        .map(|it| process(it.name.clone(), Vec::new(), vec![call(None, &it.name)]));
    let processes = processes.collect();
    let names = support::listed(uncalled.iter().map(|it| format!("`{}`", it.name.text)));
    protocol.notes.push(format!(
        "nothing starts any thread, so {names} are run by one thread each"
    ));
    Ok(processes)
}

fn procedures(declarations: &[Declaration]) -> Vec<&Procedure> {
    let all = declarations.iter().filter_map(|it| match it {
        Declaration::Procedure(procedure) => Some(procedure),
        _ => None,
    });
    all.collect()
}

fn sets_up(procedure: &Procedure) -> bool {
    let name = procedure.name.text.to_lowercase();
    let is_named_so = name == "init" || name.starts_with("initiali");
    is_named_so && procedure.is_borrowed && procedure.parameters.is_empty()
}

/// Calls of the initialization code that nobody calls, such as a monitor's.
fn initializations(protocol: &Protocol) -> Vec<Statement> {
    let mut places = vec![(None, &protocol.declarations)];
    for declaration in &protocol.declarations {
        if let Declaration::Monitor(monitor) = declaration {
            places.push((Some(&monitor.name), &monitor.declarations));
        }
    }
    let mut calls = Vec::new();
    for (owner, declarations) in places {
        for procedure in procedures(declarations) {
            if sets_up(procedure) && !protocol.calls(&procedure.name) {
                calls.push(call(owner, &procedure.name));
            }
        }
    }
    calls
}
