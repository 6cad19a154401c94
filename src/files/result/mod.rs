//! The result file, and the JSON of a verification.

mod filter;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use read::{claim_from, design_from, filter_from};
pub use write::{format_design, verification_json};

/// The version of the result file. It rises only when an older reader would misread a newer file.
const FORMAT: usize = 1;
