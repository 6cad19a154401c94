//! Systems in the time domain: exact discretisation, and stepping through samples in constant memory.

mod hold;
mod recursion;

pub use hold::{HeldSystem, discretised};
pub use recursion::Recursion;
