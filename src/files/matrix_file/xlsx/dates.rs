//! Dates and times, which a sheet stores as a number of days and shows by the format of the cell.

use std::collections::BTreeSet;

use super::xml::{self, Node};
use crate::files::limits::Budget;
use crate::files::matrix_file::archive::Archive;

/// The formats of dates and times that a workbook need not define, those of East Asia included.
const BUILT_IN: [std::ops::RangeInclusive<usize>; 4] = [14..=22, 27..=36, 45..=47, 50..=58];
const MICROSECONDS_A_DAY: i64 = 86_400_000_000;
/// A day count with the 15 digits that spreadsheets keep is out by up to this many microseconds.
const ROUNDING: f64 = 10.0;
/// From 1 March 1600, which begins a cycle of leap years, to day 0 of each of Excel's calendars.
const DAYS_TO_1899_12_30: i64 = 109_511;
const DAYS_TO_1904_01_01: i64 = DAYS_TO_1899_12_30 + 1462;
/// Excel's dates end with the year 9999.
const LAST_DAY: f64 = 2_958_466.0;

#[derive(Default)]
pub struct Dates {
    pub counts_from_1904: bool,
    /// For each style of cell.
    is_date: Vec<bool>,
}

impl Dates {
    pub fn read_styles(&mut self, archive: &Archive, path: &str, budget: &mut Budget) -> Result<(), String> {
        let mut date_formats: BTreeSet<usize> = BUILT_IN.into_iter().flatten().collect();
        let mut is_in_cell_styles = false;
        xml::walk(archive, path, budget, &mut |node| {
            match node {
                Node::Start("numFmt", attributes) => {
                    let format = attributes.number("numFmtId")?.unwrap_or_default();
                    let is_date = attributes.get("formatCode").is_some_and(|code| shows_date(&code));
                    if is_date {
                        date_formats.insert(format)
                    } else {
                        date_formats.remove(&format)
                    };
                }
                Node::Start("cellXfs", _) => is_in_cell_styles = true,
                Node::End("cellXfs") => is_in_cell_styles = false,
                Node::Start("xf", attributes) if is_in_cell_styles => {
                    self.is_date.push(date_formats.contains(&attributes.number("numFmtId")?.unwrap_or_default()));
                }
                _ => {}
            }
            Ok(())
        })
    }

    /// The cell as ISO 8601 has it, if its style shows a date or a time. A time alone falls on day 0.
    pub fn timestamp(&self, stored: &str, style: usize) -> Option<String> {
        self.is_date.get(style).filter(|is_date| **is_date)?;
        let days = stored.parse::<f64>().ok().filter(|days| (0.0..LAST_DAY).contains(days))?;
        let exact = days * MICROSECONDS_A_DAY as f64;
        let whole_milliseconds = (exact / 1e3).round() * 1e3;
        let microseconds = if (exact - whole_milliseconds).abs() <= ROUNDING { whole_milliseconds } else { exact };
        let microseconds = microseconds.round() as i64;
        let origin = if self.counts_from_1904 { DAYS_TO_1904_01_01 } else { DAYS_TO_1899_12_30 };
        let (year, month, day) = calendar_date(origin + microseconds / MICROSECONDS_A_DAY);
        let (seconds, fraction) = (microseconds % MICROSECONDS_A_DAY / 1_000_000, microseconds % 1_000_000);
        let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
        Some(format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{fraction:06}"))
    }
}

/// Whether a format has the letter of a date or a time, outside its literal text, colours and conditions.
fn shows_date(code: &str) -> bool {
    let mut letters = code.chars().map(|letter| letter.to_ascii_lowercase());
    while let Some(letter) = letters.next() {
        match letter {
            'y' | 'm' | 'd' | 'h' | 's' => return true,
            '\\' | '_' | '*' => drop(letters.next()),
            '"' => drop(letters.find(|&letter| letter == '"')),
            '[' => drop(letters.find(|&letter| letter == ']')),
            _ => {}
        }
    }
    false
}

/// The year, month and day that come `days` after 1 March 1600. A year from March on ends with its leap day.
fn calendar_date(mut days: i64) -> (i64, i64, i64) {
    let mut year = 1600;
    // The years and days of each cycle, and the most that fit into the cycle above it.
    for (years, length, most) in [(400, 146_097, i64::MAX), (100, 36_524, 3), (4, 1461, 24), (1, 365, 3)] {
        let cycles = (days / length).min(most);
        year += cycles * years;
        days -= cycles * length;
    }
    let mut month = 3;
    for length in [31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 31] {
        if days < length {
            break;
        }
        days -= length;
        month += 1;
    }
    if month > 12 { (year + 1, month - 12, days + 1) } else { (year, month, days + 1) }
}
