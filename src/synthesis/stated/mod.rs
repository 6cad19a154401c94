//! A problem that states a measure: the best filter, by whichever route serves the plant.

mod nominal;
mod obstacles;
mod one_plant;
mod plant_set;
mod tuning;
mod weighting;

pub use nominal::{influences, nominal_worst_case};
pub use one_plant::routes;
pub use plant_set::best_for_set;

use super::DesignError;
use crate::analysis::Flaw;
use crate::analysis::prepared::stabilised::weighted_plant;
use crate::analysis::prepared::{Form, Prepared};

/// The plants in a form that can be solved, or why they have none.
pub fn form<'a>(prepared: &'a Prepared<'a>) -> Result<&'a Form<'a>, DesignError> {
    let spec = prepared.problem.spec();
    prepared.form.as_ref().map_err(|flaw| match flaw {
        Flaw::Unbounded(reason) => DesignError::Assumption(reason.clone()),
        Flaw::Unsure(reason) if !spec.is_certain() => DesignError::Undecided(reason.clone()),
        Flaw::Unsure(reason) => {
            let remedy = "method = \"unbiased\" takes such a plant for the H∞ measure";
            DesignError::Undecided(format!("{reason}; a stated measure needs proper signals, but {remedy}"))
        }
    })
}

/// Whether the best filter is an observer with all of one plant's states, which a Riccati equation gives.
pub fn takes_observer(form: &Form<'_>) -> bool {
    let spec = &*form.spec;
    let states =
        || weighted_plant(&form.without_input_weight(), &spec.nominal_point()).map_or(0, |(plant, _)| plant.order());
    spec.is_certain() && spec.class.structure.is_none() && spec.class.order.is_none_or(|order| order >= states())
}

/// What `dfilt check` asks: the refusal that a design would meet before any search.
pub fn require_assumptions(prepared: &Prepared<'_>, control: &crate::control::Control) -> Result<(), DesignError> {
    let form = form(prepared)?;
    if takes_observer(form) { routes(form, control).map(drop) } else { obstacles::stabilised(form, control).map(drop) }
}
