//! From plants and their noises to a floor that the checker accepts.

use super::setting::{Easing, Setting};
use crate::analysis::certify::chart::witness;
use crate::analysis::prepared::covariance_root;
use crate::analysis::work::{self, Budget};
use crate::check::floor::{Floor, Source, Stack};
use crate::control::Control;
use crate::linalg::{
    Matrix, Powers, eye, product, reciprocals, scale_columns, scale_rows, solve, symmetric_part, zeros,
};
use crate::model::StateSpace;

/// Each margin is this many times the rounding that it must cover. The next is tried if the checker rejects one.
const SAFETIES: [f64; 3] = [8.0, 64.0, 4096.0];
/// In balanced units no state's margin is below this share of the largest, which the solver could not resolve.
const LEAST_MARGIN: f64 = 1e-7;
/// A margin that takes more than this share of the variance makes it worth trying more easing.
const NOTICEABLE: f64 = 2e-3;
/// The share of a noise's power that is spent on bounding it.
const POWER_MARGIN: f64 = 1e-6;
/// Directions in which a covariance is below this share of its diagonal get no noise.
const FLAT: f64 = 1e-9;

/// A point of the set, and the noise of its plant.
pub type Member = (Vec<f64>, Source);

/// The floor of a stack, with the least easing that gives one. The first try is made whatever the `budget`.
pub fn floor_of(setting: &Setting<'_>, members: &[Member], budget: &mut Budget, control: &Control) -> Option<Floor> {
    let mut best = None;
    for (setting, easing) in setting.eased(members.len()) {
        let stack = stack(&setting, members)?;
        budget.spend(cost(stack.driven().system.order()));
        let found = solved(&setting, easing, &stack);
        let gains = found.is_some_and(|(floor, _)| best.is_none_or(|best: Floor| floor.level() > best.level()));
        if best.is_some() && !gains {
            break;
        }
        best = found.map(|(floor, _)| floor);
        if found.is_some_and(|(_, loss)| loss < NOTICEABLE) || budget.is_spent() || control.expired() {
            break;
        }
    }
    best
}

/// The work of one try on a stack of this order.
pub fn cost(order: usize) -> f64 {
    work::riccati(order)
}

/// The floor of a stack with no state.
pub fn static_floor(setting: &Setting<'_>, members: &[Member]) -> Option<Floor> {
    stack(setting, members)?.floor(&zeros(0, 0), &zeros(0, 0)).ok()
}

fn stack(setting: &Setting<'_>, members: &[Member]) -> Option<Stack> {
    let placed = |(point, source): &Member| (witness(&setting.spec.plants, point), source.clone());
    Stack::new(setting.spec, &setting.view, &members.iter().map(placed).collect::<Vec<_>>()).ok()
}

/// The floor, and the share of the variance that its margin took.
fn solved(setting: &Setting<'_>, easing: Easing, stack: &Stack) -> Option<(Floor, f64)> {
    let mut sensed = setting.sensed(stack.driven()).live();
    if sensed.sensors > sensed.plant.d.ncols() {
        return None;
    }
    let (units, own_sensors) = (sensed.balance(), sensed.sensors);
    let unstable = setting.unstable_states(&sensed.plant, easing)?;
    let sensed = sensed.with_glimpses(&unstable, easing.information)?;
    let scaled = |matrix: &Matrix, by: &[f64]| scale_rows(by, &scale_columns(matrix, by));

    let mut p = sensed.covariance()?;
    for safety in SAFETIES {
        let (slack, before) = stack.slack(&scaled(&p, &units)).ok()?;
        p = sensed.corrected(&p, &covering(&(scaled(slack.radius(), &reciprocals(&units)) * safety)))?;
        let spare = scale_rows(&units, &sensed.update(&p)?.gain_from(own_sensors));
        if let Ok(floor) = stack.floor(&scaled(&p, &units), &spare) {
            let after = sensed.variance(&p)?;
            return Some((floor, 1.0 - after / before.centre()[0]));
        }
    }
    None
}

/// The diagonal of a matrix that lies above every symmetric one within `doubt`.
fn covering(doubt: &Matrix) -> Vec<f64> {
    let least = (LEAST_MARGIN * crate::linalg::largest_entry(doubt)).max(f64::MIN_POSITIVE.sqrt());
    let sizes = doubt.diagonal().map(|entry| (entry + least).sqrt());
    let sums = doubt * sizes.map(f64::recip);
    sums.iter().zip(&sizes).map(|(sum, size)| sum * size + least).collect()
}

/// The source that gives a plant of this `covariance` the output of a stable, balanced `filter` in place of its unit noise.
pub fn coloured(filter: &StateSpace, covariance: &Matrix) -> Option<Source> {
    let powers = Powers::new(filter.a.clone())?;
    let (gramian, spread) = (powers.reach(&filter.b), powers.reach(&eye(filter.order())));
    let power = |gramian: &Matrix| product(&filter.c, gramian).dot(&filter.c);
    let margin = POWER_MARGIN * (power(&gramian) + filter.d.norm_squared()) / power(&spread);
    let above = symmetric_part(&(gramian + spread * margin.min(filter.b.norm_squared())));

    // With S Sᵀ = W, the noise S ξ is W v for v = W⁻¹ S ξ.
    let size = |entry: &f64| if *entry > 0.0 { entry.sqrt().recip() } else { 1.0 };
    let shrink: Vec<f64> = covariance.diagonal().iter().map(size).collect();
    let correlation = scale_rows(&shrink, &scale_columns(covariance, &shrink)) + eye(shrink.len()) * FLAT;
    let mixing = scale_rows(&shrink, &solve(&correlation, &scale_rows(&shrink, &covariance_root(covariance)))?);
    let filter = StateSpace { c: product(&mixing, &filter.c), d: product(&mixing, &filter.d), ..filter.clone() };
    Some(Source::Coloured { filter, above })
}
