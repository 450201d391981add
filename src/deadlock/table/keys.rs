//! The keys in use, each with the number by which the rest of the table knows it.
//!
//! A map keyed by `K` would run `K`'s `Hash` and `Eq` to remove an entry or to grow, where a panic
//! would leave a release half done. Here the caller hashes before it takes the table's lock, only
//! [`Keys::find`] compares, and [`Keys::remove`] hands the key back to be dropped after unlocking.

use std::borrow::Borrow;

use super::ids::{self, IdMap, KeyId};

/// How many serials of removed keys are kept for reuse.
const SPARE_SERIALS: usize = 64;

pub(super) struct Keys<K> {
    /// For each hash, the keys that have it and their numbers: nearly always one.
    by_hash: IdMap<u64, Vec<(K, KeyId)>>,
    births: u64,
    /// A reused serial puts its lock where the last one was, in memory that is still cached.
    spare_serials: Vec<u64>,
}

impl<K> Keys<K> {
    pub(super) const fn new() -> Self {
        Self {
            by_hash: ids::id_map(),
            births: 0,
            spare_serials: Vec::new(),
        }
    }

    pub(super) fn find<Q: Eq + ?Sized>(&self, hash: u64, key: &Q) -> Option<KeyId>
    where
        K: Borrow<Q>,
    {
        let same_hash = self.by_hash.get(&hash)?;
        let &(_, id) = same_hash.iter().find(|(known, _)| known.borrow() == key)?;
        Some(id)
    }

    /// Adds a key that [`find`](Self::find) did not find.
    pub(super) fn insert(&mut self, hash: u64, key: K) -> KeyId {
        self.births += 1;
        let id = KeyId {
            serial: self.spare_serials.pop().unwrap_or(self.births),
            birth: self.births,
            hash,
        };
        let same_hash = self.by_hash.entry(hash);
        same_hash
            .or_insert_with(|| Vec::with_capacity(1))
            .push((key, id));
        id
    }

    #[must_use = "the key must not be dropped under the table's lock"]
    pub(super) fn remove(&mut self, id: KeyId) -> K {
        const KNOWN: &str = "a key is kept for as long as it is in use";
        let same_hash = self.by_hash.get_mut(&id.hash).expect(KNOWN);
        let place = same_hash.iter().position(|&(_, known)| known == id);
        let (key, _) = same_hash.swap_remove(place.expect(KNOWN));
        if same_hash.is_empty() {
            ids::remove(&mut self.by_hash, id.hash);
        }
        if self.spare_serials.len() < SPARE_SERIALS {
            self.spare_serials.push(id.serial);
        }
        key
    }
}
