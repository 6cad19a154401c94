//! A plant in the units and the form that computations need. Design and verification share them.

mod explicit;
mod units;

pub use explicit::Explicit;
pub use units::{Units, absorbing_unknown_inputs};
