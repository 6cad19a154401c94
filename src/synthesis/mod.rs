//! A module for each method, and the one pipeline that they share.

mod assumptions;
mod back_off;
mod error;
mod methods;
mod pipeline;
mod proven;
mod refine;
mod robust_hinf;
mod robust_variance;
mod roesser;
mod route;
mod routes;
mod singular_hinf;
mod survey;
mod unbiased;

pub use error::DesignError;
pub use methods::export_sdpa;
pub use pipeline::{design, design_with};
pub use survey::{Survey, survey};
