//! Futures that a test polls itself, and one of each kind behind a single interface.

use std::pin::Pin;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};

use proberen::{
    Barrier, BinarySemaphore, CancelToken, Event, EventCount, Latch, Pool, Region, Semaphore,
};

/// What the next waker to be called does first, to stand for one that is slow.
pub type Meanwhile = Arc<Mutex<Option<Box<dyn FnOnce() + Send>>>>;

#[derive(Default)]
pub struct Wakes(AtomicUsize, Meanwhile);

impl Wakes {
    /// Forgets the wake-ups so far, and returns whether there were any.
    pub fn take(&self) -> bool {
        self.0.swap(0, SeqCst) != 0
    }
}

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        let meanwhile = self.1.lock().unwrap().take();
        meanwhile.into_iter().for_each(|work| work());
        self.0.fetch_add(1, SeqCst);
    }
}

/// A future with a waker of its own.
pub struct Task<'a, T> {
    future: Pin<Box<dyn Future<Output = T> + Send + 'a>>,
    wakes: Arc<Wakes>,
}

impl<'a, T> Task<'a, T> {
    pub fn new(future: impl Future<Output = T> + Send + 'a) -> Self {
        Self {
            future: Box::pin(future),
            wakes: Arc::default(),
        }
    }

    pub fn slowed_by(mut self, meanwhile: &Meanwhile) -> Self {
        self.wakes = Arc::new(Wakes(AtomicUsize::new(0), Arc::clone(meanwhile)));
        self
    }

    /// Polls it whenever it has been woken, as an executor would, until it resolves.
    #[track_caller]
    pub fn run(mut self) -> T {
        loop {
            if let Some(output) = self.poll() {
                return output;
            }
            crate::support::until(|| self.is_woken());
        }
    }

    /// Polls it once, which must leave it waiting.
    #[track_caller]
    pub fn waiting(future: impl Future<Output = T> + Send + 'a) -> Self {
        let mut task: Self = Self::new(future);
        assert!(task.poll().is_none(), "it did not wait");
        task
    }

    pub fn poll(&mut self) -> Option<T> {
        self.wakes.take();
        self.poll_with(&Arc::clone(&self.wakes).into())
    }

    pub fn poll_with(&mut self, waker: &Waker) -> Option<T> {
        match self.future.as_mut().poll(&mut Context::from_waker(waker)) {
            Poll::Ready(output) => Some(output),
            Poll::Pending => None,
        }
    }

    pub fn is_woken(&self) -> bool {
        self.wakes.0.load(SeqCst) != 0
    }

    /// It must have been woken, and must now resolve.
    #[track_caller]
    pub fn finish(mut self) -> T {
        assert!(self.is_woken(), "it was not woken");
        self.poll().expect("it was woken, and still waits")
    }
}

pub type Passing<'a> = Pin<Box<dyn Future<Output = ()> + Send + 'a>>;

/// Something that is shut until `open`, after which any number of tasks can pass one by one.
pub trait Door: Send + Sync {
    fn pass(&self) -> Passing<'_>;
    fn open(&self);
    /// `None` if the type does not count its waiters.
    fn waiting(&self) -> Option<usize>;
}

macro_rules! doors {
    ($($name:ident($type:ty) = $new:expr, |$it:ident| $pass:expr, $open:expr, $waiting:expr;)*) => {
        $(struct $name($type);

        impl Door for $name {
            fn pass(&self) -> Passing<'_> {
                let $it = &self.0;
                Box::pin(async move { _ = $pass })
            }
            fn open(&self) {
                let $it = &self.0;
                let _opened = $open;
            }
            fn waiting(&self) -> Option<usize> {
                let $it = &self.0;
                $waiting
            }
        })*

        /// Runs `check` with a maker of each kind of door.
        pub fn each_door(check: impl Fn(&dyn Fn() -> Arc<dyn Door>)) {
            $(println!(stringify!($name));
            check(&|| Arc::new($name($new)));)*
        }
    };
}

fn empty_pool() -> Pool<()> {
    let pool: Pool<()> = Pool::new([()]);
    proberen::Lease::detach(pool.take());
    pool
}

doors! {
    Permits(Semaphore) = Semaphore::new(0), |it| it.acquire_async().await, it.signal(), Some(it.waiting());
    Strict(Semaphore) = Semaphore::fair(0), |it| it.acquire_async().await, it.signal(), Some(it.waiting());
    Several(Arc<Semaphore>) = Arc::default(),
        |it| it.request_owned(3).rank(-1).acquire_async().await, it.signal_many(3), Some(it.waiting());
    Binary(BinarySemaphore) = BinarySemaphore::new(false),
        |it| (it.wait_async().await, it.signal()), it.signal(), Some(it.waiting());
    Items(Pool<()>) = empty_pool(), |it| it.take_async().await, it.add(()), Some(it.waiting());
    When(Region<bool>) = Region::new(false),
        |it| it.enter_when_async(|open| *open).await, *it.enter() = true, Some(it.waiting());
    Resume(Region<bool>) = Region::new(false),
        |it| it.enter_async().await.resume_when(|open| *open).await, *it.enter() = true, Some(it.waiting());
    Count(EventCount) = EventCount::new(), |it| it.wait_async(1).await, it.advance(), Some(it.waiting());
    Flag(Event) = Event::new(), |it| it.wait_async().await, it.set(), Some(it.waiting());
    Countdown(Latch) = Latch::new(1), |it| it.wait_async().await, it.count_down(), Some(it.waiting());
    Token(CancelToken) = CancelToken::new(), |it| it.cancelled().await, it.cancel(), (it, None).1;
}

#[test]
fn a_future_is_small() {
    let (semaphore, region) = (Arc::new(Semaphore::new(0)), Region::new(0));
    let (pool, barrier, token) = (
        Arc::new(Pool::new([0])),
        Barrier::new(2),
        CancelToken::new(),
    );
    let sizes: [usize; 8] = [
        size_of_val(&semaphore.acquire_async()),
        size_of_val(&semaphore.request_owned(2).acquire_async()),
        size_of_val(&pool.take_owned_async()),
        size_of_val(&region.enter_async()),
        size_of_val(&region.enter_when_async(|_| true)),
        size_of_val(&EventCount::new().wait_async(1)),
        size_of_val(&barrier.wait_async()),
        size_of_val(&token.cancelled()),
    ];
    let most: usize = if cfg!(feature = "diagnostics") {
        256
    } else {
        160
    };
    assert!(sizes.iter().all(|&size| size <= most), "{sizes:?}");
}
