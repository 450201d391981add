//! The orders in which locks have been taken.
//!
//! Nothing tells us when a lock is dropped. So the steps are kept for each pair of call sites, the
//! latest few thousand of each. Memory is then bounded by the size of the program, and code that
//! churns through locks pushes out only its own steps.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::ptr;
use std::sync::Arc;

use arrayvec::ArrayVec;

use super::{Access, Claim, Site};
use crate::sys::{RecordLock, spread};

const LISTS: usize = 64;
/// For each pair of sites, in each list.
const MOST_STEPS: usize = 32;
/// How many calls a thread remembers having noted, so that it need not take a list's lock.
const REMEMBERED: usize = 256;

/// A lock is put in order with this many of the first that are held, and as many of the latest.
pub(super) const MOST_ORDERED: usize = 8;

/// The locks that are held around a call.
pub(super) type Outer = ArrayVec<(Claim, Site), { 2 * MOST_ORDERED }>;

/// One lock was taken, by a call that could wait for ever, while another was held.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub(crate) first: (Claim, Site),
    pub(crate) then: (Claim, Site),
    /// All that was held, with `first`.
    pub(crate) inside: Arc<[Claim]>,
}

type List = BTreeMap<[usize; 2], VecDeque<Step>>;

static STEPS: [RecordLock<List>; LISTS] = [const { RecordLock::inherited(BTreeMap::new()) }; LISTS];

thread_local!(static NOTED: RefCell<Vec<u64>> = const { RefCell::new(Vec::new()) });

/// Two different lists have the same result about once in 2⁶⁴ times.
fn digest(claims: impl IntoIterator<Item = Claim>) -> u64 {
    claims.into_iter().fold(0, |digest, claim| {
        let product = u128::from(digest ^ claim.0) * 0x9E37_79B9_7F4A_7C15;
        product as u64 ^ (product >> 64) as u64
    })
}

pub(super) fn note(outer: &Outer, then: (Claim, Site)) {
    let object = then.0.object();
    let claims = || outer.iter().map(|held| held.0);
    let cannot_wait = then.0.access() == Access::Shared
        && object.lets_readers_pass()
        && claims().any(|held| held.object() == object);
    if outer.is_empty() || cannot_wait {
        return;
    }
    let call = digest(claims().chain([then.0]));
    let is_new = NOTED.try_with(|noted| {
        let mut noted = noted.borrow_mut();
        noted.resize(REMEMBERED, 0);
        std::mem::replace(&mut noted[spread(call as usize, REMEMBERED)], call) != call
    });
    if is_new == Ok(false) {
        return;
    }
    let inside: Arc<[Claim]> = claims().collect();
    for &first in outer.iter().filter(|first| first.0.object() != object) {
        let inside = Arc::clone(&inside);
        add(Step {
            first,
            then,
            inside,
        });
    }
}

fn add(step: Step) {
    let hash = digest([step.first.0, step.then.0]);
    let mut list = STEPS[spread(hash as usize, LISTS)].lock();
    let sites: [usize; 2] = [step.first.1, step.then.1].map(|site| ptr::from_ref(site).addr());
    let steps: &mut VecDeque<Step> = list.entry(sites).or_default();
    // One that was taken inside fewer locks can deadlock wherever this one can.
    let covers = |known: &Step| {
        (known.first.0, known.then.0) == (step.first.0, step.then.0)
            && known.inside.iter().all(|held| step.inside.contains(held))
    };
    if !steps.iter().any(covers) {
        if steps.len() == MOST_STEPS {
            steps.pop_front();
        }
        steps.push_back(step);
    }
}

pub(crate) fn all() -> Vec<Step> {
    (STEPS.iter())
        .flat_map(|list| Vec::from_iter(list.lock().values().flatten().cloned()))
        .collect()
}
