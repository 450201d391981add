//! The orders in which locks have been taken.
//!
//! Nothing tells us when a lock is dropped. So the steps are kept for each pair of call sites, the
//! latest few thousand of each. Memory is then bounded by the size of the program, and code that
//! churns through locks pushes out only its own steps.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::ptr;
use std::sync::Mutex;

use super::{Object, Site, lock};
use crate::sys::spread;

const LISTS: usize = 64;
/// For each pair of sites, in each list.
const MOST_STEPS: usize = 32;
/// How many steps a thread remembers having noted, so that it need not take a list's lock.
const REMEMBERED: usize = 256;

/// One lock was taken, by a call that could wait for ever, while another was held.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub(crate) first: (Object, Site),
    pub(crate) then: (Object, Site),
    /// The thread's outermost lock, if it had that alone.
    pub(crate) inside: Option<Object>,
}

type Locks = (Object, Object, Option<Object>);
type List = BTreeMap<[usize; 2], VecDeque<Step>>;

static STEPS: [Mutex<List>; LISTS] = [const { Mutex::new(BTreeMap::new()) }; LISTS];

thread_local! {
    static NOTED: RefCell<Vec<Option<Locks>>> = const { RefCell::new(Vec::new()) };
}

impl Step {
    fn locks(&self) -> Locks {
        (self.first.0, self.then.0, self.inside)
    }
}

pub(super) fn note(step: Step) {
    let hash: usize = (step.first.0.0.wrapping_mul(31) ^ step.then.0.0) as usize;
    let is_new = NOTED.try_with(|noted| {
        let mut noted = noted.borrow_mut();
        noted.resize(REMEMBERED, None);
        noted[spread(hash, REMEMBERED)].replace(step.locks()) != Some(step.locks())
    });
    if is_new == Ok(false) || step.first.0 == step.then.0 {
        return;
    }
    let mut list = lock(&STEPS[spread(hash, LISTS)]);
    let sites: [usize; 2] = [step.first.1, step.then.1].map(|site| ptr::from_ref(site).addr());
    let steps: &mut VecDeque<Step> = list.entry(sites).or_default();
    if steps.iter().all(|known| known.locks() != step.locks()) {
        if steps.len() == MOST_STEPS {
            steps.pop_front();
        }
        steps.push_back(step);
    }
}

pub(crate) fn all() -> Vec<Step> {
    (STEPS.iter())
        .flat_map(|list| Vec::from_iter(lock(list).values().flatten().copied()))
        .collect()
}
