//! The locks that a thread holds beyond its slots. They may be released in any order.

use std::collections::{BTreeMap, BTreeSet};

use super::{Claim, Held};

#[derive(Default)]
pub(super) struct Overflow {
    by_number: BTreeMap<u64, Held>,
    /// A thread can have several reads of one lock.
    numbers: BTreeSet<(Claim, u64)>,
}

impl Overflow {
    pub(super) fn push(&mut self, held: Held) {
        let number = self
            .by_number
            .last_key_value()
            .map_or(0, |(last, _)| last + 1);
        self.by_number.insert(number, held);
        self.numbers.insert((held.claim, number));
    }

    /// Removes the latest hold with this claim.
    pub(super) fn remove(&mut self, claim: Claim) -> Option<Held> {
        let &(_, number) = self
            .numbers
            .range((claim, 0)..=(claim, u64::MAX))
            .next_back()?;
        self.numbers.remove(&(claim, number));
        self.by_number.remove(&number)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.by_number.is_empty()
    }

    pub(super) fn latest_first(&mut self) -> impl Iterator<Item = &mut Held> {
        self.by_number.values_mut().rev()
    }
}
