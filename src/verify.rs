//! The verdict on any claim, from the 1-D or the 2-D analysis.

use crate::control::Control;
use crate::model::{Claim, Filter, Verification};
use crate::{analysis, roesser};

/// Judges a claim from the plant and the filter alone.
pub fn verify(claim: &Claim) -> Verification {
    verify_with(claim, &Control::default())
}

/// [`verify`] with a time limit or a listener. At the limit the verdict is undecided.
pub fn verify_with(claim: &Claim, control: &Control) -> Verification {
    match claim.filter() {
        Filter::Roesser(gain) => roesser::verify(claim.problem(), gain, claim.gamma(), control),
        filter => analysis::judge(claim.problem(), filter, claim.gamma(), control),
    }
}
