//! What each line that holds has been charged. Their size is bounded by that of the program.

use std::collections::BTreeMap;
use std::ptr;

use super::{Delays, Primitive, Site, Stack};

/// How many different stacks one account keeps.
const MOST_STACKS: usize = 256;

/// A place in the source, and the type of what it takes.
pub(crate) type Line = (Site, Primitive);

#[derive(Clone)]
pub(crate) struct Account {
    pub(crate) line: Line,
    /// The lines that waited for it.
    pub(crate) waiters: Vec<(Site, Delays)>,
    pub(crate) holds: Delays,
    /// The lines whose holds were kept waiting by it, and for how many nanoseconds.
    pub(crate) held_up: Vec<(Line, u64)>,
    /// The stacks that released its holds, and about how many nanoseconds of waiting each caused.
    pub(crate) stacks: BTreeMap<Stack, u64>,
}

/// Returns the value that `list` has for a key, and adds the key if need be.
#[inline]
fn entry<K, V: Default>(list: &mut Vec<(K, V)>, key: K, is_same: fn(&K, &K) -> bool) -> &mut V {
    match list.iter().position(|(known, _)| is_same(known, &key)) {
        Some(index) => &mut list[index].1,
        None => {
            list.reserve_exact(1);
            &mut list.push_mut((key, V::default())).1
        }
    }
}

impl Account {
    #[inline]
    pub(super) fn add_wait(&mut self, waiter: Site, nanos: u64) {
        entry(&mut self.waiters, waiter, |a, b| ptr::eq(*a, *b)).add(nanos);
    }

    pub(super) fn add_held_up(&mut self, line: Line, nanos: u64) {
        let total = entry(&mut self.held_up, line, |a, b| {
            ptr::eq(a.0, b.0) && a.1 == b.1
        });
        *total = total.saturating_add(nanos);
    }

    pub(super) fn add_stack(&mut self, stack: Stack, nanos: u64) {
        if self.stacks.len() == MOST_STACKS && !self.stacks.contains_key(&stack) {
            let lightest = self.stacks.iter().min_by_key(|(_, nanos)| **nanos);
            if let Some(lightest) = lightest.map(|(stack, _)| stack.clone()) {
                self.stacks.remove(&lightest);
            }
        }
        let total = self.stacks.entry(stack).or_default();
        *total = total.saturating_add(nanos);
    }
}

/// One line of the source can have several addresses, and so several accounts.
#[derive(Clone, Default)]
pub(super) struct Accounts(BTreeMap<(usize, Primitive), Box<Account>>);

impl Accounts {
    pub(super) const fn new() -> Self {
        Self(BTreeMap::new())
    }

    #[inline]
    pub(super) fn of(&mut self, line: Line) -> &mut Account {
        let open = || {
            Box::new(Account {
                line,
                waiters: Vec::new(),
                holds: Delays::default(),
                held_up: Vec::new(),
                stacks: BTreeMap::new(),
            })
        };
        let key = (ptr::from_ref(line.0).addr(), line.1);
        self.0.entry(key).or_insert_with(open)
    }

    pub(super) fn into_all(self) -> impl Iterator<Item = Account> {
        self.0.into_values().map(|account| *account)
    }
}
