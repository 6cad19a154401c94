//! Evidence that inequalities have no solution, which does not rest on the word of the iteration that found it.
//!
//! For linear inequalities F(x) ≻ 0 the evidence is a dual point Y ≻ 0 with F*(Y) = 0, since a solution would give
//! 0 < ⟨F(x), Y⟩ = ⟨x, F*(Y)⟩ = 0. A singular Y would do as well, but cannot be told from the near miss that a thin
//! feasible set leaves. So Y must be definite by far more than its residual, and some infeasible problems have none.

use super::arrow::Arrow;
use super::block::Block;
use super::path::{Path, gathered};
use super::schur::Schur;
use super::step::Trace;
use crate::control::Control;
use crate::linalg::{Matrix, cholesky, eye, is_zero, zeros};
use crate::lmi::{Lmi, Values, Variable, symmetric};

/// The least eigenvalue of Y over its norm. Rounding in the data of a scaled problem is far below this.
const MARGIN: f64 = 1e-9;
/// What rounding leaves of ⟨Fₖ, Y⟩, over the norms of both.
const RESIDUAL: f64 = 1e-14;
/// Each projection leaves the rounding errors of the Gram matrix, which the next one removes.
const PROJECTIONS: usize = 4;
const MOST_ITERATIONS: usize = 60;
/// The search ends when the gap is this share of the shift, where Y has nearly all the margin that it can have.
const SETTLED: f64 = 0.1;

/// Whether a dual point was found and evaluated. `false` says nothing. The inequalities should be well scaled.
pub fn is_shown_infeasible(lmi: &Lmi, control: &Control) -> bool {
    let linear = homogeneous(lmi);
    dual_point(&linear, control).is_some_and(|dual| refutes(&linear, dual))
}

/// `τ F₀ + F(x) ≻ 0` with `τ > 0`, which has a solution exactly if `lmi` has.
fn homogeneous(lmi: &Lmi) -> Lmi {
    let mut linear = Lmi { objective: None, ..lmi.clone() };
    let tau = Variable(lmi.variables.len());
    let mut has_constants = false;
    for inequality in linear.inequalities.iter_mut().filter(|inequality| !is_zero(&inequality.constant)) {
        let order = inequality.size();
        inequality.multiples.push((tau, std::mem::replace(&mut inequality.constant, zeros(order, order))));
        has_constants = true;
    }
    if has_constants {
        let scale = linear.scalar();
        linear.positive_definite(symmetric![[scale]]);
    }
    linear
}

/// Minimises t in `F(x) + t I ≻ 0` at a fixed trace. The dual equation of that is F*(Z − θ I) = 0, and a positive
/// minimum has θ < 0.
fn dual_point(linear: &Lmi, control: &Control) -> Option<Vec<Matrix>> {
    let (mut shifted, shift) = (linear.clone(), Variable(linear.variables.len()));
    for inequality in &mut shifted.inequalities {
        inequality.multiples.push((shift, eye(inequality.size())));
    }
    let t = shifted.minimised_scalar();
    shifted.positive_definite(symmetric![[t + eye(1)]]);
    let mut origin = Values::zeros(&shifted.variables);
    origin.0[shift.0] = eye(1);
    let mut path = Path::new(&shifted, &origin)?;
    let index = path.layout.range(shift).start;
    path.factor()?;
    let weight = path.aim_at(index)?;
    for iteration in 1..=MOST_ITERATIONS {
        control.report(|| format!("looking for a dual point, iteration {iteration}"));
        if (iteration > 1 && path.factor().is_none()) || path.advance(Trace::Held).is_none() {
            break;
        }
        if path.x[index] < MARGIN || control.expired() {
            return None;
        }
        if path.theta < 0.0 && path.order() * path.mu() < SETTLED * weight * path.x[index] {
            break;
        }
    }
    let cones = &path.cones[..linear.inequalities.len()];
    Some(cones.iter().map(|cone| cone.multiplier() - eye(cone.lambda.len()) * path.theta).collect())
}

/// Projects `dual` on F*(Y) = 0, and evaluates both conditions on the inequalities as they were given.
fn refutes(linear: &Lmi, mut dual: Vec<Matrix>) -> bool {
    let arrow = Arrow::of(linear);
    let blocks: Vec<Block> = linear.inequalities.iter().map(|one| Block::new(one, &linear.variables)).collect();
    let mut gram = Schur::new(&arrow, &blocks, true);
    if gram.factor(&blocks.iter().collect::<Vec<_>>()).is_none() {
        return false;
    }
    let residual = |dual: &[Matrix]| {
        gathered(&arrow.layout, &blocks, blocks.iter().zip(dual).map(|(block, y)| block.adjoint(y)).collect())
    };
    for _ in 0..PROJECTIONS {
        let excess = arrow.layout.values(&gram.solve(&residual(&dual)));
        dual.iter_mut().zip(&blocks).for_each(|(y, block)| *y -= block.apply(&excess));
    }
    let norm = dual.iter().map(Matrix::norm_squared).sum::<f64>().sqrt();
    let is_orthogonal = |(entry, scale): (&f64, &f64)| (entry * scale).abs() <= RESIDUAL * norm;
    residual(&dual).iter().zip(&gram.scales).all(is_orthogonal)
        && dual.iter().all(|y| cholesky(&(y - eye(y.nrows()) * (MARGIN * norm))).is_some())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::matrix;
    use crate::lmi::her;

    fn lyapunov(a: &Matrix) -> Lmi {
        let mut lmi = Lmi::default();
        let p = lmi.symmetric(a.nrows());
        lmi.positive_definite(symmetric![[&p]]);
        lmi.negative_definite(symmetric![[her(&(&p * a))]]);
        lmi
    }

    #[test]
    fn growth_is_shown_and_no_decay_however_slow_is_taken_for_it() {
        let shown =
            |rate: f64| is_shown_infeasible(&lyapunov(&matrix(&[[rate, 1.0], [-1.0, rate]])), &Control::default());
        assert!(shown(1.0) && shown(1e-5));
        assert!((0..18).all(|digits| !shown(-(0.1f64.powi(digits)))));
    }

    #[test]
    fn a_chain_whose_solutions_are_all_thinner_than_rounding_is_not_refuted() {
        let chain = Matrix::from_fn(6, 6, |i, j| if i == j { -1e-4 } else { f64::from(i == j + 1) });
        assert!(!is_shown_infeasible(&lyapunov(&chain), &Control::default()));
    }

    #[test]
    fn a_wrong_dual_point_is_rejected() {
        let stable = lyapunov(&-eye(2));
        assert!(!refutes(&stable, vec![eye(2), eye(2)]));
        assert!(!refutes(&stable, vec![zeros(2, 2), zeros(2, 2)]));
        assert!(refutes(&lyapunov(&eye(2)), vec![eye(2), eye(2)]));
    }
}
