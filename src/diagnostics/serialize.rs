//! Reports and profiles for `serde`. A field has the name of the method that returns it.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::{Deadlock, Hold, Party, Report, Suspicion, Wait};
use super::{Delays, HolderLine, Profile, WaiterLine};

macro_rules! structs {
    ($this:ident: $($type:ident { $($field:ident: $value:expr,)* })*) => {$(
        impl Serialize for $type {
            fn serialize<S: Serializer>(&$this, serializer: S) -> Result<S::Ok, S::Error> {
                let count: usize = [$(stringify!($field)),*].len();
                let mut fields = serializer.serialize_struct(stringify!($type), count)?;
                $(fields.serialize_field(stringify!($field), &$value)?;)*
                fields.end()
            }
        }
    )*};
}

// A wait leaves out its holders and its holds, which a crowd would repeat for each of its members.
structs! { self:
    Report {
        deadlocks: self.deadlocks(),
        suspected: self.suspected(),
        waits: self.waits(),
        holds: self.holds(),
    }
    Deadlock {
        cycle: self.cycle(),
        waits: Vec::from_iter(self.waits()).as_slice(),
        ended_holder: self.ended_holder(),
    }
    Suspicion {
        reason: format_args!("{:?}", self.reason()),
        waits: Vec::from_iter(self.waits()).as_slice(),
    }
    Party {
        name: self.name(),
        thread_id: self.thread_id().map(|id| format!("{id:?}")).as_deref(),
        task_id: self.task_id(),
        tokio_id: self.tokio_id(),
    }
    Wait {
        waiter: self.waiter(),
        primitive: format_args!("{:?}", self.primitive()),
        id: self.id(),
        access: format_args!("{:?}", self.access()),
        location: format_args!("{}", self.location()),
        waited: self.waited(),
        not_polled_for: self.not_polled_for(),
        is_limited: self.is_limited(),
        writer_ahead: self.writer_ahead(),
    }
    Hold {
        holder: self.holder(),
        primitive: format_args!("{:?}", self.primitive()),
        id: self.id(),
        access: format_args!("{:?}", self.access()),
        count: self.count(),
        location: format_args!("{}", self.location()),
    }
    Profile {
        holders: self.holders(),
    }
    HolderLine {
        location: format_args!("{}", self.location()),
        primitive: format_args!("{:?}", self.primitive()),
        delays: self.delays(),
        waiters: self.waiters(),
    }
    WaiterLine {
        location: format_args!("{}", self.location()),
        delays: self.delays(),
    }
    Delays {
        total: self.total(),
        longest: self.longest(),
        count: self.count(),
    }
}
