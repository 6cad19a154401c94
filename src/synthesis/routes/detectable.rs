//! The refusal of a plant with an unstable mode that no measurement sees.

use crate::analysis::evidence::instability;
use crate::analysis::system::Hidden;
use crate::model::{Time, pole_figure};
use crate::synthesis::DesignError;

/// Whether one of the modes is surely hidden and shown not to be stable.
pub fn is_evident(hidden: &Hidden, time: Time) -> bool {
    !hidden.close_call && instability(&hidden.modes.dynamics(time), time)
}

/// Says no only if that [`is_evident`]. `advice` ends the message.
pub fn require_none_hidden(hidden: &Hidden, time: Time, advice: &str) -> Result<(), DesignError> {
    let Some(pole) = hidden.modes.least_stable_pole(time).map(pole_figure) else { return Ok(()) };
    Err(match is_evident(hidden, time) {
        true => DesignError::Assumption(format!(
            "the plant is not detectable: its unstable mode at {pole} cannot be seen in the measurements{advice}"
        )),
        false => DesignError::Undecided(format!(
            "it is a close call whether the plant is detectable: to rounding, its mode at {pole} is not stable and \
             cannot be seen in the measurements{advice}"
        )),
    })
}
