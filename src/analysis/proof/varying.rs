//! Lemma 3.2 of de Souza, Fu and Trofino, "Robust H∞ filter design via parameter-dependent Lyapunov functions".
//!
//! The state here is η = [ξ; Θ x], with ξ = [x; x̂]. With the filter fixed, P needs none of the zeros of (18).

use super::lifted::{Lifted, Motion, States, lifted_parameters};
use super::{Goal, TheoremsLevel, least_level, require_memory, storage};
use crate::analysis::error::Flaw;
use crate::analysis::system::Coordinates;
use crate::linalg::{Matrix, block_diagonal, eye, grid, hcat, rows, vcat, zeros};
use crate::lmi::{Affine, Lmi, Values, her, symmetric};
use crate::model::{Family, Lyapunov, StateSpace, Time};
use crate::sdp::{Settings, Size};

/// The unknowns of the lemma, or values for them. P acts on ξ and on the slow part of Θ x.
pub struct Unknowns<Entry> {
    pub gamma: Entry,
    pub p: Entry,
    pub l: Entry,
    pub m: Entry,
}

/// The error system (11) at one vertex, without the part 𝒜 Θ x.
fn error_at(form: &Lifted, motion: &Motion, f: &StateSpace) -> StateSpace {
    StateSpace {
        a: grid(&[&[&motion.a0, &zeros(motion.a0.nrows(), f.order())], &[&(&f.b * &motion.c), &f.a]]),
        b: vcat(&[&form.b, &(&f.b * &form.d)]),
        c: hcat(&[&(&motion.l - &f.d * &motion.c), &-&f.c]),
        d: -&f.d * &form.d,
    }
}

fn lemma(form: &Lifted, filter: &StateSpace, coordinates: &Coordinates) -> (Lmi, Unknowns<Affine>) {
    let ((n, q), nw, nz) = (form.script_a.shape(), form.b.ncols(), filter.outputs());
    let joint = n + filter.order();
    let plant_state = rows(&coordinates.to_old, 0..n);
    let script_a = &coordinates.to_new * form.script_a.clone().resize_vertically(joint, 0.0);
    let slow = block_diagonal(&[&eye(joint), &form.slow]);

    let mut lmi = Lmi::default();
    let unknowns = Unknowns {
        gamma: lmi.minimised_scalar(),
        p: lmi.symmetric(slow.nrows()),
        l: lmi.matrix(joint + q, q),
        m: lmi.matrix(joint + q, q),
    };
    let (gamma, p, l, m) = (&unknowns.gamma, slow.transpose() * &unknowns.p * &slow, &unknowns.l, &unknowns.m);
    for (k, motion) in form.motions.iter().enumerate() {
        let Motion { a0, theta, theta_rate, .. } = motion;
        let error = coordinates.apply(&error_at(form, motion, filter));
        // (16) and (17).
        let a_a =
            grid(&[&[&error.a, &script_a], &[&((theta * a0 + theta_rate) * &plant_state), &(theta * &form.script_a)]]);
        let b_a = vcat(&[&error.b, &(theta * &form.b)]);
        let c_a = hcat(&[&error.c, &zeros(nz, q)]);
        let h = hcat(&[&(theta * &plant_state), &-eye(q)]);
        // (24).
        if k == 0 || (q > 0 && !motion.repeats_point) {
            lmi.positive_definite(symmetric![[&p + her(&(l * &h))]]);
        }
        // (25), with P and M divided by γ so that it is linear in γ.
        lmi.negative_definite(symmetric![
            [her(&(&p * a_a + m * &h))],
            [c_a, -gamma.times(&eye(nz))],
            [(&p * b_a).t(), error.d.transpose(), -gamma.times(&eye(nw))],
        ]);
    }
    (lmi, unknowns)
}

/// The dimensions of the lemma, which are nearly those of Theorem 3.1, for a filter of the given order.
pub fn size(family: &Family, lyapunov: Lyapunov, order: usize) -> Size {
    let plant = &family.base;
    let q = plant.states() * lifted_parameters(family, lyapunov).len();
    let eta = plant.states() + order + q;
    Size {
        shared_unknowns: 1 + eta * (eta + 1) / 2 + 2 * eta * q,
        vertices: if q == 0 { family.corners.len() } else { family.motions.len() },
        unknowns_per_vertex: 0,
        blocks_per_vertex: vec![eta + plant.estimates() + plant.disturbances(), eta],
    }
}

/// The gain that `certificate` proves for the user's `filter`, if it satisfies the lemma.
pub fn certify(
    family: &Family,
    form: &Lifted,
    filter: &StateSpace,
    certificate: Unknowns<Matrix>,
) -> Option<TheoremsLevel> {
    let piece = storage::piece(family, form, &certificate.p, certificate.gamma[0]);
    let unchanged = Coordinates::scaling(&vec![1.0; form.b.nrows() + filter.order()]);
    let (lmi, Unknowns { gamma, p, l, m }) = lemma(form, &form.units.scaled_filter(filter), &unchanged);
    let mut values = Values::zeros(&lmi.variables);
    for (unknown, value) in [(gamma, certificate.gamma), (p, certificate.p), (l, certificate.l), (m, certificate.m)] {
        values.set(&unknown, value);
    }
    lmi.holds_at(&values).then(|| TheoremsLevel { level: lmi.objective_at(&values) * form.units.estimate, piece })
}

pub(super) fn prove(family: &Family, filter: &StateSpace, goal: Goal, settings: &Settings) -> Result<f64, Flaw> {
    let fits = |&lyapunov: &Lyapunov| require_memory(&size(family, lyapunov, filter.order()), settings).is_ok();
    let lyapunov = Some(Lyapunov::ParameterDependent).filter(fits).unwrap_or(Lyapunov::Common);
    require_memory(&size(family, lyapunov, filter.order()), settings)?;
    let form = Lifted::new(family, lyapunov, States::Mixed, goal.worst_case)?;
    let filter = form.units.scaled_filter(filter);
    let frozen = |motion: &Motion| {
        let a0 = &motion.a0 + &form.script_a * &motion.theta;
        error_at(&form, &Motion { a0, ..motion.clone() }, &filter)
    };
    let systems: Vec<StateSpace> = form.motions.iter().filter(|motion| !motion.repeats_point).map(frozen).collect();
    let coordinates = Coordinates::balancing(&systems, Time::Continuous)
        .ok_or_else(|| Flaw::numerical("scaling the error system"))?;
    least_level(&lemma(&form, &filter, &coordinates).0, form.units.estimate, goal, settings)
}
