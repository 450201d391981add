//! How proberen's types, or a lock that was picked, did in a group of programs: each case, and their mean.

use std::collections::BTreeSet;

use workloads::programs::Group;
use workloads::stats::{Ratio, mean_of_programs};

use crate::results::{Results, Standings};

/// One of proberen's types in one heat of a program.
pub struct Case {
    pub program: &'static str,
    /// The type's name, with the runtime if the program is a service.
    pub entrant: String,
    /// Whether the program's rate is set, so that only its CPU time counts.
    pub is_paced: bool,
    /// Over the reference's. Above 1 is faster.
    pub speed: Option<Ratio>,
    pub control: Option<Ratio>,
    /// CPU time for an operation over the reference's. Below 1 is cheaper.
    pub cpu: Option<f64>,
}

/// The figures of some cases together. In the means, each program counts once.
pub struct Overall {
    pub speed: f64,
    pub cpu: Option<f64>,
    /// The lowest speed, and where it was.
    pub lowest: (f64, String),
    pub highest: f64,
}

impl Overall {
    /// Paced cases are left out. There is no figure if no other remains, or if one has no speed.
    pub fn of(cases: &[Case]) -> Option<Self> {
        let cases: Vec<&Case> = cases.iter().filter(|case| !case.is_paced).collect();
        let all = |figure: fn(&Case) -> Option<f64>| -> Option<Vec<_>> {
            (cases.iter().map(|case| Some((case.program, figure(case)?)))).collect()
        };
        let speeds = all(|case| Some(case.speed?.median))?;
        let ranked = speeds.iter().map(|speed| speed.1).zip(&cases);
        let (lowest, case) = ranked.min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Self {
            speed: mean_of_programs(&speeds)?,
            cpu: all(|case| case.cpu).and_then(|cpus| mean_of_programs(&cpus)),
            lowest: (lowest, format!("{} in {}", case.entrant, case.program)),
            highest: speeds.iter().map(|speed| speed.1).fold(lowest, f64::max),
        })
    }
}

impl Standings {
    /// The case of one contender, if it posted a figure.
    fn case(&self, name: &str) -> Option<Case> {
        let summary = self.summary_of(name)?;
        let runtime = self.heat.runtime().map(|runtime| format!(" on {runtime}"));
        let name = name.strip_prefix("proberen::").unwrap_or(name);
        Some(Case {
            program: self.heat.kind.program()?.name(),
            entrant: format!("{name}{}", runtime.unwrap_or_default()),
            is_paced: self.heat.kind.is_paced(),
            speed: self.ratio(summary),
            control: self.control(),
            cpu: self.cpu_ratio(summary).map(|ratio| ratio.median),
        })
    }

    /// Those of proberen's usual types, in the order of the field.
    fn cases(&self) -> impl Iterator<Item = Case> {
        (self.heat.field.iter())
            .filter(|it| it.is_ours() && !self.heat.extras.contains(&it.name))
            .filter_map(|it| self.case(it.name))
    }
}

impl Results {
    fn of_group(&self, group: Group) -> impl Iterator<Item = &Standings> {
        (self.heats.iter()).filter(move |standings| standings.heat.kind.group() == Some(group))
    }

    /// In the order in which they ran. A program that only peers ran has none.
    pub fn cases(&self, group: Group) -> Vec<Case> {
        self.of_group(group).flat_map(Standings::cases).collect()
    }

    /// The mean of each lock that was picked beyond the usual ones, unless it missed a heat.
    pub fn overall_of_extras(&self, group: Group) -> Vec<(&'static str, Overall)> {
        let names = self
            .of_group(group)
            .flat_map(|it| it.heat.extras.iter().copied());
        let overall = |name: &'static str| {
            let entered = |it: &&Standings| it.heat.field.iter().any(|it| it.name == name);
            let cases = self.of_group(group).filter(entered).map(|it| it.case(name));
            Some((name, Overall::of(&cases.collect::<Option<Vec<_>>>()?)?))
        };
        BTreeSet::from_iter(names)
            .into_iter()
            .filter_map(overall)
            .collect()
    }

    pub fn overall(&self, group: Group) -> Option<Overall> {
        Overall::of(&self.cases(group))
    }

    /// The groups that have a mean.
    pub fn groups(&self) -> impl Iterator<Item = (Group, Overall)> {
        (Group::ALL.into_iter()).filter_map(|group| Some((group, self.overall(group)?)))
    }
}
