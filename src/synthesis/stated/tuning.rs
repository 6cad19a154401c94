//! The observer of the unstable modes, tuned together with the rest of the filter.
//!
//! A filter of ample order can undo any observer's poles. One of a limited order cannot, so there the observer's gain is
//! one more unknown. This is a local descent on a soft maximum over some plants of the set.

use crate::analysis::lower_bound::landmarks;
use crate::analysis::plant_set::PlantSet;
use crate::analysis::search::worst_point;
use crate::analysis::set_error::{Gramians, error_at, error_of};
use crate::analysis::system::{Coordinates, norm_with_slopes, speed_range};
use crate::analysis::work;
use crate::control::Control;
use crate::linalg::{
    Matrix, balancing, block_diagonal, eigenvalues, eye, grid, hcat, part, reciprocals, rows, scale_columns,
    scale_rows, vcat, zeros,
};
use crate::model::{Measure, StateSpace, Time};
use crate::optimise::bfgs::{Bfgs, Limits, Vector};
use crate::synthesis::routes::minimax::{Found, Wanted};

/// Each round finds new units and adds the worst plant. These are the sharpnesses of their soft maxima.
const ROUNDS: [f64; 4] = [20.0, 100.0, 500.0, 500.0];
/// The work and the most evaluations of a round, and a gain in the logarithm of the error that is not worth more.
const WORK: f64 = 0.5;
const EVALUATIONS: usize = 300;
const RESOLUTION: f64 = 2e-4;
const SMOOTH_ROUNDS: usize = 3;
const CORNERS: usize = 4;
/// In continuous time no pole gets this many times as fast as the fastest of the first error system.
const FASTER: f64 = 100.0;

/// What is added to the observer's gain, and the rest of the filter.
#[derive(Clone)]
pub struct Tuned {
    pub gain: Matrix,
    pub rest: StateSpace,
    /// The largest error that a search of the set found.
    pub worst: f64,
}

struct Landscape<'a> {
    set: &'a PlantSet<'a>,
    plants: Vec<StateSpace>,
    /// The largest modulus and the least distance from the stability boundary of a pole.
    limits: (f64, f64),
}

/// A better pair than `found` and the observer of so many `modes` that the `set` has as its first states, if there is one.
pub fn tuned(set: &PlantSet<'_>, modes: usize, found: &Found, wanted: &Wanted, control: &Control) -> Option<Tuned> {
    let points = found.mixture.iter().map(|share| share.point.clone()).chain(landmarks(set.family, CORNERS).0);
    let plants: Vec<StateSpace> = points.filter_map(|point| (set.at)(&point).ok()).collect();
    let fastest = speed_range(&error_of(plants.first()?, &found.filter).poles()?).1;
    let moderate = if set.time == Time::Continuous { FASTER * fastest } else { f64::INFINITY };
    let limits = (wanted.max_pole.unwrap_or(moderate), set.time.margin_for(wanted.min_decay.unwrap_or(0.0)));
    let mut landscape = Landscape { set, plants, limits };

    let start = Tuned { gain: zeros(modes, set.measurements()), rest: found.filter.clone(), worst: found.worst };
    // A gain has kinks at which a descent from far away stalls, and a variance has none.
    let smooth = |start: Tuned, _| landscape.descended(&start, (Measure::Variance, ROUNDS[0]), control);
    let smoothed = (set.measure == Measure::Hinf).then(|| (0..SMOOTH_ROUNDS).try_fold(start.clone(), smooth)).flatten();
    let ends = smoothed.into_iter().chain([start]).filter_map(|start| landscape.settled(start, control));
    ends.filter(|end| end.worst < found.worst).min_by(|one, other| one.worst.total_cmp(&other.worst))
}

/// The plant once its first states, the observer's error, get `gain` times the residuals less.
fn injected(plant: &StateSpace, gain: &Matrix) -> StateSpace {
    let (into_states, residuals) = (gain.clone().resize_vertically(plant.order(), 0.0), 0..gain.ncols());
    let a = &plant.a - &into_states * rows(&plant.c, residuals.clone());
    StateSpace { a, b: &plant.b - into_states * rows(&plant.d, residuals), ..plant.clone() }
}

impl Tuned {
    /// After a `step` whose rows drive the observer, the rest's state and the estimate, and whose columns read the
    /// rest's state and the residuals.
    fn moved(&self, step: &Matrix) -> Self {
        let (modes, order, StateSpace { a, b, c, d }) = (self.gain.nrows(), self.rest.order(), &self.rest);
        let (own, estimates, read) = (modes..modes + order, modes + order..step.nrows(), order..step.ncols());
        let rest = StateSpace {
            a: a + part(step, own.clone(), 0..order),
            b: b + part(step, own, read.clone()),
            c: c + part(step, estimates.clone(), 0..order),
            d: d + part(step, estimates, read.clone()),
        };
        Self { gain: &self.gain + part(step, 0..modes, read), rest, worst: self.worst }
    }

    fn error(&self, plant: &StateSpace) -> StateSpace {
        error_of(&injected(plant, &self.gain), &self.rest)
    }

    /// A step S changes the error system's [A B; C D] by left S right.
    fn levers(&self, plant: &StateSpace) -> (Matrix, Matrix) {
        let (n, order, (modes, residuals)) = (plant.order(), self.rest.order(), self.gain.shape());
        let estimates = self.rest.outputs();
        let left = block_diagonal(&[&-Matrix::identity(n, modes), &eye(order), &-eye(estimates)]);
        let right = grid(&[
            &[&zeros(order, n), &eye(order), &zeros(order, plant.inputs())],
            &[&rows(&plant.c, 0..residuals), &zeros(residuals, order), &rows(&plant.d, 0..residuals)],
        ]);
        (left, right)
    }
}

impl Landscape<'_> {
    /// The best of all rounds.
    fn settled(&mut self, mut now: Tuned, control: &Control) -> Option<Tuned> {
        let (set, mut best) = (self.set, None::<Tuned>);
        for sharpness in ROUNDS {
            let Some(next) = self.descended(&now, (set.measure, sharpness), control).filter(|_| !control.expired())
            else {
                break;
            };
            let at = |point: &[f64]| Ok(injected(&(set.at)(point)?, &next.gain));
            let changed = PlantSet { at: &at, ..*set };
            let summit = worst_point(set.family, control, |point| error_at(&changed, &next.rest, point));
            let plant = (set.at)(&summit.point).ok()?;
            if !self.plants.contains(&plant) {
                self.plants.push(plant);
            }
            now = Tuned { worst: summit.value.unwrap_or(f64::INFINITY), ..next };
            best = best.filter(|best| best.worst <= now.worst).or_else(|| Some(now.clone()));
        }
        best
    }

    fn descended(&self, start: &Tuned, aim: (Measure, f64), control: &Control) -> Option<Tuned> {
        let error = start.error(&self.plants[0]);
        let states = balancing(&self.set.time.rates(&error.a), &error.b, &error.c, 0);
        let units = self.units(start, &states)?;
        let after = |at: &Vector| {
            start.moved(&Matrix::from_column_slice(units.nrows(), units.ncols(), at.as_slice()).component_mul(&units))
        };
        let height = |at: &Vector, _| {
            let (height, slopes) = self.height(&after(at), &states, aim)?;
            Some((height, Vector::from_column_slice(slopes.component_mul(&units).as_slice())))
        };
        let affordable = WORK / (self.plants.len() as f64 * work::riccati(error.order()));
        let limits = Limits {
            evaluations: EVALUATIONS.min(affordable as usize),
            resolution: RESOLUTION,
            enough: f64::NEG_INFINITY,
        };
        let mut method = Bfgs::new(Vector::zeros(units.len()));
        method.descend(&height, limits, control);
        Some(after(&method.at))
    }

    /// For each entry of a step, the size at which it adds about as much error as there is. It is 0 for one that is fixed.
    fn units(&self, start: &Tuned, states: &[f64]) -> Option<Matrix> {
        let (plant, time, (modes, order)) = (&self.plants[0], self.set.time, (start.gain.nrows(), start.rest.order()));
        let (error, (left, right)) = (Coordinates::scaling(states).apply(&start.error(plant)), start.levers(plant));
        let (n, gramians) = (error.order(), Gramians::new(&error.a, time)?);
        let (reach, sight) = (gramians.reach(&error.b), gramians.sight(&error.c));
        let (slowest, fastest) = speed_range(&eigenvalues(&time.rates(&error.a))?);
        let duration = (slowest * fastest).sqrt().recip();
        let (into, from) = (
            scale_rows(&reciprocals(states), &rows(&left, 0..n)),
            scale_columns(&part(&right, 0..right.nrows(), 0..n), states),
        );
        let (effects, signals) = (into.transpose() * sight * &into, &from * &reach * from.transpose());
        let effect = |i: usize| if i < modes + order { effects[(i, i)] } else { duration.recip() };
        let density = |j: usize| signals[(j, j)] * duration + right.row(j).columns_range(n..).norm_squared();
        let variance = (&error.c * reach).dot(&error.c);
        let is_free = |i: usize, j: usize| match j.checked_sub(order) {
            None => i >= modes,
            Some(residual) => i < modes + order || self.set.direct[residual],
        };
        let unit =
            |i, j| Some((variance / (effect(i) * density(j))).sqrt()).filter(|unit| unit.is_normal() && is_free(i, j));
        Some(Matrix::from_fn(left.ncols(), right.nrows(), |i, j| unit(i, j).unwrap_or(0.0)))
    }

    /// The soft maximum of the logarithms of the errors, and its slopes. `None` if a pole breaks a limit.
    fn height(&self, at: &Tuned, states: &[f64], (measure, sharpness): (Measure, f64)) -> Option<(f64, Matrix)> {
        let (time, modes) = (self.set.time, 0..at.gain.nrows());
        let observer = part(&injected(&self.plants[0], &at.gain).a, modes.clone(), modes);
        let mut poles = eigenvalues(&observer)?.into_iter().chain(at.rest.poles()?);
        if !poles.all(|pole| pole.norm() < self.limits.0 && -time.instability(pole) > self.limits.1) {
            return None;
        }
        let scaling = Coordinates::scaling(states);
        let of_plant = |plant: &StateSpace| {
            let (value, slopes) = norm_with_slopes(&scaling.apply(&at.error(plant)), time, measure)?;
            // A slope changes units against its matrix, so the same change takes it back.
            let StateSpace { a, b, c, d } = scaling.apply(&slopes);
            let (left, right) = at.levers(plant);
            Some((
                value.ln(),
                left.transpose() * vcat(&[&hcat(&[&a, &b]), &hcat(&[&c, &d])]) * right.transpose() / value,
            ))
        };
        let each = self.plants.iter().map(of_plant).collect::<Option<Vec<_>>>()?;
        let highest = each.iter().map(|(height, _)| *height).fold(f64::NEG_INFINITY, f64::max);
        let weights: Vec<f64> = each.iter().map(|(height, _)| (sharpness * (height - highest)).exp()).collect();
        let total: f64 = weights.iter().sum();
        let slopes = each.into_iter().zip(weights).map(|((_, slopes), weight)| slopes * (weight / total));
        Some((highest + total.ln() / sharpness, slopes.reduce(|sum, slopes| sum + slopes)?))
            .filter(|(height, _)| height.is_finite())
    }
}
