//! Programs that would make a mapped guard outlive what it points to. None of them may compile.

/// Writes two doctests of a function that returns `$body`, a guard for `'static` that points to
/// `short`. It must be refused. Its twin, which differs only in that `'short` is `'static`, must
/// compile, so the first is refused for its lifetimes and not for a slip of the pen.
macro_rules! refused {
    ($($name:ident: $from:ty => $to:ty = $body:expr;)*) => {$(
        #[doc = refused!(@test "compile_fail", "'short", $from, $to, $body)]
        #[doc = refused!(@test "", "'short: 'static", $from, $to, $body)]
        mod $name {}
    )*};
    (@test $mode:literal, $lifetime:literal, $from:ty, $to:ty, $body:expr) => {
        concat!(
            "```", $mode, "\n",
            "use proberen::task::*;\n",
            "type Brief<'a> = [&'a (); 0];\n",
            "type Reversed<'a> = [fn(&'a ()); 0];\n",
            "fn escape<", $lifetime, ">(\n",
            "    guard: ", stringify!($from), ",\n",
            "    short: &'short mut u64,\n",
            "    brief: &'short mut Brief<'short>,\n",
            "    reversed: &'short Reversed<'short>,\n",
            ") -> ", stringify!($to), " {\n",
            "    ", stringify!($body), "\n",
            "}\n```\n",
        )
    };
}

refused! {
    mutex_map: MutexGuard<'static, ()> => MappedMutexGuard<'static, u64> =
        MappedMutexGuard::map(MutexGuard::map(guard, move |_| brief), move |_| short);
    mutex_try_map: MutexGuard<'static, ()> => Option<MappedMutexGuard<'static, u64>> =
        MappedMutexGuard::try_map(MutexGuard::try_map(guard, move |_| Some(brief)).ok()?, move |_| Some(short)).ok();
    read_map: RwLockReadGuard<'static, ()> => RwLockReadGuard<'static, u64> =
        RwLockReadGuard::map(RwLockReadGuard::map(guard, move |_| brief), move |_| short);
    write_map: RwLockWriteGuard<'static, ()> => RwLockMappedWriteGuard<'static, u64> =
        RwLockMappedWriteGuard::map(RwLockWriteGuard::map(guard, move |_| brief), move |_| short);
    downgrade_map: RwLockWriteGuard<'static, ()> => RwLockReadGuard<'static, u64> =
        RwLockReadGuard::map(RwLockWriteGuard::downgrade_map(guard, move |_| brief), move |_| short);
    read_shortened: RwLockReadGuard<'static, Brief<'static>> => RwLockReadGuard<'static, u64> =
        RwLockReadGuard::<Brief<'short>>::map(guard, move |_| short);
    read_lengthened: RwLockReadGuard<'static, ()> => RwLockReadGuard<'static, Reversed<'static>> =
        RwLockReadGuard::map::<_, Reversed<'short>>(guard, move |_| reversed);

    owned_mutex_map: OwnedMutexGuard<()> => OwnedMappedMutexGuard<(), u64> =
        OwnedMappedMutexGuard::map(OwnedMutexGuard::map(guard, move |_| brief), move |_| short);
    owned_mutex_try_map: OwnedMutexGuard<()> => Option<OwnedMappedMutexGuard<(), u64>> =
        OwnedMappedMutexGuard::try_map(OwnedMutexGuard::map(guard, move |_| brief), move |_| Some(short)).ok();
    owned_read_map: OwnedRwLockReadGuard<()> => OwnedRwLockReadGuard<(), u64> =
        OwnedRwLockReadGuard::map(OwnedRwLockReadGuard::map(guard, move |_| brief), move |_| short);
    owned_write_map: OwnedRwLockWriteGuard<()> => OwnedRwLockMappedWriteGuard<(), u64> =
        OwnedRwLockMappedWriteGuard::map(OwnedRwLockWriteGuard::map(guard, move |_| brief), move |_| short);
    owned_downgrade_map: OwnedRwLockWriteGuard<()> => OwnedRwLockReadGuard<(), u64> =
        OwnedRwLockReadGuard::map(OwnedRwLockWriteGuard::downgrade_map(guard, move |_| brief), move |_| short);
    owned_read_lengthened: OwnedRwLockReadGuard<()> => OwnedRwLockReadGuard<(), Reversed<'static>> =
        OwnedRwLockReadGuard::map::<_, Reversed<'short>>(guard, move |_| reversed);
}
