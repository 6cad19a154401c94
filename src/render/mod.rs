//! Reports, plots and exported code, as functions from a result to text.

pub mod code;
pub mod figures;
mod markup;
pub mod page;
pub mod plot;
