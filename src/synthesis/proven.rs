//! The one gate between a candidate and a stated level. Only `analysis` can open it.

use super::DesignError;
use super::route::Candidate;
use crate::analysis::{Evaluator, judge, stable_filter, worst_case};
use crate::control::Control;
use crate::linalg::is_finite;
use crate::model::{Claim, Filter, Problem, Verdict, WorstCase, figure, rounded_up};

#[derive(Clone, Debug)]
pub struct Proven {
    pub candidate: Candidate,
    /// The level to state. It has room above `bound` for anybody else's rounding.
    pub gamma: f64,
    /// The level that was proven.
    pub bound: f64,
    pub worst_case: WorstCase,
    /// Whether the level is rounding noise beside the signal, so that there is nothing left to gain.
    pub negligible: bool,
    pub warnings: Vec<String>,
}

impl Proven {
    /// Gives up the spare room if the user's level needs it.
    pub fn capped_at(self, target: f64) -> Self {
        Self { gamma: self.gamma.min(target.max(self.bound)), ..self }
    }
}

/// Proves a level for a candidate that was made for `level`.
pub fn prove(problem: &Problem, candidate: Candidate, level: f64, control: &Control) -> Result<Proven, DesignError> {
    let unproven = |reason: &str| match control.expired() {
        true => DesignError::TimeLimit,
        false => {
            DesignError::Undecided(format!("the filter for the level {} could not be proven: {reason}", figure(level)))
        }
    };
    let finite = candidate.paper_form.iter().all(|(_, matrix)| is_finite(matrix));
    if !finite || Claim::new(problem.clone(), candidate.filter.clone(), None).is_err() {
        return Err(unproven("its entries overflow"));
    }
    let exact = problem.has_exact_norm();
    if let (Some(bound), Filter::StateSpace(_), false) = (candidate.certified, &candidate.filter, exact) {
        // The certificate is the proof. The search gives the worst case, and would expose a fault in it.
        let evaluator = Evaluator::new(problem);
        let searched =
            stable_filter(&candidate.filter, &evaluator).and_then(|filter| worst_case(&evaluator, &filter, control));
        let (worst_case, norm, _) = searched.map_err(|flaw| unproven(flaw.reason()))?;
        let bound = bound + norm.uncertainty;
        if worst_case.value > bound {
            return Err(unproven(&format!("its error reaches {}", figure(worst_case.value))));
        }
        return Ok(Proven {
            candidate,
            gamma: rounded_up(bound),
            bound,
            worst_case,
            negligible: false,
            warnings: Vec::new(),
        });
    }
    let claimed = (!exact).then(|| rounded_up(candidate.certified.unwrap_or(level)));
    let report = judge(problem, &candidate.filter, claimed, control);
    let (Verdict::Pass, Some(bound), Some(worst_case)) = (report.verdict, report.proven_bound, report.worst_case)
    else {
        return Err(unproven(&report.reasons.join("; ")));
    };
    let uncertainty = bound - worst_case.value;
    let room = 1e-5 * bound + 3.0 * uncertainty + (20.0 * uncertainty).min(1e-3 * bound);
    let gamma = claimed.unwrap_or_else(|| rounded_up(bound + room));
    let negligible =
        exact && gamma < 1e-50 + 1e4 * Evaluator::new(problem).rounding_floor(&problem.family().centre(), gamma);
    Ok(Proven { candidate, gamma, bound: claimed.unwrap_or(bound), worst_case, negligible, warnings: report.warnings })
}
