//! What a gain achieves on a 2-D singular Roesser plant.
//!
//! The error obeys the pencil M(z, w) = E diag(z I, w I) − (A − K C), and its transfer matrix is
//! G = L M⁻¹ (B − K D). The torus is the set |z| = |w| = 1.

mod cells;
mod evidence;
mod exact;
mod lemma;
mod peak;
mod scaling;
mod structure;
mod system;
#[cfg(test)]
mod tests;
mod verdict;
mod zeros;

pub use evidence::{Enclosure, precision};
pub use exact::{ExactPencil, exact_rank};
pub use lemma::Lemma2;
pub use peak::{half_torus, peaks};
pub use structure::{Degrees, Split};
pub use system::{Frequency, Roesser, on_torus};
pub use verdict::{verify, warning_of_lasting_jumps};
pub use zeros::{Zero, outermost_zero, root_moduli};

use crate::linalg::Matrix;
use crate::model::Problem;

/// The largest singular value of the error at the horizontal and vertical frequency.
pub fn gain_at(problem: &Problem, gain: &Matrix, frequency: (f64, f64)) -> f64 {
    Roesser::as_given(problem).with_gain(gain).with_unit_rows().gain(frequency.into())
}

/// Whether the error system, and so the observer, has jump modes.
pub fn has_jump_modes(problem: &Problem, gain: &Matrix) -> bool {
    let plant = Roesser::scaled(problem);
    !Split::of(&plant).is_some_and(|split| split.is_jump_free(&plant.with_gain(gain)))
}
