//! What the first lines of a table show: its delimiter, its header, and where its numbers begin.

use std::io::Read;

use super::cells::{SPACE, filled, is_blank, is_comment, is_number, is_value, may_be_thousands, split};
use super::lines::Lines;
use crate::files::FileError;

pub const DELIMITERS: [u8; 5] = [b';', b'\t', b'|', b',', SPACE];

/// What the first column holds, if not data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Labels {
    None,
    /// Anything, below an empty name: the index that pandas and R write.
    Index,
    /// Names, so that a number there shows them to be spoilt cells.
    Names,
}

pub struct Layout {
    /// The lines before the data.
    pub preamble: usize,
    pub delimiter: u8,
    pub labels: Labels,
    /// Without the labels.
    pub columns: usize,
    pub names: Option<Vec<String>>,
    pub trust_comma: bool,
}

/// Looks no further than the first row of numbers, unless that row is ambiguous, so that a live stream flows.
pub fn detect<Input: Read>(lines: &mut Lines<Input>) -> Result<Layout, FileError> {
    let (mut seen, mut delimiters) = (Vec::new(), DELIMITERS.to_vec());
    while let Some(line) = lines.peek(seen.len())? {
        delimiters = declared_delimiter(&line).map_or(delimiters, |declared| vec![declared]);
        seen.push(line);
        if let Some(delimiter) = delimiter_of_numbers(&seen, &delimiters, lines)? {
            return below_numbers(&seen, delimiter, lines);
        }
    }
    below_labels(&seen, &delimiters, lines)
}

/// The delimiter that a line such as `sep=;` declares.
pub fn declared_delimiter(line: &str) -> Option<u8> {
    line.trim_matches('"').strip_prefix("sep=")?.bytes().next().filter(u8::is_ascii)
}

/// The delimiter by which the last line seen holds only numbers, if there is one.
pub fn delimiter_of_numbers<Input: Read>(
    seen: &[String],
    delimiters: &[u8],
    lines: &mut Lines<Input>,
) -> Result<Option<u8>, FileError> {
    let found = seen.last().and_then(|line| find_delimiter(line, delimiters, 0));
    let is_open = found == Some(b',') && delimiters.len() > 1;
    Ok(if is_open && is_decimal_column(seen, lines)? { Some(b';') } else { found })
}

/// The delimiter by which the line is numbers and gaps, after `skipped` cells.
fn find_delimiter(line: &str, delimiters: &[u8], skipped: usize) -> Option<u8> {
    let is_possible = |delimiter: &u8| Some(delimiter) == delimiters.last() || split(line, *delimiter).nth(1).is_some();
    delimiters.iter().copied().filter(is_possible).filter(|_| !is_comment(line) && !is_blank(line)).find(|&delimiter| {
        let cells = filled(line, delimiter);
        cells.len() > skipped && cells[skipped..].iter().all(|cell| cell.is_empty() || is_number(cell))
    })
}

/// The lines with data that are within reach, from `start` on.
pub fn data_ahead<Input: Read>(lines: &mut Lines<Input>, start: usize, most: usize) -> Result<Vec<String>, FileError> {
    let (mut found, mut index) = (Vec::new(), start);
    while found.len() < most
        && let Some(line) = lines.peek(index)?
    {
        found.extend((!is_blank(&line) && !is_comment(&line)).then_some(line));
        index += 1;
    }
    Ok(found)
}

/// Whether lines such as `0,5` are one column with decimal commas, and not two of whole numbers.
fn is_decimal_column<Input: Read>(seen: &[String], lines: &mut Lines<Input>) -> Result<bool, FileError> {
    fn fraction(line: &str) -> Option<&str> {
        let (whole, fraction) = line.trim().split_once(',').unwrap_or((line.trim(), ""));
        (whole.parse::<i64>().is_ok() && fraction.bytes().all(|byte| byte.is_ascii_digit())).then_some(fraction)
    }
    let at = seen.len() - 1;
    if fraction(&seen[at]).is_none_or(str::is_empty) {
        return Ok(false);
    }
    let rows = data_ahead(lines, at, usize::MAX)?;
    let Some(fractions) = rows.iter().map(|row| fraction(row)).collect::<Option<Vec<_>>>() else { return Ok(false) };
    let has_one_name = seen[..at].last().is_some_and(|line| !is_comment(line) && filled(line, b',').len() == 1);
    if fractions
        .iter()
        .any(|digits| (digits.len() > 1 && digits.starts_with('0')) || (has_one_name && digits.is_empty()))
    {
        return Ok(true);
    }
    // A spreadsheet writes 1, not 1,0.
    if has_one_name && !fractions.contains(&"0") {
        let message = "this may be two whole numbers or one with a decimal comma; \
                       begin the file with the line `sep=,` for two, or `sep=;` for one";
        return Err(FileError::new(message).on_line(at + 1));
    }
    Ok(false)
}

/// The layout when the last line seen holds only numbers.
pub fn below_numbers<Input: Read>(
    seen: &[String],
    mut delimiter: u8,
    lines: &mut Lines<Input>,
) -> Result<Layout, FileError> {
    let at = seen.len() - 1;
    let cells = filled(&seen[at], delimiter);
    let counts = |names: &[&str]| names.iter().enumerate().all(|(i, name)| *name == i.to_string());
    // pandas names its columns 0, 1, 2 and so on by default.
    if (cells[0].is_empty() && counts(&cells[1..])) || (cells.len() > 1 && counts(&cells)) {
        let next = data_ahead(lines, at + 1, 1)?.pop().unwrap_or_default();
        let next = filled(&next, delimiter);
        if cells[0].is_empty()
            && next.first().is_some_and(|label| {
                *label == "0"
                    || (!label.is_empty() && (!is_value(label) || label.contains([':', '-'])) && !is_number(label))
            })
        {
            return finish(at + 1, delimiter, Labels::Index, cells.len() - 1, None, lines);
        }
        let is_printed = cells.len() > 3 || next.iter().any(|cell| cell.ends_with(".0"));
        if counts(&cells) && is_printed && !next.is_empty() && next.iter().all(|cell| cell.contains('.')) && at == 0 {
            return Err(column_numbers().on_line(at + 1));
        }
    }
    let raw_width = split(&seen[at], delimiter).count();
    let header = find_header(&seen[..at], delimiter, cells.len()..=raw_width.max(cells.len()));
    if header.is_none() && delimiter == b'\t' && cells.contains(&"") {
        // Tabs that align or indent. A true gap still shows, as a short row.
        delimiter = SPACE;
    }
    let width = header.as_ref().map_or(filled(&seen[at], delimiter).len(), |(_, names)| names.len());
    // A first row with a spoilt cell must not pass for a title.
    let is_spoilt = |line: &str| {
        let cells = filled(line, delimiter);
        let values = cells.iter().filter(|cell| is_value(cell)).count();
        !is_comment(line) && values > 0 && (cells.len() == width || is_value(cells[0]) || 2 * values > cells.len())
    };
    let below_header = header.as_ref().map_or(0, |(index, _)| index + 1);
    let preamble = (below_header..at).find(|&index| is_spoilt(&seen[index])).unwrap_or(at);
    let names = header.map(|(_, names)| names);
    match names {
        Some(mut names) if names[0].is_empty() => {
            names.remove(0);
            finish(preamble, delimiter, Labels::Index, width - 1, Some(names), lines)
        }
        // R quotes its row numbers and gives them no place in the header.
        None if seen[at].starts_with("\"1\"") && seen[at].matches('"').count() == 2 && width > 1 => {
            let names = find_header(&seen[..at], delimiter, width - 1..=width - 1).map(|(_, names)| names);
            let labels = if names.is_some() { Labels::Index } else { Labels::None };
            finish(preamble, delimiter, labels, width - usize::from(names.is_some()), names, lines)
        }
        names => finish(preamble, delimiter, Labels::None, width, names, lines),
    }
}

pub fn column_numbers() -> FileError {
    FileError::new(
        "this may be data or the column numbers that pandas writes; \
         delete the line, or put a line of names above it if it is data",
    )
}

/// The layout when no line holds only numbers: the rows have names, or else the first of them is at fault.
fn below_labels<Input: Read>(
    seen: &[String],
    delimiters: &[u8],
    lines: &mut Lines<Input>,
) -> Result<Layout, FileError> {
    let rows = || seen.iter().enumerate().filter(|(_, line)| !is_comment(line));
    for (at, line) in rows() {
        let Some(delimiter) = find_delimiter(line, delimiters, 1) else { continue };
        let width = filled(line, delimiter).len();
        if let Some((_, mut names)) = find_header(&seen[..at], delimiter, width - 1..=width) {
            let labels = if names[0].is_empty() { Labels::Index } else { Labels::Names };
            names.drain(..names.len() + 1 - width);
            return finish(at, delimiter, labels, width - 1, Some(names), lines);
        }
    }
    let (at, delimiter) = first_spoilt(seen, delimiters)?;
    finish(at, delimiter, Labels::None, filled(&seen[at], delimiter).len(), None, lines)
}

/// The first line that is meant to hold a value, and its delimiter.
pub fn first_spoilt(seen: &[String], delimiters: &[u8]) -> Result<(usize, u8), FileError> {
    for (at, line) in seen.iter().enumerate().filter(|(_, line)| !is_comment(line)) {
        let has_value = |&delimiter: &u8| split(line, delimiter).any(is_value);
        let is_present = |&delimiter: &u8| delimiter == SPACE || line.contains(char::from(delimiter));
        if let Some(delimiter) = delimiters.iter().copied().find(is_present).filter(has_value) {
            return Ok((at, delimiter));
        }
    }
    Err(FileError::new("holds no numbers; expected a row of them on each line"))
}

/// The line of names above the data. Of names and units, the names come first; a row of groups has gaps.
pub fn find_header(
    above: &[String],
    delimiter: u8,
    widths: std::ops::RangeInclusive<usize>,
) -> Option<(usize, Vec<String>)> {
    let near = above.iter().enumerate().rev().skip_while(|(_, line)| is_blank(line));
    let candidates = near.take_while(|(_, line)| !is_blank(line)).map(|(index, line)| {
        // numpy.savetxt writes its header as a comment.
        let names = filled(if is_comment(line) { line.trim_start_matches(['#', '%', ' ']) } else { line }, delimiter);
        let fits = widths.contains(&names.len()) && !line.contains("sep=") && !line.starts_with("```");
        let are_names = !names.iter().any(|name| is_value(name)) && !names.iter().skip(1).any(|name| name.is_empty());
        (fits && are_names).then(|| (index, names.into_iter().map(String::from).collect::<Vec<_>>()))
    });
    let nearest_run = candidates.skip_while(Option::is_none).map_while(|candidate| candidate);
    nearest_run.min_by_key(|(index, names)| (names[0].is_empty(), is_comment(&above[*index]), *index))
}

fn finish<Input: Read>(
    preamble: usize,
    delimiter: u8,
    labels: Labels,
    columns: usize,
    names: Option<Vec<String>>,
    lines: &mut Lines<Input>,
) -> Result<Layout, FileError> {
    // Semicolons part the cells where commas are decimal. Elsewhere a cell such as 0,5 must show it.
    let mut trust_comma = delimiter == b';';
    let any_cell = |rows: &[String], test: fn(&str) -> bool| rows.iter().any(|row| split(row, delimiter).any(test));
    if !trust_comma && any_cell(&data_ahead(lines, preamble, 1)?, may_be_thousands) {
        let is_decimal = |cell: &str| cell.contains(',') && is_number(cell) && !may_be_thousands(cell);
        trust_comma = any_cell(&data_ahead(lines, preamble, usize::MAX)?, is_decimal);
    }
    Ok(Layout { preamble, delimiter, labels, columns, names, trust_comma })
}
