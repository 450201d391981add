//! How large an exercise may be. With these, reading one takes a few megabytes at most.

pub const BYTES: Limit = Limit(256 * 1024, "bytes");
pub const LINES: Limit = Limit(5_000, "lines");
pub const NAME: Limit = Limit(100, "characters in a name");
pub const PROCESSES: Limit = Limit(500, "processes");
pub const RESOURCES: Limit = Limit(100, "resources");
pub const QUESTIONS: Limit = Limit(500, "questions");

/// The most that there may be, and of what.
pub struct Limit(usize, &'static str);

impl Limit {
    pub fn check(&self, found: usize) -> Result<(), String> {
        let Self(most, what) = *self;
        match found <= most {
            true => Ok(()),
            false => Err(format!("there are {found} {what}, but the limit is {most}")),
        }
    }

    pub fn check_at(&self, line: usize, found: usize) -> Result<(), String> {
        self.check(found)
            .map_err(|cause| format!("line {line}: {cause}"))
    }
}
