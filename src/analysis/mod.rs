//! What a given filter achieves. Nothing here knows how filters are made.

mod admissible;
pub mod certify;
pub mod deployed;
mod error;
pub mod evidence;
mod frozen;
pub mod lower_bound;
pub mod optimum;
pub mod plant;
pub mod plant_set;
pub mod prepared;
pub mod proof;
pub mod search;
pub mod set_error;
pub mod simulation;
pub mod solver;
pub mod system;
mod verify;
mod views;
pub mod work;

pub use admissible::{close_calls, inadmissible_plant};
pub use error::Flaw;
pub use frozen::{Evaluator, explicit_filter};
pub use verify::{judge, judge_certificate, may_rest_on_theorem};
pub use views::{error_rms, error_system, explicit_plant, frozen_error, gain_curve, plant_poles};
