//! A stable plant in place of one with integrators, unstable modes or inputs that must cancel.
//!
//! Split the state into the modes a that no parameter touches, and the rest. A fixed observer follows a. What it leaves
//! of y, and of z, comes from a stable plant, and every unbiased filter is that observer plus a stable filter of the
//! residual. So the searches need to know stable plants only.

use super::following::{plant_modes, reached};
use super::{Form, Sample};
use crate::analysis::Flaw;
use crate::analysis::optimum::{Estimation, Kalman, Softening, stabilising_gain};
use crate::analysis::system::{Hidden, stability};
use crate::check::Following;
use crate::check::enclosure::{Enclosure, Precision};
use crate::check::plant::error_weight;
use crate::check::site::Site;
use crate::check::system::System;
use crate::linalg::{
    Complex, Echelon, Matrix, clean_product, columns, eye, grid, hcat, largest_entry, others, part, rows, vcat, zeros,
};
use crate::model::{Spec, StateSpace, Time};

/// A number is the same at two points of the set if they differ by this share of the terms that made it.
const UNTOUCHED: f64 = 1e-10;
/// An observer's pole must decay at this share of its speed.
const DAMPED: f64 = 0.1;
/// A known input is a sensor with no noise, so every sensor gets a little.
const GENTLE: Softening = Softening { noise: 1e-4, margin: 0.0 };

const MISPLACED: &str = "no observer of the unstable modes was found within `max_pole` and `min_decay`; ease them";

#[derive(Clone)]
pub struct Stabilised<'a> {
    pub form: &'a Form<'a>,
    pub time: Time,
    /// From [y; u] to the residuals, and then to its part of the weighted estimate.
    pub observer: StateSpace,
    /// One for each entry of y, and of u if that has a weight.
    pub residuals: usize,
    /// In the state of [`weighted_plant`].
    pub modes: Following,
    /// The combinations of the leading states that y or z sees.
    seen: Matrix,
    gain: Matrix,
    nominal: Split,
}

/// Why no fixed observer will do.
pub enum Obstacle {
    /// At this point of the set the unstable modes differ from the nominal ones.
    ModesTouched(Vec<f64>),
    /// At this point an input that must cancel takes another path.
    InputTouched(Vec<f64>),
    /// z sees an unstable mode that y does not.
    Undetectable,
    Flaw(Flaw),
}

/// A plant in the state [a; b], where b is measured from the modes a.
#[derive(Clone)]
struct Split {
    /// From [w; u].
    sample: Sample,
    /// Bounds on the terms of its columns for a and u.
    terms: Matrix,
    noises: usize,
}

/// The plant from [w; unbounded inputs] to [y; u; weighted z], and the number of its noises.
pub fn weighted_plant(form: &Form<'_>, point: &[f64]) -> Result<(Sample, usize), Flaw> {
    let unsolved = |_| {
        Flaw::Unsure(format!(
            "the plant's equations cannot be solved{}",
            form.family().locate(0.0, point, None).place()
        ))
    };
    let mut plant = form.plant_at(point, Precision::PLAIN).map_err(unsolved)?;
    if form.spec.weights.error.is_some() {
        let weight = error_weight(&form.spec, &Site::at(form.family(), point, Precision::PLAIN)).map_err(unsolved)?;
        let read = System::gain(Enclosure::identity(plant.system.outputs() - weight.inputs()));
        plant.system = plant.system.then(&System::beside(&[read, weight]));
    }
    Ok((Sample::with_inputs(&plant, &[]), plant.noises()))
}

impl Split {
    fn new((plant, noises): (Sample, usize), modes: &Following) -> Self {
        let (k, n) = (modes.leaders.len(), plant.order());
        if k == 0 {
            return Self { terms: Self::cancelling(&plant, 0, noises).abs(), sample: plant, noises };
        }
        let order = [modes.leaders.clone(), others(&modes.leaders, n)].concat();
        let in_order = |sample: &Sample, shear: &dyn Fn(f64) -> Matrix| Sample {
            rates: shear(-1.0) * sample.rates.select_rows(&order).select_columns(&order) * shear(1.0),
            b: shear(-1.0) * sample.b.select_rows(&order),
            c: sample.c.select_columns(&order) * shear(1.0),
            ..sample.clone()
        };
        let shear = |sign: f64| grid(&[&[&eye(k), &zeros(k, n - k)], &[&(&modes.followers * sign), &eye(n - k)]]);
        let moduli = Sample { rates: plant.rates.abs(), b: plant.b.abs(), c: plant.c.abs(), d: plant.d.abs(), ..plant };
        let terms = Self::cancelling(&in_order(&moduli, &|sign| shear(sign).abs()), k, noises);
        Self { sample: in_order(&plant, &shear), terms, noises }
    }

    /// The columns of [A B; C D] for a and for u.
    fn cancelling(sample: &Sample, k: usize, noises: usize) -> Matrix {
        let inputs = noises..sample.b.ncols();
        hcat(&[&columns(&vcat(&[&sample.rates, &sample.c]), 0..k), &columns(&vcat(&[&sample.b, &sample.d]), inputs)])
    }
}

impl<'a> Stabilised<'a> {
    /// The observer's poles decay at least as fast as the filter's class asks.
    pub fn new(form: &'a Form<'a>) -> Result<Self, Obstacle> {
        let first = Self::with_any_gain(form)?;
        Ok(first.with_kalmans_gain().unwrap_or(first))
    }

    /// The gain that the nominal Kalman filter has on the modes, if that alone is a sound observer. The first gain knows
    /// nothing of the noise that reaches them through other states, and a search would have to undo its poles.
    fn with_kalmans_gain(&self) -> Option<Self> {
        let (spec, k) = (&*self.form.spec, Some(self.observer.order()).filter(|&k| k > 0)?);
        let plant = self.at(&spec.nominal_point()).ok().filter(|plant| plant.order() > k)?;
        let problem = Estimation::new(&plant, self.residuals, 0, self.time);
        let gain = Kalman::new(&problem, GENTLE)?.predictor()?.state;
        let of_measurements = part(&gain, 0..k, 0..spec.plants.base.measurements());
        let better = self.with_more_gain(&of_measurements.resize_horizontally(self.residuals, 0.0));
        let least_decay = self.time.margin_for(spec.class.min_decay.unwrap_or(0.0));
        let is_sound = |pole: &Complex| {
            let decay = -self.time.instability(*pole);
            decay > least_decay.max(DAMPED * (pole - self.time.rest()).norm())
                && spec.class.max_pole.is_none_or(|radius| pole.norm() <= radius)
        };
        (stability(&better.observer.a, self.time)?.holds() && better.observer.poles()?.iter().all(is_sound))
            .then_some(better)
    }

    fn with_any_gain(form: &'a Form<'a>) -> Result<Self, Obstacle> {
        let plant = weighted_plant(form, &form.spec.nominal_point()).map_err(Obstacle::Flaw)?;
        let of_modes = Self::following(form, &plant, &[])?;
        if let Some(point) = of_modes.touched(false) {
            return Err(Obstacle::ModesTouched(point));
        }
        let (sample, noises) = &plant;
        if *noises == sample.b.ncols() {
            return Ok(of_modes);
        }
        let whole = reached(&sample.rates, &columns(&sample.b, *noises..sample.b.ncols()));
        let of_inputs = Self::following(form, &plant, &whole)?;
        of_inputs.touched(true).map_or(Ok(of_inputs), |point| Err(Obstacle::InputTouched(point)))
    }

    /// With the states `whole` among the modes.
    fn following(form: &'a Form<'a>, plant: &(Sample, usize), whole: &[usize]) -> Result<Self, Obstacle> {
        let (spec, time) = (&*form.spec, plant.0.time);
        let failure = |step: &str| Obstacle::Flaw(Flaw::numerical(step));
        let modes = plant_modes(&plant.0.rates, time, whole).ok_or_else(|| failure("separating the unstable modes"))?;
        let nominal = Split::new(plant.clone(), &modes);
        let (ny, nu, k) = (spec.plants.base.measurements(), spec.plants.base.known_inputs(), modes.leaders.len());
        let Split { sample: Sample { rates, b, c, d, .. }, noises, terms } = &nominal;
        // What cancels in a column of the modes is zero.
        let c = c.columns(0, k).zip_map(&terms.view((rates.nrows(), 0), (c.nrows(), k)), |entry, terms| {
            if entry.abs() <= 1e-3 * UNTOUCHED * terms { 0.0 } else { entry }
        });
        let dynamics = part(rates, 0..k, 0..k) + eye(k) * time.rest();
        let hidden =
            Hidden::of(&dynamics, &rows(&c, 0..ny), time).ok_or_else(|| failure("the test of detectability"))?;
        let estimated = rows(&c, ny + nu..c.nrows());
        if largest_entry(&clean_product(&estimated, &hidden.modes.basis)) > 0.0 {
            return Err(Obstacle::Undetectable);
        }
        let seen = if hidden.is_empty() { eye(k) } else { Echelon::new(&hidden.modes.basis, 0.0).left_kernel() };
        let back = Echelon::new(&seen, 0.0).solver();
        let (own, sensed, estimated) =
            (&seen * part(rates, 0..k, 0..k) * &back, rows(&c, 0..ny) * &back, estimated * &back);

        let noise = (&seen * part(b, 0..k, 0..*noises), part(d, 0..ny, 0..*noises));
        let shifted = &own + eye(own.nrows()) * time.rest();
        let gain = if own.is_empty() {
            Some(zeros(0, ny))
        } else {
            stabilising_gain(&shifted, &noise.0, &sensed, &noise.1, time, (spec.class.min_decay, spec.class.max_pole))
        };
        let gain = gain.ok_or_else(|| match spec.class.min_decay.or(spec.class.max_pole) {
            Some(_) => Obstacle::Flaw(Flaw::Unsure(MISPLACED.into())),
            None => failure("the observer of the unstable modes"),
        })?;
        let (driven, direct) =
            input_paths(form, &nominal, &modes).ok_or_else(|| failure("the paths of the known inputs"))?;
        let of_input = &seen * driven - &gain * rows(&direct, 0..ny);

        // An input with a weight is one more measurement. One without is taken out of y and z.
        let is_weighted = spec.weights.input.is_some();
        let residuals = if is_weighted { ny + nu } else { ny };
        let sensed = sensed.resize_vertically(residuals, 0.0);
        let through = if is_weighted {
            zeros(residuals + estimated.nrows(), nu)
        } else {
            vcat(&[&-rows(&direct, 0..ny), &rows(&direct, ny + nu..direct.nrows())])
        };
        let passed = eye(residuals).resize(residuals + estimated.nrows(), ny + nu, 0.0);
        let observer = StateSpace {
            a: shifted - &gain * rows(&sensed, 0..ny),
            b: hcat(&[&gain, &of_input]),
            c: vcat(&[&-&sensed, &estimated]),
            d: passed + hcat(&[&zeros(through.nrows(), ny), &through]),
        };
        let gain = columns(&observer.b, 0..residuals);
        Ok(Self { form, time, observer, residuals, modes, seen, gain, nominal })
    }

    /// A point at which the modes, or else the paths of the `inputs` too, are not the nominal ones.
    fn touched(&self, inputs: bool) -> Option<Vec<f64>> {
        let k = self.modes.leaders.len();
        let width = if inputs { self.nominal.terms.ncols() } else { k };
        let relevant = |matrix: &Matrix, seen: &Matrix| {
            vcat(&[&(seen * part(matrix, 0..k, 0..width)), &part(matrix, k..matrix.nrows(), 0..width)])
        };
        let of = |split: &Split| relevant(&Split::cancelling(&split.sample, k, split.noises), &self.seen);
        let differs = |point: &Vec<f64>| {
            let Ok(plant) = weighted_plant(self.form, point) else { return false };
            let split = Split::new(plant, &self.modes);
            let terms = relevant(&(&split.terms + &self.nominal.terms), &self.seen.abs());
            (of(&split) - of(&self.nominal)).iter().zip(&terms).any(|(change, terms)| change.abs() > UNTOUCHED * terms)
        };
        (width > 0).then(|| excursions(&self.form.spec).into_iter().find(differs)).flatten()
    }

    /// The stable plant from white noise to the residuals and to what the observer leaves of the weighted z.
    pub fn at(&self, point: &[f64]) -> Result<StateSpace, Flaw> {
        let Split { sample, noises, .. } = Split::new(weighted_plant(self.form, point)?, &self.modes);
        let (k, n, outputs) = (self.modes.leaders.len(), sample.order(), sample.c.nrows());
        let estimates = self.observer.outputs() - self.residuals;
        let kept: Vec<usize> = (0..self.residuals).chain(outputs - estimates..outputs).collect();
        let (c, d) = (columns(&sample.c, k..n).select_rows(&kept), columns(&sample.d, 0..noises).select_rows(&kept));
        let rest =
            Sample { rates: part(&sample.rates, k..n, k..n), b: part(&sample.b, k..n, 0..noises), c, d, ..sample };
        let StateSpace { a, b, c, d } = rest.state_space();
        // The first states are the observer's error.
        let coupling = &self.seen * part(&sample.rates, 0..k, k..n) - &self.gain * rows(&c, 0..self.residuals);
        let noise = &self.seen * part(&sample.b, 0..k, 0..noises) - &self.gain * rows(&d, 0..self.residuals);
        let shown = self.observer.c.map_with_location(|i, _, entry| if i < self.residuals { -entry } else { entry });
        Ok(StateSpace {
            a: grid(&[&[&self.observer.a, &coupling], &[&zeros(n - k, self.observer.order()), &a]]),
            b: vcat(&[&noise, &b]),
            c: hcat(&[&shown, &c]),
            d,
        })
    }

    /// With `more` gain from the residuals to the observer's state.
    pub fn with_more_gain(&self, more: &Matrix) -> Self {
        let (mut changed, residuals) = (self.clone(), 0..self.residuals);
        changed.observer.a += more * rows(&self.observer.c, residuals.clone());
        changed.observer.b += more * rows(&self.observer.d, residuals);
        changed.gain += more;
        changed
    }

    /// The filter from [y; u] to the weighted estimate: the observer, and `rest` on its residuals.
    pub fn whole_filter(&self, rest: &StateSpace) -> StateSpace {
        let estimates = rest.outputs();
        let (b, d) = (hcat(&[&rest.b, &zeros(rest.order(), estimates)]), hcat(&[&rest.d, &eye(estimates)]));
        self.observer.then(&StateSpace { b, d, ..rest.clone() })
    }
}

/// How the known inputs drive the modes, and how they reach the outputs directly, in the nominal plant.
fn input_paths(form: &Form<'_>, nominal: &Split, modes: &Following) -> Option<(Matrix, Matrix)> {
    let (k, nu) = (modes.leaders.len(), form.family().base.known_inputs());
    if form.spec.weights.input.is_none() {
        let inputs = nominal.noises..nominal.noises + nu;
        return Some((part(&nominal.sample.b, 0..k, inputs.clone()), columns(&nominal.sample.d, inputs)));
    }
    // The states before those of the input's weight are the same without it.
    let (plant, noises) = weighted_plant(&form.without_input_weight(), &form.spec.nominal_point()).ok()?;
    let shared =
        form.without_input_weight().plant_at(&form.spec.nominal_point(), Precision::PLAIN).ok()?.system.order();
    let driven =
        Matrix::from_fn(
            k,
            nu,
            |i, j| if modes.leaders[i] < shared { plant.b[(modes.leaders[i], noises + j)] } else { 0.0 },
        );
    Some((driven, columns(&plant.d, noises..noises + nu)))
}

/// Points that differ from the nominal one in one parameter each, and then some that differ in all.
pub fn excursions(spec: &Spec) -> Vec<Vec<f64>> {
    const MOST_CORNERS: usize = 64;
    /// No tidy model has a symmetry about these shares of a range.
    const SHARES: [f64; 3] = [1.0, 0.0, 0.618];
    let (family, nominal) = (&spec.plants, spec.nominal_point());
    let mut points = Vec::new();
    if let crate::model::Region::Box(ranges) = &family.region {
        for (i, (low, high)) in ranges.iter().enumerate().filter(|(_, (low, high))| low < high) {
            points
                .extend(SHARES.map(|share| [&nominal[..i], &[low + share * (high - low)], &nominal[i + 1..]].concat()));
        }
    }
    let step = family.corners.len().div_ceil(MOST_CORNERS);
    points.extend(family.corners.iter().step_by(step).filter(|_| !spec.is_certain()).cloned());
    points
}
