//! The cells of one sheet, as lines of text.

use std::borrow::Cow;
use std::iter::repeat_n;

use super::Shared;
use super::xml::{self, Attributes, Gatherer, Node};
use crate::files::limits::{Budget, FILE_BYTES};
use crate::files::matrix_file::archive::Archive;
use crate::files::matrix_file::binary::{check_unpacked, damaged, require_sound};

/// Unlike a comma, a semicolon or a tab, this says nothing about decimal marks or alignment.
const DELIMITER: char = '|';
/// The size of a sheet in Excel.
const MOST_ROWS: usize = 1 << 20;
const MOST_COLUMNS: usize = 1 << 14;

/// Line n is row n. The columns begin with the first that is used, and a sheet without cells gives no text.
pub fn table(archive: &Archive, path: &str, shared: &Shared, budget: &mut Budget) -> Result<String, String> {
    let (mut lines, mut cell, mut gatherer) = (Lines::default(), Cell::default(), Gatherer::default());
    xml::walk(archive, path, budget, &mut |node| {
        gatherer.visit(&node);
        match node {
            Node::Start("row", attributes) => {
                cell.row = attributes.number("r")?.unwrap_or(cell.row + 1);
                cell.column = 0;
                require_sound(cell.row <= MOST_ROWS)?;
            }
            Node::Start("c", attributes) => {
                cell = cell.next(&attributes)?;
                gatherer.text.clear();
            }
            Node::Start("f", _) => cell.has_formula = true,
            Node::End("c") => lines.add(cell.row, cell.column, &cell.text(gatherer.text.trim(), shared)?)?,
            _ => {}
        }
        Ok(())
    })?;
    check_unpacked(lines.padded_bytes(), budget)?;
    Ok(lines.finish())
}

/// Rows and columns count from 1.
#[derive(Default)]
struct Cell {
    row: usize,
    column: usize,
    kind: Option<String>,
    style: usize,
    has_formula: bool,
}

impl Cell {
    fn next(&self, attributes: &Attributes) -> Result<Self, String> {
        let column = attributes.get("r").map_or(self.column + 1, |place| {
            let letters = place.bytes().take_while(u8::is_ascii_uppercase);
            letters.fold(0, |column, letter| column.saturating_mul(26).saturating_add(usize::from(letter - b'A' + 1)))
        });
        require_sound(column <= MOST_COLUMNS)?;
        let (kind, style) = (attributes.get("t"), attributes.number("s")?.unwrap_or_default());
        Ok(Self { row: self.row, column, kind, style, has_formula: false })
    }

    fn text<'a>(&self, stored: &'a str, shared: &'a Shared) -> Result<Cow<'a, str>, String> {
        Ok(match self.kind.as_deref() {
            None | Some("n") if self.has_formula && stored.is_empty() => {
                let Self { row, column, .. } = self;
                return Err(format!(
                    "the formula in row {row}, column {column} was saved without its value; \
                     open the file in a spreadsheet and save it again"
                ));
            }
            _ if stored.is_empty() => stored.into(),
            Some("s") => quoted(stored.parse().ok().and_then(|index| shared.string(index)).ok_or_else(|| damaged(()))?),
            None | Some("n") => shared.dates.timestamp(stored, self.style).map_or_else(|| quoted(stored), Cow::Owned),
            Some(_) => quoted(stored),
        })
    }
}

/// Text as one cell of a line. A remark keeps its first letter, which is what marks it.
fn quoted(text: &str) -> Cow<'_, str> {
    let is_special = |letter: char| letter.is_control() || matches!(letter, DELIMITER | ',' | ';' | ' ' | '"');
    if !text.contains(is_special) {
        return text.into();
    }
    let plain = text.replace(|letter: char| letter.is_control() || letter == DELIMITER, " ").replace('"', "'");
    match plain.trim() {
        "" => "".into(),
        remark if remark.starts_with(['#', '%']) => remark.to_string().into(),
        plain => format!("\"{plain}\"").into(),
    }
}

/// The cells so far, from column 1 on.
#[derive(Default)]
struct Lines {
    text: String,
    /// The place of the last cell.
    last: (usize, usize),
    /// The first and the last column that any row uses.
    used: Option<(usize, usize)>,
    filled_rows: usize,
}

impl Lines {
    fn add(&mut self, row: usize, column: usize, cell: &str) -> Result<(), String> {
        if cell.is_empty() {
            return Ok(());
        }
        require_sound((row, column) > self.last && row > 0 && column > 0)?;
        let (last_row, last_column) = self.last;
        self.text.extend(repeat_n('\n', row - last_row.max(1)));
        self.text.extend(repeat_n(DELIMITER, column - if row == last_row { last_column } else { 1 }));
        self.text.push_str(cell);
        self.last = (row, column);
        self.used = Some(self.used.map_or((column, column), |(first, last)| (first.min(column), last.max(column))));
        self.filled_rows += usize::from(row > last_row);
        // A few bytes of a sheet can repeat a long string, or leave a wide gap.
        if self.padded_bytes() > FILE_BYTES {
            check_unpacked(self.padded_bytes(), &mut Budget::default())?;
        }
        Ok(())
    }

    /// A bound on the length of the finished table.
    fn padded_bytes(&self) -> u64 {
        let width = self.used.map_or(0, |(first, last)| last - first);
        self.text.len() as u64 + self.filled_rows as u64 * width as u64
    }

    /// Drops the empty columns on the left, and gives every row that has cells the same number of them.
    fn finish(self) -> String {
        let Some((first, last)) = self.used else { return String::new() };
        let mut table = String::new();
        for line in self.text.split('\n') {
            if !line.is_empty() {
                table.push_str(&line[first - 1..]);
                table.extend(repeat_n(DELIMITER, last - 1 - line.matches(DELIMITER).count()));
            }
            table.push('\n');
        }
        table
    }
}
