//! A continuous system that is sampled at any times.

use nalgebra::{DVector, Dyn, LU};

use super::hold::{change_over, discretised, ramped};
use super::{Hold, Recursion};
use crate::linalg::{Matrix, SERIES_RADIUS, SERIES_TERMS, column_sum_norm, columns, eye, power_of_two, product};
use crate::model::StateSpace;

/// Steps that differ by this share count as equal: even time stamps differ by as much once they are rounded.
const SAME_STEP: f64 = 1e-8;

/// It starts at rest at the first sample.
pub struct TimedSystem {
    order: usize,
    previous: Vec<f64>,
    /// The slope of the input over a step, or its mean.
    between: Vec<f64>,
    motion: Motion,
}

enum Motion {
    Held(HeldSystem),
    /// The input is part of the state, and its slope is held.
    Ramped(HeldSystem),
    Trapezoid(Trapezoid),
}

impl TimedSystem {
    pub fn new(system: &StateSpace, hold: Hold) -> Self {
        let motion = match hold {
            Hold::Zero => Motion::Held(HeldSystem::new(system)),
            Hold::First => Motion::Ramped(HeldSystem::new(&ramped(system))),
            Hold::Tustin => Motion::Trapezoid(Trapezoid::new(system)),
        };
        let previous = vec![0.0; system.inputs()];
        Self { order: system.order(), between: previous.clone(), previous, motion }
    }

    pub fn state(&mut self) -> &mut [f64] {
        match &mut self.motion {
            Motion::Held(held) | Motion::Ramped(held) => &mut held.recursion.state()[..self.order],
            Motion::Trapezoid(trapezoid) => trapezoid.recursion.state(),
        }
    }

    /// The output at a sample that comes a positive `step` after the one before. `None` on overflow.
    pub fn sample(&mut self, step: Option<f64>, input: &[f64]) -> Option<&[f64]> {
        let ends = self.between.iter_mut().zip(self.previous.iter_mut().zip(input));
        let ends = ends.map(|(between, (previous, &now))| (between, std::mem::replace(previous, now), now));
        match &mut self.motion {
            Motion::Held(held) => {
                step.map_or(Some(()), |step| held.advance(step))?;
                Some(held.observe(input))
            }
            Motion::Ramped(held) => {
                ends.for_each(|(slope, before, now)| *slope = step.map_or(0.0, |step| (now - before) / step));
                held.observe(&self.between);
                step.map_or(Some(()), |step| held.advance(step))?;
                held.recursion.state()[self.order..].copy_from_slice(input);
                Some(held.observe(&self.between))
            }
            Motion::Trapezoid(trapezoid) => {
                ends.for_each(|(mean, before, now)| *mean = (before + now) / 2.0);
                step.map_or(Some(()), |step| trapezoid.advance(step, &self.between))?;
                Some(trapezoid.recursion.observe(input))
            }
        }
    }
}

/// Tustin's map at any step h: x grows by `(I − A h/2)⁻¹ (A x + B mean) h`. Each new h costs a factorisation.
struct Trapezoid {
    system: StateSpace,
    recursion: Recursion,
    factored: Option<(f64, LU<f64, Dyn, Dyn>)>,
    change: Matrix,
}

impl Trapezoid {
    fn new(system: &StateSpace) -> Self {
        let change = Matrix::zeros(system.order(), 1);
        Self { system: system.clone(), recursion: Recursion::new(system), factored: None, change }
    }

    fn advance(&mut self, step: f64, mean: &[f64]) -> Option<()> {
        let StateSpace { a, b, .. } = &self.system;
        self.factored.take_if(|(known, _)| (step - *known).abs() > SAME_STEP * step);
        let (step, factors) = self.factored.get_or_insert_with(|| (step, (eye(a.nrows()) - a * (step / 2.0)).lu()));
        let state = self.recursion.state();
        for (i, change) in self.change.iter_mut().enumerate() {
            let row_times =
                |matrix: &Matrix, vector: &[f64]| (0..vector.len()).map(|j| matrix[(i, j)] * vector[j]).sum::<f64>();
            *change = (row_times(a, state) + row_times(b, mean)) * *step;
        }
        factors.solve_mut(&mut self.change).then_some(())?;
        state.iter_mut().zip(self.change.as_slice()).for_each(|(state, change)| *state += change);
        Some(())
    }
}

/// A continuous system whose input is held from each sample to the next.
///
/// A step as long as the first costs one product of a matrix and a vector. Any other is split into powers of two,
/// whose exponentials are kept, and a remainder that is short enough for a Taylor series. So no step costs O(n³).
#[derive(Clone, Debug)]
struct HeldSystem {
    system: StateSpace,
    first_step: f64,
    recursion: Recursion,
    /// The shortest of the powers of two.
    quantum: f64,
    /// The change over `quantum * 2^k`, for each k that was needed so far.
    ladder: Vec<Matrix>,
    term: DVector<f64>,
    next_term: DVector<f64>,
}

impl HeldSystem {
    fn new(system: &StateSpace) -> Self {
        Self {
            system: system.clone(),
            first_step: f64::NAN,
            recursion: Recursion::new(system),
            quantum: power_of_two(SERIES_RADIUS / 2.0 / column_sum_norm(&system.a)),
            ladder: Vec::new(),
            term: DVector::zeros(system.order()),
            next_term: DVector::zeros(system.order()),
        }
    }

    /// Takes the input that holds from now on, and returns the present output.
    fn observe(&mut self, input: &[f64]) -> &[f64] {
        self.recursion.observe(input)
    }

    /// Lets a positive time pass. `None` on overflow.
    fn advance(&mut self, step: f64) -> Option<()> {
        if self.first_step.is_nan() {
            let stacked = self.recursion.stacked.clone();
            self.recursion = Recursion::new(&discretised(&self.system, step)?);
            (self.recursion.stacked, self.first_step) = (stacked, step);
        }
        if (step - self.first_step).abs() <= SAME_STEP * self.first_step {
            self.recursion.advance();
            return Some(());
        }
        let mut quanta = Some(step / self.quantum).filter(|quanta| quanta.is_finite())?;
        while quanta >= 1.0 {
            // Clearing the fraction bits leaves the leading power of two.
            let leading = f64::from_bits(quanta.to_bits() >> 52 << 52);
            self.climb((leading.to_bits() >> 52) as usize - 1023)?;
            quanta -= leading;
        }
        self.sum_series(quanta * self.quantum);
        Some(())
    }

    fn climb(&mut self, rung: usize) -> Option<()> {
        while self.ladder.len() <= rung {
            self.ladder.push(match self.ladder.last() {
                None => change_over(&self.system, self.quantum)?,
                Some(half) => product(&columns(half, 0..half.nrows()), half) + half * 2.0,
            });
        }
        self.term.gemv(1.0, &self.ladder[rung], &self.recursion.stacked, 0.0);
        self.add_term();
        Some(())
    }

    fn sum_series(&mut self, time: f64) {
        let (StateSpace { a, b, .. }, stacked) = (&self.system, &self.recursion.stacked);
        self.term.gemv(time, a, &stacked.rows(0, a.ncols()), 0.0);
        self.term.gemv(time, b, &stacked.rows(a.ncols(), b.ncols()), 1.0);
        self.add_term();
        for power in 2..=SERIES_TERMS {
            self.next_term.gemv(time / f64::from(power), &self.system.a, &self.term, 0.0);
            std::mem::swap(&mut self.term, &mut self.next_term);
            self.add_term();
        }
    }

    fn add_term(&mut self) {
        self.recursion.state().iter_mut().zip(self.term.as_slice()).for_each(|(state, change)| *state += change);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::{matrix, random};
    use crate::linalg::zeros;

    #[test]
    fn uneven_samples_lie_on_the_step_response() {
        let mut rng = fastrand::Rng::with_seed(5);
        for rate in [1e-3, 1.0, 1e9] {
            let [a, b, c, d] = [-rate, rate, 1.0, 0.0].map(|entry| matrix(&[[entry]]));
            let (mut held, mut time) = (HeldSystem::new(&StateSpace { a, b, c, d }), 0.0);
            for _ in 0..200 {
                assert!((held.observe(&[1.0])[0] + f64::exp_m1(-rate * time)).abs() < 1e-13);
                let step = 10f64.powf(-12.0 * rng.f64());
                held.advance(step).unwrap();
                time += step;
            }
        }
    }

    #[test]
    fn uneven_steps_agree_with_a_fresh_discretisation_of_each() {
        let mut rng = fastrand::Rng::with_seed(6);
        for order in 0..6 {
            let a = (random(&mut rng, order, order) - eye(order) * 2.0) * 30.0;
            let [b, c, d] = [(order, 2), (3, order), (3, 2)].map(|(rows, columns)| random(&mut rng, rows, columns));
            let system = StateSpace { a, b, c, d };
            let (mut held, mut state) = (HeldSystem::new(&system), zeros(order, 1));
            for sample in 0..40 {
                let input = random(&mut rng, 2, 1);
                let found = Matrix::from_column_slice(3, 1, held.observe(input.as_slice()));
                assert!((found - &system.c * &state - &system.d * &input).norm() < 1e-13);
                let step = if sample % 3 == 0 { 0.01 } else { 0.1 * rng.f64() };
                let exact = discretised(&system, step).unwrap();
                state = exact.a * state + exact.b * input;
                held.advance(step).unwrap();
            }
        }
    }
}
