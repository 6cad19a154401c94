//! H2 and H∞ filters for descriptor, uncertain and 2-D systems, each with a proven error level.
//!
//! [`design`] turns a [`Problem`] into a [`Design`]: a filter and a level γ that it is proven to meet. [`verify`]
//! judges such a [`Claim`] from the plant and the filter alone.
//!
//! ```
//! use dfilt::{Description, Letter, Matrices, Matrix, Method, Problem, Verdict};
//!
//! // ẋ = −x + w₁ is measured as y = x + w₂. No filter has an error gain below 1/√2.
//! let row = |entries: &[f64]| Matrix::from_row_slice(1, entries.len(), entries);
//! let plant = Matrices::default()
//!     .with(Letter::A, row(&[-1.0]))
//!     .with(Letter::B, row(&[1.0, 0.0]))
//!     .with(Letter::C, row(&[1.0]))
//!     .with(Letter::D, row(&[0.0, 1.0]));
//! let problem = Problem::new(Description::new(Method::SingularHinf, plant))?;
//!
//! let design = dfilt::design(&problem)?;
//! assert!((design.gamma - 0.5f64.sqrt()).abs() < 0.002);
//! assert_eq!(dfilt::verify(&design.claim()?).verdict, Verdict::Pass);
//!
//! // A result file reads back bit for bit.
//! let text = dfilt::format_design(&design, dfilt::Format::Json);
//! assert_eq!(dfilt::parse_design(&text)?, design);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`read_problem`] and [`parse_problem`] take a problem file in place of a [`Description`].
//!
//! The default feature `bundled-blas` supplies the BLAS and LAPACK routines that Clarabel links against. Turn it off
//! in a program that links its own.

#![warn(missing_docs)]

mod analysis;
mod check;
mod cli;
mod control;
mod files;
mod linalg;
mod lmi;
mod model;
mod optimise;
mod render;
mod roesser;
mod sdp;
mod synthesis;
mod verify;

#[doc(hidden)]
pub use cli::run as run_command_line;
pub use control::Control;
pub use files::{FileError, Format, format_design, parse_design, parse_problem, read_claim, read_design, read_problem};
pub use linalg::Matrix;
pub use model::{
    Algorithm, Claim, Description, Design, Domain, Filter, Letter, Lyapunov, Matrices, Measure, Method, ModelError,
    Names, Noise, Observer, Options, Order, Parameter, Pattern, Problem, Proof, Rate, Solver, StateSpace, Structure,
    Time, Verdict, Verification, Weight, Weights, WorstCase,
};
pub use synthesis::{DesignError, design, design_with};
pub use verify::{verify, verify_with};
