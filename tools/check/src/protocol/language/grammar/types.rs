//! The types of C and Pascal, which only say what kind of variable a name is.

use std::rc::Rc;

use super::source::Source;
use crate::protocol::language::syntax::{
    Bounds, Declaration, Definition, Expr, First, Name, Parameter, Place,
};
use crate::protocol::program::{Operator, Role};

/// What a type says of a variable. Every value is a number all the same.
#[derive(Clone, Default)]
pub struct Type {
    pub role: Role,
    pub boolean: bool,
    /// It is a semaphore that begins at 1.
    pub is_mutex: bool,
    pub bounds: Option<Rc<Bounds>>,
    /// The names and values of an enumeration that has not been declared yet.
    pub constants: Vec<(Name, Expr)>,
    /// The procedure that a variable of this type runs, as in Pascal-FC.
    pub process: Option<String>,
}

impl Type {
    pub fn of(role: Role) -> Self {
        Self {
            role,
            ..Self::default()
        }
    }

    /// A constant that has no value is one more than the one before.
    pub fn enumeration(members: Vec<(Name, Option<Expr>)>) -> Self {
        let mut constants: Vec<(Name, Expr)> = Vec::new();
        for (name, value) in members {
            let next = match constants.last() {
                Some((before, _)) => Place::whole(before)
                    .read()
                    .apply(Operator::Add, Expr::number(name.at, 1)),
                None => Expr::number(name.at, 0),
            };
            constants.push((name, value.unwrap_or(next)));
        }
        Self {
            constants,
            ..Self::default()
        }
    }

    pub fn declare(self, definitions: Vec<Definition>, in_body: bool) -> Vec<Declaration> {
        let constants = self.constants.into_iter();
        let mut all: Vec<Declaration> = constants
            .map(|(name, value)| Declaration::Constant(name, value))
            .collect();
        for mut definition in definitions {
            definition.boolean = self.boolean;
            definition.bounds = definition.bounds.or(self.bounds.clone());
            if self.is_mutex && matches!(*definition.first, First::Zero) {
                definition.first = First::Each(Expr::number(definition.name.at, 1)).into();
            }
            all.push(match in_body && self.role == Role::Number {
                true => Declaration::Automatic(definition),
                false => Declaration::Shared(self.role, definition),
            });
        }
        all
    }

    /// A copy of a semaphore would be of no use, so one is always passed by reference.
    pub fn parameter(&self, name: Name, by_reference: bool) -> Parameter {
        Parameter {
            name,
            by_reference: by_reference || self.role != Role::Number,
        }
    }
}

impl Source<'_> {
    /// Gives a type a name, and returns the constants that it declares.
    pub fn name_type(&self, name: &Name, mut named: Type) -> Vec<Declaration> {
        let constants = Type {
            constants: std::mem::take(&mut named.constants),
            ..Type::default()
        };
        self.declare(&name.text);
        self.types.borrow_mut().insert(name.text.clone(), named);
        constants.declare(Vec::new(), false)
    }

    pub fn type_named(&self, name: &str) -> Option<Type> {
        self.types.borrow().get(name).cloned()
    }

    /// The variables of one line of Pascal's `var`.
    pub fn variables(
        &self,
        names: Vec<Name>,
        of: Type,
        first: Option<First>,
        in_body: bool,
    ) -> Vec<Declaration> {
        let (first, mut definitions) = (Rc::new(first.unwrap_or(First::Zero)), Vec::new());
        for name in names {
            self.declare(&name.text);
            if let Some(process) = &of.process {
                self.instances
                    .borrow_mut()
                    .insert(name.text, process.clone());
            } else {
                (self.variables.borrow_mut()).insert(name.text.clone(), of.boolean);
                definitions.push(Definition::new(name, Rc::clone(&first)));
            }
        }
        of.declare(definitions, in_body)
    }

    pub fn is_instance(&self, name: &Name) -> bool {
        self.instances.borrow().contains_key(&name.text)
    }
}
