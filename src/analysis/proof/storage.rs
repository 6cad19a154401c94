//! The Lyapunov function of Lemma 3.2 as a piece for the checker, which knows no multipliers.

use super::lifted::Lifted;
use crate::check::enclosure::{Enclosure, Precision};
use crate::check::site::Site;
use crate::check::{Change, Chart, Piece, Storage};
use crate::linalg::{Matrix, block_diagonal, eye, reciprocals, symmetric_part};
use crate::model::Family;

/// The control points that the checker may take. The theorem's margins are thin, so it has to halve often.
const EFFORT: usize = 30_000;
/// The lemma's plants are affine, so the error system needs no more terms. Its filters cancel many digits.
const PRECISION: Precision = Precision { degree: 2, wide: true };

/// The piece, in the chart of ranges, for the lemma's `p` at the scaled level `gamma`: [I; Θ]ᵀ P [I; Θ] in the dual form.
pub fn piece(family: &Family, form: &Lifted, p: &Matrix, gamma: f64) -> Option<Piece> {
    let site = Site::of_cell(family, &Chart::Ranges, &Chart::Ranges.cube(family).ok()?, PRECISION).ok()?;
    let (n, joint) = (form.to_new.nrows(), p.nrows() - form.slow.nrows());
    let (centre, reach) = (family.centre(), family.reaches());
    let plant_state = Enclosure::identity(joint).rows(0..n);
    let theta = form.parameters.iter().fold(Enclosure::zeros(0, joint), |above, &i| {
        let value = (&site.parameters[i] - Enclosure::number(centre[i])).scaled(reach[i].recip());
        Enclosure::grid(&[&[&above], &[&plant_state.times(&value)]])
    });
    let lift = Enclosure::grid(&[&[&Enclosure::identity(joint)], &[&(Enclosure::exact(&form.slow) * theta)]]);
    // The lemma has P divided by γ, and its own units of z and of time.
    let factor = gamma * form.units.estimate.powi(2) / form.units.speed;
    let storage = lift.transposed() * Enclosure::exact(&(p * factor)) * &lift;
    let matrix = storage.coefficients().map(|(monomial, term)| (monomial, symmetric_part(term))).collect();

    let mut units = reciprocals(&form.units.states);
    units.resize(joint, 1.0);
    Some(Piece {
        precision: PRECISION,
        changes: vec![Change::Units(units), Change::Basis(block_diagonal(&[&form.to_new, &eye(joint - n)]))],
        dual: true,
        storage: Storage { matrix, margin: 0.0, wide: false, effort: EFFORT },
        gain: Vec::new(),
        decay: None,
    })
}
