//! The procedures and monitors of a protocol, by name. Each can be called from above it too.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::syntax::{Declaration, Macro, Monitor, Name, Procedure, Process, Protocol};
use crate::protocol::limits;
use crate::protocol::program::Error;

#[derive(Default)]
pub struct Routines<'a> {
    pub monitors: IndexMap<&'a str, &'a Monitor>,
    /// By the number of their monitor, if they have one, and their name.
    pub procedures: IndexMap<(Option<usize>, &'a str), &'a Procedure>,
    pub macros: FxHashMap<&'a str, &'a Macro>,
    /// The names of the procedures that threads are started with.
    pub started: FxHashSet<&'a str>,
}

impl<'a> Routines<'a> {
    pub fn new(protocol: &'a Protocol, processes: &'a [Process]) -> Result<Self, Error> {
        let mut routines = Self::default();
        routines.add(&protocol.declarations, None)?;
        for it in &protocol.macros {
            // One that is defined twice would change its value halfway through the text.
            if routines
                .macros
                .insert(&it.name.text, it)
                .is_some_and(|first| first.value.is_some() && it.value.is_some())
            {
                return Err(it.name.declared_twice());
            }
        }
        let started = processes.iter().filter(|it| it.is_started);
        routines.started = started
            .filter_map(|it| Some(&*it.name.as_ref()?.text))
            .collect();
        Ok(routines)
    }

    fn add(&mut self, declarations: &'a [Declaration], owner: Option<usize>) -> Result<(), Error> {
        for declaration in declarations {
            match declaration {
                Declaration::Procedure(it) => {
                    only_locals(&it.declarations, "a procedure")?;
                    if self.procedures.len() == limits::PROCEDURES {
                        return Err(it.name.at.too_many(limits::PROCEDURES, "procedures"));
                    }
                    if let Some(extra) = it.parameters.get(limits::PARAMETERS) {
                        return Err(extra.name.at.too_many(limits::PARAMETERS, "parameters"));
                    }
                    if self.procedures.insert((owner, &it.name.text), it).is_some() {
                        return Err(it.name.declared_twice());
                    }
                }
                Declaration::Monitor(it) if owner.is_none() => {
                    if self.monitors.insert(&it.name.text, it).is_some() {
                        return Err(it.name.declared_twice());
                    }
                    self.add(&it.declarations, Some(self.monitors.len() - 1))?;
                }
                _ => check_place(declaration, owner.is_some())?,
            }
        }
        Ok(())
    }

    /// The number of a procedure.
    pub fn find(&self, owner: Option<usize>, name: &Name) -> Option<usize> {
        let mut keys = self.procedures.keys();
        keys.position(|&key| key == (owner, &name.text))
    }

    /// The names of the procedures of a monitor, or of those outside any.
    pub fn names(&self, owner: Option<usize>) -> impl Iterator<Item = &'a str> {
        let own = self.procedures.keys().filter(move |key| key.0 == owner);
        own.map(|key| key.1)
    }

    /// The numbers of the monitors that have a procedure of this name.
    pub fn owners_of(&self, name: &str) -> impl Iterator<Item = usize> {
        self.procedures
            .keys()
            .filter_map(move |key| key.0.filter(|_| key.1 == name))
    }

    /// The name of a monitor that has a variable of this name.
    pub fn monitor_with(&self, name: &str) -> Option<&str> {
        let is_it =
            |it: &Declaration| matches!(it, Declaration::Shared(_, it) if it.name.text == name);
        let mut monitors = self.monitors.iter();
        Some(
            monitors
                .find(|(_, it)| it.declarations.iter().any(is_it))?
                .0,
        )
    }
}

fn check_place(declaration: &Declaration, in_monitor: bool) -> Result<(), Error> {
    let (word, at) = declaration.heading();
    match (word, in_monitor) {
        ("condition", false) => {
            Err(at.error("a `condition` belongs to a monitor: declare it inside one"))
        }
        ("process", true) => {
            Err(at.error("`process` cannot stand here: the monitor above it lacks its `}`"))
        }
        ("invariant" | "finally", true) => Err(at.error(format!(
            "`{word}` stands outside any monitor, and names a monitor's variable as `name.variable`"
        ))),
        ("threads" | "local" | "monitor" | "idle", true) => Err(at.error(format!(
            "a monitor holds `shared`, `const`, `condition` and `procedure`, not `{word}`"
        ))),
        _ => Ok(()),
    }
}

/// Checks the declarations of a process or a procedure.
pub fn only_locals(declarations: &[Declaration], whose: &str) -> Result<(), Error> {
    let mut headings = declarations.iter().map(Declaration::heading);
    match headings.find(|(word, _)| !["local", "const", "idle"].contains(word)) {
        Some((word, at)) => Err(at.error(format!(
            "{whose} declares only `local`, `const` and `idle`, not `{word}`: \
             move this above the processes, or into its monitor"
        ))),
        None => Ok(()),
    }
}
