//! The formats that a log may come in. Each is turned into delimited text, so that one reader serves them all.

use std::io::{Cursor, Read};

use flate2::read::MultiGzDecoder;

use crate::files::FileError;

const GZIP: &[u8] = &[0x1f, 0x8b];

/// The log as text with a line for each row, under a line of names if the format has any.
/// A missing sample is an empty cell or `NaN`, and a date is written as in ISO 8601.
///
/// Of plain text no more than two bytes are awaited, so that a live stream flows.
pub fn as_text<'a>(mut input: Box<dyn Read + 'a>) -> Result<Box<dyn Read + 'a>, FileError> {
    let mut start = Vec::new();
    input.by_ref().take(2).read_to_end(&mut start).map_err(|error| FileError::io("read", &error))?;
    let whole = Cursor::new(start.clone()).chain(input);
    Ok(match start.as_slice() {
        GZIP => Box::new(MultiGzDecoder::new(whole)),
        _ => Box::new(whole),
    })
}
