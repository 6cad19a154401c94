//! What the pipeline and the survey ask of each method.

use super::assumptions::require_admissible;
use super::papers::{robust_hinf, robust_variance, singular_hinf};
use super::route::Route;
use super::{DesignError, stated, unbiased};
use crate::analysis::prepared::Prepared;
use crate::control::Control;
use crate::model::{Method, ModelError, Problem, Solver};
use crate::roesser;
use crate::sdp::{self, Size};

/// The ways to solve the problem, best first, once its assumptions are checked.
pub fn routes(prepared: &Prepared<'_>, control: &Control) -> Result<Vec<Box<dyn Route>>, DesignError> {
    match prepared.problem.method() {
        Method::RobustVariance => robust_variance::routes(prepared, control),
        Method::SingularHinf => singular_hinf::routes(prepared, control),
        Method::Unbiased => unbiased::routes(prepared.problem, control),
        Method::RobustHinf => robust_hinf::routes(prepared, control),
        Method::Kalman | Method::Hinf => stated::routes(stated::form(prepared)?, control),
        // `roesser` designs by itself.
        Method::Roesser2d => Ok(Vec::new()),
    }
}

pub fn require_assumptions(problem: &Problem, control: &Control) -> Result<(), DesignError> {
    match problem.method() {
        Method::RobustVariance => robust_variance::require_assumptions(&Prepared::new(problem), control),
        Method::SingularHinf | Method::RobustHinf => require_admissible(&Prepared::new(problem), control),
        Method::Unbiased => unbiased::require_assumptions(problem),
        Method::Kalman | Method::Hinf => stated::require_assumptions(&Prepared::new(problem), control),
        Method::Roesser2d => roesser::require_assumptions(problem, control),
    }
}

pub fn lmi_size(problem: &Problem) -> Size {
    match problem.method() {
        Method::RobustVariance => robust_variance::lmi_size(problem),
        Method::SingularHinf => singular_hinf::lmi_size(problem),
        Method::Kalman | Method::Hinf => Size::default(),
        Method::Unbiased => unbiased::lmi_size(problem),
        Method::RobustHinf => robust_hinf::lmi_size(problem),
        Method::Roesser2d => roesser::lmi_size(problem),
    }
}

/// The problem's LMI in SDPA's sparse format, after a comment line that says how its objective relates to γ.
pub fn export_sdpa(problem: &Problem, control: &Control) -> Result<Vec<u8>, DesignError> {
    if problem.method().states_measure() {
        let message = "a problem that states a measure has no one LMI to export; name a paper's `method` in its place";
        return Err(ModelError::new("measure", message).into());
    }
    let mut description = problem.description().clone();
    description.options.solver = Some(Solver::Structured);
    let problem = &Problem::new(description)?;
    let (lmi, unit) = if problem.method() == Method::Roesser2d {
        roesser::inequalities(problem, control)?
    } else {
        let routes = routes(&Prepared::new(problem), control)?;
        let found = routes.iter().find_map(|route| route.inequalities());
        found.map(|(lmi, unit)| (lmi.clone(), unit)).ok_or_else(|| DesignError::numerical("scaling the plant"))?
    };
    let mut text = format!("\"dfilt {}: gamma is the objective times {unit:e}\n", problem.method()).into_bytes();
    sdp::write_sdpa(&lmi, &mut text).map_err(|error| DesignError::Undecided(error.to_string()))?;
    Ok(text)
}
