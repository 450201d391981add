//! Who holds and waits for which key, and who must abort. It knows keys only by number, so no
//! caller's code runs here, and it never blocks.
//!
//! Between calls:
//!
//! 1. A transaction is in a key's queue exactly if its `wait` names that key, and among a key's
//!    holders exactly if its `held` does. It is among a key's retries exactly if its `retry` names
//!    that key. A key with no holder and no retries has no entry.
//! 2. A transaction that is aborted or wounded is not waiting, and will not wait again until it has
//!    released everything.
//! 3. The wait-for graph has no cycle. Under `Detect`, any new cycle runs through the newest
//!    request, and is broken at once. Under `WaitDie`, every wait is for a younger transaction.
//!    Under `WoundWait`, every wait is for an older one, or for one that by (2) does not wait.
//!
//! An upgrade passes the queue, so shared requests there come to wait for the upgrader without the
//! policy being asked. (3) holds all the same: each was already waiting for an exclusive request
//! that was waiting for the upgrader, and age is transitive.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::{iter, mem};

use super::ids::{self, IdMap, IdSet, KeyId, TxId};
use super::lock::Lock;
use super::{Aborted, Mode, Policy};
use crate::Event;
use crate::deadlock::wake::{HasWaiters, Wakes};

const IN_USE: &str = "the key is in use";

pub(super) struct Scheduler {
    locks: IdMap<KeyId, Lock>,
    /// Boxed, which keeps the map small enough to stay cached when there are many.
    members: IdMap<TxId, Box<Member>>,
    next_id: TxId,
    held_keys: usize,
    waiting: usize,
    wakes: Wakes,
}

/// A live transaction.
#[derive(Default)]
struct Member {
    held: IdSet<KeyId>,
    wait: Option<Wait>,
    /// Wounds that it has yet to learn of, and who dealt each.
    wounds: Vec<(TxId, Abort)>,
    abort: Option<Abort>,
    /// The key at which its last attempt lost.
    retry: Option<KeyId>,
}

struct Wait {
    key: KeyId,
    mode: Mode,
    /// Set when the request is granted or the transaction aborted.
    decided: Arc<Event>,
    /// The running transactions that this request wounded.
    wounded: Vec<TxId>,
}

struct Abort {
    reason: Aborted,
    /// Where it met the transaction that it lost to. The key may have gone out of use since.
    key: KeyId,
    /// What a retry is expected to ask for there.
    mode: Mode,
}

impl HasWaiters for Scheduler {
    fn wakes(&mut self) -> &mut Wakes {
        &mut self.wakes
    }
}

impl Scheduler {
    pub(super) const fn new() -> Self {
        Self {
            locks: ids::id_map(),
            members: ids::id_map(),
            next_id: 0,
            held_keys: 0,
            waiting: 0,
            wakes: Wakes::new(),
        }
    }

    pub(super) fn keys(&self) -> usize {
        self.held_keys
    }

    pub(super) fn waiting(&self) -> usize {
        self.waiting
    }

    pub(super) fn held_by(&self, tx: TxId, key: KeyId) -> Option<Mode> {
        self.locks[&key].held_by(tx)
    }

    pub(super) fn begin(&mut self) -> TxId {
        let tx = self.next_id;
        self.next_id += 1;
        self.members.insert(tx, Box::default());
        tx
    }

    /// Releases all that `tx` holds, and forgets it. Returns the keys that this leaves unused.
    pub(super) fn end(&mut self, tx: TxId) -> Vec<KeyId> {
        let member = ids::remove(&mut self.members, tx).expect("the transaction is live");
        if let Some(key) = member.retry {
            self.lock(key).retries.give_up(tx);
        }
        self.release_all(tx, *member)
    }

    /// Releases all that `tx` holds, and gives it a fresh start. Returns the keys that this leaves
    /// unused, and the event to wait for before it tries again, if there is one.
    pub(super) fn restart(&mut self, tx: TxId) -> (Vec<KeyId>, Option<Arc<Event>>) {
        let mut last = mem::take(self.member(tx));
        // It joins before it lets go, or a younger retry would be woken ahead of it.
        let turn = last.abort.take().and_then(|Abort { key, mode, .. }| {
            let turn = self.locks.get_mut(&key)?.retries.join(tx, mode);
            self.member(tx).retry = Some(key);
            Some(turn)
        });
        let unused = self.release_all(tx, last);
        if let Some(key) = self.member(tx).retry {
            self.serve(key);
        }
        (unused, turn)
    }

    /// Begins every lock call: this is where a running transaction learns of a wound.
    pub(super) fn check(&mut self, tx: TxId) -> Result<(), Aborted> {
        let member = self.member(tx);
        if member.abort.is_none() {
            member.abort = member.wounds.drain(..).next().map(|(_, abort)| abort);
        }
        self.verdict(tx)
    }

    pub(super) fn verdict(&self, tx: TxId) -> Result<(), Aborted> {
        match &self.members[&tx].abort {
            Some(abort) => Err(abort.reason.clone()),
            None => Ok(()),
        }
    }

    pub(super) fn try_grant(&mut self, tx: TxId, key: KeyId, mode: Mode) -> bool {
        let lock = self.locks.entry(key).or_default();
        // A key that nobody holds is always granted.
        self.held_keys += usize::from(!lock.is_held());
        let granted = lock.try_grant(tx, mode);
        if granted {
            self.member(tx).held.insert(key);
        }
        granted
    }

    /// Grants a request, or else returns an event. Once that is set, [`verdict`](Self::verdict)
    /// tells how the request ended.
    pub(super) fn request(
        &mut self,
        policy: Policy,
        tx: TxId,
        key: KeyId,
        mode: Mode,
    ) -> Option<Arc<Event>> {
        if self.try_grant(tx, key, mode) {
            return None;
        }
        // Detection has no use for these, and is spared a pass over the queue.
        let obstacles = match policy {
            Policy::Detect => Vec::new(),
            _ => self.lock(key).obstacles(tx, mode).collect(),
        };
        let decided = Arc::new(Event::new());
        self.lock(key).enqueue(tx, mode);
        self.waiting += 1;
        self.member(tx).wait = Some(Wait {
            key,
            mode,
            decided: Arc::clone(&decided),
            wounded: Vec::new(),
        });
        match policy {
            Policy::Detect => self.break_cycles(tx),
            Policy::WaitDie => self.die_if_younger(tx, &obstacles),
            Policy::WoundWait => self.wound_younger(tx, key, &obstacles),
        }
        let member = self.member(tx);
        if let Some(lost_at) = member
            .retry
            .filter(|&at| at != key && member.wait.is_some())
        {
            self.lock(lost_at).retries.stop_expecting(tx);
            self.serve(lost_at);
        }
        Some(decided)
    }

    /// Takes back a request, and says whether it was still waiting.
    pub(super) fn give_up(&mut self, tx: TxId) -> bool {
        let request = self.withdraw(tx);
        request.map(|(key, _)| self.serve(key)).is_some()
    }

    /// Releases a key that `tx` holds, and says whether that leaves it unused.
    pub(super) fn release(&mut self, tx: TxId, key: KeyId) -> bool {
        let Member { held, retry, .. } = self.member(tx);
        retry.take_if(|lost_at| *lost_at == key);
        held.remove(&key);
        if ids::is_sparse(held.len(), held.capacity()) {
            held.shrink_to(2 * held.len());
        }
        self.pass_on(tx, key)
    }

    /// Lets go of all that an attempt had, and returns the keys that this leaves unused.
    fn release_all(&mut self, tx: TxId, attempt: Member) -> Vec<KeyId> {
        let lost_at = attempt.retry.filter(|key| !attempt.held.contains(key));
        let mut keys = Vec::from_iter(attempt.held.into_iter().chain(lost_at));
        keys.retain(|&key| self.pass_on(tx, key));
        keys
    }

    fn pass_on(&mut self, tx: TxId, key: KeyId) -> bool {
        let lock = self.lock(key);
        let was_held = lock.is_held();
        lock.release(tx);
        self.serve(key);
        let lock = self.lock(key);
        let freed = was_held && !lock.is_held();
        let unused = lock.is_unused();
        self.held_keys -= usize::from(freed);
        if unused {
            ids::remove(&mut self.locks, key);
        }
        unused
    }

    /// Grants requests from the front of the queue for as long as the holders allow, and then
    /// wakes the retries whose turn has come.
    fn serve(&mut self, key: KeyId) {
        loop {
            let lock = self.locks.get_mut(&key).expect(IN_USE);
            let Some(tx) = lock.admit_next() else {
                return lock.wake_retries(&mut self.wakes);
            };
            self.member(tx).held.insert(key);
            self.end_wait(tx);
        }
    }

    fn end_wait(&mut self, tx: TxId) -> Option<Wait> {
        let wait = self.member(tx).wait.take()?;
        self.waiting -= 1;
        self.wakes.push(Arc::clone(&wait.decided));
        Some(wait)
    }

    /// Removes the request of `tx`, if it has one, with the wounds that nobody has yet learnt of.
    /// Returns what it asked for. The caller must then serve that key.
    fn withdraw(&mut self, tx: TxId) -> Option<(KeyId, Mode)> {
        let wait = self.end_wait(tx)?;
        self.lock(wait.key).withdraw(tx);
        for victim in wait.wounded {
            if let Some(victim) = self.members.get_mut(&victim) {
                victim.wounds.retain(|&(by, _)| by != tx);
            }
        }
        Some((wait.key, wait.mode))
    }

    fn abort_waiter(&mut self, victim: TxId, reason: Aborted) {
        let (key, mode) = self.withdraw(victim).expect("the victim is waiting");
        self.member(victim).abort = Some(Abort { reason, key, mode });
        self.serve(key);
    }

    fn member(&mut self, tx: TxId) -> &mut Member {
        self.members.get_mut(&tx).expect("the transaction is live")
    }

    fn lock(&mut self, key: KeyId) -> &mut Lock {
        self.locks.get_mut(&key).expect(IN_USE)
    }
}

/// The three policies. Each restores (3) after `tx` has joined a queue.
impl Scheduler {
    fn die_if_younger(&mut self, tx: TxId, obstacles: &[TxId]) {
        if let Some(&older) = obstacles.iter().rfind(|&&other| other < tx) {
            self.abort_waiter(tx, Aborted::Died { older });
        }
    }

    fn wound_younger(&mut self, tx: TxId, key: KeyId, obstacles: &[TxId]) {
        let mut shortened = Vec::new();
        for &victim in obstacles.iter().filter(|&&other| other > tx) {
            let abort = Abort {
                reason: Aborted::Wounded { by: tx },
                key,
                mode: self.expected_of(victim, key),
            };
            if let Some((key, _)) = self.withdraw(victim) {
                shortened.push(key);
                self.member(victim).abort = Some(abort);
            } else {
                self.member(victim).wounds.push((tx, abort));
                let wait = self.member(tx).wait.as_mut();
                wait.expect("no queue has been served").wounded.push(victim);
            }
        }
        // Only now, or one victim's place could go to the next.
        for key in shortened {
            self.serve(key);
        }
    }

    /// What a wounded transaction that holds `key`, or waits for it, will ask for in its retry.
    fn expected_of(&self, victim: TxId, key: KeyId) -> Mode {
        let member = &self.members[&victim];
        match &member.wait {
            Some(wait) if wait.key == key => wait.mode,
            // Sharers that all mean to upgrade are wounded before they can say so, and would be
            // again each time that they were retried together.
            _ if member.retry == Some(key) => Mode::Exclusive,
            _ => self.held_by(victim, key).expect("the victim is in the way"),
        }
    }

    fn break_cycles(&mut self, tx: TxId) {
        // One request can close several cycles, if it waits for several sharers.
        while let Some(mut cycle) = self.shortest_cycle(tx) {
            let youngest = (0..cycle.len()).max_by_key(|&place| cycle[place]);
            cycle.rotate_left(youngest.expect("a cycle has members"));
            self.abort_waiter(cycle[0], Aborted::Deadlock { cycle });
        }
    }

    /// Searches breadth first. In the result each waits for the next, and the last for the first.
    fn shortest_cycle(&self, start: TxId) -> Option<Vec<TxId>> {
        // It is last in its queue, so if it holds nothing, nobody waits for it.
        if self.members[&start].held.is_empty() {
            return None;
        }
        let mut reached_from = ids::id_map();
        let mut frontier = VecDeque::from([start]);
        while let Some(tx) = frontier.pop_front() {
            let Some(wait) = &self.members[&tx].wait else {
                continue;
            };
            for next in self.locks[&wait.key].waits_for(tx, wait.mode) {
                if next == start {
                    let back = iter::successors(Some(tx), |tx| reached_from.get(tx).copied());
                    let mut cycle: Vec<TxId> = back.collect();
                    cycle.reverse();
                    return Some(cycle);
                }
                if let Entry::Vacant(entry) = reached_from.entry(next) {
                    entry.insert(tx);
                    frontier.push_back(next);
                }
            }
        }
        None
    }
}
