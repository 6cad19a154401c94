//! One filter on one plant of the uncertainty set.

use super::error::{self, Demand, ErrorSystem, Flaw};
use super::optimum::Estimation;
use super::plant::{Explicit, Units};
use super::system::{Coordinates, Effort, Norm, Response, hinf_norm, variance};
use crate::linalg::{Complex, equilibration, is_identity, reciprocals, scale_columns, scale_rows};
use crate::model::{Family, Filter, Measure, Method, Problem, StateSpace, Time};

/// A problem's plants in scaled units, ready to meet many filters at many points.
#[derive(Clone, Debug)]
pub struct Evaluator {
    pub units: Units,
    pub family: Family,
    pub time: Time,
    pub measure: Measure,
    pub demand: Demand,
}

impl Evaluator {
    pub fn new(problem: &Problem) -> Self {
        let (units, method) = (Units::of(problem.family(), problem.time()), problem.method());
        let robust = matches!(method, Method::RobustVariance | Method::RobustHinf);
        Self {
            family: units.family(problem.family()),
            units,
            time: problem.time(),
            measure: method.measure(),
            demand: if robust { Demand::Admissible } else { Demand::BoundedError },
        }
    }

    /// The plant at `point`, from [w; u; free variables] to the scaled [y; z].
    pub fn explicit(&self, point: &[f64]) -> Result<Explicit, Flaw> {
        Explicit::of_plant(&self.family.at(point)).ok_or_else(|| Flaw::numerical("solving the plant's equations"))
    }

    /// The estimation problem of the admissible plant at `point`. A variance allows the filter no direct term.
    pub fn estimation(&self, point: &[f64]) -> Result<Estimation, Flaw> {
        let measurements = self.family.base.measurements();
        let direct = if self.measure == Measure::Hinf { measurements } else { 0 };
        Ok(Estimation::new(&self.explicit(point)?.system, measurements, direct, self.time))
    }

    pub fn nominal_estimation(&self) -> Result<Estimation, Flaw> {
        self.estimation(&self.family.centre())
    }

    /// An observer for [`Evaluator::estimation`] in the user's units. If E = I, its state estimates the user's.
    pub fn user_observer(&self, observer: &StateSpace) -> StateSpace {
        let filter = self.units.user_filter(observer);
        if !is_identity(&self.family.nominal().e) {
            return filter;
        }
        Coordinates::scaling(&reciprocals(&self.units.states)).apply(&filter)
    }

    /// The error of a stable filter in the user's units.
    pub fn error_system(&self, filter: &StateSpace, point: &[f64]) -> Result<ErrorSystem, Flaw> {
        error::error_system(
            &self.family.at(point),
            &self.units.states,
            &self.units.scaled_filter(filter),
            self.time,
            self.demand,
        )
    }

    /// The variance or the H∞ norm of an error.
    pub fn measure(&self, error: &StateSpace, effort: Effort) -> Result<Norm, Flaw> {
        match self.measure {
            Measure::Variance => variance(error, self.time).ok_or_else(|| Flaw::numerical("the Lyapunov equation")),
            Measure::Hinf => hinf_norm(error, self.time, effort).ok_or_else(|| Flaw::numerical("the H∞ norm")),
        }
    }

    /// The error's norm with an honest uncertainty, for a bound that will be stated.
    pub fn audited_norm(&self, filter: &StateSpace, point: &[f64], error: &StateSpace) -> Result<Norm, Flaw> {
        let mut norm = self.measure(error, Effort::Proof)?;
        let (plant, filter) = (self.family.at(point), self.units.scaled_filter(filter));
        let checks = error::audit(&plant, &filter, error, self.time, norm.frequency);
        let checks = checks.ok_or_else(|| Flaw::numerical("checking the error in higher precision"))?;
        // A gain that lies below the peak has that much room for its deviation.
        let room = |gain: f64| if self.measure == Measure::Hinf { (norm.value - gain).max(0.0) } else { 0.0 };
        let excess = checks.iter().map(|check| 2.0 * check.deviation - room(check.gain)).fold(0.0, f64::max);
        norm.uncertainty += self.effect(excess, norm.value) + self.rounding_floor(point, norm.value);
        Ok(norm)
    }

    /// What is allowed for rounding in any case. It matters only when the estimate is all but exact.
    pub fn rounding_floor(&self, point: &[f64], value: f64) -> f64 {
        let (Ok(plant), base) = (self.explicit(point), &self.family.base) else { return 0.0 };
        let (ny, driven) =
            (base.measurements(), plant.system.between(0..base.disturbances(), 0..plant.system.outputs()));
        let sizes = Estimation::new(&driven, ny, 0, self.time).signal_sizes();
        self.effect(1e-10 * sizes[ny..].iter().copied().fold(0.0, f64::hypot), value)
    }

    /// How much a further error of the given `gain` can add to a level of `value`.
    fn effect(&self, gain: f64, value: f64) -> f64 {
        if self.measure == Measure::Hinf {
            return gain;
        }
        let deviation = gain * (self.family.base.estimates().min(self.family.base.disturbances()) as f64).sqrt();
        deviation * (deviation + 2.0 * value.sqrt())
    }

    pub fn norm(&self, filter: &StateSpace, point: &[f64], effort: Effort) -> Result<Norm, Flaw> {
        self.measure(&self.error_system(filter, point)?.system, effort)
    }
}

/// A 1-D filter as plain state space. The error says why it has no such form.
pub fn explicit_filter(filter: &Filter) -> Result<StateSpace, String> {
    let (e, system) = match filter {
        Filter::Descriptor { e, system } if !is_identity(e) => (e, system),
        Filter::StateSpace(system) | Filter::Descriptor { system, .. } => return Ok(system.clone()),
        Filter::Roesser(_) => return Err("a 2-D filter has no state-space form in one variable".into()),
    };
    let (equations, states) = equilibration(e, &system.a, &system.b, &system.c, 0);
    let both = |matrix| scale_rows(&equations, &scale_columns(matrix, &states));
    let (b, c) = (scale_rows(&equations, &system.b), scale_columns(&system.c, &states));
    let explicit = Explicit::of(&both(e), &StateSpace { a: both(&system.a), b, c, d: system.d.clone() });
    match explicit {
        None => Err("the filter's equations overflow".into()),
        Some(form) if !form.is_regular() => Err("the filter is not regular (det(sE − A) vanishes for every s)".into()),
        Some(form) if !form.is_impulse_free() => {
            Err(format!("the filter is not impulse-free (its index is {})", form.index))
        }
        Some(form) => Ok(form.system),
    }
}

/// The plant at `point` as state space from [w; u; free variables] to [y; z]. It may be unstable.
/// `None` if its outputs depend on derivatives or later samples of its inputs, or its equations restrict them.
pub fn explicit_plant(problem: &Problem, point: &[f64]) -> Option<StateSpace> {
    let evaluator = Evaluator::new(problem);
    let form = evaluator.explicit(point).ok().filter(|form| form.derivatives.is_empty() && !form.restricts_inputs)?;
    Some(form.system.transposed().reading(&reciprocals(&evaluator.units.measurements)).transposed())
}

/// The stable system from w to the error z − ẑ at `point`. `None` if the error is unbounded there.
pub fn error_system(problem: &Problem, filter: &StateSpace, point: &[f64]) -> Option<StateSpace> {
    let stable = super::system::stability(&filter.a, problem.time())?.holds();
    stable.then(|| Some(Evaluator::new(problem).error_system(filter, point).ok()?.system))?
}

/// The finite poles of the plant at `point`; none unless its pencil is square and regular.
pub fn plant_poles(problem: &Problem, point: &[f64]) -> Vec<Complex> {
    // An unknown input drives the plant but moves none of its poles.
    let family = Family::certain(problem.family().at(point).without_unknown_inputs());
    let explicit = Explicit::of_plant(&Units::of(&family, problem.time()).plant(&family.base));
    explicit.filter(Explicit::is_regular).and_then(|form| form.system.poles()).unwrap_or_default()
}

/// The variance or the H∞ norm of the error at `point`. `None` if it is unbounded there.
pub fn frozen_error(problem: &Problem, filter: &StateSpace, point: &[f64]) -> Option<f64> {
    Some(Evaluator::new(problem).measure(&error_system(problem, filter, point)?, Effort::Search).ok()?.value)
}

/// The largest singular value of the error at `point`, at each frequency (radians for each unit of time or sample).
pub fn gain_curve(problem: &Problem, filter: &StateSpace, point: &[f64], frequencies: &[f64]) -> Option<Vec<f64>> {
    let response = Response::new(&error_system(problem, filter, point)?);
    Some(frequencies.iter().map(|&frequency| response.gain(problem.time(), frequency)).collect())
}
