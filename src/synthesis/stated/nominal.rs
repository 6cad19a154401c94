//! What the best filter for the nominal plant would do under the tolerances. None of this is a bound.

use super::one_plant::routes;
use crate::analysis::Flaw;
use crate::analysis::certify::Subject;
use crate::analysis::prepared::Form;
use crate::control::Control;
use crate::model::{Filter, Region};

/// Past this many states the nominal filter costs too much for a remark.
const MOST_STATES: usize = 48;
/// How far above its infimum the nominal filter is made.
const STEP_BACK: f64 = 2e-3;

fn nominal_filter<'a>(form: &Form<'a>, control: &Control) -> Option<Subject<'a>> {
    if form.spec.is_certain() || form.family().base.states() > MOST_STATES {
        return None;
    }
    let mut route = routes(form, control).ok()?.into_iter().next()?;
    let level = route.infimum(None, control).ok()?.level * (1.0 + STEP_BACK);
    let Filter::StateSpace(filter) = route.candidate(level, control).ok()?.filter else { return None };
    Subject::on(form.clone(), &filter).ok()
}

fn infinite_if_unbounded(error: Result<f64, Flaw>) -> Option<f64> {
    match error {
        Ok(value) => Some(value),
        Err(Flaw::Unbounded(_)) => Some(f64::INFINITY),
        Err(Flaw::Unsure(_)) => None,
    }
}

/// Its worst case over the set, which is infinite if it is biased somewhere.
pub fn nominal_worst_case(form: &Form<'_>, control: &Control) -> Option<f64> {
    let control = &control.silent();
    infinite_if_unbounded(nominal_filter(form, control)?.worst(control).map(|worst| worst.value))
}

/// For each parameter of a box, the factor by which that one alone can raise the nominal filter's error; largest first.
pub fn influences(form: &Form<'_>) -> Option<Vec<(String, f64)>> {
    /// The ends of a range, and points between them, since a plant need not be affine.
    const SHARES: [f64; 4] = [0.0, 0.25, 0.75, 1.0];
    let Region::Box(ranges) = &form.family().region else { return None };
    let (subject, nominal) = (nominal_filter(form, &Control::default())?, form.spec.nominal_point());
    let base = subject.value_at(&nominal).ok().filter(|base| *base > 0.0)?;
    let factor = |i: usize, (low, high): (f64, f64)| {
        let at = |share: f64| [&nominal[..i], &[low + share * (high - low)], &nominal[i + 1..]].concat();
        let errors = SHARES.into_iter().filter_map(|share| infinite_if_unbounded(subject.value_at(&at(share))));
        errors.fold(base, f64::max) / base
    };
    let each = form.family().names.iter().zip(ranges).enumerate();
    let mut factors: Vec<_> = each.map(|(i, (name, range))| (name.clone(), factor(i, *range))).collect();
    factors.sort_by(|one, other| other.1.total_cmp(&one.1));
    Some(factors)
}
