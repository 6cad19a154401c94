//! Analysis LMIs for constant parameters, with a Lyapunov matrix P(λ) = Σ λᵢ Pᵢ that follows the corners' weights.
//!
//! Each inequality is then a form Σ λᵢ λⱼ F(Pᵢ, plant j), and holds if each of its coefficients does. What that
//! loses is a product (Pᵢ − Pⱼ)(Aᵢ − Aⱼ), which falls with the square of the size of the set.

use std::collections::BTreeMap;

use super::lifted::{Lifted, States};
use super::normal_form::{Blocks, NormalForm, Vertex};
use super::variance::padded;
use super::varying::error_at;
use super::{Goal, least_level, require_memory};
use crate::analysis::error::Flaw;
use crate::analysis::system::Coordinates;
use crate::analysis::work;
use crate::linalg::{eye, hcat};
use crate::lmi::{Affine, Lmi, O, her, symmetric};
use crate::model::{Family, Lyapunov, Measure, Region, StateSpace, Time};
use crate::sdp::{Settings, Size};

/// The coefficients grow as the square of the corners, and past this many the methods' own theorems are cheaper.
pub const MOST_CORNERS: usize = 16;

/// The pairs of corners (i, j) whose products λᵢ λⱼ are the same function on the set.
struct Coefficient(Vec<(usize, usize)>);

impl Coefficient {
    /// The weights of a box's corners are products over its axes, and the bits of a corner's index name its ends.
    fn all(family: &Family) -> Vec<Self> {
        let (count, mut groups) = (family.corners.len(), BTreeMap::<_, Vec<_>>::new());
        for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
            let key = if matches!(family.region, Region::Box(_)) { (i & j, i | j) } else { (i.min(j), i.max(j)) };
            groups.entry(key).or_default().push((i, j));
        }
        groups.into_values().map(Self).collect()
    }

    fn of<Term: Into<Affine>>(&self, term: impl Fn(usize, usize) -> Term) -> Affine {
        let terms = self.0.iter().map(|&(i, j)| term(i, j).into());
        terms.reduce(|sum, next| sum + next).expect("a coefficient has a pair") * (self.0.len() as f64).recip()
    }
}

/// The least level found for a family of constant parameters in the user's units.
pub fn prove(
    measure: Measure,
    family: &Family,
    filter: &StateSpace,
    goal: Goal,
    settings: &Settings,
) -> Result<f64, Flaw> {
    require_memory(&size(measure, family, filter.order()), settings)?;
    let coefficients = Coefficient::all(family);
    match measure {
        Measure::Variance => {
            let (errors, unit) = balanced_errors(family, filter, goal)?;
            least_level(&variance(&errors, &coefficients), unit, goal, settings)
        }
        Measure::Hinf => {
            let form = Lifted::new(family, Lyapunov::Common, States::Mixed, goal.worst_case)?;
            if form.motions.len() != family.corners.len() {
                return Err(Flaw::numerical("telling the corners apart"));
            }
            let filter = form.units.scaled_filter(filter);
            let errors: Vec<StateSpace> = form.motions.iter().map(|at| error_at(&form, at, &filter)).collect();
            let coordinates = Coordinates::balancing(&errors, Time::Continuous).ok_or_else(unscaled)?;
            let errors: Vec<StateSpace> = errors.iter().map(|error| coordinates.apply(error)).collect();
            least_level(&bounded_real(&errors, &coefficients), form.units.estimate, goal, settings)
        }
    }
}

/// The discrete error system at each corner, in common balanced coordinates, and the variance that 1 stands for.
pub fn balanced_errors(family: &Family, filter: &StateSpace, goal: Goal) -> Result<(Vec<Blocks>, f64), Flaw> {
    let form = NormalForm::new(family, goal.worst_case)?;
    let filter = form.units.scaled_filter(filter);
    let errors: Vec<Vertex> = form.vertices.iter().map(|vertex| vertex.with_filter(&filter)).collect();
    let systems = errors.iter().map(Vertex::explicit).collect::<Option<Vec<_>>>().ok_or_else(unscaled)?;
    let coordinates = Coordinates::balancing(&systems, Time::Discrete).ok_or_else(unscaled)?;
    let errors = errors.iter().map(|error| error.in_coordinates(&coordinates).blocks()).collect();
    Ok((errors, form.units.estimate.powi(2)))
}

fn unscaled() -> Flaw {
    Flaw::numerical("scaling the error system")
}

/// (18) and (19) of de Souza, Barbosa and Fu, with G = P(λ) and multipliers that follow λ too.
fn variance(errors: &[Blocks], coefficients: &[Coefficient]) -> Lmi {
    let ((n, nw), (ns, n_phi)) = (errors[0].b.shape(), errors[0].l2.shape());
    let mut lmi = Lmi::default();
    let gamma = lmi.minimised_scalar();
    let p: Vec<Affine> = errors.iter().map(|_| lmi.symmetric(n)).collect();
    let xi: Vec<Affine> = errors.iter().map(|_| lmi.symmetric(nw)).collect();
    let m: Vec<Affine> = errors.iter().map(|_| lmi.matrix(n + n_phi, n_phi)).collect();
    let big_n: Vec<Affine> = errors.iter().map(|_| lmi.matrix(nw + n_phi, n_phi)).collect();
    for mean in coefficients {
        let (mean_p, e) = (mean.of(|i, _| &p[i]), errors);
        lmi.negative_definite(symmetric![
            [her(&mean.of(|i, j| &m[i] * hcat(&[&e[j].h1, &e[j].h2]))) - padded(&mean_p, n_phi)],
            [mean.of(|i, j| &p[i] * hcat(&[&e[j].a1, &e[j].a2])), -&mean_p],
            [mean.of(|_, j| hcat(&[&e[j].l1, &e[j].l2])), O, -eye(ns)],
        ]);
        lmi.positive_definite(symmetric![
            [padded(&mean.of(|i, _| &xi[i]), n_phi) + her(&mean.of(|i, j| &big_n[i] * hcat(&[&e[j].h3, &e[j].h2])))],
            [mean.of(|i, j| &p[i] * hcat(&[&e[j].b, &e[j].a2])), mean_p],
            [mean.of(|_, j| hcat(&[&e[j].t, &e[j].l2])), O, eye(ns)],
        ]);
    }
    xi.iter().for_each(|xi| lmi.positive_definite(symmetric![[&gamma - xi.trace()]]));
    lmi
}

/// The bounded-real lemma in continuous time.
fn bounded_real(errors: &[StateSpace], coefficients: &[Coefficient]) -> Lmi {
    let (nz, nw) = errors[0].d.shape();
    let mut lmi = Lmi::default();
    let gamma = lmi.minimised_scalar();
    let p: Vec<Affine> = errors.iter().map(|error| lmi.symmetric(error.order())).collect();
    for mean in coefficients {
        lmi.negative_definite(symmetric![
            [her(&mean.of(|i, j| &p[i] * &errors[j].a))],
            [mean.of(|_, j| &errors[j].c), -gamma.times(&eye(nz))],
            [mean.of(|i, j| &p[i] * &errors[j].b).t(), mean.of(|_, j| &errors[j].d).t(), -gamma.times(&eye(nw))],
        ]);
    }
    p.iter().for_each(|p| lmi.positive_definite(symmetric![[p]]));
    lmi
}

/// The dimensions, as if every state of the plant were dynamic. Each coefficient counts as a vertex.
fn size(measure: Measure, family: &Family, filter_order: usize) -> Size {
    let (n, nw, nz) = (family.base.states() + filter_order, family.base.disturbances(), family.base.estimates());
    let (unknowns, blocks_per_vertex) = match measure {
        Measure::Variance => ((n * (n + 1) + nw * (nw + 1)) / 2, vec![2 * n + nz, nw + n + nz]),
        Measure::Hinf => (n * (n + 1) / 2, vec![n + nz + nw]),
    };
    Size {
        shared_unknowns: 1 + unknowns * family.corners.len(),
        vertices: Coefficient::all(family).len(),
        unknowns_per_vertex: 0,
        blocks_per_vertex,
    }
}

/// The work of [`prove`].
pub fn cost(measure: Measure, family: &Family, filter_order: usize) -> f64 {
    let (size, corners) = (size(measure, family, filter_order), family.corners.len());
    let each = if matches!(family.region, Region::Box(_)) { corners.min(2 + corners / 4) } else { 2 };
    work::lmi(&size, size.shared_unknowns * each / corners)
}
