//! The forks: one semaphore each, and a record of who holds and who wants which.

use proberen::deadlock::Snapshot;
use proberen::{CancelToken, Mutex, Permit, Semaphore, WaitError};
use support::clock;

pub struct Forks {
    forks: Vec<Semaphore>,
    hands: Mutex<Vec<Hands>>,
    /// Ends every wait for a fork, once a deadlock has been found.
    pub give_up: CancelToken,
}

#[derive(Clone, Default)]
pub struct Hands {
    pub holds: Vec<usize>,
    pub wants: Option<usize>,
}

/// A fork in a hand. Dropping it puts it down.
pub struct Fork<'a> {
    forks: &'a Forks,
    seat: usize,
    number: usize,
    _permit: Permit<&'a Semaphore>,
}

impl Forks {
    pub fn new(seats: usize) -> Self {
        Self {
            forks: (0..seats).map(|_| Semaphore::fair(1)).collect(),
            hands: Mutex::new(vec![Hands::default(); seats]),
            give_up: CancelToken::new(),
        }
    }

    /// The numbers of the forks to the left and to the right of a seat.
    pub fn beside(&self, seat: usize) -> (usize, usize) {
        (seat, (seat + 1) % self.forks.len())
    }

    pub fn take(&self, seat: usize, number: usize) -> Result<Fork<'_>, WaitError> {
        self.hands.lock()[seat].wants = Some(number);
        let _permit = self.forks[number].acquire_within(&self.give_up)?;
        let mut hands = self.hands.lock();
        hands[seat].wants = None;
        hands[seat].holds.push(number);
        drop(hands);
        clock::sleep(0); // The worst luck: everyone else moves before this philosopher does again.
        Ok(Fork {
            forks: self,
            seat,
            number,
            _permit,
        })
    }

    pub fn blocked(&self) -> usize {
        self.forks.iter().map(Semaphore::waiting).sum()
    }

    pub fn hands(&self) -> Vec<Hands> {
        self.hands.lock().clone()
    }
}

impl Drop for Fork<'_> {
    fn drop(&mut self) {
        self.forks.hands.lock()[self.seat]
            .holds
            .retain(|&number| number != self.number);
    }
}

/// A cycle of philosophers, each of whom wants a fork that the next one holds. Empty if none.
pub fn cycle(hands: &[Hands]) -> Vec<usize> {
    let row = |forks: &[usize]| {
        (0..hands.len())
            .map(|fork| u64::from(forks.contains(&fork)))
            .collect()
    };
    let holder = |fork| hands.iter().position(|hands| hands.holds.contains(&fork));
    let free = (0..hands.len()).map(|fork| u64::from(holder(fork).is_none()));
    let held = hands.iter().map(|hands| row(&hands.holds));
    let wanted = hands.iter().map(|hands| row(hands.wants.as_slice()));
    let snapshot = Snapshot::new(free.collect(), held.collect(), wanted.collect());

    let mut path = Vec::new();
    let mut next = snapshot
        .expect("one column for each fork")
        .deadlocked()
        .first()
        .copied();
    while let Some(seat) = next {
        if let Some(start) = path.iter().position(|&seen| seen == seat) {
            return path.split_off(start);
        }
        path.push(seat);
        next = hands[seat].wants.and_then(holder);
    }
    Vec::new()
}
