//! A set of plants, or a filter of a limited class: a search on the stabilised plants, and then the proof.

use super::obstacles::{stabilised, unbounded_at};
use super::tuning::{Tuned, tuned};
use super::weighting::Unweighting;
use crate::analysis::Flaw;
use crate::analysis::plant_set::{PlantSet, Share};
use crate::analysis::prepared::stabilised::{Stabilised, excursions};
use crate::analysis::prepared::{Form, Prepared};
use crate::control::Control;
use crate::linalg::{Svd, is_zero, rows};
use crate::model::{Filter, Measure, ModelError, Target, Time, figure};
use crate::synthesis::DesignError;
use crate::synthesis::judged::{Judged, judge_or_flaw};
use crate::synthesis::route::Candidate;
use crate::synthesis::routes::minimax::{Found, Wanted, best_filter};
use crate::synthesis::routes::moving::{self, Outlook};

/// The share of a time limit that the search may use. The proof needs the rest.
const SEARCH_SHARE: f64 = 0.55;
/// Under moving parameters, the share of that for the frozen plants, and an order that their filter may always have.
const FROZEN_SHARE: f64 = 0.3;
const CHEAP_ORDER: usize = 4;
/// Tuning that lowers the error by this share has changed the problem enough for a new search.
const NEW_SEARCH: f64 = 0.02;
/// A share of a noise that is no rounding error.
const UNSENSED: f64 = 1e-6;

/// The best filter found, and the least favourable plants.
pub fn best_for_set(
    prepared: &Prepared<'_>,
    form: &Form<'_>,
    control: &Control,
) -> Result<(Judged, Vec<Share>), DesignError> {
    let stabilised = stabilised(form, control)?;
    let inverse = Unweighting::new(form).ok_or_else(|| DesignError::numerical("inverting the error's weight"))?;
    let (direct, wanted) = (direct_terms(&stabilised)?, wanted(&stabilised, inverse.order())?);
    let (stabilised, Found { filter, worst, mixture }) =
        searched(stabilised, &direct, wanted, &control.portion(SEARCH_SHARE))?;

    let filter = inverse.after(&stabilised.whole_filter(&filter));
    let candidate = Candidate { paper_form: Vec::new(), ..Candidate::plain(filter) };
    let order = if let Filter::StateSpace(filter) = &candidate.filter { filter.order() } else { 0 };
    let judged = judge_or_flaw(prepared, candidate, control).map_err(|flaw| match flaw {
        Flaw::Unbounded(reason) => unbounded_at(&reason),
        Flaw::Unsure(reason) => DesignError::Undecided(format!(
            "a filter of order {order} was found whose error seems to stay below {}, but that is not proven: {reason}",
            figure(worst)
        )),
    })?;
    Ok((judged, mixture))
}

/// The rest of the filter. If the order is tight the observer is tuned too, and a large gain from that is worth a new search.
fn searched<'a>(
    mut stabilised: Stabilised<'a>,
    direct: &[bool],
    mut wanted: Wanted,
    control: &Control,
) -> Result<(Stabilised<'a>, Found), DesignError> {
    let (form, modes, mut earlier) = (stabilised.form, stabilised.observer.order(), None::<Found>);
    loop {
        let at = |point: &[f64]| stabilised.at(point);
        let set =
            PlantSet { time: stabilised.time, measure: form.spec.measure, direct, family: form.family(), at: &at };
        if !form.family().is_constant() && !form.spec.is_certain() {
            let found = under_motion(form, &set, wanted, control)?;
            return Ok((stabilised, found));
        }
        let is_last = earlier.is_some();
        let found = match (best_filter(&set, &wanted, control), earlier) {
            (Ok(found), Some(earlier)) if found.worst < earlier.worst => found,
            (found, earlier) => earlier.map_or(found, Ok)?,
        };
        let is_tight = modes > 0 && wanted.order == Some(found.filter.order());
        let Some(Tuned { gain, rest, worst }) =
            is_tight.then(|| tuned(&set, modes, &found, &wanted, control)).flatten()
        else {
            return Ok((stabilised, found));
        };
        let has_gained = worst < found.worst * (1.0 - NEW_SEARCH);
        (stabilised, wanted.starts) = (stabilised.with_more_gain(&gain), vec![rest.clone()]);
        let found = Found { filter: rest, worst, ..found };
        if is_last || !has_gained {
            return Ok((stabilised, found));
        }
        earlier = Some(found);
    }
}

/// The best filter for frozen plants is one start. It is also what remains, unproven, if no storage matrix is found.
fn under_motion(form: &Form<'_>, set: &PlantSet, wanted: Wanted, control: &Control) -> Result<Found, DesignError> {
    // Each further state makes every LMI dearer.
    let states = (set.at)(&form.spec.nominal_point()).map_err(DesignError::from_flaw)?.order();
    let wanted = Wanted { most_order: wanted.most_order.min(states.max(CHEAP_ORDER)), ..wanted };
    let frozen = best_filter(set, &wanted, &control.portion(FROZEN_SHARE))?;
    let has_dual = form.spec.formulas.outputs.iter().all(|(target, _)| matches!(target, Target::Plant(_)));
    let outlook = Outlook { scale: frozen.worst, floor: frozen.worst, has_dual, effort: 1.0 };
    let wanted = Wanted { starts: vec![frozen.filter.clone()], ..wanted };
    Ok(Found { filter: moving::best_filter(set, &wanted, outlook, control).unwrap_or(frozen.filter), ..frozen })
}

/// Which residuals the estimate may use at once. White noise in one would make a continuous variance infinite.
fn direct_terms(stabilised: &Stabilised<'_>) -> Result<Vec<bool>, DesignError> {
    let (spec, residuals) = (&*stabilised.form.spec, stabilised.residuals);
    if stabilised.time == Time::Discrete || spec.measure == Measure::Hinf {
        return Ok(vec![spec.class.direct_term; residuals]);
    }
    let mut direct = vec![spec.class.direct_term; residuals];
    for point in excursions(spec).into_iter().chain([spec.nominal_point()]) {
        let through = stabilised.at(&point).map_err(DesignError::from_flaw)?.d;
        direct.iter_mut().zip(through.row_iter()).for_each(|(direct, row)| *direct &= row.amax() == 0.0);
        let to_z = rows(&through, residuals..through.nrows());
        if !is_zero(&to_z) {
            let place = spec.plants.locate(0.0, &point, None).place();
            let remedy = "give that noise a bandwidth in weights.disturbance, or estimate another signal";
            // A direct term takes out only noise that y carries too.
            let unsensed = Svd::new(&rows(&through, 0..residuals)).map(|sensed| (&to_z * sensed.kernel()).norm());
            return Err(
                match !spec.class.direct_term || unsensed.is_some_and(|unsensed| unsensed > UNSENSED * to_z.norm()) {
                    true => DesignError::Assumption(format!(
                        "white noise reaches z directly{place}, so the variance is infinite; {remedy}"
                    )),
                    false => DesignError::Undecided(format!(
                        "white noise reaches z directly{place}, so the variance is infinite unless a direct term cancels \
                     it exactly, which dfilt tries only for one plant at full order; {remedy}"
                    )),
                },
            );
        }
    }
    Ok(direct)
}

/// The class that is left for the search, once the observer and the inverse weight have taken their states.
fn wanted(stabilised: &Stabilised<'_>, weight_states: usize) -> Result<Wanted, DesignError> {
    let (class, fixed) = (&stabilised.form.spec.class, stabilised.observer.order() + weight_states);
    let states = stabilised.at(&stabilised.form.spec.nominal_point()).map_err(DesignError::from_flaw)?.order();
    let order = class.order.map(|order| {
        order.checked_sub(fixed).ok_or_else(|| {
            let why = "to follow the unstable modes, to cancel the inputs that have no weights.input, and to undo weights.error";
            ModelError::new("design.order", format!("expected at least {fixed}, found {order}: the filter needs that many states {why}"))
        })
    });
    if class.structure.is_some() && fixed > 0 {
        let message = "needs a stable plant, weights.input for its known inputs, and no states in weights.error";
        return Err(ModelError::new("design.structure", message).into());
    }
    Ok(Wanted {
        order: order.transpose()?,
        most_order: 2 * states + 4 - fixed,
        structure: class.structure.clone(),
        max_pole: class.max_pole,
        min_decay: class.min_decay,
        starts: Vec::new(),
    })
}
