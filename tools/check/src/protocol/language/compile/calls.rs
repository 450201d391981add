//! Procedures. Each call gets a copy of the body, with parameters and locals of its own.

use std::mem;
use std::rc::Rc;

use super::thread::{Compiler, Exit};
use crate::protocol::language::scope::{Layer, Meaning, Scope};
use crate::protocol::language::syntax::{self, Declaration, Definition, Procedure};
use crate::protocol::limits;
use crate::protocol::program::{Error, Expr, Op, Place, Position};

/// A call that is being compiled.
pub struct Frame {
    procedure: usize,
    /// Where its value goes, if the caller uses it.
    result: Option<Place>,
    exit: Exit,
    /// The loops around the call.
    pub loops: Vec<Exit>,
    /// How many temporaries its callers have in use.
    pub temporaries: usize,
}

impl<'a> Compiler<'a, '_> {
    pub fn call(
        &mut self,
        at: Position,
        number: usize,
        arguments: Vec<Expr>,
        result: Option<Place>,
    ) -> Result<(), Error> {
        let procedures = &self.scope.routines.procedures;
        let (&(owner, name), &procedure) = procedures.get_index(number).expect("it was resolved");
        if self.frames.iter().any(|frame| frame.procedure == number) {
            return Err(at.error(format!(
                "`{name}` calls itself, and a procedure cannot: use a loop"
            )));
        }
        if self.frames.len() == limits::CALLS {
            return Err(at.too_many(limits::CALLS, "calls inside one another"));
        }
        self.common.called.insert(number);
        let scope = self.pass(procedure, owner, arguments)?;
        // The procedures of one monitor call each other without entering again.
        let entered = owner.filter(|_| owner != self.scope.monitor);
        if let Some(monitor) = entered {
            self.enter(self.common.monitors[monitor].0.clone(), None)?;
        }
        let (in_use, outer) = (self.in_use, mem::replace(&mut self.scope, scope));
        let (loops, gives_value) = (mem::take(&mut self.loops), result.is_some());
        self.frames.push(Frame {
            procedure: number,
            result,
            exit: self.exit(),
            loops,
            temporaries: in_use,
        });
        for declaration in &procedure.declarations {
            match declaration {
                Declaration::Local(definition) => self.define(definition)?,
                constant => self.scope.declare(constant, &mut self.common.program)?,
            }
        }
        self.block(&procedure.body)?;
        if gives_value {
            self.emit(Op::Fault(format!(
                "this needs a value, and `{name}` ended without `return`"
            )));
        }
        let frame = self.frames.pop().expect("it is still there");
        for jump in frame.exit.jumps {
            self.land(jump);
        }
        (self.in_use, self.scope, self.loops) = (in_use, outer, frame.loops);
        entered.map_or(Ok(()), |_| self.leave())
    }

    /// Compiles a call that the protocol does not make.
    pub fn try_out(mut self, number: usize) -> Result<(), Error> {
        let procedure = self.scope.routines.procedures[number];
        self.at = procedure.name.at;
        // A valid number of threads and a valid length, in case it is used as one.
        let arguments = vec![Expr::Number(1); procedure.parameters.len()];
        self.call(self.at, number, arguments, None)
    }

    /// Works out the arguments from left to right, and returns the scope of the body.
    fn pass(
        &mut self,
        procedure: &Procedure,
        owner: Option<usize>,
        arguments: Vec<Expr>,
    ) -> Result<Scope<'a>, Error> {
        let of_monitor = owner.map(|it| Rc::clone(&self.common.monitors[it].1));
        let mut scope = self
            .top
            .inner(of_monitor.unwrap_or_default())
            .inner(Layer::default());
        scope.monitor = owner;
        for (name, argument) in procedure.parameters.iter().zip(arguments) {
            let meaning = match argument {
                // So `if i == 0` gives a thread its role, as `if me == 0` does.
                Expr::Number(number) if !procedure.body.iter().any(|it| it.changes(&name.text)) => {
                    Meaning::Argument(number)
                }
                _ => {
                    let parameter = self.local(&name.text, None)?;
                    self.assign(Place::whole(name.at, &parameter), argument)?;
                    Meaning::Variable(parameter)
                }
            };
            scope.bind(name, meaning)?;
        }
        Ok(scope)
    }

    /// A local of a procedure gets its first value at each call, and that may be any expression.
    fn define(&mut self, definition: &Definition) -> Result<(), Error> {
        let (name, given) = (&definition.name, definition.first.values());
        let caller = mem::replace(&mut self.at, name.at);
        let length = self.scope.length(definition)?;
        let variable = self.local(&name.text, length)?;
        let mut value = Expr::Number(0);
        for element in 0..length.unwrap_or(1) {
            self.scope.spend(name.at)?;
            if let Some(given) = given.get(element) {
                self.free_temporaries();
                value = self.kept(self.scope.expr(given)?)?;
            }
            let index = length.map(|_| Expr::Number(element as i32).into());
            self.assign(
                Place {
                    index,
                    ..Place::whole(name.at, &variable)
                },
                value.clone(),
            )?;
        }
        self.at = caller;
        self.scope.bind(name, Meaning::Variable(variable))
    }

    pub fn give_back(&mut self, value: Option<&syntax::Expr>) -> Result<(), Error> {
        let outside = || self.at.error("`return` must be inside a procedure");
        let frame = self.frames.last().ok_or_else(outside)?;
        let (result, sections) = (frame.result.clone(), frame.exit.sections);
        match (result, value) {
            (Some(result), Some(value)) => self.assign(result, self.scope.expr(value)?)?,
            (None, Some(value)) => drop(self.private(self.scope.expr(value)?)?),
            (Some(_), None) => {
                return Err(self
                    .at
                    .error("a caller needs a value, and this `return` has none"));
            }
            (None, None) => {}
        }
        let jump = self.jump_out(sections);
        self.frames
            .last_mut()
            .expect("it is still there")
            .exit
            .jumps
            .push(jump);
        Ok(())
    }
}
