//! The heats of a sweep: one workload, in shapes that differ in one dimension.

use workloads::race::{Contender, Shape};
use workloads::summary::Summary;
use workloads::units;

use crate::heats::Heat;
use crate::options::Sweep;
use crate::results::{Results, Standings};

pub struct Series<'a> {
    pub sweep: Sweep,
    /// In the order of the swept value. There are at least two.
    pub heats: Vec<&'a Standings>,
}

impl Sweep {
    pub fn value(self, shape: Shape) -> usize {
        match self {
            Self::Threads => shape.threads,
            Self::Inside => shape.inside as usize,
            Self::Outside => shape.outside as usize,
        }
    }

    /// The shape with nothing in this dimension.
    fn erased(self, shape: Shape) -> Shape {
        match self {
            Self::Threads => Shape {
                threads: 0,
                ..shape
            },
            Self::Inside => shape.work(0, shape.outside),
            Self::Outside => shape.work(shape.inside, 0),
        }
    }
}

impl<'a> Series<'a> {
    pub fn all(results: &'a Results, sweep: Sweep) -> Vec<Self> {
        let likeness = |heat: &Heat| (heat.kind, sweep.erased(heat.shape));
        let mut all: Vec<Self> = Vec::new();
        for standings in &results.heats {
            let is_like = |it: &&mut Self| likeness(it.first()) == likeness(&standings.heat);
            match all.iter_mut().find(is_like) {
                Some(series) => series.heats.push(standings),
                None => all.push(Self {
                    sweep,
                    heats: vec![standings],
                }),
            }
        }
        all.retain(|series| series.heats.len() > 1);
        all
    }

    pub fn first(&self) -> &'a Heat {
        &self.heats[0].heat
    }

    /// What the values along it are.
    pub fn dimension(&self) -> &'static str {
        match self.sweep {
            Sweep::Threads if self.first().kind.runs_tasks() => "tasks",
            Sweep::Threads => "threads",
            Sweep::Inside => "work inside",
            Sweep::Outside => "work outside",
        }
    }

    /// For example `lock by threads, work 20/50: rounds of 10.0 ms`.
    pub fn title(&self) -> String {
        let heat = self.first();
        let Shape {
            inside, outside, ..
        } = heat.shape;
        let fixed = match self.sweep {
            Sweep::Threads if inside == 0 && outside == 0 => String::new(),
            Sweep::Threads => format!(", work {inside}/{outside}"),
            Sweep::Inside => format!(", {}, {outside} outside", heat.runners()),
            Sweep::Outside => format!(", {}, {inside} inside", heat.runners()),
        };
        let runtime = heat.runtime().map(|runtime| format!(", on {runtime}"));
        let (name, dimension) = (heat.kind.name(), self.dimension());
        let length = units::time(self.heats[0].round_length);
        let runtime = runtime.unwrap_or_default();
        format!("{name} by {dimension}{fixed}{runtime}: rounds of {length}")
    }

    pub fn values(&self) -> impl Iterator<Item = usize> {
        self.heats.iter().map(|it| self.sweep.value(it.heat.shape))
    }

    pub fn contenders(&self) -> &'a [Contender] {
        &self.first().field
    }

    /// A contender's figures in each heat, where it posted any.
    pub fn of(&self, contender: &Contender) -> impl Iterator<Item = Option<&'a Summary>> {
        self.heats.iter().map(|it| it.summary_of(contender.name))
    }

    pub fn summaries(&self) -> impl Iterator<Item = &'a Summary> {
        (self.heats.iter().flat_map(|it| it.finishers())).map(|(_, summary)| summary)
    }
}
