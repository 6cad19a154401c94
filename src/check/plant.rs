//! The plant as the filter meets it: solved for its state, with its noises, weights and sampling.

use super::certificate::Equations;
use super::enclosure::Enclosure;
use super::positive::is_positive;
use super::sampling::sampled;
use super::site::Site;
use super::system::{Driven, System};
use super::{Rejection, exact, formulas, require, weights};
use crate::linalg::{Matrix, eye, is_finite, others};
use crate::model::{Letter, Spec, Target, Weight};

/// E counts as singular to rounding if a combination of its rows cancels to this share of the terms.
const SINGULAR: f64 = 1e-12;
/// It must also change the row that it removes by less than this share.
const SAME_ROW: f64 = 1e-9;
/// A covariance that is singular is raised by this share of its diagonal, so that its sign can be shown.
const PADDING: f64 = 1e-13;
const COVARIANCE_EFFORT: usize = 2000;
pub const TOO_WIDE: Rejection =
    Rejection("an expression, an inverse or an exponential cannot be enclosed on this much of the set");

pub const WHITE_SAMPLE: Rejection = Rejection("continuous white noise may reach a sample directly");

/// Which way a singular covariance may be moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Noise {
    /// Not at all.
    AsWritten,
    /// Up, which only makes the error larger, and it is shown to be a covariance.
    AtLeast,
}

/// From the noises, the known inputs that have no weight and the unknown inputs to [y; u; z].
/// The plant's own states come first, and those of the weights after them.
pub fn plant(spec: &Spec, site: &Site, equations: Option<&Equations>, noise: Noise) -> Result<Driven, Rejection> {
    let sizes = &spec.plants.base;
    let (nw, ny, nu, nd) = (sizes.disturbances(), sizes.measurements(), sizes.known_inputs(), sizes.unknown_inputs());
    let (matrices, mut covariance) = with_formulas(spec, site)?;
    let silent = |j: usize| covariance.columns(j..j + 1).is_zero();
    let present: Vec<usize> = (0..nw + ny).filter(|&j| !silent(j)).collect();
    covariance = covariance.selected(&present, &present);
    if noise == Noise::AtLeast {
        covariance = shown_positive(covariance, site)?;
    }

    let weigh = |weights, count| weights::diagonal(weights, count, spec, site.precision).ok_or(TOO_WIDE);
    let (of_w, of_v) = (spec.weights.disturbance.as_ref(), spec.weights.measurement.as_ref());
    let colouring = System::beside(&[weigh(of_w, nw)?, weigh(of_v, ny)?, weigh(None, nu + nd)?]);
    let system = solved(spec, &matrices, equations)?.fed_by(&colouring);
    let system = system.driven_by(present.iter().copied().chain(nw + ny..nw + ny + nu + nd));
    let mut plant = Driven { time: spec.time, system, covariance };
    if let Some(period) = spec.sampling {
        let weight = |j: usize| if j < nw { of_w.map(|all| &all[j]) } else { of_v.map(|all| &all[j - nw]) };
        let continuous: Vec<bool> = present.iter().map(|&j| !spec.held || weight(j).is_some_and(has_states)).collect();
        let is_white = |j: usize| j < nw && !spec.held && !weight(j).is_some_and(has_states);
        let is_sampled = |(at, &j): (usize, &usize)| is_white(j) && !plant.system.d.columns(at..at + 1).is_zero();
        require(!present.iter().enumerate().any(is_sampled), WHITE_SAMPLE.0)?;
        plant = sampled(&plant, &continuous, period).ok_or(TOO_WIDE)?;
    }

    let Some(of_u) = &spec.weights.input else { return Ok(plant) };
    let mut input = Driven { time: spec.time, system: weigh(Some(of_u), nu)?, covariance: Enclosure::identity(nu) };
    if let Some(period) = spec.sampling {
        input = sampled(&input, &vec![true; nu], period).ok_or(TOO_WIDE)?;
    }
    let source = System::beside(&[weigh(None, plant.noises())?, input.system, weigh(None, nd)?]);
    let covariance = Enclosure::block_diagonal(&[&plant.covariance, &input.covariance]);
    Ok(Driven { time: plant.time, system: plant.system.fed_by(&source), covariance })
}

/// The weight on z − ẑ, in the filter's time.
pub fn error_weight(spec: &Spec, site: &Site) -> Result<System, Rejection> {
    let count = spec.plants.base.estimates();
    let weight = weights::diagonal(spec.weights.error.as_ref(), count, spec, site.precision).ok_or(TOO_WIDE)?;
    spec.sampling.map_or(Ok(weight.clone()), |period| weight.bilinear(period))
}

fn has_states(weight: &Weight) -> bool {
    match weight {
        Weight::Gain(_) => false,
        Weight::Band { .. } => true,
        Weight::Transfer { denominator, .. } => denominator.iter().rev().skip(1).any(|&value| value != 0.0),
    }
}

/// The matrix of each letter, and the covariance of (w, v).
fn with_formulas(spec: &Spec, site: &Site) -> Result<(Vec<Enclosure>, Enclosure), Rejection> {
    let (nw, ny) = (spec.plants.base.disturbances(), spec.plants.base.measurements());
    let mut matrices = site.matrices.clone();
    let [mut q, mut n, mut r] = [(nw, nw), (nw, ny), (ny, ny)].map(|(rows, columns)| Enclosure::zeros(rows, columns));
    for (target, value) in formulas::evaluate(&spec.formulas, site).ok_or(TOO_WIDE)? {
        match target {
            Target::Plant(letter) => matrices[letter as usize] = &matrices[letter as usize] + value,
            Target::Q => q = value,
            Target::N => n = value,
            Target::R => r = value,
        }
    }
    let covariance = Enclosure::grid(&[&[&q, &n], &[&n.transposed(), &r]]) + Enclosure::exact(&spec.covariance);
    // Only the symmetric part of a covariance has a meaning.
    let skew = &covariance - covariance.transposed();
    Ok((matrices, covariance - skew.scaled(0.5)))
}

fn shown_positive(covariance: Enclosure, site: &Site) -> Result<Enclosure, Rejection> {
    if covariance.as_exact() == Some(eye(covariance.nrows())) || is_positive(&covariance, &site.domain, 0) {
        return Ok(covariance);
    }
    let (size, n) = (covariance.magnitude(), covariance.nrows());
    let padding = |i: usize| n as f64 * (PADDING * n as f64 * size[(i, i)] + 4.0 * covariance.radius()[(i, i)]);
    let padded = &covariance + Enclosure::exact(&Matrix::from_fn(n, n, |i, j| if i == j { padding(i) } else { 0.0 }));
    require(
        is_positive(&padded, &site.domain, COVARIANCE_EFFORT),
        "the covariance is not shown to be positive semidefinite",
    )?;
    Ok(padded)
}

/// State space from [w; v; u; d] to [y; u; z].
fn solved(spec: &Spec, matrices: &[Enclosure], equations: Option<&Equations>) -> Result<System, Rejection> {
    use Letter::{A, B, Bd, Bu, C, D, Dd, Du, E, L};
    let [e, a, b, c, d, l, bu, du, bd, dd] =
        [E, A, B, C, D, L, Bu, Du, Bd, Dd].map(|letter| &matrices[letter as usize]);
    let (n, ny, nu) = (a.ncols(), c.nrows(), bu.ncols());
    require(a.nrows() == n, "the plant is rectangular")?;
    require(l.columns(n..l.ncols()).is_zero(), "an unknown input is estimated")?;
    let b = Enclosure::grid(&[&[b, &Enclosure::zeros(n, ny), bu, bd]]);
    let c = Enclosure::grid(&[&[c], &[&Enclosure::zeros(nu, n)], &[&l.columns(0..n)]]);
    let of_y = Enclosure::grid(&[&[d, &Enclosure::identity(ny), du, dd]]);
    let first_input = d.ncols() + ny;
    let of_u = Enclosure::identity(b.ncols()).rows(first_input..first_input + nu);
    let d = Enclosure::grid(&[&[&of_y], &[&of_u], &[&Enclosure::zeros(l.nrows(), b.ncols())]]);
    let Some(Equations { dynamic, algebraic, assumed }) = equations else {
        if e.as_exact() == Some(eye(n)) {
            return Ok(System::in_time(a.clone(), b, c, d, spec.time));
        }
        let inverse = e.inverse().ok_or(TOO_WIDE)?;
        return Ok(System::in_time(&inverse * a, &inverse * b, c, d, spec.time));
    };

    let r = dynamic.len();
    require(
        dynamic.is_sorted_by(|i, j| i < j) && dynamic.iter().all(|&row| row < n) && algebraic.shape() == (n - r, n),
        "the equations are split wrongly",
    )?;
    let mixing = Enclosure::exact(algebraic);
    let nearly = *assumed && nearly_annuls(algebraic, e, &others(dynamic, n));
    require(
        nearly || (&mixing * e).is_zero() || exact::annuls_e(spec, algebraic),
        "E does not vanish on the algebraic equations",
    )?;
    let is_fixed = e.as_exact().is_some() || spec.plants.is_constant();
    require(is_fixed, "a singular E changes with a parameter that moves")?;
    // The state is ζ = E x on the dynamic rows. With the algebraic equations it determines x, if the index is 1.
    let dynamic_rows = |matrix: &Enclosure| matrix.picked((r, matrix.ncols()), |i, j| Some((dynamic[i], j)));
    let inverse = Enclosure::grid(&[&[&dynamic_rows(e)], &[&(&mixing * a)]]).inverse().ok_or(TOO_WIDE)?;
    let (from_state, from_inputs) = (inverse.columns(0..r), -&(inverse.columns(r..n) * (mixing * &b)));
    let (a, b) = (dynamic_rows(a), dynamic_rows(&b));
    Ok(System::in_time(&a * &from_state, b + a * &from_inputs, &c * from_state, d + c * from_inputs, spec.time))
}

/// Whether each combination shows one of the `removed` rows of E to depend on the dynamic ones, but for rounding.
fn nearly_annuls(algebraic: &Matrix, e: &Enclosure, removed: &[usize]) -> bool {
    let (left_over, sizes) = ((Enclosure::exact(algebraic) * e).magnitude(), e.magnitude());
    let terms = algebraic.abs() * &sizes;
    let removes_its_row = |(i, &row): (usize, &usize)| {
        removed.iter().all(|&other| (algebraic[(i, other)] != 0.0) == (other == row))
            && left_over.row(i).max() <= SAME_ROW * algebraic[(i, row)].abs() * sizes.row(row).max()
    };
    let cancels = left_over.iter().zip(&terms).all(|(left_over, terms)| *left_over <= SINGULAR * terms);
    is_finite(&terms) && cancels && removed.iter().enumerate().all(removes_its_row)
}
