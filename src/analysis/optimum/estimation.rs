//! The standard estimation problem, to which every plant with no uncertainty reduces.

use super::difference::Difference;
use crate::analysis::system::{Response, peak_on_grid};
use crate::linalg::{
    Complex, ComplexMatrix, LONGEST_CHAIN, Matrix, Svd, columns, crossover, moduli, real_form, reciprocals,
    scale_columns, scale_rows, spectral_norm, typical_speed, vcat,
};
use crate::model::{StateSpace, Time};

/// An output whose terms cancel still has this share of their size.
const CANCELLED: f64 = 1e-3;

/// `σx = a x + b w`, `y = c x + d w`, `z = l x + t w`.
#[derive(Clone, Debug)]
pub struct Estimation {
    pub time: Time,
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
    pub d: Matrix,
    pub l: Matrix,
    pub t: Matrix,
    /// How many of the first measurements may enter the estimate directly.
    pub direct: usize,
}

/// What an observer adds to its state and to its estimate for each unit of innovation.
#[derive(Clone, Debug)]
pub struct Gains {
    pub state: Matrix,
    pub estimate: Matrix,
}

impl Estimation {
    /// From a system whose first `measurements` outputs are y, and the others z.
    pub fn new(system: &StateSpace, measurements: usize, direct: usize, time: Time) -> Self {
        let w = 0..system.inputs();
        let (y, z) = (system.between(w.clone(), 0..measurements), system.between(w, measurements..system.outputs()));
        Self { time, a: y.a, b: y.b, c: y.c, d: y.d, l: z.c, t: z.d, direct }
    }

    /// From w to [y; z].
    pub fn system(&self) -> StateSpace {
        StateSpace { a: self.a.clone(), b: self.b.clone(), c: vcat(&[&self.c, &self.l]), d: vcat(&[&self.d, &self.t]) }
    }

    /// From w to the error of the observer.
    pub fn error(&self, gains: &Gains) -> StateSpace {
        StateSpace {
            a: &self.a - &gains.state * &self.c,
            b: &self.b - &gains.state * &self.d,
            c: &self.l - &gains.estimate * &self.c,
            d: &self.t - &gains.estimate * &self.d,
        }
    }

    /// The same problem for what an observer leaves over: its innovations, and its error. It has the same optimum, and
    /// is stable even where the plant is not.
    pub fn left_by(&self, gains: &Gains) -> Self {
        let StateSpace { a, b, c: l, d: t } = self.error(gains);
        Self { a, b, l, t, ..self.clone() }
    }

    /// The observer, from y to the estimate.
    pub fn observer(&self, gains: &Gains) -> StateSpace {
        StateSpace { b: gains.state.clone(), d: gains.estimate.clone(), ..self.error(gains) }
    }

    /// A rate typical of the problem, in the unit of time of the plant; at most 1 in discrete time.
    pub fn speed(&self) -> f64 {
        // An integrator's 1 may be off in its last digit.
        let (mut rates, rounding) = (self.time.rates(&self.a), 4.0 * f64::EPSILON * self.time.rest());
        rates
            .set_partial_diagonal(rates.diagonal().iter().map(|&rate| if rate.abs() <= rounding { 0.0 } else { rate }));
        let speed = typical_speed(&rates).or_else(|| self.crossover()).unwrap_or(1.0);
        if self.time == Time::Discrete { speed.min(1.0) } else { speed }
    }

    /// A chain of integrators has no speed of its own. This is the frequency at which the first term of an
    /// output's series in 1/s takes over, such as a sensor's noise from its signal.
    fn crossover(&self) -> Option<f64> {
        let StateSpace { a, mut b, c, d } = self.system();
        let (a, mut terms) = (self.time.rates(&a), vec![d]);
        for _ in 0..self.a.nrows().min(LONGEST_CHAIN) {
            terms.push(&c * &b);
            b = &a * b;
        }
        let of_output = |i: usize| crossover(terms.iter().map(|term| term.row(i).norm()));
        (0..c.nrows()).filter_map(of_output).reduce(f64::min)
    }

    /// The size of each of [y; z] under a unit disturbance, near the frequencies typical of the plant.
    pub fn signal_sizes(&self) -> Vec<f64> {
        let system = self.system().balanced(self.time);
        let response = Response::new(&system);
        let points = [0.3, 1.0].map(|factor| Complex::from_polar(factor * self.speed(), 1.2) + self.time.rest());
        let (gains, states) = (points.map(|s| response.at(s)), moduli(&response.own_states(points[1])));
        let size = |i: usize| {
            let terms = (system.c.row(i).abs() * &states).norm();
            let signal = gains.iter().map(|gain| gain.row(i).norm()).fold(system.d.row(i).norm(), f64::max);
            // An output of states that nothing drives is sized by the other states.
            if signal.max(terms) > 0.0 {
                signal.max(CANCELLED * terms)
            } else {
                CANCELLED * system.c.row(i).norm() * states.norm()
            }
        };
        (0..system.outputs()).map(size).collect()
    }

    /// The problem in the state `x'`, where `x = diag(units) x'`.
    pub fn in_units(&self, units: &[f64]) -> Self {
        let (into_state, from_state) = (|m: &Matrix| scale_rows(&reciprocals(units), m), |m| scale_columns(m, units));
        let (a, b) = (into_state(&from_state(&self.a)), into_state(&self.b));
        Self { a, b, c: from_state(&self.c), l: from_state(&self.l), ..self.clone() }
    }

    /// The problem whose measurements are `mixing` times these, of which the first `direct` may enter the estimate.
    pub fn mixed(&self, mixing: &Matrix, direct: usize) -> Self {
        Self { c: mixing * &self.c, d: mixing * &self.d, direct, ..self.clone() }
    }

    /// Rows that combine the measurements into independent ones, and how many of those are direct.
    ///
    /// A measurement is dropped only if the earlier ones give it to rounding. One that they nearly give, or whose
    /// noise they give, is replaced by the difference, so that its news has a size of its own. The states should be
    /// balanced.
    pub fn independent_measurements(&self) -> (Matrix, usize) {
        let (mut earlier, mut kept) = (Vec::<Difference>::new(), Vec::new());
        for i in 0..self.c.nrows() {
            let own = Difference::of_sensor(self, i);
            let rest = earlier.iter().fold(own.clone(), Difference::without).cleaned();
            if rest.pivot().is_some() {
                kept.push((i, if rest.is_faint() { rest.weights.clone() } else { own.weights }));
                earlier.push(rest);
            }
        }
        let mixing = Matrix::from_fn(kept.len(), self.c.nrows(), |i, j| kept[i].1[j]);
        (mixing, kept.iter().filter(|(i, _)| *i < self.direct).count())
    }

    /// A gain that no filter beats, even one that knows the future: at each frequency, the part of z that comes from
    /// disturbances which leave no trace in y. The plant must be stable, with the given `poles`.
    pub fn unmeasured_gain(&self, poles: &[Complex]) -> f64 {
        let (response, ny) = (Response::new(&self.system().balanced(self.time)), self.c.nrows());
        let at = |frequency: f64| unmeasured_part(&response.at_frequency(self.time, frequency), ny).unwrap_or(0.0);
        peak_on_grid(&at, poles, self.time)
    }
}

/// The gain of the last rows of `transfer` on the kernel of its first `measurements` rows, less the rounding error.
fn unmeasured_part(transfer: &ComplexMatrix, measurements: usize) -> Option<f64> {
    let mut y = transfer.rows(0, measurements).clone_owned();
    y.row_iter_mut().for_each(|mut row| row.unscale_mut(row.norm().max(f64::MIN_POSITIVE)));
    let z = real_form(&transfer.rows(measurements, transfer.nrows() - measurements).clone_owned());
    let svd = Svd::new(&real_form(&y))?;
    // No singular value is taken for zero, since a smaller kernel only lowers the bound.
    let kernel = columns(&svd.v, svd.values.len()..svd.v.ncols());
    let noise = 1e-12 * z.norm() / svd.values.last().map_or(1.0, |&least| least);
    Some(spectral_norm(&(z * kernel)) - noise).filter(|&gain| gain > 0.0 && gain.is_finite())
}
