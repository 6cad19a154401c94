//! What a given filter achieves. Nothing here knows how filters are made.

mod error;
mod frozen;
pub mod lower_bound;
pub mod optimum;
pub mod plant;
pub mod plant_set;
pub mod proof;
pub mod search;
pub mod set_error;
pub mod simulation;
pub mod solver;
pub mod system;
mod verify;
pub mod work;

pub use error::Flaw;
pub use frozen::{Evaluator, error_system, explicit_filter, explicit_plant, frozen_error, gain_curve, plant_poles};
pub use verify::{close_calls, inadmissible_plant, judge, stable_filter, worst_case};
