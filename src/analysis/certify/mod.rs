//! The making of certificates. Nothing here is trusted: a fault can cost a proof, and cannot make a false one.

mod cancelling;
mod cell;
pub mod chart;
mod conditioning;
mod cover;
mod equations;
mod fit;
mod idle;
pub mod inequalities;
mod levels;
mod measuring;
mod proving;
mod single;
mod solutions;

pub use cancelling::unstable_count;
pub use conditioning::{Conditioned, Depth};
pub use equations::Lyapunov;
pub use levels::Aim;
pub use measuring::Measured;
pub use proving::Established;

use super::Flaw;
use super::prepared::{Form, Prepared};
use crate::check::site::Site;
use crate::check::{Following, Frame, Statement};
use crate::model::StateSpace;
use cancelling::Uncancelled;

/// A stable filter on the plants of a problem, set up for measuring and proving.
pub struct Subject<'a> {
    pub form: Form<'a>,
    pub filter: StateSpace,
    pub frame: Frame,
    /// The states of a stable plant that the filter follows so well that they hardly reach the error.
    idle: Option<Following>,
    /// Whether the plant allows fewer disturbances than the error system is given, so that its norm refutes nothing.
    is_only_a_bound: bool,
}

/// Why a level was not proven.
#[derive(Clone, Debug)]
pub enum Miss {
    /// The error is unbounded, or above the level, at this point of the set.
    Worse(Vec<f64>),
    /// The work or the time ran out.
    TooDear,
    Failed(String),
}

impl<'a> Subject<'a> {
    /// The error is why the filter has no finite level, or why that cannot be told.
    pub fn new(prepared: &Prepared<'a>, filter: &StateSpace) -> Result<Self, Flaw> {
        let (doubt, caveat) = match prepared.form.as_ref().map(|form| Self::on(form.clone(), filter)) {
            Ok(Ok(subject)) => return Ok(subject),
            Ok(Err(Flaw::Unbounded(reason))) => return Err(Flaw::Unbounded(reason)),
            Ok(Err(doubt)) => (Some(doubt), "a mode or an input cancels to fewer than nine digits".to_owned()),
            Err(flaw) => (None, flaw.reason().to_owned()),
        };
        let problem = prepared.problem;
        if !problem.spec().is_certain() || problem.method().states_measure() {
            return Err(doubt.unwrap_or(Flaw::Unsure(caveat)));
        }
        let error = prepared.evaluator().error_system(filter, &problem.family().centre());
        // Where the checker could look, it alone gives evidence of a bias.
        let error = error.map_err(|flaw| doubt.unwrap_or(flaw))?;
        let form = Form::of_error(
            problem.spec(),
            &error.system,
            format!("{caveat}, so the error system was formed in floating point"),
        );
        Ok(Self {
            is_only_a_bound: error.conservative,
            ..Self::on(form, &StateSpace::idle(1, error.system.outputs()))?
        })
    }

    /// [`Subject::new`] with no other way to form the error.
    pub fn on(form: Form<'a>, filter: &StateSpace) -> Result<Self, Flaw> {
        let (family, point) = (form.family(), form.spec.nominal_point());
        let (frame, idle) = match cancelling::frame(&form, filter, &|precision| Site::at(family, &point, precision)) {
            Ok(found) => found,
            Err(Uncancelled::Biased(reason)) => return Err(Flaw::Unbounded(reason)),
            Err(Uncancelled::Unsure(reason)) => return Err(Flaw::Unsure(reason)),
        };
        let frame = Frame { chart: chart::chart(family), ..frame };
        Ok(Self { form, filter: filter.clone(), frame, idle, is_only_a_bound: false })
    }

    pub fn statement(&self, level: Option<f64>) -> Statement<'_> {
        Statement { spec: &self.form.spec, filter: &self.filter, level }
    }

    /// Whether a certificate for even one plant takes seconds.
    pub fn is_large(&self) -> bool {
        self.order() > cancelling::SMALL
    }

    /// The states of the plant and the filter, but for those of the weights.
    fn order(&self) -> usize {
        self.form.family().base.states() + self.filter.order()
    }
}
