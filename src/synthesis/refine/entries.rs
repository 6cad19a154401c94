//! The entries of a filter that refinement may change, each in a unit that suits it.

use super::gramians::{disc_barrier, half_plane_barrier};
use crate::analysis::Evaluator;
use crate::analysis::system::{Coordinates, speed_range};
use crate::linalg::{Matrix, eye, grid, part, reciprocals};
use crate::model::{Measure, Problem, StateSpace, Structure, Time};
use crate::optimise::bfgs::Vector;

/// With no `max_pole`, no pole gets faster than this many times the plant's fastest, unless it started so.
const MODERATE: f64 = 100.0;

pub struct Entries {
    /// The starting filter, in balanced coordinates.
    pub start: StateSpace,
    /// The place in [A B; C D] and the unit of each free entry.
    free: Vec<((usize, usize), f64)>,
    time: Time,
    radius: f64,
    typical_speed: f64,
}

/// The largest modulus that a pole of the refined `filter` may have.
pub fn pole_radius(problem: &Problem, evaluator: &Evaluator, filter: &StateSpace) -> Option<f64> {
    let natural = match problem.time() {
        Time::Discrete => 1.0,
        Time::Continuous => {
            let plant = evaluator.nominal_estimation().ok()?.system();
            (MODERATE * speed_range(&plant.poles()?).1).max(1.1 * speed_range(&filter.poles()?).1)
        }
    };
    Some(problem.options().max_pole.map_or(natural, |limit| natural.min(limit * (1.0 - 1e-9))))
}

impl Entries {
    /// `filter` is stable, and in the evaluator's units.
    pub fn new(problem: &Problem, evaluator: &Evaluator, filter: &StateSpace) -> Option<Self> {
        let (time, structure, n) = (problem.time(), problem.options().structure.as_ref(), filter.order());
        let (ny, sizes) = (filter.inputs(), evaluator.nominal_estimation().ok()?.signal_sizes());
        let balance = if structure.is_some() { Coordinates::balancing_units } else { Coordinates::balancing };
        let mut start = balance(&[filter.reading(&sizes[..ny])], time)?.apply(filter);
        let (radius, (slowest, fastest)) = (pole_radius(problem, evaluator, filter)?, speed_range(&start.poles()?));
        if problem.options().max_pole.is_some() && fastest > radius * (1.0 - 1e-6) {
            start.a *= radius / fastest * (1.0 - 1e-4);
        }
        // In balanced coordinates an entry is about as large as the root of the speeds of the states that it joins.
        let motion = &start.a - eye(n) * f64::from(time == Time::Discrete);
        let roots: Vec<f64> = (0..n).map(|i| motion.row(i).norm().min(motion.column(i).norm()).sqrt()).collect();
        let signal = sizes[ny..].iter().copied().fold(0.0, f64::max).sqrt();
        let of_inputs = reciprocals(&sizes[..ny]).into_iter().map(|unit| unit * signal);
        let row_units: Vec<f64> = roots.iter().copied().chain(vec![signal; filter.outputs()]).collect();
        let column_units: Vec<f64> = roots.iter().copied().chain(of_inputs).collect();
        let places = (0..row_units.len()).flat_map(|i| (0..column_units.len()).map(move |j| (i, j)));
        // A predictor of a variance has no direct term. A gain can only profit from one.
        let direct = evaluator.measure == Measure::Hinf;
        let free =
            places.filter(|&(i, j)| (direct || i < n || j < n) && structure.is_none_or(|blocks| allows(blocks, i, j)));
        let free = free.map(|(i, j)| ((i, j), row_units[i] * column_units[j])).collect();
        Some(Self { start, free, time, radius, typical_speed: (slowest * fastest).sqrt() })
    }

    pub fn count(&self) -> usize {
        self.free.len()
    }

    /// The start, with each free entry moved by so many of its units.
    pub fn filter(&self, moves: &Vector) -> StateSpace {
        let mut whole = joined(&self.start);
        self.free.iter().zip(moves).for_each(|(&(place, unit), by)| whole[place] += unit * by);
        let (n, (height, width)) = (self.start.order(), whole.shape());
        let block = |rows, columns| part(&whole, rows, columns);
        let (a, b, c) = (block(0..n, 0..n), block(0..n, n..width), block(n..height, 0..n));
        StateSpace { a, b, c, d: block(n..height, n..width) }
    }

    /// A gradient in the filter's matrices as one in the moves.
    pub fn gradient(&self, by_matrix: &StateSpace) -> Vector {
        let whole = joined(by_matrix);
        Vector::from_iterator(self.count(), self.free.iter().map(|&(place, unit)| whole[place] * unit))
    }

    /// A value that is finite only while every pole is stable and within the radius, and its gradient.
    pub fn barrier(&self, a: &Matrix) -> Option<(f64, Matrix)> {
        let (value, gradient) = disc_barrier(&(a / self.radius))?;
        if self.time == Time::Discrete {
            return Some((value, gradient / self.radius));
        }
        let (more, steeper) = half_plane_barrier(a, self.typical_speed)?;
        Some((value + more, gradient / self.radius + steeper))
    }
}

fn joined(filter: &StateSpace) -> Matrix {
    grid(&[&[&filter.a, &filter.b], &[&filter.c, &filter.d]])
}

/// Whether the entry (row, column) of [A B; C D] may be nonzero.
fn allows(structure: &Structure, row: usize, column: usize) -> bool {
    let block = |index: usize, after_states: &[usize]| {
        let numbered = structure.states.iter().enumerate().chain(after_states.iter().enumerate());
        numbered.flat_map(|(block, &size)| std::iter::repeat_n(block, size)).nth(index).unwrap_or(0)
    };
    structure.shape.allows(block(row, &structure.estimates), block(column, &structure.measurements))
}
