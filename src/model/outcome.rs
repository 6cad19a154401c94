//! What a design and a verification return.

use std::fmt;

use super::kinds::named;
use super::{Claim, Filter, ModelError, Problem, Solver};
use crate::linalg::Matrix;

/// The largest error that a search found, and where. Varying parameters are frozen.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WorstCase {
    /// The variance or the gain.
    pub value: f64,
    /// The name and value of each parameter.
    pub parameters: Vec<(String, f64)>,
    /// The weight of each vertex.
    pub weights: Vec<f64>,
    /// Radians for each unit of time, or for each sample in discrete time, and perhaps infinite.
    /// There is none for a variance, one for a gain, and two for a 2-D gain.
    pub frequency: Vec<f64>,
}

/// A filter with a proven level: the content of a result file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Design {
    /// The level that is proven for exactly this filter, over the whole uncertainty set.
    pub gamma: f64,
    /// The infimum that the theorem gives, when the level was minimised.
    pub lmi_optimum: Option<f64>,
    /// The largest error found.
    pub worst_case: WorstCase,
    /// A level that no linear filter of this kind beats, when one is known.
    pub lower_bound: Option<f64>,
    /// The filter.
    pub filter: Filter,
    /// The paper's own matrices, by name.
    pub paper_form: Vec<(String, Matrix)>,
    /// The path that produced the filter; never `Auto`.
    pub solver: Solver,
    /// What the user should know about this result.
    pub warnings: Vec<String>,
    /// The problem that was solved.
    pub problem: Problem,
    /// How the level is known.
    pub proof: Proof,
    /// Where an unstable mode or an input must cancel: a bound on the gain from it to the error.
    pub leak: Option<f64>,
    /// For a variance, the root mean square error of each estimate at the worst case.
    pub rms: Vec<f64>,
    /// The gains, if this is Kalman's filter in the plant's own states.
    pub observer: Option<Observer>,
    /// What the best filter for the nominal plant does in its own worst case. It may be infinite.
    pub nominal_worst_case: Option<f64>,
}

/// A Kalman filter, in the plant's own states.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Observer {
    /// The gain from the innovation to the next state, or to its derivative.
    pub k: Matrix,
    /// The gain from the innovation to the current estimate of the state.
    pub m: Matrix,
    /// The covariance of the state's error, before the current measurement.
    pub p: Matrix,
}

named! {
    /// How a level is known.
    #[non_exhaustive]
    Proof {
        /// The checker accepted a certificate, with every rounding error bounded.
        Rigorous = "rigorous",
        /// By a computation in floating point.
        Numerical = "numerical",
    }
}

named! {
    /// The answer of a verification.
    Verdict {
        /// The claim is proven.
        Pass = "pass",
        /// The claim is refuted.
        Fail = "fail",
        /// The claim is neither proven nor refuted.
        Undecided = "undecided",
    }
}

/// The judgement of a [`Claim`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verification {
    /// Whether the claim holds.
    pub verdict: Verdict,
    /// The largest error found; `None` when the error is unbounded or undefined.
    pub worst_case: Option<WorstCase>,
    /// A level that the filter is proven to meet.
    pub proven_bound: Option<f64>,
    /// Every reason for a verdict other than a pass.
    pub reasons: Vec<String>,
    /// What the user should know, whatever the verdict.
    pub warnings: Vec<String>,
    /// How the bound is known.
    pub proof: Proof,
    /// Where an unstable mode or an input must cancel: a bound on the gain from it to the error.
    pub leak: Option<f64>,
}

impl Verification {
    pub(crate) fn undecided(reasons: Vec<String>) -> Self {
        let (verdict, proof, warnings) = (Verdict::Undecided, Proof::Numerical, Vec::new());
        Self { verdict, worst_case: None, proven_bound: None, reasons, warnings, proof, leak: None }
    }
}

impl Design {
    /// A numerical result with nothing but what every result has.
    pub(crate) fn new(problem: &Problem, filter: Filter, gamma: f64, worst_case: WorstCase, solver: Solver) -> Self {
        Self {
            gamma,
            lmi_optimum: None,
            worst_case,
            lower_bound: None,
            filter,
            paper_form: Vec::new(),
            solver,
            warnings: Vec::new(),
            problem: problem.clone(),
            proof: Proof::Numerical,
            leak: None,
            rms: Vec::new(),
            observer: None,
            nominal_worst_case: None,
        }
    }

    /// The claim that this result makes, for [`verify`](crate::verify).
    ///
    /// # Errors
    /// If the fields were changed so that they no longer fit each other.
    pub fn claim(&self) -> Result<Claim, ModelError> {
        Claim::new(self.problem.clone(), self.filter.clone(), Some(self.gamma))
    }
}

impl WorstCase {
    /// Its coordinates in the uncertainty set.
    pub(crate) fn point(&self) -> Vec<f64> {
        self.parameters.iter().map(|(_, value)| *value).chain(self.weights.iter().copied()).collect()
    }

    /// Where it lies in the uncertainty set, such as ` at theta = 1`; empty for a certain plant.
    pub(crate) fn place(&self) -> String {
        let list = |items: Vec<String>| items.join(", ");
        if !self.weights.is_empty() {
            format!(" at vertex weights [{}]", list(self.weights.iter().map(|&weight| super::figure(weight)).collect()))
        } else if self.parameters.is_empty() {
            String::new()
        } else {
            let values = self.parameters.iter().map(|(name, value)| format!("{name} = {}", super::figure(*value)));
            format!(" at {}", list(values.collect()))
        }
    }
}
