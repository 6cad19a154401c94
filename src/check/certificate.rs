//! What anybody may propose. Nothing in a certificate is believed: a wrong one can only be rejected.

use std::sync::Arc;

use super::enclosure::{Monomial, Precision};
use crate::linalg::Matrix;

/// The evidence that a filter meets a level on a whole set of plants.
#[derive(Clone, Debug, PartialEq)]
pub struct Certificate {
    pub frame: Frame,
    pub cover: Cover,
}

/// What all pieces share: how the error system is set up.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frame {
    pub chart: Chart,
    /// `None` if E is invertible.
    pub equations: Option<Equations>,
    /// The plant's unstable modes. They leave the error system, and what remains of them is a leak.
    pub unstable: Following,
    /// Those modes and all that an unbounded input reaches, if there is such an input. It shows that the input cancels.
    pub driven: Following,
}

/// How the cube [−1, 1]ᵏ stands for the uncertainty set.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Chart {
    /// A variable for each parameter that varies.
    #[default]
    Ranges,
    /// A variable for each corner but the first: the share of the way towards it.
    Shares,
    /// Each corner has a place in the cube, given as a row, and the map is affine but for a remainder.
    Places(Matrix),
}

/// The split of a descriptor plant's equations.
#[derive(Clone, Debug, PartialEq)]
pub struct Equations {
    /// These rows of E x are the state.
    pub dynamic: Vec<usize>,
    /// Each row combines the equations into one with no derivative.
    pub algebraic: Matrix,
    /// Whether E need vanish on those rows only to rounding. The proof then rests on that assumption.
    pub assumed: bool,
}

/// A subspace of the joint state: some states of the plant lead, and all others follow them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Following {
    /// In rising order.
    pub leaders: Vec<usize>,
    /// A row for each other state, and a column for each leader.
    pub followers: Matrix,
}

impl Following {
    pub fn fits(&self, states: usize) -> bool {
        let count = self.leaders.len();
        let are_states = self.leaders.is_sorted_by(|i, j| i < j) && self.leaders.iter().all(|&i| i < states);
        are_states && self.followers.shape() == (states - count, count)
    }
}

/// A tree of halvings of the cube. Its leaves cover the cube by construction.
#[derive(Clone, Debug, PartialEq)]
pub enum Cover {
    Piece(Arc<Piece>),
    /// No plant lies here: along this direction the cell is beyond every place of the chart.
    Outside(Vec<f64>),
    Cut(usize, Box<[Cover; 2]>),
}

/// The evidence for one cell, in variables that run from −1 to 1 across it.
#[derive(Clone, Debug, PartialEq)]
pub struct Piece {
    /// For building the error system.
    pub precision: Precision,
    pub changes: Vec<Change>,
    /// Whether the inequalities are those of the transposed system.
    pub dual: bool,
    pub storage: Storage,
    /// For the H∞ norm, about the gain that completes the square. It may have no terms.
    pub gain: Polynomial,
    /// One that ignores the noise, for a tighter bound on the leak than `storage` gives.
    pub decay: Option<Storage>,
}

/// A change of the error system's state.
#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    /// Each state is multiplied by its factor.
    Units(Vec<f64>),
    /// The last states, as many as this matrix has rows, are multiplied by it.
    Basis(Matrix),
    /// The leaders come first, and the others are measured from where they would follow them.
    Shear(Following),
}

/// The matrix P of a dissipation inequality.
#[derive(Clone, Debug, PartialEq)]
pub struct Storage {
    pub matrix: Polynomial,
    /// The inequality holds with this multiple of I to spare.
    pub margin: f64,
    /// Whether to evaluate it to 31 digits.
    pub wide: bool,
    /// How many control points the test for its sign may take.
    pub effort: usize,
}

pub type Polynomial = Vec<(Monomial, Matrix)>;
