//! Diagonal scalings that undo a poor choice of units. All factors are powers of two, so they round nothing.

use super::{Matrix, power_of_two};

const SWEEPS: usize = 200;

/// Factors `t` for which `x = diag(t) x'` gives `(a, b, c)` rows and columns of like size.
///
/// This is Osborne's iteration on `[a b; c 0]`. Each column of `b` and row of `c` is kept at a size typical of `a`,
/// so the units of time, inputs and outputs do not matter. A sweep costs O(n²).
pub fn balancing(a: &Matrix, b: &Matrix, c: &Matrix) -> Vec<f64> {
    let n = a.nrows();
    let speed = typical_speed(a);
    let (mut a, mut b, mut c) = (a / speed, b.clone(), c.transpose());
    let own: Vec<f64> = a.diagonal().iter().map(|entry| entry * entry).collect();
    a.fill_diagonal(0.0);
    let mut factors = vec![1.0; n];
    for _ in 0..SWEEPS {
        normalise_columns(&mut b);
        normalise_columns(&mut c);
        let mut largest_step: f64 = 1.0;
        for i in 0..n {
            let incoming = a.row(i).norm_squared() + b.row(i).norm_squared();
            let outgoing = a.column(i).norm_squared() + c.row(i).norm_squared();
            // A state that nothing drives, or nothing sees, has no balance point: its one side gets a typical size.
            let step = match (incoming > 0.0, outgoing > 0.0) {
                (true, true) => (incoming / outgoing).powf(0.25),
                (true, false) => (incoming / own[i].max(1.0)).sqrt(),
                (false, true) => (own[i].max(1.0) / outgoing).sqrt(),
                (false, false) => 1.0,
            };
            if !(step.is_normal() && (1e-100..1e100).contains(&(factors[i] * step))) {
                continue;
            }
            factors[i] *= step;
            a.row_mut(i).unscale_mut(step);
            b.row_mut(i).unscale_mut(step);
            a.column_mut(i).scale_mut(step);
            c.row_mut(i).scale_mut(step);
            largest_step = largest_step.max(step).max(step.recip());
        }
        if largest_step < 1.05 {
            break;
        }
    }
    centred(&factors)
}

/// A rate typical of `a` that no diagonal similarity changes: the median over its loops of length one and two.
pub fn typical_speed(a: &Matrix) -> f64 {
    let loop_rate =
        |i: usize| (0..a.nrows()).map(|j| a[(i, j)].abs().sqrt() * a[(j, i)].abs().sqrt()).fold(0.0, f64::max);
    let mut rates: Vec<f64> = (0..a.nrows()).map(loop_rate).filter(|rate| rate.is_normal()).collect();
    rates.sort_by(f64::total_cmp);
    rates.get(rates.len() / 2).copied().unwrap_or(1.0)
}

/// Row and column factors that give the pencil `(e, a)` with borders `b` and `c` rows and columns of like size.
///
/// This is Sinkhorn's iteration on the squared entries, with `e` and `a` weighted equally.
pub fn equilibration(e: &Matrix, a: &Matrix, b: &Matrix, c: &Matrix) -> (Vec<f64>, Vec<f64>) {
    let (m, n) = a.shape();
    let (mut e, mut a, mut b, mut c) = (e.clone(), a.clone(), b.clone(), c.transpose());
    let (mut row_factors, mut column_factors) = (vec![1.0; m], vec![1.0; n]);
    let step_to = |square: f64, wanted: f64| if square.is_normal() { (wanted / square).sqrt() } else { 1.0 };
    let border_weight = 0.25;
    for _ in 0..SWEEPS {
        for pencil_part in [&mut e, &mut a] {
            *pencil_part *= step_to(pencil_part.norm_squared(), 0.5 * n as f64);
        }
        normalise_columns(&mut b);
        normalise_columns(&mut c);
        let (mut least, mut most) = (f64::INFINITY, 0.0_f64);
        for i in 0..m {
            let square = e.row(i).norm_squared() + a.row(i).norm_squared() + border_weight * b.row(i).norm_squared();
            let step = step_to(square, 1.0);
            row_factors[i] *= step;
            [&mut e, &mut a, &mut b].into_iter().for_each(|matrix| matrix.row_mut(i).scale_mut(step));
            (least, most) = (least.min(step), most.max(step));
        }
        for j in 0..n {
            let inside = e.column(j).norm_squared() + a.column(j).norm_squared();
            let step = step_to(inside + border_weight * c.row(j).norm_squared(), 1.0);
            column_factors[j] *= step;
            [&mut e, &mut a].into_iter().for_each(|matrix| matrix.column_mut(j).scale_mut(step));
            c.row_mut(j).scale_mut(step);
        }
        if most < 1.02 * least {
            break;
        }
    }
    (centred(&row_factors), centred(&column_factors))
}

/// Gives every nonzero column the same length, and the whole matrix the length 1.
fn normalise_columns(matrix: &mut Matrix) {
    let count = matrix.column_iter().filter(|column| column.amax() > 0.0).count() as f64;
    for mut column in matrix.column_iter_mut().filter(|column| column.amax() > 0.0) {
        column /= column.amax();
        column /= column.norm() * count.sqrt();
    }
}

/// The nearest powers of two, after dividing by the geometric mean.
fn centred(factors: &[f64]) -> Vec<f64> {
    let mean = (factors.iter().map(|factor| factor.ln()).sum::<f64>() / factors.len() as f64).exp();
    factors.iter().map(|factor| power_of_two(factor / mean)).collect()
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
        let left_over: Vec<f64> = balancing(&a, &b, &c).iter().zip(&units).map(|(found, unit)| found / unit).collect();
        assert!(spread(&left_over) < 1.0, "{left_over:?}");
    }
}
