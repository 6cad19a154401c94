//! The assumption of three methods that the plant is regular, free of impulses and stable, and what to try if not.

use super::DesignError;
use crate::analysis::prepared::Prepared;
use crate::analysis::{Flaw, inadmissible_plant};
use crate::control::Control;
use crate::model::Measure;

pub fn require_admissible(prepared: &Prepared<'_>, control: &Control) -> Result<(), DesignError> {
    control.report(|| "checking the plant".into());
    let Some(flaw) = inadmissible_plant(prepared, control) else { return Ok(()) };
    let Flaw::Unbounded(reason) = flaw else { return Err(DesignError::from_flaw(flaw)) };
    let (method, spec) = (prepared.problem.method(), prepared.problem.spec());
    let stated = format!("write measure = \"{}\" and time = \"{}\" in place of the method", spec.measure, spec.time);
    let remedy = match (spec.is_certain(), spec.measure) {
        (true, Measure::Hinf) => {
            format!("{stated}, or method = \"unbiased\"; they need the plant only to be detectable")
        }
        (true, Measure::Variance) => format!("{stated}, which needs the plant only to be detectable"),
        (false, _) => format!("narrow the uncertainty set or, if no parameter touches the unstable modes, {stated}"),
    };
    Err(DesignError::Assumption(format!("{reason}, and {method} needs an admissible plant; {remedy}")))
}
