//! From a solution of Lemma 2 to the next gain: inequality (32) of Theorem 2, or formula (23) of Theorem 1.

use super::gains::GainSet;
use super::setup::Setup;
use crate::linalg::{
    Matrix, Svd, block_diagonal, eye, hcat, part, scale_columns, scale_rows, solve, solve_right, symmetric_eigen,
    symmetric_part, vcat, zeros,
};
use crate::lmi::{Affine, Lmi, O, Values, assemble, her, symmetric};
use crate::roesser::analysis::{Lemma2, Roesser};
use crate::sdp::{self, Settings};

/// Matrices by the paper's names, in the user's units.
pub type PaperForm = Vec<(&'static str, Matrix)>;

/// A gain, its error system, and the P of [`Lemma2`] at a level in the units of that system.
pub struct Certificate {
    pub gain: Matrix,
    pub system: Roesser,
    pub p: Matrix,
    pub level: f64,
}

/// Adds (13), on the range of E, where it can be strict.
fn with_sign_condition(mut lemma: Lemma2, system: &Roesser) -> Option<Lemma2> {
    let rows = Svd::new(&system.e)?.row_space();
    lemma.lmi.positive_definite(symmetric![[&rows * &lemma.p * rows.transpose()]]);
    Some(lemma)
}

/// Inequalities (13) to (15).
pub fn lemma_2(system: &Roesser) -> Option<Lemma2> {
    with_sign_condition(Lemma2::on_torus(system), system)
}

impl Certificate {
    /// With R = Ψᵀ (P − S), (34) is Lemma 2 for any S > P / 2. The positive part of P leaves most room for the next K.
    fn slack(&self) -> Option<Matrix> {
        let (values, vectors) = symmetric_eigen(&self.p)?;
        let positive: Vec<f64> = values.iter().map(|value| value.max(0.0) + 1e-3).collect();
        Some(symmetric_part(&(scale_columns(&vectors, &positive) * vectors.transpose())))
    }

    /// Step 2 of Section 4: the gain that minimises the level in (32) for fixed R and S. The paper fixes P too; it
    /// enters linearly, so the polish lets it move.
    pub fn bmi_gain(&self, set: &GainSet, p_moves: bool, settings: &Settings) -> Option<Matrix> {
        let Roesser { e, a, b, c, d, l, .. } = &self.system;
        let (n, nw, nz, directions) = (a.nrows(), b.ncols(), l.nrows(), set.directions(&self.system));
        let s = self.slack()?;
        let r = vcat(&[a, l]) * (&self.p - &s);
        let (mut lmi, p, level) = if p_moves {
            let Lemma2 { lmi, p, level } = with_sign_condition(Lemma2::unknowns(&self.system), &self.system)?;
            (lmi, p, level)
        } else {
            let mut lmi = Lmi::default();
            let level = lmi.minimised_scalar();
            (lmi, Affine::from(&self.p), level)
        };
        let y = lmi.matrix(directions.shape().0, directions.shape().1);
        let k = &directions.left * &y * &directions.right;
        let psi_t = assemble(&[[a - &k * c], [l.into()]]);
        let b_k = assemble(&[[b - &k * d], [zeros(nz, nw).into()]]);
        let w =
            -assemble(&[[e * &p * e.transpose(), zeros(n, nz).into()], [zeros(nz, n).into(), level.times(&eye(nz))]]);
        lmi.negative_definite(symmetric![
            [w + her(&(&psi_t * r.transpose()))],
            [(psi_t * &s - r).t(), p - s * 2.0],
            [b_k.t(), O, -level.times(&eye(nw))],
        ]);
        Some(&self.gain + directions.change(&sdp::minimise(&lmi, settings).ok()?.last.of(&y)))
    }

    /// θ and V of Theorem 1, in the units of the system.
    fn theta_and_v(&self) -> Option<(Matrix, Matrix)> {
        let (q, h) = (&self.p * self.level, &self.system.l);
        let theta = eye(h.nrows()) * self.level.powi(2) - h * &q * h.transpose();
        let v = &q + &q * h.transpose() * solve(&theta, &(h * &q))?;
        Some((theta, v))
    }

    /// Formula (23), with the inverse that the paper omits, projected on the set.
    pub fn riccati_gain(&self, set: &GainSet) -> Option<Matrix> {
        let Roesser { a, b, c, d, .. } = &self.system;
        let outputs = hcat(&[c, d]);
        let weighed = block_diagonal(&[&self.theta_and_v()?.1, &eye(b.ncols())]) * outputs.transpose();
        let directions = set.directions(&self.system);
        let weighed = weighed * directions.right.transpose();
        let best = solve_right(&(hcat(&[a, b]) * &weighed), &(&directions.right * outputs * weighed))?;
        Some(&self.gain + directions.change(&(Svd::new(&directions.left)?.pseudo_inverse() * best)))
    }

    /// The same P and level for another gain, if Lemma 2 still holds.
    pub fn carried_to(&self, gain: Matrix) -> Option<Self> {
        let system = self.system.with_gain(&(&gain - &self.gain));
        let (lemma, mut values) = (lemma_2(&system)?, Values(Vec::new()));
        for states in [0, 1].map(|axis| system.along(axis)) {
            values.0.push(part(&self.p, states.clone(), states));
        }
        values.0.push(eye(1) * self.level);
        lemma.lmi.holds_at(&values).then(|| Self { gain, system, p: self.p.clone(), level: self.level })
    }

    /// A matrix of the kind of the paper's P, in the user's units.
    fn for_user(&self, matrix: &Matrix) -> Matrix {
        let units = &self.system.units;
        scale_columns(&scale_rows(&units.states, matrix), &units.states) / units.noise.powi(2)
    }

    fn user_level(&self) -> (&'static str, Matrix) {
        ("gamma", eye(1) * (self.level * self.system.units.level()))
    }

    /// The matrices of Theorem 1, for a gain from (23).
    pub fn riccati_form(&self) -> Option<PaperForm> {
        let (theta, v) = self.theta_and_v()?;
        let (q, theta) = (self.for_user(&(&self.p * self.level)), theta * self.system.units.level().powi(2));
        Some(vec![("Q", q), ("V", self.for_user(&v)), ("theta", theta), self.user_level()])
    }

    /// The matrices of Theorem 2.
    pub fn bmi_form(&self, setup: &Setup) -> Option<PaperForm> {
        let plant = &setup.problem.family().base;
        let [p, s] = [&self.p, &self.slack()?].map(|matrix| self.for_user(&(matrix * self.level)));
        let (r_1, r_2) = ((&plant.a - &self.gain * &plant.c) * (&p - &s), &plant.l * (&p - &s));
        Some(vec![("P", p), ("S", s), ("R_1", r_1), ("R_2", r_2), self.user_level()])
    }
}
