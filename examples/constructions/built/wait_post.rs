//! Wait and post, in the manner of OS/360's event control blocks, from a region.
//!
//! An event has room for one waiter and one completion code, which the waiter consumes.

use proberen::Region;

#[derive(Default)]
struct Block {
    awaited: bool,
    code: Option<u32>,
}

#[derive(Default)]
pub struct Event(Region<Block>);

#[derive(Debug, PartialEq)]
pub struct AlreadyAwaited;

impl Event {
    pub fn wait(&self) -> Result<u32, AlreadyAwaited> {
        let mut block = self.0.enter();
        if block.awaited {
            return Err(AlreadyAwaited);
        }
        block.awaited = true;
        block.resume_when(|block| block.code.is_some());
        block.awaited = false;
        Ok(block.code.take().expect("the condition holds"))
    }

    /// Does nothing if an earlier post has not been consumed.
    pub fn post(&self, code: u32) {
        self.0.enter().code.get_or_insert(code);
    }
}
