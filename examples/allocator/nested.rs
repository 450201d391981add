//! The nested-monitor trap, and three ways out.
//!
//! An outer monitor counts the loans of a page, and an inner monitor holds the page. A wait in the
//! inner monitor gives up the inner monitor only.

use proberen::{CancelToken, Condition, Monitor, Semaphore, WaitError};

pub trait Lender: Sync {
    /// Waits for the page, unless told to give up.
    fn borrow(&self, give_up: &CancelToken) -> Result<(), WaitError>;
    fn give_back(&self);
    /// How many threads wait to get in, and how many for the page. Only the simulated clock asks.
    fn blocked(&self) -> (usize, usize);
}

/// The inner monitor.
#[derive(Default)]
struct Store {
    lent: Monitor<bool>,
    returned: Condition,
}

impl Store {
    fn take(&self, give_up: &CancelToken) -> Result<(), WaitError> {
        let mut lent = self.lent.enter();
        if *lent {
            self.returned.wait_within(&mut lent, give_up)?;
        }
        *lent = true;
        Ok(())
    }

    fn put(&self) {
        let mut lent = self.lent.enter();
        *lent = false;
        self.returned.signal_and_leave(lent);
    }
}

/// The trap: the borrower waits with the outer monitor held, and `give_back` needs that monitor.
#[derive(Default)]
pub struct Trap {
    loans: Monitor<u32>,
    store: Store,
}

impl Lender for Trap {
    fn borrow(&self, give_up: &CancelToken) -> Result<(), WaitError> {
        let mut loans = self.loans.enter();
        self.store.take(give_up)?;
        *loans += 1;
        Ok(())
    }

    fn give_back(&self) {
        let mut loans = self.loans.enter();
        self.store.put();
        *loans -= 1;
    }

    fn blocked(&self) -> (usize, usize) {
        (self.loans.waiting(), self.store.returned.waiting())
    }
}

/// Call the inner monitor from outside the outer one. The price: the two steps are no longer one.
#[derive(Default)]
pub struct CallOutside(Trap);

impl Lender for CallOutside {
    fn borrow(&self, give_up: &CancelToken) -> Result<(), WaitError> {
        self.0.store.take(give_up)?;
        *self.0.loans.enter() += 1;
        Ok(())
    }

    fn give_back(&self) {
        self.0.give_back();
    }

    fn blocked(&self) -> (usize, usize) {
        (0, self.0.store.returned.waiting())
    }
}

/// Reserve the page before entering, so that the nested call never has to wait.
pub struct ReserveFirst {
    nested: Trap,
    pages: Semaphore,
}

impl ReserveFirst {
    pub fn new() -> Self {
        Self {
            nested: Trap::default(),
            pages: Semaphore::fair(1),
        }
    }
}

impl Lender for ReserveFirst {
    fn borrow(&self, give_up: &CancelToken) -> Result<(), WaitError> {
        self.pages.wait_within(give_up)?;
        self.nested.borrow(give_up)
    }

    fn give_back(&self) {
        self.nested.give_back();
        self.pages.signal();
    }

    fn blocked(&self) -> (usize, usize) {
        (0, self.pages.waiting())
    }
}

/// Merge the two monitors, so that a wait gives up everything.
#[derive(Default)]
pub struct Merged {
    state: Monitor<Books>,
    returned: Condition,
}

#[derive(Default)]
struct Books {
    loans: u32,
    lent: bool,
}

impl Lender for Merged {
    fn borrow(&self, give_up: &CancelToken) -> Result<(), WaitError> {
        let mut books = self.state.enter();
        if books.lent {
            self.returned.wait_within(&mut books, give_up)?;
        }
        books.lent = true;
        books.loans += 1;
        Ok(())
    }

    fn give_back(&self) {
        let mut books = self.state.enter();
        books.lent = false;
        books.loans -= 1;
        self.returned.signal_and_leave(books);
    }

    fn blocked(&self) -> (usize, usize) {
        (0, self.returned.waiting())
    }
}
