//! The cells of one row of a log.

use super::{Content, Log, column};
use crate::files::rows::cells::{SPACE, is_number, split};
use crate::files::spelling::excerpt;

/// The column at fault, and why.
type Fault = (usize, String);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Unused,
    TakenForText,
    Input,
    Date,
    Time,
}

impl<Input> Log<Input> {
    /// A short cut to what [`Self::read_row`] gives for nearly every row: no quotes, remarks, gaps or decimal commas.
    /// `None` for any other line, with nothing changed that matters.
    pub(super) fn read_plain_row(&mut self) -> Option<Result<(), Fault>> {
        let (delimiter, bytes) = (self.heading.delimiter, self.line.as_bytes());
        if !self.marks.are_points() || !matches!(bytes.first()?, b'0'..=b'9' | b'-') {
            return None;
        }
        let (mut start, mut time) = (0, None);
        for (index, &role) in self.roles.iter().enumerate() {
            let rest = bytes.get(start..)?;
            let length = rest.iter().position(|&byte| byte == delimiter || matches!(byte, b'"' | b'#' | b'\t'));
            let end = start + length.unwrap_or(rest.len());
            if bytes.get(end).is_some_and(|&byte| byte != delimiter) || (delimiter == SPACE && end == start) {
                return None;
            }
            let cell = self.line[start..end].trim_ascii();
            let is_stamp = role == Role::Time && self.timeline.resolution.is_some();
            match role {
                Role::Input | Role::Time if !is_stamp => {
                    self.row[index] = cell.parse().ok().filter(|number: &f64| number.is_finite())?;
                }
                Role::Unused | Role::Time => {}
                Role::TakenForText if !is_number(cell) => {}
                _ => return None,
            }
            time = if role == Role::Time { Some((index, cell, is_stamp)) } else { time };
            start = end + 1;
        }
        match time {
            _ if start < bytes.len() => return None,
            Some((index, cell, true)) => return Some(self.timeline.read_stamp(cell).map_err(|why| (index, why))),
            Some((index, cell, false)) => self.timeline.take_number(self.row[index], cell),
            None => {}
        }
        Some(Ok(()))
    }

    pub(super) fn read_row(&mut self) -> Result<(), Fault> {
        let (delimiter, columns) = (self.heading.delimiter, &self.heading.columns);
        let (width, mut cells, mut last) = (columns.len(), split(&self.line, delimiter), "");
        for (index, (&role, column)) in self.roles.iter().zip(columns).enumerate() {
            last = match cells.next() {
                Some(cell) => cell,
                // A row that is cut short may be cut within a number. A remark, though, is often left out.
                None if column.content != Content::Number && role != Role::Input => "",
                None if delimiter == b';' && self.line.trim_end().ends_with(';') => "",
                None if self.allows_missing && column::is_failure(&self.line) => "",
                None => return Err((index, format!("expected {width} cells, found {index}; fill the gap"))),
            };
            let read = match role {
                Role::Input => match self.marks.read(last) {
                    Err(why) if !is_missing(last) => Err(why),
                    Err(why) if !self.allows_missing => Err(why + ", or hold the last value with --missing hold"),
                    number => {
                        self.row[index] = number.unwrap_or(f64::NAN);
                        Ok(())
                    }
                },
                Role::Time if matches!(column.content, Content::Number | Content::Missing) && !last.contains(':') => {
                    self.marks.read(last).map(|number| {
                        self.row[index] = number;
                        self.timeline.take_number(number, last);
                    })
                }
                Role::Time if self.date.is_empty() => self.timeline.read_stamp(last),
                Role::Time => {
                    self.date.extend([" ", last]);
                    self.timeline.read_stamp(&self.date)
                }
                Role::Date => {
                    self.date.replace_range(.., last);
                    Ok(())
                }
                Role::TakenForText if is_number(last) => {
                    Err("found a number in a column that was left out as text; choose the columns with --columns"
                        .into())
                }
                Role::TakenForText | Role::Unused => Ok(()),
            };
            read.map_err(|message| (index, message))?;
        }
        match cells.find(|cell| !cell.is_empty()) {
            // A remark at the end may hold the delimiter.
            Some(_) if self.roles[width - 1] != Role::Input && Content::of(last) == Content::Text => Ok(()),
            Some(_) if delimiter == SPACE && self.allows_missing && column::is_failure(last) => Ok(()),
            Some(extra) => {
                Err((width, format!("expected {width} cells, as in row 1, found more: `{}`", excerpt(extra))))
            }
            None => Ok(()),
        }
    }
}

/// Whether a cell that is no finite number stands for no sample at all, and not for a misspelt one.
fn is_missing(cell: &str) -> bool {
    !cell.contains(|letter: char| letter.is_ascii_digit()) || cell.starts_with('#') || column::is_failure(cell)
}
