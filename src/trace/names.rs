//! What can be waited for, and in which ways.

/// Declares an enum with a table of its values, so that one can be packed into a word.
macro_rules! packable {
    ($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $value:ident,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum $name { $($(#[$doc])* $value,)* }

        #[cfg(feature = "diagnostics-core")]
        impl $name {
            pub(super) const ALL: &[Self] = &[$(Self::$value),*];
        }
    };
}

packable! {
    /// The type of a thing that is waited for or held.
    Primitive {
        /// [`Mutex`](crate::Mutex), or a fair or reentrant one.
        Mutex,
        /// Any lock of [`rwlock`](crate::rwlock) but the next.
        RwLock,
        /// [`ReaderFirstRwLock`](crate::rwlock::ReaderFirstRwLock).
        ReaderFirstRwLock,
        /// [`Monitor`](crate::Monitor).
        Monitor,
        /// [`Region`](crate::Region).
        Region,
        /// [`OrderedMutex`](crate::deadlock::OrderedMutex).
        OrderedMutex,
        /// [`Semaphore`](crate::Semaphore).
        Semaphore,
        /// [`BinarySemaphore`](crate::BinarySemaphore).
        BinarySemaphore,
        /// [`Pool`](crate::Pool).
        Pool,
        /// [`Condvar`](crate::Condvar), or the one in [`sync`](crate::sync) or [`task`](crate::task).
        Condvar,
        /// [`Condition`](crate::Condition).
        Condition,
        /// [`EventCount`](crate::EventCount).
        EventCount,
        /// [`Event`](crate::Event).
        Event,
        /// [`Latch`](crate::Latch).
        Latch,
        /// [`Once`](crate::Once).
        Once,
        /// [`Barrier`](crate::Barrier).
        Barrier,
        /// [`Exchanger`](crate::Exchanger).
        Exchanger,
        /// [`CancelToken`](crate::CancelToken).
        CancelToken,
        /// [`Banker`](crate::deadlock::Banker).
        Banker,
        /// [`LockTable`](crate::deadlock::LockTable).
        LockTable,
        /// [`WaitGroup`](crate::WaitGroup).
        WaitGroup,
        /// [`OnceLock`](crate::sync::OnceLock).
        OnceLock,
        /// [`LazyLock`](crate::sync::LazyLock).
        LazyLock,
        /// [`OnceCell`](crate::task::OnceCell).
        OnceCell,
    }
}

packable! {
    /// What is wanted of a primitive, or held.
    Access {
        /// A lock, alone.
        Exclusive,
        /// A lock, beside other readers.
        Shared,
        /// An upgradable read.
        Upgradable,
        /// The upgrade of an upgradable read.
        Upgrade,
        /// Permits of a semaphore, or items of a pool.
        Permits,
        /// Something that any thread may bring about: a notification, a condition or an event.
        Signal,
    }
}
