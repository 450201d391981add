//! Bounded buffers built on conditions. Those built on semaphores are in `semaphores`.

use crossbeam_utils::CachePadded;
use proberen::{Condition, EventCount, Monitor, MonitorGuard, Region, Sequencer};

use super::condvars::{Kit, Proberen, condvar_peers};
use crate::buffer::{Buffer, CAPACITY, Ring, entry};
use crate::race::Contender;
use crate::work::Word;

pub fn all() -> Vec<Contender> {
    let ours = vec![
        entry::<MonitorBuffer<MESA>>("proberen::Monitor/mesa"),
        entry::<MonitorBuffer<HOARE>>("proberen::Monitor/hoare"),
        entry::<MonitorBuffer<BRINCH_HANSEN>>("proberen::Monitor/brinch-hansen"),
        entry::<CondvarBuffer<Proberen>>("proberen::Condvar"),
        entry::<Region<Ring>>("proberen::Region"),
        entry::<EventCountBuffer>("proberen::EventCount"),
    ];
    [ours, condvar_peers!(entry, CondvarBuffer)].concat()
}

struct CondvarBuffer<K: Kit> {
    ring: K::Mutex<Ring>,
    not_full: K::Condvar,
    not_empty: K::Condvar,
}

impl<K: Kit> Default for CondvarBuffer<K> {
    fn default() -> Self {
        Self {
            ring: Default::default(),
            not_full: Default::default(),
            not_empty: Default::default(),
        }
    }
}

impl<K: Kit> Buffer for CondvarBuffer<K> {
    #[inline]
    fn put(&self, item: u64) {
        let mut ring = K::lock_when(&self.ring, &self.not_full, |ring| !ring.is_full());
        ring.push(item);
        K::leave(ring, || K::notify_one(&self.not_empty));
    }

    #[inline]
    fn take(&self) -> u64 {
        let mut ring = K::lock_when(&self.ring, &self.not_empty, |ring| !ring.is_empty());
        let item = ring.pop();
        K::leave(ring, || K::notify_one(&self.not_full));
        item
    }
}

const MESA: u8 = 0;
const HOARE: u8 = 1;
const BRINCH_HANSEN: u8 = 2;

#[derive(Default)]
struct MonitorBuffer<const DISCIPLINE: u8> {
    ring: Monitor<Ring>,
    not_full: Condition,
    not_empty: Condition,
}

impl<const DISCIPLINE: u8> MonitorBuffer<DISCIPLINE> {
    /// Only Mesa's discipline tests again after waiting. The ring panics if another needed to.
    #[inline(always)]
    fn enter(
        &self,
        condition: &Condition,
        blocked: impl Fn(&Ring) -> bool,
    ) -> MonitorGuard<'_, Ring> {
        let mut ring = self.ring.enter();
        if DISCIPLINE == MESA {
            condition.wait_while(&mut ring, |ring| blocked(ring));
        } else if blocked(&ring) {
            condition.wait(&mut ring);
        }
        ring
    }

    #[inline(always)]
    fn leave(condition: &Condition, mut ring: MonitorGuard<'_, Ring>) {
        match DISCIPLINE {
            MESA => condition.notify_one(&ring),
            HOARE => condition.signal(&mut ring),
            _ => condition.signal_and_leave(ring),
        };
    }
}

impl<const DISCIPLINE: u8> Buffer for MonitorBuffer<DISCIPLINE> {
    #[inline]
    fn put(&self, item: u64) {
        let mut ring = self.enter(&self.not_full, Ring::is_full);
        ring.push(item);
        Self::leave(&self.not_empty, ring);
    }

    #[inline]
    fn take(&self) -> u64 {
        let mut ring = self.enter(&self.not_empty, Ring::is_empty);
        let item = ring.pop();
        Self::leave(&self.not_full, ring);
        item
    }
}

impl Buffer for Region<Ring> {
    #[inline]
    fn put(&self, item: u64) {
        self.enter_when(|ring| !ring.is_full()).push(item);
    }

    #[inline]
    fn take(&self) -> u64 {
        self.enter_when(|ring| !ring.is_empty()).pop()
    }
}

/// Reed and Kanodia's buffer, which has no lock: tickets order the producers and the consumers.
#[derive(Default)]
struct EventCountBuffer {
    puts: CachePadded<End>,
    takes: CachePadded<End>,
    slots: [Word; CAPACITY],
}

#[derive(Default)]
struct End {
    tickets: Sequencer,
    done: EventCount,
}

impl End {
    /// Takes a ticket and waits until all earlier tickets are done.
    #[inline]
    fn wait_turn(&self) -> u64 {
        let ticket = self.tickets.ticket();
        self.done.wait(ticket);
        ticket
    }
}

impl Buffer for EventCountBuffer {
    #[inline]
    fn put(&self, item: u64) {
        let ticket = self.puts.wait_turn();
        self.takes
            .done
            .wait((ticket + 1).saturating_sub(CAPACITY as u64));
        self.slots[ticket as usize % CAPACITY].set(item);
        self.puts.done.advance();
    }

    #[inline]
    fn take(&self) -> u64 {
        let ticket = self.takes.wait_turn();
        self.puts.done.wait(ticket + 1);
        let item = self.slots[ticket as usize % CAPACITY].get();
        self.takes.done.advance();
        item
    }
}
