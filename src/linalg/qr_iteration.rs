//! Eigenvalues of a Hessenberg matrix by Francis's double-shift QR iteration.
//!
//! faer 0.24 has a faster iteration for large matrices, but it reports no failure, and its early deflation can swap two
//! eigenvalues of equal size for ever. A Hamiltonian matrix is full of such pairs.

use std::ops::Range;

use super::{Complex, Matrix};

/// The bulge is chased this far before the rows and columns away from it catch up.
const STRIDE: usize = 24;

/// The reflection I − τ v vᵀ on three neighbouring rows, with v = [1, v1, v2].
#[derive(Clone, Copy)]
struct Reflection {
    tau: f64,
    v1: f64,
    v2: f64,
}

impl Reflection {
    /// The one that maps (x, y, z) to a multiple of (1, 0, 0).
    fn annihilating([x, y, z]: [f64; 3]) -> Self {
        let size = x.abs() + y.abs() + z.abs();
        if y == 0.0 && z == 0.0 {
            return Self { tau: 0.0, v1: 0.0, v2: 0.0 };
        }
        let (x, y, z) = (x / size, y / size, z / size);
        let length = (x * x + y * y + z * z).sqrt().copysign(x);
        Self { tau: 1.0 + x / length, v1: y / (x + length), v2: z / (x + length) }
    }

    #[inline(always)]
    fn apply(self, x: f64, y: f64, z: f64) -> (f64, f64, f64) {
        let step = self.tau * (x + self.v1 * y + self.v2 * z);
        (x - step, y - step * self.v1, z - step * self.v2)
    }
}

/// Column-major entries with a border of zeros below and to the right, so that the last reflection needs no case.
struct Work {
    entries: Vec<f64>,
    height: usize,
}

/// Costs about 6 n³ operations. `None` if the iteration does not converge.
pub fn hessenberg_eigenvalues(h: Matrix) -> Option<Vec<Complex>> {
    let (n, negligible) = (h.nrows(), 0.01 * f64::EPSILON * h.amax());
    let mut work = Work { entries: h.resize(n + 1, n + 1, 0.0).data.into(), height: n + 1 };
    let (mut values, mut end, mut sweeps) = (Vec::with_capacity(n), n, 0);
    while end > 0 {
        // A tight cluster converges only to its own rounding noise, so the test eases after many sweeps.
        let floor = negligible * 4f64.powi(sweeps / 20);
        let splits = |k: usize| {
            work.at(k, k - 1).abs() <= floor.max(f64::EPSILON * (work.at(k, k).abs() + work.at(k - 1, k - 1).abs()))
        };
        let start = (1..end).rev().find(|&k| splits(k)).unwrap_or(0);
        if start > 0 {
            work.entries[(start - 1) * work.height + start] = 0.0;
        }
        match end - start {
            1 => values.push(work.at(start, start).into()),
            2 => values.extend(work.pair(start)),
            _ if sweeps >= 160 => return None,
            _ => {
                sweeps += 1;
                work.sweep(start..end, sweeps % 10 == 0);
                continue;
            }
        }
        (end, sweeps) = (start, 0);
    }
    Some(values)
}

impl Work {
    fn at(&self, row: usize, column: usize) -> f64 {
        self.entries[column * self.height + row]
    }

    /// The eigenvalues of the 2 by 2 block at `k`.
    fn pair(&self, k: usize) -> [Complex; 2] {
        let (a, d, coupling) = (self.at(k, k), self.at(k + 1, k + 1), self.at(k, k + 1) * self.at(k + 1, k));
        let half_gap = 0.5 * (a - d);
        let discriminant = half_gap * half_gap + coupling;
        if discriminant < 0.0 {
            return [1.0, -1.0].map(|sign| Complex::new(d + half_gap, sign * (-discriminant).sqrt()));
        }
        let far = half_gap + discriminant.sqrt().copysign(half_gap);
        [d + far, if far == 0.0 { d } else { d - coupling / far }].map(Complex::from)
    }

    /// The first column of (H − s₁)(H − s₂).
    fn first_column(&self, block: &Range<usize>, exceptional: bool) -> [f64; 3] {
        let (k, last) = (block.start, block.end - 1);
        let [mut shift, other] = self.pair(last - 1);
        if exceptional {
            let size = self.at(last, last - 1).abs() + self.at(last - 1, last - 2).abs();
            shift = Complex::new(self.at(last, last) + 0.75 * size, 0.66 * size);
        } else if shift.im == 0.0 {
            // Of two real shifts, the one nearer to the corner serves twice.
            shift = other;
        }
        let (gap, below) = (self.at(k, k) - shift.re, self.at(k + 1, k));
        [
            gap * gap + shift.im * shift.im + self.at(k, k + 1) * below,
            below * (gap + self.at(k + 1, k + 1) - shift.re),
            below * self.at(k + 2, k + 1),
        ]
    }

    fn sweep(&mut self, block: Range<usize>, exceptional: bool) {
        let Range { start, end } = block;
        let mut chain = Vec::with_capacity(STRIDE);
        for first in (start..end - 1).step_by(STRIDE) {
            let stop = (first + STRIDE).min(end - 1);
            let near = (stop + 2).min(end);
            chain.clear();
            for k in first..stop {
                let third = |column: usize| if k + 2 < end { self.at(k + 2, column) } else { 0.0 };
                let bulge = if k == start {
                    self.first_column(&block, exceptional)
                } else {
                    [self.at(k, k - 1), self.at(k + 1, k - 1), third(k - 1)]
                };
                let reflection = Reflection::annihilating(bulge);
                self.reflect_rows(&[reflection], k, k.saturating_sub(1).max(start)..near);
                if k > start {
                    self.entries[(k - 1) * self.height + k + 1..][..2].fill(0.0);
                }
                self.reflect_columns(reflection, k, start..(k + 4).min(end));
                chain.push(reflection);
            }
            self.reflect_rows(&chain, first, near..end);
        }
    }

    /// Applies the chain, whose first reflection acts from row `first`. Eight columns at a time hide its latency.
    fn reflect_rows(&mut self, chain: &[Reflection], first: usize, columns: Range<usize>) {
        let height = self.height;
        let mut groups = self.entries[columns.start * height..columns.end * height].chunks_exact_mut(8 * height);
        groups.by_ref().for_each(|group| reflect_group::<8>(chain, first, group));
        groups.into_remainder().chunks_exact_mut(height).for_each(|column| reflect_group::<1>(chain, first, column));
    }

    fn reflect_columns(&mut self, reflection: Reflection, k: usize, rows: Range<usize>) {
        let (first, rest) = self.entries[k * self.height..].split_at_mut(self.height);
        let (second, third) = rest.split_at_mut(self.height);
        for ((x, y), z) in first[rows.clone()].iter_mut().zip(&mut second[rows.clone()]).zip(&mut third[rows]) {
            (*x, *y, *z) = reflection.apply(*x, *y, *z);
        }
    }
}

#[inline(always)]
fn reflect_group<const WIDTH: usize>(chain: &[Reflection], first: usize, columns: &mut [f64]) {
    let height = columns.len() / WIDTH;
    let row = |columns: &[f64], i: usize| std::array::from_fn::<f64, WIDTH, _>(|j| columns[j * height + i]);
    let (mut x, mut y) = (row(columns, first), row(columns, first + 1));
    for (k, reflection) in (first..).zip(chain) {
        let z = row(columns, k + 2);
        for j in 0..WIDTH {
            (columns[j * height + k], x[j], y[j]) = reflection.apply(x[j], y[j], z[j]);
        }
    }
    for j in 0..WIDTH {
        let at = j * height + first + chain.len();
        (columns[at], columns[at + 1]) = (x[j], y[j]);
    }
}

#[cfg(test)]
mod tests {
    use crate::linalg::testing::random;
    use crate::linalg::{Complex, Matrix, Schur, eigenvalues};

    #[test]
    fn agrees_with_the_complex_schur_form() {
        let rng = &mut fastrand::Rng::with_seed(29);
        for n in (1..12).chain([25, 26, 27, 70]) {
            let a = random(rng, n, n);
            let found = eigenvalues(&a).unwrap();
            assert_eq!(found.len(), n);
            for expected in Schur::new(&a).unwrap().eigenvalues() {
                assert!(found.iter().any(|value| (value - expected).norm() < 1e-11));
            }
        }
    }

    #[test]
    fn a_cyclic_shift_has_the_roots_of_unity() {
        let found = eigenvalues(&Matrix::from_fn(90, 90, |i, j| f64::from(i == (j + 1) % 90))).unwrap();
        for k in 0..90 {
            let root = Complex::from_polar(1.0, std::f64::consts::TAU * f64::from(k) / 90.0);
            assert!(found.iter().any(|value| (value - root).norm() < 1e-12));
        }
    }
}
