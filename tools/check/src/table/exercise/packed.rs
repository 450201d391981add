//! Parts digits that were run together, as in `120` under `ABC`, or refuses to guess.

use super::blocks::{Block, Row};
use super::words::{Words, is_numbered, is_short_name, quoted};

/// Names in capitals that are known to be of one resource.
static SINGLE: Words = Words::new("cpu cpus gpu gpus ram mem kb mb gb tb io cd dvd usb disk tape");

pub fn part(blocks: &mut [Block], notes: &mut Vec<String>) -> Result<(), String> {
    for block in blocks.iter_mut() {
        if let [name] = &block.names[..]
            && let Some(names) = run_of_names(name)
        {
            block.names = names;
        }
    }
    let is_named = |block: &&Block| {
        block.names.len() > 1
            && block.names.iter().all(|it| is_short_name(it))
            && block
                .rows
                .iter()
                .all(|row| row.cells.len() <= block.sections.len())
            && block
                .rows
                .iter()
                .any(|row| row.cells.iter().any(|it| it.len() > 1))
            && block
                .rows
                .iter()
                .all(|row| !fits(row, block, block.names.len()))
    };
    if let Some(block) = blocks.iter().find(is_named) {
        let (width, names, line) = (block.names.len(), block.names.join(" "), block.line);
        for block in blocks.iter_mut() {
            part_block(block, width).map_err(|(row, cell)| {
                let (cell, names) = (quoted(&cell), quoted(&names));
                format!(
                    "line {row}: {cell} is not one digit for each of {names} on line {line}: \
                     write {width} numbers, with spaces between them"
                )
            })?;
        }
    }
    part_lettered(blocks);
    check_single_resource(blocks, notes)
}

/// `A`, `B` and `C` from `ABC`, or `R1` and `R2` from `R1R2`.
pub fn run_of_names(name: &str) -> Option<Vec<String>> {
    let chars: Vec<char> = name.chars().collect();
    let are_letters = chars.iter().all(char::is_ascii_alphabetic)
        && chars.windows(2).all(|it| it[0] as u8 + 1 == it[1] as u8);
    let names = chars.chunk_by(|_, next| next.is_ascii_digit());
    let names: Vec<String> = names.map(String::from_iter).collect();
    let is_run = are_letters && name != "CD" || names.iter().all(|it| is_numbered(it));
    (is_run && names.len() > 1).then_some(names)
}

/// Whether a row has `width` numbers for each of its sections as it stands.
fn fits(row: &Row, block: &Block, width: usize) -> bool {
    let matrices = block.sections.iter().filter(|it| !it.is_vector()).count();
    [matrices, block.sections.len()].contains(&(row.cells.len() / width))
        && row.cells.len() >= width
}

fn has_digits(cell: &str, width: usize) -> bool {
    cell.len() == width && cell.bytes().all(|it| it.is_ascii_digit())
}

fn digits(cells: &[String]) -> Vec<String> {
    let digits = cells.iter().flat_map(|cell| cell.chars());
    digits.map(String::from).collect()
}

/// Fails with the line and the cell that cannot be parted.
fn part_block(block: &mut Block, width: usize) -> Result<(), (usize, String)> {
    let is_vertical = block.rows.len() > 1 && block.sections.iter().all(|it| it.is_vector());
    for at in 0..block.rows.len() {
        let row = &block.rows[at];
        if is_vertical || fits(row, block, width) || row.cells.len() > block.sections.len() {
            continue;
        }
        if let Some(cell) = row.cells.iter().find(|it| !has_digits(it, width)) {
            return Err((row.line, cell.clone()));
        }
        block.rows[at].cells = digits(&row.cells);
    }
    Ok(())
}

/// Parts `E = (6342)`, where a matrix shows that there are four resources.
fn part_lettered(blocks: &mut [Block]) {
    let matrix = blocks
        .iter()
        .find(|it| it.sections.iter().all(|it| !it.is_vector()));
    let Some(width) = matrix.map(|it| it.rows[0].cells.len() / it.sections.len()) else {
        return;
    };
    for block in blocks.iter_mut().filter(|it| it.lettered && width > 2) {
        let cells = &mut block.rows[0].cells;
        if matches!(&cells[..], [cell] if has_digits(cell, width)) {
            *cells = digits(cells);
        }
    }
}

/// Where every number has as many digits as the others, they may be vectors.
fn check_single_resource(blocks: &[Block], notes: &mut Vec<String>) -> Result<(), String> {
    let is_narrow = |it: &Block| {
        it.rows
            .iter()
            .all(|row| row.cells.len() <= it.sections.len())
    };
    let rows = blocks.iter().flat_map(|block| &block.rows);
    let cells = rows.flat_map(|row| row.cells.iter().map(|cell| (row.line, cell)));
    let width = cells.clone().map(|it| it.1.len()).max().unwrap_or(0);
    let Some((line, cell)) = cells.clone().find(|it| has_digits(it.1, width)) else {
        return Ok(());
    };

    if width < 2 || !blocks.iter().all(is_narrow) {
        return Ok(());
    }
    let are_initials = |name: &&String| {
        name.len() == width && name.bytes().all(|it| it.is_ascii_uppercase()) && !SINGLE.has(name)
    };
    let cell = quoted(cell);
    let mut names = blocks.iter().flat_map(|block| &block.names);
    let initials = names.find(are_initials);
    // A spreadsheet drops leading zeros, so initials raise a doubt even over shorter numbers.
    let is_even = cells.clone().all(|it| has_digits(it.1, width));
    if let Some(name) = initials.filter(|_| is_even) {
        return Err(format!(
            "line {line}: {cell} under `{name}` may be one number or {width}: put spaces between \
             the letters and between the digits, or write the name of one resource in lower case"
        ));
    }
    if is_even && width > 2 || initials.is_some() {
        notes.push(format!(
            "line {line}: {cell} is read as one number: if it is {width}, put spaces between them"
        ));
    }
    Ok(())
}
