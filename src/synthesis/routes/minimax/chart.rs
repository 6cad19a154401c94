//! The ways in which one step may change a filter.
//!
//! To first order a step Θ adds Θ diag(V, I) to [A B; C D], so dF = [C R, I] Θ [V R B; I], with R = (s I − A)⁻¹.
//! With V = C the estimate is fed back into the filter. That reaches every filter nearby of the same order, with
//! unknowns in proportion to the order and not to its square. And the true change is dF divided by the return
//! difference of that loop, so it stays small where dF is small, however large the signals are beside the error.

use crate::analysis::system::Response;
use crate::linalg::{ComplexMatrix, Matrix, Svd, columns, eye, hcat, part, solve, vcat, zeros};
use crate::model::{StateSpace, Structure, Time};

/// Past this many unknowns, only the strongest estimates are fed back.
const MOST_UNKNOWNS: usize = 900;

pub struct Chart<'a> {
    pub filter: &'a StateSpace,
    /// V.
    pub feedback: Matrix,
    /// The T with V = T C. Under a structure V is a multiple of I, and this is zero.
    picking: Matrix,
    /// The shape of Θ, and the entries that may be nonzero, counted down its columns.
    pub shape: (usize, usize),
    pub free: Vec<usize>,
    /// Of the system from y to [ẑ; V x].
    forward: Response,
    /// Of the transposed filter.
    backward: Response,
}

/// The filter and the two factors of its change, at one frequency.
pub struct Factors {
    pub transfer: ComplexMatrix,
    pub left: ComplexMatrix,
    pub right: ComplexMatrix,
}

impl<'a> Chart<'a> {
    pub fn new(filter: &'a StateSpace, direct: &[bool], structure: Option<&Structure>) -> Option<Self> {
        let (n, ny, nz) = (filter.order(), filter.inputs(), filter.outputs());
        let (feedback, picking) = if structure.is_some() {
            (eye(n) * filter.c.norm(), zeros(n, nz))
        } else {
            let svd = Svd::new(&filter.c)?;
            let rank = svd.rank.min((MOST_UNKNOWNS / (n + nz)).saturating_sub(ny).max(1));
            let picking = columns(&svd.u, 0..rank).transpose();
            (&picking * &filter.c, picking)
        };
        let (fed, height) = (feedback.nrows(), n + nz);
        let is_free = |&index: &usize| {
            let (i, j) = (index % height, index / height);
            (i < n || j < fed || direct[j - fed]) && structure.is_none_or(|structure| allows(structure, i, j))
        };
        let (c, d) = (vcat(&[&filter.c, &feedback]), vcat(&[&filter.d, &zeros(fed, ny)]));
        let forward = Response::new(&StateSpace { c, d, ..filter.clone() });
        let free = (0..height * (fed + ny)).filter(is_free).collect();
        Some(Self {
            filter,
            feedback,
            picking,
            shape: (height, fed + ny),
            free,
            forward,
            backward: Response::new(&filter.transposed()),
        })
    }

    pub fn factors(&self, time: Time, frequency: f64) -> Factors {
        let (n, ny, nz, fed) =
            (self.filter.order(), self.filter.inputs(), self.filter.outputs(), self.feedback.nrows());
        let (mut left, mut right) = (ComplexMatrix::zeros(nz, n + nz), ComplexMatrix::zeros(fed + ny, ny));
        left.columns_mut(n, nz).fill_with_identity();
        right.rows_mut(fed, ny).fill_with_identity();
        if frequency.is_finite() {
            left.columns_mut(0, n).tr_copy_from(&self.backward.own_states(time.boundary_point(frequency)));
        }
        let both = self.forward.at_frequency(time, frequency);
        right.rows_mut(0, fed).copy_from(&both.rows(nz, fed));
        Factors { transfer: both.rows(0, nz).into_owned(), left, right }
    }

    /// The filter after `length` times the step whose free entries are `step`.
    pub fn moved(&self, step: &[f64], length: f64) -> Option<StateSpace> {
        let ((height, width), n, fed) = (self.shape, self.filter.order(), self.feedback.nrows());
        let mut whole = zeros(height, width);
        self.free.iter().zip(step).for_each(|(&index, entry)| whole[index] = entry * length);
        // What is fed back includes the step's own change of the estimate.
        let (onto_estimate, direct) = (part(&whole, n..height, 0..fed), part(&whole, n..height, fed..width));
        let signal = hcat(&[&self.feedback, &(&self.picking * direct)]);
        let change = columns(&whole, 0..fed) * solve(&(eye(fed) - &self.picking * onto_estimate), &signal)?;
        let inputs = n..change.ncols();
        Some(StateSpace {
            a: &self.filter.a + part(&change, 0..n, 0..n),
            b: &self.filter.b + part(&change, 0..n, inputs.clone()) + part(&whole, 0..n, fed..width),
            c: &self.filter.c + part(&change, n..height, 0..n),
            d: &self.filter.d + part(&change, n..height, inputs) + part(&whole, n..height, fed..width),
        })
    }
}

/// Whether the entry (row, column) of [A B; C D] may be nonzero. Inputs past the blocks, such as known ones, are shared.
pub fn allows(structure: &Structure, row: usize, column: usize) -> bool {
    let block = |index: usize, after_states: &[usize]| {
        let numbered = structure.states.iter().enumerate().chain(after_states.iter().enumerate());
        numbered.flat_map(|(block, &size)| std::iter::repeat_n(block, size)).nth(index)
    };
    let blocks = block(row, &structure.estimates).zip(block(column, &structure.measurements));
    blocks.is_none_or(|(row, column)| structure.shape.allows(row, column))
}

/// The filter without the entries that the structure forbids.
pub fn patterned(filter: &StateSpace, structure: &Structure) -> StateSpace {
    let n = filter.order();
    let kept = |matrix: &Matrix, top: usize, left: usize| {
        matrix.map_with_location(|i, j, entry| if allows(structure, top + i, left + j) { entry } else { 0.0 })
    };
    StateSpace {
        a: kept(&filter.a, 0, 0),
        b: kept(&filter.b, 0, n),
        c: kept(&filter.c, n, 0),
        d: kept(&filter.d, n, n),
    }
}
