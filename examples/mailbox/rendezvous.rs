//! A mailbox that holds nothing: sender and receiver meet, and whoever comes first waits.
//!
//! An exchanger pairs any two threads. Admitting one of each kind keeps two senders from meeting.

use proberen::{Exchanger, Semaphore};

use crate::Channel;

pub struct Rendezvous<T> {
    meeting: Exchanger<Option<T>>,
    senders: Semaphore,
    receivers: Semaphore,
}

impl<T> Rendezvous<T> {
    pub fn new() -> Self {
        Self {
            meeting: Exchanger::new(),
            senders: Semaphore::fair(1),
            receivers: Semaphore::fair(1),
        }
    }
}

impl<T: Send> Channel<T> for Rendezvous<T> {
    fn send(&self, message: T) {
        let _turn = self.senders.acquire();
        self.meeting.exchange(Some(message));
    }

    fn receive(&self) -> T {
        let _turn = self.receivers.acquire();
        self.meeting
            .exchange(None)
            .expect("the partner is a sender")
    }

    fn blocked(&self) -> usize {
        self.meeting.waiting() + self.senders.waiting() + self.receivers.waiting()
    }
}
