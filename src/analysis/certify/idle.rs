//! From the storage matrix of a core to that of the whole system, whose idle states get a block of their own.

use super::conditioning::Conditioned;
use super::equations::Lyapunov;
use crate::analysis::prepared::{CENTRE, Sample};
use crate::check::enclosure::Monomial;
use crate::check::{Change, Piece, Polynomial, Storage};
use crate::linalg::{Matrix, block_diagonal, eye, hcat, part, power_of_two, rows, zeros};

/// Each coupling between the two blocks is kept to this share of the margin.
const COUPLING: f64 = 0.01;
/// If nothing at all leaves the idle states, their unit is this far below what the margin needs.
const DECOUPLED: f64 = 1e-12;

/// What the storage matrix of the core leaves for the idle states.
pub struct Allowance {
    /// How far the square of the error may rise.
    pub room: f64,
    /// It holds for a noise that is louder by this share, which pays for the two blocks having that noise in common.
    pub louder: f64,
    /// The size of the gain by which the bounded-real inequality feeds the error back, or 0.
    pub feedback: f64,
}

/// Shrinks the idle states until the margin absorbs what drives them, but not so far that their rounding shows in the core.
pub fn embed(conditioned: &mut Conditioned, mut piece: Piece, allowance: &Allowance) -> Option<Piece> {
    let Allowance { room, louder, feedback } = *allowance;
    let (idle, order) = (conditioned.idle, conditioned.system.system.order());
    if idle > 0 {
        let (whole, system) = (Sample::of(&conditioned.system, CENTRE), &conditioned.system.system);
        let own = Sample { rates: part(&whole.rates, 0..idle, 0..idle), b: rows(&whole.b, 0..idle), ..whole.clone() };
        let memory = Lyapunov::new(&own, None)?.reach(&eye(idle));
        let (margin, time) = (piece.storage.margin, row_sums(&memory));
        let [to_core, to_error] =
            [system.a.part(idle..order, 0..idle), system.c.columns(0..idle)].map(|part| row_sums(&part.magnitude()));
        let least = (2.0 * time * (to_core + feedback * to_error) / COUPLING)
            .max(to_error * (2.0 * margin * time / room / COUPLING).sqrt().max(2.0 * time * (margin / room).sqrt()));
        let stored: f64 = piece.storage.matrix.iter().map(|(_, term)| row_sums(term)).sum();
        let from_core = row_sums(&system.a.part(0..idle, idle..order).magnitude()) * stored;
        let from_noise =
            own.b.norm() * (rows(&whole.b, idle..order).norm() + margin.sqrt() * (1.0 + whole.d.norm() / room.sqrt()));
        let from_noise = from_noise.min(own.b.norm() * (COUPLING * margin / louder).sqrt());
        let most = Some(COUPLING * margin / (from_core + from_noise)).filter(|most| most.is_finite()).unwrap_or(1.0);
        let unit = power_of_two(if least > 0.0 { (10.0 * least).min((least * most).sqrt()) } else { DECOUPLED * most });
        conditioned.apply(Change::Units((0..order).map(|i| if i < idle { unit } else { 1.0 }).collect()))?;
        for storage in std::iter::once(&mut piece.storage).chain(&mut piece.decay) {
            *storage = Storage { matrix: with_block(&storage.matrix, &(&memory * (3.0 * storage.margin))), ..*storage };
        }
        piece.gain.iter_mut().for_each(|(_, term)| *term = hcat(&[&zeros(term.nrows(), idle), term]));
    }
    Some(Piece { changes: conditioned.changes.clone(), ..piece })
}

fn with_block(polynomial: &Polynomial, block: &Matrix) -> Polynomial {
    let extended = |(monomial, term): &(Monomial, Matrix)| {
        (*monomial, block_diagonal(&[&(block * f64::from(*monomial == Monomial::ONE)), term]))
    };
    polynomial.iter().map(extended).collect()
}

/// The largest sum of the moduli in a row.
fn row_sums(matrix: &Matrix) -> f64 {
    matrix.abs().column_sum().iter().copied().fold(0.0, f64::max)
}
