//! The assumption of three methods that the plant is regular, free of impulses and stable, and what to try if not.

use super::DesignError;
use crate::analysis::{Evaluator, Flaw, inadmissible_plant};
use crate::control::Control;
use crate::model::Problem;

pub fn require_admissible(problem: &Problem, evaluator: &Evaluator, control: &Control) -> Result<(), DesignError> {
    control.report(|| "checking the plant".into());
    let Some(flaw) = inadmissible_plant(evaluator, control) else { return Ok(()) };
    let Flaw::Unbounded(reason) = flaw else { return Err(DesignError::from_flaw(flaw)) };
    let remedy = if evaluator.family.is_certain() {
        "try method = \"unbiased\", which needs the plant only to be detectable and impulse observable"
    } else {
        "narrow the uncertainty set, or design for one plant with method = \"unbiased\""
    };
    let method = problem.method();
    Err(DesignError::Assumption(format!("{reason}, and {method} needs an admissible plant; {remedy}")))
}
