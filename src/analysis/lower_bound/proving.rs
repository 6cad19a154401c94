//! From plants and their noises to a floor that the checker accepts.

use super::hidden::{Visible, completed, without};
use super::setting::Setting;
use crate::analysis::certify::chart::witness;
use crate::analysis::prepared::{Sample, covariance_root};
use crate::analysis::work::{self, Budget};
use crate::check::Following;
use crate::check::floor::{Floor, Source, Stack, View};
use crate::control::Control;
use crate::linalg::{
    Matrix, Powers, diagonal, eye, largest_entry, part, product, reciprocals, scale_columns, scale_rows, solve,
    symmetric_part, zeros,
};
use crate::model::StateSpace;

/// Each margin is this many times the rounding that it must cover. The next is tried if the checker rejects one.
const SAFETIES: [f64; 4] = [4.0, 16.0, 256.0, 4096.0];
/// A stack of up to this order is checked to 31 digits.
const MOST_WIDE: usize = 140;
/// In balanced units no state's margin is below this share of the largest, which the solver could not resolve.
const LEAST_MARGIN: f64 = 1e-7;
/// A margin that takes more than this share of the variance makes it worth trying more fade.
const NOTICEABLE: f64 = 2e-3;
/// A try of less work than this is repeated until there is a floor.
const CHEAP_TRY: f64 = 1.0;
/// The share of a noise's power that is spent on bounding it.
const POWER_MARGIN: f64 = 1e-6;
/// Directions in which a covariance is below this share of its diagonal get no noise.
const FLAT: f64 = 1e-9;

/// A point of the set, and the noise of its plant.
pub type Member = (Vec<f64>, Source);

/// The floor of a stack, with the least fade that gives one. The first tries are made whatever the `budget`.
pub fn floor_of(setting: &Setting<'_>, members: &[Member], budget: &mut Budget, control: &Control) -> Option<Floor> {
    let mut best = None;
    for setting in setting.faded() {
        let stack = stack(&setting, members)?;
        let work = cost(stack.driven().system.order());
        budget.spend(work);
        let found = solved(&setting, members, stack);
        let gains = found.is_some_and(|(floor, _)| best.is_none_or(|best: Floor| floor.level() > best.level()));
        if best.is_some() && !gains {
            break;
        }
        best = found.map(|(floor, _)| floor);
        let is_spent = budget.is_spent() && (best.is_some() || work > CHEAP_TRY);
        if found.is_some_and(|(_, loss)| loss < NOTICEABLE) || is_spent || control.expired() {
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
    stack(setting, members)?.floor(&zeros(0, 0)).ok()
}

fn stack(setting: &Setting<'_>, members: &[Member]) -> Option<Stack> {
    let placed = |(point, source): &Member| (witness(&setting.spec.plants, point), source.clone());
    let view = View { wide: orders(setting, members).sum::<usize>() <= MOST_WIDE, ..setting.view.clone() };
    Stack::new(setting.spec, &view, &members.iter().map(placed).collect::<Vec<_>>()).ok()
}

/// The states of each plant with its noise.
fn orders<'a>(setting: &'a Setting<'_>, members: &'a [Member]) -> impl Iterator<Item = usize> + 'a {
    members.iter().map(|(_, source)| match source {
        Source::White(_) => setting.states,
        Source::Coloured { filter, .. } => setting.states + filter.order(),
    })
}

/// The floor, and the share of the variance that its margin took.
fn solved(setting: &Setting<'_>, members: &[Member], stack: Stack) -> Option<(Floor, f64)> {
    let hidden =
        setting.modes.hidden_in(&orders(setting, members).map(|order| vec![1.0; order]).collect::<Vec<_>>())?;
    let (n, k) = (stack.driven().system.order(), hidden.leaders.len());
    let stack = if k > 0 { stack.sheared(hidden).ok()? } else { stack };
    let sensed = setting.sensed(stack.driven()).live();
    if sensed.sensors > sensed.plant.d.ncols() {
        return None;
    }
    let first = Following { leaders: (0..k).collect(), followers: zeros(n - k, k) };
    let mut sensed = sensed.with_plant(without(sensed.plant.clone(), &first));
    sensed.balance();
    let whole = |p: &Matrix| {
        let rates = &sensed.update(p)?.error(&sensed.plant).rates;
        completed(&stack, &Visible { p, rates, units: &sensed.units }, setting.view.fade)
    };

    let mut p = sensed.covariance()?;
    let mut certificate = whole(&p)?;
    for safety in SAFETIES {
        let (slack, before) = stack.slack(&certificate).ok()?;
        // The hidden states' wide slack takes most of the doubt that couples them to the others.
        let (coupling, wide) = (part(slack.radius(), k..n, 0..k), slack.part(0..k, 0..k).centre().diagonal());
        let shared = scale_columns(&coupling, &wide.iter().map(|wide| k as f64 / wide.abs()).collect::<Vec<_>>());
        let doubt = part(slack.radius(), k..n, k..n) + product(&shared, &coupling.transpose());
        let shrink = reciprocals(&sensed.units);
        let scaled = |matrix: &Matrix| scale_rows(&shrink, &scale_columns(matrix, &shrink));
        let doubt = scaled(&doubt) + effect_of_rounding(&sensed.update(&p)?.error(&sensed.plant), &p);
        let margin = covering(&(doubt * safety), LEAST_MARGIN);
        p = sensed.corrected(&p, symmetric_part(&scaled(&slack.part(k..n, k..n).centre())) - diagonal(&margin))?;
        certificate = whole(&p)?;
        if let Ok(floor) = stack.floor(&certificate) {
            return Some((floor, 1.0 - sensed.variance(&p)? / before.centre()[0]));
        }
    }
    None
}

/// What writing `p` in doubles can do to the equation of this `closed` loop.
fn effect_of_rounding(closed: &Sample, p: &Matrix) -> Matrix {
    let moved = product(&closed.rates.abs(), &p.abs());
    (product(&moved, &closed.rates.abs().transpose()) * closed.time.rest() + &moved + moved.transpose())
        * (f64::EPSILON / 4.0)
}

/// The diagonal of a matrix that lies above every symmetric one within `doubt`. No entry is below the `least` share of that.
pub fn covering(doubt: &Matrix, least: f64) -> Vec<f64> {
    let least = (least * largest_entry(doubt)).max(f64::MIN_POSITIVE.sqrt());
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
