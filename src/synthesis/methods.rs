//! What the pipeline and the survey ask of each method.

use super::assumptions::require_admissible;
use super::route::Route;
use super::{DesignError, robust_hinf, robust_variance, roesser, singular_hinf, unbiased};
use crate::analysis::Evaluator;
use crate::control::Control;
use crate::model::{Method, ModelError, Problem, Solver};
use crate::sdp::{self, Size};

/// The ways to solve the problem, best first, once its assumptions are checked.
pub fn routes(problem: &Problem, control: &Control) -> Result<Vec<Box<dyn Route>>, DesignError> {
    match problem.method() {
        Method::RobustVariance => robust_variance::routes(problem, control),
        Method::SingularHinf => singular_hinf::routes(problem, control),
        Method::Unbiased => unbiased::routes(problem, control),
        Method::RobustHinf => robust_hinf::routes(problem, control),
        Method::Roesser2d => roesser::routes(problem, control),
    }
}

pub fn require_assumptions(problem: &Problem, control: &Control) -> Result<(), DesignError> {
    match problem.method() {
        Method::RobustVariance => robust_variance::require_assumptions(problem, &Evaluator::new(problem), control),
        Method::SingularHinf | Method::RobustHinf => require_admissible(problem, &Evaluator::new(problem), control),
        Method::Unbiased => unbiased::require_assumptions(problem),
        Method::Roesser2d => roesser::routes(problem, control).map(drop),
    }
}

pub fn lmi_size(problem: &Problem) -> Size {
    match problem.method() {
        Method::RobustVariance => robust_variance::lmi_size(problem),
        Method::SingularHinf => singular_hinf::lmi_size(problem),
        Method::Unbiased => unbiased::lmi_size(problem),
        Method::RobustHinf => robust_hinf::lmi_size(problem),
        Method::Roesser2d => roesser::lmi_size(problem),
    }
}

/// The problem's LMI in SDPA's sparse format, after a comment line that says how its objective relates to γ.
pub fn export_sdpa(problem: &Problem, control: &Control) -> Result<Vec<u8>, DesignError> {
    let mut description = problem.description().clone();
    description.options.solver = Some(Solver::Structured);
    let routes = routes(&Problem::new(description)?, control)?;
    let (lmi, unit) = routes.iter().find_map(|route| route.inequalities()).ok_or_else(|| match problem.method() {
        Method::Roesser2d => {
            ModelError::new("method", "roesser-2d iterates on a bilinear inequality, so there is no one LMI to export")
                .into()
        }
        _ => DesignError::numerical("scaling the plant"),
    })?;
    let mut text = format!("\"dfilt {}: gamma is the objective times {unit:e}\n", problem.method()).into_bytes();
    sdp::write_sdpa(lmi, &mut text).map_err(|error| DesignError::Undecided(error.to_string()))?;
    Ok(text)
}
