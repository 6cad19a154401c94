//! From one plant to a standard estimation problem, and from its gains back to a filter.

use super::region::Region;
use super::table::Table;
use super::{OnePlant, refusals};
use crate::analysis::optimum::{Estimation, Gains};
use crate::analysis::system::Hidden;
use crate::linalg::{
    Echelon, Matrix, clean_product, columns, eye, hcat, is_zero, power_of_two, scale_columns, scale_rows, vcat, zeros,
};
use crate::model::{Measure, StateSpace, Time};
use crate::synthesis::DesignError;

#[derive(Clone, Debug)]
pub struct Reduced {
    pub estimation: Estimation,
    /// F, H and N of the [`Table`].
    known: [Matrix; 3],
    /// If the states and the measurements are still the plant's own: what the sensors without noise add to the
    /// estimate of the state, for each unit of innovation. Only a continuous variance has that here.
    pub exact_update: Option<Matrix>,
}

impl Reduced {
    pub fn new(plant: &OnePlant, region: &Region) -> Result<Self, DesignError> {
        let (mut table, time, ny) = (Table::new(plant), plant.time, plant.measurements);
        table.remove_unknown_inputs().map_err(|input| refusals::unknown_input(input, time))?;
        if !plant.direct_term && !is_zero(&columns(&table.of_known()[2], 0..ny)) {
            return Err(refusals::direct_term_needed());
        }
        let [a, c, l] = table.of_states();
        let unseen = Hidden::of(&region.shifted(&a), &vcat(&[&c, &l]), time);
        table.remove_modes(&unseen.map_or_else(|| zeros(a.nrows(), 0), |hidden| hidden.modes.basis));
        let [a, c, _] = table.of_states();
        refusals::require_detectable(&a, &c, region)?;

        let is_white = plant.measure == Measure::Variance && time == Time::Continuous;
        let exact_update = match is_white {
            true => without_direct_noise(&mut table, plant.direct_term)?,
            false => zeros(a.nrows(), c.nrows()),
        };
        let ([a, c, l], [b, d, t]) = (table.of_states(), table.of_noises());
        let is_own = a.nrows() == plant.system.order() && c.nrows() == ny;
        let direct = if plant.direct_term && !is_white { c.nrows() } else { 0 };
        let estimation = Estimation { time, a, b, c, d, l, t, direct };
        Ok(Self { estimation, known: table.of_known(), exact_update: is_own.then_some(exact_update) })
    }

    /// The observer from [y; u] to ẑ.
    pub fn filter(&self, gains: &Gains) -> StateSpace {
        let (Estimation { a, c, l, .. }, [into_state, into_innovation, into_estimate]) =
            (&self.estimation, &self.known);
        let (state, estimate) = (without_rounding(a, &gains.state, c), without_rounding(l, &gains.estimate, c));
        // A direct term that cancels must be exactly zero, or white noise would pass.
        let d = clean_product(&hcat(&[&eye(l.nrows()), &-&estimate]), &vcat(&[into_estimate, into_innovation]));
        StateSpace { a: a - &state * c, b: into_state - state * into_innovation, c: l - estimate * c, d }
    }
}

/// The gain, less what `matrix − gain * c` would round away where a state has one sensor, which sees nothing else.
/// That difference is then exact, and so is the filter's model of that state.
fn without_rounding(matrix: &Matrix, gain: &Matrix, c: &Matrix) -> Matrix {
    let mut gain = gain.clone();
    let only = |entries: Vec<f64>| {
        let mut present = (0..entries.len()).filter(|&i| entries[i] != 0.0);
        present.next().filter(|_| present.next().is_none())
    };
    for sensor in 0..c.nrows() {
        let state = only(c.row(sensor).iter().copied().collect());
        if let Some(state) = state.filter(|&state| only(c.column(state).iter().copied().collect()).is_some()) {
            let (own, reading) = (matrix.column(state), c[(sensor, state)]);
            let rounded = own - gain.column(sensor) * reading;
            gain.set_column(sensor, &((own - rounded) / reading));
        }
    }
    gain
}

/// In continuous time a finite variance fixes the direct term on the noisy sensors, as a rule at zero. Takes that from
/// z, and also what the other sensors tell exactly. Returns the latter as a gain on the state.
fn without_direct_noise(table: &mut Table, direct_term: bool) -> Result<Matrix, DesignError> {
    let ([_, c, l], [_, d, t]) = (table.of_states(), table.of_noises());
    let usable = |matrix: &Matrix, sensor: usize, is_wanted: bool| match direct_term && is_wanted {
        true => power_of_two(matrix.row(sensor).iter().fold(0.0, |size: f64, entry| size.hypot(*entry)).recip()),
        false => 0.0,
    };
    let sizing: Vec<f64> = (0..d.nrows()).map(|i| usable(&d, i, true)).collect();
    let noises = Echelon::new(&scale_rows(&sizing, &d), 0.0);
    let unmeasured = noises.kernel();
    refusals::require_finite_variance(&t, &unmeasured, noises.close_call)?;
    let on_noisy = scale_columns(&clean_product(&t, &noises.solver()), &sizing);

    let units = table.units();
    let balanced = scale_columns(&c, &units);
    let is_exact = |i: usize| d.row(i).iter().all(|&noise| noise == 0.0);
    let sizing: Vec<f64> = (0..c.nrows()).map(|i| usable(&balanced, i, is_exact(i))).collect();
    let solver = Echelon::new(&scale_rows(&sizing, &balanced), 0.0).solver();
    let update = scale_rows(&units, &scale_columns(&solver, &sizing));
    table.subtract_from_estimate(&((l - &on_noisy * c) * &update + on_noisy));
    Ok(update)
}
