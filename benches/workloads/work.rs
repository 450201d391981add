//! What threads do between calls to a primitive, and the memory they do it on.

use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Runs `steps` units of work, about 1 ns each.
///
/// All contenders call one copy of the loop: inlined copies differ in speed by a tenth, with where
/// they happen to lie. A single step is inlined, because a call would cost more than it does.
#[inline(always)]
pub fn work(value: u64, steps: u32) -> u64 {
    match steps {
        0 => value,
        1 => step(value),
        _ => chain(value, steps),
    }
}

#[inline(never)]
fn chain(value: u64, steps: u32) -> u64 {
    (0..steps).fold(value, |value, _| step(value))
}

/// The rotation keeps the compiler from folding several multiplications into one.
#[inline(always)]
fn step(value: u64) -> u64 {
    value.rotate_left(23).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Runs `steps` units of work that touch no shared data, and that the compiler can neither
/// remove nor move across a call to a primitive.
#[inline(always)]
pub fn work_alone(steps: u32) {
    if steps > 0 {
        black_box(work(black_box(1), steps));
    }
}

/// A word that only the primitive under test protects.
///
/// Relaxed loads and stores compile to plain ones and order nothing, so a broken primitive loses
/// updates as it would on plain data, but without undefined behaviour.
#[derive(Default)]
pub struct Word(AtomicU64);

impl Word {
    #[inline(always)]
    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    #[inline(always)]
    pub fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }
}

/// A counter that loses updates unless its callers exclude each other.
#[derive(Default)]
pub struct Counter {
    count: Word,
    result: Word,
}

impl Counter {
    /// The critical section: reads the count, works on it for `steps`, and writes it back plus one.
    #[inline(always)]
    pub fn bump(&self, steps: u32) {
        let seen = self.count.get();
        self.result.set(work(seen, steps));
        self.count.set(seen + 1);
    }

    #[inline(always)]
    pub fn get(&self) -> u64 {
        self.count.get()
    }

    /// Checks the count against the number of calls to [`bump`](Self::bump).
    pub fn check(&self, bumps: u64) -> Result<(), String> {
        match bumps - self.get() {
            0 => Ok(()),
            lost => Err(format!(
                "broke exclusion: {lost} of {bumps} updates were lost"
            )),
        }
    }
}

/// A primitive with its data, laid out alike for every contender: the data starts a pair of cache
/// lines that hold nothing else, and the primitive follows it directly.
#[repr(C, align(128))]
pub struct Guarded<P, D = Counter> {
    pub data: D,
    pub primitive: P,
}

impl<P, D: Default> Guarded<P, D> {
    pub fn new(primitive: P) -> Self {
        Self {
            data: D::default(),
            primitive,
        }
    }
}

/// One thread's repeatable random numbers, at the price of one multiplication each.
pub struct Dice(u64);

impl Dice {
    pub fn new(thread: usize) -> Self {
        Self(work(thread as u64 + 1, 4))
    }

    /// A number below `sides`, from the high half of Knuth's MMIX generator.
    #[inline(always)]
    pub fn roll(&mut self, sides: u32) -> u32 {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (((self.0 >> 32) * u64::from(sides)) >> 32) as u32
    }
}
