//! The banker's accounts and its rule for who is served.
//!
//! Between calls:
//!
//! 1. The state is safe.
//! 2. No waiting request could be granted safely.
//! 3. Free and held units add up to the total, and a client's held and wanted units to its claim,
//!    so no sum overflows.

use std::collections::BTreeSet;
use std::mem;
use std::sync::Arc;

use crate::Event;
use crate::deadlock::Snapshot;
use crate::deadlock::wake::{HasWaiters, Wakes};

pub(super) struct Books {
    /// A process for each client, wanting the rest of its claim.
    state: Snapshot,
    /// The rows of `state` whose clients have left. They are all zeros.
    vacant: BTreeSet<usize>,
    /// Oldest first, and at most one for each client.
    queue: Vec<Request>,
    wakes: Wakes,
}

struct Request {
    client: usize,
    units: Box<[u64]>,
    granted: Arc<Event>,
}

impl HasWaiters for Books {
    fn wakes(&mut self) -> &mut Wakes {
        &mut self.wakes
    }
}

impl Books {
    pub(super) fn new(total: &[u64]) -> Self {
        Self {
            state: Snapshot::without_processes(total.to_vec()),
            vacant: BTreeSet::new(),
            queue: Vec::new(),
            wakes: Wakes::new(),
        }
    }

    pub(super) fn state(&self) -> &Snapshot {
        &self.state
    }

    pub(super) fn waiting(&self) -> usize {
        self.queue.len()
    }

    /// Opens an account, and returns its row.
    pub(super) fn open(&mut self, claim: &[u64]) -> usize {
        if let Some(client) = self.vacant.pop_first() {
            self.state.wanted_mut(client).copy_from_slice(claim);
            return client;
        }
        self.state.push(&vec![0; claim.len()], claim);
        self.state.processes() - 1
    }

    pub(super) fn close(&mut self, client: usize) {
        let held = self.state.held(client).to_vec();
        self.state.take_back(client, &held);
        self.state.wanted_mut(client).fill(0);
        self.vacant.insert(client);
        while self
            .vacant
            .last()
            .is_some_and(|last| last + 1 == self.state.processes())
        {
            self.vacant.pop_last();
            self.state.pop();
        }
        // A client that held nothing could always finish last, so it was in nobody's way.
        if held.iter().any(|&units| units > 0) {
            self.serve();
        }
    }

    /// By (2), this overtakes no request that could have been granted.
    pub(super) fn lend_if_safe(&mut self, client: usize, units: &[u64]) -> bool {
        if !self.are_free(units) {
            return false;
        }
        self.state.lend(client, units);
        // If this client can finish first, the order that (1) promises will do for the others.
        let safe = self.are_free(self.state.wanted(client)) || self.state.safe_order().is_some();
        if !safe {
            self.state.take_back(client, units);
        }
        safe
    }

    pub(super) fn take_back(&mut self, client: usize, units: &[u64]) {
        self.state.take_back(client, units);
        self.serve();
    }

    /// Queues a request that is not safe now. The event is set once the units are the client's.
    pub(super) fn enqueue(&mut self, client: usize, units: &[u64]) -> Arc<Event> {
        let granted = Arc::new(Event::new());
        self.queue.push(Request {
            client,
            units: units.into(),
            granted: Arc::clone(&granted),
        });
        granted
    }

    /// Removes the client's request, and says whether it was still waiting.
    pub(super) fn withdraw(&mut self, client: usize) -> bool {
        let place = self
            .queue
            .iter()
            .position(|request| request.client == client);
        place.map(|place| self.queue.remove(place)).is_some()
    }

    /// Restores (2). One pass is enough, as a loan never makes another request safe.
    ///
    /// A refusal costs a reduction, so the first one is the cue to sort out all later requests
    /// together. There can be another only after a grant.
    fn serve(&mut self) {
        let queue = mem::take(&mut self.queue);
        let mut may_be_safe = vec![true; queue.len()];
        let mut rest = queue.into_iter();
        while let Some(request) = rest.next() {
            if may_be_safe.pop() == Some(true) && self.are_free(&request.units) {
                if self.lend_if_safe(request.client, &request.units) {
                    self.wakes.push(request.granted);
                    continue;
                }
                // Last first, so that `pop` gives the next request's answer.
                let later = rest.as_slice().iter().rev();
                let loans = Vec::from_iter(later.map(|next| (next.client, &*next.units)));
                may_be_safe = self.state.safe_loans(&loans);
            }
            self.queue.push(request);
        }
    }

    fn are_free(&self, units: &[u64]) -> bool {
        units
            .iter()
            .zip(self.state.available())
            .all(|(units, free)| units <= free)
    }
}
