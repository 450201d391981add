//! A waiter's condition, in a form that whoever is inside can evaluate without knowing its type.

use std::any::Any;
use std::cell::{Cell, UnsafeCell};
use std::panic::{self, AssertUnwindSafe};
use std::ptr;

use crate::wait::Waiter;

/// Where the region's data is now. A future may be forgotten and its region then moved, so a
/// question cannot keep this for itself.
pub(super) type Data = *const ();

/// The second box makes the pointer thin, which keeps futures small.
type Panic = Box<Box<dyn Any + Send>>;

#[repr(C)]
pub(super) struct Question<F> {
    /// `ask::<F>`. It comes first, so that it can be found without knowing `F`.
    ask: unsafe fn(*const (), Data) -> bool,
    panic: Cell<Option<Panic>>,
    holds: UnsafeCell<F>,
}

impl<F: FnMut(Data) -> bool> Question<F> {
    #[inline]
    pub(super) fn new(holds: F) -> Self {
        Self {
            ask: ask::<F>,
            panic: Cell::new(None),
            holds: UnsafeCell::new(holds),
        }
    }

    /// A waiter for `units` of the region's entry. The question must not move while it is used.
    pub(super) fn waiter(&self, units: u64) -> Waiter {
        Waiter::wanting(units).with_context(ptr::from_ref(self).cast())
    }

    /// Returns whether the wait is over: the condition holds, or it has panicked.
    ///
    /// # Safety
    ///
    /// The caller is inside the region whose data is at `data`, with no `&mut` to it in use, and
    /// nobody else is using the question.
    #[inline]
    pub(super) unsafe fn is_settled(&self, data: Data) -> bool {
        // SAFETY: the caller's contract.
        let holds: &mut F = unsafe { &mut *self.holds.get() };
        panic::catch_unwind(AssertUnwindSafe(|| holds(data))).unwrap_or_else(|payload| {
            self.panic.set(Some(Box::new(payload)));
            true
        })
    }

    /// Whether the condition has panicked. It is for the waiter, once that is in no queue.
    pub(super) fn has_panicked(&self) -> bool {
        let payload: Option<Panic> = self.panic.take();
        let has_panicked: bool = payload.is_some();
        self.panic.set(payload);
        has_panicked
    }

    /// Unwinds if [`has_panicked`](Self::has_panicked).
    #[inline]
    pub(super) fn resume_panic(&self) {
        if let Some(payload) = self.panic.take() {
            panic::resume_unwind(*payload);
        }
    }
}

/// # Safety
///
/// `question` points to a `Question<F>`, and the contract of `is_settled` is kept.
unsafe fn ask<F: FnMut(Data) -> bool>(question: *const (), data: Data) -> bool {
    // SAFETY: the caller's contract.
    unsafe { (*question.cast::<Question<F>>()).is_settled(data) }
}

/// Is [`Question::is_settled`] for the question that made `waiter`.
///
/// # Safety
///
/// There is such a question, it is alive, and the contract of `is_settled` is kept.
pub(super) unsafe fn is_settled(waiter: &Waiter, data: Data) -> bool {
    let question: *const () = waiter.context();
    // SAFETY: the caller's contract, and `repr(C)`.
    unsafe { (*question.cast::<unsafe fn(*const (), Data) -> bool>())(question, data) }
}
