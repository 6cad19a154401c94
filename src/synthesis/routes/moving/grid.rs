//! The plants on a grid of the set and of its rates, and the level that a filter has there.

use crate::analysis::certify::inequalities::{
    Conditions, Domain, Scale, Shape, Stop, combination, cost, first_count, spread,
};
use crate::analysis::plant_set::PlantSet;
use crate::analysis::prepared::value_at;
use crate::analysis::set_error::{error_of, output_variance};
use crate::analysis::system::Coordinates;
use crate::check::Chart;
use crate::check::enclosure::{Monomial, Precision};
use crate::check::site::Site;
use crate::control::Control;
use crate::linalg::{Matrix, inverse, scale_rows};
use crate::lmi::{Lmi, Values};
use crate::model::{Measure, StateSpace, Time};
use crate::sdp::{self, Backend, Settings};

const MOST_STOPS: usize = 150;
/// A plant is affine if it misses the mean of two corners by less than this share of them.
const STRAIGHT: f64 = 1e-9;
/// So many corners are tested for that, and set the coordinates.
const SAMPLES: usize = 8;

/// The set of plants in the variables of the checker's chart.
pub struct Charted<'a> {
    pub set: &'a PlantSet<'a>,
    pub domain: Domain,
    site: Site,
    /// They balance the plants, so that the first states matter most.
    coordinates: Coordinates,
}

pub struct Grid {
    pub time: Time,
    pub measure: Measure,
    pub degree: usize,
    pub monomials: Vec<Monomial>,
    pub stops: Vec<(Stop, StateSpace)>,
    /// The work of one LMI for a filter of the plant's order.
    pub cost: f64,
}

/// A filter, and a storage matrix for it on the grid.
#[derive(Clone)]
pub struct Rated {
    pub filter: StateSpace,
    pub level: f64,
    pub dual: bool,
    /// Of the state of plant and filter.
    pub coordinates: Coordinates,
    pub scale: Scale,
    terms: Vec<Matrix>,
}

impl<'a> Charted<'a> {
    pub fn new(set: &'a PlantSet<'a>) -> Option<Self> {
        let cube = Chart::Ranges.cube(set.family).ok()?;
        let site = Site::of_cell(set.family, &Chart::Ranges, &cube, Precision::PLAIN).ok()?;
        let corners = spread(&set.family.corners, SAMPLES);
        let plants = corners.iter().map(|corner| (set.at)(corner).ok()).collect::<Option<Vec<_>>>()?;
        let is_straight = |(corner, plant): (&Vec<f64>, &StateSpace)| {
            let middle: Vec<f64> = corner.iter().zip(&corners[0]).map(|(one, other)| one.midpoint(*other)).collect();
            (set.at)(&middle).is_ok_and(|middle| is_mean(&middle, plant, &plants[0]))
        };
        let domain = Domain::new(set.family, &site, set.time, corners.iter().zip(&plants).all(is_straight));
        let coordinates = Coordinates::balancing(&with_like_outputs(plants, set.measurements(), set.time), set.time)?;
        Some(Self { set, domain, site, coordinates })
    }

    pub fn states(&self) -> usize {
        self.coordinates.to_new.nrows()
    }

    /// The work of one LMI for a filter of this order, unless it is out of reach.
    pub fn cost(&self, degree: usize, order: usize) -> Option<f64> {
        cost(&self.domain, Shape { dual: true, degree }, self.states() + order)
    }

    pub fn grid(&self, degree: usize, order: usize) -> Option<Grid> {
        let mut stops = self.domain.stops(degree, first_count(&self.domain, degree));
        if let Some(vertices) = self.domain.vertices().filter(|_| degree > 0) {
            stops.extend(halfway(&stops, stops.len() / vertices.len()));
        }
        let mut with_plants: Vec<(Stop, StateSpace)> = Vec::new();
        for stop in spread(&stops, MOST_STOPS) {
            let known = with_plants.last().filter(|(last, _)| last.t == stop.t).map(|(_, plant)| plant.clone());
            let plant = known.or_else(|| self.plant(&stop.t))?;
            with_plants.push((stop, plant));
        }
        let (PlantSet { time, measure, .. }, monomials) = (*self.set, self.domain.monomials(degree));
        Some(Grid { time, measure, degree, monomials, stops: with_plants, cost: self.cost(degree, order)? })
    }

    fn plant(&self, t: &[f64]) -> Option<StateSpace> {
        let point: Vec<f64> = self.site.parameters.iter().map(|parameter| value_at(parameter, t)[0]).collect();
        Some(self.coordinates.apply(&(self.set.at)(&point).ok()?))
    }

    /// The least level of `filter` on the grid, which is about `value`, with a storage matrix `step_back` above it.
    pub fn rate(
        &self,
        grid: &Grid,
        (filter, dual): (&StateSpace, bool),
        (value, step_back): (f64, f64),
        control: &Control,
    ) -> Option<Rated> {
        let errors: Vec<StateSpace> =
            spread(&grid.stops, SAMPLES).iter().map(|(_, plant)| error_of(plant, filter)).collect();
        // The first pass leaves the signals that cancel in the error with few digits.
        let first = Coordinates::balancing(&errors, grid.time)?;
        let second =
            Coordinates::balancing(&errors.iter().map(|error| first.apply(error)).collect::<Vec<_>>(), grid.time)?;
        let coordinates = Coordinates { to_new: second.to_new * first.to_new, to_old: first.to_old * second.to_old };
        let scale = Scale::new(&coordinates.apply(&errors[0]), grid.time, grid.measure, value);

        let at = |t: &[f64]| {
            let (_, plant) = grid.stops.iter().find(|(stop, _)| stop.t == t)?;
            Some(coordinates.apply(&error_of(plant, filter)))
        };
        let shape = Shape { dual, degree: grid.degree };
        let mut conditions = Conditions::new(&self.domain, shape, scale, errors[0].order(), true);
        let probes = conditions.probes(grid.stops.iter().map(|(stop, _)| stop.clone()).collect(), None, &at)?;
        let (lmi, p) = conditions.lmi(&probes);
        let (infimum, values) = solved(&lmi, step_back, control)?;
        let terms = p.iter().map(|term| values.of(term)).collect();
        Some(Rated { filter: filter.clone(), level: scale.level(infimum), dual, coordinates, scale, terms })
    }
}

impl Rated {
    /// The matrix Q of the energy xᵀ Q x at a stop, and its derivative or its step. In the primal form it is P⁻¹.
    pub fn energy(&self, grid: &Grid, stop: &Stop) -> Option<(Matrix, Matrix)> {
        let (now, drift) = stop.weights(&grid.monomials, grid.time);
        let (p, drift) = (combination(&self.terms, &now), combination(&self.terms, &drift));
        if self.dual {
            return Some((p, drift));
        }
        let q = inverse(&p)?;
        let later = if grid.time == Time::Discrete { inverse(&(p + &drift))? } else { q.clone() };
        let drift = -(later * drift * &q);
        Some((crate::linalg::symmetric_part(&q), crate::linalg::symmetric_part(&drift)))
    }
}

/// The infimum, and a point `step_back` above it. On the boundary the next step would have no room to move.
pub fn solved(lmi: &Lmi, step_back: f64, control: &Control) -> Option<(f64, Values)> {
    /// The infimum is found to this share of the step back.
    const RESOLUTION: f64 = 0.05;
    let settings =
        Settings { tolerance: RESOLUTION * step_back, ..Settings::new(Backend::Structured, &control.silent()) };
    let solution = sdp::minimise(lmi, &settings);
    let solution = solution.ok()?;
    let inside = sdp::interior_point(lmi, solution.infimum * (1.0 + step_back), Some(&solution), &settings);
    Some((solution.infimum, inside.unwrap_or(solution.last)))
}

fn is_mean(middle: &StateSpace, one: &StateSpace, other: &StateSpace) -> bool {
    middle.named().into_iter().zip(one.named()).zip(other.named()).all(|(((_, middle), (_, one)), (_, other))| {
        let entries = || middle.iter().zip(one).zip(other);
        middle.shape() == one.shape()
            && entries().all(|((middle, one), other)| {
                (2.0 * middle - one - other).abs() <= STRAIGHT * (one.abs() + other.abs())
            })
    })
}

/// The plants with each measurement as large as z, so that the sensors' units do not count.
fn with_like_outputs(mut plants: Vec<StateSpace>, measurements: usize, time: Time) -> Vec<StateSpace> {
    let first = plants[0].balanced(time);
    let size = |outputs| output_variance(&first.between(0..first.inputs(), outputs), time).unwrap_or(0.0).sqrt();
    let signal = size(measurements..first.outputs());
    let factor = |i: usize| Some(signal / size(i..i + 1)).filter(|factor| i < measurements && factor.is_normal());
    let factors: Vec<f64> = (0..first.outputs()).map(|i| factor(i).unwrap_or(1.0)).collect();
    plants.iter_mut().for_each(|plant| plant.c = scale_rows(&factors, &plant.c));
    plants
}

/// The stops halfway between any two vertices, each of which has so many `changes`.
fn halfway(stops: &[Stop], changes: usize) -> Vec<Stop> {
    let mean = |one: &[f64], other: &[f64]| one.iter().zip(other).map(|(one, other)| one.midpoint(*other)).collect();
    let vertices: Vec<&[Stop]> = stops.chunks(changes).collect();
    let pairs = vertices.iter().enumerate().flat_map(|(i, one)| vertices[..i].iter().map(move |other| (*one, *other)));
    let pairs = pairs.flat_map(|(one, other)| one.iter().zip(other));
    pairs.map(|(one, other)| Stop { t: mean(&one.t, &other.t), change: mean(&one.change, &other.change) }).collect()
}
