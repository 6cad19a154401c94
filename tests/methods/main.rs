//! The four 1-D methods through the library, against figures and algorithms that share nothing with them.

mod invariance;
mod papers;
mod refusals;
mod released;
mod simulation;
mod support;
mod unbiased;
mod verification;
