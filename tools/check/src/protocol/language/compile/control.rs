//! Branches and loops.

use super::thread::{Compiler, Exit};
use crate::protocol::language::syntax::{self, Statement};
use crate::protocol::program::{Error, Op};

impl Compiler<'_, '_> {
    pub fn branch(
        &mut self,
        condition: &syntax::Expr,
        yes: &[Statement],
        no: &[Statement],
    ) -> Result<(), Error> {
        let mut skip = self.test(condition)?;
        self.block(yes)?;
        if !no.is_empty() {
            let past = self.emit(Op::Jump(0));
            self.land(std::mem::replace(&mut skip, past));
            self.block(no)?;
        }
        self.land(skip);
        Ok(())
    }

    /// Every loop is `before`, a test that may leave, `after` and `next`.
    pub fn repeat(
        &mut self,
        before: &[Statement],
        condition: &syntax::Expr,
        after: &[Statement],
        next: &[Statement],
    ) -> Result<(), Error> {
        // A loop that is endless only for some values of `me` is a wait that never ends.
        let always = self.scope.holds_for_all(condition);
        let endless = always && !before.iter().chain(after).any(|it| it.leaves(false));
        // One that goes on until something shared changes is one wait, however often it sleeps.
        let looks = next.is_empty() && !self.scope.expr(condition)?.is_private();
        let retries = !endless && (always || looks);
        let (top, at) = (self.code.len(), self.at);
        if endless {
            self.begin_round()?;
        }
        self.begin_group(retries);
        self.loops.push(self.exit());
        self.block(before)?;
        let mut is_empty = self.code.len() == top;
        self.land_continues();
        if !before.is_empty() {
            self.at = condition.at;
        }
        let test = self.test(condition)?;
        self.at = at;
        self.block(after)?;
        self.land_continues();
        self.block(next)?;
        is_empty &= self.code[test + 1..]
            .iter()
            .all(|it| matches!(it.op, Op::Jump(to) if to == self.code.len()));
        let breaks = self.loops.pop().map(|it| it.jumps).unwrap_or_default();
        if endless {
            self.emit(Op::Round(top));
            self.end_round(top);
        } else {
            self.emit(Op::Jump(top));
        }
        for jump in breaks.into_iter().chain([test]) {
            self.land(jump);
        }
        if retries && is_empty {
            self.waited_from(top)?;
        }
        self.end_group(retries)
    }

    /// Compiles `break`, or else `continue`.
    pub fn jump_in_loop(&mut self, is_break: bool) -> Result<(), Error> {
        let word = if is_break { "break" } else { "continue" };
        let outside = || self.at.error(format!("`{word}` must be inside a loop"));
        let mut exit = self.loops.pop().ok_or_else(outside)?;
        let jumps = if is_break {
            &mut exit.jumps
        } else {
            &mut exit.continues
        };
        jumps.push(self.jump_out(exit.sections));
        self.loops.push(exit);
        Ok(())
    }

    fn land_continues(&mut self) {
        let exit = self.loops.last_mut().expect("the loop has begun");
        for jump in std::mem::take(&mut exit.continues) {
            self.land(jump);
        }
    }

    pub fn exit(&self) -> Exit {
        Exit {
            sections: self.sections.len(),
            jumps: Vec::new(),
            continues: Vec::new(),
        }
    }
}
