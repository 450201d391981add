//! Support for waits that own their primitive, such as through an `Arc`. They cannot also store a
//! wait that borrows it, so they make one for each step.

/// Writes the body of an `impl Wait` that passes a task's steps on to `$wait`. It leaves out
/// `time_out` and `standing`, which only threads use.
///
/// `$wait` must be the same wait each time, and no queue may point into it.
macro_rules! forward_wait {
    ($data:ty, |$this:ident| $wait:expr) => {
        type Data = $data;

        #[inline]
        fn waiter(&self) -> $crate::wait::Waiter<$data> {
            let $this = self;
            $wait.waiter()
        }

        #[inline]
        fn try_now(&self, waiter: Option<&$crate::wait::Waiter<$data>>) -> bool {
            let $this = self;
            $wait.try_now(waiter)
        }

        unsafe fn join(
            &self,
            waiter: &$crate::wait::Waiter<$data>,
            waker: &mut Option<std::task::Waker>,
        ) -> $crate::wait::Next {
            let $this = self;
            let wait = $wait;
            // SAFETY: the caller keeps the waiter in place. No queue points into the temporary
            // `wait`, as the macro requires.
            unsafe { wait.join(waiter, waker) }
        }

        fn must_queue(&self) -> bool {
            let $this = self;
            $wait.must_queue()
        }

        #[inline]
        fn give_up(&self, waiter: Option<&$crate::wait::Waiter<$data>>) {
            let $this = self;
            $wait.give_up(waiter);
        }
    };
}

pub(crate) use forward_wait;
