//! Reports, plots and exported code, as functions from a result to text.

mod markup;
pub mod plot;
