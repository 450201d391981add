//! Two threads pass a number back and forth through two semaphores. An operation is a round trip.

use std::sync::Arc;

use super::race::Contender;
use super::round::{Pace, Workload};
use super::work::{Guarded, Word};

/// Dijkstra's P and V.
pub trait Signals: Send + Sync + 'static {
    fn new(count: usize) -> Self;

    fn wait(&self);

    fn signal(&self);
}

/// For exactly two threads. The count starts at 0 and never passes 1.
pub fn entry<S: Signals>(name: &'static str) -> Contender {
    Contender::new(name, |shape| {
        assert_eq!(shape.threads, 2, "ping-pong takes two threads");
        let side = || Side(Guarded::new(S::new(0)));
        Arc::new(PingPong {
            ping: side(),
            pong: side(),
        })
    })
}

struct Side<S>(Guarded<S, Word>);

impl<S: Signals> Side<S> {
    #[inline(always)]
    fn send(&self, ball: u64) {
        self.0.data.set(ball);
        self.0.primitive.signal();
    }

    #[inline(always)]
    fn receive(&self) -> u64 {
        self.0.primitive.wait();
        self.0.data.get()
    }
}

struct PingPong<S> {
    ping: Side<S>,
    pong: Side<S>,
}

const LAST_BALL: u64 = u64::MAX;

impl<S: Signals> Workload for PingPong<S> {
    fn work(&self, thread: usize, pace: &mut Pace) {
        if thread == 0 {
            let (mut ball, mut in_step) = (0, true);
            pace.repeat(|watch| {
                ball += 1;
                self.ping.send(ball);
                in_step &= watch.time(|| self.pong.receive()) == ball;
            });
            self.ping.send(LAST_BALL);
            assert!(in_step, "a wait returned before its signal");
        } else {
            while let ball = self.ping.receive()
                && ball != LAST_BALL
            {
                self.pong.send(ball);
            }
        }
    }
}
