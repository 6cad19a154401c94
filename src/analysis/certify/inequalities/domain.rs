//! Where in the chart's cube the plants lie and how they may move, as the checker takes it, and grids of that.

use super::super::fit::terms;
use crate::check::enclosure::Monomial;
use crate::check::site::{Site, range};
use crate::model::{Family, Rate, Time};

/// Past this degree the inequalities get dear, and the level hardly falls.
const MOST_DEGREE: usize = 4;

/// How one variable may change in a unit of time, or in a sample.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Freedom {
    Fixed,
    Between(f64, f64),
    Jumps,
}

pub struct Domain {
    pub time: Time,
    freedoms: Vec<Freedom>,
    /// The ends of each variable's interval, unless the set is a polytope.
    ends: Vec<(f64, f64)>,
    /// The checker cannot halve a polytope, so there the control points themselves must hold.
    vertices: Option<Vec<Vec<f64>>>,
    /// If so, the inequality is convex in each variable on which P does not depend.
    is_affine: bool,
}

/// The kind of storage matrix that is sought.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Whether it is that of the transposed system.
    pub dual: bool,
    pub degree: usize,
}

/// A point of the cube, and its derivative or its step.
#[derive(Clone, Debug, PartialEq)]
pub struct Stop {
    pub t: Vec<f64>,
    pub change: Vec<f64>,
}

impl Domain {
    /// `site` is that of the whole cube.
    pub fn new(family: &Family, site: &Site, time: Time, is_affine: bool) -> Self {
        let freedom = |variable: usize| {
            let Some((parameter, span)) = site.spans.get(variable) else { return Freedom::Fixed };
            let ((least, most), span) = (range(family, *parameter), span.centre()[0]);
            match family.rates[*parameter] {
                Rate::Constant => Freedom::Fixed,
                Rate::Between(low, high) if time == Time::Continuous || high.min(-low) < most - least => {
                    Freedom::Between(low.min(0.0) / span, high.max(0.0) / span)
                }
                _ => Freedom::Jumps,
            }
        };
        let variables = site.domain.iter().map(|factor| factor.variables.len()).sum();
        let is_box = site.domain.iter().all(|factor| factor.variables.len() == 1 && factor.vertices.len() == 2);
        let intervals = site.domain.iter().filter(|_| is_box);
        Self {
            time,
            freedoms: (0..variables).map(freedom).collect(),
            ends: intervals.map(|factor| (factor.vertices[0][0], factor.vertices[1][0])).collect(),
            vertices: (!is_box).then(|| site.domain[0].vertices.clone()),
            is_affine,
        }
    }

    pub fn variables(&self) -> usize {
        self.freedoms.len()
    }

    pub fn vertices(&self) -> Option<&[Vec<f64>]> {
        self.vertices.as_deref()
    }

    /// Whether P may depend on a variable. One that jumps in continuous time would give it no derivative.
    fn carries(&self, variable: usize) -> bool {
        self.time == Time::Discrete || self.freedoms[variable] != Freedom::Jumps
    }

    pub fn most_degree(&self) -> usize {
        match self.vertices {
            _ if self.term_count(1) == 1 => 0,
            Some(_) => 1,
            None => MOST_DEGREE,
        }
    }

    pub fn term_count(&self, degree: usize) -> usize {
        terms((0..self.variables()).filter(|&i| self.carries(i)).count(), degree)
    }

    /// The terms of P, in rising order.
    pub fn monomials(&self, degree: usize) -> Vec<Monomial> {
        let mut all = vec![Monomial::ONE];
        for i in (0..self.variables()).filter(|&i| self.carries(i)) {
            let raised = |term: Monomial| (0..=degree - term.degree()).map(move |power| term.with_power(i, power));
            all = all.into_iter().flat_map(raised).collect();
        }
        all.sort();
        all
    }

    /// A grid with `count` values of each variable in which the inequality may bend, or else the polytope's vertices.
    /// All the changes at one point follow each other.
    pub fn stops(&self, degree: usize, count: usize) -> Vec<Stop> {
        let points = self.vertices.clone().unwrap_or_else(|| product(&self.values(degree, count)));
        let changes = product(&self.changes(degree, count));
        let stop = |t: &[f64], change: &[f64]| {
            // What is listed for a jump is where it lands.
            let lands = |i: usize| degree > 0 && self.carries(i) && self.freedoms[i] == Freedom::Jumps;
            let change = (0..t.len()).map(|i| if lands(i) { change[i] - t[i] } else { change[i] });
            Stop { t: t.to_vec(), change: change.collect() }
        };
        points.iter().flat_map(|t| changes.iter().map(|change| stop(t, change))).collect()
    }

    /// How many [`Domain::stops`] there are.
    pub fn stop_count(&self, degree: usize, count: usize) -> f64 {
        let size = |axes: Vec<Vec<f64>>| axes.iter().map(|axis| axis.len() as f64).product::<f64>();
        let points = self.vertices.as_ref().map_or_else(|| size(self.values(degree, count)), |all| all.len() as f64);
        points * size(self.changes(degree, count))
    }

    /// The largest odd count up to `wanted` that gives at most `most` stops, but at least 3.
    pub fn count_within(&self, degree: usize, wanted: usize, most: usize) -> usize {
        (3..=wanted).step_by(2).take_while(|&count| self.stop_count(degree, count) <= most as f64).last().unwrap_or(3)
    }

    fn values(&self, degree: usize, count: usize) -> Vec<Vec<f64>> {
        let bends = |i: usize| !self.is_affine || (degree > 0 && self.carries(i));
        self.ends.iter().enumerate().map(|(i, &ends)| nodes(ends, if bends(i) { count } else { 2 })).collect()
    }

    fn changes(&self, degree: usize, count: usize) -> Vec<Vec<f64>> {
        let is_straight = self.time == Time::Continuous || degree == 1;
        let across = |low: f64, high: f64| {
            let intervals = if is_straight { 1.0 } else { ((high - low) / 2.0 * (count - 1) as f64).ceil() };
            nodes((low, high), (intervals as usize + 1).clamp(2, count))
        };
        let of_variable = |i: usize| match self.freedoms[i] {
            _ if degree == 0 || !self.carries(i) => vec![0.0],
            Freedom::Fixed => vec![0.0],
            Freedom::Between(low, high) => across(low, high),
            Freedom::Jumps => across(-1.0, 1.0),
        };
        (0..self.variables()).map(of_variable).collect()
    }
}

impl Stop {
    /// The weights of P's terms now, and in its derivative or its step.
    pub fn weights(&self, monomials: &[Monomial], time: Time) -> (Vec<f64>, Vec<f64>) {
        let next: Vec<f64> = self.t.iter().zip(&self.change).map(|(t, change)| t + change).collect();
        let slope = |term: &Monomial, i: usize| match term.power(i) {
            0 => 0.0,
            power => power as f64 * term.with_power(i, power - 1).at(&self.t),
        };
        let drift = |term: &Monomial| match time {
            Time::Discrete => term.at(&next) - term.at(&self.t),
            Time::Continuous => self.change.iter().enumerate().map(|(i, speed)| speed * slope(term, i)).sum(),
        };
        monomials.iter().map(|term| (term.at(&self.t), drift(term))).unzip()
    }
}

/// Chebyshev's extrema, with the ends exact.
fn nodes((low, high): (f64, f64), count: usize) -> Vec<f64> {
    let share = |i: usize| (1.0 - (std::f64::consts::PI * i as f64 / (count - 1) as f64).cos()) / 2.0;
    (0..count).map(|i| low * (1.0 - share(i)) + high * share(i)).collect()
}

fn product(axes: &[Vec<f64>]) -> Vec<Vec<f64>> {
    axes.iter().fold(vec![Vec::new()], |points, axis| {
        points.iter().flat_map(|point| axis.iter().map(move |&value| [point.as_slice(), &[value]].concat())).collect()
    })
}

/// At most `most` of the items, spread so that no period in their order is favoured.
pub fn spread<Item: Clone>(items: &[Item], most: usize) -> Vec<Item> {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    if items.len() <= most {
        return items.to_vec();
    }
    let mut chosen: Vec<usize> =
        (0..most).map(|i| ((i as f64 * GOLDEN).fract() * items.len() as f64) as usize).collect();
    chosen.sort_unstable();
    chosen.dedup();
    chosen.into_iter().map(|i| items[i].clone()).collect()
}
