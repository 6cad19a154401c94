//! Systems in the time domain: exact discretisation, and stepping through samples in constant memory.

mod hold;
mod recursion;
mod stride;
mod timed;

pub use hold::{Hold, discretised, ramped};
pub use recursion::{Recursion, steady_gain};
pub use stride::strided;
pub use timed::TimedSystem;
