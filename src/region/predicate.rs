//! A waiter's condition, in a form that whoever is inside can evaluate without knowing its type.

use std::any::Any;
use std::cell::{Cell, UnsafeCell};
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;

use crate::sys::Stamp;

/// Where the region's data is now. A future may be forgotten and its region then moved, so a
/// predicate cannot keep this for itself.
pub(super) type Data = *const ();

/// The second box makes the pointer thin, which keeps futures small.
type Panic = Box<Box<dyn Any + Send>>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Reader,
    Writer,
}

/// Whether a waiter is inside the region. Only its owner uses this.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Outside,
    /// Inside, and has changed nothing.
    Inside,
    /// Inside as a writer that may have changed the data.
    Resuming,
}

/// How far a wait has come. The region counts every one that is not `New` among its conditions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum History {
    New,
    /// It has been queued, but has never left the region with its condition false.
    Queued,
    SteppedBack,
}

/// The part of a predicate that does not depend on the condition's type. Other threads use only
/// `evaluate` and `panic`.
pub(super) struct Header {
    evaluate: unsafe fn(PredicateRef, Data) -> bool,
    panic: Cell<Option<Panic>>,
    captures_nothing: bool,
    pub(super) role: Role,
    pub(super) stage: Cell<Stage>,
    pub(super) history: Cell<History>,
    /// Since when it has been woken only to find its condition false.
    pub(super) missing_since: Cell<Option<Stamp>>,
}

#[repr(C)]
pub(super) struct Predicate<F> {
    pub(super) header: Header,
    holds: UnsafeCell<F>,
}

impl<F: FnMut(Data) -> bool> Predicate<F> {
    /// `holds` applies a condition to the data, and does nothing else. `size` is that condition's.
    #[inline]
    pub(super) fn new(holds: F, size: usize, role: Role, stage: Stage) -> Self {
        let header = Header {
            evaluate: evaluate::<F>,
            panic: Cell::new(None),
            captures_nothing: size == 0,
            role,
            stage: Cell::new(stage),
            history: Cell::new(History::New),
            missing_since: Cell::new(None),
        };
        let holds = UnsafeCell::new(holds);
        Self { header, holds }
    }

    /// Returns a pointer without the type. The predicate must not move while that is used.
    #[inline]
    pub(super) fn as_ref(&self) -> PredicateRef {
        PredicateRef(NonNull::from(self).cast())
    }
}

impl Header {
    /// The address of the condition's code, if that is all there is to the condition. Conditions
    /// with the same one are equal, also where the linker has merged code that does the same.
    pub(super) fn shared_code(&self) -> Option<u64> {
        self.captures_nothing
            .then_some(self.evaluate as usize as u64)
    }

    /// Returns whether the condition has panicked. Only one who may evaluate the predicate may call
    /// this.
    pub(super) fn has_panicked(&self) -> bool {
        let payload = self.panic.take();
        let has_panicked = payload.is_some();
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

/// A pointer to a [`Predicate`] of any type.
#[derive(Clone, Copy)]
pub(super) struct PredicateRef(NonNull<Header>);

// SAFETY: it is only a pointer, and every use of it is unsafe.
unsafe impl Send for PredicateRef {}

impl PredicateRef {
    pub(super) fn address(self) -> usize {
        self.0.addr().get()
    }

    /// # Safety
    ///
    /// The predicate is alive for as long as the result is used.
    #[inline]
    pub(super) unsafe fn header<'a>(self) -> &'a Header {
        // SAFETY: the predicate is alive, and `repr(C)` puts its header first.
        unsafe { self.0.as_ref() }
    }

    /// Returns whether the wait is over: the condition holds, or it has panicked.
    ///
    /// # Safety
    ///
    /// The predicate is alive, and nobody else is evaluating it. The caller is inside the region
    /// whose data is at `data`, with no `&mut` to it in use.
    #[inline]
    pub(super) unsafe fn is_settled(self, data: Data) -> bool {
        // SAFETY: the predicate is alive, and `new` chose the `evaluate` that fits its type.
        unsafe { self.header().has_panicked() || (self.header().evaluate)(self, data) }
    }
}

/// # Safety
///
/// `predicate` points to a `Predicate<F>`, and the contract of `is_settled` is kept.
unsafe fn evaluate<F: FnMut(Data) -> bool>(predicate: PredicateRef, data: Data) -> bool {
    // SAFETY: the caller says that it points to a live predicate of this type.
    let predicate: &Predicate<F> = unsafe { predicate.0.cast().as_ref() };
    // SAFETY: nobody else is evaluating it, so this is the only reference to the closure.
    let holds = unsafe { &mut *predicate.holds.get() };
    panic::catch_unwind(AssertUnwindSafe(|| holds(data))).unwrap_or_else(|payload| {
        predicate.header.panic.set(Some(Box::new(payload)));
        true
    })
}
