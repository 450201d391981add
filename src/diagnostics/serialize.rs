//! Reports and profiles for `serde`. A field has the name of the method that returns it.
//! `p50` and `p99` are percentiles.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::{Blocker, Deadlock, Hold, Party, Report, Stack, Suspicion, Wait};
use super::{Cause, Delays, HolderLine, Profile, WaiterLine};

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
        blockers: self.blockers(),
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
    Blocker {
        party: self.party(),
        holds: self.holds(),
        waits: self.waits(),
        behind: self.behind(),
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
        free: self.free(),
        queued_behind: self.queued_behind(),
        missing: self.missing(),
        stack: self.stack(),
    }
    Hold {
        holder: self.holder(),
        primitive: format_args!("{:?}", self.primitive()),
        id: self.id(),
        access: format_args!("{:?}", self.access()),
        count: self.count(),
        location: format_args!("{}", self.location()),
        held_for: self.held_for(),
    }
    Profile {
        holders: self.holders(),
    }
    HolderLine {
        location: format_args!("{}", self.location()),
        primitive: format_args!("{:?}", self.primitive()),
        delays: self.delays(),
        waiters: self.waiters(),
        holds: self.holds(),
        cause: self.cause(),
        stacks: self.stacks(),
    }
    Cause {
        location: format_args!("{}", self.location()),
        primitive: format_args!("{:?}", self.primitive()),
        waited: self.waited(),
    }
    WaiterLine {
        location: format_args!("{}", self.location()),
        delays: self.delays(),
    }
    Delays {
        total: self.total(),
        longest: self.longest(),
        count: self.count(),
        p50: self.percentile(50.0),
        p99: self.percentile(99.0),
    }
}

/// A list of the calls that `Display` shows.
impl Serialize for Stack {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.own_calls().iter().map(String::as_str))
    }
}
