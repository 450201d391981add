//! The bounded buffer, by condition variable, by monitor and by region.
//!
//! Each even thread puts exactly as many items as its odd neighbour takes. Any thread may first pay
//! a visit: wait for a while as if to put or take, then pass on the wake-up if it got one.

use fastrand::Rng;
use proberen::{Condition, Condvar, Limit, Monitor, MonitorGuard, Mutex, Region};
use support::{crash, survive};

use super::Episode;
use crate::plain::Plain;
use crate::player::{Form, Player};

/// Sides, as indexes: the conditions of a buffer are `[not full, not empty]`.
const PUT: usize = 0;
const TAKE: usize = 1;

#[derive(Debug)]
struct Buffer {
    /// Empty slots and full ones: what each side uses up, and makes for the other.
    stock: [usize; 2],
    moves: Plain,
}

impl Buffer {
    fn new(rng: &mut Rng) -> Buffer {
        Buffer {
            stock: [rng.usize(1..=2), 0],
            moves: Plain::default(),
        }
    }

    fn allows(&self, side: usize) -> bool {
        self.stock[side] > 0
    }

    fn make_move(&mut self, side: usize, player: &mut Player<'_>) {
        assert!(self.allows(side), "the buffer over- or underflowed");
        self.stock[side] -= 1;
        // SAFETY: `self` is exclusive.
        unsafe { self.moves.bump(player) };
        self.stock[1 - side] += 1;
    }

    fn check(&mut self) {
        assert_eq!((self.stock[TAKE], self.moves.total() % 2), (0, 0));
    }
}

/// Plays a thread's part. `attempt` gets a side, and a limit if it is only a visit. It must count
/// a move before anything that may panic.
fn take_part<'a>(
    player: &mut Player<'a>,
    attempt: impl Fn(&mut Player<'a>, usize, Option<Limit<'a>>, &mut usize),
) {
    let is_spare = player.id / 2 == player.threads / 2;
    if is_spare || player.rng.u8(..4) == 0 {
        let (side, limit) = (player.rng.usize(PUT..=TAKE), player.timeout());
        survive(|| attempt(player, side, Some(limit), &mut 0));
    }
    let quota = if is_spare {
        0
    } else {
        1 + (player.id / 2 + player.threads) % 3
    };
    let (side, mut moves) = (player.id % 2, 0);
    while moves < quota {
        player.dawdle();
        survive(|| attempt(player, side, None, &mut moves));
    }
}

#[derive(Debug)]
pub struct WithCondvar(Mutex<Buffer>, [Condvar; 2]);

impl Episode for WithCondvar {
    fn new(_: usize, rng: &mut Rng) -> Self {
        Self(Mutex::new(Buffer::new(rng)), Default::default())
    }

    fn play(&self, player: &mut Player<'_>) {
        let Self(mutex, allowed) = self;
        take_part(player, |player, side, visit, moves| {
            player.note("locking");
            let mut buffer = mutex.lock();
            if visit.is_some() {
                if !allowed[side]
                    .wait_for(&mut buffer, player.time())
                    .timed_out()
                {
                    allowed[side].notify_one();
                }
                return;
            }
            while !buffer.allows(side) {
                match player.form() {
                    Form::Within(time, _) => _ = allowed[side].wait_for(&mut buffer, time),
                    _ => allowed[side].wait(&mut buffer),
                }
            }
            buffer.make_move(side, player);
            *moves += 1;
            let _perhaps_held = player.rng.bool().then_some(buffer);
            match player.rng.u8(..8) {
                0 => _ = allowed[1 - side].notify_all(),
                _ => _ = allowed[1 - side].notify_one(),
            }
            player.stumble();
        });
    }

    fn check(&mut self) {
        assert!(!self.1.iter().any(Condvar::notify_one));
        self.0.try_lock().expect("it is free").check();
    }
}

/// With `HOARE`, a waiter that is signalled does not test its condition again.
#[derive(Debug)]
pub struct WithMonitor<const HOARE: bool>(Monitor<Buffer>, [Condition; 2]);

impl<const HOARE: bool> WithMonitor<HOARE> {
    /// Tells one waiter of `side` that it can go on, and leaves.
    fn call(&self, side: usize, mut buffer: MonitorGuard<'_, Buffer>, player: &mut Player<'_>) {
        let allowed = &self.1[side];
        player.note("signalling");
        match (HOARE, player.rng.u8(..16)) {
            (_, 0..3) | (true, 3..8) => {
                allowed.signal_and_leave(buffer);
                return;
            }
            (true, _) | (false, 3) => _ = allowed.signal(&mut buffer),
            (false, 4) => _ = allowed.signal_all(&mut buffer),
            (false, 5) => _ = allowed.notify_all(&buffer),
            (false, _) => _ = allowed.notify_one(&buffer),
        }
        // SAFETY: the signaller is inside again.
        unsafe { buffer.moves.read(player) };
        player.stumble();
    }
}

impl<const HOARE: bool> Episode for WithMonitor<HOARE> {
    fn new(_: usize, rng: &mut Rng) -> Self {
        Self(Monitor::new(Buffer::new(rng)), Default::default())
    }

    fn play(&self, player: &mut Player<'_>) {
        let Self(monitor, allowed) = self;
        take_part(player, |player, side, visit, moves| {
            let entered = match player.form() {
                Form::Block => Some(monitor.enter()),
                Form::Try => monitor.try_enter(),
                Form::Within(_, limit) => monitor.enter_within(limit).ok(),
            };
            let Some(mut buffer) = entered else { return };
            while !buffer.allows(side) {
                match visit.or_else(|| player.limit()) {
                    None => allowed[side].wait_ranked(&mut buffer, player.rank()),
                    Some(limit) if allowed[side].wait_within(&mut buffer, limit).is_err() => return,
                    Some(_) => {}
                }
                assert!(
                    !HOARE || buffer.allows(side),
                    "the state changed after the signal"
                );
            }
            if visit.is_some() {
                return self.call(side, buffer, player);
            }
            buffer.make_move(side, player);
            *moves += 1;
            self.call(1 - side, buffer, player);
        });
    }

    fn check(&mut self) {
        assert!(self.1.iter().all(|allowed| allowed.waiting() == 0));
        self.0.try_enter().expect("it is free").check();
    }
}

#[derive(Debug)]
pub struct WithRegion(Region<Buffer>);

impl Episode for WithRegion {
    fn new(_: usize, rng: &mut Rng) -> Self {
        Self(Region::new(Buffer::new(rng)))
    }

    fn play(&self, player: &mut Player<'_>) {
        let region = &self.0;
        take_part(player, |player, side, visit, moves| {
            // Plain state in the condition, which the threads that evaluate it must pass along.
            let mut evaluations = 0;
            let fatal = player.will_crash().then(|| player.rng.u32(1..=3));
            let allowed = |buffer: &Buffer| {
                evaluations += 1;
                if fatal == Some(evaluations) {
                    crash();
                }
                buffer.allows(side)
            };
            let entered = if player.rng.u8(..3) == 0 {
                let limit = visit.or_else(|| player.limit());
                let mut buffer = region.enter();
                let resumed = survive(|| match limit {
                    None => {
                        buffer.resume_when(allowed);
                        true
                    }
                    Some(limit) => buffer.resume_when_within(allowed, limit).is_ok(),
                });
                // SAFETY: the guard holds the region however the wait ended.
                unsafe { buffer.moves.read(player) };
                (resumed == Some(true)).then_some(buffer)
            } else {
                match (visit, player.form()) {
                    (Some(limit), _) | (_, Form::Within(_, limit)) => {
                        region.enter_when_within(allowed, limit).ok()
                    }
                    (_, Form::Block) => Some(region.enter_when(allowed)),
                    (_, Form::Try) => region.try_enter_when(allowed),
                }
            };
            let Some(mut buffer) = entered else { return };
            assert!(buffer.allows(side), "the condition is false on entry");
            assert!(
                fatal.is_none_or(|fatal| evaluations < fatal),
                "a panic was lost"
            );
            if visit.is_none() {
                buffer.make_move(side, player);
                *moves += 1;
            }
            player.stumble();
        });
    }

    fn check(&mut self) {
        assert_eq!(self.0.waiting(), 0);
        self.0.try_enter().expect("it is free").check();
    }
}
