//! Tasks beside threads. Each player is a task for some of its calls, and drops some futures early.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use fastrand::Rng;
use futures_lite::future::block_on;
use proberen::{Barrier, CancelToken, Latch, Pool, Region};

use super::Episode;
use super::locks::section;
use crate::plain::Plain;
use crate::player::{Form, Player};

/// Runs `future` to its end, or else polls it a few times and drops it.
#[track_caller]
fn attempt<T>(player: &mut Player<'_>, future: impl Future<Output = T>) -> Option<T> {
    if let Form::Block = player.form() {
        return Some(block_on(future));
    }
    let mut future = pin!(future);
    for _ in 0..player.rng.u8(..4) {
        if let Poll::Ready(output) = future
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()))
        {
            return Some(output);
        }
        player.dawdle();
    }
    None
}

#[derive(Debug)]
pub struct Leasing(Pool<Plain>);

impl Episode for Leasing {
    fn new(_: usize, rng: &mut Rng) -> Self {
        let items: Vec<Plain> = (0..rng.u8(2..5)).map(|_| Plain::default()).collect();
        Self(if rng.bool() {
            Pool::new(items)
        } else {
            Pool::fair(items)
        })
    }

    fn play(&self, player: &mut Player<'_>) {
        player.steps(|player| {
            let rank = player.rank();
            let leases = match player.rng.u8(..4) {
                0 => attempt(player, self.0.take_many_async(2)),
                1 => self
                    .0
                    .take_within(player.limit().unwrap_or_default())
                    .ok()
                    .map(|lease| vec![lease]),
                _ => attempt(player, self.0.take_ranked_async(rank)).map(|lease| vec![lease]),
            };
            leases
                .unwrap_or_default()
                .iter_mut()
                .for_each(|item| section(item, player));
        });
    }

    fn check(&mut self) {
        let all = self
            .0
            .try_take_many(self.0.capacity())
            .expect("every item is back");
        all.into_iter().for_each(|mut item| _ = item.total());
    }
}

/// Players take turns in a region, as tasks, threads or readers, while others come and go.
#[derive(Debug)]
pub struct Turns(Region<(usize, Plain)>);

impl Episode for Turns {
    fn new(_: usize, _: &mut Rng) -> Self {
        Self(Region::default())
    }

    fn play(&self, player: &mut Player<'_>) {
        let (region, id) = (&self.0, player.id);
        let is_due = move |state: &(usize, Plain)| state.0 >= id;
        player.steps(|player| match player.rng.u8(..3) {
            0 => {
                _ = attempt(player, region.enter_async())
                    .map(|mut state| section(&mut state.1, player))
            }
            1 => {
                _ = attempt(player, async {
                    region.enter_async().await.resume_when(is_due).await
                })
            }
            _ => {
                if let Ok(state) =
                    region.read_when_within(is_due, player.limit().unwrap_or_default())
                {
                    // SAFETY: a reader keeps writers out.
                    unsafe { state.1.read(player) };
                }
            }
        });
        match attempt(player, region.enter_when_async(is_due)) {
            Some(mut state) => state.0 += 1,
            None => region.enter_when(is_due).0 += 1,
        }
    }

    fn check(&mut self) {
        assert_eq!(self.0.waiting(), 0);
        self.0.try_enter().expect("it is free").1.total();
    }
}

#[derive(Debug)]
pub struct Meeting {
    barrier: Barrier,
    arrived: Latch,
    root: CancelToken,
}

impl Episode for Meeting {
    fn new(threads: usize, _: &mut Rng) -> Self {
        Self {
            barrier: Barrier::new(threads),
            arrived: Latch::new(threads),
            root: CancelToken::new(),
        }
    }

    fn play(&self, player: &mut Player<'_>) {
        let child = self.root.child();
        self.arrived.count_down();
        attempt(player, self.arrived.wait_async());
        player.note("meeting");
        let result = match player.rng.bool() {
            true => block_on(self.barrier.wait_async()),
            false => self.barrier.wait(),
        };
        assert_eq!(self.arrived.count(), 0);
        if result.is_leader() {
            self.root.cancel();
        }
        attempt(player, child.child().cancelled());
    }

    fn check(&mut self) {
        assert_eq!((self.barrier.waiting(), self.arrived.waiting()), (0, 0));
        assert!(self.root.is_cancelled());
    }
}

/// Async readers and owned guards, with conditions that come true as each player takes its turn.
#[derive(Debug)]
pub struct Sharing(Arc<Region<(usize, Plain)>>);

impl Episode for Sharing {
    fn new(_: usize, _: &mut Rng) -> Self {
        Self(Arc::default())
    }

    fn play(&self, player: &mut Player<'_>) {
        let (region, id) = (&self.0, player.id);
        let is_due = move |state: &(usize, Plain)| state.0 >= id;
        player.steps(|player| {
            let (reader, writer) = match player.rng.u8(..5) {
                0 => (attempt(player, region.read_async()), None),
                1 => (attempt(player, region.read_when_async(is_due)), None),
                2 => (None, attempt(player, region.enter_owned_async())),
                3 => (None, attempt(player, region.enter_when_owned_async(is_due))),
                _ => {
                    let guard = region.try_enter_owned();
                    (
                        None,
                        guard.and_then(|it| attempt(player, it.resume_when(is_due))),
                    )
                }
            };
            if let Some(state) = reader {
                // SAFETY: a reader keeps writers out.
                unsafe { state.1.read(player) };
                player.stumble();
            }
            if let Some(mut state) = writer {
                section(&mut state.1, player);
            }
        });
        player.note("waiting for its turn");
        assert_eq!(block_on(region.read_when_async(is_due)).0, id);
        block_on(region.enter_owned_async()).0 += 1;
    }

    fn check(&mut self) {
        let region = Arc::get_mut(&mut self.0).expect("no guard or future is left");
        assert_eq!(region.waiting(), 0);
        region.try_enter().expect("it is free").1.total();
    }
}

/// Players grow, prune and cancel branches of one tree, while the first cancels its trunk.
#[derive(Debug)]
pub struct Family {
    root: Arc<CancelToken>,
    trunk: Arc<CancelToken>,
}

impl Episode for Family {
    fn new(_: usize, _: &mut Rng) -> Self {
        let root: Arc<CancelToken> = Arc::default();
        let trunk = root.child_owned().child_owned();
        Self { root, trunk }
    }

    fn play(&self, player: &mut Player<'_>) {
        let mut branch = vec![self.trunk.child_owned()];
        player.steps(|player| {
            let leaf = branch[branch.len() - 1].child_owned().child_owned();
            let index = player.rng.usize(..branch.len());
            match player.rng.u8(..4) {
                0 => {
                    drop(branch[index].cancel_on_drop());
                    assert!(leaf.is_cancelled());
                }
                1 => drop(branch.remove(index)),
                _ => {}
            }
            branch.push(leaf);
        });
        let leaf = &branch[branch.len() - 1];
        if player.id == 0 || player.rng.u8(..8) == 0 {
            self.root.cancel();
            assert!(branch.iter().all(|token| token.is_cancelled()));
        }
        attempt(player, leaf.cancelled_owned());
        player.note("waiting to be cancelled");
        let work = std::future::pending::<()>();
        assert_eq!(block_on(leaf.run_until_cancelled(work)), None);
    }

    fn check(&mut self) {
        assert!(self.trunk.is_cancelled());
        assert_eq!(Arc::strong_count(&self.trunk), 1);
    }
}
