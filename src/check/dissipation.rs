//! The one inequality behind every level.
//!
//! With W the covariance and P symmetric, and with the terms in braces in discrete time only, where A stands for A − I:
//!
//! ```text
//! state   = A P + P Aᵀ + B W Bᵀ + {A P Aᵀ} − drift of P
//! cross   = C P        + D W Bᵀ + {C P Aᵀ}
//! output  =              D W Dᵀ + {C P Cᵀ}
//! ```
//!
//! If `state` ≺ 0 on a connected set, P is nowhere singular, so P ≻ 0 at one point makes it so at all, and the system is
//! stable. The state's covariance then settles below P, which bounds the variance by trace (C P Cᵀ + D W Dᵀ). If
//! [state crossᵀ; cross output − γ² I] ≺ 0, the gain is below γ: that is the bounded-real lemma for the adjoint system.

use super::certificate::{Piece, Polynomial, Storage};
use super::enclosure::{Enclosure, Monomial, Precision, upwards};
use super::motion::{Motion, motion};
use super::positive::{is_definite, is_positive};
use super::site::Site;
use super::system::{Driven, System};
use super::{Rejection, require};
use crate::linalg::{Matrix, cholesky, eye};
use crate::model::{Family, Measure, Time};

/// The most control points that a certificate may ask for, so that none can hang the checker.
const MOST_EFFORT: usize = 200_000;
const LEVEL_EFFORT: usize = 20_000;
/// Terms of the level's polynomial that add up to this share of it are not worth control points.
const LEVEL_DUST: f64 = 1e-6;
/// The share by which a covariance is raised, so that a rounded square root lies above it.
const ROOT_PADDING: f64 = 1e-11;
pub const NOT_DISSIPATIVE: Rejection = Rejection("the dissipation inequality is not shown");
pub const NO_DECAY: Rejection = Rejection("the inequality that bounds the leak is not shown");
pub const LEVEL_NOT_SHOWN: Rejection = Rejection("the bound on the variance is not shown to be below the level");

pub struct Blocks {
    pub state: Enclosure,
    pub cross: Enclosure,
    pub output: Enclosure,
    /// C P.
    pub seen: Enclosure,
}

/// The blocks for a system that has only noise as input, with no drift.
pub fn blocks(system: &System, covariance: &Enclosure, time: Time, p: &Enclosure) -> Blocks {
    let System { a, b, c, d } = system;
    let (moved, seen) = (a * p, c * p);
    let is_unit = covariance.as_exact() == Some(eye(covariance.nrows()));
    let [of_b, of_d] = [b, d].map(|matrix| if is_unit { matrix.clone() } else { matrix * covariance });
    let state = moved.plus_transposed() + of_b * b.transposed();
    let (cross, output) = (&seen + &of_d * b.transposed(), of_d * d.transposed());
    match time {
        Time::Continuous => Blocks { state, cross, output, seen },
        Time::Discrete => Blocks {
            state: state + moved * a.transposed(),
            cross: cross + &seen * a.transposed(),
            output: output + &seen * c.transposed(),
            seen,
        },
    }
}

impl Blocks {
    /// trace (C P Cᵀ + D W Dᵀ), if the variance is finite for certain.
    pub fn variance(&self, system: &System, time: Time) -> Option<Enclosure> {
        match time {
            Time::Discrete => Some(self.output.trace()),
            Time::Continuous => self.output.is_zero().then(|| (&self.seen * system.c.transposed()).trace()),
        }
    }
}

/// Shows that `error` is stable on the site and meets the level, if there is one. Returns a bound on the leak.
pub(super) fn require_level(
    family: &Family,
    site: &Site,
    error: &Driven,
    piece: &Piece,
    level: Option<(Measure, f64)>,
) -> Result<f64, Rejection> {
    let (time, variables) = (error.time, site.domain.iter().map(|factor| factor.variables.len()).sum());
    let (mut system, mut covariance, mut leaking) =
        (error.noisy_part(), error.covariance.clone(), error.unbounded_part());
    if piece.dual {
        system = system.fed_by(&System::gain(root_above(&covariance)?)).transposed();
        (covariance, leaking) = (Enclosure::identity(system.inputs()), leaking.transposed());
    }
    let n = system.order();

    // The blocks for one storage matrix, with its drift and its margin, once it is seen to be positive at a vertex.
    let evaluate = |storage: &Storage, system: &System, covariance: &Enclosure| {
        let is_symmetric = storage.matrix.iter().all(|(_, term)| *term == term.transpose());
        require(is_symmetric && storage.margin >= 0.0, "P is not symmetric, or its margin is negative")?;
        let p = polynomial(&storage.matrix, (n, n), variables)?;
        let mut vertex = vec![0.0; variables];
        for factor in &site.domain {
            factor.variables.iter().zip(&factor.vertices[0]).for_each(|(&i, &value)| vertex[i] = value);
        }
        require(
            is_definite(&if p.degree() == 0 { p.clone() } else { p.at(&vertex) }),
            "P is not shown to be positive definite",
        )?;
        let reach = [&system.a, &system.b, &system.c, &system.d, covariance].map(Enclosure::degree).into_iter().max();
        let precision = Precision { degree: p.degree() + reach.unwrap_or(0) + 1, wide: storage.wide };
        let adjusted = |matrix: &Enclosure| matrix.clone().with_precision(precision);
        let Motion { storage: p, drift, domain } = motion(family, site, adjusted(&p), time, piece.dual)?;
        let (system, mut covariance) = (system.map(adjusted), adjusted(covariance));
        if system.inputs() == 0 {
            covariance = Enclosure::zeros(0, 0);
        }
        let mut blocks = blocks(&system, &covariance, time, &p);
        blocks.state = blocks.state - drift + Enclosure::exact(&(eye(n) * storage.margin));
        Ok::<_, Rejection>((blocks, system, p, domain))
    };

    let (mut blocks, system, p, domain) = evaluate(&piece.storage, &system, &covariance)?;
    let supply = match level {
        Some((Measure::Hinf, gamma)) => {
            bounded_real(&blocks, gamma, &polynomial(&piece.gain, (system.outputs(), n), variables)?)
        }
        Some((Measure::Variance, _)) | None => std::mem::replace(&mut blocks.state, Enclosure::zeros(0, 0)),
    };
    require(is_positive(&-supply, &domain, piece.storage.effort.min(MOST_EFFORT)), NOT_DISSIPATIVE.0)?;
    if let Some((Measure::Variance, gamma)) = level {
        let variance = blocks.variance(&system, time).ok_or(Rejection("white noise may reach the error directly"))?;
        let spare = (Enclosure::number(gamma) - variance).shortened(LEVEL_DUST * gamma);
        require(spare.is_zero() || is_positive(&spare, &domain, LEVEL_EFFORT), LEVEL_NOT_SHOWN.0)?;
    }

    if leaking.d.nrows() == 0 || leaking.d.ncols() == 0 {
        return Ok(0.0);
    }
    let Some(decay) = &piece.decay else { return leak(&leaking, &p, piece.storage.margin) };
    let (blocks, _, p, domain) = evaluate(decay, &system.driven_by([]), &covariance)?;
    require(is_positive(&-&blocks.state, &domain, decay.effort.min(MOST_EFFORT)), NO_DECAY.0)?;
    leak(&leaking, &p, decay.margin)
}

/// The bounded-real matrix after the congruence [I Gᵀ; 0 I], which keeps its sign for any G. With the right G it is
/// nearly constant.
fn bounded_real(blocks: &Blocks, gamma: f64, gain: &Enclosure) -> Enclosure {
    let level = Enclosure::number(gamma).with_precision(blocks.output.precision());
    let spare = Enclosure::identity(blocks.output.nrows()).times(&(&level * &level)) - &blocks.output;
    let (mut state, mut cross) = (blocks.state.clone(), blocks.cross.clone());
    if !gain.is_zero() {
        let precision = Precision { degree: cross.degree().max(gain.degree()) + gain.degree(), ..cross.precision() };
        let [gain, old, spare] = [gain, &cross, &spare].map(|matrix| matrix.clone().with_precision(precision));
        let completed = spare * &gain;
        // What is left of `cross` is small, so only its product with the gain's constant term needs every term.
        let (left, constant) = (old - &completed, Enclosure::exact(&gain.centre()));
        cross = left.flattened();
        let mixed = left.transposed() * &constant + cross.transposed() * (&gain - constant).flattened();
        state = state + gain.transposed() * completed + mixed.plus_transposed();
    }
    Enclosure::grid(&[&[&state, &cross.transposed()], &[&cross, &-&spare]])
}

/// If A P + P Aᵀ ⪯ −μ I, the adjoint state v under an input y has μ ‖v‖² ≤ 2 ‖v‖ ‖P Cᵀ y‖, in either kind of time and
/// under motion. So the gain is at most 2 ‖C P‖ ‖B‖ / μ + ‖D‖.
fn leak(system: &System, p: &Enclosure, margin: f64) -> Result<f64, Rejection> {
    let norm = |matrix: &Enclosure| matrix.flattened().magnitude().norm();
    let through = if system.order() == 0 { 0.0 } else { 2.0 * norm(&(&system.c * p)) * norm(&system.b) / margin };
    let bound = upwards(eye(1) * (through + norm(&system.d)))[0];
    require(bound.is_finite(), "the leak has no bound")?;
    Ok(bound)
}

/// A constant S with S Sᵀ ⪰ W on the whole site. More noise can only make the error larger.
fn root_above(covariance: &Enclosure) -> Result<Enclosure, Rejection> {
    const NO_ROOT: &str = "the dual form needs a constant covariance";
    let n = covariance.nrows();
    if covariance.as_exact() == Some(eye(n)) {
        return Ok(covariance.clone());
    }
    let raised = covariance
        .centre()
        .map_with_location(|i, j, entry| entry * if i == j { 1.0 + ROOT_PADDING * n as f64 } else { 1.0 });
    let root = Enclosure::exact(&cholesky(&raised).ok_or(Rejection(NO_ROOT))?);
    require(is_definite(&(&root * root.transposed() - covariance).flattened()), NO_ROOT)?;
    Ok(root)
}

/// The exact polynomial of a certificate. Its monomials must differ, so that no sum rounds.
pub fn polynomial(terms: &Polynomial, shape: (usize, usize), variables: usize) -> Result<Enclosure, Rejection> {
    let fits = |(monomial, term): &(Monomial, Matrix)| term.shape() == shape && monomial.variables() <= variables;
    require(terms.iter().all(fits), "a polynomial of the certificate has the wrong size")?;
    let degree = terms.last().map_or(0, |(monomial, _)| monomial.degree());
    require(Monomial::is_affordable(degree, variables), "a polynomial of the certificate has too high a degree")?;
    require(terms.is_sorted_by(|one, other| one.0 < other.0), "the terms of a polynomial are out of order")?;
    Ok(Enclosure::polynomial(shape, terms))
}
