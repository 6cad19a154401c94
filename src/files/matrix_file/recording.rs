//! Recorded samples in any of the formats of a matrix, as the text of a table.

use std::io::{self, BufRead, Cursor, ErrorKind, Read};

use super::format::{self, Holding};
use super::gzip;
use super::variable::{Array, Content, Fields, Workspace, about};
use crate::files::FileError;
use crate::files::limits::{Budget, FILE_BYTES, MEBIBYTE, RECORDED_ENTRIES};
use crate::files::spelling::listing;
use crate::linalg::Matrix;

/// More than any signature needs.
const START_BYTES: usize = 4096;
const CHOICE: &str = "--select NAME";

/// Text passes through, and is unpacked as it flows. Any other format is read whole.
/// `selected` names a sheet, a variable or a struct.
pub fn as_table<'a>(input: Box<dyn Read + 'a>, selected: Option<&str>) -> Result<Box<dyn Read + 'a>, FileError> {
    let (mut start, mut input) = with_start(input)?;
    if gzip::is_gzip(&start) {
        (start, input) = with_start(Box::new(gzip::Unpacking::new(input)))?;
    }
    let no_names = || FileError::new("holds one table and no names; remove --select");
    if !format::is_more_than_a_table(&start) {
        return if selected.is_some() { Err(no_names()) } else { Ok(input) };
    }
    let (bytes, budget) = (read_whole(input)?, &mut Budget::default());
    let table: Result<Box<dyn Read>, _> = match format::open(&bytes, budget)? {
        Holding::Sheets(workbook) => {
            let table = match selected {
                Some(name) => workbook.table(name, budget),
                None => workbook.only_table(CHOICE, budget),
            };
            table.map(|table| Box::new(Cursor::new(table)) as _)
        }
        Holding::Variables(workspace) => signals(&workspace, selected, budget).and_then(|all| Rows::of(all, budget)),
        _ if selected.is_some() => return Err(no_names()),
        Holding::Array(array) => Rows::of(vec![(String::new(), array)], budget),
        Holding::Text => Ok(Box::new(Cursor::new(bytes.clone()))),
    };
    table.map_err(FileError::new)
}

/// The first bytes, and the whole stream again. Nothing past the first line is awaited, so that a live stream flows.
fn with_start<'a>(mut input: Box<dyn Read + 'a>) -> Result<(Vec<u8>, Box<dyn Read + 'a>), FileError> {
    let (mut start, mut length) = (vec![0; START_BYTES], 0);
    while length < START_BYTES && !start[..length].iter().any(|byte| matches!(byte, b'\n' | b'\r')) {
        match input.read(&mut start[length..]) {
            Ok(0) => {
                // A terminal would wait for a second end.
                input = Box::new(io::empty());
                break;
            }
            Ok(more) => length += more,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(FileError::io("read", &error)),
        }
    }
    start.truncate(length);
    Ok((start.clone(), Box::new(Cursor::new(start).chain(input))))
}

fn read_whole(input: impl Read) -> Result<Vec<u8>, FileError> {
    let mut bytes = Vec::new();
    input.take(FILE_BYTES + 1).read_to_end(&mut bytes).map_err(|error| FileError::io("read", &error))?;
    if bytes.len() as u64 > FILE_BYTES {
        let limit = FILE_BYTES / MEBIBYTE;
        return Err(FileError::new(format!(
            "is past the limit of {limit} MiB; save it as CSV, which may be any length"
        )));
    }
    Ok(bytes)
}

type Signals<'a> = Vec<(String, Array<'a>)>;

/// The selected array, or else those of the file or of a struct that have an entry for each sample.
fn signals<'a>(workspace: &Workspace<'a>, selected: Option<&str>, budget: &mut Budget) -> Result<Signals<'a>, String> {
    let only_name = match workspace.variables.as_slice() {
        [(name, _)] => Some(name.as_str()),
        _ => None,
    };
    let Some(name) = selected.or(only_name) else { return longest(&workspace.variables, budget) };
    match workspace.find(name, budget)? {
        Content::Struct(fields) => longest(&fields, budget),
        content => content.into_array().map(|array| vec![(name.into(), array)]),
    }
    .map_err(about(name))
}

/// Shorter arrays, such as a gain or a sample time, are no signals.
fn longest<'a>(variables: &Fields<'a>, budget: &mut Budget) -> Result<Signals<'a>, String> {
    let (mut arrays, mut has_struct) = (Signals::new(), false);
    for (name, variable) in variables {
        match variable.open(budget).map_err(about(name))? {
            Content::Array(array) if array.entries() > 0 => arrays.push((name.clone(), array)),
            content => has_struct |= matches!(content, Content::Struct(_)),
        }
    }
    let samples = arrays.iter().map(|(_, array)| array.rows.max(array.columns)).max().unwrap_or_default();
    if samples == 0 || (samples == 1 && has_struct) {
        let names: Vec<_> = variables.iter().map(|(name, _)| name.as_str()).collect();
        return Err(format!(
            "holds no array of real samples, only {}; save the signals as arrays, or choose a struct with {CHOICE}",
            listing(&names)
        ));
    }
    arrays.retain(|(_, array)| array.rows.max(array.columns) == samples);
    // MATLAB saves in the order of the alphabet, but a filter reads the time, then y, then u.
    let rank = |name: &str| match name.trim_end_matches(|digit: char| digit.is_ascii_digit()) {
        "t" | "time" | "tout" => 0,
        "u" => 2,
        _ => 1,
    };
    arrays.sort_by_key(|(name, _)| rank(&name.to_lowercase()));
    Ok(arrays)
}

/// Signals side by side, written a line at a time.
struct Rows {
    /// Each has a row for each sample.
    signals: Vec<Matrix>,
    next: usize,
    line: Cursor<Vec<u8>>,
}

impl Rows {
    fn of(signals: Signals, budget: &mut Budget) -> Result<Box<dyn Read>, String> {
        let entries = signals.iter().fold(0, |sum: usize, (_, array)| sum.saturating_add(array.entries()));
        if entries > RECORDED_ENTRIES {
            return Err(format!(
                "is past the limit of {RECORDED_ENTRIES} numbers; save it as CSV, which may be any length"
            ));
        } else if entries == 0 {
            return Err("holds an empty array; save the samples again".into());
        }
        let (mut names, mut loaded) = (Vec::new(), Vec::new());
        for (name, array) in &signals {
            let matrix =
                array.load(budget).map_err(|message| if name.is_empty() { message } else { about(name)(message) })?;
            // A matrix on its own may be a 2-D grid, so it stays as it is.
            let runs_along_rows = array.rows == 1 || (signals.len() > 1 && array.columns > array.rows);
            let matrix = if runs_along_rows { matrix.transpose() } else { matrix };
            names.extend(column_names(name, matrix.ncols()));
            loaded.push(matrix);
        }
        let has_names = signals.len() > 1 || (names.len() == 1 && !signals[0].0.is_empty());
        let header = if has_names { names.join(",") + "\n" } else { String::new() };
        Ok(Box::new(Self { signals: loaded, next: 0, line: Cursor::new(header.into()) }))
    }

    fn write_next_line(&mut self) {
        self.line.set_position(0);
        let (line, mut digits) = (self.line.get_mut(), zmij::Buffer::new());
        line.clear();
        for signal in &self.signals {
            for &entry in &signal.row(self.next) {
                line.extend_from_slice(digits.format(entry).as_bytes());
                line.push(b',');
            }
        }
        line.pop();
        line.push(b'\n');
        self.next += 1;
    }
}

/// `y` for one column, and `y1`, `y2` and so on for several.
fn column_names(name: &str, count: usize) -> impl Iterator<Item = String> {
    let name = name.replace(|letter: char| letter.is_control() || matches!(letter, ',' | ';' | '|' | '"'), "_");
    (1..=count).map(move |column| if count == 1 { name.clone() } else { format!("{name}{column}") })
}

impl Read for Rows {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut length = 0;
        while length < buffer.len() {
            if self.line.fill_buf()?.is_empty() {
                if self.next == self.signals[0].nrows() {
                    break;
                }
                self.write_next_line();
            }
            length += self.line.read(&mut buffer[length..])?;
        }
        Ok(length)
    }
}
