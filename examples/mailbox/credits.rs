//! Flow control from messages alone. Neither mailbox has a limit, but a sender must first receive
//! an empty message, and a receiver sends one back for each message that it takes.

use crate::Channel;
use crate::buffered::Mailbox;

pub struct Credits<T> {
    messages: Mailbox<T>,
    empties: Mailbox<()>,
}

impl<T> Credits<T> {
    pub fn new(credits: usize) -> Self {
        let empties = Mailbox::unbounded();
        for _ in 0..credits {
            empties.send(());
        }
        Self {
            messages: Mailbox::unbounded(),
            empties,
        }
    }
}

impl<T: Send> Channel<T> for Credits<T> {
    fn send(&self, message: T) {
        self.empties.receive();
        self.messages.send(message);
    }

    fn receive(&self) -> T {
        let message = self.messages.receive();
        self.empties.send(());
        message
    }

    fn blocked(&self) -> usize {
        self.messages.blocked() + self.empties.blocked()
    }
}
