//! The hooks without the `diagnostics` feature: types of no size, and calls that do nothing. They
//! are explained in `on`.

use std::marker::PhantomData;
use std::task::Waker;

use super::{Access, Limited, Primitive, Probe, Queued};

pub(crate) struct Tag;
pub(crate) struct Call;
pub(crate) struct Away;
pub(crate) struct Sleep<'a>(PhantomData<Probe<'a>>);
pub(crate) struct Hold;
pub(crate) struct TaskCall;
pub(crate) struct OnBehalf;
pub(crate) struct Marks;
#[derive(Clone, Copy)]
pub(crate) struct Caller;

/// Writes methods that ignore their arguments.
macro_rules! nothing {
    ($type:ident: $([$($head:tt)*] $(-> $result:ident)?;)*) => {
        impl $type {$(
            #[inline(always)]
            pub(crate) $($head)* $(-> $result)? { $($result)? }
        )*}
    };
}

nothing! { Tag:
    [const fn new(_: Primitive)] -> Self;
    [const fn for_recursive_reads()] -> Self;
    [fn at<T: ?Sized>(_: Primitive, _: &T)] -> Self;
    [fn call(&self, _: Access, _: &impl Limited)] -> Call;
    [fn call_for_permits(&self, _: u64, _: &impl Limited)] -> Call;
    [fn call_for_condition(&self, _: Access, _: &impl Limited)] -> Call;
    [fn task_call(&self, _: Access, _: u64)] -> TaskCall;
    [fn tried(&self, _: Access)];
    [fn change(&self, _: Access, _: Access)];
    [fn release(&self, _: Access)];
    [fn away(&self, _: Access, _: &Self, _: &impl Limited)] -> Away;
    [fn away_for_good_on_failure(&self, _: Access, _: &impl Limited)] -> Away;
    [fn hold(&self, _: Access, _: u64)] -> Hold;
    [fn keep(&self, _: &mut Hold)];
    [fn signal(&self, _: u64)];
}

nothing! { Call:
    [fn for_units(self, _: u64)] -> Self;
    [fn acquired(self)];
}
nothing! { Away: [fn back(self)]; }

impl<'a> Sleep<'a> {
    #[inline(always)]
    pub(crate) fn new(_: Probe<'a>, _: &'a dyn Queued) -> Self {
        Self(PhantomData)
    }
}

nothing! { Hold:
    [fn none()] -> Self;
    [fn resize(&self, _: u64)];
    [fn copy(&self, _: u64)] -> Self;
    [fn end(&mut self)];
}

nothing! { TaskCall:
    [unsafe fn follow(&mut self, _: &dyn Queued)];
    [fn pending(&mut self, _: &Waker)];
    [fn finishing(&mut self, _: &Waker)] -> OnBehalf;
    [fn end(&mut self)];
}

nothing! { OnBehalf:
    [fn of_caller(_: Primitive)] -> Self;
}

nothing! { Caller:
    [fn here()] -> Self;
}

impl Caller {
    #[inline(always)]
    pub(crate) fn calls<R>(self, make: impl FnOnce() -> R) -> R {
        make()
    }
}

nothing! { Marks:
    [fn new()] -> Self;
    [fn note_signal(&self, _: bool, _: bool)];
    [fn note_poll(&self)];
    [fn note_missing(&self, _: i64)];
}

#[inline(always)]
pub(crate) fn before_yield() {}
