//! The Kalman filter of an estimation problem, and from it the central H∞ filter at any level.
//!
//! Both solve one Riccati equation, in which the H∞ filter treats z as a further measurement of negative variance
//! (Hassibi, Sayed and Kailath). It is always solved for the correction to a known covariance, which restores the
//! digits that doubling loses.

use super::{Estimation, Gains};
use crate::analysis::system::{Coordinates, Hidden, Response, peak_on_grid, speed_range};
use crate::control::Control;
use crate::linalg::{
    Complex, Matrix, Riccati, as_faer, balancing, balancing_at, block_diagonal, cholesky, clean_product, columns,
    diagonal, eigenvalues, eye, from_faer, hcat, inverse, largest_entry, part, power_of_two, product, reciprocals,
    scale_columns, scale_rows, solve, solve_right, symmetric_part, vcat, zeros,
};
use crate::model::Time;

/// The share of the noise that the first solution adds to every state.
const FIRST_NOISE: f64 = 1e-8;
/// A correction leaves an error far below its own size, so one of this share is the last. There are at most this many.
const SETTLED: f64 = 1e-5;
const CORRECTIONS: usize = 3;
/// A covariance that falls to this share of the first one is zero, but for rounding.
const VANISHED: f64 = 1e-12;

/// Changes that make a singular problem regular. The true error of the resulting filter is no larger than designed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Softening {
    /// Noise added to each measurement, as a share of its size.
    pub noise: f64,
    /// How far the stability boundary is moved inwards.
    pub margin: f64,
}

#[derive(Clone, Debug)]
pub struct Kalman {
    /// Softened, balanced, and with independent measurements of unit noise.
    pub problem: Estimation,
    /// The state of `problem` in terms of the caller's, and its measurements in terms of the caller's.
    coordinates: Coordinates,
    mixing: Matrix,
    /// The size of z under a unit disturbance.
    pub signal: f64,
    covariance: Matrix,
    /// The poles of the Kalman filter of `problem`.
    pub poles: Vec<Complex>,
}

/// An observer's innovation at some covariance: the outputs, their covariance, and the gain on them.
struct Innovation {
    c: Matrix,
    d: Matrix,
    covariance: Matrix,
    gain: Matrix,
}

impl Kalman {
    /// `None` if the softened problem is singular, or has no stabilising solution.
    pub fn new(problem: &Estimation, softening: Softening) -> Option<Self> {
        let (time, system) = (problem.time, problem.system());
        let units = balancing_at(problem.speed(), &time.rates(&system.a), &system.b, &system.c, problem.c.nrows());
        let mut coordinates = Coordinates::scaling(&units);
        let balanced = problem.in_units(&units);
        let (picking, direct) = balanced.independent_measurements();
        let independent = balanced.mixed(&picking, direct);
        let (n, ny, sizes) = (system.order(), picking.nrows(), independent.signal_sizes());
        let sizing = diagonal(&sizes[..ny].iter().map(|size| power_of_two(size.recip())).collect::<Vec<_>>());
        let mut soft = independent.mixed(&sizing, direct);
        if softening.noise > 0.0 {
            soft.d = hcat(&[&soft.d, &(eye(ny) * softening.noise)]);
            soft.b.resize_horizontally_mut(soft.d.ncols(), 0.0);
            soft.t.resize_horizontally_mut(soft.d.ncols(), 0.0);
        }
        match soft.time {
            Time::Continuous => soft.a += eye(n) * softening.margin,
            Time::Discrete => {
                let radius = 1.0 - softening.margin;
                (soft.a, soft.b) = (soft.a / radius, soft.b / radius);
                coordinates.to_old *= radius;
            }
        }
        let whitening = whitening(&soft.d)?;
        let mut kalman = Self {
            problem: soft.mixed(&whitening, direct),
            coordinates,
            mixing: whitening * sizing * picking,
            signal: sizes[ny..].iter().copied().fold(0.0, f64::hypot),
            covariance: zeros(n, n),
            poles: Vec::new(),
        };
        kalman.settle()?;
        let sizes = [kalman.signal, kalman.variance().sqrt()];
        kalman.signal = sizes.into_iter().find(|&size| size > 1e-100).unwrap_or(1.0);
        Some(kalman)
    }

    /// A little noise on every state makes the first solution stabilising even where no disturbance drives an unstable
    /// mode. The corrections then take it away.
    fn settle(&mut self) -> Option<()> {
        let mut first = self.correction(&self.covariance, None)?;
        let (a, g, q) = (largest_entry(&first.rates), largest_entry(&first.g), largest_entry(&first.q));
        let natural = if q > 0.0 {
            q
        } else if a * g > 0.0 {
            a * a / g
        } else {
            1.0
        };
        first.q += eye(first.rates.nrows()) * (FIRST_NOISE * natural);
        self.poles = eigenvalues(&first.rates)?;
        self.poles.push((g * natural).sqrt().into());
        self.covariance = self.solved(first, |_| true)?;
        self.rebalance()?;
        let (noise, outputs) = (self.covariance.diagonal() * VANISHED, vcat(&[&self.problem.c, &self.problem.l]));
        // A state that no output sees can be far the largest, so the outputs' variances must settle too.
        let sizes = |x: &Matrix| product(&outputs, x).component_mul(&outputs).column_sum().abs().push(largest_entry(x));
        for _ in 0..CORRECTIONS {
            let equation = self.correction(&self.covariance, None)?;
            self.poles = eigenvalues(&equation.rates)?;
            let step = self.solved(equation, |_| true)?;
            self.covariance += &step;
            if self.covariance.diagonal().iter().zip(&noise).all(|(variance, noise)| variance.abs() <= *noise) {
                self.covariance.fill(0.0);
                break;
            }
            if sizes(&step).iter().zip(&sizes(&self.covariance)).all(|(step, size)| *step <= SETTLED * size) {
                break;
            }
        }
        let rates = eigenvalues(&self.correction(&self.covariance, None)?.rates)?;
        self.poles = rates.iter().map(|rate| rate + self.problem.time.rest()).collect();
        self.poles.iter().all(|&pole| self.problem.time.instability(pole) < 0.0).then_some(())
    }

    /// Changes to units that suit the filter, which can be far faster than the plant.
    fn rebalance(&mut self) -> Option<()> {
        let Innovation { c, d, gain, .. } = self.innovation(&self.covariance, None)?;
        let rates = self.problem.time.rates(&self.problem.a) - product(&gain, &c);
        let units = balancing(&rates, &(&self.problem.b - gain * d), &vcat(&[&c, &self.problem.l]), c.nrows());
        let inverse = reciprocals(&units);
        self.problem = self.problem.in_units(&units);
        self.covariance = scale_rows(&inverse, &scale_columns(&self.covariance, &inverse));
        self.coordinates.to_old = scale_columns(&self.coordinates.to_old, &units);
        self.coordinates.to_new = scale_rows(&inverse, &self.coordinates.to_new);
        Some(())
    }

    fn solved(&self, equation: Riccati, admissible: impl Fn(&Matrix) -> bool) -> Option<Matrix> {
        if self.problem.time == Time::Discrete {
            return equation.solve(admissible);
        }
        let (slowest, fastest) = speed_range(&self.poles);
        // The odd factor keeps the shift off the plant's own poles.
        equation.cayley_transformed(1.071 * (slowest.max(1e-9 * fastest) * fastest).sqrt())?.solve(admissible)
    }

    fn innovation(&self, x: &Matrix, level: Option<f64>) -> Option<Innovation> {
        let Estimation { a, b, c, d, l, t, .. } = &self.problem;
        let (ny, nz) = (c.nrows(), level.map_or(0, |_| l.nrows()));
        let stacked = |y: &Matrix, z: &Matrix| level.map_or_else(|| y.clone(), |level| vcat(&[y, &(z / level)]));
        let (c, d) = (stacked(c, l), stacked(d, t));
        let mut covariance = &d * d.transpose() - block_diagonal(&[&zeros(ny, ny), &eye(nz)]);
        let mut cross = product(x, &c.transpose());
        if self.problem.time == Time::Discrete {
            covariance += product(&c, &cross);
            cross = product(a, &cross);
        }
        let gain = solve_right(&(cross + b * d.transpose()), &covariance)?;
        Some(Innovation { c, d, covariance, gain })
    }

    /// The equation for what must be added to the covariance `x`.
    fn correction(&self, x: &Matrix, level: Option<f64>) -> Option<Riccati> {
        let Innovation { c, d, covariance, gain } = self.innovation(x, level)?;
        let rates = self.problem.time.rates(&self.problem.a) - product(&gain, &c);
        let b = &self.problem.b - &gain * d;
        let from_z = columns(&gain, self.problem.c.nrows()..gain.ncols());
        let carried = product(&rates, x);
        let moved = match self.problem.time {
            Time::Continuous => carried * 2.0,
            Time::Discrete => product(&carried, &rates.transpose()) + carried * 2.0,
        };
        let q = symmetric_part(&moved) + product(&b, &b.transpose()) - product(&from_z, &from_z.transpose());
        Some(Riccati { g: symmetric_part(&product(&c.transpose(), &solve(&covariance, &c)?)), rates, q })
    }

    /// The relative error to expect of a level. Doubling loses the digits that lie between the slowest and the fastest
    /// pole, and a failure from that looks like infeasibility.
    pub fn unreliability(&self) -> f64 {
        let speeds = || {
            self.poles
                .iter()
                .map(|pole| if self.problem.time == Time::Discrete { (pole - 1.0).norm() } else { pole.norm() })
        };
        (1e-6 + 1e-12 * speeds().fold(0.0, f64::max) / speeds().fold(f64::INFINITY, f64::min)).min(1.0)
    }

    /// The variance of the error of the predictor.
    pub fn variance(&self) -> f64 {
        let Estimation { l, t, .. } = &self.problem;
        (product(l, &self.covariance).component_mul(l).sum() + t.norm_squared()).max(0.0)
    }

    /// The gains of the predictor, for the caller's problem.
    pub fn predictor(&self) -> Option<Gains> {
        let state = self.innovation(&self.covariance, None)?.gain;
        Some(self.for_caller(&Gains { estimate: zeros(self.problem.l.nrows(), state.ncols()), state }))
    }

    /// The gains of the filter that also uses the direct measurements, for the caller's problem, and its variance.
    /// In continuous time that is the predictor.
    pub fn filter(&self) -> Option<(Gains, f64)> {
        let Estimation { l, t, time, direct, .. } = &self.problem;
        let Innovation { c, d, covariance, gain } = self.innovation(&self.covariance, None)?;
        let used = 0..if *time == Time::Discrete { *direct } else { 0 };
        let cross = columns(&(l * &self.covariance * c.transpose() + t * d.transpose()), used.clone());
        let estimate = solve_right(&cross, &part(&covariance, used.clone(), used))?.resize_horizontally(c.nrows(), 0.0);
        let (l, t) = (l - &estimate * c, t - &estimate * d);
        let variance = (product(&l, &self.covariance).dot(&l) + t.norm_squared()).max(0.0);
        Some((self.for_caller(&Gains { state: gain, estimate }), variance))
    }

    /// Whether noise drives every mode that is not stable, once the part of it that the sensors tell is taken out.
    /// Then no pole of the filter lies on the boundary, however near it may be.
    pub fn is_driven(&self) -> bool {
        let Estimation { a, b, c, d, time, .. } = &self.problem;
        let told = clean_product(b, &d.transpose());
        let rest = clean_product(&hcat(&[b, &told]), &vcat(&[&eye(b.ncols()), &-d]));
        Hidden::of(&(a - told * c).transpose(), &rest.transpose(), *time).is_some_and(|hidden| hidden.is_empty())
    }

    /// Gains for [`Kalman::problem`], as gains for the caller's problem.
    pub fn for_caller(&self, gains: &Gains) -> Gains {
        Gains {
            state: &self.coordinates.to_old * &gains.state * &self.mixing,
            estimate: &gains.estimate * &self.mixing,
        }
    }

    /// The gains of the central H∞ filter for [`Kalman::problem`]. `None` if no filter meets `level`.
    pub fn central(&self, level: f64) -> Option<Gains> {
        self.gains_at(&self.covariance, level)?;
        // The iterates are the covariances of ever longer horizons, so they grow. One that does not ends the matter early.
        let grown = |step: &Matrix| {
            let noise = 1e-9 * largest_entry(step).max(largest_entry(&self.covariance)).max(f64::MIN_POSITIVE.sqrt());
            let slack: Vec<f64> = self.covariance.diagonal().iter().map(|entry| 1e-3 * entry.abs() + noise).collect();
            cholesky(&(step + diagonal(&slack))).is_some()
        };
        let step = self.solved(self.correction(&self.covariance, Some(level))?, grown)?;
        let gains = self.gains_at(&(&self.covariance + step), level)?;
        let poles = self.problem.error(&gains).poles()?;
        poles.iter().all(|&pole| self.problem.time.instability(pole) < 0.0).then_some(gains)
    }

    /// The best direct term leaves the least variance in z; the level must exceed what is left.
    fn gains_at(&self, x: &Matrix, level: f64) -> Option<Gains> {
        let Innovation { covariance: r, gain, .. } = self.innovation(x, Some(level))?;
        let (direct, ny) = (0..self.problem.direct, self.problem.c.nrows());
        let z = ny..r.nrows();
        cholesky(&part(&r, 0..ny, 0..ny))?;
        let through = solve_right(&part(&r, z.clone(), direct.clone()), &part(&r, direct.clone(), direct.clone()))?;
        cholesky(&(&through * part(&r, direct, z.clone()) - part(&r, z.clone(), z.clone())))?;
        let through = through.resize_horizontally(ny, 0.0);
        Some(Gains { state: columns(&gain, 0..ny) + columns(&gain, z) * &through, estimate: through * level })
    }

    /// The least level at which [`Kalman::central`] succeeds, by bisection to a relative `tolerance`.
    /// Levels that are rounding noise beside the signal are not told apart.
    pub fn least_gain(&self, tolerance: f64, control: &Control) -> Option<f64> {
        let floor = 1e-7 * self.signal;
        let kalman = self.gains_at(&self.covariance, 1e12 * self.signal)?;
        let mut infeasible = self.problem.left_by(&kalman).unmeasured_gain(&self.poles);
        // That bound is often the optimum itself, and the Kalman filter's own gain is an upper bound.
        let mut feasible = (infeasible * (1.0 + tolerance)).max(floor);
        if self.central(feasible).is_some() {
            return Some(feasible);
        }
        infeasible = feasible;
        let error = Response::new(&self.problem.error(&kalman));
        feasible = 1.01
            * peak_on_grid(&|at| error.gain(self.problem.time, at), &self.poles, self.problem.time).max(infeasible);
        for growth in (1..).map(|attempt| 1.2f64.powi(attempt * attempt)) {
            if self.central(feasible).is_some() {
                break;
            }
            if growth > 1e6 || control.expired() {
                return None;
            }
            (infeasible, feasible) = (feasible, feasible * growth);
        }
        while feasible > infeasible * (1.0 + tolerance) && !control.expired() {
            let level = (infeasible * feasible).sqrt().max(feasible / 4.0);
            control.report(|| format!("Riccati equation at level {level:.5e}"));
            *(if self.central(level).is_some() { &mut feasible } else { &mut infeasible }) = level;
        }
        Some(feasible)
    }
}

/// A lower triangular `m` that makes the rows of `m d` orthonormal. `None` if the noise is as good as singular.
fn whitening(d: &Matrix) -> Option<Matrix> {
    if d.nrows() == 0 || d.nrows() > d.ncols() {
        return (d.nrows() == 0).then(|| eye(0));
    }
    let lower = from_faer(as_faer(d).transpose().qr().thin_R().transpose());
    lower.diagonal().iter().all(|pivot| pivot.abs() > 1e-11).then(|| Some(inverse(&lower)?.lower_triangle()))?
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::system::{Effort, hinf_norm, variance};
    use crate::linalg::testing::{matrix, random};
    use crate::model::StateSpace;

    #[test]
    fn a_lag_has_the_closed_form_optimum() {
        // ẋ = −x + w₁, y = x + w₂: the best gain is 1/√2.
        let system = StateSpace {
            a: -eye(1),
            b: matrix(&[[1.0, 0.0]]),
            c: matrix(&[[1.0], [1.0]]),
            d: diagonal(&[0.0, 1.0]).select_rows(&[1, 0]),
        };
        let kalman = Kalman::new(&Estimation::new(&system, 1, 1, Time::Continuous), Softening::default()).unwrap();
        let least = kalman.least_gain(1e-6, &Control::default()).unwrap();
        assert!((least - 0.5f64.sqrt()).abs() < 1e-5, "{least}");
        assert!((kalman.poles[0].re + 2f64.sqrt()).abs() < 1e-12);
    }

    #[test]
    fn filters_reach_the_levels_that_the_equations_give() {
        let rng = &mut fastrand::Rng::with_seed(23);
        for trial in 0..60 {
            let (time, n) = ([Time::Continuous, Time::Discrete][trial % 2], rng.usize(1..6));
            let system =
                StateSpace { a: random(rng, n, n), b: random(rng, n, 4), c: random(rng, 4, n), d: random(rng, 4, 4) };
            let problem = Estimation::new(&system, 2, trial % 3, time);
            let kalman = Kalman::new(&problem, Softening::default()).unwrap();
            let least = kalman.least_gain(1e-5, &Control::default()).unwrap();
            let error = problem.error(&kalman.for_caller(&kalman.central(least * 1.001).unwrap()));
            assert!(error.poles().unwrap().iter().all(|&pole| time.instability(pole) < 0.0));
            let reached = hinf_norm(&error.balanced(time), time, Effort::Proof).unwrap().value;
            assert!(least * (1.0 - 2e-5) <= reached && reached <= least * 1.001, "{trial}: {least} {reached}");
            if time == Time::Discrete {
                let reached = variance(&problem.error(&kalman.predictor().unwrap()), time).unwrap().value;
                assert!((reached / kalman.variance() - 1.0).abs() < 1e-8);
            }
        }
    }
}
