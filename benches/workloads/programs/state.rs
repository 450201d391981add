//! Shared data with two conditions to wait for, behind one trait.

use std::marker::PhantomData;

use proberen::{Condition, Monitor, Region};

use crate::contenders::condvars::Kit;

/// Names one of a state's two conditions.
#[derive(Clone, Copy)]
pub enum Side {
    /// Threads that hand out work wait here.
    Giving,
    /// Threads that do the work wait here.
    Taking,
}

/// Whom a change should wake, where the primitive has to be told.
#[derive(Clone, Copy)]
pub enum Notify {
    Nobody,
    One(Side),
    All(Side),
}

pub trait Data: Default + Send + 'static {}

impl<T: Default + Send + 'static> Data for T {}

/// A condition on the data.
pub trait Ready<T>: Fn(&T) -> bool + Send {}

impl<T, F: Fn(&T) -> bool + Send> Ready<T> for F {}

/// A change to the data, which returns a result and whom to wake.
pub trait Change<T, R>: FnOnce(&mut T) -> (R, Notify) {}

impl<T, R, F: FnOnce(&mut T) -> (R, Notify)> Change<T, R> for F {}

pub trait State<T>: Default + Send + Sync + 'static {
    /// Waits on `side` until the data is `ready`, changes it, notifies and then unlocks.
    fn when<R>(&self, side: Side, ready: impl Ready<T>, change: impl Change<T, R>) -> R;
}

/// A way to make a [`State`] of any data.
pub trait Family: 'static {
    type Of<T: Data>: State<T>;
}

/// A crate's `Mutex` with two of its `Condvar`s.
pub struct Condvars<K>(PhantomData<K>);

/// A `Monitor` with Mesa's signals.
pub struct Mesa;

/// A `Region`, which needs no notifications.
pub struct Regions;

impl<K: Kit> Family for Condvars<K> {
    type Of<T: Data> = WithCondvars<K, T>;
}

impl Family for Mesa {
    type Of<T: Data> = (Monitor<T>, [Condition; 2]);
}

impl Family for Regions {
    type Of<T: Data> = Region<T>;
}

pub struct WithCondvars<K: Kit, T: Data>(K::Mutex<T>, [K::Condvar; 2]);

impl<K: Kit, T: Data> Default for WithCondvars<K, T> {
    fn default() -> Self {
        Self(Default::default(), Default::default())
    }
}

impl<K: Kit, T: Data> State<T> for WithCondvars<K, T> {
    #[inline]
    fn when<R>(&self, side: Side, ready: impl Ready<T>, change: impl Change<T, R>) -> R {
        let Self(mutex, condvars) = self;
        let mut data = K::lock_when(mutex, &condvars[side as usize], ready);
        let (result, notify) = change(&mut data);
        match notify {
            Notify::Nobody => {}
            Notify::One(side) => K::notify_one(&condvars[side as usize]),
            Notify::All(side) => K::notify_all(&condvars[side as usize]),
        }
        result
    }
}

impl<T: Data> State<T> for (Monitor<T>, [Condition; 2]) {
    #[inline]
    fn when<R>(&self, side: Side, ready: impl Ready<T>, change: impl Change<T, R>) -> R {
        let (monitor, conditions) = self;
        let mut data = monitor.enter();
        conditions[side as usize].wait_while(&mut data, |data| !ready(data));
        let (result, notify) = change(&mut data);
        match notify {
            Notify::Nobody => {}
            Notify::One(side) => _ = conditions[side as usize].notify_one(&data),
            Notify::All(side) => _ = conditions[side as usize].notify_all(&data),
        }
        result
    }
}

impl<T: Data> State<T> for Region<T> {
    #[inline]
    fn when<R>(&self, _side: Side, ready: impl Ready<T>, change: impl Change<T, R>) -> R {
        change(&mut self.enter_when(ready)).0
    }
}
