//! The variables of a program, and the kinds that there are.

use std::ops::Range;
use std::rc::Rc;

use super::UNKNOWN;

#[derive(Default)]
pub struct Variable {
    /// Empty if the protocol does not know of it.
    pub name: String,
    pub shared: bool,
    /// It belongs to a monitor, so only the thread inside can see it.
    pub guarded: bool,
    pub first_cell: usize,
    /// The number of elements, if it is an array.
    pub length: Option<usize>,
    /// The index of an array's first element.
    pub lowest: i32,
    /// The first value that it was given, if it is one shared number.
    pub given: Option<i32>,
    pub boolean: bool,
    pub role: Role,
}

/// What can be done with a variable.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Role {
    /// Anything, and P and V too if it is shared.
    #[default]
    Number,
    /// The same, but it is meant for P and V. A V leaves a `binary` one at 1.
    Semaphore {
        waking: Waking,
        binary: bool,
    },
    /// Its cell counts its waiters.
    Condition,
    EventCount,
    Sequencer,
    /// The [`Monitor::CELLS`] of a monitor or a region.
    Lock,
}

impl Role {
    pub const BINARY: Self = Self::Semaphore {
        waking: Waking::Fair,
        binary: true,
    };

    pub fn waking(self) -> Waking {
        match self {
            Self::Semaphore { waking, .. } => waking,
            _ => Waking::Fair,
        }
    }

    pub fn is_semaphore(self) -> bool {
        matches!(self, Self::Semaphore { .. })
    }

    pub fn is_binary(self) -> bool {
        matches!(self, Self::Semaphore { binary: true, .. })
    }

    /// The word that declares it.
    pub fn word(self) -> &'static str {
        match self {
            Self::Number => "shared",
            Self::Semaphore { .. } => "semaphore",
            Self::Condition => "condition",
            Self::EventCount => "eventcount",
            Self::Sequencer => "sequencer",
            Self::Lock => "monitor",
        }
    }
}

/// A monitor, or the lock of a region.
#[derive(Clone)]
pub struct Monitor {
    pub lock: Rc<Variable>,
    pub discipline: Discipline,
}

impl Monitor {
    /// Who is inside, and the lengths of three lines.
    pub const CELLS: usize = 4;
}

/// Who runs after a signal.
#[derive(Clone, Copy, PartialEq)]
pub enum Discipline {
    /// The waiter, and then the signaller.
    Hoare,
    /// The waiter. The signaller leaves.
    BrinchHansen,
    /// The signaller. The waiter competes to enter.
    Mesa,
}

impl Variable {
    pub fn cells(&self) -> Range<usize> {
        self.first_cell..self.first_cell + self.length.unwrap_or(1)
    }

    /// Whether the protocol knows of it, and it holds a number.
    pub fn has_value(&self) -> bool {
        !self.name.is_empty() && !matches!(self.role, Role::Condition | Role::Lock)
    }

    pub fn name_of(&self, cell: usize) -> String {
        match self.length {
            Some(_) => {
                let index = i64::from(self.lowest) + (cell - self.first_cell) as i64;
                format!("{}[{index}]", self.name)
            }
            None => self.name.clone(),
        }
    }

    pub fn spell(&self, value: i32) -> String {
        match value {
            0 | 1 if self.boolean => (value == 1).to_string(),
            UNKNOWN => "?".to_owned(),
            _ => value.to_string(),
        }
    }

    pub fn show(&self, cell: usize, value: i32) -> String {
        format!("{} = {}", self.name_of(cell), self.spell(value))
    }
}

/// Whom a V wakes, when a variable is used as a semaphore.
#[derive(Clone, Copy, PartialEq)]
pub enum Waking {
    /// The thread that has slept longest.
    Fair,
    /// Any one of the sleepers.
    Weak,
    /// Nobody, because P spins instead of sleeping.
    Busy,
}
