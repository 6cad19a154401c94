//! The ways to bound the error on one piece, and their work.

use crate::analysis::proof::{self, Goal, interpolated, pairwise, variance, varying};
use crate::analysis::{Evaluator, work};
use crate::model::{Family, Lyapunov, Measure, StateSpace};
use crate::sdp::Settings;

/// An LMI with less work than this backs up the polynomials, which cannot use the room below a generous level.
const CHEAP_LMI: f64 = 0.03;

/// What is tried on each piece. All pieces have as many corners, so one choice serves them all.
pub struct Means {
    /// The degree of the polynomials, if they apply.
    degree: Option<usize>,
    lmi: bool,
    /// The work of judging one piece.
    pub cost: f64,
}

impl Means {
    pub fn new(measure: Measure, piece: &Family, filter_order: usize) -> Self {
        let polynomials = (measure == Measure::Variance).then(|| interpolated::plan(piece, filter_order)).flatten();
        let lmi = match piece.corners.len() <= pairwise::MOST_CORNERS {
            true => pairwise::cost(measure, piece, filter_order),
            false => theorem_cost(measure, piece, filter_order),
        };
        let lmi = Some(lmi).filter(|&cost| polynomials.is_none() || cost < CHEAP_LMI);
        let corners = piece.corners.len() as f64 * work::riccati(piece.base.states() + filter_order);
        let cost = corners + polynomials.map_or(0.0, |(_, cost)| cost) + lmi.unwrap_or(0.0);
        Self { degree: polynomials.map(|(degree, _)| degree), lmi: lmi.is_some(), cost }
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
        let first =
            self.degree.and_then(|degree| interpolated::prove(piece, filter, degree, goal)).unwrap_or(f64::INFINITY);
        if !self.lmi || goal.level.is_some_and(|level| first <= level) {
            return first;
        }
        let second = match piece.corners.len() <= pairwise::MOST_CORNERS {
            true => pairwise::prove(evaluator.measure, piece, filter, goal, settings),
            false => proof::prove(evaluator, piece, filter, goal, settings),
        };
        second.map_or(first, |second| second.min(first))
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
