//! The least error that any linear filter can reach on a plant with no uncertainty, by Riccati equations.

mod difference;
mod estimation;
mod kalman;

pub use estimation::{Estimation, Gains};
pub use kalman::{Bracket, Kalman, Softening};
