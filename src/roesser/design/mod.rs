//! Xu, Lu and Zou, "Observer-based H∞ filtering of 2-D singular system described by Roesser models".
//!
//! The paper's L and H are B and L here. Gains and levels pass between these modules in the user's units.

mod convex;
mod descent;
mod gains;
mod iteration;
mod necessary;
mod search;
mod setup;
mod step_back;
mod steps;
#[cfg(test)]
mod tests;

use crate::control::Control;
use crate::lmi::Lmi;
use crate::model::{Design, DesignError, Filter, ModelError, Problem, figure};
use crate::sdp::Size;
use necessary::least_conceivable_level;
use search::Search;
use setup::Setup;
use step_back::{Verified, verified_gain};

/// A gain, with a level at which the analysis has passed it.
pub fn design(problem: &Problem, control: &Control) -> Result<Design, DesignError> {
    let setup = Setup::new(problem)?;
    let mut warnings = setup.check(control)?;
    let (target, floor) = (problem.options().gamma, least_conceivable_level(&setup.plant));
    if let Some(target) = target.filter(|&target| target < floor) {
        return Err(DesignError::Infeasible(format!(
            "no gain meets gamma = {}: noise that the measurements do not show reaches z with a gain of {}",
            figure(target),
            figure(floor)
        )));
    }
    let mut search = Search::new(&setup);
    let infimum = search.infimum(target, control)?;
    let Verified { candidate, gamma, worst_case, warnings: of_analysis } =
        verified_gain(problem, &search, infimum, control)?;
    if floor > gamma {
        return Err(DesignError::Undecided(format!(
            "the lower bound {} contradicts the level {} that was reached; please report this as a bug",
            figure(floor),
            figure(gamma)
        )));
    }
    for warning in search.warnings.iter().chain(&of_analysis) {
        if !warnings.contains(warning) {
            warnings.push(warning.clone());
        }
    }
    Ok(Design {
        lmi_optimum: target.is_none().then_some(infimum),
        lower_bound: (floor > 0.0).then_some(floor),
        paper_form: candidate.paper_form(),
        warnings,
        ..Design::new(problem, Filter::Roesser(candidate.gain), gamma, worst_case, search.solver())
    })
}

pub fn require_assumptions(problem: &Problem, control: &Control) -> Result<(), DesignError> {
    Setup::new(problem)?.check(control).map(drop)
}

/// Theorem 2 as one LMI, and the level that an objective of 1 stands for. Only an E that separates has one.
pub fn inequalities(problem: &Problem, control: &Control) -> Result<(Lmi, f64), DesignError> {
    let setup = Setup::new(problem)?;
    setup.check(control)?;
    let form = convex::Form::first(&setup).ok_or_else(|| {
        ModelError::new("method", "roesser-2d iterates on a bilinear inequality, so there is no one LMI to export")
    })?;
    let unit = form.unit();
    Ok((form.lmi, unit))
}

/// The size of (32), the largest inequality that a design solves.
pub fn lmi_size(problem: &Problem) -> Size {
    let plant = &problem.family().base;
    let (n, horizontal) = (plant.states(), problem.description().horizontal_states.unwrap_or(0));
    let in_p: usize = [horizontal, n - horizontal].iter().map(|size| size * (size + 1) / 2).sum();
    Size {
        shared_unknowns: in_p + n * plant.measurements() + 1,
        vertices: 1,
        unknowns_per_vertex: 0,
        blocks_per_vertex: vec![2 * n + plant.estimates() + plant.disturbances(), n],
    }
}
