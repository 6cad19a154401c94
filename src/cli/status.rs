//! Exit statuses, and which failure leads to which.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;

use crate::model::Verdict;
use crate::synthesis::DesignError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Done = 0,
    No = 1,
    BadInput = 2,
    Undecided = 3,
}

/// A fault of dfilt itself.
#[derive(Debug, thiserror::Error)]
#[error("internal error: {0}; nothing was decided. This is a bug in dfilt (RUST_BACKTRACE=1 shows where)")]
pub struct Bug(String);

impl Status {
    /// Whatever is no answer of a computation is the fault of the input or of the command line.
    pub fn of_error(error: &anyhow::Error) -> Self {
        match error.downcast_ref::<DesignError>() {
            Some(DesignError::Assumption(_) | DesignError::Infeasible(_)) => Self::No,
            Some(DesignError::Undecided(_) | DesignError::TimeLimit) => Self::Undecided,
            None if error.is::<Bug>() => Self::Undecided,
            Some(DesignError::Invalid(_) | DesignError::TooLarge(_)) | None => Self::BadInput,
        }
    }
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Done,
            Verdict::Fail => Self::No,
            Verdict::Undecided => Self::Undecided,
        }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(status as u8)
    }
}

/// Leaves it to [`catching`] to report panics, some of which the solvers recover from.
pub fn silence_panics() {
    if std::env::var_os("RUST_BACKTRACE").is_none_or(|value| value == "0") {
        panic::set_hook(Box::new(|_| {}));
    }
}

/// Turns a panic in `work` into an error.
pub fn catching<T>(work: impl FnOnce() -> T) -> Result<T, Bug> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| Bug(first_line(payload.as_ref())))
}

fn first_line(payload: &(dyn Any + Send)) -> String {
    let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
    text.and_then(|text| text.lines().next()).unwrap_or("a panic").to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_is_undecided_and_keeps_its_first_line() {
        let bug = catching(|| panic!("index {} is out of range\nand more", 7)).unwrap_err();
        assert!(bug.to_string().starts_with("internal error: index 7 is out of range; "));
        assert_eq!(Status::of_error(&anyhow::Error::new(bug).context("plant.toml")), Status::Undecided);
    }

    #[test]
    fn a_design_error_keeps_its_status_under_a_context() {
        for (error, status) in [
            (DesignError::Assumption(String::new()), Status::No),
            (DesignError::Infeasible(String::new()), Status::No),
            (DesignError::TooLarge(String::new()), Status::BadInput),
            (DesignError::Undecided(String::new()), Status::Undecided),
            (DesignError::TimeLimit, Status::Undecided),
        ] {
            assert_eq!(Status::of_error(&anyhow::Error::new(error).context("plant.toml")), status);
        }
    }
}
