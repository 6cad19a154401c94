//! From a filter of a generous order to one with fewer states, or with a structure. These problems have local minima.

use super::descent::{Aim, Fit};
use super::errors::EXACT;
use super::exchange::{Exchange, ROUGH, Rated};
use super::generous::with_more_states;
use super::grid::Mark;
use super::realisation::Ranked;
use crate::analysis::Flaw;
use crate::linalg::{block_diagonal, eye, hcat, vcat, zeros};
use crate::model::{StateSpace, Structure};

/// The share of the level that the default order may give away.
const SLACK: f64 = 2.5e-3;
/// The sharpness at which starts are compared, and how much sharper than usual the winner's last descent is.
const COMPARING: f64 = 256.0;
const FINISHING: f64 = 4.0;
/// So many starts are followed on the whole set, unless they are copies of each other to this share.
const FINALISTS: usize = 3;
const SAME: f64 = 3e-4;
/// Up to this order a filter is also built up one pole at a time.
const BUILT_UP: usize = 8;

/// The filter of the lowest order found whose level is within [`SLACK`] of `best`.
pub fn lowest(exchange: &mut Exchange, best: Rated) -> Result<Rated, Flaw> {
    let goal = best.worst.max(EXACT) * exchange.ratio(SLACK);
    let sharp = exchange.sharp();
    let mut least = 0;
    loop {
        // Bisection on the samples alone. What the search of the set then adds can only raise the order.
        let mut fit = best.fit.clone();
        while least < fit.filter.order() && !exchange.descent.is_over() {
            let order = (least + fit.filter.order()) / 2;
            let aim = Aim { enough: goal, useless: goal, ..Aim::sharpening(ROUGH, sharp) };
            match truncated(exchange, &fit, order, aim).filter(|found| found.largest <= goal) {
                Some(found) => fit = found,
                None => least = order + 1,
            }
        }
        let order = fit.filter.order();
        if order == best.fit.filter.order() || exchange.descent.control.expired() {
            return Ok(best);
        }
        let fit = exchange
            .descent
            .descend(&fit.filter, Aim::sharpening(COMPARING, sharp))
            .filter(|found| found.largest <= goal)
            .unwrap_or(fit);
        match exchange.settle(fit, goal)? {
            Some(rated) if rated.worst <= goal && !exchange.descent.control.expired() => return Ok(rated),
            _ => least = order + 1,
        }
    }
}

fn truncated(exchange: &mut Exchange, fit: &Fit, order: usize, aim: Aim) -> Option<Fit> {
    let ranked = Ranked::on_samples(&fit.filter, &mut exchange.descent.samples, &fit.weights)?;
    exchange.descent.descend(&ranked.truncated(order), aim)
}

/// The best filter found with at most `order` states, from the `generous` one and from `starts`.
pub fn at_most(
    exchange: &mut Exchange,
    order: usize,
    generous: Option<&Fit>,
    starts: &[StateSpace],
) -> Result<Option<Rated>, Flaw> {
    let aim = Aim::sharpening(ROUGH / 4.0, COMPARING);
    let mut fits: Vec<Fit> = Vec::new();
    for start in starts {
        let ranked = (start.order() > order).then(|| Ranked::on_samples(start, &mut exchange.descent.samples, &[]));
        let start = ranked.map_or(Some(start.clone()), |ranked| Some(ranked?.truncated(order)));
        fits.extend(start.and_then(|start| exchange.descent.descend(&start, aim)));
    }
    if let Some(generous) = generous {
        fits.extend(truncated(exchange, generous, order, aim));
        // The last states go one at a time, and then the weakest one or two are placed anew.
        let mut steps = (order..generous.filter.order().min(order + 3)).rev();
        fits.extend(
            steps
                .try_fold(generous.clone(), |fit, order| truncated(exchange, &fit, order, aim))
                .filter(|fit| fit.filter.order() <= order),
        );
    }
    for count in (1..=2).filter(|&count| count <= order) {
        let leader = fits.iter().min_by(|one, other| one.largest.total_cmp(&other.largest));
        let smaller = leader.and_then(|leader| truncated(exchange, leader, order - count, aim));
        fits.extend(smaller.and_then(|smaller| with_more_states(exchange, &smaller.filter, count, f64::INFINITY)));
    }
    if order <= BUILT_UP {
        fits.extend(built_up(exchange, order));
    }
    best_of(exchange, fits)
}

fn built_up(exchange: &mut Exchange, order: usize) -> Option<Fit> {
    let (ny, outputs) = (exchange.plants.set.measurements(), exchange.plants.outputs);
    let mut fit = exchange.descent.descend(&StateSpace::idle(ny, outputs - ny), Aim::sharpening(ROUGH, COMPARING))?;
    while fit.filter.order() < order {
        let count = (order - fit.filter.order()).min(2);
        let Some(larger) = with_more_states(exchange, &fit.filter, count, f64::INFINITY) else { break };
        fit = larger;
    }
    Some(fit)
}

/// The best filter found with the `structure`, from those of the `starts` that have its order and from `free`,
/// a good filter with no structure.
pub fn structured(
    exchange: &mut Exchange,
    structure: &Structure,
    free: &StateSpace,
    starts: &[StateSpace],
) -> Result<Option<Rated>, Flaw> {
    let order: usize = structure.states.iter().sum();
    let given = starts.iter().filter(|start| start.order() == order).cloned();
    let built = [true, false].map(|own_estimates| in_blocks(exchange, structure, free, own_estimates));
    let starts: Vec<StateSpace> = given.chain(built.into_iter().flatten()).collect();
    let fits = starts
        .iter()
        .filter_map(|start| exchange.descent.descend(start, Aim::sharpening(ROUGH / 4.0, COMPARING)))
        .collect();
    best_of(exchange, fits)
}

/// A truncation of `free` in each block: of what it does for the block's `own_estimates`, or else for all of them.
fn in_blocks(
    exchange: &mut Exchange,
    structure: &Structure,
    free: &StateSpace,
    own_estimates: bool,
) -> Option<StateSpace> {
    let (time, speed) = (exchange.plants.set.time, exchange.plants.speed);
    let (mut whole, mut first) =
        (StateSpace { d: free.d.clone(), ..StateSpace::idle(free.inputs(), free.outputs()) }, 0);
    for (&order, &estimates) in structure.states.iter().zip(&structure.estimates) {
        let is_kept = |i: usize| !own_estimates || estimates == 0 || (first..first + estimates).contains(&i);
        let part =
            StateSpace { c: free.c.map_with_location(|i, _, entry| entry * f64::from(is_kept(i))), ..free.clone() };
        let mut blocks = vec![Ranked::on_samples(&part, &mut exchange.descent.samples, &[])?.truncated(order)];
        // Distinct lags make up for the states that `free` lacks.
        for k in blocks[0].order()..order {
            let mark = Mark { decay: speed * (k + 1) as f64 / order as f64, frequency: 0.0 };
            let c = zeros(free.outputs(), 1).add_scalar(mark.decay.sqrt());
            blocks.push(StateSpace {
                a: eye(1) * mark.pole(time).re,
                b: zeros(1, free.inputs()),
                c,
                d: free.d.clone(),
            });
        }
        for block in blocks {
            (whole.a, whole.b, whole.c) =
                (block_diagonal(&[&whole.a, &block.a]), vcat(&[&whole.b, &block.b]), hcat(&[&whole.c, &block.c]));
        }
        first += estimates;
    }
    Some(whole)
}

/// Follows the most promising of the `fits` on the whole set.
fn best_of(exchange: &mut Exchange, mut fits: Vec<Fit>) -> Result<Option<Rated>, Flaw> {
    fits.sort_by(|one, other| one.largest.total_cmp(&other.largest));
    fits.dedup_by(|later, earlier| later.largest <= earlier.largest * (1.0 + SAME));
    let mut best: Option<Rated> = None;
    for (place, fit) in fits.into_iter().enumerate() {
        if best.is_some() && (place >= FINALISTS || exchange.descent.is_over()) {
            break;
        }
        let useless = best.as_ref().map_or(f64::INFINITY, |best| best.worst / exchange.ratio(SAME));
        let aim = Aim { useless, ..Aim::sharpening(COMPARING, FINISHING * exchange.sharp()) };
        let Some(fit) = exchange.descent.descend(&fit.filter, aim).filter(|fit| fit.largest < useless) else {
            continue;
        };
        let rated = exchange.settle(fit, useless)?;
        best = rated
            .filter(|rated| best.is_none() || (rated.worst < useless && !exchange.descent.control.expired()))
            .or(best);
    }
    Ok(best)
}
