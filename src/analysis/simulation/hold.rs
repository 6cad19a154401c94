//! A continuous system whose input is held from each sample to the next: the zero-order hold.

use nalgebra::DVector;

use super::Recursion;
use crate::linalg::{
    Matrix, SERIES_RADIUS, SERIES_TERMS, column_sum_norm, columns, exponential_minus_identity, eye, hcat, power_of_two,
    product, rows, vcat, zeros,
};
use crate::model::StateSpace;

/// Steps that differ by this share count as equal: even time stamps differ by as much once they are rounded.
const SAME_STEP: f64 = 1e-8;

/// The discrete system that agrees with `system` at the samples when the input is held for `period`.
/// `None` on overflow.
pub fn discretised(system: &StateSpace, period: f64) -> Option<StateSpace> {
    let (change, order) = (change_over(system, period)?, system.order());
    let (a, b) = (columns(&change, 0..order) + eye(order), columns(&change, order..change.ncols()));
    Some(StateSpace { a, b, c: system.c.clone(), d: system.d.clone() })
}

/// The matrix that takes `[x; input]` to the change of x during `period`: the top of `exp([A B; 0 0] period) − I`.
fn change_over(system: &StateSpace, period: f64) -> Option<Matrix> {
    let slope = hcat(&[&system.a, &system.b]);
    let generator = vcat(&[&slope, &zeros(system.inputs(), slope.ncols())]);
    Some(rows(&exponential_minus_identity(&(generator * period))?, 0..system.order()))
}

/// A continuous system that starts at rest, and is sampled at any times.
///
/// A step as long as the first costs one product of a matrix and a vector. Any other is split into powers of two,
/// whose exponentials are kept, and a remainder that is short enough for a Taylor series. So no step costs O(n³).
#[derive(Clone, Debug)]
pub struct HeldSystem {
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
    pub fn new(system: &StateSpace) -> Self {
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
    pub fn observe(&mut self, input: &[f64]) -> &[f64] {
        self.recursion.observe(input)
    }

    /// Lets a positive time pass. `None` on overflow.
    pub fn advance(&mut self, step: f64) -> Option<()> {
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

    #[test]
    fn a_double_integrator_has_the_textbook_discretisation() {
        let (a, b) = (matrix(&[[0.0, 1.0], [0.0, 0.0]]), matrix(&[[0.0], [1.0]]));
        let found = discretised(&StateSpace { a, b, c: eye(2), d: zeros(2, 1) }, 3.0).unwrap();
        assert!((found.a - matrix(&[[1.0, 3.0], [0.0, 1.0]])).norm() < 1e-14);
        assert!((found.b - matrix(&[[4.5], [3.0]])).norm() < 1e-14);
    }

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
