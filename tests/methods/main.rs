//! The methods through the library, against figures and algorithms that share nothing with them.

mod bounds;
mod chains;
mod formats;
mod invariance;
mod moving;
mod papers;
mod refinement;
mod refusals;
mod released;
mod roesser;
mod simulation;
mod stated;
mod support;
mod unbiased;
mod verification;
