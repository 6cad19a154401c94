//! Theorem 2 as one LMI, for an E that separates. That includes E = I.
//!
//! Let ξ be the dynamic and η the algebraic part of the error, and ν the innovation that a jump-free gain K₀ would
//! leave. With the gain K₀ + K the equations give [next ξ; η] = S [ξ; w] − [K̄; N] ν, where
//! K = J [K̄; N] (I − C_η N)⁻¹ and J = [E_ξ, −A_η]. That is a standard Roesser model, on which Lemma 2 is the
//! bounded-real inequality, and this is linear in X = P⁻¹, X K̄ and N.

use super::setup::Setup;
use crate::linalg::{Matrix, Svd, eye, hcat, rows, solve, solve_right, spectral_norm, vcat, zeros};
use crate::lmi::{Affine, Lmi, O, Values, assemble, symmetric};
use crate::roesser::analysis::{Roesser, Split};
use crate::sdp::{self, Failure, Settings, Solution};

pub struct Convex {
    pub form: Form,
    pub solution: Solution,
}

/// The LMI around one gain K₀, and what it takes to recover a gain.
pub struct Form {
    pub lmi: Lmi,
    base: Matrix,
    system: Roesser,
    x: Affine,
    x_k: Affine,
    n: Affine,
    j: Matrix,
    c_eta: Matrix,
    /// From the innovation to its independent rows, which are all that the unknowns act on.
    independent: Matrix,
}

impl Form {
    /// The LMI around a first jump-free gain; `None` if E does not separate.
    pub fn first(setup: &Setup) -> Option<Self> {
        let base = setup.split.separates().then(|| setup.jump_free_gain())?;
        let system = setup.balanced_error(&base);
        Self::new(base, system)
    }

    /// `system` is the error system of `base`.
    fn new(base: Matrix, system: Roesser) -> Option<Self> {
        let Roesser { e, a, b, c, d, l, .. } = &system;
        let Split { ranks: [h, v], dynamic: xi, algebraic: eta, .. } = Split::of(&system).filter(Split::separates)?;
        let (r, nw, nz) = (h + v, b.ncols(), l.nrows());
        let j = hcat(&[&(e * &xi), &-(a * &eta)]);
        let s = solve(&j, &hcat(&[&(a * &xi), b]))?;
        let (s_xi, s_eta, c_eta, l_eta) = (rows(&s, 0..r), rows(&s, r..s.nrows()), c * &eta, l * &eta);
        let error = hcat(&[&(l * &xi), &zeros(nz, nw)]) + &l_eta * &s_eta;
        let innovation = Svd::relative_to(&(hcat(&[&(c * &xi), d]) + &c_eta * &s_eta), 1.0)?;
        let (nu, estimated) = (innovation.row_space(), Svd::relative_to(&l_eta, spectral_norm(l))?);

        let mut lmi = Lmi::default();
        let x = assemble(&[[lmi.symmetric(h), zeros(h, v).into()], [zeros(v, h).into(), lmi.symmetric(v)]]);
        let (x_k, direct, level) =
            (lmi.matrix(r, nu.nrows()), lmi.matrix(estimated.rank, nu.nrows()), lmi.minimised_scalar());
        let stored = assemble(&[[x.clone(), zeros(r, nw).into()], [zeros(nw, r).into(), level.times(&eye(nw))]]);
        lmi.positive_definite(symmetric![
            [stored],
            [&x * s_xi - &x_k * &nu, &x],
            [error - estimated.range() * &direct * &nu, O, level.times(&eye(nz))],
        ]);
        let n = estimated.pseudo_inverse() * estimated.range() * direct;
        Some(Self { lmi, base, system, x, x_k, n, j, c_eta, independent: innovation.row_normaliser() })
    }

    /// The user's level that an objective of 1 stands for.
    pub fn unit(&self) -> f64 {
        self.system.units.level()
    }

    fn gain(&self, values: &Values) -> Option<Matrix> {
        let k_bar = solve(&values.of(&self.x), &values.of(&self.x_k))? * &self.independent;
        let n = values.of(&self.n) * &self.independent;
        let gain = solve_right(&(&self.j * vcat(&[&k_bar, &n])), &(eye(n.ncols()) - &self.c_eta * &n))?;
        Some(&self.base + self.system.units.user_gain(&gain))
    }
}

impl Convex {
    /// The right units are those of the optimal error system, so it solves again around each gain that it finds,
    /// until the level is near 1.
    pub fn solve(setup: &Setup, settings: &Settings) -> Result<Self, Failure> {
        let mut best = Self::of(Form::first(setup), settings)?;
        let floor = setup.negligible_level();
        for _ in 0..3 {
            let settled = (0.05..20.0).contains(&best.solution.infimum) && best.solution.accuracy < 1e-4;
            if settled || best.form.unit() < 4.0 * floor {
                break;
            }
            let level = best.infimum().max(floor);
            let gain = best.gain_at(2.0 * level, settings).filter(|gain| setup.well_posed(gain).is_some());
            let gain = gain.unwrap_or_else(|| best.form.base.clone());
            let system = setup.balanced_error(&gain).with_unit_level(level);
            match Self::of(Form::new(gain, system), settings) {
                Ok(next) => best = next,
                Err(_) => break,
            }
        }
        Ok(best)
    }

    fn of(form: Option<Form>, settings: &Settings) -> Result<Self, Failure> {
        let singular =
            || Failure::Numerical("E does not separate, or the algebraic equations are nearly singular".into());
        let form = form.ok_or_else(singular)?;
        Ok(Self { solution: sdp::minimise(&form.lmi, settings)?, form })
    }

    pub fn infimum(&self) -> f64 {
        self.solution.infimum.max(0.0) * self.form.unit()
    }

    /// A gain from inside the feasible set at `level`, or failing that the solver's last one.
    pub fn gain_at(&self, level: f64, settings: &Settings) -> Option<Matrix> {
        let inside = sdp::interior_point(&self.form.lmi, level / self.form.unit(), Some(&self.solution), settings);
        self.form.gain(inside.as_ref().unwrap_or(&self.solution.last))
    }
}
