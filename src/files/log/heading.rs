//! Where the samples of a log begin, and what its columns are. Unlike a matrix, a log may hold dates and text.

use std::io::Read;

use super::column::{Column, Content, is_failure, names_time};
use crate::files::FileError;
use crate::files::rows::cells::{SPACE, filled, is_blank, is_comment, is_number, is_value, split};
use crate::files::rows::layout::{self, Labels, Layout};
use crate::files::rows::lines::Lines;

/// So many rows in a run that begin with a number or a stamp, but hold text, are samples and no list of settings.
const RUN_WITH_TEXT: usize = 32;

/// Units that are written in capitals, and so look like a logger's codes.
const CAPITAL_UNITS: [&str; 10] = ["RPM", "PSI", "BAR", "DEG", "RAD", "VDC", "VAC", "VOLT", "ADC", "LSB"];

pub struct Heading {
    /// The lines before the data.
    pub preamble: usize,
    pub delimiter: u8,
    pub trust_comma: bool,
    pub columns: Vec<Column>,
    /// Whether the first column is the index that pandas and R write, which has no name.
    pub has_index: bool,
}

/// Rows that hold a number and are alike.
#[derive(Clone, Copy)]
struct Run {
    start: usize,
    rows: usize,
    delimiter: u8,
    /// Of rows that begin with text. The others may end in a remark of any length.
    width: Option<usize>,
}

impl Heading {
    /// Looks no further than the first row of plain numbers, or the second with dates, so that a live stream flows.
    pub fn detect<Input: Read>(lines: &mut Lines<Input>) -> Result<Self, FileError> {
        let (mut seen, delimiter) = up_to_a_sample(lines)?;
        let sample = seen.last().cloned().unwrap_or_default();
        let failed: Vec<usize> = (0..seen.len() - 1).filter(|&at| has_failed(&seen, at, delimiter)).collect();
        // Standing in as samples, these are taken neither for names nor for units.
        failed.into_iter().for_each(|at| seen[at].clone_from(&sample));
        let mut layout = layout::below_numbers(&seen, delimiter, lines)?;
        if layout.names.is_none() && layout.labels == Labels::None {
            find_unusual_header(&seen, &mut layout);
        }
        let Layout { preamble, delimiter, trust_comma, .. } = layout;
        let has_index = layout.labels == Labels::Index;
        let mut names = layout.names.unwrap_or_else(|| vec![String::new(); layout.columns]);
        names.splice(..0, has_index.then(String::new));

        let sample = if preamble < seen.len() { Some(sample) } else { layout::data_ahead(lines, preamble, 1)?.pop() };
        let cells = filled(sample.as_deref().unwrap_or_default(), delimiter);
        let last_name = names.last().filter(|name| !name.is_empty());
        let above = seen[..preamble.min(seen.len())].iter().rev();
        let above = above.map(|line| filled(line.trim_start_matches(['#', '%']), delimiter));
        let units: Vec<_> =
            above.take_while(|row| last_name.is_some_and(|name| row.last() != Some(&&**name))).collect();
        let column = |(index, name): (usize, &String)| {
            let units = units.iter().filter_map(|row| row.get(index).copied());
            Column::new(name, units, cells.get(index).copied().unwrap_or_default())
        };
        Ok(Self {
            preamble,
            delimiter,
            trust_comma,
            columns: names.iter().enumerate().map(column).collect(),
            has_index,
        })
    }
}

/// The lines as far as one that is surely a sample, and its delimiter.
fn up_to_a_sample<Input: Read>(lines: &mut Lines<Input>) -> Result<(Vec<String>, u8), FileError> {
    let (mut seen, mut delimiters) = (Vec::new(), layout::DELIMITERS.to_vec());
    let (mut open, mut longest): (Option<Run>, Option<Run>) = (None, None);
    while let Some(line) = lines.peek(seen.len())? {
        delimiters = layout::declared_delimiter(&line).map_or(delimiters, |declared| vec![declared]);
        seen.push(line.clone());
        if is_blank(&line) || is_comment(&line) {
            continue;
        }
        if let Some(delimiter) = layout::delimiter_of_numbers(&seen, &delimiters, lines)? {
            longest = open.filter(|run| run.delimiter == delimiter && run.width.is_none());
            if longest.is_none() {
                return Ok((seen, delimiter));
            }
            break;
        }
        let Some((row, has_text)) = mixed_row(&line, seen.len() - 1, &delimiters) else {
            open = None;
            continue;
        };
        let continued = open.filter(|run| (run.delimiter, run.width) == (row.delimiter, row.width));
        let run = continued.map_or(row, |run| Run { rows: run.rows + 1, ..run });
        let is_sure = run.width.is_none() && run.rows >= if has_text { RUN_WITH_TEXT } else { 2 };
        open = Some(run);
        if is_sure || longest.is_none_or(|longest| run.rows >= longest.rows) {
            longest = open;
        }
        if is_sure {
            break;
        }
    }
    // With no number anywhere, the first row that was meant to hold one is at fault.
    let (last, delimiter) = match longest {
        Some(run) => (run.start, run.delimiter),
        None => layout::first_spoilt(&seen, &delimiters)?,
    };
    seen.truncate(last + 1);
    Ok((seen, delimiter))
}

/// The run that a line of numbers and other cells would start, and whether any of those is text.
fn mixed_row(line: &str, start: usize, delimiters: &[u8]) -> Option<(Run, bool)> {
    delimiters.iter().find_map(|&delimiter| {
        let cells = filled(line, delimiter);
        cells.iter().any(|cell| is_number(cell)).then(|| {
            let is_figure = |cell: &&str| is_number(cell) || Content::of(cell).is_stamp();
            let width = (!is_figure(&cells[0])).then_some(cells.len());
            (Run { start, rows: 1, delimiter, width }, !cells.iter().all(is_figure))
        })
    })
}

/// Whether a line above the first good sample is a failed one, such as `ERR`, or a stamp with no value.
fn has_failed(seen: &[String], at: usize, delimiter: u8) -> bool {
    let (line, cells) = (&seen[at], filled(&seen[at], delimiter));
    let width = filled(&seen[seen.len() - 1], delimiter).len();
    let is_below_a_line = seen[..at].iter().any(|above| !is_blank(above));
    if cells.is_empty() || is_comment(line) {
        // pandas writes a lone NaN so.
        return line == "\"\"" && width == 1 && is_below_a_line;
    }
    let is_code = |cell: &str| cell.len() > 2 && cell.bytes().all(|byte| byte.is_ascii_uppercase() || byte == b'_');
    let has_stamp = Content::of(cells[0]).is_stamp() && split(line, delimiter).count() >= width.max(2);

    // But `error`, `tracking_error` and `Error (m)` may be names, and a row of units may be dashes.
    let may_be_name =
        |cell: &str| !is_code(cell) && (!is_below_a_line || cell.contains('_') || line.contains(['(', '[']));
    let is_failed = |cell: &&str| is_failure(cell) && *cell != "-" && !may_be_name(cell);
    let is_message = delimiter == SPACE && cells.len() != width && cells.iter().any(is_failed);
    let are_all_failed = cells.iter().all(|cell| is_failed(cell) && (*cell == cells[0] || is_code(cell)));

    // Below the name of a lone column, a word is a unit only if it looks like one.
    let follows_name = at > 0 && !is_blank(&seen[at - 1]) && !seen[at - 1].contains([' ', '=', '#', '%']);
    let is_no_unit = seen[at + 1] == *line || seen[at.max(1) - 1] == *line || is_code(line);
    let is_stray = width == 1 && follows_name && is_no_unit && !CAPITAL_UNITS.contains(&line.as_str());
    has_stamp || is_message || are_all_failed || is_stray
}

/// A header whose names are numbers, as in `time,1,2`, or that has no name of its own for the first column.
fn find_unusual_header(seen: &[String], layout: &mut Layout) {
    let (at, width, delimiter) = (seen.len() - 1, layout.columns, layout.delimiter);
    let (sample, above) = (filled(&seen[at], delimiter), &seen[..at]);
    let numbered = above.iter().enumerate().rev().find_map(|(index, line)| {
        let names = filled(line, delimiter);
        (names.len() == width && names_time(names[0]) && !is_comment(line))
            .then(|| (index, names.into_iter().map(String::from).collect::<Vec<_>>()))
    });
    let is_labelled = width > 1 && !sample[0].is_empty() && !is_number(sample[0]);
    let short = || layout::find_header(above, delimiter, width - 1..=width - 1);
    let Some((index, mut names)) = numbered.or_else(|| is_labelled.then(short)?) else { return };
    if names.len() < width && Content::of(sample[1]) == Content::TimeOfDay {
        // White space has parted a date from its time.
        names.insert(0, "date".into());
    } else if names.len() < width {
        (layout.labels, layout.columns) = (Labels::Index, width - 1);
    }
    layout.preamble = (index + 1..at).find(|&row| split(&seen[row], delimiter).any(is_value)).unwrap_or(at);
    layout.names = Some(names);
}
