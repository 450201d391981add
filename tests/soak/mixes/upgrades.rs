//! Upgradable reads, the bias of a `ReadMostlyRwLock`, and `Once`.

use fastrand::Rng;
use proberen::prelude::*;
use proberen::rwlock::ReadMostlyRwLock;
use proberen::{Once, RwLock, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard};
use support::survive;

use super::Episode;
use super::locks::section;
use crate::plain::Plain;
use crate::player::{Form, Player};

/// The reference must come from a read guard.
fn read(data: &Plain, player: &mut Player<'_>) -> u64 {
    // SAFETY: a read guard keeps writers out.
    unsafe { data.read(player) }
}

#[derive(Debug)]
pub struct Upgrading(RwLock<Plain>);

impl Upgrading {
    fn upgrade(&self, player: &mut Player<'_>) -> Option<()> {
        let reading = self
            .0
            .upgradable_read_within(player.limit().unwrap_or_default())
            .ok()?;
        // SAFETY: an upgradable read keeps writers out.
        let seen = unsafe { reading.read(player) };
        let mut writing = match player.form() {
            Form::Block => Upgradable::upgrade(reading),
            Form::Try => Upgradable::try_upgrade(reading).ok()?,
            Form::Within(time, _) => Upgradable::try_upgrade_for(reading, time).ok()?,
        };
        assert_eq!(writing.total(), seen, "a writer came between");
        section(&mut writing, player);
        let reading = RwLockWriteGuard::downgrade_to_upgradable(writing);
        match player.rng.u8(..3) {
            0 => Upgradable::unlock_fair(reading),
            1 => assert_eq!(read(&Upgradable::downgrade(reading), player), seen + 1),
            _ => {}
        }
        Some(())
    }
}

impl Episode for Upgrading {
    fn new(_: usize, _: &mut Rng) -> Self {
        Self(RwLock::default())
    }

    fn play(&self, player: &mut Player<'_>) {
        player.steps(|player| {
            let limit = player.limit().unwrap_or_default();
            match player.rng.u8(..4) {
                0 => {
                    _ = self
                        .0
                        .write_within(limit)
                        .map(|mut data| section(&mut data, player))
                }
                1 => _ = self.0.read_within(limit).map(|data| read(&data, player)),
                _ => _ = self.upgrade(player),
            }
        });
    }

    fn check(&mut self) {
        self.0.try_write().expect("it is free").total();
    }
}

#[derive(Debug)]
pub struct Biased(ReadMostlyRwLock<Plain>);

impl Episode for Biased {
    fn new(_: usize, _: &mut Rng) -> Self {
        let lock = ReadMostlyRwLock::default();
        (0..600).for_each(|_| drop(lock.read()));
        Self(lock)
    }

    fn play(&self, player: &mut Player<'_>) {
        player.steps(|player| {
            let limit = player.limit().unwrap_or_default();
            match player.rng.u8(..4) {
                0 => {
                    _ = self
                        .0
                        .write_within(limit)
                        .map(|mut data| section(&mut data, player))
                }
                1 => (0..600).for_each(|_| drop(self.0.read())),
                _ => _ = self.0.read_within(limit).map(|data| read(&data, player)),
            }
        });
    }

    fn check(&mut self) {
        self.0.try_write().expect("it is free").total();
    }
}

#[derive(Debug, Default)]
pub struct Initializing(Once, Plain);

impl Episode for Initializing {
    fn new(_: usize, _: &mut Rng) -> Self {
        Self::default()
    }

    fn play(&self, player: &mut Player<'_>) {
        player.note("calling");
        let mut initialize = |_| {
            player.stumble();
            // SAFETY: one closure runs at a time, and nobody reads until one has returned.
            unsafe { self.1.bump(player) };
        };
        while survive(|| self.0.call_once_force(&mut initialize)).is_none() {}
        // SAFETY: as above.
        assert_eq!(unsafe { self.1.read(player) }, 1);
    }

    fn check(&mut self) {
        assert!(self.0.is_completed() && self.1.total() == 1);
    }
}
