//! Ways to wait for one's turn.

use proberen::{EventCount, Region};

use super::condvars::{Kit, condvar_peers};
use crate::race::Contender;
use crate::turns::{Turns, entry};

pub fn all() -> Vec<Contender> {
    let ours = vec![
        entry::<Region<u64>>("proberen::Region"),
        entry::<EventCount>("proberen::EventCount"),
    ];
    [ours, condvar_peers!(entry, NotifyAll)].concat()
}

impl Turns for Region<u64> {
    #[inline]
    fn take(&self, number: u64, action: impl FnOnce()) {
        let mut taken = self.enter_when(move |&taken| taken == number);
        action();
        *taken += 1;
    }
}

impl Turns for EventCount {
    #[inline]
    fn take(&self, number: u64, action: impl FnOnce()) {
        self.wait(number);
        action();
        self.advance();
    }
}

/// One condition variable for everyone, so every turn wakes them all.
struct NotifyAll<K: Kit>(K::Mutex<u64>, K::Condvar);

impl<K: Kit> Default for NotifyAll<K> {
    fn default() -> Self {
        Self(Default::default(), Default::default())
    }
}

impl<K: Kit> Turns for NotifyAll<K> {
    #[inline]
    fn take(&self, number: u64, action: impl FnOnce()) {
        let Self(taken, changed) = self;
        let mut taken = K::lock_when(taken, changed, |&taken| taken == number);
        action();
        *taken += 1;
        K::leave(taken, || K::notify_all(changed));
    }
}
