//! The transactions that lost at one key, and when each may try again.
//!
//! If all were woken together, one would win and the rest would lose again, so *n* of them would
//! make about *n*² attempts. So each sleeps until nobody older is in its way at the key: as a holder,
//! in the queue, or here. Sleepers hold nothing, so they can be part of no cycle.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Mode;
use super::ids::TxId;
use crate::Event;
use crate::deadlock::wake::Wakes;

#[derive(Default)]
pub(super) struct Retries {
    asleep: BTreeMap<TxId, (Mode, Arc<Event>)>,
    /// Those that are running again, and the mode that each is expected to ask for. One that has
    /// had to wait for another key is expected no longer, since that could take any time.
    woken: BTreeMap<TxId, Option<Mode>>,
}

impl Retries {
    pub(super) fn is_empty(&self) -> bool {
        self.asleep.is_empty() && self.woken.is_empty()
    }

    /// Returns an event that is set when `tx` should try again.
    pub(super) fn join(&mut self, tx: TxId, mode: Mode) -> Arc<Event> {
        let turn = Arc::new(Event::new());
        self.woken.remove(&tx);
        self.asleep.insert(tx, (mode, Arc::clone(&turn)));
        turn
    }

    pub(super) fn stop_expecting(&mut self, tx: TxId) {
        self.woken.entry(tx).and_modify(|mode| *mode = None);
    }

    /// Forgets `tx` if it has been woken. A sleeper stays while it releases its keys.
    pub(super) fn end_turn(&mut self, tx: TxId) {
        self.woken.remove(&tx);
    }

    /// Forgets a sleeper that will not try again.
    pub(super) fn give_up(&mut self, tx: TxId) {
        self.asleep.remove(&tx);
    }

    /// The oldest sleeper, unless an older transaction that has been woken is in its way. If that
    /// one must sleep on, so must all: each conflicts with it or with what keeps it asleep.
    pub(super) fn next(&self) -> Option<(TxId, Mode)> {
        let (&tx, &(mode, _)) = self.asleep.first_key_value()?;
        let mut expected = self.woken.range(..tx).filter_map(|(_, &mode)| mode);
        (!expected.any(|other| other.conflicts_with(mode))).then_some((tx, mode))
    }

    pub(super) fn wake_next(&mut self, wakes: &mut Wakes) {
        if let Some((tx, (mode, turn))) = self.asleep.pop_first() {
            self.woken.insert(tx, Some(mode));
            wakes.push(turn);
        }
    }
}
