//! Levels that no linear filter beats, whatever its order.
//!
//! An adversary picks plants of the set and a noise for each, and the Kalman filter of their sum gives the bound. The
//! searches here only propose: `check::floor` decides, so any of them may stop at any time. docs/lower-bounds.md has more.

mod central;
mod hidden;
mod kalman;
mod mixture;
mod proving;
mod setting;
mod shaping;
mod spectra;
mod tone;

pub use mixture::landmarks;

use super::plant_set::Share;
use super::prepared::Prepared;
use super::work::Budget;
use crate::check::floor::{Floor, Source};
use crate::control::Control;
use crate::model::{Measure, StateSpace, WorstCase};
use proving::{Member, floor_of};
use setting::Setting;

/// A bound within this share of a filter's error leaves nothing to search for, on one plant and on a set.
const CLOSE: (f64, f64) = (1e-4, 3e-3);
/// A stack has at most this many states, unless one plant has more,
const MOST_STATES: usize = 1100;
/// and at most this many plants for a gain.
const MOST_SHAPED: usize = 6;
/// Corners of this weight make up a mixture of fewer plants than this.
const NEWCOMER: f64 = 0.1;
const FEWEST_SHAPED: usize = 4;
/// The work of a sweep over the frequencies of several plants.
const SWEEP: f64 = 0.1;
/// A plant of less weight is left out of a mixture.
const LIGHT: f64 = 2e-4;
/// A settled infimum has four digits. A bound that rests on it alone lies this share below.
const UNCHECKED: f64 = 1e-3;

/// A filter's error is measured to this share, so a stated bound keeps that far below its floor.
const MEASURED: f64 = 1e-6;

/// What the design found out.
pub struct Best<'a> {
    pub filter: &'a StateSpace,
    pub worst: &'a WorstCase,
    /// The least favourable plants, the heaviest first, if a search found some.
    pub mixture: &'a [Share],
    /// The infimum over all filters, if a Riccati equation settled it.
    pub infimum: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct LowerBound {
    /// 0 if nothing is known.
    pub level: f64,
    /// The evidence, for the user's own plant. Only this may refuse a level.
    pub floor: Option<Floor>,
    /// Why `level` has no such evidence.
    pub warning: Option<String>,
}

/// The highest bound that the `budget` finds. The first certificate of a variance, or of a set, is made whatever it costs.
pub fn lower_bound(prepared: &Prepared<'_>, best: &Best<'_>, mut budget: Budget, control: &Control) -> LowerBound {
    control.report(|| "bounding the level from below".into());
    let (control, budget) = (&control.silent(), &mut budget);
    let Ok(form) = &prepared.form else { return LowerBound::default() };
    let alone = [Share {
        point: if form.spec.is_certain() { form.spec.nominal_point() } else { best.worst.point() },
        weight: 1.0,
    }];
    let start = if best.mixture.is_empty() || form.spec.is_certain() { &alone[..] } else { best.mixture };
    let points: Vec<Vec<f64>> = start.iter().map(|share| share.point.clone()).collect();
    let Some(setting) = Setting::new(form, best, &points) else { return LowerBound::default() };
    let is_too_dear = form.spec.measure == Measure::Hinf && central::work(setting.states) > budget.0;

    let mut search = |setting: &Setting<'_>| match form.spec.measure {
        Measure::Variance => of_variance(setting, best, start, budget, control),
        Measure::Hinf => of_gain(setting, best, start, budget, control),
    };
    let floor = search(&setting).or_else(|| search(&setting.coarser()?));
    let level = floor.map_or(0.0, Floor::level) * (1.0 - MEASURED);
    let numerical = |level: f64, floor: Option<Floor>, reason: &str| {
        let warning = Some(format!("the lower bound is numerical: {reason}")).filter(|_| level > 0.0);
        LowerBound { level, floor, warning }
    };
    match (&form.caveat, best.infimum.map(|infimum| infimum * (1.0 - UNCHECKED))) {
        (Some(caveat), _) => numerical(level, None, caveat),
        (None, Some(estimate)) if is_too_dear && estimate > level => {
            numerical(estimate, floor, "a certificate for this many states would take too much work")
        }
        (None, _) => LowerBound { level, floor, warning: None },
    }
}

fn of_variance(
    setting: &Setting<'_>,
    best: &Best<'_>,
    start: &[Share],
    budget: &mut Budget,
    control: &Control,
) -> Option<Floor> {
    let proven = |mixture: &[Share], budget: &mut Budget| {
        let white = |share: Share| (share.point, Source::White(share.weight));
        let members: Vec<Member> = heaviest(mixture, usize::MAX, setting.states).into_iter().map(white).collect();
        floor_of(setting, &members, budget, control)
    };
    let first = proven(start, budget);
    if setting.spec.is_certain() || is_near(first, best.worst.value, CLOSE.1) {
        return first;
    }
    let enough = best.worst.value * (1.0 - CLOSE.1) * setting.view.step.unwrap_or(1.0);
    higher(
        first,
        mixture::least_favourable(setting, start, enough, budget, control).and_then(|found| proven(&found, budget)),
    )
}

fn of_gain(
    setting: &Setting<'_>,
    best: &Best<'_>,
    start: &[Share],
    budget: &mut Budget,
    control: &Control,
) -> Option<Floor> {
    if setting.spec.is_certain() {
        return on_one_plant(setting, &start[0].point, best.infimum.unwrap_or(best.worst.value), budget, control);
    }
    let mut share = Budget(ONE_PLANT_SHARE * budget.0);
    let alone = on_one_plant(setting, &start[0].point, best.worst.value, &mut share, control);
    budget.spend(ONE_PLANT_SHARE * budget.0 - share.0);
    if is_near(alone, best.worst.value, CLOSE.1) {
        return alone;
    }
    // A plant that the filter hardly minds may still mislead a better filter.
    let (corners, _) = landmarks(&setting.spec.plants, MOST_SHAPED - 2);
    let others = corners.into_iter().filter(|point| start.iter().all(|share| share.point != *point));
    let weight = if best.mixture.is_empty() { 1.0 } else { NEWCOMER };
    let plants = [start.to_vec(), others.map(|point| Share { point, weight }).collect()].concat();
    let points: Vec<Vec<f64>> = heaviest(&plants, MOST_SHAPED, 1).into_iter().map(|share| share.point).collect();
    let affords = budget.affords(SWEEP + points.len() as f64 * tone::work(setting.states));
    let alone = higher(alone, affords.then(|| tone::floor(setting, &points, control)).flatten());
    if is_near(alone, best.worst.value, spectra::CLOSE) {
        return alone;
    }
    let plants = heaviest(
        &plants,
        if best.mixture.is_empty() { MOST_SHAPED } else { start.len().clamp(FEWEST_SHAPED, MOST_SHAPED) },
        setting.states,
    );
    let found = spectra::least_favourable(setting, best, &plants, budget, control);
    let promising = found.filter(|(_, estimate)| !is_near(alone, *estimate, 0.0));
    higher(alone, promising.and_then(|(members, _)| floor_of(setting, &members, budget, control)))
}

/// The share of a set's budget that its worst plant may take alone.
const ONE_PLANT_SHARE: f64 = 0.25;

/// The floor for the gain on the plant at `point`, which some filter holds to `above`.
fn on_one_plant(
    setting: &Setting<'_>,
    point: &[f64],
    above: f64,
    budget: &mut Budget,
    control: &Control,
) -> Option<Floor> {
    let floor =
        budget.affords(tone::work(setting.states)).then(|| tone::floor(setting, &[point.to_vec()], control)).flatten();
    if is_near(floor, above, CLOSE.0) || central::work(setting.states) > budget.0 {
        return floor;
    }
    higher(floor, central::floor(setting, point, (floor.map_or(0.0, Floor::level), above), budget, control))
}

/// At `most` so many plants of a mixture, each of so many `states`, with weights that add up to 1.
fn heaviest(mixture: &[Share], most: usize, states: usize) -> Vec<Share> {
    let mut kept: Vec<Share> = mixture.iter().filter(|share| share.weight > LIGHT).cloned().collect();
    kept.sort_by(|one, other| other.weight.total_cmp(&one.weight));
    kept.truncate(most.min(MOST_STATES / states.max(1)).max(1));
    let total: f64 = kept.iter().map(|share| share.weight).sum();
    kept.into_iter().map(|share| Share { weight: share.weight / total, ..share }).collect()
}

fn is_near(floor: Option<Floor>, level: f64, share: f64) -> bool {
    floor.is_some_and(|floor| floor.level() >= level * (1.0 - share))
}

fn higher(one: Option<Floor>, other: Option<Floor>) -> Option<Floor> {
    one.into_iter().chain(other).max_by(|one, other| one.level().total_cmp(&other.level()))
}
