//! A pipeline: each stage consumes from one buffer and produces into the next.
//!
//! `None` marks the end of the stream. Each stage passes it on and stops.

use crate::Buffer;

pub type Pipe<T> = dyn Buffer<Option<T>>;

pub fn source<T>(items: impl Iterator<Item = T>, output: &Pipe<T>) {
    for item in items {
        output.put(Some(item));
    }
    output.put(None);
}

pub fn stage<A, B>(input: &Pipe<A>, mut work: impl FnMut(A) -> B, output: &Pipe<B>) {
    while let Some(item) = input.take() {
        output.put(Some(work(item)));
    }
    output.put(None);
}

pub fn sink<T>(input: &Pipe<T>, mut work: impl FnMut(T)) {
    while let Some(item) = input.take() {
        work(item);
    }
}
