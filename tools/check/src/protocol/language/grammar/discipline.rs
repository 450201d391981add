//! Who runs after a signal in a monitor that does not say.

use std::ops;

use super::source::Source;
use crate::protocol::language::syntax::{Declaration, Monitor, Name};
use crate::protocol::program::{Discipline, Role};

impl Source<'_> {
    /// A monitor that does not state its discipline has that of the book whose words it uses.
    pub fn monitor(
        &self,
        name: Name,
        stated: Option<Discipline>,
        declarations: Vec<Declaration>,
        text: ops::Range<usize>,
    ) -> Declaration {
        let code = self.written(text.clone()).to_lowercase();
        let words: Vec<&str> = code
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .collect();
        let has = |list: &str| list.split(' ').any(|it| words.contains(&it));
        let has_conditions = declarations
            .iter()
            .any(|it| matches!(it, Declaration::Shared(Role::Condition, _)));
        let read_as = |discipline: Discipline, word: &str, meaning: &str| {
            let name = &name.text;
            let note = format!(
                "by its notation, `{name}` is read as a `{word}` monitor: after a signal {meaning}. \
                 To choose, write `hoare`, `mesa` or `brinch_hansen` after its name"
            );
            self.note(text.start, note);
            discipline
        };
        let discipline = if stated.is_some() || !has_conditions {
            stated.unwrap_or(Discipline::Hoare)
        } else if has(
            "notify cnotify notifyall notify_all broadcast cbroadcast signal_all signalall",
        ) || has("cond") && !has("cwait waitc") && !self.is_pascal
        {
            read_as(Discipline::Mesa, "mesa", "the signaller goes on")
        } else if self.is_pascal || has("cwait waitc") || code.contains(".wait") {
            read_as(Discipline::Hoare, "hoare", "the waiter runs at once")
        } else {
            self.refuse(name.at.error(format!(
                "say who runs after a signal: `monitor {} hoare {{..}}`, or `mesa` or \
                 `brinch_hansen`",
                name.text
            )));
            Discipline::Hoare
        };
        Declaration::Monitor(Monitor {
            name,
            discipline,
            declarations,
        })
    }
}
