//! The route through Riccati equations, for plants with no uncertainty.
//!
//! A singular problem has no Riccati equation: a sensor is free of noise, or no noise drives a mode on the stability
//! boundary. It is softened, less and less, until the level stops falling. A filter is then made with as much
//! softening as the step back from that level pays for, which keeps its gain moderate.

use std::rc::Rc;

use crate::analysis::optimum::{Estimation, Gains, Kalman, Softening};
use crate::analysis::system::{speed_range, stability};
use crate::control::Control;
use crate::model::{Measure, Problem, Solver, Time};
use crate::synthesis::DesignError;
use crate::synthesis::route::{Candidate, Infimum, Route};

/// Turns the gains of an observer into the method's filter.
pub type Assemble = Rc<dyn Fn(&Gains) -> Option<Candidate>>;

/// Softening ends once a filter's poles are this many times as fast as the plant's.
const FASTEST: f64 = 1e6;
/// It also ends once the error is this small beside the signal.
const NEGLIGIBLE: f64 = 1e-4;

/// A pole this slow beside the fastest may lie on the boundary, but for rounding,
const SUSPECT: f64 = 1e-6;
/// and one this slow is beyond the equation's accuracy even if it does not.
const UNRESOLVED: f64 = 1e-11;

/// The route of a paper's method.
pub struct RiccatiRoute {
    search: Search,
    assemble: Assemble,
}

/// The least level of one estimation problem, and the gains for any level above it.
pub struct Search {
    equations: Equations,
    always_soften: bool,
    found: Option<Optimum>,
}

struct Equations {
    problem: Estimation,
    measure: Measure,
    /// The margin that keeps discrete poles within `max_pole`.
    least_margin: f64,
}

struct Optimum {
    softening: Softening,
    kalman: Kalman,
    least: f64,
    settled: bool,
}

/// The least gain that a linear filter reaches on `problem`, to a relative `tolerance`.
pub fn least_gain(problem: &Estimation, tolerance: f64, control: &Control) -> Option<f64> {
    Some(Equations::for_gain(problem).optimum(false, None, tolerance, control)?.least)
}

impl Equations {
    fn for_gain(problem: &Estimation) -> Self {
        Self { problem: problem.clone(), measure: Measure::Hinf, least_margin: 0.0 }
    }

    fn optimum(&self, always_soften: bool, target: Option<f64>, tolerance: f64, control: &Control) -> Option<Optimum> {
        let least = Softening { noise: 0.0, margin: self.least_margin };
        if let Some(kalman) = self.regular(least).filter(|_| !always_soften) {
            let level = self.least_level(&kalman, tolerance, control)?;
            return Some(Optimum { softening: least, kalman, least: level, settled: self.least_margin == 0.0 });
        }
        let (noise, margin) = (1e-2, 1e-2 * self.problem.speed());
        let start = if self.regular(Softening { noise, ..least }).is_some() {
            Softening { noise, margin: 0.0 }
        } else if !always_soften
            && (2..8)
                .any(|k| Kalman::new(&self.problem, Softening { margin: margin * 0.1f64.powi(k), ..least }).is_some())
        {
            Softening { noise: 0.0, margin }
        } else {
            Softening { noise, margin }
        };
        self.descend(start, target, tolerance.max(1e-4), control)
    }

    /// The Kalman filter, if it exists and none of its poles is next to the boundary by accident of rounding.
    fn regular(&self, softening: Softening) -> Option<Kalman> {
        let (kalman, time) = (Kalman::new(&self.problem, softening)?, self.problem.time);
        let slowest = kalman.poles.iter().map(|&pole| -time.instability(pole)).fold(f64::INFINITY, f64::min);
        let fastest = kalman.poles.iter().map(|pole| (pole - time.rest()).norm()).fold(0.0, f64::max);
        let is_the_plants = || {
            let least = stability(&self.problem.a, time);
            least.is_some_and(|least| least.holds() && slowest > -0.01 * time.instability(least.pole))
        };
        (slowest >= SUSPECT * fastest || is_the_plants() || (slowest > UNRESOLVED * fastest && kalman.is_driven()))
            .then_some(kalman)
    }

    fn least_level(&self, kalman: &Kalman, tolerance: f64, control: &Control) -> Option<f64> {
        match self.measure {
            Measure::Variance => kalman.filter().map(|(_, variance)| variance),
            Measure::Hinf => kalman.least_gain(tolerance, control),
        }
    }

    /// Softens ten times less at each step, until two steps running gain next to nothing.
    fn descend(&self, start: Softening, target: Option<f64>, tolerance: f64, control: &Control) -> Option<Optimum> {
        let plant_speed = speed_range(&self.problem.system().poles()?).1.max(self.problem.speed());
        let (mut best, mut idle_steps) = (None::<Optimum>, 0);
        for step in (0..9).take_while(|_| !control.expired()) {
            let shrink = 0.1f64.powi(step);
            let softening =
                Softening { noise: start.noise * shrink, margin: (start.margin * shrink).max(self.least_margin) };
            let Some(kalman) = Kalman::new(&self.problem, softening) else { continue };
            if best.is_some() && speed_range(&kalman.poles).1 > FASTEST * plant_speed {
                break;
            }
            let Some(least) = self.least_level(&kalman, tolerance, control) else { continue };
            let before = best.as_ref().map_or(f64::INFINITY, |best| best.least);
            idle_steps = if least > before * (1.0 - 5.0 * tolerance) { idle_steps + 1 } else { 0 };
            // A variance is the square of a gain times a bandwidth.
            let error = match self.measure {
                Measure::Variance => (least / self.problem.speed()).sqrt(),
                Measure::Hinf => least,
            };
            let enough = target.map_or(error < NEGLIGIBLE * kalman.signal, |target| least < 0.5 * target);
            if least < before * (1.0 - tolerance) {
                best = Some(Optimum { softening, kalman, least, settled: false });
            }
            if let Some(best) = &mut best {
                best.settled = idle_steps > 0 && self.least_margin == 0.0;
            }
            if idle_steps == 2 || enough {
                break;
            }
        }
        best
    }

    fn gains(&self, kalman: &Kalman, level: f64) -> Option<Gains> {
        match self.measure {
            Measure::Variance => kalman.filter().filter(|(_, variance)| *variance <= level).map(|(gains, _)| gains),
            Measure::Hinf => Some(kalman.for_caller(&kalman.central(level)?)),
        }
    }

    /// The most softening that leaves `level` within easy reach. The margin and the noise each get a third of the slack.
    fn relaxed(&self, optimum: &Optimum, level: f64) -> Kalman {
        let (mut softening, mut kalman) = (optimum.softening, optimum.kalman.clone());
        let mut relax = |share: f64, next: &dyn Fn(Softening) -> Option<Softening>| {
            let budget = optimum.least + share * (level - optimum.least);
            while let Some(softer) = next(softening) {
                let affordable =
                    Kalman::new(&self.problem, softer).filter(|softer| self.gains(softer, budget).is_some());
                let Some(affordable) = affordable else { break };
                (softening, kalman) = (softer, affordable);
            }
        };
        let margins = f64::MIN_POSITIVE.max(self.least_margin * 1.001)..0.1 * self.problem.speed();
        relax(0.33, &|now| margins.contains(&now.margin).then_some(Softening { margin: 2.0 * now.margin, ..now }));
        relax(0.67, &|now| (1e-300..1e4).contains(&now.noise).then_some(Softening { noise: 1.5 * now.noise, ..now }));
        kalman
    }
}

impl Search {
    /// With `always_soften`, even a regular problem is softened, which may give a gentler filter.
    pub fn new(problem: Estimation, measure: Measure, always_soften: bool) -> Self {
        Self { equations: Equations { problem, measure, least_margin: 0.0 }, always_soften, found: None }
    }

    /// See [`Route::infimum`]. An H∞ level is found to the relative `tolerance`, or less finely for a large plant.
    pub fn infimum(&mut self, target: Option<f64>, tolerance: f64, control: &Control) -> Result<Infimum, DesignError> {
        control.report(|| "solving the Riccati equation".into());
        let tolerance = if self.equations.problem.a.nrows() > 64 { tolerance.max(4e-4) } else { tolerance };
        self.found = self.equations.optimum(self.always_soften, target, tolerance, control);
        match &self.found {
            _ if control.expired() => Err(DesignError::TimeLimit),
            Some(optimum) => {
                Ok(Infimum { level: optimum.least, settled: optimum.settled && optimum.kalman.unreliability() < 1e-3 })
            }
            None => Err(DesignError::numerical("the Riccati equation")),
        }
    }

    /// The gentlest gains for a level above the infimum.
    pub fn gains(&self, level: f64) -> Option<Gains> {
        self.equations.gains(&self.equations.relaxed(self.found.as_ref()?, level), level)
    }
}

impl RiccatiRoute {
    pub fn new(problem: &Problem, estimation: Estimation, assemble: Assemble, always_soften: bool) -> Self {
        let radius = problem.options().max_pole.filter(|_| always_soften && problem.time() == Time::Discrete);
        let mut search = Search::new(estimation, problem.method().measure(), always_soften);
        search.equations.least_margin = radius.map_or(0.0, |radius| (1.0 - radius).max(0.0));
        Self { search, assemble }
    }
}

impl Route for RiccatiRoute {
    fn solver(&self) -> Solver {
        Solver::Riccati
    }

    fn infimum(&mut self, target: Option<f64>, control: &Control) -> Result<Infimum, DesignError> {
        self.search.infimum(target, 1e-6, control)
    }

    fn candidate(&mut self, level: f64, _control: &Control) -> Result<Candidate, DesignError> {
        let candidate = self.search.gains(level).and_then(|gains| (self.assemble)(&gains));
        candidate.ok_or_else(|| DesignError::numerical("the Riccati equation"))
    }
}
