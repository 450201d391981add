//! The rows that one process measures.

use crate::Options;
use crate::blocked;
use crate::report::Line;
use crate::setting::Setting;
use crate::speed::Race;

pub enum Trial {
    Speed(Race),
    Blocked(Vec<blocked::Case>),
    Sizes(Vec<Size>),
}

pub struct Size {
    row: &'static str,
    bytes: usize,
    most: usize,
}

impl Size {
    pub fn of<T>(row: &'static str, most: usize) -> Self {
        let bytes = size_of::<T>();
        Self { row, bytes, most }
    }
}

impl Trial {
    pub fn setting(&self) -> Setting {
        match self {
            Self::Speed(race) => race.setting,
            _ => Setting::Quiet,
        }
    }

    /// Drops the rows that the options leave out, and says whether any remain.
    pub fn narrow(&mut self, options: &Options) -> bool {
        let wanted = |row: &str| {
            let row = format!("^{row}").to_lowercase();
            let found = |filter: &String| row.contains(&filter.to_lowercase());
            options.filters.is_empty() || options.filters.iter().any(found)
        };
        match self {
            Self::Speed(race) => {
                race.narrow(options, wanted);
                !race.rows.is_empty()
            }
            // These rows have no contenders but ours.
            _ if options.only.as_ref().is_some_and(|only| only != "ours") => false,
            Self::Blocked(cases) => {
                cases.retain(|case| wanted(case.0));
                !cases.is_empty()
            }
            Self::Sizes(sizes) => {
                sizes.retain(|size| wanted(size.row));
                !sizes.is_empty()
            }
        }
    }

    pub fn list(&self) {
        match self {
            Self::Speed(race) => race.list(),
            Self::Blocked(cases) => cases.iter().for_each(|case| println!("{}", case.0)),
            Self::Sizes(sizes) => sizes.iter().for_each(|size| println!("{}", size.row)),
        }
    }

    /// Measures and prints the rows, and says whether every contender passed its checks.
    pub fn run(&self, options: &Options) -> bool {
        match self {
            Self::Speed(race) => race.run(options),
            Self::Blocked(cases) => blocked::run(cases, options),
            Self::Sizes(sizes) => {
                for &Size { row, bytes, most } in sizes {
                    let (target, held) = (Some(format!("≤ {most} B")), Some(bytes <= most));
                    Line {
                        row,
                        ours: format!("{bytes} B"),
                        target,
                        held,
                        ..Line::default()
                    }
                    .print();
                }
                true
            }
        }
    }
}
