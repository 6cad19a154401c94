//! Ranks and degrees: whether a pencil is regular, acceptable and free of jump modes.

use super::system::Roesser;
use crate::linalg::{Matrix, Svd, block_diagonal, columns, hcat, spectral_norm, vcat};

/// The degrees of the determinant in z and in w.
pub type Degrees = [usize; 2];

/// Values of z or w at which nothing special happens. Two, because a special one can only lower a degree.
const GENERIC: [f64; 2] = [1.324_717_957, -0.739_085_133];

/// E = [E_h E_v], with the states of each direction parted into those that E sees and the algebraic rest.
#[derive(Clone, Debug)]
pub struct Split {
    /// The ranks of E_h and E_v.
    pub ranks: Degrees,
    /// Orthonormal columns that span the dynamic states, the horizontal ones first.
    pub dynamic: Matrix,
    /// Orthonormal columns that span the algebraic states.
    pub algebraic: Matrix,
    /// Of the whole of E.
    pub svd: Svd,
    /// Whether a singular value lay near the threshold of one of the three ranks.
    pub close_call: bool,
}

impl Split {
    pub fn of(system: &Roesser) -> Option<Self> {
        let svd = Svd::new(&system.e)?;
        let side = |axis| Svd::relative_to(&columns(&system.e, system.along(axis)), spectral_norm(&system.e));
        let (h, v) = (side(0)?, side(1)?);
        Some(Self {
            ranks: [h.rank, v.rank],
            dynamic: block_diagonal(&[&h.row_space(), &v.row_space()]).transpose(),
            algebraic: block_diagonal(&[&h.kernel(), &v.kernel()]),
            close_call: svd.close_call || h.close_call || v.close_call,
            svd,
        })
    }

    /// Whether rank E = rank E_h + rank E_v. Only then do the equations give each next state by itself.
    pub fn separates(&self) -> bool {
        self.svd.rank == self.ranks[0] + self.ranks[1]
    }

    /// How the algebraic states enter the algebraic equations.
    pub fn algebraic_block(&self, system: &Roesser) -> Matrix {
        self.svd.left_kernel() * &system.a * &self.algebraic
    }

    /// Whether the inverse of the pencil is proper.
    pub fn is_jump_free(&self, system: &Roesser) -> bool {
        let reference = spectral_norm(&(self.svd.left_kernel().abs() * system.a.abs()));
        self.separates() && has_full_column_rank(&self.algebraic_block(system), reference)
    }

    /// Whether some gain frees the error system of jump modes.
    pub fn jumps_are_removable(&self, plant: &Roesser) -> bool {
        let seen = vcat(&[&self.algebraic_block(plant), &(&plant.c * &self.algebraic)]);
        self.separates() && has_full_column_rank(&seen, spectral_norm(&vcat(&[&plant.a, &plant.c])))
    }

    /// The degrees of the determinant, and whether the system is acceptable: whether z and w reach them in one
    /// term, so that they add up to the total degree. `None` if the determinant vanishes everywhere.
    pub fn degrees(&self, system: &Roesser) -> Option<(Degrees, bool)> {
        if self.is_jump_free(system) {
            return Some((self.ranks, true));
        }
        let system = system.with_unit_rows();
        let [h, v] = [0, 1].map(|axis| columns(&system.e, system.along(axis)));
        let weighed = |z: f64, w: f64| hcat(&[&(&h * z), &(&v * w)]);
        let generic = |degree: &dyn Fn(f64) -> Option<usize>| GENERIC.into_iter().filter_map(degree).max();
        let in_z = generic(&|w| degree(weighed(1.0, 0.0), &system.a - weighed(0.0, w)))?;
        let in_w = generic(&|z| degree(weighed(0.0, 1.0), &system.a - weighed(z, 0.0)))?;
        let total = generic(&|ratio| degree(weighed(1.0, ratio), system.a.clone()))?;
        Some(([in_z, in_w], total == in_z + in_w))
    }
}

fn has_full_column_rank(matrix: &Matrix, reference: f64) -> bool {
    Svd::relative_to(matrix, reference).is_some_and(|svd| svd.rank == matrix.ncols())
}

/// The degree of det(s E − A), by deflating the infinite eigenvalues. `None` if the pencil is singular.
fn degree(mut e: Matrix, mut a: Matrix) -> Option<usize> {
    let (e_size, a_size) = (spectral_norm(&e), spectral_norm(&a));
    loop {
        let svd = Svd::relative_to(&e, e_size)?;
        if svd.rank == e.ncols() {
            return Some(svd.rank);
        }
        let constant = Svd::relative_to(&(&a * svd.kernel()), a_size)?;
        if constant.rank + svd.rank < e.ncols() {
            return None;
        }
        let (rows, columns) = (constant.left_kernel(), svd.row_space().transpose());
        (e, a) = (&rows * e * &columns, rows * a * columns);
    }
}
