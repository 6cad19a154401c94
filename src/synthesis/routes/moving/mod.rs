//! The route for parameters that move, where frozen plants say little and only a storage matrix knows a filter's level.
//!
//! The starts are the filters of a synthesis LMI and those that the caller has. From the best of them, one step finds
//! the storage matrix for the filter, and the next the filter for it. All is on a grid, so nothing here is a proof.

mod grid;
mod poles;
mod step;

use super::minimax::Wanted;
use crate::analysis::plant_set::PlantSet;
use crate::analysis::work::Budget;
use crate::control::Control;
use crate::model::{Measure, StateSpace, figure};
use grid::{Charted, Grid, Rated};
use step::{Class, improved, synthesised};

/// The work on a variance and on a gain, once there is a filter.
const WORK: (f64, f64) = (1.2, 5.0);
/// The most work on one LMI while there is none.
const MOST_WORK: f64 = 40.0;
/// The storage matrix has the highest degree up to this that leaves work for so many LMIs, unless it needs more.
const USUAL_DEGREE: usize = 2;
const LEAST_SOLVES: f64 = 5.0;
/// How far above its optimum each step stops, in turn. Long steps back let the next step go further.
const STEPS_BACK: [f64; 3] = [3e-2, 5e-3, 1e-3];
/// Rounds with one step back end when one gains less than this share of it, or after so many.
const STALLED: f64 = 0.03;
const MOST_ROUNDS: usize = 20;
/// A step that gained is stretched by this factor more in the next round, since alternation creeps along valleys.
const STRETCH: f64 = 1.8;
/// Levels within this share count as equal: to the frozen plants', or between filters of different orders.
const NEAR: f64 = 3e-3;
/// So many of the starts are improved.
const FOLLOWED: usize = 2;

/// What is known before the search.
#[derive(Clone, Copy, Debug)]
pub struct Outlook {
    /// The size of the level, within a few times.
    pub scale: f64,
    /// A level that the search cannot hope to beat, or 0.
    pub floor: f64,
    /// Whether the noise has a constant covariance, without which the checker has no dual form.
    pub has_dual: bool,
    /// A factor on the work.
    pub effort: f64,
}

struct Search<'a> {
    charted: &'a Charted<'a>,
    grid: Grid,
    class: Class<'a>,
    outlook: Outlook,
    budget: Budget,
    control: &'a Control,
}

/// The filter with the least level under motion that was found, or `None` if no storage matrix was found for any.
/// `wanted.starts` must be in the class that is wanted.
pub fn best_filter(set: &PlantSet, wanted: &Wanted, outlook: Outlook, control: &Control) -> Option<StateSpace> {
    let charted = Charted::new(set)?;
    let order = wanted.order.unwrap_or(usize::MAX).min(charted.states());
    let work = outlook.effort * if set.measure == Measure::Variance { WORK.0 } else { WORK.1 };
    let costs_at_most = |degree: usize, most: f64| charted.cost(degree, order).is_some_and(|cost| cost <= most);
    let most_degree = charted.domain.most_degree();
    let first = (1..=most_degree.min(USUAL_DEGREE)).rfind(|&degree| costs_at_most(degree, work / LEAST_SOLVES));
    let degrees = (first.unwrap_or(0)..=most_degree).take_while(|&degree| costs_at_most(degree, MOST_WORK));
    degrees.take_while(|_| !control.expired()).find_map(|degree| {
        let grid = charted.grid(degree, order)?;
        let limits = poles::limits(wanted, &grid.stops[0].1, set.time);
        let class = Class { direct: set.direct, structure: wanted.structure.as_ref(), limits };
        Search { charted: &charted, grid, class, outlook, budget: Budget(work), control }.best(wanted, order)
    })
}

impl Search<'_> {
    fn best(&mut self, wanted: &Wanted, order: usize) -> Option<StateSpace> {
        let forms: &[bool] = match (self.outlook.has_dual, self.grid.measure) {
            (false, _) => &[false],
            (true, Measure::Hinf) => &[true],
            (true, Measure::Variance) => &[true, false],
        };
        let mut starts: Vec<Rated> = Vec::new();
        for &dual in forms.iter().filter(|_| wanted.structure.is_none() && order > 0) {
            self.budget.spend(self.grid.cost);
            let aim = (self.outlook.scale, STEPS_BACK[2]);
            let filter = synthesised(&self.grid, &self.class, (order, dual), aim, self.control);
            starts.extend(filter.and_then(|filter| self.rate(&filter, dual, self.outlook.scale, STEPS_BACK[0])));
        }
        // With a common Q, the synthesis LMI is exact at full order.
        let is_free = wanted.max_pole.is_none() && wanted.min_decay.is_none() && order == self.charted.states();
        let is_exact = self.grid.degree == 0 && is_free && starts.len() == forms.len();
        for (filter, &dual) in wanted.starts.iter().flat_map(|filter| forms.iter().map(move |dual| (filter, dual))) {
            if starts.is_empty() || !self.budget.is_spent() {
                starts.extend(self.rate(filter, dual, self.outlook.scale, STEPS_BACK[0]));
            }
        }
        starts.sort_by(|one, other| one.level.total_cmp(&other.level));
        for i in 0..if is_exact { 0 } else { starts.len().min(FOLLOWED) } {
            if starts.iter().all(|start| !self.leaves_nothing_to_gain(start)) {
                starts[i] = self.alternated(starts[i].clone());
            }
        }
        let least = starts.iter().map(|start| start.level).reduce(f64::min)?;
        starts.retain(|start| start.level <= least * (1.0 + NEAR));
        starts.sort_by(|one, other| one.level.total_cmp(&other.level));
        starts.into_iter().map(|start| start.filter).min_by_key(StateSpace::order)
    }

    fn leaves_nothing_to_gain(&self, rated: &Rated) -> bool {
        rated.level <= self.outlook.floor * (1.0 + NEAR)
    }

    fn rate(&mut self, filter: &StateSpace, dual: bool, value: f64, step_back: f64) -> Option<Rated> {
        self.budget.spend(self.charted.cost(self.grid.degree, filter.order())?);
        let rated = self.charted.rate(&self.grid, (filter, dual), (value, step_back), self.control)?;
        self.control.report(|| format!("moving parameters: a filter has the level {}", figure(rated.level)));
        Some(rated)
    }

    fn alternated(&mut self, mut best: Rated) -> Rated {
        for step_back in STEPS_BACK {
            let mut stretch = 1.0;
            for _ in 0..MOST_ROUNDS {
                if self.control.expired() || self.leaves_nothing_to_gain(&best) || !self.budget.affords(self.grid.cost)
                {
                    return best;
                }
                let Some(change) = improved(&self.grid, &self.class, &best, STEPS_BACK[2], self.control) else { break };
                let mut next = self.moved(&best, &change, stretch, step_back);
                if next.is_none() && stretch > 1.0 {
                    (next, stretch) = (self.moved(&best, &change, 1.0, step_back), 1.0);
                }
                let Some(next) = next else { break };
                let has_stalled = next.level > best.level * (1.0 - STALLED * step_back);
                (best, stretch) = (next, stretch * STRETCH);
                if has_stalled {
                    break;
                }
            }
            // The storage matrix for the next step back.
            let finer = STEPS_BACK.into_iter().find(|&finer| finer < step_back).filter(|_| !self.budget.is_spent());
            best = finer.and_then(|finer| self.rate(&best.filter, best.dual, best.level, finer)).unwrap_or(best);
        }
        best
    }

    /// The filter after `stretch` times a change, if that is allowed and better.
    fn moved(&mut self, from: &Rated, change: &StateSpace, stretch: f64, step_back: f64) -> Option<Rated> {
        let StateSpace { a, b, c, d } = &from.filter;
        let filter = StateSpace {
            a: a + &change.a * stretch,
            b: b + &change.b * stretch,
            c: c + &change.c * stretch,
            d: d + &change.d * stretch,
        };
        let filter = Some(filter.balanced(self.grid.time))
            .filter(|filter| self.class.limits.iter().all(|limit| limit.allows(&filter.a)))?;
        self.rate(&filter, from.dual, from.level, step_back).filter(|rated| rated.level < from.level)
    }
}
