//! The numbers that stand for keys and transactions inside the table, and maps keyed by them.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasherDefault, Hash, Hasher};

/// A transaction's place in the order of `begin` calls. Lower is older.
pub(super) type TxId = u64;

/// Stands for a key from when it is first locked until nobody holds it or is to retry at it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct KeyId {
    /// Different for each key in use.
    pub(super) serial: u64,
    /// Never used again, so that a number which has outlived its key stands for no other.
    pub(super) birth: u64,
    /// The key's hash, kept so that the key can be removed without running its code.
    pub(super) hash: u64,
}

impl Hash for KeyId {
    /// Leaves out `hash`, which differs from run to run. Keys are released in the order of a set of
    /// these, and a model checker needs that order to repeat.
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.serial);
    }
}

pub(super) type IdMap<I, V> = HashMap<I, V, BuildHasherDefault<IdHasher>>;
pub(super) type IdSet<I> = HashSet<I, BuildHasherDefault<IdHasher>>;

pub(super) const fn id_map<I, V>() -> IdMap<I, V> {
    HashMap::with_hasher(BuildHasherDefault::new())
}

/// Multiplicative hashing, which is enough for numbers that no caller chooses.
#[derive(Default)]
pub(super) struct IdHasher(u64);

impl Hasher for IdHasher {
    fn write_u64(&mut self, id: u64) {
        /// 2⁶⁴ divided by the golden ratio.
        const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;
        self.0 = (self.0 ^ id).wrapping_mul(SPREAD);
    }

    fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.write_u64(byte.into());
        }
    }

    fn finish(&self) -> u64 {
        // The map picks a bucket by the low bits, and the high ones are better mixed.
        self.0 ^ (self.0 >> 32)
    }
}

/// Whether a collection should give back its spare room. It has by then lost most of its entries,
/// which pays for the copy.
pub(super) fn is_sparse(len: usize, capacity: usize) -> bool {
    capacity > 64 && len < capacity / 8
}

/// Removes an entry, and gives memory back as the map empties.
pub(super) fn remove<I: Hash + Eq, V>(map: &mut IdMap<I, V>, id: I) -> Option<V> {
    let value = map.remove(&id);
    if is_sparse(map.len(), map.capacity()) {
        map.shrink_to(2 * map.len());
    }
    value
}
