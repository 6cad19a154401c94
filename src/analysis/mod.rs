//! What a given filter achieves. Nothing here knows how filters are made.

mod frozen;
pub mod roesser;
pub mod simulation;
mod verify;

pub use frozen::{error_system, explicit_filter, explicit_plant, frozen_error, gain_curve, plant_poles};
pub use verify::{verify, verify_with};
