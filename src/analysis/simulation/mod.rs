//! Systems in the time domain: exact discretisation, and stepping through samples in constant memory.

mod grid;
mod hold;
mod recursion;

pub use grid::{GridRecursion, RoesserSystem};
pub use hold::{HeldSystem, discretised};
pub use recursion::Recursion;
