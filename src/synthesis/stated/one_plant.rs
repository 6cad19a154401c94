//! One plant: Kalman's filter, or the central H∞ filter, of the plant with its noises and weights.

use super::weighting::Unweighting;
use crate::analysis::prepared::Form;
use crate::analysis::prepared::stabilised::weighted_plant;
use crate::control::Control;
use crate::model::{Filter, Solver, StateSpace};
use crate::synthesis::DesignError;
use crate::synthesis::route::{Candidate, Infimum, Route};
use crate::synthesis::routes::observer::{self, OnePlant};

/// The routes for the nominal plant. It knows its inputs exactly, so they cancel whatever their weight.
pub fn routes(form: &Form<'_>, control: &Control) -> Result<Vec<Box<dyn Route>>, DesignError> {
    let (spec, sizes) = (&*form.spec, &form.family().base);
    let (plant, noises) =
        weighted_plant(&form.without_input_weight(), &spec.nominal_point()).map_err(DesignError::from_flaw)?;
    let (measurements, known_inputs, whole) = (sizes.measurements(), sizes.known_inputs(), plant.state_space());
    let outputs: Vec<usize> = (0..measurements).chain(measurements + known_inputs..whole.outputs()).collect();
    let system = StateSpace { c: whole.c.select_rows(&outputs), d: whole.d.select_rows(&outputs), ..whole };
    let plant = OnePlant {
        system,
        noises,
        known_inputs,
        measurements,
        time: plant.time,
        measure: spec.measure,
        direct_term: spec.class.direct_term,
        min_decay: spec.class.min_decay,
        max_pole: spec.class.max_pole,
    };
    let inverse = Unweighting::new(form).ok_or_else(|| DesignError::numerical("inverting the error's weight"))?;
    let unweighted = |route| Box::new(Unweighted { route, inverse: inverse.clone() }) as Box<dyn Route>;
    Ok(observer::routes(&plant, control)?.into_iter().map(unweighted).collect())
}

struct Unweighted {
    route: Box<dyn Route>,
    inverse: Unweighting,
}

impl Route for Unweighted {
    fn solver(&self) -> Solver {
        self.route.solver()
    }

    fn infimum(&mut self, target: Option<f64>, control: &Control) -> Result<Infimum, DesignError> {
        self.route.infimum(target, control)
    }

    fn candidate(&mut self, level: f64, control: &Control) -> Result<Candidate, DesignError> {
        let mut candidate = self.route.candidate(level, control)?;
        if let Filter::StateSpace(filter) = &mut candidate.filter {
            *filter = self.inverse.after(filter);
        }
        Ok(Candidate { paper_form: Vec::new(), ..candidate })
    }

    fn least_step(&self) -> f64 {
        self.route.least_step()
    }

    fn warnings(&self) -> Vec<String> {
        self.route.warnings()
    }
}
