//! Procedures. Each call gets a copy of the body, with parameters and locals of its own.

use std::mem;
use std::rc::Rc;

use super::thread::{Compiler, Exit};
use crate::protocol::language::names::{self, Section};
use crate::protocol::language::routines;
use crate::protocol::language::scope::{Layer, Meaning, Scope};
use crate::protocol::language::syntax::{self, Declaration, Definition, Procedure};
use crate::protocol::limits;
use crate::protocol::program::{Error, Expr, Op, Place, Position, Role, Variable};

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
        self.body_of(procedure)?;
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

    fn body_of(&mut self, procedure: &Procedure) -> Result<(), Error> {
        let name = &procedure.name;
        if let Some(section) = Section::named(&name.text) {
            self.remark(section)?;
        }
        let body = |this: &mut Self| {
            this.declare(&procedure.declarations)?;
            this.block(&procedure.body)
        };
        // A book gives the code of `test_and_set` only to say what the hardware does in one step.
        let instructions = ["test_and_set", "fetch_and_add", "compare_and_swap", "swap"];
        let is_instruction = names::built_in(&name.text)
            .is_some_and(|it| instructions.contains(&it.0))
            || ["testset", "cas"].contains(&&*names::plain(&name.text));
        if is_instruction && procedure.parameters.iter().any(|it| it.by_reference) {
            let note = format!(
                "line {}: `{}` is taken to be one indivisible step",
                name.at.line, name.text
            );
            self.common.notes.insert(note);
            return self.atomic(body);
        }
        body(self)
    }

    /// Declares what stands in a procedure or among statements.
    pub fn declare(&mut self, declarations: &[Declaration]) -> Result<(), Error> {
        routines::only_locals(declarations, "a block")?;
        for declaration in declarations {
            match declaration {
                Declaration::Local(it) | Declaration::Automatic(it) => self.define(it)?,
                Declaration::Idle(at, condition) => self.may_idle(*at, condition.as_ref())?,
                constant => self.scope.declare(constant, &mut self.common.program)?,
            }
        }
        Ok(())
    }

    /// Compiles a call that the protocol does not make.
    pub fn try_out(mut self, number: usize) -> Result<(), Error> {
        let procedure = self.scope.routines.procedures[number];
        // There is no telling what kind of variable a reference would stand for.
        if procedure.parameters.iter().any(|it| it.by_reference) {
            return Ok(());
        }
        self.at = procedure.name.at;
        // A valid number of threads and a valid length, in case it is used as one.
        let arguments = vec![Expr::Number(1); procedure.parameters.len()];
        self.call(self.at, number, arguments, None)
    }

    /// Works out the arguments from left to right, and returns the scope of the body.
    fn pass(
        &mut self,
        procedure: &'a Procedure,
        owner: Option<usize>,
        arguments: Vec<Expr>,
    ) -> Result<Scope<'a>, Error> {
        let of_monitor = owner.map(|it| Rc::clone(&self.common.monitors[it].1));
        let mut scope = self
            .top
            .inner(of_monitor.unwrap_or_default())
            .inner(Layer::default());
        scope.monitor = owner;
        scope.procedure = Some(&procedure.name.text);
        for (parameter, argument) in procedure.parameters.iter().zip(arguments) {
            let name = &parameter.name;
            let meaning = match argument {
                Expr::Read(place) if parameter.by_reference => match place.index {
                    None => Meaning::Variable(place.variable),
                    Some(index) => Meaning::Element(Place {
                        index: Some(self.kept(*index)?.into()),
                        ..place
                    }),
                },
                // So `if i == 0` gives a thread its role, as `if me == 0` does.
                Expr::Number(number) if !procedure.body.iter().any(|it| it.changes(&name.text)) => {
                    Meaning::Argument(number)
                }
                _ => {
                    let parameter = self.local(Variable {
                        name: name.text.clone(),
                        ..Variable::default()
                    })?;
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
        let name = &definition.name;
        let caller = mem::replace(&mut self.at, name.at);
        let (variable, given) = self.scope.shape(definition, Role::Number)?;
        let variable = self.local(variable)?;
        let length = variable.length;
        let mut value = Expr::Number(0);
        for element in 0..length.unwrap_or(1) {
            self.scope.spend(name.at)?;
            if let Some(given) = given.get(element) {
                self.free_temporaries();
                value = self.kept(self.scope.expr(given)?)?;
            }
            let index = length.map(|_| Expr::Number(variable.lowest + element as i32).into());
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
