//! P and V. A semaphore's cell counts its permits, and its line is in the sleepers' registers.

use super::lines::{AHEAD, AWAKE, SLEEP, WOKEN};
use super::{Stop, Turn};
use crate::protocol::program::{Place, TOO_LARGE, Waking};

impl Turn<'_> {
    pub(super) fn p(&mut self, place: &Place) -> Result<(), Stop> {
        let (cell, permits) = self.load(place)?;
        self.check_known(permits)?;
        let call = || format!("P({})", place.variable.name_of(cell));
        let registers = self.thread.registers;
        match (
            self.made.after[registers + SLEEP],
            place.variable.role.waking(),
        ) {
            (AWAKE, _) if permits > 0 => {
                self.act(call)?;
                self.store(place, cell, permits - 1);
                return Ok(());
            }
            (AWAKE, Waking::Busy) => self.act(|| format!("spins in {}", call()))?,
            (AWAKE, waking) => {
                self.act(|| format!("{}, falls asleep", call()))?;
                if waking == Waking::Fair {
                    self.made.after[registers + AHEAD] = self.line(cell).len() as i32;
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
        let (cell, permits) = self.load(place)?;
        self.work(|| format!("V({})", place.variable.name_of(cell)))?;
        let mut first_in_line = Vec::new();
        for sleeper in self.line(cell) {
            match self.register(sleeper, AHEAD) {
                0 => first_in_line.push(sleeper),
                ahead => self.set_register(sleeper, AHEAD, ahead - 1),
            }
        }
        let Some(&woken) = first_in_line.get(usize::from(self.made.step.choice)) else {
            let overflow = || Stop::Error(place.at.error(TOO_LARGE));
            let raised = match place.variable.role.is_binary() {
                true => 1,
                false => permits.checked_add(1).ok_or_else(overflow)?,
            };
            self.store(place, cell, raised);
            return Ok(());
        };
        self.set_register(woken, SLEEP, WOKEN);
        self.made.step.choices = first_in_line.len() as u8;
        self.made.step.writes = true;
        let name = &self.program.threads[woken].name;
        self.tell(|| format!(", wakes {name}"));
        Ok(())
    }
}
