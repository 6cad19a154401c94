//! The formats that a log may come in. Each is turned into delimited text, so that one reader serves them all.

use std::io::Read;

use crate::files::FileError;
use crate::files::matrix_file::as_table;

/// The log as text with a line for each row, under a line of names if the format has any.
/// A missing sample is an empty cell or `NaN`, and a date is written as in ISO 8601.
pub fn as_text<'a>(input: Box<dyn Read + 'a>) -> Result<Box<dyn Read + 'a>, FileError> {
    as_table(input, None)
}
