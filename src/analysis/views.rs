//! One plant of a problem, and a filter's error on it, for plots and summaries. Nothing here is a bound.

use super::certify::{Lyapunov, Subject};
use super::plant::{Explicit, Units};
use super::prepared::{Prepared, Sample};
use super::system::{Response, stability};
use crate::check::enclosure::Precision;
use crate::linalg::{Complex, product, reciprocals};
use crate::model::{Family, Problem, StateSpace};

/// The plant at `point` as state space from [w; u; d and free variables] to [y; z]. It may be unstable.
/// `None` if its outputs depend on derivatives or later samples of its inputs, or its equations restrict them.
///
/// Under a stated measure the plant is sampled, and w is all the white noise of unit covariance behind its weights.
pub fn explicit_plant(problem: &Problem, point: &[f64]) -> Option<StateSpace> {
    let prepared = Prepared::new(problem);
    if problem.method().states_measure() {
        let plant = prepared.form.ok()?.without_input_weight().plant_at(point, Precision::PLAIN).ok()?;
        let (whole, sizes) = (Sample::with_inputs(&plant, &[]).state_space(), &problem.family().base);
        let first_estimate = sizes.measurements() + sizes.known_inputs();
        let outputs: Vec<usize> = (0..sizes.measurements()).chain(first_estimate..whole.outputs()).collect();
        return Some(StateSpace { c: whole.c.select_rows(&outputs), d: whole.d.select_rows(&outputs), ..whole });
    }
    let evaluator = prepared.evaluator();
    let form = evaluator.explicit(point).ok().filter(|form| form.derivatives.is_empty() && !form.restricts_inputs)?;
    Some(form.system.transposed().reading(&reciprocals(&evaluator.units.measurements)).transposed())
}

fn subject<'a>(prepared: &Prepared<'a>, filter: &StateSpace) -> Option<Subject<'a>> {
    let is_stable = stability(&filter.a, prepared.problem.filter_time())?.holds();
    is_stable.then(|| Subject::new(prepared, filter).ok())?
}

/// The stable system from white noise of unit covariance to the weighted error at `point`, in the filter's time.
/// `None` if the error is unbounded there.
pub fn error_system(problem: &Problem, filter: &StateSpace, point: &[f64]) -> Option<StateSpace> {
    let system = subject(&Prepared::new(problem), filter)?.system_at(point)?;
    stability(&system.a, problem.filter_time())?.holds().then_some(system)
}

/// The finite poles of the plant as written at `point`; none unless its pencil is square and regular.
pub fn plant_poles(problem: &Problem, point: &[f64]) -> Vec<Complex> {
    let Some(plant) = problem.spec().plant_at(point) else { return Vec::new() };
    // An unknown input drives the plant but moves none of its poles.
    let family = Family::certain(plant.without_unknown_inputs());
    let explicit = Explicit::of_plant(&Units::of(&family, problem.time()).plant(&family.base));
    explicit.filter(Explicit::is_regular).and_then(|form| form.system.poles()).unwrap_or_default()
}

/// The variance or the H∞ norm of the error at `point`. `None` if it is unbounded there.
pub fn frozen_error(problem: &Problem, filter: &StateSpace, point: &[f64]) -> Option<f64> {
    subject(&Prepared::new(problem), filter)?.value_at(point).ok()
}

/// The largest singular value of the error at `point`, at each frequency (radians for each unit of time or sample).
pub fn gain_curve(problem: &Problem, filter: &StateSpace, point: &[f64], frequencies: &[f64]) -> Option<Vec<f64>> {
    let response = Response::new(&error_system(problem, filter, point)?);
    Some(frequencies.iter().map(|&frequency| response.gain(problem.filter_time(), frequency)).collect())
}

/// The root mean square of each entry of z − ẑ at `point`, with no weight on it.
pub fn error_rms(prepared: &Prepared<'_>, filter: &StateSpace, point: &[f64]) -> Option<Vec<f64>> {
    let form = prepared.form.as_ref().ok()?;
    let unweighted =
        if form.spec.weights.error.is_some() { form.changed(|spec| spec.weights.error = None) } else { form.clone() };
    let error = Subject::on(unweighted, filter).ok()?.core_at(point)?;
    let seen = product(&error.c, &Lyapunov::new(&error, None)?.reach(&error.b));
    let variance = |i: usize| seen.row(i).dot(&error.c.row(i)) + error.d.row(i).norm_squared();
    Some((0..error.c.nrows()).map(|i| variance(i).max(0.0).sqrt()).collect())
}
