//! A module for each method, and the one pipeline that they share.

mod assumptions;
mod back_off;
mod bounding;
mod error;
mod judged;
mod methods;
mod papers;
mod pipeline;
mod refine;
mod route;
mod routes;
mod stated;
mod survey;
mod unbiased;

pub use crate::model::DesignError;
pub use methods::export_sdpa;
pub use pipeline::{Certified, certified_design, design, design_with};
pub use refine::has_choice_of_r;
pub use survey::{Survey, survey};
