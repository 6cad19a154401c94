//! Recorded data, read a row at a time.

mod unpack;

pub use unpack::as_text;
