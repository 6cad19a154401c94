//! Chains of equal lags, integrators and resonances, sampled fast. All of such a plant is in the last digits of A.

use dfilt::{Claim, Description, Design, Letter, Matrices, Matrix, Method, Proof, Time, Verdict};
use fastrand::Rng;

use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Link {
    Lag,
    Integrator,
    Resonance,
}

/// A held noise drives the last link, a noisy sensor reads the first, and any one state is estimated.
fn chain(rng: &mut Rng, link: Link, step: f64) -> Description {
    let n = match link {
        Link::Lag => rng.usize(3..9),
        Link::Integrator => rng.usize(2..5),
        Link::Resonance => 2 * rng.usize(1..4),
    };
    // The last state is the held noise.
    let rate = |i: usize, j: usize| match link {
        _ if i == n => 0.0,
        Link::Lag if j == i => -1.0,
        Link::Resonance if j == i => -0.05,
        Link::Resonance if i % 2 == 1 && j + 1 == i => -1.0,
        Link::Resonance if i % 2 == 1 && j == i + 1 => 0.1,
        _ => f64::from(j == i + 1),
    };
    let rates = Matrix::from_fn(n + 1, n + 1, rate) * step;
    let sampled = (1..20).rev().fold(eye(n + 1), |tail, term| eye(n + 1) + &rates * tail / f64::from(term));
    let noise = 10f64.powf(-2.0 * rng.f64());
    let matrices = Matrices::default()
        .with(Letter::A, Matrix::from(sampled.view((0, 0), (n, n))))
        .with(Letter::B, Matrix::from(sampled.view((0, n), (n, 1))).resize_horizontally(2, 0.0))
        .with(Letter::C, Matrix::identity(1, n))
        .with(Letter::D, Matrix::from_row_slice(1, 2, &[0.0, noise]))
        .with(Letter::L, eye(n).select_rows(&[rng.usize(..n)]));
    let mut description = Description::new(Method::Kalman, matrices);
    description.time = Some(Time::Discrete);
    description
}

/// The same plant with its states in either order, and they and the sensor in units from 1e-13 to 1e13.
fn disguised(rng: &mut Rng, description: &Description) -> Description {
    let (n, is_reversed) = (description.plant.get(Letter::A).unwrap().nrows(), rng.bool());
    let order: Vec<usize> = (0..n).map(|i| if is_reversed { n - 1 - i } else { i }).collect();
    let units: Vec<f64> = (0..=n).map(|_| 10f64.powi(rng.i32(-13..=13))).collect();
    changed(description, |letter, matrix| {
        Matrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| match letter {
            Letter::A => matrix[(order[i], order[j])] * (units[i] / units[j]),
            Letter::B => matrix[(order[i], j)] * units[i],
            Letter::C => matrix[(i, order[j])] * units[n] / units[j],
            Letter::L => matrix[(i, order[j])] / units[j],
            _ => matrix[(i, j)] * units[n],
        })
    })
}

/// The variances of Kalman's predictor and of his filter, by plain doubling in the units of [`chain`].
fn kalman_variances(description: &Description) -> (f64, f64) {
    let [a, b, c, d, l] =
        [Letter::A, Letter::B, Letter::C, Letter::D, Letter::L].map(|letter| description.plant.get(letter).unwrap());
    let (mut a, mut g, mut p) = (a.clone(), c.transpose() * c / d.norm_squared(), b * b.transpose());
    for _ in 0..30 {
        let w = (eye(a.nrows()) + &p * &g).lu().try_inverse().unwrap();
        (p, g, a) = (&p + &a * &w * &p * a.transpose(), &g + a.transpose() * &g * &w * &a, &a * &w * &a);
    }
    let between = |left: &Matrix, right: &Matrix| (left * &p * right.transpose())[0];
    (between(l, l), between(l, l) - between(l, c).powi(2) / (between(c, c) + d.norm_squared()))
}

/// A rigorous design, of which `verify` confirms the level and refutes one that is 2% lower.
fn proven(description: &Description, method: Method) -> Design {
    let mut description = description.clone();
    description.method = method;
    let design = designed(&description);
    assert_eq!(design.proof, Proof::Rigorous, "{description:?}");
    let too_low = Claim::new(design.problem.clone(), design.filter.clone(), Some(0.98 * design.gamma)).unwrap();
    assert_eq!(dfilt::verify(&too_low).verdict, Verdict::Fail, "{description:?}");
    design
}

fn each_chain(seed: u64, check: impl Fn(Link, &Description, &Description)) {
    let rng = &mut Rng::with_seed(seed);
    for link in [Link::Lag, Link::Integrator, Link::Resonance] {
        for step in [0.1, 1e-2, 1e-3, 1e-4, 1e-5] {
            let plain = chain(rng, link, step);
            check(link, &plain, &disguised(rng, &plain));
        }
    }
}

#[test]
fn a_chain_gets_kalmans_variance_in_any_units_and_order() {
    each_chain(1, |link, plain, disguised| {
        let (predicted, filtered) = kalman_variances(plain);
        assert_near(proven(disguised, Method::Kalman).gamma, filtered, 3e-3);
        if link != Link::Integrator {
            assert_near(proven(disguised, Method::RobustVariance).gamma, predicted, 3e-3);
        }
    });
}

#[test]
fn a_chain_gets_one_least_gain_in_any_units_and_order() {
    each_chain(2, |_, plain, disguised| {
        let least = proven(plain, Method::Hinf).gamma;
        // With one estimate, a variance is at most the squared gain.
        assert!(kalman_variances(plain).1 <= least * least);
        for method in [Method::Hinf, Method::Unbiased] {
            assert_near(proven(disguised, method).gamma, least, 8e-3);
        }
    });
}
