//! Lemma 2 of Xu, Lu and Zou for a fixed gain.

use super::system::Roesser;
use crate::control::Control;
use crate::linalg::{eye, zeros};
use crate::lmi::{Affine, Lmi, O, assemble, symmetric};
use crate::sdp::{self, Backend, Failure, Settings, Size};

/// The unknowns of the lemma, and the inequalities stated so far. Here P is the paper's P over γ, which makes the
/// inequalities linear in γ and in B.
pub struct Lemma2 {
    pub lmi: Lmi,
    /// diag(P_h, P_v), of either sign.
    pub p: Affine,
    pub level: Affine,
}

impl Lemma2 {
    /// The unknowns alone.
    pub fn unknowns(system: &Roesser) -> Self {
        let mut lmi = Lmi::default();
        let (h, v) = (system.along(0).len(), system.along(1).len());
        let p = assemble(&[[lmi.symmetric(h), zeros(h, v).into()], [zeros(v, h).into(), lmi.symmetric(v)]]);
        let level = lmi.minimised_scalar();
        Self { lmi, p, level }
    }

    /// Inequality (14), which contains (15). On the torus diag(z I, w I) is unitary and commutes with P, so for any E
    /// it proves that no zero lies there and that the gain there is below the level. It does not prove stability.
    pub fn on_torus(system: &Roesser) -> Self {
        let Roesser { e, a, b, l, .. } = system;
        let Self { mut lmi, p, level } = Self::unknowns(system);
        lmi.negative_definite(symmetric![
            [a * &p * a.transpose() - e * &p * e.transpose()],
            [l * &p * a.transpose(), l * &p * l.transpose() - level.times(&eye(l.nrows()))],
            [b.transpose(), O, -level.times(&eye(b.ncols()))],
        ]);
        Self { lmi, p, level }
    }
}

/// A level that (14) proves, as low as the solver gets it.
pub(super) fn proven_level(system: &Roesser, control: &Control) -> Option<f64> {
    let size = Size {
        shared_unknowns: (0..2).map(|axis| system.along(axis).len()).map(|n| n * (n + 1) / 2).sum::<usize>() + 1,
        vertices: 1,
        unknowns_per_vertex: 0,
        blocks_per_vertex: vec![system.states() + system.l.nrows() + system.b.ncols()],
    };
    if size.memory(Backend::Auto) > sdp::available_memory() {
        return None;
    }
    let (lmi, settings) = (Lemma2::on_torus(system).lmi, Settings::new(Backend::Auto, control));
    let solution = sdp::minimise(&lmi, &settings).ok()?;
    for step_back in [1e-4, 1e-3, 1e-2, 0.1, 1.0] {
        match sdp::interior_point(&lmi, solution.infimum * (1.0 + step_back), Some(&solution), &settings) {
            Ok(point) if lmi.holds_at(&point) => return Some(lmi.objective_at(&point)),
            Err(Failure::TimeLimit) => break,
            _ => {}
        }
    }
    None
}
