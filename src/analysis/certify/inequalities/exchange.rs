//! A storage matrix of one shape: solve the LMI on a coarse grid, scan a fine one, add what fails, and solve again.

use rayon::prelude::*;

use super::conditions::{Conditions, Probe, SystemAt};
use super::domain::{Domain, Shape, spread};
use crate::analysis::work::{self, Budget};
use crate::control::Control;
use crate::linalg::{Matrix, cholesky, symmetric_eigenvalues};
use crate::lmi::{Affine, Lmi, Values};
use crate::sdp::{self, Backend, Settings, Size, Solution};

/// The most stops of the first LMI, and of a scan.
const FIRST_STOPS: usize = 150;
const SCANNED_STOPS: usize = 1500;
/// The most values of one variable in a scan.
const SCANNED_VALUES: usize = 65;
/// A shape with more control points, or more stops on its coarsest grid, is too dear for the checker.
const MOST_PROBES: f64 = 60_000.0;
const MOST_ROUNDS: usize = 12;
/// A round adds at least this many of the probes that fail, and otherwise a third of those that it has.
const LEAST_ADDED: usize = 12;
/// The share of the least slack that the checker is asked for, where a bound on the leak needs a margin.
const MARGIN_SHARE: f64 = 0.2;

pub struct Exchange<'a> {
    pub conditions: Conditions,
    domain: &'a Domain,
    at: &'a SystemAt<'a>,
    active: Vec<Probe>,
    scanned: Vec<Probe>,
    solved: Option<(Lmi, Vec<Affine>, Solution)>,
    /// Of one solve.
    cost: f64,
}

/// The terms of P, in the units of the conditions.
pub struct Found {
    pub p: Vec<Matrix>,
    pub objective: f64,
    pub margin: f64,
}

/// Which objective P is to meet.
#[derive(Clone, Copy, Debug)]
pub enum Objective {
    Given(f64),
    /// This many times the least, but no less than the second number.
    NearLeast(f64, f64),
}

/// The number of values of a variable on the grid of the first LMI.
pub fn first_count(domain: &Domain, degree: usize) -> usize {
    domain.count_within(degree, (2 * degree + 1).max(3), FIRST_STOPS)
}

/// About how many inequalities the checker has to look at, at least.
pub fn control_points(domain: &Domain, degree: usize) -> f64 {
    let stops = domain.stop_count(degree, 3);
    domain.vertices().map_or(stops, |vertices| {
        let count = vertices.len() as f64;
        // A constant P is convex in the plant, but the checker does not know that.
        stops * (count + 1.0) / 2.0 * if degree > 0 { (count + 2.0) / 3.0 } else { 1.0 }
    })
}

/// The work of one solve, for an error system of this order. `None` if the shape is out of reach.
pub fn cost(domain: &Domain, shape: Shape, order: usize) -> Option<f64> {
    if control_points(domain, shape.degree) > MOST_PROBES {
        return None;
    }
    let size = Size {
        shared_unknowns: 1 + domain.term_count(shape.degree) * order * (order + 1) / 2,
        vertices: (domain.stop_count(shape.degree, first_count(domain, shape.degree)) as usize).min(FIRST_STOPS),
        unknowns_per_vertex: 0,
        blocks_per_vertex: vec![order + 2, 1],
    };
    (size.memory(Backend::Structured) <= sdp::available_memory()).then(|| work::lmi(&size, size.shared_unknowns))
}

impl<'a> Exchange<'a> {
    pub fn new(mut conditions: Conditions, domain: &'a Domain, at: &'a SystemAt<'a>, cost: f64) -> Option<Self> {
        let degree = conditions.shape.degree;
        let stops = spread(&domain.stops(degree, first_count(domain, degree)), FIRST_STOPS);
        let active = conditions.probes(stops, None, at)?;
        Some(Self { conditions, domain, at, active, scanned: Vec::new(), solved: None, cost })
    }

    /// The least objective on the probes so far, which the whole set can only raise. It stops early at a given one.
    pub fn infimum(&mut self, objective: Objective, budget: &mut Budget, control: &Control) -> Option<f64> {
        if self.solved.is_none() {
            budget.spend(self.cost);
            let (lmi, p) = self.conditions.lmi(&self.active);
            let solution = sdp::minimise(&lmi, &settings(objective, control));
            let solution = solution.ok()?;
            self.solved = Some((lmi, p, solution));
        }
        self.solved.as_ref().map(|(.., solution)| solution.infimum)
    }

    /// A P that holds on a grid `fineness` times as fine as usual. With `leaks` it has a margin.
    pub fn storage(
        &mut self,
        objective: Objective,
        (fineness, leaks): (usize, bool),
        budget: &mut Budget,
        control: &Control,
    ) -> Option<Found> {
        for round in 0..MOST_ROUNDS {
            let found = self.inside(objective, leaks, budget, control)?;
            if round == 0 {
                let (domain, degree) = (self.domain, self.conditions.shape.degree);
                let count = domain.count_within(degree, fineness * SCANNED_VALUES, fineness * SCANNED_STOPS);
                let mixed = domain.vertices().map(<[_]>::len).filter(|_| degree > 0);
                self.scanned = self.conditions.probes(domain.stops(degree, count), mixed, self.at)?;
            }
            let failing = self.failing(&found);
            if failing.is_empty() {
                return Some(found);
            }
            if budget.is_spent() {
                break;
            }
            // The worst lie close together, so half of those added come from anywhere.
            let before = self.active.len();
            let (worst, others) = failing.split_at(failing.len().min(LEAST_ADDED.max(before / 3) / 2));
            self.active.extend(worst.iter().cloned().chain(spread(others, worst.len())));
            self.cost *= self.active.len() as f64 / before as f64;
            self.solved = None;
        }
        None
    }

    /// A point well inside the active probes.
    fn inside(&mut self, wanted: Objective, leaks: bool, budget: &mut Budget, control: &Control) -> Option<Found> {
        let infimum = self.infimum(wanted, budget, control)?;
        let (lmi, p, solution) = self.solved.as_ref()?;
        let objective = match wanted {
            Objective::Given(objective) => Some(objective).filter(|&objective| infimum <= objective)?,
            Objective::NearLeast(factor, least) => (infimum * factor).max(least),
        };
        let first = solution.trail.first().filter(|first| lmi.objective_at(first) <= objective).cloned();
        let values: Values =
            first.or_else(|| sdp::interior_point(lmi, objective, Some(solution), &settings(wanted, control)).ok())?;
        let p: Vec<Matrix> = p.iter().map(|term| values.of(term)).collect();
        let dissipating = self.active.iter().filter(|probe| leaks && !probe.bounds_variance());
        let slacks = dissipating.map(|probe| least_eigenvalue(&self.conditions.slack(probe, &p, objective, 0.0)));
        let margin = MARGIN_SHARE * slacks.reduce(f64::min).unwrap_or(0.0).max(0.0);
        Some(Found { p, objective, margin })
    }

    /// The scanned probes that do not hold, the worst first.
    fn failing(&self, found: &Found) -> Vec<Probe> {
        let conditions = &self.conditions;
        let shortfall = |probe: &Probe| {
            let slack = conditions.slack(probe, &found.p, found.objective, found.margin);
            cholesky(&slack).is_none().then(|| (least_eigenvalue(&slack), probe.clone()))
        };
        let mut failing: Vec<(f64, Probe)> = self.scanned.par_iter().filter_map(shortfall).collect();
        failing.sort_by(|one, other| one.0.total_cmp(&other.0));
        failing.into_iter().map(|(_, probe)| probe).collect()
    }
}

fn settings(objective: Objective, control: &Control) -> Settings {
    /// The infimum is found to this share of the step back from it.
    const RESOLUTION: f64 = 0.1;
    /// A claim may lie this near to the infimum.
    const FINEST: f64 = 1e-8;
    let settings = Settings::new(Backend::Structured, &control.silent());
    match objective {
        Objective::Given(enough) => {
            Settings { good_enough: Some(enough), give_up_early: true, tolerance: FINEST, ..settings }
        }
        Objective::NearLeast(factor, _) => Settings { tolerance: RESOLUTION * (factor - 1.0), ..settings },
    }
}

fn least_eigenvalue(matrix: &Matrix) -> f64 {
    symmetric_eigenvalues(matrix).map_or(f64::NEG_INFINITY, |values| values.into_iter().fold(f64::INFINITY, f64::min))
}
