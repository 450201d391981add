//! Gives each variable its cells and its first values.

use std::rc::Rc;

use super::scope::{Meaning, Scope};
use super::syntax::{Declaration, Definition, Expr, First, Term};
use crate::protocol::limits;
use crate::protocol::program::{Error, Program, Role, Variable};

impl Scope<'_> {
    /// Declares a constant, or a variable whose first value is one.
    pub fn declare(&mut self, what: &Declaration, program: &mut Program) -> Result<(), Error> {
        let (definition, role) = match what {
            Declaration::Constant(name, value) => {
                return self.bind(name, Meaning::Constant(self.constant(value)?));
            }
            Declaration::Shared(role, it) => (it, Some(*role)),
            Declaration::Local(it) => (it, None),
            _ => return Ok(()),
        };
        let variable = self.define(definition, role, program)?;
        self.bind(&definition.name, Meaning::Variable(variable))
    }

    /// Makes a variable, which is shared if it has a `role`.
    fn define(
        &self,
        definition: &Definition,
        role: Option<Role>,
        program: &mut Program,
    ) -> Result<Rc<Variable>, Error> {
        let name = &definition.name;
        self.spend(name.at)?;
        let (mut variable, given) = self.shape(definition, role.unwrap_or_default())?;
        if let (Some(Role::Condition), [value, ..]) = (role, &given[..]) {
            let cause = format!("a condition has no value: write `condition {}`", name.text);
            return Err(value.at.error(cause));
        }
        let values = given.iter().map(|value| self.constant(value));
        let mut values: Vec<i32> = values.collect::<Result<_, _>>()?;
        if variable.role.is_binary() && values.iter().any(|it| !(0..=1).contains(it)) {
            return Err(name.at.error(format!(
                "`{}` is a binary semaphore, so it begins at 0 or 1",
                name.text
            )));
        }
        values.resize(
            variable.length.unwrap_or(1),
            values.first().copied().unwrap_or(0),
        );
        if let Some(owner) = self.monitor.filter(|_| role != Some(Role::Condition)) {
            variable.name = format!("{}.{}", self.routines.monitors[owner].name.text, name.text);
        }
        if role == Some(Role::Number) && variable.length.is_none() && !given.is_empty() {
            variable.given = Some(values[0]);
        }
        variable.shared = role.is_some();
        variable.guarded = self.monitor.is_some();
        let variable = program.allocate(name.at, variable, &values)?;
        if variable.role.is_semaphore() && given.is_empty() {
            self.record
                .borrow_mut()
                .unset
                .push((name.at, Rc::clone(&variable)));
        }
        Ok(variable)
    }

    /// A private variable that has no cells yet, and its first values: none, one for all its
    /// elements, or one for each.
    pub fn shape<'d>(
        &self,
        definition: &'d Definition,
        role: Role,
    ) -> Result<(Variable, Vec<&'d Expr>), Error> {
        let Definition {
            name,
            bounds,
            first,
            boolean,
        } = definition;
        let mut variable = Variable {
            name: name.text.clone(),
            role,
            ..Variable::default()
        };
        if let Some(bounds) = bounds {
            variable.length =
                Some(self.count(&bounds.length, "an array's length", limits::ARRAY)?);
            variable.lowest = bounds
                .lowest
                .as_ref()
                .map_or(Ok(0), |it| self.constant(it))?;
        }
        let mut given = Vec::new();
        match &**first {
            First::Zero => {}
            First::Each(value) => given.push(value),
            First::List(items) => {
                for item in items {
                    let times = item
                        .times
                        .as_ref()
                        .map(|it| self.count(it, "a repeat count", limits::ARRAY));
                    given.extend(std::iter::repeat_n(&item.value, times.unwrap_or(Ok(1))?));
                    self.spend(name.at)?;
                }
                let wanted = *variable.length.get_or_insert(given.len());
                // C has `{0}` for all zeros, and books have `{1}` for a row of open semaphores.
                let is_zero = matches!(given[0].term, Term::Number(0) | Term::Boolean(false));
                let is_for_all = given.len() == 1 && (is_zero || role.is_semaphore());
                if wanted != given.len() && !is_for_all {
                    return Err(name.at.error(format!(
                        "this needs {wanted} first values, not {}",
                        given.len()
                    )));
                }
            }
        }
        variable.boolean = *boolean
            || given
                .first()
                .is_some_and(|it| matches!(it.term, Term::Boolean(_)));
        Ok((variable, given))
    }
}
