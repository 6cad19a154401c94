//! A level over a set of constant parameters, proven piece by piece.
//!
//! The pieces with the largest bounds are cut until each meets the level. How a piece is cut does not depend on the
//! level, so a level that one run proved is proven again by a part of the same pieces.

mod cut;
mod means;
mod triangulation;

use rayon::prelude::*;

use super::Goal;
use crate::analysis::Evaluator;
use crate::analysis::error::Flaw;
use crate::analysis::search::Finding;
use crate::analysis::system::Effort;
use crate::analysis::work::Budget;
use crate::model::{Family, StateSpace, figure};
use crate::sdp::{Backend, Settings};
use means::Means;

/// The work for the level of a design. A claim gets several times as much, so it can always repeat that proof.
pub const FOR_DESIGN: Budget = Budget(20.0);
pub const FOR_CLAIM: Budget = Budget(60.0);
/// The work for a bound that decides no claim.
pub const FOR_INFORMATION: Budget = Budget(2.0);
/// With no level to meet, the proof aims at this multiple of the largest error found.
pub const CLOSE: f64 = 1.001;
/// No cut brings a bound nearer than this to the error at a corner, since the solver is no more accurate.
const RESOLUTION: f64 = 2e-6;
/// The most pieces that are cut at once. It is fixed, so that the number of threads changes nothing.
const BATCH: usize = 16;

pub struct Outcome {
    /// The least level proven over the whole set.
    pub bound: Result<f64, Flaw>,
    /// A corner of a piece where the error is unbounded, or above the worst case of the goal.
    pub worse: Option<Finding>,
}

struct Piece {
    family: Family,
    /// Infinite if there is none.
    bound: f64,
    /// The corner with the largest error, and that error.
    worst_corner: usize,
    error: Result<f64, Flaw>,
}

impl Piece {
    fn largest_error(&self) -> f64 {
        *self.error.as_ref().unwrap_or(&f64::INFINITY)
    }
}

struct Prover<'a> {
    evaluator: &'a Evaluator,
    filter: &'a StateSpace,
    scale: f64,
    /// The first pieces, which cover the set.
    cover: Vec<Family>,
    means: Means,
    settings: Settings,
}

/// Tries pieces of `family`, which is in the user's units, for half the work of the method's theorem; then that theorem
/// on the whole, which holds for any level that a design took from it; and then pieces while the budget lasts.
/// A set with varying parameters is never cut, since they could move from piece to piece.
pub fn prove(
    evaluator: &Evaluator,
    family: &Family,
    filter: &StateSpace,
    goal: Goal,
    budget: Budget,
    settings: &Settings,
) -> Outcome {
    if !family.is_constant() {
        return Outcome { bound: super::prove(evaluator, family, filter, goal, settings), worse: None };
    }
    let uncut = || vec![cut::restricted(family, family.region.clone(), family.corners.clone())];
    let cover = cut::triangulated(family).unwrap_or_else(uncut);
    let means = Means::new(evaluator.measure, &cover[0], filter.order());
    let quiet = Settings::new(Backend::Structured, &settings.control.silent());
    let prover = Prover { evaluator, filter, scale: goal.worst_case, cover, means, settings: quiet };
    let level = goal.level.unwrap_or(CLOSE * goal.worst_case);
    let trial = budget.0.min(0.5 * means::theorem_cost(evaluator.measure, family, filter.order()));
    let (bound, worse) = prover.subdivide(f64::INFINITY, goal, Budget(trial), settings);
    let refutes = |value: &Result<f64, Flaw>| match value {
        Ok(error) => goal.level.is_some_and(|level| *error > level * (1.0 + RESOLUTION)),
        Err(flaw) => matches!(flaw, Flaw::Unbounded(_)),
    };
    if bound <= level || worse.as_ref().is_some_and(|finding| refutes(&finding.value)) {
        let unproven = || Flaw::Unsure("a plant of the set exceeds the level".into());
        return Outcome { bound: Some(bound).filter(|bound| bound.is_finite()).ok_or_else(unproven), worse };
    }
    let whole = super::prove(evaluator, family, filter, Goal { level: Some(level), ..goal }, settings);
    let known = whole.as_ref().map_or(bound, |&whole| whole.min(bound));
    let (bound, later) =
        if known > level && trial < budget.0 { prover.subdivide(known, goal, budget, settings) } else { (known, None) };
    Outcome { bound: if bound.is_finite() { Ok(bound) } else { whole }, worse: later.or(worse) }
}

impl Prover<'_> {
    /// The least level proven, which is at most `known`, and the worst corner if it is worse than the goal's.
    fn subdivide(&self, known: f64, goal: Goal, mut budget: Budget, settings: &Settings) -> (f64, Option<Finding>) {
        let cost = self.means.cost;
        if !budget.affords(cost * self.cover.len() as f64) {
            return (known, None);
        }
        let mut fresh: Vec<(Family, f64)> = self.cover.iter().map(|piece| (piece.clone(), known)).collect();
        let (mut open, mut closed_bound, mut count) = (Vec::<Piece>::new(), 0.0_f64, fresh.len());
        let (mut largest, mut worse) = (goal.worst_case, None);
        loop {
            let level = goal.level.unwrap_or(CLOSE * largest);
            let judged = |(family, inherited)| self.judged(family, inherited, level);
            for piece in fresh.into_par_iter().map(judged).collect::<Vec<_>>() {
                if piece.largest_error() > largest {
                    let point = piece.family.corners[piece.worst_corner].clone();
                    (largest, worse) = (piece.largest_error(), Some(Finding { point, value: piece.error.clone() }));
                }
                open.push(piece);
            }
            let level = goal.level.unwrap_or(CLOSE * largest);
            closed_bound = open.iter().map(|piece| piece.bound).filter(|&at| at <= level).fold(closed_bound, f64::max);
            open.retain(|piece| piece.bound > level);
            // Among pieces with no bound of their own, the largest error leads towards what the search missed.
            open.sort_by(|p, q| q.bound.total_cmp(&p.bound).then(q.largest_error().total_cmp(&p.largest_error())));
            let Some(top) = open.first() else { return (closed_bound, worse) };
            let bound = top.bound;
            settings.control.report(|| format!("{count} pieces prove the level {}", figure(bound)));
            let futile = largest >= level || bound <= largest * (1.0 + RESOLUTION) || settings.control.expired();
            let batch = (0..open.len().div_ceil(2).min(BATCH)).take_while(|_| budget.affords(2.0 * cost)).count();
            if futile || batch == 0 {
                return (bound, worse);
            }
            let halved = |piece: Piece| {
                let halves = cut::halves(self.evaluator, self.filter, &piece.family, piece.worst_corner)?;
                Some(halves.into_iter().map(|half| (half, piece.bound)).collect::<Vec<_>>())
            };
            let Some(halves) = open.par_drain(..batch).map(halved).collect::<Option<Vec<_>>>() else {
                return (bound, worse);
            };
            (fresh, count) = (halves.concat(), count + batch);
        }
    }

    /// The errors at the corners of a piece, and its bound, which is never above that of the piece it came from.
    fn judged(&self, family: Family, inherited: f64, level: f64) -> Piece {
        let mut piece = Piece { family, bound: inherited, worst_corner: 0, error: Ok(0.0) };
        for (k, corner) in piece.family.corners.iter().enumerate().take_while(|_| !self.settings.control.expired()) {
            let error = self.evaluator.norm(self.filter, corner, Effort::Search).map(|norm| norm.value);
            if *error.as_ref().unwrap_or(&f64::INFINITY) > piece.largest_error() {
                (piece.worst_corner, piece.error) = (k, error);
            }
        }
        if piece.error.is_ok() && !self.settings.control.expired() {
            let goal = Goal { level: Some(level), worst_case: self.scale };
            piece.bound =
                inherited.min(self.means.bound(self.evaluator, &piece.family, self.filter, goal, &self.settings));
        }
        piece
    }
}
