//! A gate's waiters in their order, and the tally of those that have been woken.

use std::ptr::{self, NonNull};
use std::task::Waker;

use super::spare::Offers;
use super::turn::State;
use super::{Entrant, Gate, MAIN, Rule, SIDE, Turn};
use crate::wait::{Line, Locked, Signal, Waiter, earlier};

/// The main line from its front to `last`, all of whom have been woken. It only saves a walk from
/// passing them again, so it can be forgotten at any time. It is packed to keep futures small.
#[derive(Clone, Copy)]
#[repr(Rust, packed)]
pub(super) struct Tally<W> {
    pub(super) last: NonNull<Waiter<Turn<W>>>,
    /// What they cost together.
    pub(super) claimed: i64,
    pub(super) offers: Offers,
}

impl<W> Tally<W> {
    pub(super) fn last(&self) -> &Waiter<Turn<W>> {
        // SAFETY: a tally is used under the queue's lock, and hears of every waiter that leaves.
        unsafe { &*self.last.as_ptr() }
    }
}

/// The next in the main line, and the next at its side.
pub(super) type Fronts<'a, R> = [Option<&'a Entrant<R>>; 2];

/// A gate whose queue this thread has locked.
pub(crate) struct Lines<'a, R: Rule> {
    pub(super) gate: &'a Gate<R>,
    pub(crate) queue: Locked<'a, Turn<R::Want>>,
}

impl<R: Rule> Gate<R> {
    #[inline(always)]
    pub(crate) fn lock(&self) -> Lines<'_, R> {
        let (gate, queue) = (self, self.queue().0.lock());
        Lines { gate, queue }
    }

    /// The number of waiters. It takes the lock of a shared queue, and never that of the gate's own.
    pub(crate) fn waiting(&self) -> usize {
        let (queue, base) = self.queue();
        if base == 0 {
            return queue.len();
        }
        let (queue, lines) = (queue.lock(), base..=base + SIDE);
        lines.flat_map(|line| queue.iter(Line(line))).count()
    }
}

impl<R: Rule> Lines<'_, R> {
    pub(crate) fn rule(&self) -> &R {
        &self.gate.rule
    }

    /// The name that one of the gate's lines has in its queue.
    pub(super) fn name(&self, line: u64) -> Line {
        Line(self.gate.queue().1 + line)
    }

    pub(crate) fn first(&self, line: u64) -> Option<&Entrant<R>> {
        self.queue.first(self.name(line))
    }

    /// Whoever goes first: the side's, or the first from the main line's on that does not stand aside.
    pub(super) fn merge<'a>(&'a self, fronts: Fronts<'a, R>, count: i64) -> Option<&'a Entrant<R>> {
        let [mut main, side] = fronts;
        while let Some((it, stands_aside)) = main.zip(R::bystanders(count))
            && stands_aside(it.data.want.get())
        {
            main = self.queue.after(it);
        }
        earlier([main, side])
    }

    pub(crate) fn head(&self, count: i64) -> Option<&Entrant<R>> {
        self.merge([self.first(MAIN), R::next(self, count)], count)
    }

    /// Takes a waiter out of line, and sends it any `signal`. It keeps its ticket.
    ///
    /// # Safety
    ///
    /// It is in one of these lines, and the caller does not use it again after a signal.
    #[inline]
    pub(crate) unsafe fn take_out(&mut self, pointer: *const Entrant<R>, signal: Option<Signal>) {
        // SAFETY: the caller's contract.
        let waiter: &Entrant<R> = unsafe { &*pointer };
        let tally = self.first(MAIN).and_then(|first| {
            let mut tally: Tally<R::Want> = first.data.tally.take()?;
            if waiter.line() == first.line() && waiter.place() <= tally.last().place() {
                tally.claimed -= R::cost(waiter.data.want.get());
            }
            if ptr::eq(tally.last(), waiter) {
                tally.last = self.queue.before(waiter)?.into();
            }
            tally.offers = tally.offers.after_visit();
            Some(tally)
        });
        self.set_state(waiter, State::Asleep);
        // SAFETY: the caller's contract.
        unsafe { self.queue.take_out(waiter) };
        (tally.and_then(|_| self.first(MAIN))).inspect(|first| first.data.tally.set(tally));
        // SAFETY: as above.
        signal.inspect(|&signal| unsafe { self.queue.send(pointer, signal) });
    }

    /// Moves a waiter to `line`, unless it is there.
    ///
    /// # Safety
    ///
    /// It is in one of these lines, and in no tally.
    pub(crate) unsafe fn move_to(&mut self, line: Line, waiter: &Entrant<R>) {
        if waiter.line() != line {
            // SAFETY: the caller's contract.
            unsafe { self.queue.rings().remove(waiter) };
            // SAFETY: as above.
            unsafe { self.queue.rings().insert(waiter, line.at(waiter.rank())) };
        }
    }

    /// Makes a sleeper of `waiter`, in its old place if it has had one.
    ///
    /// # Safety
    ///
    /// As for [`Locked::push`].
    #[inline]
    pub(crate) unsafe fn lie_down(&mut self, waiter: &Entrant<R>, waker: &mut Option<Waker>) {
        let line = self.name(R::line(self, waiter));
        if let Some(first) = self.first(MAIN)
            && let Some(mut tally) = first.data.tally.get()
        {
            let is_main: bool = line == self.name(MAIN) || waiter.data.is_woken();
            let is_up_to = |other: &Entrant<R>| is_main && waiter.place() <= other.place();
            if is_up_to(tally.last()) {
                (tally.last, tally.claimed) = (first.into(), R::cost(first.data.want.get()));
            }
            tally.offers = tally.offers.after_visit();
            first.data.tally.set((!is_up_to(first)).then_some(tally));
        }
        // SAFETY: the caller's contract, and it is in line once it is pushed.
        unsafe {
            self.queue.push(line, waiter, waker);
            if waiter.data.is_woken() {
                self.set_state(waiter, State::Asleep);
                self.move_to(line, waiter);
            }
        }
    }
}

/// # Safety
///
/// The result is used only while the waiter is in line and its queue stays locked.
pub(super) unsafe fn unbound<'a, T>(waiter: Option<&T>) -> Option<&'a T> {
    // SAFETY: the caller's contract.
    waiter.map(|waiter| unsafe { &*std::ptr::from_ref(waiter) })
}
