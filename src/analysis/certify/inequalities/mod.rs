//! A certificate of one piece, whose storage polynomial an LMI finds.
//!
//! Parameters that move allow no cuts, and no equation gives their storage matrix. The same LMI serves a constant set
//! of too many dimensions to interpolate over. The degree rises from 0 while that pays and the work allows.

mod conditions;
mod domain;
mod exchange;
mod scale;
mod whole;

pub use conditions::{Conditions, combination};
pub use domain::{Domain, Shape, Stop, spread};
pub use exchange::{cost, first_count};
pub use scale::Scale;

use super::{Aim, Miss, Subject};
use crate::analysis::work::Budget;
use crate::check::{Certificate, Cover, Proven};
use crate::control::Control;
use crate::model::{Measure, rounded_up};
use exchange::{Exchange, Objective};
use whole::Whole;

/// The work for a level, and the part of it that may go into a lower level once there is one.
const WORK: f64 = 40.0;
const WORK_FOR_LOWER: f64 = 3.0;
/// The least level is stated this far above the LMI's infimum, and P is taken halfway, so that a verification finds
/// one too. The larger steps are for when the checker's remainders take more than that.
const STEPS_BACK: [f64; 3] = [1e-3, 1e-2, 1e-1];
/// A higher degree must lower the level by this share to be worth its work.
const WORTHWHILE: f64 = 2e-3;
/// After a rejection, the scan is this many times as fine.
const FINER: usize = 4;

type Accepted = (Proven, Certificate);

impl Subject<'_> {
    /// Proves `level`, or with none that the error is stable. `worst` is the largest error of a frozen plant.
    pub(super) fn prove_by_lmi(
        &self,
        level: Option<f64>,
        worst: f64,
        effort: f64,
        control: &Control,
    ) -> Result<Accepted, Miss> {
        let whole = Whole::new(self, level.unwrap_or(worst))?;
        let (at, mut budget) = (|t: &[f64]| Some(whole.at(t)), Budget(effort * WORK));
        let objective = Objective::Given(level.map_or(0.0, |level| whole.scale.objective(level)));
        let mut miss = Miss::TooDear;
        for shape in whole.shapes() {
            let Some(cost) = whole.cost(shape).filter(|&cost| cost <= budget.0 && !control.expired()) else { break };
            let conditions = whole.conditions(shape, level.is_some());
            let Some(mut exchange) = Exchange::new(conditions, &whole.domain, &at, cost) else { break };
            miss = none_found(shape.degree);
            for fineness in [1, FINER] {
                let Some(found) = exchange.storage(objective, (fineness, whole.leaks()), &mut budget, control) else {
                    break;
                };
                match self.submit(level, Cover::Piece(whole.piece(&exchange.conditions, &found).into())) {
                    Ok(accepted) => return Ok(accepted),
                    Err(rejected) => miss = rejected,
                }
            }
        }
        Err(miss)
    }

    /// Proves nearly the least level that an affordable storage matrix allows.
    pub(super) fn least_by_lmi(&self, worst: f64, aim: Aim, control: &Control) -> Result<Accepted, Miss> {
        let worst = worst.max(aim.least);
        let whole = Whole::new(self, worst)?;
        let (at, scale) = (|t: &[f64]| Some(whole.at(t)), whole.scale);
        let near = |step: f64| {
            let power = if scale.measure == Measure::Hinf { 2 } else { 1 };
            Objective::NearLeast((1.0 + step / 2.0).powi(power), scale.objective(aim.least))
        };
        let (mut budget, mut for_lower) = (Budget(aim.effort * WORK), Budget(aim.effort * WORK_FOR_LOWER));
        let (mut ranked, mut miss) = (Vec::<(f64, Exchange<'_>)>::new(), Miss::TooDear);
        let mut last_gain = 0;
        for shape in whole.shapes() {
            let best = ranked.last().map_or(f64::INFINITY, |(level, _)| *level);
            let Some(cost) = whole.cost(shape).filter(|&cost| cost <= budget.0 && !control.expired()) else { break };
            let has_settled = best <= worst * (1.0 + WORTHWHILE) || shape.degree > (last_gain + 1).max(2);
            if best.is_finite() && (has_settled || !for_lower.affords(cost)) {
                break;
            }
            miss = none_found(shape.degree);
            let Some(mut exchange) = Exchange::new(whole.conditions(shape, true), &whole.domain, &at, cost) else {
                break;
            };
            let level = exchange.infimum(near(STEPS_BACK[0]), &mut budget, control).map(|least| scale.level(least));
            if let Some(level) = level.filter(|&level| level * (1.0 + WORTHWHILE) < best) {
                last_gain = shape.degree;
                ranked.push((level, exchange));
            }
        }

        // The level on a coarse grid is only a hope, so a shape that fell short of it may still lose to the next.
        let mut best: Option<(f64, Accepted)> = None;
        for (hope, mut exchange) in ranked.into_iter().rev() {
            for (step, fineness) in STEPS_BACK.into_iter().zip([1, FINER, FINER]) {
                let to_beat = best.as_ref().map_or(f64::INFINITY, |(level, _)| *level);
                if hope * (1.0 + step) >= to_beat {
                    break;
                }
                let Some(found) = exchange.storage(near(step), (fineness, whole.leaks()), &mut budget, control) else {
                    continue;
                };
                let met = scale.level(found.objective);
                let own = rounded_up(met * (1.0 + step / 2.0));
                let level = aim.target.filter(|&target| met < target && target < own).unwrap_or(own);
                match self.submit(Some(level), Cover::Piece(whole.piece(&exchange.conditions, &found).into())) {
                    Ok(accepted) if level < to_beat => best = Some((level, accepted)),
                    Ok(_) => {}
                    Err(rejected) => {
                        miss = rejected;
                        continue;
                    }
                }
                break;
            }
        }
        best.map(|(_, accepted)| accepted).ok_or(miss)
    }
}

fn none_found(degree: usize) -> Miss {
    Miss::Failed(match degree {
        0 => "no common Lyapunov function was found for the whole set".into(),
        _ => format!("no Lyapunov function of degree up to {degree} in the parameters was found for the whole set"),
    })
}
