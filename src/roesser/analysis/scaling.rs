//! Units in which rank decisions, bounds and inequalities are well posed, whatever units the user chose.

use super::structure::Degrees;
use super::system::{Frequency, Roesser, Units, on_torus};
use crate::linalg::{Matrix, complex, eye, largest_entry, power_of_two, solve, zeros};
use crate::model::Problem;

/// Irrational steps along the two frequencies, which miss the poles that people write down.
const SAMPLE_STEP: [f64; 2] = [4.743_037_7, 3.580_412_3];
const SAMPLES: usize = 12;

/// Each pass narrows the scatter of a repeated zero, and so samples nearer to it. Twenty equal lags take about six.
const MOST_PASSES: usize = 12;

/// An entry whose logarithm the exponents of one row and one column should cancel.
struct Entry {
    row: usize,
    column: usize,
    logarithm: f64,
    weight: f64,
}

impl Roesser {
    /// The plant with entries as near to 1 as a change of units can bring them.
    pub fn scaled(problem: &Problem) -> Self {
        let plant = Self::as_given(problem);
        let (n, ny) = (plant.states(), plant.c.nrows());
        // Unknown exponents: equations, states, measurements, and one each for all the noise and all the estimates.
        let (state, measurement, noise, estimates) = (n, 2 * n, 2 * n + ny, 2 * n + ny + 1);
        let mut entries = Vec::new();
        let mut add = |row, column, size: f64, weight| {
            if size > 0.0 {
                entries.push(Entry { row, column, logarithm: size.log2(), weight });
            }
        };
        for j in 0..n {
            for i in 0..n {
                let (e, a) = (plant.e[(i, j)].abs(), plant.a[(i, j)].abs());
                add(i, state + j, e.max(a), if e > 0.0 { 8.0 } else { 1.0 });
            }
            (0..ny).for_each(|i| add(measurement + i, state + j, plant.c[(i, j)].abs(), 1.0));
            add(j, noise, plant.b.row(j).amax(), 1.0);
            add(estimates, state + j, plant.l.column(j).amax(), 1.0);
        }
        (0..ny).for_each(|i| add(measurement + i, noise, plant.d.row(i).amax(), 1.0));
        let factors = cancelling_factors(&entries, estimates + 1);
        let units = Units {
            equations: factors[..state].to_vec(),
            states: factors[state..measurement].to_vec(),
            measurements: factors[measurement..noise].to_vec(),
            noise: factors[noise],
            estimates: factors[estimates],
        };
        plant.rescaled(&units).with_unit_rows()
    }

    /// Each equation and each measurement with a largest entry near 1.
    pub(super) fn with_unit_rows(&self) -> Self {
        let unit_rows = |left: &Matrix, right: &Matrix| {
            (0..left.nrows()).map(|i| power_of_two(left.row(i).amax().max(right.row(i).amax())).recip()).collect()
        };
        let (equations, measurements) = (unit_rows(&self.e, &self.a), unit_rows(&self.c, &self.d));
        self.rescaled(&Units { equations, measurements, ..Units::ones(self.states(), 0) })
    }

    /// Units in which the noise moves each state about as much as the state moves the error, and the gain is
    /// near 1. Entries near 1 do not ensure that: along a chain of states their effects multiply.
    pub fn balanced(&self) -> Self {
        self.balanced_with(&[])
    }

    /// [`Self::balanced`] for the frequencies of the zeros near the torus too. There a chain of slow states has all
    /// its gain, and in other units rounding would scatter its zeros across the torus.
    pub fn balanced_at_resonances(&self, degrees: Degrees) -> Self {
        let mut system = self.balanced();
        for _ in 0..MOST_PASSES {
            let resonances = system.resonances(degrees, SAMPLES);
            if resonances.is_empty() {
                break;
            }
            let earlier = system.units.states.clone();
            system = system.balanced_with(&resonances);
            if system.units.states == earlier {
                break;
            }
        }
        system
    }

    fn balanced_with(&self, resonances: &[Frequency]) -> Self {
        let n = self.states();
        let mut influence = self.influence(resonances);
        let reach = largest_entry(&influence.view((0, n), (n, 1)).into_owned());
        let sight = largest_entry(&influence.view((n, 0), (1, n)).into_owned());
        let gain = power_of_two(if influence[(n, n)] > 0.0 { influence[(n, n)] } else { reach * sight });
        influence.row_mut(n).unscale_mut(gain);
        let mut states = similarity(influence);
        let noise = states.pop().unwrap_or(1.0);
        let units = Units { states, noise, estimates: (gain * noise).recip(), ..Units::ones(n, self.c.nrows()) };
        self.rescaled(&units).with_unit_rows()
    }

    /// The same system with the user's `level` near 1.
    pub fn with_unit_level(&self, level: f64) -> Self {
        let share = power_of_two((self.units.level() / level).sqrt());
        self.rescaled(&Units { noise: share, estimates: share, ..Units::ones(self.states(), self.c.nrows()) })
            .with_unit_rows()
    }

    /// The typical size on the torus of the transfer from each state, and last the noise, to each state, and
    /// last the error.
    fn influence(&self, resonances: &[Frequency]) -> Matrix {
        let n = self.states();
        let (e, a, b, l) = (complex(&self.e), complex(&self.a), complex(&self.b), complex(&self.l));
        let mut sum = zeros(n + 1, n + 1);
        let generic = (1..=SAMPLES).map(|sample| SAMPLE_STEP.map(|step| step * sample as f64));
        for resolvent in generic.chain(resonances.iter().copied()).filter_map(|at| self.resolvent(on_torus(at))) {
            let (by_next, by_state, by_noise) = (&resolvent * &e, &resolvent * &a, &resolvent * &b);
            let (next_seen, state_seen) = (&l * &by_next, &l * &by_state);
            for j in 0..n {
                (0..n).for_each(|i| sum[(i, j)] += by_next[(i, j)].norm().max(by_state[(i, j)].norm()));
                sum[(j, n)] += by_noise.row(j).norm();
                sum[(n, j)] += next_seen.column(j).norm().max(state_seen.column(j).norm());
            }
            sum[(n, n)] += (&l * by_noise).norm();
        }
        sum / SAMPLES as f64
    }
}

/// Least squares on the logarithms, which a change of units merely shifts. It is reweighted so that an entry far
/// below the others, which may be rounding noise, has little say.
fn cancelling_factors(entries: &[Entry], unknowns: usize) -> Vec<f64> {
    let mut exponents = zeros(unknowns, 1);
    for pass in 0..12 {
        // The exponents are fixed only up to a shift between rows and columns; the small diagonal picks one.
        let (mut normal, mut side) = (eye(unknowns) * 1e-9, zeros(unknowns, 1));
        for &Entry { row, column, logarithm, weight } in entries {
            let residual = logarithm + exponents[row] + exponents[column];
            let weight = if pass > 0 && residual < 0.0 { weight / (1.0 + residual * residual) } else { weight };
            for i in [row, column] {
                normal[(i, row)] += weight;
                normal[(i, column)] += weight;
                side[i] -= weight * logarithm;
            }
        }
        exponents = solve(&normal, &side).unwrap_or(exponents);
    }
    exponents.iter().map(|exponent| exponent.round().clamp(-500.0, 500.0).exp2()).collect()
}

/// Osborne's iteration: powers of two t for which diag(t)⁻¹ `matrix` diag(t) has rows as large as its columns.
fn similarity(mut matrix: Matrix) -> Vec<f64> {
    let mut factors = vec![1.0; matrix.nrows()];
    for _ in 0..100 {
        let mut moved = false;
        for (i, factor) in factors.iter_mut().enumerate() {
            let ratio = matrix.row(i).norm() / matrix.column(i).norm();
            if ratio.is_normal() && !(0.4..2.5).contains(&ratio) {
                let step = power_of_two(ratio.sqrt());
                matrix.row_mut(i).unscale_mut(step);
                matrix.column_mut(i).scale_mut(step);
                *factor *= step;
                moved = true;
            }
        }
        if !moved {
            break;
        }
    }
    factors
}
