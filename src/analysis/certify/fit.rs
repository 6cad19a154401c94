//! Polynomials of limited total degree through matrices, by least squares at well-spread points of the cube.

use std::collections::{BTreeMap, HashMap};
use std::f64::consts::PI;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::check::Polynomial;
use crate::check::enclosure::Monomial;
use crate::linalg::{Matrix, product, rows, solve, zeros};

/// The points are chosen from this many candidates for each of them.
const CANDIDATES: usize = 3;

/// The number of monomials in `variables` variables up to a total degree.
pub fn terms(variables: usize, degree: usize) -> usize {
    (1..=variables).fold(1.0, |count, i| count * (degree + i) as f64 / i as f64).round() as usize
}

/// The points and the fits of one cube, which all cells share. The points of a degree include those of a lower one.
///
/// They are discrete Leja points: Gaussian elimination on the table of the polynomials at many candidates picks, for
/// each polynomial, the candidate where the earlier ones explain it least.
pub struct Lattice {
    monomials: Vec<Monomial>,
    candidates: Vec<Vec<f64>>,
    /// Each point so far, with what elimination left of its polynomial at all candidates, scaled to 1 there.
    chosen: Mutex<Vec<(usize, Vec<f64>)>>,
    fits: Mutex<HashMap<usize, Arc<OnceLock<Option<Fit>>>>>,
    variables: usize,
}

#[derive(Clone)]
pub struct Fit {
    monomials: Vec<Monomial>,
    /// From the values at the points to the coefficients of Chebyshev's polynomials, and back.
    analysis: Matrix,
    synthesis: Matrix,
}

/// Matrices and their polynomial.
pub struct Fitted {
    shape: (usize, usize),
    monomials: Vec<Monomial>,
    /// A column for each product of Chebyshev's polynomials.
    coefficients: Matrix,
    /// The point at which the fit misses most, and by what.
    pub worst_miss: (usize, Matrix),
}

impl Lattice {
    pub fn new(variables: usize, most_degree: usize) -> Self {
        let mut monomials = vec![Monomial::ONE];
        for degree in 0..=most_degree {
            let top = monomials.iter().filter(|monomial| monomial.degree() == degree);
            let raised = top.flat_map(|old| (0..variables).map(|i| old.with_power(i, old.power(i) + 1)));
            let raised: std::collections::BTreeSet<Monomial> = raised.collect();
            monomials.extend(raised);
        }
        monomials.truncate(point_count(variables, most_degree));
        let rng = &mut fastrand::Rng::with_seed(variables as u64);
        // Half the coordinates of a candidate lie on a face, where a fit errs most.
        let mut coordinate =
            || ((PI * rng.f64()).cos() * if variables > 2 && rng.bool() { 1e9 } else { 1.02 }).clamp(-1.0, 1.0);
        let count = CANDIDATES * monomials.len() + 200;
        let candidates = (0..count).map(|_| (0..variables).map(|_| coordinate()).collect()).collect();
        Self { monomials, candidates, chosen: Mutex::default(), fits: Mutex::default(), variables }
    }

    pub fn points(&self, degree: usize) -> Vec<Vec<f64>> {
        let count = point_count(self.variables, degree).min(self.monomials.len());
        let mut chosen = self.chosen.lock().unwrap_or_else(PoisonError::into_inner);
        if chosen.len() < count {
            let table = chebyshev_table(&self.candidates, &self.monomials[chosen.len()..count]);
            for column in table.column_iter() {
                let mut left = column.as_slice().to_vec();
                for (point, earlier) in chosen.iter() {
                    let factor = left[*point];
                    left.iter_mut().zip(earlier).for_each(|(left, earlier)| *left -= factor * earlier);
                }
                let point = (0..left.len()).max_by(|&i, &j| left[i].abs().total_cmp(&left[j].abs())).unwrap_or(0);
                let pivot = left[point];
                chosen.push((point, left.into_iter().map(|value| value / pivot).collect()));
            }
        }
        chosen[..count].iter().map(|(point, _)| self.candidates[*point].clone()).collect()
    }

    /// Fits one matrix for each of [`Lattice::points`], which `value` gives by its index.
    pub fn fit(&self, degree: usize, value: impl Fn(usize) -> Matrix) -> Option<Fitted> {
        let slot = self.fits.lock().ok()?.entry(degree).or_default().clone();
        let fit = match slot.get() {
            Some(fit) => fit,
            // Waiting for another thread could block the pool, so two may do the same work.
            None => {
                let fit = self.least_squares(degree);
                slot.get_or_init(|| fit)
            }
        };
        let Fit { monomials, analysis, synthesis } = fit.as_ref()?;
        let shape = value(0).shape();
        let mut data = zeros(shape.0 * shape.1, synthesis.ncols());
        data.column_iter_mut().enumerate().for_each(|(i, mut column)| column.copy_from_slice(value(i).as_slice()));
        let coefficients = product(&data, analysis);
        data.gemm(-1.0, &coefficients, synthesis, 1.0);
        let sizes: Vec<f64> = data.column_iter().map(|column| column.norm()).collect();
        let worst = (0..sizes.len()).max_by(|&i, &j| sizes[i].total_cmp(&sizes[j]))?;
        let missed = Matrix::from_column_slice(shape.0, shape.1, data.column(worst).as_slice());
        Some(Fitted { shape, monomials: monomials.clone(), coefficients, worst_miss: (worst, missed) })
    }

    fn least_squares(&self, degree: usize) -> Option<Fit> {
        let monomials = self.monomials[..terms(self.variables, degree)].to_vec();
        let synthesis = chebyshev_table(&self.points(degree), &monomials).transpose();
        let analysis = solve(&product(&synthesis, &synthesis.transpose()), &synthesis)?.transpose();
        Some(Fit { monomials, analysis, synthesis })
    }
}

/// Enough points to determine the next degree as well, if that takes at most twice as many.
fn point_count(variables: usize, degree: usize) -> usize {
    terms(variables, degree + 1).min(2 * terms(variables, degree))
}

fn chebyshev_table(points: &[Vec<f64>], monomials: &[Monomial]) -> Matrix {
    let highest = monomials.last().map_or(0, |monomial| monomial.degree());
    let along = |t: &f64| (0..=highest).map(|power| (power as f64 * t.acos()).cos()).collect::<Vec<_>>();
    let values: Vec<Vec<Vec<f64>>> = points.iter().map(|point| point.iter().map(along).collect()).collect();
    Matrix::from_fn(points.len(), monomials.len(), |i, j| {
        values[i].iter().enumerate().map(|(variable, values)| values[monomials[j].power(variable)]).product()
    })
}

impl Fitted {
    fn matrix(&self, table: &Matrix, column: usize) -> Matrix {
        Matrix::from_column_slice(self.shape.0, self.shape.1, table.column(column).as_slice())
    }

    /// The variable that the terms of the two highest degrees hold most of.
    pub fn roughest_variable(&self, variables: usize) -> usize {
        let highest = self.monomials.last().map_or(0, |monomial| monomial.degree());
        let top = || {
            self.monomials.iter().zip(self.coefficients.column_iter()).filter(|(term, _)| term.degree() + 1 >= highest)
        };
        let roughness = |i: usize| top().map(|(term, column)| term.power(i) as f64 * column.norm()).sum::<f64>();
        (0..variables).max_by(|&i, &j| roughness(i).total_cmp(&roughness(j))).unwrap_or(0)
    }

    /// In powers of the variables.
    pub fn polynomial(&self) -> Polynomial {
        let highest = self.monomials.last().map_or(0, |monomial| monomial.degree());
        // Row j holds the coefficients of T_j, by T_{j+1} = 2 t T_j − T_{j−1}.
        let mut powers = Matrix::identity(highest + 1, highest + 1);
        for j in 2..=highest {
            let before = rows(&powers, j - 2..j);
            (0..=j)
                .for_each(|i| powers[(j, i)] = i.checked_sub(1).map_or(0.0, |i| 2.0 * before[(1, i)]) - before[(0, i)]);
        }
        let mut sums: BTreeMap<Monomial, Matrix> = self
            .monomials
            .iter()
            .enumerate()
            .map(|(j, monomial)| (*monomial, self.matrix(&self.coefficients, j)))
            .collect();
        for variable in 0..self.monomials.last().map_or(0, |monomial| monomial.variables()) {
            // Lower powers come first in the order, so each term is still unchanged when its turn comes.
            for &monomial in self.monomials.iter().filter(|monomial| monomial.power(variable) > 1) {
                let (degree, term) = (monomial.power(variable), sums[&monomial].clone());
                for power in (degree % 2..degree).step_by(2) {
                    sums.entry(monomial.with_power(variable, power))
                        .and_modify(|sum| *sum += &term * powers[(degree, power)]);
                }
                sums.insert(monomial, term * powers[(degree, degree)]);
            }
        }
        sums.into_iter().collect()
    }
}
