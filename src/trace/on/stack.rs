//! Call stacks, which are captured only if `PROBEREN_BACKTRACE` asks for them.

use std::sync::Arc;

use crate::sys::Ordering::Relaxed;
use crate::sys::{self, UnorderedBool};

static IS_WANTED: UnorderedBool = UnorderedBool::new(false);

/// The calls that led to a wait or a release. `Display` gives a line for each call in the program's
/// own code, the innermost first.
///
/// It keeps only addresses, and looks up their symbols when it is shown.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Stack(pub(crate) Arc<[usize]>);

impl Stack {
    pub(crate) fn capture_from_now_on() {
        IS_WANTED.store(true, Relaxed);
    }

    #[inline]
    pub(super) fn if_wanted() -> Option<Self> {
        #[cold]
        fn capture() -> Option<Stack> {
            super::unnested(|| Stack(sys::return_addresses().into()))
        }

        IS_WANTED.load(Relaxed).then(capture)?
    }
}
