//! P and V. A semaphore's cell counts its permits, and its line is in the sleepers' registers.

use super::{Stop, Turn};
use crate::program::{Place, Thread, Waking};

// The registers that follow a thread's next instruction, as offsets.
/// [`AWAKE`], [`WOKEN`], or one more than the cell of the semaphore that it sleeps on.
const SLEEP: usize = 1;
/// How many sleepers must be woken before it. At a weak semaphore, none.
const AHEAD: usize = 2;

const AWAKE: i32 = 0;
const WOKEN: i32 = -1;

impl<'a> Turn<'a> {
    pub(super) fn p(&mut self, place: &Place) -> Result<(), Stop> {
        let (cell, permits): (usize, i32) = self.load(place)?;
        let call = || format!("P({})", place.variable.name_of(cell));
        let registers: usize = self.thread.registers;
        match (self.made.after[registers + SLEEP], place.variable.waking) {
            (AWAKE, _) if permits > 0 => {
                self.act(call)?;
                self.store(place, cell, permits - 1);
                return Ok(());
            }
            (AWAKE, Waking::Busy) => self.act(|| format!("spins in {}", call()))?,
            (AWAKE, waking) => {
                self.act(|| format!("{}, falls asleep", call()))?;
                if waking == Waking::Fair {
                    self.made.after[registers + AHEAD] = self.sleepers(cell).len() as i32;
                }
                self.made.after[registers + SLEEP] = cell as i32 + 1;
            }
            (WOKEN, _) => {
                self.act(|| format!("wakes from {}", call()))?;
                self.made.after[registers + SLEEP] = AWAKE;
                return Ok(());
            }
            _ => self.act(|| format!("sleeps in {}", call()))?,
        }
        Err(Stop::Later)
    }

    pub(super) fn v(&mut self, place: &Place) -> Result<(), Stop> {
        let (cell, permits): (usize, i32) = self.load(place)?;
        self.act(|| format!("V({})", place.variable.name_of(cell)))?;
        let mut first_in_line: Vec<&Thread> = Vec::new();
        for sleeper in self.sleepers(cell) {
            match &mut self.made.after[sleeper.registers + AHEAD] {
                0 => first_in_line.push(sleeper),
                ahead => *ahead -= 1,
            }
        }
        let Some(woken) = first_in_line.get(usize::from(self.made.step.choice)) else {
            let overflow = || Stop::Error(place.at.error("the result is too large"));
            self.store(place, cell, permits.checked_add(1).ok_or_else(overflow)?);
            return Ok(());
        };
        self.made.after[woken.registers + SLEEP] = WOKEN;
        self.made.step.choices = first_in_line.len() as u8;
        self.made.step.writes = true;
        self.tell(|| format!(", wakes {}", woken.name));
        Ok(())
    }

    fn sleepers(&self, cell: usize) -> Vec<&'a Thread> {
        let asleep = |it: &&Thread| self.made.after[it.registers + SLEEP] == cell as i32 + 1;
        self.program.threads.iter().filter(asleep).collect()
    }
}
