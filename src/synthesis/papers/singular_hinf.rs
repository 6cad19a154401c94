//! Xu, Lam and Zou, "H∞ filtering for singular systems".

use std::rc::Rc;

use crate::analysis::Evaluator;
use crate::analysis::optimum::Estimation;
use crate::analysis::prepared::Prepared;
use crate::control::Control;
use crate::linalg::{
    Echelon, Matrix, Svd, block_diagonal, columns, eye, hcat, inverse, is_identity, part, product, reciprocals, rows,
    scale_columns, scale_rows, solve, vcat, zeros,
};
use crate::lmi::{Affine, Lmi, O, Values, assemble, her, symmetric};
use crate::model::{Filter, Problem, StateSpace};
use crate::sdp::Size;
use crate::synthesis::DesignError;
use crate::synthesis::assumptions::require_admissible;
use crate::synthesis::route::{Candidate, Route};
use crate::synthesis::routes::{Conditioned, LmiRoute, Theorem, for_certain_plant, pole_limit};

pub fn lmi_size(problem: &Problem) -> Size {
    let plant = Evaluator::new(problem).family.nominal();
    let rank = Echelon::new(&plant.e, 0.0).rank;
    let (nw, nz) = (plant.disturbances(), plant.estimates());
    let n = rank + (plant.states() - rank).min(nw).min(nz);
    Size {
        shared_unknowns: 1 + rank * (rank + 1) + n * (2 * (n - rank) + n + plant.measurements() + nz),
        vertices: 1,
        unknowns_per_vertex: 0,
        blocks_per_vertex: vec![2 * n + nw + nz, rank, rank],
    }
}

pub fn routes(prepared: &Prepared<'_>, control: &Control) -> Result<Vec<Box<dyn Route>>, DesignError> {
    let problem = prepared.problem;
    let evaluator = Rc::new(prepared.evaluator().clone());
    require_admissible(prepared, control)?;
    let estimation = evaluator.nominal_estimation().map_err(DesignError::from_flaw)?;
    let lmi = LmiRoute::new(problem, None, {
        let (evaluator, estimation, max_pole) = (evaluator.clone(), estimation.clone(), problem.options().max_pole);
        move || {
            let theorem = Conditioned::new(&estimation).and_then(|plant| theorem(evaluator, plant, max_pole));
            theorem.ok_or_else(|| DesignError::numerical("scaling the plant"))
        }
    });
    let observed = estimation.clone();
    let assemble = Rc::new(move |gains: &_| candidate(&evaluator, evaluator.user_observer(&observed.observer(gains))));
    for_certain_plant(problem, &estimation, assemble, &lmi_size(problem), lmi)
}

/// Theorem 1, on the equivalent plant whose only algebraic variables are the φ = T₁ w that z = L x + T₂ φ needs.
///
/// With E = diag(I, 0), (16) and (17) make X and Y block lower triangular with a symmetric first block. Every unknown
/// but Υ is divided by γ, so that (19) is linear in γ.
fn theorem(evaluator: Rc<Evaluator>, plant: Conditioned, max_pole: Option<f64>) -> Option<Theorem> {
    let Estimation { a, b, c, d, l, t, .. } = &plant.problem;
    let direct = Svd::new(t)?;
    let (r, algebraic, (ny, nw), nz) = (a.nrows(), direct.rank, d.shape(), l.nrows());
    let n = r + algebraic;
    let (a, b) = (block_diagonal(&[a, &-eye(algebraic)]), vcat(&[b, &direct.row_space()]));
    let (c, l) = (hcat(&[c, &zeros(ny, algebraic)]), hcat(&[l, &(t * direct.row_space().transpose())]));

    let mut lmi = Lmi::default();
    let gamma = lmi.minimised_scalar();
    let (p_x, p_y) = (lmi.symmetric(r), lmi.symmetric(r));
    let mut triangular = |corner: &Affine| {
        assemble(&[vec![corner.clone(), Affine::zeros(r, algebraic)], vec![lmi.matrix(algebraic, n)]])
    };
    let (x, y) = (triangular(&p_x), triangular(&p_y));
    let (psi, upsilon) = (lmi.matrix(n, ny), lmi.matrix(nz, n));
    let phi = match max_pole {
        None => lmi.matrix(n, n),
        // With Φ block triangular too, the poles are those of its first block.
        Some(radius) => {
            let corner = lmi.matrix(r, r);
            pole_limit(&mut lmi, &(&p_x - &p_y), &corner, radius / plant.speed);
            assemble(&[vec![corner, Affine::zeros(r, algebraic)], vec![lmi.matrix(algebraic, n)]])
        }
    };
    // (17) and (18).
    lmi.positive_definite(symmetric![[&p_y]]);
    lmi.positive_definite(symmetric![[&p_x - &p_y]]);
    // (19).
    lmi.negative_definite(symmetric![
        [her(&(y.t() * &a))],
        [x.t() * &a + a.transpose() * &y + &psi * &c + &phi, her(&(x.t() * &a + &psi * &c))],
        [b.transpose() * &y, (x.t() * &b + &psi * d).t(), -gamma.times(&eye(nw))],
        [&l - &upsilon, &l, O, -gamma.times(&eye(nz))],
    ]);

    let unit = plant.unit;
    let recover = move |values: &Values| {
        // With G = X − Y the filter is Gᵀ E σx̂ = −Φ x̂ − Ψ y. Its last equations are algebraic.
        let (g, upsilon) = (values.of(&(&p_x - &p_y)), values.of(&upsilon));
        let whole = -hcat(&[&values.of(&phi), &values.of(&psi)]);
        let driving = hcat(&[&columns(&whole, 0..r), &columns(&whole, n..n + ny)]);
        let eliminated = solve(&part(&whole, r..n, r..n), &rows(&driving, r..n))?;
        let dynamic = solve(&g, &(rows(&driving, 0..r) - part(&whole, 0..r, r..n) * &eliminated))?;
        let output = hcat(&[&columns(&upsilon, 0..r), &zeros(nz, ny)]) - columns(&upsilon, r..n) * eliminated;
        let [(a, b), (c, d)] = [dynamic, output].map(|joined| (columns(&joined, 0..r), columns(&joined, r..r + ny)));
        candidate(&evaluator, evaluator.units.user_filter(&plant.callers_filter(&StateSpace { a, b, c, d })))
    };
    Some(Theorem { lmi, unit, recover: Box::new(recover) })
}

/// The filter with its form (5) and (6), where E_f = E. The algebraic states carry the direct term.
pub fn candidate(evaluator: &Evaluator, filter: StateSpace) -> Option<Candidate> {
    let (e, units) = (evaluator.family.nominal().e, &evaluator.units);
    let form = Echelon::new(&e, 0.0);
    let algebraic = e.nrows() - form.rank;
    let direct = Svd::new(&scale_columns(&filter.d, &reciprocals(&units.measurements)))?;
    let carried = columns(&direct.u, 0..algebraic.min(direct.rank)).resize_horizontally(algebraic, 0.0);
    let a = block_diagonal(&[&filter.a, &-eye(algebraic)]);
    let (b, c) = (vcat(&[&filter.b, &carried.tr_mul(&filter.d)]), hcat(&[&filter.c, &carried]));
    let (left, right): (Matrix, Matrix) = if is_identity(&e) {
        (e.clone(), e.clone())
    } else {
        (inverse(&scale_columns(&form.left, &units.equations))?, inverse(&scale_rows(&units.states, &form.right))?)
    };
    let user_e = scale_rows(&reciprocals(&units.equations), &scale_columns(&e, &reciprocals(&units.states)));
    let matrices =
        [("E_f", user_e), ("A_f", product(&left, &product(&a, &right))), ("B_f", left * b), ("C_f", c * right)];
    let paper_form = matrices.map(|(name, matrix)| (name.to_owned(), matrix)).to_vec();
    Some(Candidate { filter: Filter::StateSpace(filter), paper_form, certified: None, observer: None })
}
