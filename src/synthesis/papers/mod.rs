//! A file for each theorem, to be read with its paper open. Numbers in brackets are the paper's equations.

mod parts;
pub mod robust_hinf;
pub mod robust_variance;
pub mod singular_hinf;
