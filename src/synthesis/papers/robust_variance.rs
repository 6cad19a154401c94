//! De Souza, Barbosa and Fu, "Robust filtering for uncertain linear discrete-time descriptor systems".

use std::rc::Rc;

use super::parts::invariant_parts;
use crate::analysis::Evaluator;
use crate::analysis::optimum::{Estimation, Kalman, Softening};
use crate::analysis::prepared::Prepared;
use crate::analysis::proof::TheoremsLevel;
use crate::analysis::proof::normal_form::{Blocks, NormalForm};
use crate::analysis::proof::variance::{self, Unknowns, padded};
use crate::analysis::solver::require_memory;
use crate::analysis::system::{Coordinates, Effort};
use crate::control::Control;
use crate::linalg::{Echelon, eye, grid, hcat, solve, zeros};
use crate::lmi::{Affine, Lmi, O, Values, assemble, her, symmetric};
use crate::model::{Lyapunov, Problem, StateSpace};
use crate::sdp::Size;
use crate::synthesis::DesignError;
use crate::synthesis::assumptions::require_admissible;
use crate::synthesis::route::{Candidate, Route};
use crate::synthesis::routes::{LmiRoute, Obstacle, Theorem, for_certain_plant};

pub fn require_assumptions(prepared: &Prepared<'_>, control: &Control) -> Result<(), DesignError> {
    require_admissible(prepared, control)?;
    NormalForm::require_liftable(prepared.problem.family()).map_err(DesignError::from_flaw)
}

pub fn routes(prepared: &Prepared<'_>, control: &Control) -> Result<Vec<Box<dyn Route>>, DesignError> {
    let problem = prepared.problem;
    let (evaluator, size) = (prepared.evaluator().clone(), lmi_size(problem));
    let certain = evaluator.family.is_certain();
    if !certain {
        require_memory(problem, &size, "use fewer states or vertices, or lyapunov = \"common\"")?;
    }
    require_assumptions(prepared, control)?;
    let nominal = evaluator.nominal_estimation().map_err(DesignError::from_flaw)?;
    let lmi = LmiRoute::new(problem, (!certain).then(|| obstacle(problem)), {
        let (problem, evaluator, nominal) = (problem.clone(), evaluator.clone(), nominal.clone());
        move || {
            let form = NormalForm::new(problem.family(), typical_variance(&evaluator, &nominal));
            Ok(theorem(&problem, form.map_err(DesignError::from_flaw)?))
        }
    });
    if !certain {
        return Ok(vec![Box::new(lmi)]);
    }
    let predictor = nominal.clone();
    let assemble =
        Rc::new(move |gains: &_| Some(Candidate::plain(evaluator.user_observer(&predictor.observer(gains)))));
    for_certain_plant(problem, &nominal, assemble, &size, lmi)
}

fn obstacle(problem: &Problem) -> Obstacle {
    let (family, is_common) = (problem.family().clone(), problem.options().lyapunov == Some(Lyapunov::Common));
    Obstacle {
        necessary: Box::new(move || {
            let forms = invariant_parts(&family).into_iter().filter_map(|part| NormalForm::new(&part, 1.0).ok());
            forms.map(|form| stability(&form, is_common)).collect()
        }),
        meaning: "Theorem 4 has no solution: it cannot prove the whole uncertainty set stable".into(),
        remedy: if is_common { "use lyapunov = \"parameter-dependent\"" } else { "narrow the set" },
    }
}

/// The rows and columns of (38) that belong to the plant alone.
fn stability(form: &NormalForm, is_common: bool) -> Lmi {
    let (n, n_phi) = (form.vertices[0].n, form.vertices[0].algebraic);
    let mut lmi = Lmi::default();
    let (r, f) = (lmi.matrix(n, n), lmi.matrix(n + n_phi, n_phi));
    let f3 = if form.lifted { Affine::zeros(n, n_phi) } else { lmi.matrix(n, n_phi) };
    let common = is_common.then(|| lmi.symmetric(n));
    for Blocks { a1, a2, h1, h2, .. } in form.vertices.iter().map(|vertex| vertex.blocks()) {
        let (x, script_h1) = (common.clone().unwrap_or_else(|| lmi.symmetric(n)), hcat(&[&h1, &h2]));
        lmi.positive_definite(symmetric![[&x]]);
        lmi.negative_definite(symmetric![
            [her(&(&f * &script_h1)) - padded(&x, n_phi)],
            [&r * hcat(&[&a1, &a2]) + &f3 * &script_h1, &x - her(&r)],
        ]);
    }
    lmi
}

pub fn lmi_size(problem: &Problem) -> Size {
    let family = problem.family();
    let plant = &family.base;
    let n = Echelon::new(&Evaluator::new(problem).family.nominal().e, 0.0).rank;
    let mut size = variance::size(family, 2 * n, NormalForm::algebraic_bound(family, n));
    size.shared_unknowns += n * (plant.measurements() + plant.estimates());
    if problem.options().lyapunov == Some(Lyapunov::Common) {
        size.shared_unknowns += n * (2 * n + 1);
        size.unknowns_per_vertex -= n * (2 * n + 1);
    }
    size
}

/// The scale of γ: the worst that the nominal predictor does at a corner, or that no filter at all does.
fn typical_variance(evaluator: &Evaluator, nominal: &Estimation) -> f64 {
    let (ny, nz, corners) = (nominal.c.nrows(), nominal.l.nrows(), &evaluator.family.corners);
    let idle = StateSpace::idle(ny, nz);
    let gains = Kalman::new(nominal, Softening { noise: 1e-4, margin: 0.0 }).and_then(|kalman| kalman.predictor());
    let predictor = gains.map(|gains| evaluator.user_observer(&nominal.observer(&gains)));
    let worst = |filter: StateSpace| {
        let errors = corners.iter().take(16).filter_map(|corner| evaluator.norm(&filter, corner, Effort::Search).ok());
        errors.map(|norm| norm.value).fold(0.0, f64::max)
    };
    [Some(idle), predictor].into_iter().flatten().map(worst).fold(f64::INFINITY, f64::min)
}

/// Theorem 4, which with one vertex is Theorem 3.
fn theorem(problem: &Problem, form: NormalForm) -> Theorem {
    let first = &form.vertices[0];
    let (n, n_phi, nw, ny, ns) =
        (first.n, first.algebraic, first.disturbances(), first.measurements, first.estimates());
    let mut lmi = Lmi::default();
    let gamma = lmi.minimised_scalar();
    let [r, s, w, q] = [(); 4].map(|()| lmi.matrix(n, n));
    let (y, z) = (lmi.matrix(n, ny), lmi.matrix(ns, n));
    // F stacks F₁ and F₂.
    let (f, big_n) = (lmi.matrix(2 * n + n_phi, n_phi), lmi.matrix(nw + n_phi, n_phi));
    // Adding uncertain algebraic equations to the dynamic ones gives another normal form, with another optimum. These
    // two multipliers range over all such forms. After Remark 1 the user's equations are certain, and need none.
    let [f3, n3] = [(); 2].map(|()| if form.lifted { Affine::zeros(2 * n, n_phi) } else { lmi.matrix(2 * n, n_phi) });
    let common = (problem.options().lyapunov == Some(Lyapunov::Common)).then(|| lmi.symmetric(2 * n));
    let none = Affine::zeros(n, n);
    let upsilon = assemble(&[[r.clone(), w.t()], [s.clone(), w.clone()]]);

    let (mut all_x, mut all_xi) = (Vec::new(), Vec::new());
    for vertex in &form.vertices {
        let Blocks { a1, a2, b, h1, h2, h3, c1, c2, d, l1, l2, t } = vertex.blocks();
        let (x, xi) = (common.clone().unwrap_or_else(|| lmi.symmetric(2 * n)), lmi.symmetric(nw));
        let (script_h1, script_h2) = (hcat(&[&h1, &zeros(n_phi, n), &h2]), hcat(&[&h3, &h2]));
        let script_a =
            assemble(&[[&r * &a1, none.clone(), &r * &a2], [&s * &a1 + &y * &c1 + &q, q.clone(), &s * &a2 + &y * &c2]]);
        let script_b = assemble(&[[&r * &b, &r * &a2], [&s * &b + &y * &d, &s * &a2 + &y * &c2]]);
        // (38), with its first two block rows joined.
        lmi.negative_definite(symmetric![
            [her(&(&f * &script_h1)) - padded(&x, n_phi)],
            [script_a + &f3 * &script_h1, &x - her(&upsilon)],
            [assemble(&[[&l1 - &z, -&z, Affine::from(&l2)]]), O, -eye(ns)],
        ]);
        // (39).
        lmi.positive_definite(symmetric![
            [padded(&xi, n_phi) + her(&(&big_n * &script_h2))],
            [script_b + &n3 * &script_h2, her(&upsilon) - &x],
            [hcat(&[&t, &l2]), O, eye(ns)],
        ]);
        // (14).
        lmi.positive_definite(symmetric![[&gamma - xi.trace()]]);
        // With no algebraic variables, the first block of (38) says this already.
        if n_phi > 0 && (common.is_none() || all_x.is_empty()) {
            lmi.positive_definite(symmetric![[&x]]);
        }
        all_x.push(x);
        all_xi.push(xi);
    }
    if let Some(radius) = problem.options().max_pole.filter(|&radius| radius < 1.0) {
        // Her(W) − Π ≤ W Π⁻¹ Wᵀ, so this bounds the poles of W⁻¹ Q.
        let pi = lmi.symmetric(n);
        lmi.positive_definite(symmetric![[&pi], [&q * radius.recip(), her(&w) - &pi]]);
    }

    let unit = form.units.estimate.powi(2);
    let recover = move |values: &Values| {
        let [r, s, w, q, y, z] = [&r, &s, &w, &q, &y, &z].map(|unknown| values.of(unknown));
        // (40).
        let filter =
            form.units.user_filter(&StateSpace { a: solve(&w, &q)?, b: solve(&w, &y)?, c: z, d: zeros(ns, ny) });
        // (41) to (45) with V = I, in the coordinates 𝒯.
        let shear = |sign: f64| grid(&[&[&eye(n), &zeros(n, n)], &[&(eye(n) * sign), &eye(n)]]);
        let certificate = Unknowns {
            gamma: values.of(&gamma),
            p: all_x.iter().map(|x| values.of(x)).collect(),
            xi: all_xi.iter().map(|xi| values.of(xi)).collect(),
            g: grid(&[&[&r, &zeros(n, n)], &[&(s + &w), &w]]),
            m: values.of(&f),
            m3: values.of(&f3),
            n: values.of(&big_n),
            n3: values.of(&n3),
        };
        let certified =
            variance::certify(&form, &filter, &Coordinates { to_new: shear(-1.0), to_old: shear(1.0) }, certificate);
        let certified = certified.map(|level| TheoremsLevel { level, piece: None });
        Some(Candidate { certified, ..Candidate::plain(filter) })
    };
    Theorem { lmi, unit, recover: Box::new(recover) }
}
