//! Local minimax descent on the samples: damped Newton steps on a soft maximum that grows sharper.

use super::chart::{Chart, patterned};
use super::errors::{EXACT, Errors};
use super::grid::Mark;
use super::newton::Terms;
use super::realisation::normalised;
use super::region::PoleRegion;
use super::samples::Samples;
use crate::analysis::work::Budget;
use crate::control::Control;
use crate::linalg::{Complex, eigenvalues};
use crate::model::{Measure, StateSpace, Structure};

/// Each stage is this much sharper than the last.
const SHARPENING: f64 = 4.0;
/// A stage ends when a step promises less than this, over the sharpness. The soft maximum itself is off by about 1.
const RESOLUTION: f64 = 0.02;
const STEPS: usize = 40;
/// Levenberg's damping at first, and its range. Only with little of it does a small step show a minimum.
const DAMPING: f64 = 0.1;
const LEAST_DAMPING: f64 = 1e-7;
const LITTLE_DAMPING: f64 = 0.03;
const MOST_DAMPING: f64 = 1e6;
/// The lengths that are tried along a step, and the share of the promised gain that one must bring.
const LENGTHS: [f64; 6] = [1.0, 0.45, 0.18, 0.06, 0.015, 0.003];
const SUFFICIENT: f64 = 0.05;
/// A gain may rise by this share between two frequencies, or by 1 over the sharpness if that is more.
const HIDDEN: f64 = 4e-4;

/// A filter in the search's units, and how it does on the samples. Levels are variances or squared gains.
#[derive(Clone)]
pub struct Fit {
    pub filter: StateSpace,
    pub largest: f64,
    /// About what the best filter nearby could reach.
    pub mean: f64,
    /// For each sample plant, its share in the soft maximum.
    pub weights: Vec<f64>,
    /// The sharpness at which the descent ended.
    pub sharpness: f64,
}

/// How far to go.
#[derive(Clone, Copy)]
pub struct Aim {
    /// The first and the last sharpness.
    pub sharpness: (f64, f64),
    /// A level that is low enough.
    pub enough: f64,
    /// A level that is of no use: the descent ends once it cannot expect to get below.
    pub useless: f64,
}

impl Aim {
    pub fn sharpening(from: f64, to: f64) -> Self {
        Self { sharpness: (from, to), enough: EXACT, useless: f64::INFINITY }
    }
}

pub struct Descent<'a> {
    pub samples: Samples,
    pub region: PoleRegion,
    pub direct: &'a [bool],
    pub structure: Option<&'a Structure>,
    pub budget: Budget,
    pub control: Control,
}

/// A stable filter on the way.
struct State {
    filter: StateSpace,
    poles: Vec<Complex>,
    errors: Errors,
}

impl Descent<'_> {
    pub fn is_over(&self) -> bool {
        self.budget.is_spent() || self.control.expired()
    }

    /// `None` unless `start` is stable, and can be brought within the limits on the poles.
    pub fn descend(&mut self, start: &StateSpace, aim: Aim) -> Option<Fit> {
        let mut filter = self.region.limits().entered(start)?;
        if let Some(structure) = self.structure {
            filter = patterned(&filter, structure);
        }
        let (mut sharpness, mut damping) = (aim.sharpness.0.min(aim.sharpness.1), DAMPING);
        loop {
            let state = self.state(normalised(&filter, self.samples.time, self.structure.is_some())?)?;
            let state = self.stage(state, sharpness, &mut damping)?;
            let (soft, errors) = (state.errors.soft(sharpness), state.errors);
            let fit = Fit {
                filter: state.filter,
                largest: errors.largest,
                mean: errors.mean(&soft),
                weights: errors.plant_weights(&soft),
                sharpness,
            };
            if fit.largest <= aim.enough || fit.mean > aim.useless || sharpness >= aim.sharpness.1 || self.is_over() {
                return Some(fit);
            }
            (filter, sharpness) = (fit.filter, (sharpness * SHARPENING).min(aim.sharpness.1));
        }
    }

    /// Adds the frequencies that the filter needs.
    fn state(&mut self, filter: StateSpace) -> Option<State> {
        let poles = eigenvalues(&filter.a)?;
        self.samples.resolve(&Mark::of_stable(&poles, self.samples.time)?);
        Some(State { errors: self.errors(&filter)?, filter, poles })
    }

    fn stage(&mut self, mut state: State, sharpness: f64, damping: &mut f64) -> Option<State> {
        let resolution = RESOLUTION / sharpness;
        let mut small_steps = 0;
        for _ in 0..STEPS {
            if self.is_over() || state.errors.largest <= EXACT {
                break;
            }
            let Some(outcome) = self.step(&state, sharpness, *damping) else { break };
            let at_minimum = outcome.promised < resolution && *damping <= LITTLE_DAMPING;
            small_steps = if outcome.gained < resolution { small_steps + 1 } else { 0 };
            let factor = if outcome.length == 1.0 || outcome.promised < resolution {
                0.25
            } else {
                1.0 / outcome.length.max(0.05)
            };
            *damping = (*damping * factor).clamp(LEAST_DAMPING, MOST_DAMPING);
            state = outcome.state.unwrap_or(state);
            let is_done = at_minimum || small_steps >= 4;
            let hidden = state.errors.hidden_peaks(&self.samples, HIDDEN.max(sharpness.recip()));
            let was_split = self.samples.split(&hidden);
            if self.samples.resolve(&Mark::of_stable(&state.poles, self.samples.time)?) || was_split {
                state.errors = self.errors(&state.filter)?;
            }
            if is_done && !was_split {
                break;
            }
        }
        Some(state)
    }

    /// `None` if the filter has no freedom, or its model no minimum.
    fn step(&mut self, state: &State, sharpness: f64, damping: f64) -> Option<Outcome> {
        let chart = Chart::new(&state.filter, self.direct, self.structure).filter(|chart| !chart.free.is_empty())?;
        let soft = state.errors.soft(sharpness);
        self.budget.spend(self.model_cost(&chart));
        let mut model =
            Terms { samples: &self.samples, chart: &chart, errors: &state.errors, soft: &soft, damping }.model();
        self.region.add_penalty(&mut model, &chart, &state.poles, sharpness);
        let (step, promised) = model.step(&chart.free)?;
        let before = soft.value + self.region.penalty(&state.poles, sharpness);
        for length in LENGTHS {
            let Some(trial) = chart.moved(&step, length).and_then(|filter| self.trial(filter)) else { continue };
            let gained = before - trial.errors.soft(sharpness).value - self.region.penalty(&trial.poles, sharpness);
            if gained > SUFFICIENT * (length * promised).min(1.0) {
                return Some(Outcome { state: Some(trial), length, promised, gained });
            }
            if length * promised < 0.1 * RESOLUTION / sharpness {
                break;
            }
        }
        Some(Outcome { state: None, length: 0.0, promised, gained: 0.0 })
    }

    /// `None` if a pole has moved past a limit, or to where the frequencies do not follow it.
    fn trial(&mut self, filter: StateSpace) -> Option<State> {
        let poles = eigenvalues(&filter.a).filter(|poles| self.region.limits().contain(poles))?;
        Mark::of_stable(&poles, self.samples.time).filter(|marks| self.samples.trust(marks))?;
        Some(State { errors: self.errors(&filter)?, filter, poles })
    }

    pub fn errors(&mut self, filter: &StateSpace) -> Option<Errors> {
        self.budget.spend(self.errors_cost(filter));
        Errors::new(&self.samples, filter)
    }

    fn errors_cost(&self, filter: &StateSpace) -> f64 {
        let (ny, nz) = (filter.inputs() as f64, filter.outputs() as f64);
        let singular_values = if self.samples.measure == Measure::Hinf { 2e-8 * nz.powi(3) } else { 0.0 };
        let each = 1e-7 + 2e-9 * ny * nz * (ny + nz) + singular_values;
        let response = 5e-7 + 1e-9 * (1.0 + ny) * filter.a.len() as f64;
        self.samples.nodes.len() as f64 * (response + self.samples.plants.len() as f64 * each)
    }

    fn model_cost(&self, chart: &Chart) -> f64 {
        let unknowns = (chart.shape.0 * chart.shape.1) as f64;
        let terms = if self.samples.measure == Measure::Hinf { 4.0 * chart.filter.outputs() as f64 } else { 2.0 };
        let products = self.samples.nodes.len() as f64 * (2e-6 + 1e-10 * terms * unknowns.powi(2));
        3.0 * self.errors_cost(chart.filter) + products + 3e-11 * unknowns.powi(3)
    }
}

/// One step: where it led if anywhere, how much of it was taken, and by how much the value should fall and fell.
struct Outcome {
    state: Option<State>,
    length: f64,
    promised: f64,
    gained: f64,
}
