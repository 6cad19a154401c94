//! The 2-D path: observers for singular Roesser plants. It shares little with the 1-D methods.

mod analysis;
mod design;
mod grid;
#[cfg(test)]
mod testing;

pub use analysis::{gain_at, has_jump_modes, verify};
pub use design::{design, inequalities, lmi_size, require_assumptions};
pub use grid::{GridRecursion, RoesserSystem};
