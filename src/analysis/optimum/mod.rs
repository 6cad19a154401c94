//! The least error that any linear filter can reach on a plant with no uncertainty, by Riccati equations.

mod difference;
mod estimation;
mod gain;
mod kalman;

pub use estimation::{Estimation, Gains};
pub use gain::stabilising_gain;
pub use kalman::{Kalman, Softening};
