//! The plants that have no filter, and what to tell their users.

use super::region::Region;
use crate::analysis::system::Hidden;
use crate::linalg::{Matrix, clean_product};
use crate::model::{Time, figure, pole_figure};
use crate::synthesis::DesignError;
use crate::synthesis::routes::require_none_hidden;

pub fn unknown_input(input: usize, time: Time) -> DesignError {
    let need = if time == Time::Discrete { "later samples" } else { "derivatives" };
    DesignError::Assumption(format!(
        "unknown input {} reaches the estimated signal before any sensor tells it, so no filter cancels it without \
         {need} of the measurements; add a sensor that it reaches as soon, or move it from Bd to B and give its size",
        input + 1
    ))
}

pub fn direct_term_needed() -> DesignError {
    DesignError::Assumption(
        "an unknown input cancels only if the estimate uses the current measurement; remove direct_term = false".into(),
    )
}

/// Every mode that is left reaches z or y. One that y does not see is a pole of every observer.
pub fn require_detectable(a: &Matrix, c: &Matrix, region: &Region) -> Result<(), DesignError> {
    let time = region.time;
    if let Some(hidden) = Hidden::of(a, c, time) {
        require_none_hidden(&hidden, time, "; add a measurement that sees it, or leave it out of L")?;
    }
    let Some(decay) = region.min_decay else { return Ok(()) };
    let slow = Hidden::of(&region.shifted(a), c, time).and_then(|hidden| hidden.modes.least_stable_pole(time));
    let Some(pole) = slow.map(|pole| region.unshifted(pole)) else { return Ok(()) };
    let own_decay = if time == Time::Discrete { -pole.norm().ln() } else { -pole.re };
    Err(DesignError::Undecided(format!(
        "no measurement sees the mode at {}, so every observer keeps that pole, which decays only {} times as fast as \
         min_decay asks; lower min_decay, or add a measurement that sees the mode",
        pole_figure(pole),
        figure(own_decay / decay)
    )))
}

/// `t` is the direct term from w to z, and the columns of `unmeasured` span the noise that no direct term can see.
pub fn require_finite_variance(t: &Matrix, unmeasured: &Matrix, close_call: bool) -> Result<(), DesignError> {
    let passing = clean_product(t, unmeasured);
    let Some(place) = passing.iter().position(|&gain| gain != 0.0) else { return Ok(()) };
    let (estimate, direction) = (place % t.nrows(), place / t.nrows());
    let share = |noise: usize| (t[(estimate, noise)] * unmeasured[(noise, direction)]).abs();
    let noise = (0..t.ncols()).max_by(|&one, &other| share(one).total_cmp(&share(other))).unwrap_or(0);
    let cause = format!(
        "white noise {} reaches estimate {} directly and no filter can take it out; give that noise a bandwidth in \
         [weights], leave that signal out of L, or use measure = \"hinf\"",
        noise + 1,
        estimate + 1
    );
    Err(match close_call {
        true => DesignError::Undecided(format!("the variance is infinite, unless a close call went wrong: {cause}")),
        false => DesignError::Assumption(format!("the variance is infinite: {cause}")),
    })
}
