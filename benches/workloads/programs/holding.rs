//! Services whose tasks hold a permit or a guard across an await. An operation is one such visit.
//!
//! Each of a shape's `threads` tasks works `inside` while it holds the primitive and `outside`
//! after. A semaphore has `permits`, and `writes` percent of the visits to a readers-writers lock
//! write.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crossbeam_utils::CachePadded;
use tokio::sync::{Mutex, mpsc, oneshot};
use tokio::task::yield_now;

use crate::race::{Contender, Shape};
use crate::round::{Pace, TaskWorkload};
use crate::tasks::{AsyncLock, ForAsyncLocks};
use crate::work::{Dice, work_alone};

/// What a holder awaits.
pub trait Errand: Default + Send + Sync + 'static {
    /// How many more tasks run [`serve`](Self::serve).
    const SERVERS: usize = 0;

    fn run(&self, task: usize, work: u32) -> impl Future<Output = ()> + Send;

    /// Returns when all the `clients` have called [`leave`](Self::leave).
    fn serve(&self, _clients: usize, _work: u32) -> impl Future<Output = ()> + Send {
        async {}
    }

    fn leave(&self) {}
}

/// The holder works, and lets the other tasks run.
#[derive(Default)]
pub struct AcrossYield;

impl Errand for AcrossYield {
    async fn run(&self, _task: usize, work: u32) {
        work_alone(work);
        yield_now().await;
    }
}

/// The number of the task that asks, and where to answer. `None` says that a client has left.
type Request = Option<(usize, oneshot::Sender<usize>)>;

/// The holder has another task do the work, and awaits its reply.
pub struct AcrossRequest {
    requests: mpsc::UnboundedSender<Request>,
    /// Locked once, by the server.
    inbox: Mutex<mpsc::UnboundedReceiver<Request>>,
}

impl Default for AcrossRequest {
    fn default() -> Self {
        let (requests, inbox) = mpsc::unbounded_channel();
        let inbox = Mutex::new(inbox);
        Self { requests, inbox }
    }
}

impl Errand for AcrossRequest {
    const SERVERS: usize = 1;

    async fn run(&self, task: usize, _work: u32) {
        let (reply_to, reply) = oneshot::channel();
        let sent = self.requests.send(Some((task, reply_to)));
        sent.expect("the inbox is open");
        assert!(reply.await == Ok(!task), "a request got another's reply");
    }

    async fn serve(&self, mut clients: usize, work: u32) {
        let mut inbox = self.inbox.lock().await;
        while clients > 0 {
            if let Some((task, reply_to)) = inbox.recv().await.expect("a sender remains") {
                work_alone(work);
                // A client has gone only if the round has failed.
                let _ = reply_to.send(!task);
            } else {
                clients -= 1;
            }
        }
    }

    fn leave(&self) {
        self.requests.send(None).expect("the inbox is open");
    }
}

impl<E: Errand> ForAsyncLocks for E {
    fn entry<L: AsyncLock>(name: &'static str) -> Contender {
        Contender::with_runner(name, |shape, round| {
            let permits = shape.permits.max(1);
            let holding = Holding {
                lock: CachePadded::new(L::new(permits)),
                errand: E::default(),
                places: if L::HAS_READERS {
                    shape.threads
                } else {
                    permits
                },
                taken: CachePadded::default(),
                shape,
            };
            round.run_tasks(holding, shape.workers)
        })
    }
}

struct Holding<L, E> {
    lock: CachePadded<L>,
    errand: E,
    /// How many may be inside together. A writer takes every place.
    places: usize,
    /// The primitive orders a holder's exit before the entry that it makes room for.
    taken: CachePadded<AtomicUsize>,
    shape: Shape,
}

impl<L: AsyncLock, E: Errand> Holding<L, E> {
    async fn visit(&self, task: usize, places: usize, pace: &mut Pace) {
        pace.watch().end();
        let taken = self.taken.fetch_add(places, Relaxed) + places;
        assert!(taken <= self.places, "too many tasks were let in together");
        self.errand.run(task, self.shape.inside).await;
        self.taken.fetch_sub(places, Relaxed);
    }
}

impl<L: AsyncLock, E: Errand> TaskWorkload for Holding<L, E> {
    fn tasks(&self) -> usize {
        self.shape.threads + E::SERVERS
    }

    async fn work(&self, task: usize, pace: &mut Pace) {
        let shape = self.shape;
        if task >= shape.threads {
            return self.errand.serve(shape.threads, shape.inside).await;
        }
        let mut dice = Dice::new(task);
        loop {
            pace.watch().begin();
            if L::HAS_READERS && dice.roll(100) >= shape.writes {
                let _guard = self.lock.read().await;
                self.visit(task, 1, pace).await;
            } else {
                let _guard = self.lock.take().await;
                let places = if L::HAS_READERS { self.places } else { 1 };
                self.visit(task, places, pace).await;
            }
            work_alone(shape.outside);
            if !pace.count() {
                return self.errand.leave();
            }
        }
    }
}
