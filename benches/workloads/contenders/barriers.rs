//! Reusable barriers. usync's opens only once, so one is built from its `Condvar`.

use proberen::Exchanger;

use super::condvars::{Kit, ParkingLot, Usync};
use crate::barrier::{Barrier, entry};
use crate::race::Contender;

pub fn all() -> Vec<Contender> {
    vec![
        entry::<proberen::Barrier>("proberen::Barrier"),
        entry::<Exchanger<usize>>("proberen::Exchanger").seats(2),
        entry::<std::sync::Barrier>("std::Barrier"),
        entry::<async_lock::Barrier>("async_lock::Barrier"),
        entry::<FromCondvar<ParkingLot>>("parking_lot::Condvar"),
        entry::<FromCondvar<Usync>>("usync::Condvar"),
    ]
}

macro_rules! barrier {
    ($($type:ty: $wait:ident;)*) => {$(
        impl Barrier for $type {
            fn new(parties: usize) -> Self {
                Self::new(parties)
            }

            #[inline(always)]
            fn wait(&self, _thread: usize) -> bool {
                self.$wait().is_leader()
            }
        }
    )*};
}

barrier! {
    proberen::Barrier: wait;
    std::sync::Barrier: wait;
    async_lock::Barrier: wait_blocking;
}

/// An exchange is a barrier for two. They swap their numbers, and the lower one leads.
impl Barrier for Exchanger<usize> {
    fn new(parties: usize) -> Self {
        assert_eq!(parties, 2, "an exchange takes two threads");
        Self::new()
    }

    #[inline(always)]
    fn wait(&self, thread: usize) -> bool {
        thread < self.exchange(thread)
    }
}

struct FromCondvar<K: Kit> {
    parties: u64,
    /// Arrivals at all meetings so far.
    arrivals: K::Mutex<u64>,
    met: K::Condvar,
}

impl<K: Kit> Barrier for FromCondvar<K> {
    fn new(parties: usize) -> Self {
        Self {
            parties: parties as u64,
            arrivals: Default::default(),
            met: Default::default(),
        }
    }

    #[inline]
    fn wait(&self, _thread: usize) -> bool {
        let mut arrivals = K::lock(&self.arrivals);
        *arrivals += 1;
        let complete = arrivals.next_multiple_of(self.parties);
        if *arrivals == complete {
            K::leave(arrivals, || K::notify_all(&self.met));
            return true;
        }
        while *arrivals < complete {
            arrivals = K::wait(&self.met, arrivals);
        }
        false
    }
}
