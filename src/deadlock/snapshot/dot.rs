//! The allocation graph as Graphviz text.

use std::fmt;

use super::{Reduction, Snapshot};

pub(super) struct Graph<'a>(pub(super) &'a Snapshot);

impl fmt::Display for Graph<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let snapshot = self.0;
        let reduction = Reduction::of(snapshot);
        writeln!(f, "digraph allocation {{")?;
        for p in 0..snapshot.processes {
            write!(f, "    P{p} [shape=circle")?;
            if reduction.is_stuck(p) {
                write!(
                    f,
                    r#", label="P{p}\nstuck", style=filled, fillcolor=salmon"#
                )?;
            }
            writeln!(f, "];")?;
        }
        for (r, (free, total)) in snapshot.available.iter().zip(snapshot.totals()).enumerate() {
            writeln!(
                f,
                r#"    R{r} [shape=box, label="R{r}\n{free} of {total} free"];"#
            )?;
        }
        for p in 0..snapshot.processes {
            for r in 0..snapshot.resources() {
                match snapshot.held(p)[r] {
                    0 => {}
                    1 => writeln!(f, "    R{r} -> P{p};")?,
                    units => writeln!(f, "    R{r} -> P{p} [label={units}];")?,
                }
                match snapshot.wanted(p)[r] {
                    0 => {}
                    1 => writeln!(f, "    P{p} -> R{r} [style=dashed];")?,
                    units => writeln!(f, "    P{p} -> R{r} [style=dashed, label={units}];")?,
                }
            }
        }
        writeln!(f, "}}")
    }
}
