//! The first phase: a strictly feasible point, or signs that there is none.
//!
//! The inequalities are made homogeneous and shifted, `τ F₀ + F(x) + t I ≻ 0` with `τ + t > 0`, and t is minimised
//! at a fixed trace. At t < 0, x/τ is feasible. The multipliers show all the while that in any solution the least
//! eigenvalue is at most θ/mean(Z) times the mean one.
//!
//! So θ → 0 is a sign of infeasibility, also where only the limit of ever larger points would
//! satisfy the inequalities.

use super::path::Path;
use super::step::Trace;
use crate::control::Control;
use crate::linalg::{eye, is_zero, zeros};
use crate::lmi::{Lmi, Values, Variable, symmetric};
use crate::sdp::Failure;

const MOST_ITERATIONS: usize = 80;
/// No solution this thin could be told from rounding.
const HOPELESS: f64 = 1e-13;
/// If the iteration breaks down after showing this much, the verdict is still infeasibility.
const UNLIKELY: f64 = 1e-8;

pub enum Start {
    Feasible(Values),
    /// The evidence is good, but rounding ended the iteration before it was overwhelming.
    ProbablyInfeasible,
}

pub fn find(lmi: &Lmi, control: &Control) -> Result<Start, Failure> {
    let breakdown = || Failure::Numerical("the search for a feasible point broke down".into());
    let (shifted, tau, shift) = shifted(lmi);
    let mut origin = Values::zeros(&shifted.variables);
    origin.0[shift.0] = eye(1);
    let mut path = Path::new(&shifted, &origin).ok_or_else(breakdown)?;
    path.factor().and_then(|()| path.aim_at(path.layout.range(shift).start)).ok_or_else(breakdown)?;
    let scales = path.schur.scales.clone();

    let (mut thinness, mut idle) = (f64::INFINITY, 0);
    for iteration in 0..MOST_ITERATIONS {
        if control.expired() {
            return Err(Failure::TimeLimit);
        }
        control.report(|| format!("looking for a feasible point, iteration {}", iteration + 1));
        if (iteration > 0 && path.factor().is_none()) || path.advance(Trace::Held).is_none() {
            break;
        }
        let Values(mut point) = path.point();
        let (scale, t) = (point[tau.0][0], point[shift.0][0]);
        // The slacks have a margin of their own, so the point may be feasible before the shift is negative.
        if scale > 0.0 {
            point.truncate(lmi.variables.len());
            let point = Values(point.into_iter().map(|value| value / scale).collect());
            if lmi.holds_at(&point) {
                return Ok(Start::Feasible(point));
            }
        }
        let squares: f64 = path.dual_residual().iter().zip(&scales).map(|(value, scale)| (value * scale).powi(2)).sum();
        // The last inequality only bounds the shift, and is no part of the evidence.
        let trace: f64 = path.cones.iter().rev().skip(1).map(|cone| cone.multiplier_trace()).sum();
        let bound = (path.theta.max(0.0) + (squares / path.order()).sqrt()) * path.order() / trace;
        idle = if bound < 0.9 * thinness { 0 } else { idle + 1 };
        thinness = thinness.min(bound);
        // A negative θ makes `Z − θ I` a certificate with room to spare for the residual.
        if t >= 0.0 && (thinness < HOPELESS || path.theta < -1e9 * squares.sqrt()) {
            return Err(Failure::Infeasible);
        }
        if idle == 5 {
            break;
        }
    }
    if thinness < UNLIKELY { Ok(Start::ProbablyInfeasible) } else { Err(breakdown()) }
}

/// The problem in x, τ and t. The bound t > −1 gives it a minimum.
fn shifted(lmi: &Lmi) -> (Lmi, Variable, Variable) {
    let mut shifted = lmi.clone();
    let (tau, shift) = (Variable(lmi.variables.len()), Variable(lmi.variables.len() + 1));
    for inequality in &mut shifted.inequalities {
        let order = inequality.size();
        let constant = std::mem::replace(&mut inequality.constant, zeros(order, order));
        inequality.multiples.extend((!is_zero(&constant)).then_some((tau, constant)));
        inequality.multiples.push((shift, eye(order)));
    }
    let (scale, t) = (shifted.scalar(), shifted.minimised_scalar());
    shifted.positive_definite(symmetric![[scale + &t]]);
    shifted.positive_definite(symmetric![[t + eye(1)]]);
    (shifted, tau, shift)
}
