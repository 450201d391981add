//! Strategies that pick up one fork and then the other. A fork is put down when it is dropped.

use crate::forks::Forks;
use crate::{Eat, Meal, Strategy};

/// Left, then right. If all take their left fork at once, all wait for ever.
pub fn naive(forks: &Forks, seat: usize, eat: Eat) -> Meal {
    let (left, right) = forks.beside(seat);
    let _left = forks.take(seat, left)?;
    let _right = forks.take(seat, right)?;
    eat();
    Ok(())
}

/// The lower number first. Every wait is for a higher fork than any held, so waits form no cycle.
pub fn ordered(forks: &Forks, seat: usize, eat: Eat) -> Meal {
    let (left, right) = forks.beside(seat);
    let _low = forks.take(seat, left.min(right))?;
    let _high = forks.take(seat, left.max(right))?;
    eat();
    Ok(())
}

/// All start on the right but one. That one and a neighbour want the same fork first, and the
/// loser holds nothing.
pub fn left_hander(forks: &Forks, seat: usize, eat: Eat) -> Meal {
    let (left, right) = forks.beside(seat);
    let _first = forks.take(seat, if seat == 0 { left } else { right })?;
    let _second = forks.take(seat, if seat == 0 { right } else { left })?;
    eat();
    Ok(())
}

/// Odd seats start on the left and even seats on the right, which also keeps chains of waits short.
pub fn odd_even(forks: &Forks, seat: usize, eat: Eat) -> Meal {
    let (left, right) = forks.beside(seat);
    let _first = forks.take(seat, if seat % 2 == 1 { left } else { right })?;
    let _second = forks.take(seat, if seat % 2 == 1 { right } else { left })?;
    eat();
    Ok(())
}

/// One of the functions above, at a table of its own.
pub struct Rule<'a>(pub &'a Forks, pub fn(&Forks, usize, Eat) -> Meal);

impl Strategy for Rule<'_> {
    fn dine(&self, seat: usize, eat: Eat) -> Meal {
        self.1(self.0, seat, eat)
    }

    fn blocked(&self) -> usize {
        self.0.blocked()
    }
}
