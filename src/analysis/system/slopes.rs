//! How a norm changes with the matrices of its system.

use super::{Effort, Response, gramian_factor, hinf_norm};
use crate::linalg::{Complex, ComplexMatrix, Matrix, Svd, product, real_form};
use crate::model::{Measure, StateSpace, Time};

/// The variance or the H∞ norm of a balanced system, and its derivatives by the entries of each matrix.
///
/// Where the H∞ norm has several peaks they are those of one. That norm needs a stable system; the variance is `None`
/// for any other, and leaves out the direct term in continuous time.
pub fn norm_with_slopes(system: &StateSpace, time: Time, measure: Measure) -> Option<(f64, StateSpace)> {
    match measure {
        Measure::Variance => of_variance(system, time),
        Measure::Hinf => of_peak(system, time),
    }
}

fn of_variance(system: &StateSpace, time: Time) -> Option<(f64, StateSpace)> {
    let StateSpace { a, b, c, d } = system;
    let (reach, sight) = (gramian_factor(a, b, time)?, gramian_factor(&a.transpose(), &c.transpose(), time)?);
    let d = d * f64::from(time == Time::Discrete);
    let value = product(c, &reach).norm_squared() + d.norm_squared();
    let [reach, sight] = [reach, sight].map(|root| product(&root, &root.transpose()) * 2.0);
    let carried = if time == Time::Discrete { product(a, &reach) } else { reach.clone() };
    Some((value, StateSpace { a: product(&sight, &carried) * 0.5, b: sight * b, c: c * reach, d: d * 2.0 }))
}

fn of_peak(system: &StateSpace, time: Time) -> Option<(f64, StateSpace)> {
    let norm = hinf_norm(system, time, Effort::Search)?;
    let (frequency, response) = (norm.frequency?, Response::new(system));
    let svd = Svd::new(&real_form(&response.at_frequency(time, frequency)))?;
    let leading = |vectors: &Matrix| {
        let half = vectors.nrows() / 2;
        ComplexMatrix::from_fn(half, 1, |i, _| Complex::new(vectors[(i, 0)], vectors[(half + i, 0)]))
    };
    let (output, input) = (leading(&svd.u).conjugate(), leading(&svd.v));
    let states = |response: &Response, signal: &ComplexMatrix| match frequency.is_finite() {
        true => response.own_states(time.boundary_point(frequency)) * signal,
        false => ComplexMatrix::zeros(system.order(), 1),
    };
    let (costate, state) = (states(&response.transposed(), &output), states(&response, &input));
    let slope = |left: &ComplexMatrix, right: &ComplexMatrix| (left * right.transpose()).map(|entry| entry.re);
    let (a, b) = (slope(&costate, &state), slope(&costate, &input));
    Some((norm.value, StateSpace { a, b, c: slope(&output, &state), d: slope(&output, &input) }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::eye;
    use crate::linalg::testing::random;

    #[test]
    fn slopes_agree_with_central_differences() {
        let rng = &mut fastrand::Rng::with_seed(8);
        for trial in 0..12 {
            let (time, measure) =
                ([Time::Continuous, Time::Discrete][trial % 2], [Measure::Variance, Measure::Hinf][trial / 2 % 2]);
            let mut draw = || [(3, 3), (3, 2), (2, 3), (2, 2)].map(|(rows, columns)| random(rng, rows, columns) * 0.3);
            let ([a, b, c, d], change) = (draw(), draw());
            let a = a - eye(3) * (1.0 - time.rest());
            let at = |step: f64| {
                let [a, b, c, d] = std::array::from_fn(|i| [&a, &b, &c, &d][i] + &change[i] * step);
                norm_with_slopes(&StateSpace { a, b, c, d }, time, measure).unwrap()
            };
            let (value, slopes) = at(0.0);
            let slope: f64 = slopes.named().iter().zip(&change).map(|((_, slope), change)| slope.dot(change)).sum();
            assert!((slope - (at(1e-3).0 - at(-1e-3).0) / 2e-3).abs() < 1e-2 * value, "{trial}");
        }
    }
}
