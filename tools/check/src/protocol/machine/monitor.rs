//! Monitors and regions, which choose who is inside next as the library's `Monitor` does.
//!
//! The monitor is handed from one thread to the next and is never free between them. It goes to
//! the waiters that a broadcast released, then to the signallers, and then to the newcomers.

use super::lines::{AHEAD, AWAKE, BATCH, RANK, SLEEP, WOKEN};
use super::{Stop, Turn};
use crate::protocol::program::{Discipline, Expr, Monitor, Place};

// The cells of a monitor, as offsets. A line's cell holds its length, as a condition's does.
/// 0, or one more than the number of the thread inside.
const INSIDE: usize = 0;
const ENTERING: usize = 1;
const URGENT: usize = 2;
/// Those that a Mesa signal has woken, and that have not come to the entry yet.
const NOTIFIED: usize = 3;

impl Turn<'_> {
    pub(super) fn enter(&mut self, monitor: &Monitor) -> Result<(), Stop> {
        match self.register(self.number(), SLEEP) {
            AWAKE => self.arrive(monitor, "enters"),
            _ => self.resume(monitor, "enters"),
        }
    }

    pub(super) fn leave(&mut self, monitor: &Monitor) -> Result<(), Stop> {
        if self.made.after[monitor.lock.first_cell + INSIDE] == self.number() as i32 + 1 {
            self.visit(|| format!("leaves {}", monitor.lock.name))?;
            self.pass_on(monitor);
        }
        Ok(())
    }

    pub(super) fn wait(
        &mut self,
        monitor: &Monitor,
        condition: &Place,
        rank: &Expr,
    ) -> Result<(), Stop> {
        let me = self.number();
        let sleep = self.register(me, SLEEP);
        if sleep == (monitor.lock.first_cell + NOTIFIED) as i32 + 1 && self.register(me, BATCH) == 1
        {
            return self.arrive(monitor, "is back in");
        }
        if sleep != AWAKE {
            return self.resume(monitor, "is back in");
        }
        let (cell, rank) = (self.cell(condition)?, self.known(rank)?);
        self.visit(|| match (condition.variable.name_of(cell), rank) {
            (name, _) if name.is_empty() => "waits for its condition".to_owned(),
            (name, 0) => format!("waits on {name}"),
            (name, _) => format!("waits on {name} with rank {rank}"),
        })?;
        let mut line = self.line(cell);
        line.insert(
            line.partition_point(|&it| self.register(it, RANK) <= rank),
            me,
        );
        self.set_register(me, RANK, rank);
        self.set_line(cell, &line);
        self.pass_on(monitor);
        Err(Stop::Later)
    }

    /// Waits in a region. A thread that leaves has the waiters test again, but what is `awaited`
    /// may also come true outside the region, and then the waiter comes back by itself.
    pub(super) fn watch(
        &mut self,
        region: &Monitor,
        waiters: &Place,
        awaited: &Expr,
    ) -> Result<(), Stop> {
        let (me, cell) = (self.number(), waiters.variable.first_cell);
        let is_free = self.made.after[region.lock.first_cell + INSIDE] == 0;
        if !(self.may_step && is_free && self.known(awaited)? != 0) {
            return self.wait(region, waiters, &Expr::Number(0));
        }
        let mut line = self.line(cell);
        line.retain(|&it| it != me);
        self.set_line(cell, &line);
        self.arrive(region, "is back in")
    }

    pub(super) fn signal(
        &mut self,
        monitor: &Monitor,
        condition: &Place,
        all: bool,
    ) -> Result<(), Stop> {
        let (me, urgent) = (self.number(), monitor.lock.first_cell + URGENT);
        if self.register(me, SLEEP) != AWAKE {
            return self.resume(monitor, "is back in");
        }
        let cell = self.cell(condition)?;
        let mut waiters = self.line(cell);
        let verb = if all { "broadcasts" } else { "signals" };
        let is_region = condition.variable.name.is_empty();
        self.visit(|| match condition.variable.name_of(cell) {
            _ if is_region && monitor.discipline == Discipline::Hoare => {
                "lets any waiters test again".to_owned()
            }
            _ if is_region => format!("leaves {}", monitor.lock.name),
            name if waiters.is_empty() => format!("{verb} {name}, nobody waits"),
            name => format!("{verb} {name}"),
        })?;
        let staying = waiters.split_off(if all {
            waiters.len()
        } else {
            waiters.len().min(1)
        });
        self.set_line(cell, &staying);
        match monitor.discipline {
            Discipline::Mesa => self.notify(monitor, &waiters),
            Discipline::Hoare if waiters.is_empty() => {}
            Discipline::Hoare => {
                self.set_line(urgent, &[waiters, self.line(urgent), vec![me]].concat());
                self.pass_on(monitor);
                return Err(Stop::Later);
            }
            Discipline::BrinchHansen => {
                if !is_region {
                    self.tell(|| ", leaves".into());
                }
                self.set_line(urgent, &[waiters, self.line(urgent)].concat());
                self.pass_on(monitor);
            }
        }
        Ok(())
    }

    /// The rank of a condition's first waiter.
    pub(super) fn min_rank(&self, condition: &Place, cell: usize) -> Result<i32, Stop> {
        let nobody = || {
            let name = condition.variable.name_of(cell);
            let cause =
                format!("nobody waits on `{name}`, so it has no `minrank`: test `empty` first");
            Stop::Error(condition.at.error(cause))
        };
        let first = *self.line(cell).first().ok_or_else(nobody)?;
        Ok(self.register(first, RANK))
    }

    /// Takes a step that changes only who is inside a monitor and who waits there.
    fn visit(&mut self, action: impl FnOnce() -> String) -> Result<(), Stop> {
        self.act(action)?;
        self.made.step.visits = true;
        Ok(())
    }

    /// Comes to the entry, and goes in or joins its line.
    fn arrive(&mut self, monitor: &Monitor, verb: &str) -> Result<(), Stop> {
        let (me, base, name) = (self.number(), monitor.lock.first_cell, &monitor.lock.name);
        let is_free = self.made.after[base + INSIDE] == 0;
        self.visit(|| format!("{} {name}", if is_free { verb } else { "queues for" }))?;
        let mut notified = self.line(base + NOTIFIED);
        notified.retain(|&it| it != me);
        self.set_line(base + NOTIFIED, &notified);
        if !is_free {
            self.set_line(
                base + ENTERING,
                &[self.line(base + ENTERING), vec![me]].concat(),
            );
            return Err(Stop::Later);
        }
        self.admit(monitor, me);
        self.set_register(me, SLEEP, AWAKE);
        Ok(())
    }

    /// Goes on if this thread has been handed the monitor, and otherwise sleeps on.
    fn resume(&mut self, monitor: &Monitor, verb: &str) -> Result<(), Stop> {
        let (me, name) = (self.number(), &monitor.lock.name);
        let sleep = self.register(me, SLEEP);
        if sleep == WOKEN {
            self.visit(|| format!("{verb} {name}"))?;
            self.set_register(me, SLEEP, AWAKE);
            return Ok(());
        }
        let (cell, variables) = (sleep as usize - 1, &self.program.variables);
        self.act(
            || match variables.iter().find(|it| it.cells().contains(&cell)) {
                Some(it) if it.name.is_empty() => "still waits for its condition".to_owned(),
                Some(it) if it.guarded => format!("still waits on {}", it.name_of(cell)),
                _ => format!("still waits for {name}"),
            },
        )?;
        Err(Stop::Later)
    }

    /// Hands the monitor to whoever is next, or leaves it free.
    fn pass_on(&mut self, monitor: &Monitor) {
        let base = monitor.lock.first_cell;
        self.made.after[base + INSIDE] = 0;
        for cell in [base + URGENT, base + ENTERING] {
            if let [next, rest @ ..] = &self.line(cell)[..] {
                self.set_line(cell, rest);
                self.admit(monitor, *next);
                let name = &self.program.threads[*next].name;
                return self.tell(|| format!(", lets in {name}"));
            }
        }
    }

    fn admit(&mut self, monitor: &Monitor, thread: usize) {
        self.made.after[monitor.lock.first_cell + INSIDE] = thread as i32 + 1;
        for (register, value) in [(SLEEP, WOKEN), (AHEAD, 0), (RANK, 0), (BATCH, 0)] {
            self.set_register(thread, register, value);
        }
        let others = self.on_their_way(monitor);
        if others.iter().all(|&it| self.register(it, BATCH) > 1) {
            for other in others {
                self.set_register(other, BATCH, self.register(other, BATCH) - 1);
            }
        }
    }

    /// Wakes waiters to compete with the newcomers. Each rank enters before the next sets out.
    fn notify(&mut self, monitor: &Monitor, waiters: &[usize]) {
        let cell = monitor.lock.first_cell + NOTIFIED;
        for &waiter in waiters {
            let earlier = self.on_their_way(monitor).into_iter();
            let last = earlier
                .map(|it| (self.register(it, BATCH), self.register(it, RANK)))
                .max();
            let rank = self.register(waiter, RANK);
            let batch = last.map_or(1, |(batch, theirs)| batch + i32::from(theirs != rank));
            self.set_register(waiter, BATCH, batch);
            let mut notified = [self.line(cell), vec![waiter]].concat();
            notified.sort_unstable();
            self.set_line(cell, &notified);
        }
        if !waiters.is_empty() {
            let names = waiters.iter().map(|&it| &self.program.threads[it].name);
            self.tell(|| format!(", wakes {}", support::listed(names)));
        }
    }

    /// The threads that were notified and are not inside yet.
    fn on_their_way(&self, monitor: &Monitor) -> Vec<usize> {
        let mut all = [NOTIFIED, ENTERING]
            .map(|it| self.line(monitor.lock.first_cell + it))
            .concat();
        all.retain(|&it| self.register(it, BATCH) > 0);
        all
    }

    fn set_line(&mut self, cell: usize, line: &[usize]) {
        self.made.after[cell] = line.len() as i32;
        for (ahead, &thread) in (0..).zip(line) {
            self.set_register(thread, SLEEP, cell as i32 + 1);
            self.set_register(thread, AHEAD, ahead);
        }
    }
}
