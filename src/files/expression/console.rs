//! Tables of plain numbers, as MATLAB, Octave and NumPy print them and as spreadsheets copy them.

use std::borrow::Cow;

use super::is_name;
use crate::files::limits::{self, Budget};
use crate::files::rows::read_matrix;
use crate::files::shape::{Given, ragged};
use crate::files::text;
use crate::linalg::{Matrix, hcat};

/// The widths at which NumPy wraps a line.
const WRAPPED: std::ops::RangeInclusive<usize> = 56..=75;
/// The columns that NumPy fills before it wraps.
const NUMPY_WIDTH: usize = 74;

/// The text without the lines from `%{` to `%}`. As in MATLAB, each of the two stands alone on its line.
pub fn without_block_comments(text: &str) -> Result<Cow<'_, str>, String> {
    if !text.contains('{') {
        return Ok(Cow::Borrowed(text));
    }
    let (mut kept, mut depth) = (String::new(), 0_usize);
    for line in text.split_inclusive('\n') {
        match line.trim() {
            "%{" | "#{" => depth += 1,
            "%}" | "#}" if depth > 0 => depth -= 1,
            _ if depth == 0 => kept.push_str(line),
            _ => {}
        }
    }
    if depth > 0 {
        Err("a comment opens with %{ and never closes; put %} on a line of its own".into())
    } else {
        Ok(kept.into())
    }
}

/// The text after a console's `>> A`, `Out[3]:` and `A =`, and before its next prompt.
pub fn without_prompt(text: &str) -> &str {
    let mut text = text.trim().trim_end_matches(|letter: char| letter == '>' || letter.is_whitespace());
    if text.starts_with(">>") {
        text = text.split_once('\n').map_or(text.trim_start_matches('>'), |(_, rest)| rest);
    }
    if let Some((_, rest)) = text.strip_prefix("Out[").and_then(|rest| rest.split_once("]:")) {
        text = rest;
    }
    match text.split_once('=') {
        Some((name, rest)) if name.trim().split('.').all(is_name) => rest.trim(),
        _ => text.trim(),
    }
}

/// `None` if the text is anything but a table of numbers, and so an expression.
pub fn read(text: &str, budget: &mut Budget) -> Result<Option<Given>, String> {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    if text.trim_start_matches('-').split_once(',').is_some_and(|(whole, rest)| is_digits(whole) && is_digits(rest)) {
        return Err("this may be one number or two; use a decimal point, or put two entries in brackets".into());
    }
    if let Some(entries) = wrapped_vector(text) {
        budget.reserve(1, entries.len())?;
        return Ok(Some(Given::flat(&entries)));
    }
    if may_be_wrapped(text) {
        return Err("this may be a matrix, or one vector that NumPy wrapped; end each row of a matrix with `;`, \
                    or put a vector in array(…)"
            .into());
    }
    let (scale, body) = split_scale(text.strip_prefix("Diagonal Matrix").unwrap_or(text).trim_start());
    let lines = || body.lines().flat_map(|line| line.split(['%', '#']).next().unwrap_or_default().split(';'));
    let is_plain = |line| heading(line).is_some() || words(line).all(|word| text::number(word).is_some());
    if !lines().all(is_plain) || lines().all(|line| words(line).next().is_none()) {
        return Ok(None);
    }
    if body.contains('\t') && body.contains(',') && !body.contains(';') && scale == 1.0 {
        // The cells of a spreadsheet, perhaps with decimal commas.
        return read_matrix(body.as_bytes(), budget).map(Some).map_err(|error| format!("in the pasted cells, {error}"));
    }
    let (mut blocks, mut block) = (Vec::new(), Block::default());
    for line in lines() {
        match heading(line) {
            Some(columns) => block.start_next(Some(columns), &mut blocks, budget)?,
            None => block.push(words(line).filter_map(text::number).map(|entry| entry * scale))?,
        }
    }
    block.start_next(None, &mut blocks, budget)?;
    if blocks.len() > 1 {
        budget.reserve(blocks[0].nrows(), block.columns_before)?;
        blocks = vec![hcat(&blocks.iter().collect::<Vec<_>>())];
    }
    Ok(blocks.pop().map(|matrix| Given { flat: matrix.nrows() == 1, matrix }))
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    // An empty word between two commas is a gap, and no number.
    let line = line.trim().trim_end_matches(',');
    let cells = line.split(',').filter(move |_| !line.is_empty());
    cells.flat_map(|cell| cell.split_whitespace().chain(cell.trim().is_empty().then_some("")))
}

/// MATLAB's common factor, `1.0e+03 *`, and the table below it.
fn split_scale(text: &str) -> (f64, &str) {
    let parts = text.split_once('*').filter(|(factor, rest)| {
        let ends_line = rest.trim_start_matches([' ', '\t', '\r']).starts_with('\n');
        ends_line || factor.starts_with("1.0e")
    });
    parts.and_then(|(factor, rest)| Some((text::number(factor)?, rest))).unwrap_or((1.0, text))
}

/// The first and last column of `Columns 1 through 8`, `Columns 9 and 10:` or `Column 11`.
fn heading(line: &str) -> Option<(usize, usize)> {
    let rest = line.trim().strip_prefix("Column")?.trim_end_matches(':');
    match *rest.split_whitespace().take(5).collect::<Vec<_>>() {
        ["s", first, "through" | "and" | "to", last] => first.parse().ok().zip(last.parse().ok()),
        [only] => only.parse().ok().map(|only| (only, only)),
        _ => None,
    }
}

/// The entries of a long NumPy vector: full lines of one length, then a shorter one.
fn wrapped_vector(text: &str) -> Option<Vec<f64>> {
    let inside = text.strip_prefix('[')?.strip_suffix(']')?;
    let (full, last) = inside.rsplit_once('\n')?;
    let count = |line: &str| line.split_whitespace().count();
    let first = full.lines().next().filter(|line| WRAPPED.contains(&(line.len() + 1))).map(count)?;
    let is_wrapped = (1..first).contains(&count(last)) && full.lines().all(|line| count(line) == first);
    is_wrapped.then(|| inside.split_whitespace().take(limits::SIDE + 1).map(text::number).collect())?
}

/// Whether the lines are all as full as NumPy makes them, with the entries at its even pitch.
fn may_be_wrapped(text: &str) -> bool {
    let Some(inside) = text.strip_prefix('[').and_then(|text| text.strip_suffix(']')) else { return false };
    let is_full = |line: &str| {
        // NumPy aligns the points, or the ends of whole numbers.
        let anchor = |word: &str| word.as_ptr().addr() - line.as_ptr().addr() + word.find('.').unwrap_or(word.len());
        let anchors: Option<Vec<_>> =
            line.split_whitespace().map(|word| text::number(word).map(|_| anchor(word))).collect();
        let anchors = anchors.unwrap_or_default();
        let pitch = if let [first, second, ..] = *anchors { second - first } else { return false };
        anchors.len() == NUMPY_WIDTH / pitch && anchors.windows(2).all(|pair| pair[1] - pair[0] == pitch)
    };
    inside.contains("\n ") && inside.lines().all(is_full)
}

/// The rows below one heading.
#[derive(Default)]
struct Block {
    entries: Vec<f64>,
    rows: usize,
    heading: Option<(usize, usize)>,
    columns_before: usize,
}

impl Block {
    fn push(&mut self, row: impl Iterator<Item = f64>) -> Result<(), String> {
        let before = self.entries.len();
        self.entries.extend(row.take(limits::SIDE + 1));
        let found = self.entries.len() - before;
        match before.checked_div(self.rows) {
            _ if found == 0 => return Ok(()),
            Some(expected) if expected != found => return Err(ragged(self.rows + 1, expected, found)),
            _ => self.rows += 1,
        }
        limits::check_size(self.rows, self.columns_before + found)
    }

    fn start_next(
        &mut self,
        heading: Option<(usize, usize)>,
        blocks: &mut Vec<Matrix>,
        budget: &mut Budget,
    ) -> Result<(), String> {
        let columns = self.entries.len().checked_div(self.rows).unwrap_or(0);
        let held = (self.columns_before + 1, self.columns_before + columns);
        let is_as_high = blocks.first().is_none_or(|first| first.nrows() == self.rows);
        if let Some((first, last)) = self.heading.filter(|&named| named != held || columns == 0 || !is_as_high) {
            return Err(format!(
                "the block of columns {first} to {last} does not fit the others; paste the whole output"
            ));
        }
        if columns > 0 {
            budget.reserve(self.rows, columns)?;
            blocks.push(Matrix::from_row_slice(self.rows, columns, &self.entries));
        }
        *self = Self { heading, columns_before: held.1, ..Self::default() };
        Ok(())
    }
}
