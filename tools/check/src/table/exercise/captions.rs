//! Turns captions, which stand below their matrices, into headings.

use std::ops::Range;

use super::lines::{Kind, Line};
use super::words::is_short_name;

/// Moves each caption above its rows, if the file is one that has captions.
pub fn raise(lines: &mut [Line]) {
    for figure in figures(lines).unwrap_or_default() {
        lines[figure].rotate_right(1);
    }
}

/// The lines from the top of each matrix to its caption.
///
/// A file has captions if, read from the top, it has rows without a heading and a heading without
/// rows, and if captions leave no rows over.
fn figures(lines: &[Line]) -> Option<Vec<Range<usize>>> {
    let is_row = |at: usize| matches!(lines.get(at).map(|it| &it.kind), Some(Kind::Row(_)));
    let after =
        |at: usize| (at + 1..lines.len()).find(|&it| !matches!(lines[it].kind, Kind::Blank));
    let mut figures = Vec::new();
    let (mut is_headed, mut ends_bare) = (false, false);
    let mut at = 0;
    while let Some(line) = lines.get(at) {
        match &line.kind {
            Kind::Row(_) if !is_headed => {
                let end = (at..).find(|&it| !is_row(it))?;
                let caption = after(end - 1).filter(|&it| lines[it].is_bare_heading())?;
                let below = (caption + 1..lines.len())
                    .find(|&it| !matches!(lines[it].kind, Kind::Blank) && !lines[it].may_be_names())
                    .filter(|&it| is_row(it));
                // A first line such as `5 3` gives the size of the matrix under the heading.
                let is_size = end - at == 1 && names_matrix(&lines[caption]);
                if is_size && below.is_some_and(|it| is_row(it + 1)) {
                    return None;
                }
                ends_bare |= below.is_none();
                let has_names = at > 0 && lines[at - 1].may_be_names();
                figures.push(at - usize::from(has_names)..caption + 1);
                at = caption;
            }
            Kind::Headed(blocks) => {
                is_headed = blocks.last().is_some_and(|block| {
                    let is_title = !block.names.iter().all(|it| is_short_name(it))
                        && after(at) != Some(at + 1);
                    match block.rows.is_empty() {
                        true => !is_title,
                        false => !block.sections[0].is_vector(),
                    }
                });
            }
            Kind::Blank if at > 0 && is_row(at - 1) => is_headed = false,
            _ => {}
        }
        at += 1;
    }
    ends_bare.then_some(figures)
}

fn names_matrix(line: &Line) -> bool {
    matches!(&line.kind, Kind::Headed(blocks) if !blocks[0].sections[0].is_vector())
}
