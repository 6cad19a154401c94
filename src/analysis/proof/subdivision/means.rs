//! The ways to bound the error on one piece, and their work.

use crate::analysis::proof::{self, Goal, interpolated, pairwise, variance, varying};
use crate::analysis::{Evaluator, work};
use crate::model::{Family, Lyapunov, Measure, StateSpace};
use crate::sdp::Settings;

/// An LMI with less work than this backs up the polynomials, which cannot use the room below a generous level.
const CHEAP_LMI: f64 = 0.03;

/// Up to this work Lemma 3.2 backs up the pairwise LMI. It is quadratic in the parameters, and far closer when the
/// state of a fast filter follows an uncertain measurement.
const AFFORDABLE_LEMMA: f64 = 1.0;

/// What is tried on each piece, in this order. All pieces have as many corners, so one choice serves them all.
pub struct Means {
    /// The degree of the polynomials, if they apply.
    degree: Option<usize>,
    pairwise: bool,
    theorem: bool,
    /// The work of judging one piece.
    pub cost: f64,
}

impl Means {
    pub fn new(measure: Measure, piece: &Family, filter_order: usize) -> Self {
        let polynomials = (measure == Measure::Variance).then(|| interpolated::plan(piece, filter_order)).flatten();
        let pairwise = (piece.corners.len() <= pairwise::MOST_CORNERS)
            .then(|| pairwise::cost(measure, piece, filter_order))
            .filter(|&cost| polynomials.is_none() || cost < CHEAP_LMI);
        let theorem = Some(theorem_cost(measure, piece, filter_order)).filter(|&cost| {
            (polynomials.is_none() && pairwise.is_none()) || (measure == Measure::Hinf && cost < AFFORDABLE_LEMMA)
        });
        let corners = piece.corners.len() as f64 * work::riccati(piece.base.states() + filter_order);
        Self {
            degree: polynomials.map(|(degree, _)| degree),
            pairwise: pairwise.is_some(),
            theorem: theorem.is_some(),
            cost: corners + [polynomials.map(|(_, cost)| cost), pairwise, theorem].into_iter().flatten().sum::<f64>(),
        }
    }

    /// Infinite if nothing is proven. A theorem that fails on a piece, for whatever reason, refutes nothing.
    pub fn bound(
        &self,
        evaluator: &Evaluator,
        piece: &Family,
        filter: &StateSpace,
        goal: Goal,
        settings: &Settings,
    ) -> f64 {
        let attempts: [&dyn Fn() -> Option<f64>; 3] = [
            &|| interpolated::prove(piece, filter, self.degree?, goal),
            &|| self.pairwise.then(|| pairwise::prove(evaluator.measure, piece, filter, goal, settings).ok())?,
            &|| self.theorem.then(|| proof::prove(evaluator, piece, filter, goal, settings).ok())?,
        ];
        attempts.iter().fold(f64::INFINITY, |least, attempt| match goal.level {
            Some(level) if least <= level => least,
            _ => attempt().map_or(least, |bound| bound.min(least)),
        })
    }
}

/// The work of the method's own analysis theorem.
pub fn theorem_cost(measure: Measure, family: &Family, filter_order: usize) -> f64 {
    let size = match measure {
        Measure::Variance => variance::size(family, family.base.states() + filter_order, 0),
        Measure::Hinf => varying::size(family, Lyapunov::ParameterDependent, filter_order),
    };
    work::lmi(&size, size.shared_unknowns + size.unknowns_per_vertex)
}
