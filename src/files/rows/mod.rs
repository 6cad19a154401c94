//! Tables of numbers in CSV or white-space text, read a row at a time in constant memory.

pub(super) mod cells;
pub(super) mod doubts;
pub(super) mod layout;
pub(super) mod lines;
#[cfg(test)]
mod tests;

use std::io::Read;

use self::cells::{Marks, is_blank, is_comment, split};
use self::layout::{Labels, Layout};
use self::lines::Lines;
use super::FileError;
use super::limits::{Budget, check_size};
use super::shape::Given;
use super::spelling::excerpt;
use crate::linalg::Matrix;

/// Passes over titles, headers, comments, empty rows and an index column. Every other cell must be a finite number.
pub struct RowReader<Input> {
    name: String,
    lines: Lines<Input>,
    layout: Layout,
    marks: Marks,
    line: String,
    row: Vec<f64>,
    rows: usize,
    /// The empty rows between the last two rows of numbers.
    skipped: usize,
}

impl<Input: Read> RowReader<Input> {
    /// Reads as far as the first row. `name` is the file as messages show it. The input needs no buffer.
    pub fn new(input: Input, name: &str) -> Result<Self, FileError> {
        let (mut lines, mut line) = (Lines::new(input), String::new());
        let layout = layout::detect(&mut lines).map_err(|error| error.in_file(name))?;
        for _ in 0..layout.preamble {
            lines.take(&mut line)?;
        }
        let marks = Marks::new(layout.trust_comma);
        Ok(Self { name: name.into(), lines, layout, marks, line, row: Vec::new(), rows: 0, skipped: 0 })
    }

    /// The length of every row.
    pub fn columns(&self) -> usize {
        self.layout.columns
    }

    /// The header's name for each column.
    pub fn names(&self) -> Option<&[String]> {
        self.layout.names.as_deref()
    }

    pub fn next_row(&mut self) -> Result<Option<&[f64]>, FileError> {
        self.skipped = 0;
        while self.lines.take(&mut self.line).map_err(|error| error.in_file(&self.name))? {
            if is_blank(&self.line) {
                self.skipped += 1;
            } else if !is_comment(&self.line) {
                self.rows += 1;
                self.read_row().map_err(|(column, message)| self.error_in(Some(column), message))?;
                return Ok(Some(&self.row));
            }
        }
        Ok(None)
    }

    /// How many empty rows were passed over to reach the row read last.
    pub fn skipped(&self) -> usize {
        self.skipped
    }

    /// An error that names the file, and the line and number of the row read last.
    pub fn error(&self, message: impl Into<String>) -> FileError {
        self.error_in(None, message.into())
    }

    fn error_in(&self, column: Option<usize>, message: String) -> FileError {
        let name = column.and_then(|column| self.names()?.get(column)).map(|name| format!(" ({})", excerpt(name)));
        let column = column.map(|column| format!(", column {}{}", column + 1, name.unwrap_or_default()));
        let place = format!("row {}{}", self.rows, column.unwrap_or_default());
        FileError::new(message).in_file(&self.name).on_line(self.lines.number).at_key(place)
    }

    fn read_row(&mut self) -> Result<(), (usize, String)> {
        let Layout { delimiter, labels, columns, .. } = self.layout;
        let mut cells = split(&self.line, delimiter);
        if labels != Labels::None
            && cells.next().is_some_and(|label| labels == Labels::Names && cells::is_number(label))
        {
            return Err((0, "found a number below the names of rows; give every row a name, or none".into()));
        }
        self.row.clear();
        for column in 0..columns {
            let short = || format!("expected {columns} cells, found {column}; fill the gap");
            self.row.push(
                cells
                    .next()
                    .ok_or_else(short)
                    .and_then(|cell| self.marks.read(cell))
                    .map_err(|message| (column, message))?,
            );
        }
        match cells.find(|cell| !cell.is_empty()) {
            Some(extra) => {
                Err((columns, format!("expected {columns} cells, as in row 1, found more: `{}`", excerpt(extra))))
            }
            None => Ok(()),
        }
    }
}

/// A whole table. A single row or column is flat, since `numpy.savetxt` writes any vector as a column.
pub(super) fn read_matrix(bytes: &[u8], budget: &mut Budget) -> Result<Given, FileError> {
    let mut reader = RowReader::new(bytes, "")?;
    let (mut entries, columns) = (Vec::new(), reader.columns());
    while let Some(row) = reader.next_row()? {
        entries.extend_from_slice(row);
        check_size(reader.rows, columns)
            .and_then(|()| budget.reserve(1, columns))
            .map_err(|message| reader.error(message))?;
    }
    Ok(Given { matrix: Matrix::from_row_slice(reader.rows, columns, &entries), flat: reader.rows.min(columns) == 1 })
}
