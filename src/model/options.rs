//! The `[design]` table.

use super::{Algorithm, Family, Lyapunov, Method, ModelError, Named, Pattern, Solver, Time, require, require_shape};
use crate::linalg::Matrix;

/// The order of a filter. The words are for `unbiased`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// This many states.
    Exactly(usize),
    /// The fewest states that an unbiased filter can have.
    Minimal,
    /// The number of states less the rank of C.
    Reduced,
    /// As many states as the plant has.
    Full,
}

/// The block pattern of a `robust-hinf` filter.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Structure {
    /// Which blocks may be nonzero.
    pub shape: Pattern,
    /// The block sizes of the filter's state.
    pub states: Vec<usize>,
    /// The block sizes of the measurement.
    pub measurements: Vec<usize>,
    /// The block sizes of the estimate.
    pub estimates: Vec<usize>,
}

/// The design options. `None` takes the default; an option that the method does not use is an error.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// A level to meet. Without it the level is minimised.
    pub gamma: Option<f64>,
    /// The Lyapunov function of the two robust methods.
    pub lyapunov: Option<Lyapunov>,
    /// The order of the filter, for `unbiased` or a stated measure.
    pub order: Option<Order>,
    /// Darouach's R.
    pub r: Option<Matrix>,
    /// `false` sets Darouach's Φ to zero.
    pub use_constraints: Option<bool>,
    /// The block pattern of a `robust-hinf` filter.
    pub structure: Option<Structure>,
    /// The iteration of `roesser-2d`.
    pub algorithm: Option<Algorithm>,
    /// The gain from which `roesser-2d` starts.
    pub initial_gain: Option<Matrix>,
    /// The largest modulus of a filter pole.
    pub max_pole: Option<f64>,
    /// Whether to go on from the theorem's filter to a better one.
    pub refine: Option<bool>,
    /// How the design is computed.
    pub solver: Option<Solver>,
    /// Whether the estimate may use the current measurement. `false` gives a predictor.
    pub direct_term: Option<bool>,
    /// The least rate at which every pole of the filter decays, for each unit of time.
    pub min_decay: Option<f64>,
}

impl Structure {
    /// A pattern with the block sizes of the state, the measurement and the estimate.
    pub fn new(shape: Pattern, states: Vec<usize>, measurements: Vec<usize>, estimates: Vec<usize>) -> Self {
        Self { shape, states, measurements, estimates }
    }

    fn check(&self, family: &Family, order: usize) -> Result<(), ModelError> {
        let plant = &family.base;
        for (name, sizes, total) in [
            ("states", &self.states, order),
            ("measurements", &self.measurements, plant.measurements()),
            ("estimates", &self.estimates, plant.estimates()),
        ] {
            let key = format!("design.structure.{name}");
            let sum = sizes.iter().fold(0, |sum: usize, &size| sum.saturating_add(size));
            require(sum == total, &key, || format!("expected block sizes that add up to {total}, found {sizes:?}"))?;
            require(sizes.len() == self.states.len(), &key, || {
                format!("expected {} blocks, as for the states, found {}", self.states.len(), sizes.len())
            })?;
        }
        Ok(())
    }
}

impl Options {
    pub(super) fn check(&self, method: Method, time: Time, family: &Family) -> Result<(), ModelError> {
        self.check_use(method)?;
        if method.states_measure() {
            self.check_for_measure()?;
        } else {
            self.check_for_paper(method)?;
        }
        for (key, value) in
            [("design.gamma", self.gamma), ("design.max_pole", self.max_pole), ("design.min_decay", self.min_decay)]
        {
            if let Some(value) = value {
                require(value.is_finite() && value > 0.0, key, || {
                    format!("expected a positive number, found {value}; leave the key out to have no such limit")
                })?;
            }
        }
        let plant = &family.base;
        if let Some(r) = &self.r {
            let width = plant.states() + if time == Time::Discrete { plant.unknown_inputs() } else { 0 };
            let why = "a column for each state and, in discrete time, each unknown input";
            require_shape(r, (r.nrows(), width), "design.R", why)?;
        }
        if let Some(gain) = &self.initial_gain {
            let why = "the rows of A by the rows of C";
            require_shape(gain, (plant.equations(), plant.measurements()), "design.initial_gain", why)?;
        }
        if self.solver == Some(Solver::Riccati) {
            require(method != Method::Roesser2d, "design.solver", || {
                "`riccati` is for 1-D plants; for Theorem 1 of roesser-2d write algorithm = \"riccati\"".into()
            })?;
            require(method != Method::RobustHinf && family.is_certain(), "design.solver", || {
                "`riccati` serves plants with no uncertainty, and not robust-hinf; use \"auto\"".into()
            })?;
        }
        let order = if let Some(Order::Exactly(order)) = self.order { order } else { plant.states() };
        self.structure.as_ref().map_or(Ok(()), |structure| structure.check(family, order))
    }

    fn check_for_measure(&self) -> Result<(), ModelError> {
        require(self.order.is_none_or(|order| matches!(order, Order::Exactly(_))), "design.order", || {
            "that word is an order of unbiased; give a number, or leave the key out to let dfilt choose".into()
        })?;
        require(!matches!(self.solver, Some(Solver::Clarabel | Solver::Structured)), "design.solver", || {
            "solves the LMI of a paper's method; with a measure use \"auto\", \"riccati\" or \"direct\"".into()
        })?;
        require(self.refine != Some(false), "design.refine", || {
            "a measure always gets the best filter found; remove the key, or name a paper's method".into()
        })
    }

    fn check_for_paper(&self, method: Method) -> Result<(), ModelError> {
        let own_term = method != Method::RobustVariance;
        for (key, is_given) in [
            ("design.direct_term", self.direct_term.is_some_and(|wanted| wanted != own_term)),
            ("design.min_decay", self.min_decay.is_some()),
            ("design.solver", self.solver == Some(Solver::Direct)),
        ] {
            require(!is_given, key, || format!("{method} cannot give that; {}", method.way_out()))?;
        }
        Ok(())
    }

    fn check_use(&self, method: Method) -> Result<(), ModelError> {
        use Method::{Hinf, Kalman, RobustHinf, RobustVariance, Roesser2d, SingularHinf, Unbiased};
        let uses: [(&str, bool, &[Method]); 8] = [
            ("lyapunov", self.lyapunov.is_some(), &[RobustVariance, RobustHinf]),
            ("order", self.order.is_some(), &[Unbiased, Kalman, Hinf]),
            ("R", self.r.is_some(), &[Unbiased]),
            ("use_constraints", self.use_constraints.is_some(), &[Unbiased]),
            ("structure", self.structure.is_some(), &[RobustHinf, Kalman, Hinf]),
            ("algorithm", self.algorithm.is_some(), &[Roesser2d]),
            ("initial_gain", self.initial_gain.is_some(), &[Roesser2d]),
            ("max_pole", self.max_pole.is_some(), &[RobustVariance, SingularHinf, Unbiased, RobustHinf, Kalman, Hinf]),
        ];
        for (key, given, methods) in uses {
            require(!given || methods.contains(&method), &format!("design.{key}"), || {
                let papers: Vec<_> =
                    methods.iter().filter(|user| !user.states_measure()).map(|user| user.name()).collect();
                let this = if method.states_measure() { "a stated measure" } else { method.name() };
                let offer = methods.contains(&Hinf) && method != Roesser2d;
                let remedy = if offer { format!("remove it, or {}", method.way_out()) } else { "remove it".into() };
                format!("is an option of {}, not of {this}; {remedy}", papers.join(", "))
            })?;
        }
        Ok(())
    }
}
