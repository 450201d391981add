//! Plain reads, recursive reads and writes at one lock, as the patch of parking_lot 0.12 makes them.

use fastrand::Rng;
use proberen::RwLock;
use proberen::lock_api::RawRwLock as _;

use super::Episode;
use super::locks::section;
use crate::plain::Plain;
use crate::player::Player;

#[derive(Debug)]
pub struct MixedReads(RwLock<Plain>);

impl Episode for MixedReads {
    fn new(_: usize, _: &mut Rng) -> Self {
        Self(RwLock::default())
    }

    fn play(&self, player: &mut Player<'_>) {
        player.steps(|player| {
            let limit = player.limit().unwrap_or_default();
            if player.rng.u8(..3) == 0 {
                return section(&mut self.0.write(), player);
            }
            let outer = player.rng.bool().then(|| self.0.read());
            player.dawdle();
            // SAFETY: the read that is taken keeps writers out, and is the only one released.
            unsafe {
                let raw = self.0.raw();
                let inner = match outer {
                    Some(_) => Some(raw.try_lock_shared_recursive().expect("a reader is inside")),
                    None => raw.lock_shared_recursive_within(limit).ok(),
                };
                if let Some(inner) = inner {
                    drop(outer);
                    (*self.0.data_ptr()).read(player);
                    raw.unlock_shared(inner);
                }
            }
        });
    }

    fn check(&mut self) {
        self.0.try_write().expect("it is free").total();
    }
}
