//! The user's matrices on one cell of the uncertainty set, or at one point of it.

use super::certificate::Chart;
use super::enclosure::{Enclosure, Monomial, Precision};
use super::positive::Factor;
use super::{Rejection, require};
use crate::linalg::{Matrix, hcat, solve};
use crate::model::{Family, Letter, Named, Plant, Region};

/// The ends of a cell of the cube along each axis.
pub type Cell = Vec<(f64, f64)>;

pub struct Site {
    /// For each [`Letter`], the part that is affine in the parameters.
    pub matrices: Vec<Enclosure>,
    pub parameters: Vec<Enclosure>,
    /// Where in the cube the plants lie.
    pub domain: Vec<Factor>,
    /// For a chart of ranges, each variable's parameter, and how much that changes with it.
    pub spans: Vec<(usize, Enclosure)>,
    pub precision: Precision,
}

impl Chart {
    /// The whole cube, if this chart suits the set.
    pub fn cube(&self, family: &Family) -> Result<Cell, Rejection> {
        let is_box = matches!(family.region, Region::Box(_));
        let (suits, variables) = match self {
            Self::Ranges => (family.region != Region::Simplex, varying(family).len()),
            Self::Shares => (!is_box && family.is_constant(), family.corners.len() - 1),
            Self::Places(places) => {
                let are_inside = places.nrows() == family.corners.len() && places.iter().all(|t| t.abs() <= 1.0);
                (!is_box && family.is_constant() && are_inside, places.ncols())
            }
        };
        require(suits, "the chart does not suit the uncertainty set")?;
        require(variables <= Monomial::MOST_VARIABLES, "the uncertainty set has too many dimensions")?;
        Ok(vec![(-1.0, 1.0); variables])
    }
}

impl Site {
    /// A cell of [`Chart::cube`].
    pub fn of_cell(family: &Family, chart: &Chart, cell: &Cell, precision: Precision) -> Result<Self, Rejection> {
        let number = |value: f64| Enclosure::number(value).with_precision(precision);
        let across =
            |(i, &(low, high)): (usize, &(f64, f64))| between(&number(low), &number(high), &Enclosure::variable(i));
        let t: Vec<Enclosure> = cell.iter().enumerate().map(across).collect();
        let is_whole = cell.iter().all(|ends| *ends == (-1.0, 1.0));
        let mut site = match chart {
            Chart::Ranges if family.region == Region::Hull && is_whole => return Ok(Self::of_hull(family, precision)),
            Chart::Ranges => Self::of_ranges(family, &t, precision),
            Chart::Shares => Self::blended(family, precision, |corners| {
                corners[1..].iter().zip(&t).fold(corners[0].clone(), |sum, (corner, t)| between(&sum, corner, t))
            }),
            Chart::Places(places) => {
                let design = hcat(&[&Matrix::from_element(places.nrows(), 1, 1.0), places]);
                let fit = solve(&design.tr_mul(&design), &design.transpose());
                let fit = fit.ok_or(Rejection("the places of the chart do not span the cube"))?;
                Self::blended(family, precision, |corners| fitted(corners, &design, &fit, &t))
            }
        };
        site.domain = match chart {
            Chart::Places(places) if is_whole => {
                let vertices = places.row_iter().map(|row| row.iter().copied().collect()).collect();
                vec![Factor { variables: (0..cell.len()).collect(), vertices }]
            }
            _ => (0..cell.len()).map(|i| Factor::interval(i, -1.0, 1.0)).collect(),
        };
        Ok(site)
    }

    /// A point that need not lie in the set.
    pub fn at(family: &Family, point: &[f64], precision: Precision) -> Self {
        let number = |value: &f64| Enclosure::number(*value).with_precision(precision);
        if family.region != Region::Simplex {
            return Self::affine(family, point.iter().map(number).collect(), precision);
        }
        // Few of thousands of vertices have any weight, and no formula asks for it.
        let present = family.slopes.iter().zip(point).filter(|(_, weight)| **weight != 0.0);
        let (vertices, weights): (Vec<_>, Vec<_>) = present.map(|(vertex, weight)| (vertex, number(weight))).unzip();
        Self { parameters: Vec::new(), ..Self::combined(family, &vertices, weights, precision) }
    }

    /// A point that lies in the set for certain: parameters within a box, or else weights for the corners.
    pub fn inside(family: &Family, values: &[f64], precision: Precision) -> Result<Self, Rejection> {
        const OUTSIDE: &str = "the point is not in the uncertainty set";
        if let Region::Box(ranges) = &family.region {
            let is_within = ranges.iter().zip(values).all(|((low, high), value)| low <= value && value <= high);
            require(values.len() == ranges.len() && is_within, OUTSIDE)?;
            return Ok(Self::at(family, values, precision));
        }
        require(values.len() == family.corners.len() && values.iter().all(|&weight| weight >= 0.0), OUTSIDE)?;
        let number = |value: f64| Enclosure::number(value).with_precision(precision);
        let share = values.iter().fold(number(0.0), |sum, &weight| sum + number(weight)).inverse();
        let share = share.ok_or(Rejection(OUTSIDE))?;
        let heaviest = (0..values.len()).max_by(|&i, &j| values[i].total_cmp(&values[j])).unwrap_or(0);
        Ok(Self::blended(family, precision, |corners| {
            let present = corners.iter().zip(values).filter(|(_, weight)| **weight > 0.0);
            let step = |(corner, &weight)| Enclosure::times(&(corner - &corners[heaviest]), &share.scaled(weight));
            present.map(step).fold(corners[heaviest].clone(), |sum, step| sum + step)
        }))
    }

    fn of_ranges(family: &Family, t: &[Enclosure], precision: Precision) -> Self {
        let number = |value: f64| Enclosure::number(value).with_precision(precision);
        let mut parameters: Vec<Enclosure> = family.corners[0].iter().map(|&value| number(value)).collect();
        let mut spans = Vec::new();
        for (i, t) in varying(family).into_iter().zip(t) {
            let (low, high) = range(family, i);
            parameters[i] = between(&number(low), &number(high), t);
            spans.push((i, (number(high) - number(low)).scaled(0.5)));
        }
        Self { spans, ..Self::affine(family, parameters, precision) }
    }

    /// Each parameter is its variable times a power of two, so that the corners are exact points of the cube.
    fn of_hull(family: &Family, precision: Precision) -> Self {
        let number = |value: f64| Enclosure::number(value).with_precision(precision);
        let mut parameters: Vec<Enclosure> = family.corners[0].iter().map(|&value| number(value)).collect();
        let (mut spans, mut vertices) = (Vec::new(), vec![Vec::new(); family.corners.len()]);
        for (variable, i) in varying(family).into_iter().enumerate() {
            let (low, high) = range(family, i);
            // A double without its fraction is the power of two below it.
            let unit = 2.0 * f64::from_bits(high.max(-low).max(f64::MIN_POSITIVE).to_bits() >> 52 << 52);
            parameters[i] = number(unit) * Enclosure::variable(variable);
            spans.push((i, number(unit)));
            vertices.iter_mut().zip(family.corners.iter()).for_each(|(vertex, corner)| vertex.push(corner[i] / unit));
        }
        let domain = vec![Factor { variables: (0..spans.len()).collect(), vertices }];
        Self { spans, domain, ..Self::affine(family, parameters, precision) }
    }

    fn affine(family: &Family, parameters: Vec<Enclosure>, precision: Precision) -> Self {
        Self::combined(family, &family.slopes.iter().collect::<Vec<_>>(), parameters, precision)
    }

    fn combined(family: &Family, slopes: &[&Plant], parameters: Vec<Enclosure>, precision: Precision) -> Self {
        let matrix = |&letter: &Letter| {
            let terms = slopes.iter().zip(&parameters).filter(|(_, value)| !value.is_zero());
            let terms = terms.map(|(slope, value)| (Enclosure::exact(&slope[letter]), value));
            let base = Enclosure::exact(&family.base[letter]).with_precision(precision);
            terms.filter(|(slope, _)| !slope.is_zero()).fold(base, |sum, (slope, value)| sum + slope.times(value))
        };
        Self {
            matrices: Letter::ALL.iter().map(matrix).collect(),
            parameters,
            domain: Vec::new(),
            spans: Vec::new(),
            precision,
        }
    }

    /// `blend` turns what the corners have into what the cell has: their parameters, or else their matrices.
    fn blended(family: &Family, precision: Precision, blend: impl Fn(&[Enclosure]) -> Enclosure) -> Self {
        let exact = |matrix: &Matrix| Enclosure::exact(matrix).with_precision(precision);
        if family.region == Region::Hull {
            let corners =
                family.corners.iter().map(|corner| exact(&Matrix::from_column_slice(corner.len(), 1, corner)));
            let all = blend(&corners.collect::<Vec<_>>());
            return Self::affine(family, (0..all.nrows()).map(|i| all.rows(i..i + 1)).collect(), precision);
        }
        let matrix = |&letter: &Letter| {
            let corners: Vec<Enclosure> = family.slopes.iter().map(|vertex| exact(&vertex[letter])).collect();
            blend(&corners) + exact(&family.base[letter])
        };
        let matrices = Letter::ALL.iter().map(matrix).collect();
        Self { matrices, parameters: Vec::new(), domain: Vec::new(), spans: Vec::new(), precision }
    }
}

/// The parameters that differ between corners.
pub fn varying(family: &Family) -> Vec<usize> {
    (0..family.slopes.len()).filter(|&i| family.varies(i)).collect()
}

/// The least and the greatest value of a parameter.
pub fn range(family: &Family, parameter: usize) -> (f64, f64) {
    let values = || family.corners.iter().map(|corner| corner[parameter]);
    (values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max))
}

/// `from` at t = −1 and `to` at t = 1. An entry in which they agree stays exact.
pub fn between(from: &Enclosure, to: &Enclosure, t: &Enclosure) -> Enclosure {
    from + (to - from).times(&(t + Enclosure::number(1.0)).scaled(0.5))
}

/// An affine map of `t` that holds each corner at its place, and so every mixture at the mixed place. The rows of
/// `design` are 1 and a place, and `fit` is a guess at its left inverse.
fn fitted(corners: &[Enclosure], design: &Matrix, fit: &Matrix, t: &[Enclosure]) -> Enclosure {
    let (rows, columns) = corners[0].shape();
    let flat =
        |corner| Enclosure::picked(&(corner - &corners[0]), (1, rows * columns), |_, j| Some((j % rows, j / rows)));
    let steps: Vec<Enclosure> = corners.iter().map(flat).collect();
    let rows_of_steps: Vec<[&Enclosure; 1]> = steps.iter().map(|step| [step]).collect();
    let steps = Enclosure::grid(&rows_of_steps.iter().map(|row| &row[..]).collect::<Vec<_>>());
    let slopes = Enclosure::exact(&(fit * steps.centre())).with_precision(steps.precision());
    let misses = (steps - Enclosure::exact(design) * &slopes).magnitude();
    // The sum over the corners exceeds the largest miss, and keeps a NaN.
    let radius = Matrix::from_fn(1, rows * columns, |_, j| misses.column(j).sum());
    let one = Enclosure::number(1.0);
    let map = (Enclosure::grid(&[&[&one].into_iter().chain(t).collect::<Vec<_>>()]) * slopes).widened(&radius);
    &corners[0] + map.picked((rows, columns), |i, j| Some((0, i + j * rows)))
}
