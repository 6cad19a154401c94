//! From a measured error to the lowest level that the checker accepts.

use super::proving::MOST_WIDE;
use super::{Established, Measured, Miss, Subject};
use crate::analysis::Flaw;
use crate::control::Control;
use crate::model::{Measure, figure, rounded_up};

/// How far above the worst case a level is tried, in turn: for one plant,
pub const FOR_ONE_PLANT: [f64; 5] = [1e-5, 3e-4, 3e-3, 3e-2, 1.0];
/// for a variance over a set, and for a gain over a set, whose proof gets dearer as it gets nearer.
const FOR_VARIANCES: [f64; 6] = [5e-4, 2e-3, 6e-3, 4e-2, 0.3, 3.0];
const FOR_GAINS: [f64; 6] = [1.5e-3, 6e-3, 1.5e-2, 5e-2, 0.3, 3.0];
/// The first two of those levels are tried only if the set's dimensions and the order are within these pairs.
const NEAR_VARIANCES: [[(usize, usize); 2]; 2] = [[(2, 24), (2, 24)], [(2, 100), (5, 16)]];
const NEAR_GAINS: [[(usize, usize); 2]; 2] = [[(1, 24), (2, 8)], [(1, 60), (3, 12)]];
/// The nearest level gets this share of the usual work.
const LUXURY: f64 = 0.1;
/// A polytope that an LMI proves this near to the worst case gets no cover.
const NEAR_ENOUGH: f64 = 1.015;
/// A search that is overtaken this often by the proof gives up.
const MOST_SURPRISES: usize = 6;
/// Under a time limit one level gets this share of what is left, so that a higher one can still be proven.
const TIME_SHARE: f64 = 0.6;

/// Which level to prove.
#[derive(Clone, Copy, Debug)]
pub struct Aim {
    /// None lower is of interest.
    pub least: f64,
    /// One that is tried in place of the first that would exceed it.
    pub target: Option<f64>,
    /// A factor on the work.
    pub effort: f64,
}

impl Subject<'_> {
    /// The lowest of a few levels above the worst case that can be proven. The proof may find a worse case.
    pub fn least_level(&self, worst: &mut Measured, aim: Aim, control: &Control) -> Result<Established, Flaw> {
        if !self.moves() && !self.is_wide_polytope() {
            return self.least_of_steps(worst, aim, f64::INFINITY, control);
        }
        let by_lmi = self.least_by_lmi(worst.value, aim, control).map(|accepted| self.established(accepted));
        let by_lmi = by_lmi.map_err(|miss| Flaw::Unsure(miss.reason(control)));
        let reached = by_lmi.as_ref().ok().and_then(|established| established.level).unwrap_or(f64::INFINITY);
        if self.moves() || self.dimensions().is_none() || reached <= NEAR_ENOUGH * worst.value {
            return by_lmi;
        }
        match self.least_of_steps(worst, aim, reached, control) {
            Err(Flaw::Unsure(_)) if by_lmi.is_ok() => by_lmi,
            by_steps => by_steps,
        }
    }

    /// Tries the levels in turn, as long as they lie `below` one that is proven already.
    fn least_of_steps(
        &self,
        worst: &mut Measured,
        aim: Aim,
        below: f64,
        control: &Control,
    ) -> Result<Established, Flaw> {
        let (mut steps, mut surprises, mut last) = (self.steps(), 0, Miss::TooDear);
        let mut tried = 0.0;
        while let Some(&step) = steps.first().filter(|_| !control.expired() && surprises <= MOST_SURPRISES) {
            let own = rounded_up((worst.value * (1.0 + step)).max(aim.least).max(f64::MIN_POSITIVE.sqrt().sqrt()));
            let level = aim.target.filter(|&target| worst.value.max(tried) < target && target < own).unwrap_or(own);
            if level >= below {
                break;
            }
            if level > tried {
                let effort =
                    aim.effort * if step <= FOR_GAINS[0] && !self.form.spec.is_certain() { LUXURY } else { 1.0 };
                match self.prove(Some(level), worst, effort, &control.portion(TIME_SHARE)) {
                    Ok(established) => return Ok(established),
                    Err(Miss::Worse(point)) => {
                        *worst = self.measured(&point)?;
                        surprises += 1;
                        continue;
                    }
                    Err(miss) => {
                        control
                            .report(|| format!("the level {} was not proven: {}", figure(level), miss.reason(control)));
                        (last, tried) = (miss, level);
                    }
                }
            }
            if level == own {
                steps.remove(0);
            }
        }
        Err(Flaw::Unsure(last.reason(control)))
    }

    fn steps(&self) -> Vec<f64> {
        let spec = &*self.form.spec;
        if spec.is_certain() {
            return FOR_ONE_PLANT[usize::from(self.is_large()) + usize::from(self.order() > MOST_WIDE)..].to_vec();
        }
        let (steps, near) =
            if spec.measure == Measure::Hinf { (FOR_GAINS, NEAR_GAINS) } else { (FOR_VARIANCES, NEAR_VARIANCES) };
        let is_within = |&(dimensions, order): &(usize, usize)| {
            self.dimensions().is_some_and(|own| own <= dimensions) && self.order() <= order
        };
        steps[near.iter().take_while(|sizes| !sizes.iter().any(is_within)).count()..].to_vec()
    }
}
