//! The ordering audit's hook. Two environment variables drive it:
//!
//! - `PROBEREN_AUDIT_LOG=FILE` appends each site that is reached, as `file:line:column`.
//! - `PROBEREN_AUDIT_WEAKEN="site ordering"` uses that ordering at that site. A fence that is
//!   weakened to `Relaxed` is removed.

use std::cell::RefCell;
use std::collections::HashSet;
use std::io::Write;
use std::panic::Location;
use std::sync::LazyLock;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};
use std::{env, fs};

struct Weakening {
    file: String,
    line: u32,
    column: u32,
    order: Ordering,
}

impl Weakening {
    fn parse(text: &str) -> Option<Self> {
        let (site, order) = text.rsplit_once(' ')?;
        let mut site = site.rsplitn(3, ':');
        Some(Self {
            column: site.next()?.parse().ok()?,
            line: site.next()?.parse().ok()?,
            file: site.next()?.to_owned(),
            order: ([Relaxed, Acquire, Release].into_iter())
                .find(|known| format!("{known:?}") == order)?,
        })
    }

    fn is_at(&self, site: &Location<'_>) -> bool {
        (self.line, self.column, &*self.file) == (site.line(), site.column(), site.file())
    }
}

static WEAKENING: LazyLock<Option<Weakening>> = LazyLock::new(|| {
    let text = env::var("PROBEREN_AUDIT_WEAKEN").ok()?;
    Some(Weakening::parse(&text).expect("PROBEREN_AUDIT_WEAKEN is `file:line:column Ordering`"))
});

static LOG: LazyLock<Option<fs::File>> = LazyLock::new(|| {
    let path = env::var_os("PROBEREN_AUDIT_LOG")?;
    let file = fs::File::options().create(true).append(true).open(path);
    Some(file.expect("PROBEREN_AUDIT_LOG names a file that can be written"))
});

/// The ordering to use at the caller's site in place of `order`.
#[track_caller]
pub(super) fn audited(order: Ordering) -> Ordering {
    if order == Relaxed {
        return order;
    }
    let site = Location::caller();
    if let Some(log) = &*LOG {
        record(log, site);
    }
    match &*WEAKENING {
        Some(weakening) if weakening.is_at(site) => weakening.order,
        _ => order,
    }
}

fn record(mut log: &fs::File, site: &'static Location<'static>) {
    std::thread_local!(static SEEN: RefCell<HashSet<usize>> = RefCell::default());
    if SEEN.with_borrow_mut(|seen| seen.insert(std::ptr::from_ref(site).addr())) {
        (log.write_all(format!("{site}\n").as_bytes())).expect("the audit's log can be written");
    }
}
