//! The variance on sample plants, with its exact gradient from two Lyapunov equations.

use rayon::prelude::*;

use super::gramians;
use super::samples::{Samples, SoftMaximum, flat, soften};
use crate::analysis::optimum::Estimation;
use crate::analysis::{Evaluator, work};
use crate::linalg::{columns, grid, hcat, rows, vcat, zeros};
use crate::model::StateSpace;

#[derive(Default)]
pub struct Variances {
    points: Vec<Vec<f64>>,
    plants: Vec<Estimation>,
}

impl Samples for Variances {
    fn add(&mut self, evaluator: &Evaluator, point: &[f64]) {
        if let (false, Ok(plant)) = (self.points.iter().any(|known| known == point), evaluator.estimation(point)) {
            self.points.push(point.to_vec());
            self.plants.push(plant);
        }
    }

    fn soft_maximum(&self, filter: &StateSpace, sharpness: f64) -> Option<SoftMaximum> {
        // Small plants are not worth waking another thread.
        let together = if filter.order() < 12 { usize::MAX } else { 1 };
        let each = self.plants.par_iter().with_min_len(together).map(|plant| variance(plant, filter));
        let (variances, gradients): (Vec<f64>, Vec<StateSpace>) = each.collect::<Option<Vec<_>>>()?.into_iter().unzip();
        let (value, largest, slopes) = soften(&variances, sharpness)?;
        let mut gradient = flat(filter);
        for (one, slope) in gradients.into_iter().zip(slopes) {
            gradient.a += one.a * slope;
            gradient.b += one.b * slope;
            gradient.c += one.c * slope;
        }
        Some(SoftMaximum { value, gradient, largest })
    }

    fn cost(&self, order: usize) -> f64 {
        self.plants.iter().map(|plant| 0.5 * work::lyapunov(plant.a.nrows() + order)).sum()
    }
}

/// With the Gramians P and Q of the error system, the variance has the gradients 2 Q A P, 2 Q B and 2 C P.
fn variance(plant: &Estimation, f: &StateSpace) -> Option<(f64, StateSpace)> {
    let (n, all) = (plant.a.nrows(), plant.a.nrows() + f.order());
    let a = grid(&[&[&plant.a, &zeros(n, f.order())], &[&(&f.b * &plant.c), &f.a]]);
    let (b, c) = (vcat(&[&plant.b, &(&f.b * &plant.d)]), hcat(&[&plant.l, &-&f.c]));
    let (p, q) = gramians::discrete(&a, &b * b.transpose(), c.tr_mul(&c))?;
    let (of_filter, seen) = (rows(&q, n..all) * 2.0, &c * &p);
    let by_a = &of_filter * a * p;
    let gradient = StateSpace {
        a: columns(&by_a, n..all),
        b: columns(&by_a, 0..n) * plant.c.transpose() + of_filter * b * plant.d.transpose(),
        c: columns(&seen, n..all) * -2.0,
        d: &f.d * 0.0,
    };
    Some((seen.dot(&c) + plant.t.norm_squared(), gradient))
}
