use crate::software::register::{SequentialRegister, others};
use crate::software::{Algorithm, Seats};
use crate::sys::Relax;

/// Taubenfeld's bakery, from "The Black-White Bakery Algorithm and Related Bounded-Space, Adaptive,
/// Local-Spinning and FIFO Algorithms" (2004).
///
/// A ticket has a colour, and a number higher than any of that colour. A thread that leaves changes
/// the colour of new tickets, and those of the old colour go first. So numbers start again with each
/// colour, and unlike those of the [`Bakery`](super::Bakery) they never exceed N.
///
/// It is free of deadlock and of starvation, and first come, first served: once a thread has its
/// ticket, nobody who starts later overtakes it.
///
/// ```
/// use proberen::software::{Lock, algorithm::BlackWhiteBakery};
///
/// assert_eq!(Lock::<BlackWhiteBakery<3>, _>::new(()).seats().len(), 3);
/// ```
pub struct BlackWhiteBakery<const N: usize> {
    /// The colour of new tickets, 0 or 1. Only the holder writes it.
    colour: SequentialRegister,
    /// Whether each seat is choosing its ticket, 0 or 1.
    choosing: [SequentialRegister; N],
    tickets: [TicketRegister; N],
}

#[derive(Clone, Copy)]
struct Ticket {
    colour: usize,
    /// It is 0 while the seat does not want the lock.
    number: usize,
}

/// A ticket's two parts are read in one step.
struct TicketRegister(SequentialRegister);

impl TicketRegister {
    #[inline]
    fn get(&self) -> Ticket {
        let both = self.0.get();
        Ticket {
            colour: both % 2,
            number: both / 2,
        }
    }

    #[inline]
    fn set(&self, colour: usize, number: usize) {
        self.0.set(2 * number + colour);
    }
}

impl<const N: usize> BlackWhiteBakery<N> {
    /// The paper's doorway.
    #[inline]
    fn take_ticket(&self, me: usize) -> Ticket {
        self.choosing[me].set(1);
        let colour = self.colour.get();
        self.tickets[me].set(colour, 0);
        let tickets = self.tickets.iter().map(TicketRegister::get);
        let rivals = tickets.filter(|ticket| ticket.colour == colour);
        let number = 1 + rivals.map(|ticket| ticket.number).max().unwrap_or(0);
        self.tickets[me].set(colour, number);
        self.choosing[me].set(0);
        Ticket { colour, number }
    }
}

// SAFETY: the registers are sequentially consistent, so the published proof holds as it stands.
unsafe impl<const N: usize> Algorithm for BlackWhiteBakery<N> {
    type Seats = Seats<N>;

    const INIT: Self = Self {
        colour: SequentialRegister::new(),
        choosing: [const { SequentialRegister::new() }; N],
        tickets: [const { TicketRegister(SequentialRegister::new()) }; N],
    };

    #[inline]
    unsafe fn lock(&self, me: usize) {
        let mine = self.take_ticket(me);
        for other in others::<N>(me) {
            Relax::until(|| self.choosing[other].get() == 0);
            let ticket = &self.tickets[other];
            if ticket.get().colour == mine.colour {
                Relax::until(|| {
                    let theirs = ticket.get();
                    theirs.number == 0
                        || (mine.number, me) < (theirs.number, other)
                        || theirs.colour != mine.colour
                });
            } else {
                Relax::until(|| {
                    let theirs = ticket.get();
                    theirs.number == 0
                        || self.colour.get() != mine.colour
                        || theirs.colour == mine.colour
                });
            }
        }
    }

    #[inline]
    unsafe fn unlock(&self, me: usize) {
        let mine = self.tickets[me].get();
        self.colour.set(1 - mine.colour);
        self.tickets[me].set(mine.colour, 0);
    }
}
