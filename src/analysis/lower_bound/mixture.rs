//! The least favourable mixture for a variance.
//!
//! The Kalman filter's variance on the stack is concave in the weights, and its gradient is that filter's variance on
//! each plant. So the weights climb, and the plant on which the filter does worst joins the mixture.

use super::kalman::Sensed;
use super::setting::Setting;
use super::shaping::{Outcome, Stacked, ascend, cost};
use crate::analysis::plant_set::Share;
use crate::analysis::work::Budget;
use crate::control::Control;
use crate::linalg::{Matrix, eye};
use crate::model::Family;
use crate::optimise::bfgs::Vector;

/// The search ends once the filter is nowhere worse than its mean by this share.
const TOLERANCE: f64 = 1e-4;
const MOST_ROUNDS: usize = 24;
const EVALUATIONS: usize = 14;
/// A plant of less weight leaves the mixture.
const LIGHT: f64 = 5e-4;
/// So many corners, and as many points between them, may join.
const POOL: usize = 24;
/// Outsiders are tried together, up to about this many states.
const BATCH: usize = 12;

#[derive(Clone)]
struct Member {
    share: Share,
    sensed: Sensed,
}

struct Search<'a> {
    setting: Setting<'a>,
}

/// A mixture that is less favourable than `start`, if the budget finds one. It stops at a variance that is `enough`.
pub fn least_favourable(
    setting: &Setting<'_>,
    start: &[Share],
    enough: f64,
    budget: &mut Budget,
    control: &Control,
) -> Option<Vec<Share>> {
    if budget.0 < 4.0 * cost((start.len() + 1) * setting.states) {
        return None;
    }
    let (search, mut members, first) = setting.faded().find_map(|setting| {
        let search = Search { setting };
        let members =
            start.iter().map(|share| search.member(&share.point, share.weight)).collect::<Option<Vec<_>>>()?;
        search.outcome(&members).map(|outcome| (search, members, outcome.variance))
    })?;
    let (corners, inside) = landmarks(&setting.spec.plants, POOL);
    let absent = |points: &[Vec<f64>]| points.iter().filter_map(|point| search.member(point, 0.0)).collect::<Vec<_>>();
    let (corners, inside) = (absent(&corners), std::cell::LazyCell::new(|| absent(&inside)));
    let mut best = (first, None);
    for _ in 0..MOST_ROUNDS {
        let mut worst_of = |pool: &[Member]| search.worst_outsider(&members, pool, budget);
        let newcomer =
            worst_of(&corners).or_else(|| worst_of(&inside)).or_else(|| worst_of(&absent(&midpoints(&members))));
        let is_last = newcomer.is_none();
        members.extend(newcomer);
        let Some((climbed, variance)) = search.climbed(&members, budget, control) else { break };
        members = climbed;
        let gains = variance > best.0 * (1.0 + 0.1 * TOLERANCE);
        if gains {
            best = (variance, Some(members.iter().map(|member| member.share.clone()).collect()));
        }
        if (is_last && !gains) || variance >= enough || budget.is_spent() || control.expired() {
            break;
        }
    }
    best.1
}

impl Search<'_> {
    fn member(&self, point: &[f64], weight: f64) -> Option<Member> {
        let mut sensed = self.setting.sensed(&self.setting.driven(point)?);
        sensed.balance();
        Some(Member { share: Share { point: point.to_vec(), weight }, sensed })
    }

    fn stacked(&self, members: &[Member]) -> Option<Stacked> {
        Stacked::new(&self.setting, &members.iter().map(|member| member.sensed.clone()).collect::<Vec<_>>())
    }

    fn outcome(&self, members: &[Member]) -> Option<Outcome> {
        self.stacked(members)?.outcome(&drives(members, &roots(members)))
    }

    /// The plant of `pool` on which the filter does worst, if that is worse than on every member, with a first weight.
    fn worst_outsider(&self, members: &[Member], pool: &[Member], budget: &mut Budget) -> Option<Member> {
        let states = self.setting.states.max(1);
        let (mut worst, mut highest) = (None, 1.0);
        for batch in pool.chunks(BATCH.div_ceil(states)) {
            let all = [members, batch].concat();
            let Some(outcome) = budget.affords(cost(all.len() * states)).then(|| self.outcome(&all)).flatten() else {
                continue;
            };
            for (index, member) in all.iter().enumerate() {
                let (share, is_outside) = (outcome.form(index).trace(), index >= members.len());
                if share > highest + if is_outside { TOLERANCE } else { 0.0 } {
                    (worst, highest) = (is_outside.then(|| member.clone()), share);
                }
            }
        }
        worst.map(|member| Member {
            share: Share { weight: (highest - 1.0).clamp(0.01, 0.3), ..member.share },
            ..member
        })
    }

    /// The members with better weights, and the variance with them.
    fn climbed(&self, members: &[Member], budget: &mut Budget, control: &Control) -> Option<(Vec<Member>, f64)> {
        let stacked = self.stacked(members)?;
        let at = |roots: &Vector| {
            let outcome = stacked.outcome(&drives(members, roots))?;
            Some((outcome.variance, roots.map_with_location(|i, _, root| root * outcome.form(i).trace())))
        };
        let roots = ascend(&at, &roots(members), (EVALUATIONS, TOLERANCE), (budget, cost(stacked.order())), control);
        let weighed = members.iter().zip(&roots).map(|(member, root)| Member {
            share: Share { weight: root * root, ..member.share.clone() },
            ..member.clone()
        });
        let kept: Vec<Member> = weighed.filter(|member| member.share.weight > LIGHT).collect();
        self.outcome(&kept).map(|outcome| (kept, outcome.variance))
    }
}

/// The square roots of the weights, which are made to add up to 1.
fn roots(members: &[Member]) -> Vector {
    Vector::from_iterator(members.len(), members.iter().map(|member| member.share.weight.sqrt())).normalize()
}

fn drives(members: &[Member], roots: &Vector) -> Vec<Matrix> {
    members.iter().zip(roots).map(|(member, &root)| eye(member.sensed.plant.b.ncols()) * root).collect()
}

fn midpoints(members: &[Member]) -> Vec<Vec<f64>> {
    let pairs = (0..members.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
    pairs.map(|(i, j)| between(&members[i].share.point, &members[j].share.point, 0.5)).collect()
}

/// At most `most` corners, and at most as many points inside: the centre, and points on the lines between corners.
pub fn landmarks(family: &Family, most: usize) -> (Vec<Vec<f64>>, Vec<Vec<f64>>) {
    let mut corners: Vec<&Vec<f64>> = family.corners.iter().collect();
    if corners.len() > most {
        fastrand::Rng::with_seed(1).shuffle(&mut corners);
        corners.truncate(most);
    }
    let corners: Vec<Vec<f64>> = corners.into_iter().cloned().collect();
    let mut inside = vec![family.centre()];
    for share in [0.5, 0.25, 0.75, 0.125, 0.375, 0.625, 0.875] {
        for (i, j) in (0..corners.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let point = between(&corners[i], &corners[j], share);
            if inside.len() < most && !inside.contains(&point) {
                inside.push(point);
            }
        }
    }
    inside.retain(|point| !corners.contains(point));
    (corners, inside)
}

pub fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| from + (to - from) * share).collect()
}
