//! Event counts, events, latches and tokens.

use std::time::Duration;

use fastrand::Rng;
use proberen::{
    Barrier, CancelToken, Event, EventCount, Exchanger, Latch, Limit, Region, Semaphore, Sequencer,
    WaitError,
};
use support::survive;

use super::Episode;
use crate::plain::Plain;
use crate::player::Player;

/// Repeats a wait, with new limits or none, until it succeeds.
#[track_caller]
pub fn persist<'a, R>(
    player: &mut Player<'a>,
    block: impl FnOnce(&mut Player<'a>) -> R,
    mut within: impl FnMut(Limit<'a>) -> Result<R, WaitError>,
) -> R {
    while let Some(limit) = player.limit() {
        if let Ok(result) = within(limit) {
            return result;
        }
    }
    block(player)
}

/// Threads draw tickets and take turns by them.
#[derive(Debug, Default)]
pub struct Turns {
    tickets: Sequencer,
    served: EventCount,
    data: Plain,
}

impl Episode for Turns {
    fn new(_: usize, _: &mut Rng) -> Self {
        Self::default()
    }

    fn play(&self, player: &mut Player<'_>) {
        let served = &self.served;
        player.steps(|player| {
            if player.rng.u8(..4) == 0 {
                let value = served.read() + player.rng.u64(..4);
                let seen = served.wait_within(value, player.timeout());
                return assert!(seen.unwrap_or(value) >= value, "it woke early");
            }
            let ticket = self.tickets.ticket();
            let seen = persist(
                player,
                |_| served.wait(ticket),
                |limit| served.wait_within(ticket, limit),
            );
            // SAFETY: it is this thread's turn.
            unsafe { self.data.bump(player) };
            assert_eq!((seen, served.advance()), (ticket, ticket + 1));
        });
    }

    fn check(&mut self) {
        assert_eq!(
            (self.served.read(), self.served.waiting()),
            (self.data.total(), 0)
        );
    }
}

/// Everyone reports through a latch. Thread 0 then reads the reports and replies through an event.
#[derive(Debug)]
pub struct Gathering {
    reports: Vec<Plain>,
    reported: Latch,
    reply: Plain,
    replied: Event,
}

impl Episode for Gathering {
    fn new(threads: usize, _: &mut Rng) -> Self {
        Self {
            reports: (0..threads).map(|_| Plain::default()).collect(),
            reported: Latch::new(threads),
            reply: Plain::default(),
            replied: Event::new(),
        }
    }

    fn play(&self, player: &mut Player<'_>) {
        let Self {
            reported, replied, ..
        } = self;
        // SAFETY: nobody reads a report before the latch opens.
        unsafe { self.reports[player.id].bump(player) };
        // A reset before the set must change nothing.
        if player.rng.u8(..4) == 0 {
            replied.reset();
        }
        reported.count_down();
        if player.id == 0 || player.rng.bool() {
            persist(
                player,
                |_| reported.wait(),
                |limit| reported.wait_within(limit),
            );
            let report = &self.reports[player.rng.usize(..player.threads)];
            // SAFETY: the latch has opened.
            assert_eq!(unsafe { report.read(player) }, 1);
        }
        if player.id == 0 {
            // SAFETY: nobody reads the reply before the event is set.
            unsafe { self.reply.bump(player) };
            return replied.set();
        }
        persist(
            player,
            |_| replied.wait(),
            |limit| replied.wait_within(limit),
        );
        // SAFETY: the event has been set.
        assert_eq!(unsafe { self.reply.read(player) }, 1);
    }

    fn check(&mut self) {
        assert!(self.replied.is_set() && self.reported.count() == 0);
        assert_eq!((self.replied.waiting(), self.reported.waiting()), (0, 0));
    }
}

/// Waits that only a token can end, which thread 0 cancels while they start.
#[derive(Debug)]
pub struct Cancelling {
    token: CancelToken,
    reason: Plain,
    semaphore: Semaphore,
    region: Region<()>,
    event: Event,
    barrier: Barrier,
    exchanger: Exchanger<()>,
}

impl Episode for Cancelling {
    fn new(threads: usize, _: &mut Rng) -> Self {
        Self {
            token: CancelToken::new(),
            reason: Plain::default(),
            semaphore: Semaphore::new(0),
            region: Region::new(()),
            event: Event::new(),
            barrier: Barrier::new(threads),
            exchanger: Exchanger::new(),
        }
    }

    fn play(&self, player: &mut Player<'_>) {
        let token = &self.token;
        if player.id == 0 {
            // SAFETY: nobody reads the reason before the token is cancelled.
            unsafe { self.reason.bump(player) };
            survive(|| {
                let _guard = token.cancel_on_panic();
                player.stumble();
                token.cancel();
            });
            return;
        }
        player.dawdle();
        player.note("waiting to be cancelled");
        let error = match player.rng.u8(..5) {
            _ if player.id == 2 => self
                .exchanger
                .exchange_within((), token)
                .err()
                .map(|((), error)| error),
            0 => self.semaphore.wait_within(token).err(),
            1 => self.region.enter_when_within(|()| false, token).err(),
            2 => self.event.wait_within(token).err(),
            3 => self.barrier.wait_within(token).err(),
            _ => token.sleep(Duration::MAX).err(),
        };
        assert_eq!(error, Some(WaitError::Cancelled));
        // SAFETY: the token has been cancelled.
        assert_eq!(unsafe { self.reason.read(player) }, 1);
    }

    fn check(&mut self) {
        let waiting = [
            self.semaphore.waiting(),
            self.region.waiting(),
            self.event.waiting(),
            self.barrier.waiting(),
            self.exchanger.waiting(),
        ];
        assert_eq!(waiting, [0; 5]);
    }
}
