//! A bank whose transactions lock accounts in whatever order they meet them.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use proberen::deadlock::{Aborted, Mode, Transaction};

/// The balances are atomic only so that threads can share them. Nothing but the locks keeps a load
/// and the store after it together, and nothing else orders them.
pub struct Bank {
    balances: Vec<AtomicI64>,
}

impl Bank {
    pub fn new(accounts: usize, each: i64) -> Self {
        let balances = (0..accounts).map(|_| AtomicI64::new(each)).collect();
        Self { balances }
    }

    /// Moves `amount`, if `from` has it. `meanwhile` runs between the two locks.
    pub fn transfer(
        &self,
        tx: &mut Transaction<usize>,
        [from, to]: [usize; 2],
        amount: i64,
        meanwhile: impl FnOnce(),
    ) -> Result<(), Aborted> {
        tx.lock(from, Mode::Exclusive)?;
        let balance = self.balances[from].load(Relaxed);
        meanwhile();
        tx.lock(to, Mode::Exclusive)?;
        // The last lock is held, so nothing below will have to be undone.
        if balance >= amount {
            self.balances[from].store(balance - amount, Relaxed);
            self.balances[to].store(self.balances[to].load(Relaxed) + amount, Relaxed);
        }
        Ok(())
    }

    /// All the money in the bank at one moment.
    pub fn audit(&self, tx: &mut Transaction<usize>) -> Result<i64, Aborted> {
        let mut total = 0;
        for (account, balance) in self.balances.iter().enumerate() {
            tx.lock(account, Mode::Shared)?;
            total += balance.load(Relaxed);
        }
        Ok(total)
    }
}
