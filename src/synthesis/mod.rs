//! A module for each method, and the one pipeline that they share.

mod assumptions;
mod back_off;
mod error;
mod methods;
mod papers;
mod pipeline;
mod proven;
mod refine;
mod route;
mod routes;
mod survey;
mod unbiased;

pub use crate::model::DesignError;
pub use methods::export_sdpa;
pub use pipeline::{design, design_with};
pub use survey::{Survey, survey};
