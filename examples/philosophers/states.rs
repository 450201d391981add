//! The table without forks: a philosopher may eat when neither neighbour does.

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Thinking,
    Hungry,
    Eating,
}

pub struct States(Vec<State>);

pub fn neighbours(seat: usize, seats: usize) -> [usize; 2] {
    [(seat + seats - 1) % seats, (seat + 1) % seats]
}

impl States {
    pub fn new(seats: usize) -> Self {
        Self(vec![State::Thinking; seats])
    }

    pub fn set(&mut self, seat: usize, state: State) {
        self.0[seat] = state;
    }

    pub fn neighbour_eats(&self, seat: usize) -> bool {
        neighbours(seat, self.0.len())
            .iter()
            .any(|&other| self.0[other] == State::Eating)
    }

    pub fn can_start(&self, seat: usize) -> bool {
        self.0[seat] == State::Hungry && !self.neighbour_eats(seat)
    }
}
