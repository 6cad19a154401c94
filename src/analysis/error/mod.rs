//! The system from the disturbance to the estimation error, for one plant and one stable filter.

mod cancellation;
mod observer;
mod overdetermined;

use super::plant::Explicit;
use super::system::{Modes, Stability, stability};
use crate::linalg::{Matrix, columns, grid, hcat, part, sylvester, vcat, zeros};
use crate::model::{Plant, StateSpace, Time, pole_figure};
use cancellation::{require_cancelled, require_inputs_cancelled};

/// Why an error has no finite level.
#[derive(Clone, Debug, PartialEq)]
pub enum Flaw {
    /// It is unbounded, for the reason given.
    Unbounded(String),
    /// The computation cannot tell.
    Unsure(String),
}

impl Flaw {
    pub fn numerical(step: &str) -> Self {
        Self::Unsure(format!("numerical failure in {step}"))
    }

    pub fn reason(&self) -> &str {
        let (Self::Unbounded(reason) | Self::Unsure(reason)) = self;
        reason
    }
}

/// What a method asks of its plant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Demand {
    /// The plant itself is regular, free of impulses and stable.
    Admissible,
    /// Only the error need be bounded.
    BoundedError,
}

#[derive(Clone, Debug)]
pub struct ErrorSystem {
    /// Stable and balanced.
    pub system: StateSpace,
    /// Whether the plant allows fewer disturbances than this system is given, so that its norm is only a bound.
    pub conservative: bool,
}

impl ErrorSystem {
    fn exactly(system: &StateSpace, time: Time) -> Self {
        Self { system: system.balanced(time), conservative: false }
    }
}

/// The plant and the filter must be in the same scaled units. The user's states are the scaled ones times `units`.
pub fn error_system(
    plant: &Plant,
    units: &[f64],
    filter: &StateSpace,
    time: Time,
    demand: Demand,
) -> Result<ErrorSystem, Flaw> {
    let explicit = Explicit::of_plant(plant).ok_or_else(|| Flaw::numerical("solving the plant's equations"))?;
    if demand == Demand::Admissible {
        require_admissible(&explicit, time)?;
        return Ok(ErrorSystem::exactly(&joint(&explicit.system, filter, plant), time));
    }
    if explicit.restricts_inputs {
        return Ok(ErrorSystem {
            conservative: true,
            ..ErrorSystem::exactly(&overdetermined::error_system(plant, filter)?, time)
        });
    }
    let (unbalanced, order) = (explicit.system.clone(), explicit.system.order());
    let explicit = Explicit { system: explicit.system.balanced(time), ..explicit };
    require_inputs_cancelled(&explicit, filter, plant, time)?;
    if explicit.derivatives.is_empty() {
        let shortcut = |follows: &[f64]| observer::error_system(&unbalanced, filter, plant, follows);
        if let Some(error) = shortcut(units).or_else(|| shortcut(&vec![1.0; order])) {
            return Ok(ErrorSystem::exactly(&error, time));
        }
    }
    let filter = &filter.balanced(time);
    let from_derivatives = absorb_derivatives(&explicit, filter, plant)?;
    let modes = Modes::split(&explicit.system, time);
    let modes = modes.ok_or_else(|| Flaw::numerical("separating the plant's unstable modes"))?;
    Ok(ErrorSystem::exactly(&without_unstable_modes(&modes, filter, plant, &from_derivatives, time)?, time))
}

/// Requires a regular, impulse-free and stable plant, and returns its least stable pole.
pub fn require_admissible(plant: &Explicit, time: Time) -> Result<Stability, Flaw> {
    if !plant.is_regular() {
        return Err(Flaw::Unbounded("the plant is not regular (det(sE − A) vanishes for every s)".into()));
    }
    if !plant.is_impulse_free() {
        let causal = if time == Time::Discrete { ", that is, not causal" } else { "" };
        return Err(Flaw::Unbounded(format!("the plant is not impulse-free{causal} (its index is {})", plant.index)));
    }
    let least = stability(&plant.system.a, time).ok_or_else(|| Flaw::numerical("the plant's poles"))?;
    if least.holds() {
        Ok(least)
    } else {
        Err(Flaw::Unbounded(format!("the plant is unstable ({})", least.describe(time))))
    }
}

/// The filter's response to the measurements alone.
fn on_measurements(filter: &StateSpace, plant: &Plant) -> StateSpace {
    filter.between(0..plant.measurements(), 0..filter.outputs())
}

/// The plant and the filter in series, from w to z − ẑ, with the plant's states first.
fn joint(explicit: &StateSpace, filter: &StateSpace, plant: &Plant) -> StateSpace {
    let (w, ny, f) = (0..plant.disturbances(), plant.measurements(), on_measurements(filter, plant));
    let (y, z) = (explicit.between(w.clone(), 0..ny), explicit.between(w, ny..explicit.outputs()));
    StateSpace {
        a: grid(&[&[&y.a, &zeros(y.order(), f.order())], &[&(&f.b * &y.c), &f.a]]),
        b: vcat(&[&y.b, &(&f.b * &y.d)]),
        c: hcat(&[&(&z.c - &f.d * &y.c), &-&f.c]),
        d: &z.d - &f.d * &y.d,
    }
}

/// What derivatives of w in the measurements add to the filter's input matrix and to the error's direct term, once
/// shifts of the filter's state have absorbed them. None may remain in the error.
fn absorb_derivatives(explicit: &Explicit, filter: &StateSpace, plant: &Plant) -> Result<(Matrix, Matrix), Flaw> {
    let (nw, ny, f) = (plant.disturbances(), plant.measurements(), on_measurements(filter, plant));
    let (mut into_state, mut into_error) = (zeros(f.order(), nw), zeros(f.outputs(), nw));
    for term in explicit.derivatives.iter().rev() {
        let (y, z) = (part(term, 0..ny, 0..nw), part(term, ny..term.nrows(), 0..nw));
        let signals = z.norm() + (f.d.abs() * y.abs()).norm() + into_error.norm();
        let what = || "a derivative or a later sample of the disturbance (the error is not impulse-free)".into();
        require_cancelled((&z - &f.d * &y + into_error).norm(), signals, (1.0 + f.d.norm()) * y.norm(), what)?;
        let driving = &f.b * y + into_state;
        (into_state, into_error) = (&f.a * &driving, -&f.c * driving);
    }
    Ok((into_state, into_error))
}

/// The filter's state follows the unstable modes x₁ as T x₁. Measured from there, it no longer depends on them, and
/// neither may the error.
fn without_unstable_modes(
    modes: &Modes,
    filter: &StateSpace,
    plant: &Plant,
    (into_state, into_error): &(Matrix, Matrix),
    time: Time,
) -> Result<StateSpace, Flaw> {
    let (k, n, ny) = (modes.unstable, modes.system.order(), plant.measurements());
    let mut whole = joint(&modes.system, filter, plant);
    let all = whole.order();
    whole.b += vcat(&[&zeros(n, whole.inputs()), into_state]);
    whole.d += into_error;
    if k == 0 {
        return Ok(whole);
    }
    let unstable = part(&whole.a, 0..k, 0..k);
    let follows = sylvester(&filter.a, &unstable, &part(&whole.a, n..all, 0..k))
        .ok_or_else(|| Flaw::numerical("following the plant's unstable modes"))?;

    let (f, sensed) = (on_measurements(filter, plant), &modes.system.c);
    let (y, z) = (part(sensed, 0..ny, 0..k), part(sensed, ny..sensed.nrows(), 0..k));
    let residual = &z - &f.d * &y - &f.c * &follows;
    // High gain or a poor realisation explains a larger residual, but excuses it only so far.
    let signals = z.norm() + (f.d.abs() * y.abs()).norm().min(sensed.norm());
    let terms = (sensed.norm() * (1.0 + f.d.norm()) + (f.c.abs() * follows.abs()).norm()).min(1e5 * sensed.norm());
    require_cancelled(residual.norm(), signals, terms, || {
        let pole = cancellation::most_visible_pole(&unstable, &residual, time);
        format!("the plant's unstable mode {}", pole.map_or_else(String::new, pole_figure))
    })?;

    let to_relative = vcat(&[&zeros(n - k, k), &follows]);
    Ok(StateSpace {
        a: part(&whole.a, k..all, k..all) - &to_relative * part(&whole.a, 0..k, k..all),
        b: part(&whole.b, k..all, 0..whole.inputs()) - to_relative * part(&whole.b, 0..k, 0..whole.inputs()),
        c: columns(&whole.c, k..all),
        d: whole.d,
    })
}
