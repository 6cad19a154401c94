//! The verdict on a claim.

use crate::control::Control;
use crate::model::{Claim, Verification};

/// Judges a claim from the plant and the filter alone.
pub fn verify(claim: &Claim) -> Verification {
    verify_with(claim, &Control::default())
}

/// [`verify`] with a time limit or a listener. At the limit the verdict is undecided.
pub fn verify_with(_claim: &Claim, _control: &Control) -> Verification {
    unimplemented!()
}
