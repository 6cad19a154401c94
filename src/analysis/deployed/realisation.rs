//! Forms of a discrete filter that keep their accuracy when each coefficient is rounded.
//!
//! Under fast sampling A is all but I, so the state's change is stored instead. And a filter that follows a growing
//! position multiplies only the innovation by its gains, so that the position cancels whatever they round to.

use super::lasting::{Nominal, Subspace, followed};
use crate::analysis::simulation::discretised;
use crate::analysis::system::Coordinates;
use crate::linalg::{
    Matrix, balancing, columns, exponential_minus_identity, eye, hcat, part, reciprocals, rows, scale_rows, vcat, zeros,
};
use crate::model::{Problem, StateSpace, Time};

/// A sum below this share of its terms is taken for a zero: it is far below what single precision resolves.
const CANCELLED: f64 = 1e-10;

/// `e = input − H [x; input]`, `z = C x + D e`, and x grows by `F x + G e`.
#[derive(Clone, Debug)]
pub struct Realisation {
    /// H. It predicts the measurements from the state and the known inputs, and is zero elsewhere.
    pub prediction: Matrix,
    /// F, G, C and D.
    pub change: StateSpace,
}

impl Realisation {
    /// The forms worth trying, the most promising first. `period` is given if the plant is continuous.
    pub fn candidates(problem: &Problem, filter: &StateSpace, period: Option<f64>) -> Vec<Self> {
        let plain = |filter: &StateSpace| Self::predicting(filter, &zeros(0, filter.order() + filter.inputs()));
        let innovating = Nominal::of(problem).and_then(|nominal| {
            let base = &problem.family().base;
            let plant = nominal.driven.between(0..base.known_inputs(), 0..base.measurements());
            Self::observer(&plant, filter, period).or_else(|| Self::following(&plant, filter, period))
        });
        let balancing =
            (filter.order() > 1).then(|| Coordinates::balancing(std::slice::from_ref(filter), Time::Discrete));
        let balanced = balancing.flatten().map(|coordinates| plain(&coordinates.apply(filter)));
        [innovating, Some(plain(filter)), balanced].into_iter().flatten().collect()
    }

    /// The filter with these first rows of H.
    fn predicting(filter: &StateSpace, leading_rows: &Matrix) -> Self {
        let (n, m) = (filter.order(), filter.inputs());
        let prediction = vcat(&[leading_rows, &zeros(m - leading_rows.nrows(), n + m)]);
        let whole = vcat(&[&hcat(&[&(&filter.a - eye(n)), &filter.b]), &hcat(&[&filter.c, &filter.d])]);
        let gains = columns(&whole, n..n + m);
        let terms = whole.abs() + gains.abs() * prediction.abs();
        let sum = (&whole + gains * &prediction)
            .zip_map(&terms, |sum, terms| if sum.abs() > CANCELLED * terms { sum } else { 0.0 });
        let (state, input, output) = (0..n, n..n + m, n..sum.nrows());
        let change = StateSpace {
            a: part(&sum, state.clone(), state.clone()),
            b: part(&sum, state.clone(), input.clone()),
            c: part(&sum, output.clone(), state),
            d: part(&sum, output, input),
        };
        Self { prediction, change }
    }

    /// The innovation form, if the filter is an observer in the states of the plant from u to y.
    fn observer(plant: &StateSpace, filter: &StateSpace, period: Option<f64>) -> Option<Self> {
        let (n, ny) = (plant.order(), plant.outputs());
        if filter.order() != n {
            return None;
        }
        let model = period.map_or(Some(plant.clone()), |period| discretised(plant, period))?.a;
        let mut form = Self::predicting(filter, &hcat(&[&plant.c, &zeros(ny, ny), &plant.d]));
        let terms = filter.a.abs() + columns(&filter.b, 0..ny).abs() * plant.c.abs();
        let misfit = (&form.change.a + eye(n) - &model).abs() - terms * CANCELLED;
        form.change.a = model - eye(n);
        misfit.iter().all(|&excess| excess <= 0.0).then_some(form)
    }

    /// For any filter: its first states are made those that follow the plant's lasting modes, and predict y.
    fn following(plant: &StateSpace, filter: &StateSpace, period: Option<f64>) -> Option<Self> {
        let time = if period.is_some() { Time::Continuous } else { Time::Discrete };
        let lasting =
            Subspace::lasting(plant, time).filter(|lasting| (1..=filter.order()).contains(&lasting.size()))?;
        let (n, k, ny) = (filter.order(), lasting.size(), plant.outputs());
        let motion = lasting.restricted(&plant.a);
        let drift = period.map_or(Some(&motion - eye(k)), |period| exponential_minus_identity(&(motion * period)))?;
        let (sensed, filter) = (&plant.c * &lasting.basis, filter.balanced(Time::Discrete));
        let state = followed(&filter.between(0..ny, 0..filter.outputs()), &drift, &sensed)?;

        // The coordinates within the subspace become the plant's own.
        let units = balancing(&Time::Discrete.rates(&filter.a), &filter.b, &filter.c, 0);
        let within = Subspace::spanned_by(&scale_rows(&reciprocals(&units), &state), &units)?.coordinates();
        let to_old = hcat(&[&state, &columns(&within.to_old, k..n)]);
        let leading = rows(&within.to_new, 0..k);
        let to_new = vcat(&[&crate::linalg::solve(&(&leading * &state), &leading)?, &rows(&within.to_new, k..n)]);
        let filter = filter.transformed(&to_new, &to_old);
        let mut form = Self::predicting(&filter, &hcat(&[&sensed, &zeros(ny, n - k + ny), &plant.d]));
        form.change.a.columns_mut(0, k).copy_from(&vcat(&[&drift, &zeros(n - k, k)]));
        Some(form)
    }

    /// With each coefficient rounded to single precision. `None` if one is too large.
    pub fn rounded(&self) -> Option<Self> {
        // Many targets flush subnormal numbers to zero.
        let round = |matrix: &Matrix| {
            matrix.map(|entry| entry as f32).map(|entry| if entry.is_subnormal() { 0.0 } else { f64::from(entry) })
        };
        let [a, b, c, d] = self.change.named().map(|(_, matrix)| round(matrix));
        let prediction = round(&self.prediction);
        let is_finite = [&a, &b, &c, &d, &prediction].into_iter().all(crate::linalg::is_finite);
        is_finite.then_some(Self { prediction, change: StateSpace { a, b, c, d } })
    }

    /// The filter that these coefficients define in exact arithmetic, to double precision.
    pub fn system(&self) -> StateSpace {
        let (StateSpace { a, b, c, d }, n, m) = (&self.change, self.change.order(), self.change.inputs());
        let (of_state, passed) = (columns(&self.prediction, 0..n), eye(m) - columns(&self.prediction, n..n + m));
        StateSpace { a: a - b * &of_state + eye(n), b: b * &passed, c: c - d * of_state, d: d * passed }
    }
}
