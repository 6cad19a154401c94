//! The set of plants that a problem allows: an affine map on a polytope.

use std::borrow::Cow;
use std::sync::Arc;

use super::{Description, MAX_VERTICES, ModelError, Plant, Rate, Target, WorstCase, require};
use crate::linalg::Matrix;

/// What the coordinates of a point mean, and the shape of their set.
#[derive(Clone, Debug, PartialEq)]
pub enum Region {
    /// Parameters, each in its range. A certain plant has none.
    Box(Vec<(f64, f64)>),
    /// Parameters in the convex hull of the corners.
    Hull,
    /// The weights of the `[[vertex]]` tables.
    Simplex,
}

/// The plants `base + Σ point[i] * slopes[i]`, for the points in the convex hull of `corners`.
#[derive(Clone, Debug, PartialEq)]
pub struct Family {
    pub base: Plant,
    pub slopes: Vec<Plant>,
    pub region: Region,
    /// Distinct, and at least one. Copies share them, since those of a simplex fill a square.
    pub corners: Arc<[Vec<f64>]>,
    /// The parameters' names; empty for a simplex.
    pub names: Vec<String>,
    /// How fast each coordinate may change.
    pub rates: Vec<Rate>,
    /// The vertices (point, rate) of the joint set. A parameter of unbounded rate has the rate 0 here. A simplex has none.
    pub motions: Vec<(Vec<f64>, Vec<f64>)>,
    /// Whether the parameters also enter in a way that the slopes leave out, so that the corners say nothing.
    pub is_partial: bool,
}

impl Family {
    pub fn certain(base: Plant) -> Self {
        Self::constant(base, Vec::new(), Region::Box(Vec::new()), vec![Vec::new()])
    }

    /// A family of unnamed coordinates that do not change with time.
    pub fn constant(base: Plant, slopes: Vec<Plant>, region: Region, corners: Vec<Vec<f64>>) -> Self {
        let moving = corners.iter().filter(|_| region != Region::Simplex);
        let motions = moving.map(|corner| (corner.clone(), vec![0.0; slopes.len()])).collect();
        Self {
            names: Vec::new(),
            rates: vec![Rate::Constant; slopes.len()],
            base,
            slopes,
            region,
            corners: corners.into(),
            motions,
            is_partial: false,
        }
    }

    pub(super) fn of(description: &Description) -> Result<Self, ModelError> {
        let Description { plant, parameters, vertices, domain, .. } = description;
        require(parameters.is_empty() || vertices.is_empty(), "vertex", || {
            "uncertainty is either [[parameter]] or [[vertex]] tables; remove one kind".into()
        })?;
        if let Some(domain) = domain {
            domain.check(parameters.len())?;
        }
        // A matrix that every vertex gives need not stand in [plant] too.
        let mut given = Cow::Borrowed(plant);
        for (letter, matrix) in vertices.iter().take(1).flat_map(|vertex| vertex.given()) {
            if plant.get(letter).is_none() && vertices.iter().all(|vertex| vertex.get(letter).is_some()) {
                given = Cow::Owned(given.into_owned().with(letter, matrix.clone()));
            }
        }
        for (target, blank) in description.expressions.formulas.blanks() {
            if let Target::Plant(letter) = target {
                given = Cow::Owned(given.into_owned().with(letter, blank));
            }
        }
        let base = Plant::complete(&given)?;
        if vertices.is_empty() {
            return Self::of_parameters(base, description);
        }
        require_few(vertices.len() as f64, "vertex")?;
        let tables = vertices.iter().enumerate();
        let slopes = tables.map(|(i, vertex)| base.replacing(vertex, &format!("vertex[{}]", i + 1)));
        let slopes = slopes.collect::<Result<Vec<_>, _>>()?;
        let mut corners = vertices.iter().map(|_| vec![0.0; vertices.len()]).collect::<Vec<_>>();
        corners.iter_mut().enumerate().for_each(|(i, corner)| corner[i] = 1.0);
        Ok(Self::constant(base.zeroed(), slopes, Region::Simplex, corners))
    }

    fn of_parameters(base: Plant, description: &Description) -> Result<Self, ModelError> {
        let (parameters, domain) = (&description.parameters, description.domain.as_ref());
        require(parameters.len() <= MAX_VERTICES, "parameter", || {
            format!("{} parameters are past the limit of {MAX_VERTICES}; combine some", parameters.len())
        })?;
        let in_formulas: Vec<_> = description.expressions.formulas.parameters().collect();
        let names: Vec<String> = parameters.iter().map(|parameter| parameter.name.clone()).collect();
        for (i, parameter) in parameters.iter().enumerate() {
            let table = format!("parameter[{}]", i + 1);
            let is_used = in_formulas.contains(&i) || parameter.coefficients.given().next().is_some();
            require(is_used || parameter.name.is_empty(), &table, || {
                let name = &parameter.name;
                format!(
                    "has no matrix, and no expression depends on it; use `{name}` in [plant] or [noise] and have no \
                     constant of that name, or give its coefficient in a matrix such as A"
                )
            })?;
            parameter.check(&table, domain)?;
            require(!names[..i].contains(&parameter.name), &format!("{table}.name"), || {
                format!("two parameters are named `{}`; rename one", parameter.name)
            })?;
        }
        let ranges: Vec<_> = parameters.iter().filter_map(|parameter| parameter.range).collect();
        let mut rates: Vec<Rate> = parameters.iter().map(|parameter| parameter.rate).collect();
        let rate_ranges: Vec<_> = rates
            .iter()
            .map(|rate| if let Rate::Between(low, high) = *rate { (low, high) } else { (0.0, 0.0) })
            .collect();
        let count = domain.map_or(corner_count(&ranges), |domain| domain.values.nrows() as f64);
        require_few(count * corner_count(&rate_ranges), if domain.is_some() { "domain.values" } else { "parameter" })?;

        let (region, points) = match domain {
            Some(domain) => (Region::Hull, rows_of(&domain.values)),
            None => (Region::Box(ranges.clone()), Region::box_corners(&ranges)),
        };
        let motions = match domain.and_then(|domain| domain.rates.as_ref()) {
            Some(table) => paired_motions(&points, table, &mut rates),
            None => {
                let speeds = Region::box_corners(&rate_ranges);
                points.iter().flat_map(|point| speeds.iter().map(|speed| (point.clone(), speed.clone()))).collect()
            }
        };
        for rate in rates.iter_mut().filter(|rate| **rate == Rate::Between(0.0, 0.0)) {
            *rate = Rate::Constant;
        }
        let zero = base.zeroed();
        let tables = parameters.iter().enumerate();
        let slopes = tables.map(|(i, given)| zero.replacing(&given.coefficients, &format!("parameter[{}]", i + 1)));
        let slopes = slopes.collect::<Result<_, _>>()?;
        Ok(Self {
            base,
            slopes,
            region,
            corners: distinct(points).into(),
            names,
            rates,
            motions: distinct(motions),
            is_partial: false,
        })
    }

    pub fn at(&self, point: &[f64]) -> Plant {
        // A point of a simplex with thousands of vertices has weight on a few.
        let terms: Vec<_> = self.slopes.iter().zip(point).filter(|(_, weight)| **weight != 0.0).collect();
        self.base
            .map(|letter, base| terms.iter().fold(base.clone(), |sum, &(slope, &weight)| sum + &slope[letter] * weight))
    }

    /// The mean of the corners.
    pub fn centre(&self) -> Vec<f64> {
        self.mixture(&vec![1.0 / self.corners.len() as f64; self.corners.len()])
    }

    /// The point with the given weight on each corner.
    pub fn mixture(&self, weights: &[f64]) -> Vec<f64> {
        if self.region == Region::Simplex {
            return weights.to_vec();
        }
        let coordinate = |i: usize| self.corners.iter().zip(weights).map(|(corner, weight)| corner[i] * weight).sum();
        (0..self.slopes.len()).map(coordinate).collect()
    }

    /// Whether coordinate `i` differs between corners.
    pub fn varies(&self, i: usize) -> bool {
        self.corners.iter().any(|corner| corner[i] != self.corners[0][i])
    }

    /// How far each coordinate strays from the centre.
    pub fn reaches(&self) -> Vec<f64> {
        let reach = |(i, centre): (usize, f64)| {
            self.corners.iter().map(|corner| (corner[i] - centre).abs()).fold(0.0, f64::max)
        };
        self.centre().into_iter().enumerate().map(reach).collect()
    }

    pub fn nominal(&self) -> Plant {
        self.at(&self.centre())
    }

    /// Whether the set holds one plant only.
    pub fn is_certain(&self) -> bool {
        let first = self.at(&self.corners[0]);
        !self.is_partial && self.corners[1..].iter().all(|corner| self.at(corner) == first)
    }

    /// Whether no parameter changes with time.
    pub fn is_constant(&self) -> bool {
        self.rates.iter().all(|rate| *rate == Rate::Constant)
    }

    /// The same set after a linear change of every plant.
    pub fn map(&self, change: impl Fn(&Plant) -> Plant) -> Self {
        Self {
            base: change(&self.base),
            slopes: self.slopes.iter().map(&change).collect(),
            region: self.region.clone(),
            corners: self.corners.clone(),
            names: self.names.clone(),
            rates: self.rates.clone(),
            motions: self.motions.clone(),
            is_partial: self.is_partial,
        }
    }

    /// The record of a worst case found at `point`.
    pub fn locate(&self, value: f64, point: &[f64], frequency: Option<f64>) -> WorstCase {
        WorstCase {
            value,
            parameters: self.names.iter().cloned().zip(point.iter().copied()).collect(),
            weights: if self.region == Region::Simplex { point.to_vec() } else { Vec::new() },
            frequency: frequency.into_iter().collect(),
        }
    }
}

impl Region {
    /// The distinct corners of a box.
    pub fn box_corners(ranges: &[(f64, f64)]) -> Vec<Vec<f64>> {
        ranges.iter().fold(vec![Vec::new()], |corners, &(low, high)| {
            let ends = distinct(vec![low, high]);
            corners
                .iter()
                .flat_map(|corner| ends.iter().map(move |&end| [corner.as_slice(), &[end]].concat()))
                .collect()
        })
    }
}

/// The rows of `[values rates]`, and rest at each value, since a parameter may always stop.
fn paired_motions(points: &[Vec<f64>], table: &Matrix, rates: &mut [Rate]) -> Vec<(Vec<f64>, Vec<f64>)> {
    let mut table = table.clone();
    for (rate, mut column) in rates.iter_mut().zip(table.column_iter_mut()) {
        match rate {
            Rate::Any => column.fill(0.0),
            _ => *rate = Rate::Between(column.min().min(0.0), column.max().max(0.0)),
        }
    }
    let mut motions: Vec<_> = points.iter().cloned().zip(rows_of(&table)).collect();
    for point in points {
        let here = || motions.iter().filter(|(other, _)| other == point);
        let rest_is_inside = (0..point.len()).all(|i| here().map(|(_, rate)| rate[i]).sum::<f64>() == 0.0);
        if !rest_is_inside {
            motions.push((point.clone(), vec![0.0; point.len()]));
        }
    }
    motions
}

fn corner_count(ranges: &[(f64, f64)]) -> f64 {
    ranges.iter().map(|(low, high)| if low < high { 2.0 } else { 1.0 }).product()
}

fn require_few(vertices: f64, key: &str) -> Result<(), ModelError> {
    require(vertices <= MAX_VERTICES as f64, key, || {
        format!(
            "the uncertainty set has {vertices} vertices, past the limit of {MAX_VERTICES}; each range and each \
             bounded rate doubles them, so combine parameters or list fewer vertices in [domain]"
        )
    })
}

fn rows_of(matrix: &Matrix) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

fn distinct<Item: PartialEq>(items: Vec<Item>) -> Vec<Item> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}
