//! The plants as the papers' methods take them: affine, in scaled units, and solved in floating point.

use super::error::{self, Demand, ErrorSystem, Flaw};
use super::optimum::Estimation;
use super::plant::{Explicit, Units};
use super::system::{Coordinates, Effort, Norm, hinf_norm, variance};
use crate::linalg::{equilibration, is_identity, reciprocals, scale_columns, scale_rows};
use crate::model::{Family, Filter, Measure, Problem, StateSpace, Time};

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
        Self {
            family: units.family(problem.family()),
            units,
            time: problem.time(),
            measure: method.measure(),
            demand: if problem.spec().admissible { Demand::Admissible } else { Demand::BoundedError },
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
