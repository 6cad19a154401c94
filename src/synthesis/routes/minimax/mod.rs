//! The direct route: the filter with the least worst case over a set of stable plants, with no LMI.
//!
//! The error G_z − F G_y is affine in the filter F. Kalman filters of mixtures of plants give the starts, Newton's method
//! descends on sample plants and frequencies, and a search of the set adds the plants that were missed. The order is
//! raised until that gains nothing, and then lowered as far as it can be. Nothing here is a proof.

mod chart;
mod descent;
mod errors;
mod exchange;
mod generous;
mod grid;
mod growth;
mod limits;
mod mixture;
mod newton;
mod orders;
mod plants;
mod realisation;
mod region;
mod samples;
#[cfg(test)]
mod tests;
mod units;

use crate::analysis::Flaw;
use crate::analysis::lower_bound::landmarks;
use crate::analysis::plant_set::{PlantSet, Share};
use crate::analysis::search::Search;
use crate::analysis::set_error::error_at;
use crate::analysis::work::Budget;
use crate::control::Control;
use crate::model::{Measure, StateSpace, Structure};
use crate::synthesis::DesignError;
use descent::Descent;
use exchange::{Exchange, Rated};
use generous::{Floor, Generous};
use grid::Mark;
use mixture::MixtureFilter;
use plants::{Plants, Stable};
use realisation::Ranked;
use region::PoleRegion;
use samples::Samples;

/// The work for a small plant, for a variance and for a gain. It grows with the square of the order up to a limit.
const WORK: (f64, f64) = (2.0, 6.0);
const SMALL_STATES: f64 = 10.0;
const MOST_WORK: f64 = 45.0;
/// The share of the work and of the time that goes into the filter of a generous order.
const GENEROUS_SHARE: f64 = 0.6;
/// So many corners are samples from the start.
const FIRST_CORNERS: usize = 8;
/// The share of its cost that the nominal Kalman filter may lose as a measure of the signals.
const NOMINAL_LOSS: f64 = 1e-5;

/// The class of filters to search.
#[derive(Clone, Debug, Default)]
pub struct Wanted {
    /// At most this order. Without it, the lowest order within about 0.3% of the best filter found.
    pub order: Option<usize>,
    /// The highest order to consider when `order` does not ask for more.
    pub most_order: usize,
    /// It fixes the order.
    pub structure: Option<Structure>,
    pub max_pole: Option<f64>,
    /// For each unit of the set's time, so for each sample if that is discrete.
    pub min_decay: Option<f64>,
    /// Filters worth starting from, in the set's units.
    pub starts: Vec<StateSpace>,
}

#[derive(Clone, Debug)]
pub struct Found {
    /// Stable and well scaled, in the set's units. D has exact zeros where a measurement is not direct.
    pub filter: StateSpace,
    /// The largest variance or gain that a search of the set found.
    pub worst: f64,
    /// The least favourable plants for a filter of any order, the heaviest first.
    pub mixture: Vec<Share>,
}

/// The best filter found. At the time limit it is the best so far. A flaw of any plant that is met is an error.
pub fn best_filter(set: &PlantSet, wanted: &Wanted, control: &Control) -> Result<Found, DesignError> {
    if control.expired() {
        return Err(DesignError::TimeLimit);
    }
    found(set, wanted, control).map_err(DesignError::from_flaw)
}

fn found(set: &PlantSet, wanted: &Wanted, control: &Control) -> Result<Found, Flaw> {
    let centre = set.family.centre();
    let mut plants = Plants::new(set, &centre)?;
    let mut region = PoleRegion::new(set.time, wanted.max_pole, wanted.min_decay);
    let (kalman, nominal) = nominal_kalman(&mut plants, &centre, &mut region)?;

    let work = if set.measure == Measure::Variance { WORK.0 } else { WORK.1 };
    let work = (work * (plants.states as f64 / SMALL_STATES).max(1.0).powi(2)).min(MOST_WORK);
    let descent = Descent {
        samples: Samples::new(&plants),
        region,
        direct: &plants.units.direct,
        structure: None,
        budget: Budget(GENEROUS_SHARE * work),
        control: control.portion(GENEROUS_SHARE),
    };
    let mut exchange = Exchange { plants: &plants, descent, search: Search::new(set.family, plants.states) };
    for point in std::iter::once(&centre).chain(&landmarks(set.family, FIRST_CORNERS).0) {
        exchange.add(point)?;
    }
    let fits = |start: &&StateSpace| start.d.shape() == nominal.d.shape();
    let mut starts: Vec<StateSpace> =
        wanted.starts.iter().filter(fits).map(|start| plants.units.scaled_filter(start)).collect();

    let mut floor = Floor { kalman, members: vec![(0, 1.0)] };
    let most_order = wanted.most_order.max(wanted.order.unwrap_or(0));
    let generous = Generous { exchange: &mut exchange, floor: &mut floor, most_order }.best(&starts)?;
    let members = match (&generous, set.measure) {
        (Some(generous), Measure::Hinf) => generous::heavy(&generous.fit.weights),
        _ => floor.members,
    };

    exchange.descent.budget = Budget(exchange.descent.budget.0.max(0.0) + (1.0 - GENEROUS_SHARE) * work);
    exchange.descent.control = control.clone();
    exchange.descent.structure = wanted.structure.as_ref();
    let best = match (&wanted.structure, wanted.order, generous) {
        (Some(structure), _, generous) => orders::structured(
            &mut exchange,
            structure,
            generous.as_ref().map_or(&nominal, |rated| &rated.fit.filter),
            &starts,
        )?,
        (None, None, Some(generous)) => Some(orders::lowest(&mut exchange, generous)?),
        (None, Some(order), Some(generous)) if generous.fit.filter.order() <= order => Some(generous),
        (None, order, generous) => {
            let order = order.unwrap_or(most_order.min(plants.states));
            starts.extend([floor.kalman.truncated(order), nominal]);
            orders::at_most(&mut exchange, order, generous.as_ref().map(|rated| &rated.fit), &starts)?
        }
    };
    let unplaced = "no filter was found with its poles where `max_pole` and `min_decay` allow; ease them";
    let Rated { fit, point, .. } = best.ok_or_else(|| Flaw::Unsure(unplaced.into()))?;

    let Descent { samples, region, .. } = &mut exchange.descent;
    let keeps_limits = |filter: &StateSpace| {
        filter.poles().is_some_and(|poles| region.asked.contain(&poles) && Mark::of_stable(&poles, set.time).is_some())
    };
    let ranked = wanted.structure.is_none().then(|| Ranked::on_samples(&fit.filter, samples, &fit.weights)).flatten();
    let filter =
        plants.units.set_filter(&ranked.map(|ranked| ranked.filter).filter(keeps_limits).unwrap_or(fit.filter));
    Ok(Found {
        worst: error_at(set, &filter, &point)?,
        filter,
        mixture: members
            .into_iter()
            .map(|(index, weight)| Share { point: samples.points[index].clone(), weight })
            .collect(),
    })
}

/// The Kalman filter at the `centre`, also as a system. It tells which signals matter, and which poles are moderate.
fn nominal_kalman(
    plants: &mut Plants,
    centre: &[f64],
    region: &mut PoleRegion,
) -> Result<(MixtureFilter, StateSpace), Flaw> {
    let failure = || Flaw::numerical("the Kalman filter of the nominal plant");
    let plant = plants.at(centre)?;
    let kalman = MixtureFilter::new(plants, &[(&plant.system, 1.0)]).ok_or_else(failure)?;
    let filter =
        Stable::new(kalman.truncated(kalman.order_within(NOMINAL_LOSS)), plants.set.time).ok_or_else(failure)?;
    plants.calibrate(&plant, &filter, kalman.cost);
    if kalman.is_regular {
        region.admit_kalman(&filter.marks);
    }
    Ok((kalman, filter.system))
}
