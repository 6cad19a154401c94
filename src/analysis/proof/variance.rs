//! Theorem 2 of de Souza, Barbosa and Fu, "Robust filtering for uncertain linear discrete-time descriptor systems".

use super::normal_form::{Blocks, NormalForm, Vertex};
use super::{Goal, least_level, require_memory};
use crate::analysis::error::Flaw;
use crate::analysis::system::Coordinates;
use crate::linalg::{Matrix, eye, hcat};
use crate::lmi::{Affine, Lmi, O, Values, her, symmetric};
use crate::model::{Family, StateSpace, Time};
use crate::sdp::{Settings, Size};

/// The unknowns of the theorem, or values for them.
///
/// `m3` and `n3` extend the multipliers M and N to the block of G. The theorem has them zero.
pub struct Unknowns<Entry> {
    pub gamma: Entry,
    pub p: Vec<Entry>,
    pub xi: Vec<Entry>,
    pub g: Entry,
    pub m: Entry,
    pub m3: Entry,
    pub n: Entry,
    pub n3: Entry,
}

/// `diag(block, 0)`, with a zero block of size `extra`, as in (17).
pub fn padded(block: &Affine, extra: usize) -> Affine {
    let size = block.shape().0;
    let embedding = eye(size).resize_vertically(size + extra, 0.0);
    &embedding * block * embedding.transpose()
}

fn theorem(errors: &[Vertex]) -> (Lmi, Unknowns<Affine>) {
    let (size, n_phi, nw, ns) = (errors[0].n, errors[0].algebraic, errors[0].disturbances(), errors[0].estimates());
    let mut lmi = Lmi::default();
    let unknowns = Unknowns {
        gamma: lmi.minimised_scalar(),
        g: lmi.matrix(size, size),
        m: lmi.matrix(size + n_phi, n_phi),
        m3: lmi.matrix(size, n_phi),
        n: lmi.matrix(nw + n_phi, n_phi),
        n3: lmi.matrix(size, n_phi),
        p: errors.iter().map(|_| lmi.symmetric(size)).collect(),
        xi: errors.iter().map(|_| lmi.symmetric(nw)).collect(),
    };
    let Unknowns { gamma, g, m, m3, n, n3, .. } = &unknowns;
    for ((error, p), xi) in errors.iter().zip(&unknowns.p).zip(&unknowns.xi) {
        let Blocks { a1, a2, b, h1, h2, h3, l1, l2, t, .. } = error.blocks();
        let (script_h1, script_h2) = (hcat(&[&h1, &h2]), hcat(&[&h3, &h2]));
        // (35), that is (18) at this vertex.
        lmi.negative_definite(symmetric![
            [her(&(m * &script_h1)) - padded(p, n_phi)],
            [g * hcat(&[&a1, &a2]) + m3 * &script_h1, p - her(g)],
            [hcat(&[&l1, &l2]), O, -eye(ns)],
        ]);
        // (36), that is (19).
        lmi.positive_definite(symmetric![
            [padded(xi, n_phi) + her(&(n * &script_h2))],
            [g * hcat(&[&b, &a2]) + n3 * &script_h2, her(g) - p],
            [hcat(&[&t, &l2]), O, eye(ns)],
        ]);
        // (37).
        lmi.positive_definite(symmetric![[gamma - xi.trace()]]);
        // With no algebraic variables, the first block of (35) says this already.
        if n_phi > 0 {
            lmi.positive_definite(symmetric![[p]]);
        }
    }
    (lmi, unknowns)
}

/// The dimensions of the theorem for an error system of `order` dynamic and `algebraic` other variables.
pub fn size(family: &Family, order: usize, algebraic: usize) -> Size {
    let (nw, ns) = (family.base.disturbances(), family.base.estimates());
    Size {
        shared_unknowns: 1 + order * order + algebraic * (3 * order + nw + 2 * algebraic),
        vertices: family.corners.len(),
        unknowns_per_vertex: (order * (order + 1) + nw * (nw + 1)) / 2,
        blocks_per_vertex: vec![2 * order + algebraic + ns, nw + algebraic + order + ns, order, 1],
    }
}

fn error_vertices(form: &NormalForm, filter: &StateSpace) -> Vec<Vertex> {
    let filter = form.units.scaled_filter(filter);
    form.vertices.iter().map(|vertex| vertex.with_filter(&filter)).collect()
}

/// The variance that `certificate` proves for the user's `filter`, if it satisfies the theorem.
/// It refers to the state [x; x̂] in `coordinates`.
pub fn certify(
    form: &NormalForm,
    filter: &StateSpace,
    coordinates: &Coordinates,
    certificate: Unknowns<Matrix>,
) -> Option<f64> {
    let errors: Vec<Vertex> =
        error_vertices(form, filter).iter().map(|error| error.in_coordinates(coordinates)).collect();
    let (lmi, unknowns) = theorem(&errors);
    let mut values = Values::zeros(&lmi.variables);
    unknowns.into_list().zip(certificate.into_list()).for_each(|(unknown, value)| values.set(&unknown, value));
    lmi.holds_at(&values).then(|| lmi.objective_at(&values) * form.units.estimate.powi(2))
}

impl<Entry> Unknowns<Entry> {
    fn into_list(self) -> impl Iterator<Item = Entry> {
        [self.gamma, self.g, self.m, self.m3, self.n, self.n3].into_iter().chain(self.p).chain(self.xi)
    }
}

pub(super) fn prove(family: &Family, filter: &StateSpace, goal: Goal, settings: &Settings) -> Result<f64, Flaw> {
    let form = NormalForm::new(family, goal.worst_case)?;
    require_memory(&size(family, form.vertices[0].n + filter.order(), form.vertices[0].algebraic), settings)?;
    let errors = error_vertices(&form, filter);
    let systems = errors.iter().map(Vertex::explicit).collect::<Option<Vec<_>>>();
    let coordinates = systems.and_then(|systems| Coordinates::balancing(&systems, Time::Discrete));
    let coordinates = coordinates.ok_or_else(|| Flaw::numerical("scaling the error system"))?;
    let errors: Vec<Vertex> = errors.iter().map(|error| error.in_coordinates(&coordinates)).collect();
    least_level(&theorem(&errors).0, form.units.estimate.powi(2), goal, settings)
}
