//! The gradients, against central differences.

use super::entries::Entries;
use super::gains::Gains;
use super::samples::Samples;
use super::variances::Variances;
use crate::analysis::Evaluator;
use crate::linalg::testing::random;
use crate::linalg::{eye, zeros};
use crate::model::{Description, Letter, Matrices, Method, Parameter, Problem, StateSpace};
use crate::optimise::bfgs::Vector;

#[test]
fn the_gradients_of_the_soft_maximum_and_of_the_barrier_are_exact() {
    let rng = &mut fastrand::Rng::with_seed(3);
    for method in [Method::RobustVariance, Method::RobustHinf] {
        let shift = eye(3) * f64::from(method == Method::RobustHinf);
        let mut plant = Matrices::default().with(Letter::A, random(rng, 3, 3) * 0.3 - &shift);
        for (letter, rows, columns) in [(Letter::B, 3, 4), (Letter::C, 2, 3), (Letter::D, 2, 4), (Letter::L, 2, 3)] {
            plant = plant.with(letter, random(rng, rows, columns));
        }
        let mut description = Description::new(method, plant);
        let slope = Matrices::default().with(Letter::A, random(rng, 3, 3) * 0.1);
        description.parameters.push(Parameter::new("theta", (-1.0, 1.0), slope));
        let problem = Problem::new(description).unwrap();
        let evaluator = Evaluator::new(&problem);
        let (a, b, c) = (random(rng, 3, 3) * 0.3 - shift, random(rng, 3, 2), random(rng, 2, 3));
        let entries = Entries::new(&problem, &evaluator, &StateSpace { a, b, c, d: zeros(2, 2) }).unwrap();
        let mut samples: Box<dyn Samples> = match method {
            Method::RobustHinf => Box::new(Gains::new(&evaluator, &entries.start).unwrap()),
            _ => Box::new(Variances::default()),
        };
        [-1.0, 0.2, 1.0].into_iter().for_each(|theta| samples.add(&evaluator, &[theta]));
        let objective = |moves: &Vector| {
            let filter = entries.filter(moves);
            let (barrier, push) = entries.barrier(&filter.a).unwrap();
            let mut soft = samples.soft_maximum(&filter, 3.0).unwrap();
            soft.gradient.a += push;
            (soft.value + barrier, entries.gradient(&soft.gradient))
        };
        let gradient = objective(&Vector::zeros(entries.count())).1;
        for k in 0..entries.count() {
            let step = Vector::from_fn(entries.count(), |i, _| 1e-6 * f64::from(i == k));
            let difference = (objective(&step).0 - objective(&-step).0) / 2e-6;
            assert!((difference - gradient[k]).abs() < 1e-6 * gradient.norm(), "{method} {k}: {difference} {gradient}");
        }
    }
}
