//! The barrier and the exchanger.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use proberen::{Barrier, Exchanger};
use support::survive;

use super::Episode;
use super::events::persist;
use crate::plain::Plain;
use crate::player::Player;

/// In each phase a thread writes its own cell, and after the barrier reads another's.
#[derive(Debug)]
pub struct Phases {
    barrier: Barrier,
    phases: u64,
    /// Two for each thread, used in turn, so that one barrier a phase is enough.
    cells: Vec<[Plain; 2]>,
    actions: Plain,
    leaders: AtomicUsize,
}

impl Episode for Phases {
    fn new(threads: usize, rng: &mut Rng) -> Self {
        Self {
            barrier: Barrier::new(threads),
            phases: rng.u64(1..=4),
            cells: (0..threads).map(|_| Default::default()).collect(),
            actions: Plain::default(),
            leaders: AtomicUsize::new(0),
        }
    }

    fn play(&self, player: &mut Player<'_>) {
        for phase in 0..self.phases {
            let cell = |id: usize| &self.cells[id][phase as usize % 2];
            // SAFETY: its readers of two phases ago have since passed the barrier.
            unsafe { cell(player.id).bump(player) };
            let act = |player: &mut Player<'_>| {
                // SAFETY: the others are held at the barrier while the action runs.
                unsafe { self.actions.bump(player) };
                player.stumble();
            };
            let result = survive(|| {
                persist(
                    player,
                    |player| match player.rng.bool() {
                        true => self.barrier.wait(),
                        false => self.barrier.wait_then(|| act(player)),
                    },
                    |limit| self.barrier.wait_within(limit),
                )
            });
            // Only a leader's action can panic.
            let led = result.is_none_or(|result| result.is_leader());
            self.leaders.fetch_add(led.into(), Relaxed);
            let other = cell(player.rng.usize(..player.threads));
            // SAFETY: the next writes to both come after this thread's next arrival.
            let (written, _) = unsafe { (other.read(player), self.actions.read(player)) };
            assert_eq!(written, phase / 2 + 1, "a thread is in another phase");
        }
    }

    fn check(&mut self) {
        assert_eq!(*self.leaders.get_mut() as u64, self.phases);
        assert_eq!(self.barrier.waiting(), 0);
    }
}

/// Each thread offers its number once. Either all persist, which takes an even number, or none does.
#[derive(Debug)]
pub struct Swapping {
    exchanger: Exchanger<Box<usize>>,
    all_persist: bool,
    received: Vec<AtomicUsize>,
}

impl Episode for Swapping {
    fn new(threads: usize, rng: &mut Rng) -> Self {
        Self {
            exchanger: Exchanger::new(),
            all_persist: threads.is_multiple_of(2) && rng.u8(..4) > 0,
            received: (0..threads).map(AtomicUsize::new).collect(),
        }
    }

    fn play(&self, player: &mut Player<'_>) {
        let mut own = Box::new(player.id);
        let other = loop {
            player.dawdle();
            let limit = if self.all_persist {
                player.limit()
            } else {
                Some(player.timeout())
            };
            let Some(limit) = limit else {
                break self.exchanger.exchange(own);
            };
            match self.exchanger.exchange_within(own, limit) {
                Ok(other) => break other,
                Err((back, _)) => own = back,
            }
            assert_eq!(*own, player.id, "it got back another's value");
            if !self.all_persist {
                return;
            }
        };
        assert_ne!(*other, player.id, "it met itself");
        self.received[player.id].store(*other, Relaxed);
    }

    fn check(&mut self) {
        let partner = |id: usize| self.received[id].load(Relaxed);
        assert!(
            (0..self.received.len()).all(|id| partner(partner(id)) == id),
            "{self:?}"
        );
        assert_eq!(self.exchanger.waiting(), 0);
    }
}
