//! Messages of variable length in a fixed number of bytes, each stored behind a length byte.
//!
//! A sender takes all the room it needs in one step. Were it to take a byte at a time, two senders
//! could each get half and wait for ever. The semaphore is fair, so short messages cannot starve
//! a long one.

use std::collections::VecDeque;

use proberen::{Mutex, Semaphore};

use crate::Buffer;

pub struct Messages {
    bytes: Mutex<VecDeque<u8>>,
    room: Semaphore,
    messages: Semaphore,
    capacity: usize,
}

impl Messages {
    pub fn new(capacity: usize) -> Self {
        Self {
            bytes: Mutex::new(VecDeque::new()),
            room: Semaphore::fair(capacity),
            messages: Semaphore::fair(0),
            capacity,
        }
    }
}

impl Buffer<Vec<u8>> for Messages {
    fn put(&self, message: Vec<u8>) {
        let length = u8::try_from(message.len()).expect("a message has at most 255 bytes");
        assert!(message.len() < self.capacity, "the message can never fit");
        self.room.acquire_many(1 + message.len()).forget();
        let mut bytes = self.bytes.lock();
        bytes.push_back(length);
        bytes.extend(message);
        drop(bytes);
        self.messages.signal();
    }

    fn take(&self) -> Vec<u8> {
        self.messages.wait();
        let mut bytes = self.bytes.lock();
        let length = usize::from(bytes.pop_front().expect("a message was counted"));
        let message = bytes.drain(..length).collect();
        drop(bytes);
        self.room.signal_many(1 + length);
        message
    }

    fn blocked(&self) -> usize {
        self.room.waiting() + self.messages.waiting()
    }
}
