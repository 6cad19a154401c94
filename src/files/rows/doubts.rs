//! Tables that read as a matrix, but perhaps not as the one that was meant.

use super::cells::{SPACE, filled, is_blank, is_comment, is_value};
use super::layout::{self, Labels};
use super::lines::Lines;
use crate::files::FileError;
use crate::files::spelling::excerpt;

/// Refuses a first column that would be passed over as names, though it holds numbers that did not read.
pub fn check_row_names(bytes: &[u8]) -> Result<(), FileError> {
    let (mut lines, mut line) = (Lines::new(bytes), String::new());
    let layout = layout::detect(&mut lines)?;
    while layout.labels == Labels::Names && lines.take(&mut line)? {
        let is_row = lines.number > layout.preamble && !is_comment(&line);
        if let Some(label) = filled(&line, layout.delimiter).first().filter(|label| is_row && is_figure(label)) {
            let message = format!(
                "expected a number or the name of a row, found `{}`; write plain numbers, with no thousands \
                 separators or units, or leave the name above this column empty to have it passed over",
                excerpt(label)
            );
            return Err(FileError::new(message).on_line(lines.number).at_key("column 1"));
        }
    }
    Ok(())
}

/// Whether the cell begins as a number does. An ordinal such as `1st` is a name.
fn is_figure(cell: &str) -> bool {
    let after_digits = cell.trim_start_matches(|digit: char| digit.is_ascii_digit());
    let is_ordinal = ["st", "nd", "rd", "th"].iter().any(|ending| after_digits.starts_with(ending));
    let begins_so = cell.starts_with(|first: char| first.is_ascii_digit() || matches!(first, '-' | '+' | '.'));
    let is_complex = cell.starts_with('(') && cell.ends_with("j)");
    is_value(cell) || is_complex || (begins_so && !is_ordinal)
}

/// Refuses a first line `0,1,2` that pandas may have written above the rows.
pub fn check_column_numbers(bytes: &[u8]) -> Result<(), FileError> {
    let (mut lines, mut line) = (Lines::new(bytes), String::new());
    let layout = layout::detect(&mut lines)?;
    while lines.take(&mut line)? && is_blank(&line) {}
    let (first, number) = (filled(&line, layout.delimiter), lines.number);
    let counts = first.len() > 1 && first.iter().enumerate().all(|(column, cell)| *cell == column.to_string());
    if !counts || layout.delimiter == SPACE {
        return Ok(());
    }
    // In text, pandas writes a column all as whole numbers or all with a point or an exponent. A sheet hides that.
    let is_sheet = layout.delimiter == b'|';
    let mut whole_columns: Option<Vec<bool>> = None;
    while lines.take(&mut line)? {
        if is_blank(&line) {
            continue;
        }
        let whole: Vec<_> = filled(&line, layout.delimiter).iter().map(|cell| cell.parse::<i64>().is_ok()).collect();
        if *whole_columns.get_or_insert_with(|| whole.clone()) != whole && !is_sheet {
            return Ok(());
        }
    }
    whole_columns.map_or(Ok(()), |_| Err(layout::column_numbers().on_line(number)))
}
