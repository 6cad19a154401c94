//! Diagonal scalings that undo a poor choice of units. All factors are powers of two, so they round nothing.
//!
//! The classical iterations minimise a sum of squares, and run away when a coupling has no counterpart: they shrink it
//! for ever. Here each nonzero entry m adds m² − μ ln m² instead. That is convex in the logarithms of the factors and
//! has a minimum for every pattern of zeros, where a lone coupling has the size √μ.

use super::{Matrix, power_of_two, product, triangular_blocks};

const SWEEPS: usize = 300;

/// Paths through more integrators than this are not followed.
pub const LONGEST_CHAIN: usize = 12;

/// The squares of the nonzero entries of each column, with their rows.
struct Squares(Vec<Vec<(usize, f64)>>);

impl Squares {
    fn of(matrix: &Matrix) -> Self {
        let squares = |j: usize| {
            matrix
                .column(j)
                .iter()
                .map(|entry| entry * entry)
                .enumerate()
                .filter(|(_, square)| square.is_normal())
                .collect()
        };
        Self((0..matrix.ncols()).map(squares).collect())
    }

    fn count(&self, column: usize) -> f64 {
        self.0[column].len() as f64
    }

    fn sum(&self, column: usize, weights: &[f64]) -> f64 {
        self.0[column].iter().map(|&(row, square)| square * weights[row]).sum()
    }

    /// Weights for the columns that give their entries the mean square `mean`. The first `separate` columns get one
    /// each, and the others share one.
    fn levelling(&self, separate: usize, weights: &[f64], mean: f64) -> Vec<f64> {
        let weight = |columns: std::ops::Range<usize>| {
            let count: f64 = columns.clone().map(|j| self.count(j)).sum();
            Some(mean * count / columns.map(|j| self.sum(j, weights)).sum::<f64>())
                .filter(|weight| weight.is_normal())
                .unwrap_or(0.0)
        };
        let shared = weight(separate..self.0.len());
        (0..self.0.len()).map(|j| if j < separate { weight(j..j + 1) } else { shared }).collect()
    }
}

/// Factors `t` for which `x = diag(t) x'` gives `(a, b, c)` rows and columns of like size, by Osborne's iteration.
///
/// The result does not depend on the unit of time, that of the inputs or that of the outputs. The first `separate`
/// outputs may each have a unit of their own. A sweep takes a few operations for each nonzero entry.
///
/// `a` holds the rates of change, so in discrete time it is A − I.
pub fn balancing(a: &Matrix, b: &Matrix, c: &Matrix, separate: usize) -> Vec<f64> {
    balancing_at(typical_speed(a).or_else(|| speed_of_chain(a, b, c)).unwrap_or(1.0), a, b, c, separate)
}

/// [`balancing`] for signals of a known `speed`.
pub fn balancing_at(speed: f64, a: &Matrix, b: &Matrix, c: &Matrix, separate: usize) -> Vec<f64> {
    let n = a.nrows();
    let mut couplings = a / speed;
    couplings.fill_diagonal(0.0);
    let both_ways = |matrix: &Matrix| (Squares::of(matrix), Squares::of(&matrix.transpose()));
    let (whole, (inputs, driving), (seen, outputs)) = (both_ways(&couplings), both_ways(b), both_ways(c));
    // The states of a loop hold each other in place, so they also move together, against what crosses their border.
    let loops: Vec<Vec<usize>> =
        triangular_blocks(a).into_iter().filter(|block| (2..n).contains(&block.len())).collect();
    for block in &loops {
        block.iter().for_each(|&j| block.iter().for_each(|&i| couplings[(i, j)] = 0.0));
    }
    let crossing = (!loops.is_empty()).then(|| both_ways(&couplings));
    let states: Vec<usize> = (0..n).collect();
    let together = crossing.iter().flat_map(|crossing| loops.iter().map(move |block| (&block[..], crossing)));
    let groups: Vec<_> = states.chunks(1).map(|state| (state, &whole)).chain(together).collect();

    let entries: f64 = (0..n).map(|i| whole.0.count(i) + driving.count(i) + seen.count(i)).sum();
    let mu = 0.25 * n as f64 / entries.max(n as f64);
    // The squares of the factors, and their reciprocals.
    let (mut up, mut down) = (vec![1.0; n], vec![1.0; n]);
    for _ in 0..SWEEPS {
        let (input_weights, output_weights) = (inputs.levelling(0, &down, mu), outputs.levelling(separate, &up, mu));
        let mut largest_step: f64 = 1.0;
        for &(group, (leaving, entering)) in &groups {
            let (mut incoming, mut outgoing, mut excess) = (0.0, 0.0, 0.0);
            for &i in group {
                incoming += down[i] * (entering.sum(i, &up) + driving.sum(i, &input_weights));
                outgoing += up[i] * (leaving.sum(i, &down) + seen.sum(i, &output_weights));
                excess += mu * (entering.count(i) + driving.count(i) - leaving.count(i) - seen.count(i));
            }
            // The step solves incoming / step − outgoing * step = excess.
            let root = excess.hypot(2.0 * incoming.sqrt() * outgoing.sqrt());
            let step = if excess > 0.0 { 2.0 * incoming / (root + excess) } else { (root - excess) / (2.0 * outgoing) };
            if group.iter().all(|&i| (1e-200..1e200).contains(&(up[i] * step))) {
                for &i in group {
                    up[i] *= step;
                    down[i] = up[i].recip();
                }
                largest_step = largest_step.max(step).max(step.recip());
            }
        }
        if largest_step < 1.05 {
            break;
        }
    }
    centred(&up)
}

/// Gives each row of an irreducible matrix the size of its column, by the classical iteration, and returns the factors
/// `t` of the similarity `x = diag(t) x'`.
pub fn equalise(a: &mut Matrix) -> Vec<f64> {
    let (own, mut units) = (a.diagonal(), vec![1.0; a.nrows()]);
    a.fill_diagonal(0.0);
    for _ in 0..SWEEPS {
        let mut settled = true;
        for (i, unit) in units.iter_mut().enumerate() {
            let ratio = a.row(i).lp_norm(1) / a.column(i).lp_norm(1);
            // Nearer to 1, a step by a power of two could undo the last one.
            if ratio.is_normal() && !(0.4..2.5).contains(&ratio) {
                let step = power_of_two(ratio.sqrt());
                a.row_mut(i).unscale_mut(step);
                a.column_mut(i).scale_mut(step);
                (*unit, settled) = (*unit * step, false);
            }
        }
        if settled {
            break;
        }
    }
    a.set_diagonal(&own);
    units
}

/// A rate typical of `a` that no diagonal similarity changes: the median over its loops of length one and two.
/// `None` if it has no such loop.
pub fn typical_speed(a: &Matrix) -> Option<f64> {
    let loop_rate =
        |i: usize| (0..a.nrows()).map(|j| a[(i, j)].abs().sqrt() * a[(j, i)].abs().sqrt()).fold(0.0, f64::max);
    let mut rates: Vec<f64> = (0..a.nrows()).map(loop_rate).filter(|rate| rate.is_normal()).collect();
    rates.sort_by(f64::total_cmp);
    rates.get(rates.len() / 2).copied()
}

/// A chain of integrators has no loop. But where an output sees a state along paths of different lengths, or an input
/// drives it so, they are equal at some speed. This is the least such speed.
fn speed_of_chain(a: &Matrix, b: &Matrix, c: &Matrix) -> Option<f64> {
    let of_side = |a: &Matrix, b: &Matrix| {
        let series = std::iter::successors(Some(b.abs()), |term| Some(product(a, term)));
        let terms: Vec<Matrix> = series.take(a.nrows().min(LONGEST_CHAIN)).collect();
        (0..b.len()).filter_map(|entry| crossover(terms.iter().map(|term| term[entry]))).reduce(f64::min)
    };
    let a = a.abs();
    of_side(&a, b).into_iter().chain(of_side(&a.transpose(), &c.transpose())).reduce(f64::min)
}

/// For the sizes of the terms of a series in 1/s, the |s| above which the first term outweighs each of the others.
/// `None` if it has fewer than two.
pub fn crossover(sizes: impl Iterator<Item = f64>) -> Option<f64> {
    let mut present = sizes.enumerate().filter(|(_, size)| size.is_normal());
    let (first, leading) = present.next()?;
    let each = present.map(|(power, size)| (size / leading).powf(((power - first) as f64).recip()));
    each.filter(|speed| speed.is_normal()).reduce(f64::max)
}

/// Row and column factors that give the pencil `(e, a)`, with the borders `b` and `c`, entries of like size, by
/// Sinkhorn's iteration. Units matter as little as for [`balancing`].
pub fn equilibration(e: &Matrix, a: &Matrix, b: &Matrix, c: &Matrix, separate: usize) -> (Vec<f64>, Vec<f64>) {
    let (m, n) = a.shape();
    // Each entry ties a row, a column and a group. The inputs are one more column, and the outputs more rows.
    let mut entries: Vec<([usize; 3], f64)> = Vec::new();
    let mut gather = |matrix: &Matrix, place: &dyn Fn(usize, usize) -> [usize; 3]| {
        let all = matrix
            .iter()
            .enumerate()
            .map(|(at, entry)| (place(at % matrix.nrows(), at / matrix.nrows()), entry * entry));
        entries.extend(all.filter(|(_, square)| square.is_normal()));
    };
    gather(e, &|i, j| [i, j, 1]);
    gather(a, &|i, j| [i, j, 0]);
    gather(b, &|i, _| [i, n, 2]);
    gather(c, &|i, j| [m + i.min(separate), j, 3]);
    let mut squares = [vec![1.0; m + separate + 1], vec![1.0; n + 1], vec![1.0; 4]];
    for sweep in 0..SWEEPS {
        let mut largest_step: f64 = 1.0;
        for side in [2, 0, 1] {
            let (mut sums, mut counts) = (vec![0.0; squares[side].len()], vec![0.0; squares[side].len()]);
            for (place, square) in &entries {
                sums[place[side]] += square;
                // An entry that is still rounding noise beside its neighbours must not be raised to their size.
                counts[place[side]] += f64::from(sweep < 2 || *square > 1e-28);
            }
            let steps: Vec<f64> = counts
                .iter()
                .zip(&sums)
                .map(|(count, sum)| Some(count / sum).filter(|step| step.is_normal()).unwrap_or(1.0))
                .collect();
            entries.iter_mut().for_each(|(place, square)| *square *= steps[place[side]]);
            squares[side].iter_mut().zip(&steps).for_each(|(square, step)| *square *= step);
            largest_step = steps.iter().fold(largest_step, |largest, step| largest.max(*step).max(step.recip()));
        }
        if largest_step < 1.02 {
            break;
        }
    }
    (centred(&squares[0][..m]), centred(&squares[1][..n]))
}

/// The powers of two nearest to the roots of `squares`, after dividing by their geometric mean.
fn centred(squares: &[f64]) -> Vec<f64> {
    let mean = (squares.iter().map(|square| square.ln()).sum::<f64>() / squares.len() as f64).exp();
    squares.iter().map(|square| power_of_two((square / mean).sqrt())).collect()
}

/// How many powers of ten lie between the smallest and the largest factor.
pub fn spread(factors: &[f64]) -> f64 {
    let exponents = || factors.iter().map(|factor| factor.log10());
    (exponents().fold(f64::MIN, f64::max) - exponents().fold(f64::MAX, f64::min)).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::random;
    use crate::linalg::{reciprocals, scale_columns, scale_rows};

    #[test]
    fn balancing_undoes_units_six_orders_apart() {
        let rng = &mut fastrand::Rng::with_seed(3);
        let units: Vec<f64> = (0..6).map(|i| 10f64.powi(i * 5 % 7 - 3)).collect();
        let a = scale_rows(&units, &scale_columns(&random(rng, 6, 6), &reciprocals(&units)));
        let (b, c) = (scale_rows(&units, &random(rng, 6, 2)), scale_columns(&random(rng, 1, 6), &reciprocals(&units)));
        let left_over: Vec<f64> =
            balancing(&a, &b, &c, 0).iter().zip(&units).map(|(found, unit)| found / unit).collect();
        assert!(spread(&left_over) < 1.0, "{left_over:?}");
    }

    #[test]
    fn a_chain_of_resonances_gets_the_same_scaling_from_any_units() {
        let a = Matrix::from_fn(8, 8, |i, j| f64::from(j == i + 1) - f64::from(i % 2 == 1 && i == j + 1));
        let (b, c) = (Matrix::from_fn(8, 1, |i, _| f64::from(i == 7)), Matrix::identity(1, 8));
        let units: Vec<f64> = (0..8).map(|i| 10f64.powi(i * 11 % 27 - 13)).collect();
        let a = scale_rows(&units, &scale_columns(&a, &reciprocals(&units)));
        let found = balancing(&a, &scale_rows(&units, &b), &scale_columns(&c, &reciprocals(&units)), 0);
        let left_over: Vec<f64> = found.iter().zip(&units).map(|(found, unit)| found / unit).collect();
        assert!(spread(&left_over) < 3.0, "{left_over:?}");
    }

    #[test]
    fn states_that_nothing_drives_stay_in_scale() {
        let a = crate::linalg::testing::matrix(&[[-1.0, 4.0, 0.0], [0.0, -20.0, 20.0], [0.0, 0.0, -30.0]]);
        let first = Matrix::identity(3, 1);
        assert!(spread(&balancing(&a, &first, &first.transpose(), 0)) < 2.0);
        let (rows, columns) = equilibration(&Matrix::identity(3, 3), &a, &first, &first.transpose(), 0);
        assert!(spread(&rows) < 2.0 && spread(&columns) < 2.0);
    }
}
