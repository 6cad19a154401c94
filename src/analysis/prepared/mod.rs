//! A problem, prepared once: in a form that the checker can solve, and at any point as plain numbers.

mod descriptor;
pub mod following;
mod sample;
pub mod stabilised;

use std::borrow::Cow;
use std::sync::OnceLock;

pub use sample::{CENTRE, Sample, covariance_root, value_at};

use super::optimum::Estimation;
use super::{Evaluator, Flaw};
use crate::check::enclosure::Precision;
use crate::check::plant::{Noise, WHITE_SAMPLE, plant};
use crate::check::site::Site;
use crate::check::system::Driven;
use crate::check::{Equations, Rejection};
use crate::linalg::{block_diagonal, eye, is_identity, vcat, zeros};
use crate::model::{Family, Formulas, Problem, Spec, StateSpace, Target, Weights};

const WHITE_THROUGH_CONSTRAINT: &str = "continuous white noise reaches y or z through an algebraic equation, so their \
     samples have no finite variance; give that noise a bandwidth in weights.disturbance, or write held = true under [noise]";

pub struct Prepared<'a> {
    pub problem: &'a Problem,
    /// The error is why the plant has no state space with proper signals.
    pub form: Result<Form<'a>, Flaw>,
    evaluator: OnceLock<Evaluator>,
    signal: OnceLock<f64>,
}

/// A statement of the plants that the checker can solve.
#[derive(Clone)]
pub struct Form<'a> {
    pub spec: Cow<'a, Spec>,
    pub equations: Option<Equations>,
    /// Why a proof for this form is only numerical for the user's problem.
    pub caveat: Option<String>,
}

impl<'a> Prepared<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self { problem, form: Form::new(problem.spec()), evaluator: OnceLock::new(), signal: OnceLock::new() }
    }

    /// About the size of z under unit noise.
    pub fn signal_size(&self) -> f64 {
        *self.signal.get_or_init(|| {
            let (spec, point) = (self.problem.spec(), self.problem.spec().nominal_point());
            let plant = match &self.form {
                Ok(form) => {
                    stabilised::weighted_plant(form, &point).map(|(plant, noises)| (plant.state_space(), noises))
                }
                Err(_) => {
                    self.evaluator().explicit(&point).map(|plant| (plant.system, spec.plants.base.disturbances()))
                }
            };
            plant.map_or(0.0, |(plant, noises)| {
                let read = plant.outputs() - spec.plants.base.estimates();
                let driven = plant.between(0..noises, 0..plant.outputs()).balanced(spec.filter_time());
                let sizes = Estimation::new(&driven, read, 0, spec.filter_time()).signal_sizes();
                sizes[read..].iter().copied().fold(0.0, f64::hypot)
            })
        })
    }

    /// The plants as the papers' methods take them.
    pub fn evaluator(&self) -> &Evaluator {
        self.evaluator.get_or_init(|| Evaluator::new(self.problem))
    }
}

impl<'a> Form<'a> {
    pub fn new(spec: &'a Spec) -> Result<Self, Flaw> {
        let point = spec.nominal_point();
        let nominal = spec.plant_at(&point).ok_or_else(|| Flaw::numerical("evaluating the plant's expressions"))?;
        let mut form = Self { spec: Cow::Borrowed(spec), equations: None, caveat: None };
        if is_identity(&nominal.e) && nominal.l.ncols() == nominal.states() {
            return Ok(form);
        }
        let solved = descriptor::solve(&nominal).ok_or_else(|| Flaw::numerical("solving the plant's equations"))?;
        let explicit = solved.explicit;
        if explicit.is_impulse_free() && !explicit.close_call {
            form.equations = solved.equations;
            if form.plant_at(&point, Precision::PLAIN).is_err() || !form.holds_at_corners() {
                form.equations.iter_mut().for_each(|equations| equations.assumed = true);
            }
            if form.plant_at(&point, Precision::PLAIN).is_ok() {
                return Ok(form);
            }
        }
        let kind = match (explicit.is_regular(), explicit.index) {
            (false, _) => "the plant's equations leave variables free or repeat each other".to_owned(),
            (true, 2..) => format!("the plant's index is {}", explicit.index),
            (true, _) => "the rank of E is a close call".to_owned(),
        };
        let varies = !spec.is_certain() || spec.formulas.outputs.iter().any(|(to, _)| !matches!(to, Target::Plant(_)));
        if varies && form.plant_at(&point, Precision::PLAIN).err() == Some(WHITE_SAMPLE) {
            return Err(Flaw::Unsure(WHITE_THROUGH_CONSTRAINT.into()));
        }
        if varies {
            let remedy = "an uncertain plant needs an index of at most 1, so eliminate its constraints by hand";
            return Err(Flaw::Unsure(format!("{kind}; {remedy}")));
        }
        if explicit.restricts_inputs {
            return Err(Flaw::Unsure("the plant's equations restrict its inputs".into()));
        }
        if !explicit.derivatives.is_empty() {
            let fault = "y or z holds a derivative or a later sample of an input";
            return Err(Flaw::Unsure(format!("{kind}, and {fault}")));
        }
        let sizes = (nominal.disturbances(), nominal.known_inputs(), nominal.measurements());
        let (plant, equations) = descriptor::plant_of(&explicit.system, sizes.0, sizes.1, sizes.2);
        let spec = Spec { plants: Family::certain(plant), formulas: Formulas::default(), ..spec.clone() };
        let caveat = Some(format!("{kind}, so its equations were solved in floating point"));
        let form = Self { spec: Cow::Owned(spec), equations, caveat };
        if form.spec.sampling.is_some() && form.plant_at(&[], Precision::PLAIN).err() == Some(WHITE_SAMPLE) {
            return Err(Flaw::Unbounded(WHITE_THROUGH_CONSTRAINT.into()));
        }
        Ok(form)
    }

    /// A plant whose z is the output of `error`, and which measures nothing.
    pub fn of_error(spec: &Spec, error: &StateSpace, caveat: String) -> Self {
        let blind = |matrix| vcat(&[&zeros(1, nalgebra::Matrix::ncols(matrix)), matrix]);
        let system = StateSpace { c: blind(&error.c), d: blind(&error.d), ..error.clone() };
        let (plant, equations) = descriptor::plant_of(&system, error.inputs(), 0, 1);
        let spec = Spec {
            plants: Family::certain(plant),
            formulas: Formulas::default(),
            covariance: block_diagonal(&[&eye(error.inputs()), &zeros(1, 1)]),
            weights: Weights::default(),
            ..spec.clone()
        };
        Self { spec: Cow::Owned(spec), equations, caveat: Some(caveat) }
    }

    pub fn family(&self) -> &Family {
        &self.spec.plants
    }

    /// The plant from the noise and the unbounded inputs to [y; u; z], weighted and sampled.
    pub fn plant_at(&self, point: &[f64], precision: Precision) -> Result<Driven, Rejection> {
        plant(&self.spec, &Site::at(self.family(), point, precision), self.equations.as_ref(), Noise::AsWritten)
    }

    /// The same problem with known inputs that must cancel.
    pub fn without_input_weight(&self) -> Self {
        self.changed(|spec| spec.weights.input = None)
    }

    pub fn changed(&self, change: impl FnOnce(&mut Spec)) -> Self {
        let mut form = self.clone();
        change(form.spec.to_mut());
        form
    }

    fn holds_at_corners(&self) -> bool {
        let corners = &self.family().corners;
        [corners.first(), corners.last()]
            .into_iter()
            .flatten()
            .all(|corner| self.plant_at(corner, Precision::PLAIN).is_ok())
    }
}
