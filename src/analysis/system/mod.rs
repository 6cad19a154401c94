//! Stability and norms of one state-space system.

mod coordinates;
mod hinf;
mod modes;
mod response;
mod slopes;
mod stability;
mod variance;

pub use coordinates::Coordinates;
pub use hinf::{Effort, hinf_norm, peak_on_grid};
pub use modes::{Hidden, Modes, Subspace, unstable_subspace};
pub use response::Response;
pub use slopes::norm_with_slopes;
pub use stability::{Stability, speed_range, stability};
pub use variance::{gramian_factor, variance};

/// A norm, with what the computation leaves open.
#[derive(Clone, Copy, Debug)]
pub struct Norm {
    /// The computed value, which a gain attains at `frequency`.
    pub value: f64,
    /// The true norm exceeds `value` by no more than this: the tolerance of the search and the effect of rounding.
    pub uncertainty: f64,
    pub frequency: Option<f64>,
}

#[cfg(test)]
impl Norm {
    pub fn upper_bound(&self) -> f64 {
        self.value + self.uncertainty
    }
}
