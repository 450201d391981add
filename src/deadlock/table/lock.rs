//! One key's lock: its holders, its queue, and who waits for whom.
//!
//! Once [`Lock::admit_next`] has returned `None`:
//!
//! 1. There is one exclusive holder or any number of shared ones; with none, the queue is empty.
//! 2. The first request in the queue conflicts with a holder.
//! 3. Upgrades come first in the queue. Otherwise it is in order of arrival.

use std::collections::{BTreeSet, VecDeque};

use super::Mode;
use super::ids::TxId;
use super::retries::Retries;
use crate::deadlock::wake::Wakes;

#[derive(Default)]
pub(super) struct Lock {
    holders: BTreeSet<TxId>,
    /// Whether the holder is exclusive. Means nothing if there is none.
    exclusive: bool,
    queue: VecDeque<(TxId, Mode)>,
    pub(super) retries: Retries,
}

impl Lock {
    pub(super) fn held_by(&self, tx: TxId) -> Option<Mode> {
        let mode = if self.exclusive {
            Mode::Exclusive
        } else {
            Mode::Shared
        };
        self.holders.contains(&tx).then_some(mode)
    }

    pub(super) fn is_held(&self) -> bool {
        !self.holders.is_empty()
    }

    pub(super) fn is_unused(&self) -> bool {
        !self.is_held() && self.retries.is_empty()
    }

    /// Grants a new request if it need not wait. Only a holder may pass the queue.
    pub(super) fn try_grant(&mut self, tx: TxId, mode: Mode) -> bool {
        match self.held_by(tx) {
            Some(held) if held == Mode::Exclusive || mode == Mode::Shared => true,
            None if !self.queue.is_empty() => false,
            _ => self.grant_if_compatible(tx, mode),
        }
    }

    /// Grants the first request in the queue if the holders allow, and returns whose it was.
    pub(super) fn admit_next(&mut self) -> Option<TxId> {
        let &(tx, mode) = self.queue.front()?;
        self.grant_if_compatible(tx, mode).then(|| {
            self.queue.pop_front();
            tx
        })
    }

    fn grant_if_compatible(&mut self, tx: TxId, mode: Mode) -> bool {
        let compatible = self.holders_against(tx, mode).next().is_none();
        if compatible {
            self.holders.insert(tx);
            self.exclusive = mode == Mode::Exclusive;
        }
        compatible
    }

    pub(super) fn enqueue(&mut self, tx: TxId, mode: Mode) {
        self.queue.insert(self.place_for(tx), (tx, mode));
    }

    /// Where a new request would join the queue, by (3).
    fn place_for(&self, tx: TxId) -> usize {
        if self.holders.contains(&tx) {
            let is_upgrade = |(waiter, _): &&(TxId, Mode)| self.holders.contains(waiter);
            self.queue.iter().take_while(is_upgrade).count()
        } else {
            self.queue.len()
        }
    }

    pub(super) fn withdraw(&mut self, tx: TxId) {
        self.queue.retain(|&(waiter, _)| waiter != tx);
    }

    /// Ends the hold of `tx` and its turn to retry, whichever it has.
    pub(super) fn release(&mut self, tx: TxId) {
        self.holders.remove(&tx);
        self.retries.end_turn(tx);
    }

    /// Wakes the retries that nobody older is in the way of.
    pub(super) fn wake_retries(&mut self, wakes: &mut Wakes) {
        while let Some((tx, mode)) = self.retries.next()
            && !self.obstacles(tx, mode).any(|other| other < tx)
        {
            self.retries.wake_next(wakes);
        }
    }

    fn holders_against(&self, tx: TxId, mode: Mode) -> impl Iterator<Item = TxId> {
        let conflict = self.exclusive || mode == Mode::Exclusive;
        let holders = conflict.then_some(&self.holders).into_iter().flatten();
        holders.copied().filter(move |&holder| holder != tx)
    }

    /// Everyone that a new request would wait for: the holders it conflicts with, then the
    /// conflicting requests that would be ahead of it. An upgrader may appear as both.
    pub(super) fn obstacles(&self, tx: TxId, mode: Mode) -> impl Iterator<Item = TxId> {
        let ahead = (self.queue.range(..self.place_for(tx)))
            .filter(move |&&(_, wanted)| wanted.conflicts_with(mode))
            .map(|&(waiter, _)| waiter);
        self.holders_against(tx, mode).chain(ahead)
    }

    /// The edges from a queued request that a search for cycles must follow.
    ///
    /// Those ahead in the queue wait only for this key, so every path through them leads to a
    /// holder. A request that conflicts with the holders can skip them, which also keeps mere
    /// bystanders out of the cycle. One that does not is held up by the first in the queue, which
    /// by (2) waits for the holders.
    pub(super) fn waits_for(&self, tx: TxId, mode: Mode) -> impl Iterator<Item = TxId> {
        let mut holders = self.holders_against(tx, mode).peekable();
        let first_in_line = self.queue.front().filter(|_| holders.peek().is_none());
        holders.chain(first_in_line.map(|&(waiter, _)| waiter))
    }
}
