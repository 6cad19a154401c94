//! Recorded data, read a row at a time in constant memory.

mod calendar;
mod column;
mod heading;
mod row;
mod stamp;
#[cfg(test)]
mod tests;
mod timeline;

use std::io::Read;

pub use self::calendar::DateOrder;
pub use self::column::{Column, Content};
use self::heading::Heading;
use self::row::Role;
pub use self::timeline::{Moment, Timeline};
use super::FileError;
use super::rows::cells::{Marks, is_blank, is_comment};
use super::rows::lines::Lines;
use super::spelling::excerpt;

/// The columns to read, counted from 0. No other cell is judged.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    /// A time of day takes its date from the column before it, if that holds one.
    pub time: Option<usize>,
    pub inputs: Vec<usize>,
    /// Columns that were left out only because they seem to hold no numbers. A number there is an error.
    pub taken_for_text: Vec<usize>,
    /// The number that the user knows the first column by: 0 for labels, and otherwise 1.
    pub first_number: usize,
}

pub struct Log<Input> {
    name: String,
    lines: Lines<Input>,
    heading: Heading,
    marks: Marks,
    roles: Vec<Role>,
    first_number: usize,
    allows_missing: bool,
    timeline: Timeline,
    line: String,
    date: String,
    row: Vec<f64>,
    rows: usize,
    /// The empty rows between the last two rows of samples.
    skipped: usize,
}

impl<Input: Read> Log<Input> {
    /// Reads as far as the first row. `name` is the file as messages show it. The input needs no buffer.
    pub fn new(input: Input, name: &str) -> Result<Self, FileError> {
        let (mut lines, mut line) = (Lines::new(input), String::new());
        let heading = Heading::detect(&mut lines).map_err(|error| error.in_file(name))?;
        for _ in 0..heading.preamble {
            lines.take(&mut line)?;
        }
        Ok(Self {
            name: name.into(),
            lines,
            marks: Marks::new(heading.trust_comma),
            roles: vec![Role::Unused; heading.columns.len()],
            row: vec![0.0; heading.columns.len()],
            heading,
            first_number: 1,
            allows_missing: false,
            timeline: Timeline::default(),
            line,
            date: String::new(),
            rows: 0,
            skipped: 0,
        })
    }

    pub fn columns(&self) -> &[Column] {
        &self.heading.columns
    }

    /// Whether the first column is the index that pandas and R write.
    pub fn has_index(&self) -> bool {
        self.heading.has_index
    }

    /// With `allows_missing`, an input whose cell is a gap, a word or not finite reads as NaN.
    pub fn select(&mut self, selection: &Selection, order: Option<DateOrder>, allows_missing: bool) {
        selection.taken_for_text.iter().for_each(|&column| self.roles[column] = Role::TakenForText);
        selection.inputs.iter().for_each(|&column| self.roles[column] = Role::Input);
        if let Some(time) = selection.time {
            self.roles[time] = Role::Time;
            if let [.., date, clock] = &self.heading.columns[..=time]
                && (date.content, clock.content) == (Content::Date, Content::TimeOfDay)
                && self.roles[time - 1] != Role::Input
            {
                self.roles[time - 1] = Role::Date;
            }
        }
        (self.first_number, self.allows_missing) = (selection.first_number, allows_missing);
        self.timeline = Timeline::new(order);
    }

    /// A number for each column, of which only those of the selected inputs mean anything.
    pub fn next_row(&mut self) -> Result<Option<&[f64]>, FileError> {
        self.skipped = 0;
        while self.lines.take(&mut self.line).map_err(|error| error.in_file(&self.name))? {
            if let Some(read) = self.read_plain_row() {
                self.rows += 1;
                read.map_err(|(column, message)| self.error_in(Some(column), message))?;
                return Ok(Some(&self.row));
            }
            let is_lone_gap = self.rows == 0 && self.roles.len() == 1 && self.line == "\"\"";
            if is_blank(&self.line) && !is_lone_gap {
                self.skipped += 1;
            } else if !is_comment(&self.line) {
                self.rows += 1;
                self.read_row().map_err(|(column, message)| self.error_in(Some(column), message))?;
                return Ok(Some(&self.row));
            }
        }
        Ok(None)
    }

    /// The time column as far as the row read last.
    pub fn timeline(&self) -> &Timeline {
        &self.timeline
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
        let mut place = format!("row {}", self.rows);
        if let Some(column) = column {
            place += &format!(", column {}", column + self.first_number);
            let named = self.columns().get(column).filter(|column| !column.name.is_empty());
            place.extend(named.map(|column| format!(" ({})", excerpt(&column.name))));
        }
        FileError::new(message).in_file(&self.name).on_line(self.lines.number).at_key(place)
    }
}
