//! The view of the plants in which their bounds are sought: with no input that must cancel, and no sensor free of noise.

use super::Best;
use super::hidden::Modes;
use super::kalman::Sensed;
use crate::analysis::certify::chart::witness;
use crate::analysis::prepared::{Form, Sample};
use crate::analysis::system::Response;
use crate::check::floor::View;
use crate::check::system::Driven;
use crate::linalg::{Complex, eigenvalues, power_of_two};
use crate::model::{Measure, Spec, Time};

/// An unknown input is this many times as loud as the noise, in the first view and in the second.
const LOUDNESS: [f64; 2] = [1e4, 1e2];
/// The most derivatives of one sensor.
const MOST_LEADS: usize = 8;
/// Where a continuous variance goes through Tustin's map, the step times the speed. The bound loses about that share.
const SHORT_STEP: f64 = 1e-3;
/// A pole below this share of the fastest is an integrator, and tells nothing of the speed.
const AT_REST: f64 = 1e-7;

/// [`View::fade`] as a share of the speed, in turn. It makes Kalman's equation solvable when poles or zeros lie on the
/// stability boundary, and lowers the bound.
const FADES: [f64; 5] = [0.0, 1e-8, 1e-6, 1e-4, 3e-3];

#[derive(Clone)]
pub struct Setting<'a> {
    pub spec: &'a Spec,
    pub view: View,
    /// Those of the worst plant and of the best filter, in the filter's time.
    pub poles: Vec<Complex>,
    /// A rate typical of the best filter, in its own time.
    speed: f64,
    pub is_stable: bool,
    pub modes: Modes,
    /// Those of one plant, with its weights.
    pub states: usize,
}

impl<'a> Setting<'a> {
    /// `None` if the worst plant cannot be formed.
    pub fn new(form: &'a Form<'a>, best: &Best<'_>, points: &[Vec<f64>]) -> Option<Self> {
        let (spec, time) = (&*form.spec, form.spec.filter_time());
        let view = View { equations: form.equations.clone(), ..View::default() };
        let plant = Sample::of(&view.plant(spec, &witness(&spec.plants, &points[0])).ok()?, &[]);
        let of_plant: Vec<Complex> = eigenvalues(&plant.rates)?;
        let of_filter = eigenvalues(&time.rates(&best.filter.a))?;
        let speed = typical(&of_filter).or_else(|| typical(&of_plant)).unwrap_or(1.0);
        let is_stable = of_plant.iter().all(|rate| time.instability(rate + time.rest()) < -AT_REST * speed);
        let poles = of_plant.iter().chain(&of_filter).map(|rate| rate + time.rest()).collect();
        let mut setting = Self { spec, view, poles, speed, is_stable, modes: Modes::default(), states: plant.order() };
        if !is_stable {
            setting.modes = Modes::of(&Sample::of(&setting.driven(&points[0])?, &[]), setting.sensors())?;
        }

        setting.view.references = references(&plant, spec.plants.base.measurements());
        setting.view.loudness = setting.loudness(&points[0])?;
        while time == Time::Continuous && setting.view.leads.len() < MOST_LEADS.min(plant.order()) {
            let plants = points.iter().map(|point| setting.driven(point)).collect::<Option<Vec<_>>>()?;
            let is_clean = |i: usize| {
                plants.iter().all(|plant| plant.system.d.rows(i..i + 1).is_zero())
                    && plants.iter().any(|plant| !plant.system.c.rows(i..i + 1).is_zero())
            };
            if !(0..setting.sensors()).any(is_clean) {
                break;
            }
            let round = (0..setting.sensors()).map(|i| f64::from(is_clean(i)) / power_of_two(speed)).collect();
            setting.view.leads.push(round);
        }
        if time == Time::Continuous && spec.measure == Measure::Hinf {
            setting.view.step = Some(2.0 / (speed * 1.071));
        }
        Some(setting)
    }

    /// A view that asks less of the arithmetic and gives a lower bound, if there is one.
    pub fn coarser(&self) -> Option<Self> {
        let mut view = self.view.clone();
        view.loudness.iter_mut().for_each(|size| *size *= LOUDNESS[1] / LOUDNESS[0]);
        if self.spec.filter_time() == Time::Continuous {
            view.step.get_or_insert(SHORT_STEP / self.speed);
        }
        (view.loudness != self.view.loudness || view.step != self.view.step).then(|| self.with_view(view))
    }

    /// This setting with ever more fade.
    pub fn faded(&self) -> impl Iterator<Item = Self> {
        FADES.into_iter().map(|fade| self.with_view(View { fade: fade * self.rate(), ..self.view.clone() }))
    }

    pub fn with_view(&self, view: View) -> Self {
        Self { view, ..self.clone() }
    }

    pub fn sensors(&self) -> usize {
        self.spec.plants.base.measurements() + self.spec.plants.base.known_inputs()
    }

    pub fn driven(&self, point: &[f64]) -> Option<Driven> {
        self.view.plant(self.spec, &witness(&self.spec.plants, point)).ok()
    }

    /// A plant or a stack of this view, under noise of unit covariance.
    pub fn sensed(&self, driven: &Driven) -> Sensed {
        let direct = self.spec.class.direct_term || self.view.step.is_some();
        let units = vec![1.0; driven.system.order()];
        Sensed { plant: Sample::of(driven, &[]), units, sensors: self.sensors(), direct, speed: self.rate() }
    }

    /// The speed in the view's own time.
    fn rate(&self) -> f64 {
        let is_continuous = self.spec.filter_time() == Time::Continuous && self.view.step.is_none();
        if is_continuous { self.speed } else { (self.speed * self.view.step.unwrap_or(1.0)).min(1.0) }
    }

    /// A known input is silent. An unknown one drowns the noise in the output that sees it best.
    fn loudness(&self, point: &[f64]) -> Option<Vec<f64>> {
        let (sizes, time) = (&self.spec.plants.base, self.spec.filter_time());
        let known = vec![0.0; if self.spec.weights.input.is_some() { 0 } else { sizes.known_inputs() }];
        if sizes.unknown_inputs() == 0 {
            return Some(known);
        }
        let loudness = [&known[..], &vec![1.0; sizes.unknown_inputs()]].concat();
        let plant = self.with_view(View { loudness, ..self.view.clone() }).driven(point)?;
        let system = Sample::of(&plant, &[]).state_space().balanced(time);
        let gains = Response::new(&system).at(Complex::from_polar(self.rate(), 1.2) + time.rest());
        let noises = system.inputs() - sizes.unknown_inputs();
        let size = |input: usize| {
            let shares = gains.row_iter().map(|row| row[input].norm() / row.columns(0, noises).norm());
            LOUDNESS[0] / shares.filter(|share| share.is_normal()).reduce(f64::max).unwrap_or(1.0)
        };
        Some(known.into_iter().chain((noises..system.inputs()).map(size)).collect())
    }
}

/// The geometric mean of the `rates` that are not at rest.
fn typical(rates: &[Complex]) -> Option<f64> {
    let fastest = rates.iter().map(|rate| rate.norm()).fold(0.0, f64::max);
    let moving: Vec<f64> = rates.iter().map(|rate| rate.norm()).filter(|&speed| speed > AT_REST * fastest).collect();
    Some((moving.iter().map(|speed| speed.ln()).sum::<f64>() / moving.len() as f64).exp())
        .filter(|mean| mean.is_normal())
}

/// For each sensor an earlier one that it repeats, or else one with the very same noise.
fn references(plant: &Sample, sensors: usize) -> Vec<Option<usize>> {
    let Sample { c, d, .. } = plant;
    let reference = |i: usize| {
        let same_noise = || (0..i).filter(|&j| d.row(j) == d.row(i));
        same_noise().find(|&j| c.row(j) == c.row(i)).or_else(|| same_noise().find(|&j| d.row(j).norm() > 0.0))
    };
    (0..sensors).map(reference).collect()
}
