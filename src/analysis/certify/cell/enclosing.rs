//! The error system on one cell, with as many terms and digits as the margin needs.

use super::{Attempt, MOST_DEGREE, Setback, Task, largest_sum};
use crate::analysis::certify::conditioning::{Conditioned, Depth};
use crate::analysis::certify::fit::terms;
use crate::analysis::certify::solutions::Solutions;
use crate::analysis::work;
use crate::check::enclosure::Enclosure;
use crate::check::error::{BIASED, Joint, Residue};
use crate::check::plant::Noise;
use crate::check::site::Site;
use crate::check::system::Driven;
use crate::check::{Change, Rejection, Statement};
use crate::linalg::product;

/// The remainder of the plant's enclosure may take this share of the margin.
const REMAINDER_SHARE: f64 = 0.25;
/// Past this order the halves of a cell keep its coordinates.
const DEAR_COORDINATES: usize = 60;
/// More terms are worth it while they leave this share of the remainder. If they leave the second, it is rounding.
const SHRINKS: f64 = 0.7;
const UNMOVED: f64 = 0.99;
/// Past this order, 31 digits are too dear for a set of plants.
const MOST_WIDE: usize = 300;
/// A plant of up to so many terms gets more while their remainder is above this share of what cancels in a leak.
const CHEAP_TERMS: usize = 60;
const SHARP_LEAK: f64 = 1e-11;
/// The most pairs of terms in one product of the plant's enclosures.
const MOST_PAIRS: usize = 40_000;

impl Attempt<'_> {
    /// The same system, with a remainder that is small beside the margin of the `solutions`.
    pub(super) fn sharp(
        &mut self,
        mut conditioned: Conditioned,
        solutions: &Solutions<'_>,
    ) -> Result<Conditioned, Setback> {
        let mut left_over = f64::INFINITY;
        loop {
            let earlier = std::mem::replace(&mut left_over, remainder(&conditioned, solutions));
            if left_over <= REMAINDER_SHARE {
                return Ok(conditioned);
            }
            self.sharpen(&conditioned, left_over, earlier)?;
            conditioned = self.enclosed(&conditioned.changes)?;
        }
    }

    /// The error system on the cell, in coordinates that suit it at the `probes`.
    pub(super) fn conditioned(&mut self, probes: &[Vec<f64>]) -> Result<Conditioned, Setback> {
        let mut conditioned = self.enclosed(&self.habits.changes.clone())?;
        let order = conditioned.system.system.order();
        if self.habits.changes.is_empty() {
            self.work += 3.0 * probes.len() as f64 * work::lyapunov(order);
            let fitted = conditioned.fit(probes, self.task.statement.spec.measure, Depth::Basis);
            fitted.map_err(|unstable| unstable.map_or(Setback::Wide(None), |i| Setback::Above(probes[i].clone())))?;
            if order > DEAR_COORDINATES {
                self.habits.changes.clone_from(&conditioned.changes);
            }
        }
        Ok(conditioned)
    }

    /// The error system on the cell after the `changes`, or with none in balanced units.
    fn enclosed(&mut self, changes: &[Change]) -> Result<Conditioned, Setback> {
        let Task { statement: Statement { spec, filter, .. }, frame, idle, .. } = *self.task;
        loop {
            let site = Site::of_cell(&spec.plants, &frame.chart, self.cell, self.habits.precision)
                .map_err(Setback::Rejected)?;
            let joint =
                Joint::of_filter(spec, &site, frame, filter, Noise::AtLeast).map_err(|_| Setback::Wide(None))?;
            self.work += work::enclosure(&joint.whole, spec.sampling.is_some());
            let system = match joint.stable_part(frame) {
                Ok(system) if self.blurs_leak(&joint, &system) && self.raise_degree(3) => continue,
                Ok(system) => system,
                // The remainders may be all that is too large.
                Err(BIASED) if self.raise_degree(3) => continue,
                Err(BIASED) => return Err(Setback::Wide(None)),
                Err(rejection) => return Err(Setback::Rejected(rejection)),
            };
            let conditioned = match changes {
                [] => Conditioned::new(system, idle),
                _ => system.changed(changes).ok().map(|system| Conditioned {
                    system,
                    changes: changes.to_vec(),
                    idle: idle.map_or(0, |idle| idle.leaders.len()),
                }),
            };
            return conditioned.ok_or(Setback::Wide(None));
        }
    }

    /// Whether the bound on the leak would be mostly remainder, while more terms are still cheap.
    fn blurs_leak(&self, joint: &Joint, stable: &Driven) -> bool {
        let is_blurred = |residue: Residue| {
            let remainders = residue.with_remainder.iter().zip(&residue.remains).map(|(whole, exact)| whole - exact);
            remainders.zip(&residue.terms).any(|(remainder, terms)| remainder > SHARP_LEAK * terms)
        };
        terms(self.cell.len(), self.habits.precision.degree) <= CHEAP_TERMS
            && joint.residue(&self.task.frame.unstable, stable, joint.whole.system.inputs()).is_ok_and(is_blurred)
    }

    fn raise_degree(&mut self, by: usize) -> bool {
        let is_cheap = |degree: &usize| *degree <= MOST_DEGREE && terms(2 * self.cell.len(), *degree) <= MOST_PAIRS;
        let raised = (self.habits.precision.degree + 1..=self.habits.precision.degree + by).rfind(is_cheap);
        raised.inspect(|&degree| self.habits.precision.degree = degree).is_some()
    }

    /// Takes more terms while they shrink the remainder, and more digits once they do not.
    fn sharpen(&mut self, conditioned: &Conditioned, remainder: f64, earlier: f64) -> Result<(), Setback> {
        let system = &conditioned.system.system;
        let is_truncated = [&system.a, &system.b, &system.c, &system.d, &conditioned.system.covariance]
            .iter()
            .any(|matrix| matrix.degree() >= self.habits.precision.degree);
        // A term of a tolerance's series is about five times the next.
        let more = ((remainder / REMAINDER_SHARE).log(5.0).ceil() as usize).clamp(1, 6);
        let too_wide = Setback::Wide(most_curved_variable(&system.a, self.cell.len()));
        if is_truncated && remainder < SHRINKS * earlier {
            return self.raise_degree(more).then_some(()).ok_or(too_wide);
        }
        let is_rounding = !is_truncated || remainder > UNMOVED * earlier;
        if self.habits.precision.wide || system.order() > MOST_WIDE || !is_rounding {
            return Err(if is_truncated {
                too_wide
            } else {
                Setback::Rejected(Rejection("rounding takes the whole margin"))
            });
        }
        self.habits.precision.wide = true;
        Ok(())
    }
}

/// The effect of the enclosure's radii, as a share of the margin.
fn remainder(conditioned: &Conditioned, solutions: &Solutions<'_>) -> f64 {
    let system = &conditioned.system.system;
    let (core, noises) = (conditioned.idle..system.order(), 0..conditioned.system.noises());
    let p = (0..solutions.count()).map(|i| solutions.storage_matrix(i).abs()).reduce(|most, p| most.sup(&p));
    let (p, covariance) = (p.unwrap_or_default(), &conditioned.system.covariance);
    let (b, c) = (system.b.part(core.clone(), noises.clone()), system.c.columns(core.clone()));
    let (sizes, d) = (b.magnitude(), system.d.columns(noises));
    let of_noise = (b.radius() * covariance.magnitude() * 2.0 + &sizes * covariance.radius()) * sizes.transpose();
    let of_state = product(system.a.part(core.clone(), core).radius(), &p) * 2.0 + of_noise;
    let of_output = (c.radius() * p).dot(&c.magnitude()) + (d.radius() * covariance.magnitude()).dot(&d.magnitude());
    largest_sum(&of_state) / solutions.margin + 4.0 * of_output / solutions.room
}

/// The variable that the terms of the highest degree hold most of.
fn most_curved_variable(matrix: &Enclosure, variables: usize) -> Option<usize> {
    let top = || matrix.coefficients().filter(|(term, _)| term.degree() == matrix.degree());
    let share = |i: usize| top().map(|(term, coefficient)| term.power(i) as f64 * coefficient.norm()).sum::<f64>();
    (0..variables).filter(|&i| share(i) > 0.0).max_by(|&i, &j| share(i).total_cmp(&share(j)))
}
