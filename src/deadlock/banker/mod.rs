//! Dijkstra's banker's algorithm, in Habermann's form for several resources, for live threads.

mod books;
mod error;
#[cfg(test)]
mod tests;

use std::fmt;

use super::Snapshot;
use super::wake::update;
use crate::trace::{OnBehalf, Primitive};
use crate::{Limit, Mutex};
use books::Books;
pub use error::BankerError;

/// Lends units of several resources, but only while every borrower can still finish.
///
/// Each [`Client`] declares on joining the most it will hold at once. A request is granted only if
/// the state after it is *safe*: there is an order in which every client could take the rest of
/// its claim and then give everything back. Otherwise the request waits, even though the units may
/// be free. Clients therefore never deadlock over the banker's units, provided that each one whose
/// requests are granted does give them back in the end.
///
/// The banker only counts. Keep the resources themselves elsewhere, such as in a
/// [`Pool`](crate::Pool), and take one after it is granted.
///
/// # Order of service
///
/// Whenever units come back or a client leaves, the waiting requests are examined oldest first,
/// and each that is safe is granted then and there. So a request that could be granted is never
/// overtaken.
///
/// One that cannot be granted holds back nobody, as the clients behind it may be the very ones
/// that must finish first. **It can therefore starve**: a large request waits for as long as
/// other clients keep enough units among them to make it unsafe. If they stop asking, it is
/// served. [`Client::request_within`] bounds the wait.
///
/// # Cost
///
/// With *m* resources, a request takes O(*m*) time if the client's whole remaining claim is free,
/// and otherwise O(*mn* log *n*) for *n* clients. A release takes O(*mn* log *n*) for all the
/// waiting requests together, and as much again for each that it grants. Requests of which neither
/// covers the other, such as `[1, 0]` and `[0, 1]`, are weighed apart: each such size can add
/// O(*mh* log *h*), where *h* clients hold units.
///
/// One internal lock guards the accounts, and every call holds it for that time. None of the
/// caller's code runs under it. The `try_` and `_within` calls wait for this lock without limit.
///
/// # Examples
///
/// ```
/// use proberen::deadlock::{Banker, BankerError};
///
/// // Two tape drives, and four jobs that each need one at first and then both.
/// let banker = Banker::new(&[2]);
/// std::thread::scope(|scope| {
///     for _ in 0..4 {
///         let mut job = banker.admit(&[2])?;
///         scope.spawn(move || {
///             job.request(&[1])?; // waits while another job holds a drive
///             job.request(&[1])
///         });
///     }
///     Ok::<(), BankerError>(())
/// })?;
/// assert_eq!(banker.available(), [2]);
/// # Ok::<(), BankerError>(())
/// ```
pub struct Banker {
    total: Box<[u64]>,
    books: Mutex<Books>,
}

impl Banker {
    /// Creates a banker that has `total[r]` units of resource `r`.
    pub fn new(total: &[u64]) -> Self {
        Self {
            total: total.into(),
            books: Mutex::new(Books::new(total)),
        }
    }

    /// Adds a client that will hold at most `claim[r]` units of resource `r` at once.
    ///
    /// It does not wait: a client that holds nothing can always finish last.
    ///
    /// # Errors
    ///
    /// [`WrongLength`](BankerError::WrongLength) or
    /// [`ClaimAboveTotal`](BankerError::ClaimAboveTotal).
    pub fn admit(&self, claim: &[u64]) -> Result<Client<'_>, BankerError> {
        error::check_claim(claim, &self.total)?;
        let id = self.books.lock().open(claim);
        Ok(Client { banker: self, id })
    }

    /// All the units of each resource, lent or not.
    pub fn total(&self) -> &[u64] {
        &self.total
    }

    /// The units of each resource that are not lent.
    pub fn available(&self) -> Vec<u64> {
        self.books.lock().state().available().to_vec()
    }

    /// The number of requests that are waiting.
    pub fn waiting(&self) -> usize {
        self.books.lock().waiting()
    }

    /// The present state, which always has a [`safe_order`](Snapshot::safe_order).
    ///
    /// Process `p` is the client whose [`id`](Client::id) is `p`, and it wants the rest of its
    /// claim. A number that no client has at present is a process that holds and wants nothing.
    pub fn snapshot(&self) -> Snapshot {
        self.books.lock().state().clone()
    }
}

impl fmt::Debug for Banker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Copied out, so that the formatter's writer does not run under the lock.
        let seen = (self.books.try_lock())
            .map(|books| (books.state().available().to_vec(), books.waiting()));
        let mut out = f.debug_struct("Banker");
        out.field("total", &self.total);
        if let Some((available, waiting)) = seen {
            out.field("available", &available)
                .field("waiting", &waiting);
        }
        out.finish_non_exhaustive()
    }
}

/// A borrower's account with a [`Banker`].
///
/// Dropping it returns all it holds. Forgetting it keeps its units lent for ever.
///
/// The banker assumes that clients run independently. A thread that waits on one client while it
/// holds units through another can deadlock.
///
/// # Examples
///
/// ```
/// use proberen::deadlock::Banker;
///
/// let banker = Banker::new(&[2]);
/// let (mut a, mut b) = (banker.admit(&[2])?, banker.admit(&[2])?);
/// a.request(&[1])?;
/// // A unit is free, but if `b` had it neither could finish.
/// assert!(!b.try_request(&[1])?);
/// drop(a);
/// assert!(b.try_request(&[1])?);
/// # Ok::<(), proberen::deadlock::BankerError>(())
/// ```
#[must_use = "a client leaves as soon as it is dropped"]
pub struct Client<'a> {
    banker: &'a Banker,
    id: usize,
}

impl Client<'_> {
    /// Takes `units[r]` more of each resource `r`, all at once, waiting until that is safe.
    ///
    /// # Errors
    ///
    /// [`WrongLength`](BankerError::WrongLength) or
    /// [`RequestAboveClaim`](BankerError::RequestAboveClaim). Nothing is taken.
    #[track_caller]
    pub fn request(&mut self, units: &[u64]) -> Result<(), BankerError> {
        self.request_within(units, Limit::NONE)
    }

    /// Takes the units if that is safe now, and says whether it did.
    ///
    /// It never waits for units, but does take the banker's [internal lock](Banker#cost).
    ///
    /// # Errors
    ///
    /// As for [`request`](Self::request).
    pub fn try_request(&mut self, units: &[u64]) -> Result<bool, BankerError> {
        let mut books = self.banker.books.lock();
        error::check_request(units, books.state().wanted(self.id))?;
        Ok(books.lend_if_safe(self.id, units))
    }

    /// Like [`request`](Self::request), but gives up at `limit`, keeping what it held before.
    ///
    /// The limit does not cover the banker's [internal lock](Banker#cost).
    ///
    /// # Errors
    ///
    /// As for `request`, and [`Wait`](BankerError::Wait) if it gave up.
    #[track_caller]
    pub fn request_within<'l>(
        &mut self,
        units: &[u64],
        limit: impl Into<Limit<'l>>,
    ) -> Result<(), BankerError> {
        let limit = limit.into();
        let mut books = self.banker.books.lock();
        error::check_request(units, books.state().wanted(self.id))?;
        limit.check_cancelled()?;
        if books.lend_if_safe(self.id, units) {
            return Ok(());
        }
        let granted = books.enqueue(self.id, units);
        drop(books);
        let _caller = OnBehalf::of_caller(Primitive::Banker);
        match granted.wait_within(limit) {
            // A request that is no longer there to withdraw was granted as the wait ended.
            Err(error) if self.banker.books.lock().withdraw(self.id) => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// Gives back `units[r]` of each resource `r`. The client may ask for them again.
    ///
    /// # Errors
    ///
    /// [`WrongLength`](BankerError::WrongLength) or
    /// [`ReleaseAboveHeld`](BankerError::ReleaseAboveHeld). Nothing is given back.
    pub fn release(&mut self, units: &[u64]) -> Result<(), BankerError> {
        update(&self.banker.books, |books| {
            error::check_release(units, books.state().held(self.id))?;
            books.take_back(self.id, units);
            Ok(())
        })
    }

    /// The units of each resource that this client holds.
    pub fn held(&self) -> Vec<u64> {
        self.banker.books.lock().state().held(self.id).to_vec()
    }

    /// The units of each resource that this client may still ask for: its claim less what it holds.
    pub fn remaining(&self) -> Vec<u64> {
        self.banker.books.lock().state().wanted(self.id).to_vec()
    }

    /// This client's process number in [`Banker::snapshot`]: the lowest that was free when it
    /// joined.
    pub fn id(&self) -> usize {
        self.id
    }
}

impl Drop for Client<'_> {
    fn drop(&mut self) {
        update(&self.banker.books, |books| books.close(self.id));
    }
}

impl fmt::Debug for Client<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client")
            .field("id", &self.id)
            .finish_non_exhaustive()
    }
}
