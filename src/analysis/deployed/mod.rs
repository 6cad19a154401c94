//! What becomes of a filter on its way to a target: discretised, and rounded to single precision.

mod lasting;
mod realisation;
mod sampled;
mod single;

pub use realisation::Realisation;
pub use sampled::{Bias, Source, sampled_level, steady_biases};
pub use single::{Level, Rounded, in_single_precision};
