//! H2 and H∞ filters for descriptor, uncertain and 2-D systems, each with a proven error level.

#![warn(missing_docs)]

mod analysis;
mod cli;
mod control;
mod files;
mod linalg;
mod lmi;
mod model;
mod render;
mod sdp;
mod synthesis;

pub use analysis::{verify, verify_with};
#[doc(hidden)]
pub use cli::run as run_command_line;
pub use control::Control;
pub use files::{FileError, Format, format_design, parse_design, parse_problem, read_claim, read_design, read_problem};
pub use linalg::Matrix;
pub use model::{
    Algorithm, Claim, Description, Design, Domain, Filter, Letter, Lyapunov, Matrices, Measure, Method, ModelError,
    Options, Order, Parameter, Pattern, Problem, Rate, Solver, StateSpace, Structure, Time, Verdict, Verification,
    WorstCase,
};
pub use synthesis::{DesignError, design, design_with};
