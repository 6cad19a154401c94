//! The error of a plant with more equations than it needs, so that they restrict the disturbance.
//!
//! Such a plant has no transfer matrix. If some T and Q satisfy Darouach's constraints (5), ε = ζ − T E x obeys a
//! system driven by w alone, whose norm bounds the error. They are found by least squares, in O(n⁶).

use super::cancellation::require_cancelled;
use super::{Flaw, on_measurements};
use crate::linalg::{Echelon, Matrix, Svd, block_diagonal, columns, eye, grid, vcat, zeros};
use crate::model::{Plant, StateSpace};

const MOST_UNKNOWNS: usize = 1600;

pub fn error_system(plant: &Plant, filter: &StateSpace) -> Result<StateSpace, Flaw> {
    let Plant { e, a, b, c, d, l, bu, du, .. } = plant;
    let StateSpace { a: n, b: j, c: p, d: f } = on_measurements(filter, plant);
    let inputs = plant.measurements()..filter.inputs();
    let (h, g) = (columns(&filter.b, inputs.clone()), columns(&filter.d, inputs));
    let phi = Echelon::new(e, 0.0).left_kernel();
    let (order, m, nz) = (n.nrows(), plant.equations(), plant.estimates());
    let (t_count, q_count) = (order * m, nz * phi.nrows());
    if t_count + q_count > MOST_UNKNOWNS {
        return Err(Flaw::Unsure("the plant's equations restrict its inputs, and it is too large to judge so".into()));
    }
    // vec(left X right) = (rightᵀ ⊗ left) vec(X).
    let on = |left: &Matrix, right: &Matrix| right.transpose().kronecker(left);
    let (states, estimates) = (eye(order), eye(nz));
    let equations = grid(&[
        &[&(on(&states, a) - on(&n, e)), &zeros(order * plant.states(), q_count)],
        &[&on(&states, bu), &zeros(h.len(), q_count)],
        &[&on(&p, e), &on(&estimates, &(&phi * a))],
        &[&zeros(g.len(), t_count), &on(&estimates, &(&phi * bu))],
    ]);
    let stacked = |matrix: Matrix| Matrix::from_column_slice(matrix.len(), 1, matrix.as_slice());
    let known = [&j * c, &j * du + h, l - &f * c, -&f * du - g].map(stacked);
    let known = vcat(&known.each_ref());
    let failure = || Flaw::numerical("the filter's constraints");
    let constraints = Svd::new(&equations).ok_or_else(failure)?;
    let (particular, freedom) = (constraints.pseudo_inverse() * &known, constraints.kernel());
    // Solutions differ by multiples of the restriction. The one that lets the least of w through has none to spare.
    let passing = block_diagonal(&[&on(&states, b), &-on(&estimates, &(&phi * b))]);
    let passed = vcat(&[&stacked(&j * d), &stacked(&f * d)]) - &passing * &particular;
    let spare = Svd::relative_to(&(&passing * &freedom), passing.norm()).ok_or_else(failure)?.pseudo_inverse() * passed;
    let solution = particular + freedom * spare;
    require_cancelled(
        (&equations * &solution - &known).norm(),
        0.0,
        known.norm() + equations.norm() * solution.norm(),
        String::new,
    )
    .map_err(|_| {
        Flaw::Unsure("the plant's equations restrict its inputs, and the filter is no unbiased observer".into())
    })?;
    let t = Matrix::from_column_slice(order, m, &solution.as_slice()[..t_count]);
    let q = Matrix::from_column_slice(nz, phi.nrows(), &solution.as_slice()[t_count..]);
    Ok(StateSpace { a: n, b: j * d - t * b, c: -p, d: -q * phi * b - f * d })
}
