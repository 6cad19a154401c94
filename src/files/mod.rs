//! Problem and result files, matrix expressions and matrix file formats.

mod certificate;
mod document;
mod error;
mod expression;
pub mod ledger;
mod limits;
pub mod log;
mod matrix_file;
mod output;
mod problem;
mod result;
mod rows;
mod scope;
mod shape;
mod source;
mod spelling;
#[cfg(test)]
mod testing;
pub mod text;

use std::path::Path;

pub use certificate::{format_certificate, parse_certificate};
pub use document::Format;
pub use error::FileError;
pub use matrix_file::as_table;
pub use output::{copy_whole, write_whole};
pub use problem::{Override, ProblemFile};
pub use result::{claim_from, design_from, filter_from, format_design, verification_json};
pub use rows::RowReader;
pub use source::Source;

use crate::model::{Claim, Design, Problem};

/// Reads a problem file, in TOML or JSON. The path `-` is standard input.
///
/// # Errors
/// If the file, or a matrix file that it names, cannot be read or states no valid problem.
pub fn read_problem(path: impl AsRef<Path>) -> Result<Problem, FileError> {
    ProblemFile::parse(&Source::open(path.as_ref())?)?.resolve(&[])
}

/// Reads a problem from its text. Matrix files are found from the working directory.
///
/// # Errors
/// If the text states no valid problem.
pub fn parse_problem(text: &str) -> Result<Problem, FileError> {
    ProblemFile::parse(&Source::from_text("problem", text))?.resolve(&[])
}

/// Reads the problem, the filter and the level of a result file, and none of its other figures.
///
/// # Errors
/// If the file cannot be read, holds no problem, or holds a filter that does not fit the problem.
pub fn read_claim(path: impl AsRef<Path>) -> Result<Claim, FileError> {
    claim_from(&Source::open(path.as_ref())?, None)
}

/// Reads a whole result file, in JSON or TOML. Its figures are taken as they stand, not verified.
///
/// # Errors
/// If the file cannot be read or is no complete result.
pub fn read_design(path: impl AsRef<Path>) -> Result<Design, FileError> {
    design_from(&Source::open(path.as_ref())?)
}

/// Reads a whole result from its text, as [`format_design`] writes it.
///
/// # Errors
/// If the text is no complete result.
pub fn parse_design(text: &str) -> Result<Design, FileError> {
    design_from(&Source::from_text("result", text))
}
