//! Where C or Pascal mean something else than our notation does by the same signs.
//!
//! The text is then read as its own language reads it, or refused. It is never read our way in silence.

use super::forms;
use super::source::{Separator, Source};
use crate::protocol::language::syntax::{
    Declaration, Definition, Expr, First, Kind, Name, Place, Statement, Term,
};
use crate::protocol::program::Operator;

fn is_comparison(operator: Operator) -> bool {
    operator.precedence() == Operator::Equal.precedence()
}

impl Source<'_> {
    fn refuse_at(&self, offset: usize, cause: &str) {
        self.refuse(self.position(offset).error(cause));
    }

    /// A lone `=` between two values.
    pub fn equals(&self, offset: usize) -> Operator {
        if self.is_c.get() {
            let cause = "in C, `=` assigns and gives a value, which is not supported: \
                         write `==` to compare, or assign in a statement of its own";
            self.refuse_at(offset, cause);
        }
        Operator::Equal
    }

    /// What `/` means.
    pub fn slash(&self, offset: usize) -> Operator {
        if self.is_pascal {
            let cause =
                "in Pascal, `/` gives a real number, and there are only integers: write `div`";
            self.refuse_at(offset, cause);
        }
        self.quotient()
    }

    /// C and Pascal round a quotient towards zero.
    pub fn quotient(&self) -> Operator {
        match self.is_c.get() || self.is_pascal {
            true => Operator::DivideTowardsZero,
            false => Operator::Divide,
        }
    }

    /// Only C's can be negative. Standard Pascal's is like ours.
    pub fn remainder(&self) -> Operator {
        match self.is_c.get() {
            true => Operator::SignedRemainder,
            false => Operator::Remainder,
        }
    }

    /// The value of a number, which is octal in C if it begins with 0.
    pub fn number(&self, digits: &str) -> Option<i32> {
        let is_octal = self.is_c.get() && digits.trim_start_matches('-').starts_with('0');
        i32::from_str_radix(digits, if is_octal { 8 } else { 10 }).ok()
    }

    pub fn note_narrow_type(&self, offset: usize) {
        if !self.has_narrow_type.replace(true) {
            let words = "a type sets no range, so a value neither wraps round nor leaves it. \
                         Write `% 256` or an `invariant` if that matters";
            self.note(offset, words.to_owned());
        }
    }

    /// Returns `inner`, which stood in brackets.
    pub fn in_brackets(&self, inner: Expr) -> Expr {
        if let Term::Apply(_, _, right) = &inner.term {
            (self.bracketed.borrow_mut()).insert((right.at.line, right.at.column));
        }
        inner
    }

    /// The right side of a comparison that stands in no brackets.
    fn bare_comparison<'e>(&self, expr: &'e Expr) -> Option<&'e Expr> {
        let Term::Apply(left, operator, right) = &expr.term else {
            return None;
        };
        let is_negation = (left.at.line, left.at.column) == (right.at.line, right.at.column);
        (is_comparison(*operator) && !is_negation && !self.is_bracketed(right)).then_some(right)
    }

    fn is_boolean(&self, expr: &Expr) -> bool {
        match &expr.term {
            Term::Boolean(_) => true,
            Term::Read(place) => self.variables.borrow().get(&place.name.text) == Some(&true),
            _ => false,
        }
    }

    /// `and` or `or`. Pascal binds them more tightly than a comparison, and books often do not. Only
    /// one reading has the right types, unless there is one comparison, and it is of truth values.
    pub fn joined(&self, left: Expr, operator: Operator, right: Expr) -> Expr {
        if self.is_pascal
            && let (Some(compared), None) | (None, Some(compared)) =
                (self.bare_comparison(&left), self.bare_comparison(&right))
            && self.is_boolean(compared)
        {
            self.refuse(left.at.error(
                "in Pascal, `and` and `or` bind more tightly than `=` and `<>`: \
                 put brackets round what you mean, as in `(a = b) or c`",
            ));
        }
        left.apply(operator, right)
    }

    /// In Pascal a sign belongs to the whole term, so `-x mod 5` is `-(x mod 5)`.
    pub fn multiplied(&self, left: Expr, operator: Operator, right: Expr) -> Expr {
        if self.is_pascal
            && operator == Operator::Remainder
            && let Term::Apply(zero, Operator::Subtract, operand) = &left.term
            && !self.is_bracketed(operand)
        {
            let remainder = operand.clone().apply(operator, right);
            return zero.clone().apply(Operator::Subtract, remainder);
        }
        left.apply(operator, right)
    }

    fn is_bracketed(&self, last_operand: &Expr) -> bool {
        let at = last_operand.at;
        self.bracketed.borrow().contains(&(at.line, at.column))
    }

    fn reads_a_variable(&self, expr: &Expr) -> bool {
        match &expr.term {
            Term::Read(place) => self.variables.borrow().contains_key(&place.name.text),
            Term::Apply(left, _, right) => {
                self.reads_a_variable(left) || self.reads_a_variable(right)
            }
            _ => expr.has_call(),
        }
    }

    /// `for counter := first to last`. Pascal works out `last` once, before the first round.
    pub fn counting(
        &self,
        counter: Place,
        first: Expr,
        test: Operator,
        last: Expr,
        body: Vec<Statement>,
    ) -> Kind {
        let starts_threads = self.separator.get() != Separator::None;
        if !self.is_pascal || starts_threads || !self.reads_a_variable(&last) {
            return forms::counting(counter, first, test, last, body);
        }
        let at = last.at;
        let text = format!("last {}", counter.name.text);
        let limit = Name { at, text };
        let repeat = forms::counting(counter, first, test, Place::whole(&limit).read(), body);
        let limit = Declaration::Automatic(Definition::new(limit, First::Each(last)));
        let both = [Kind::Declare(vec![limit]), repeat];
        Kind::Block(both.map(|kind| Statement { at, kind }).into())
    }
}
