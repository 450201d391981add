//! Names for primitives, and for what is held or wanted of them, that fit one word.
//!
//! | Bits | Meaning |
//! |---|---|
//! | 0 to 2 | free: a claim's access, or a tag's flags |
//! | 3 to 7 | the [`Primitive`] |
//! | 8 | [`READERS_PASS`] |
//! | 9 | [`STAMPED`], in a slot |
//! | the rest | a number, never 0 |

use super::{Access, Primitive};

pub(super) const FREE_BITS: u32 = 3;
/// A reader may always join other readers, although the type does not say so.
pub(super) const READERS_PASS: u64 = 1 << 8;
/// The slot also has a time since which its hold has lasted.
pub(super) const STAMPED: u64 = 1 << 9;
pub(super) const NUMBER_SHIFT: u32 = 10;

const _: () = assert!(Primitive::ALL.len() <= 32 && Access::ALL.len() <= 1 << FREE_BITS);

/// One primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Object(u64);

impl Object {
    #[inline]
    pub(super) fn in_word(word: u64) -> Self {
        Self(word >> FREE_BITS << FREE_BITS)
    }

    #[inline]
    pub(super) fn with(self, access: Access) -> Claim {
        Claim(self.0 | access as u64)
    }

    #[inline]
    pub(super) fn number(self) -> u64 {
        self.0 >> NUMBER_SHIFT
    }

    pub(crate) fn primitive(self) -> Primitive {
        Primitive::ALL[usize::from(self.0 as u8 >> FREE_BITS)]
    }

    pub(crate) fn id(self) -> u64 {
        self.0 >> FREE_BITS
    }

    /// Whether a writer in the queue never keeps a reader from joining others.
    pub(crate) fn lets_readers_pass(self) -> bool {
        self.0 & READERS_PASS != 0 || self.primitive() == Primitive::ReaderFirstRwLock
    }
}

/// A primitive, and what is held or wanted of it. The word is never 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Claim(pub(super) u64);

impl Claim {
    #[inline]
    pub(crate) fn object(self) -> Object {
        Object::in_word(self.0)
    }

    #[inline]
    pub(crate) fn access(self) -> Access {
        Access::ALL[self.0 as usize % (1 << FREE_BITS)]
    }

    #[inline]
    pub(super) fn is_of_lock(self) -> bool {
        self.0 % (1 << FREE_BITS) < Access::Permits as u64
    }
}
