//! Maps under readers-writers locks. `writes` percent of the operations write.

use std::collections::{BTreeMap, HashMap};
use std::hint::black_box;

use crossbeam_utils::CachePadded;

use super::Store;
use crate::lock::RwLock;
use crate::race::Shape;
use crate::round::Watch;
use crate::work::Dice;

const KEYS: u32 = 4096;
const SHARDS: u32 = 16;

/// The number of keys in one scan.
const RANGE: u32 = 64;

pub type Shard = HashMap<u32, u64>;
pub type Ordered = BTreeMap<u32, i64>;

/// A hash map in 16 shards. A write takes its key out and puts it back, so a reader that is let in
/// beside it can miss the key.
pub struct Shards<L>(Vec<CachePadded<L>>);

impl<L: RwLock<Data = Shard>> Store for Shards<L> {
    fn new(_shape: Shape) -> Self {
        let keys = |shard| (shard..KEYS).step_by(SHARDS as usize);
        let map = |shard| keys(shard).map(|key| (key, 0)).collect::<HashMap<_, _>>();
        Self((0..SHARDS).map(|n| L::new(map(n)).into()).collect())
    }

    #[inline(always)]
    fn operation(&self, shape: Shape) -> impl FnMut(&mut Dice, &mut Watch) -> u64 {
        #[inline(always)]
        move |dice, watch| {
            let key = dice.roll(KEYS);
            let shard = &self.0[(key % SHARDS) as usize];
            if dice.roll(100) < shape.writes {
                let mut map = watch.time(|| shard.write());
                let count = map.remove(&key).expect("a writer missed a key");
                map.insert(key, count + 1);
                1
            } else {
                let map = watch.time(|| shard.read());
                black_box(*map.get(&key).expect("a reader missed a key"));
                0
            }
        }
    }

    fn total(&self) -> u64 {
        let sum = |shard: &CachePadded<L>| shard.read().values().sum::<u64>();
        self.0.iter().map(sum).sum()
    }
}

/// An ordered map that is read a range at a time. A write moves one unit to the first key of a
/// range from another, so every range adds up to zero.
pub struct Scans<L>(L);

impl<L: RwLock<Data = Ordered>> Store for Scans<L> {
    fn new(_shape: Shape) -> Self {
        Self(L::new((0..KEYS).map(|key| (key, 0)).collect()))
    }

    #[inline(always)]
    fn operation(&self, shape: Shape) -> impl FnMut(&mut Dice, &mut Watch) -> u64 {
        #[inline(always)]
        move |dice, watch| {
            let first = dice.roll(KEYS / RANGE) * RANGE;
            if dice.roll(100) < shape.writes {
                let other = first + 1 + dice.roll(RANGE - 1);
                let mut map = watch.time(|| self.0.write());
                *map.entry(first).or_default() += 1;
                *map.entry(other).or_default() -= 1;
                1
            } else {
                let map = watch.time(|| self.0.read());
                let sum: i64 = map.range(first..first + RANGE).map(|(_, n)| n).sum();
                assert!(sum == 0, "a scan saw half of a write");
                0
            }
        }
    }

    fn total(&self) -> u64 {
        self.0.read().values().step_by(RANGE as usize).sum::<i64>() as u64
    }
}
