//! The facts about a plant that decide which methods apply.

use super::{methods, stated, unbiased};
use crate::analysis::plant::{Explicit, Units};
use crate::analysis::prepared::Prepared;
use crate::analysis::solver::backend;
use crate::analysis::system::stability;
use crate::analysis::{close_calls, inadmissible_plant, plant_poles};
use crate::control::Control;
use crate::linalg::{Complex, spread};
use crate::model::{Description, Family, Method, Named, Options, Problem};

/// `None` marks a fact that has no meaning for this plant, or that could not be decided.
#[derive(Clone, Debug, Default)]
pub struct Survey {
    pub rank_e: Option<usize>,
    pub regular: Option<bool>,
    /// 0 for an invertible E, 1 for a plant free of impulses, and so on.
    pub index: Option<usize>,
    /// The finite poles at the centre of the uncertainty set.
    pub poles: Vec<Complex>,
    /// Whether a search of the whole uncertainty set found only stable plants.
    pub stable: Option<bool>,
    /// The offending pole and where it lies, when `stable` is false.
    pub instability: Option<String>,
    pub detectable: Option<bool>,
    pub impulse_observable: Option<bool>,
    /// How many powers of ten lie between the units of the states, and between those of the equations.
    pub state_spread: f64,
    pub equation_spread: f64,
    /// The scalar unknowns, the largest inequality and the bytes of memory of the LMI of the problem's own method.
    pub lmi_unknowns: usize,
    pub lmi_largest_block: usize,
    pub lmi_memory: f64,
    /// The factor by which each parameter alone can raise the error of the nominal filter, largest first.
    pub influences: Vec<(String, f64)>,
    pub methods: Vec<MethodFit>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct MethodFit {
    pub method: Method,
    /// Why the method does not apply; `None` if it does.
    pub obstacle: Option<String>,
}

pub fn survey(problem: &Problem) -> Survey {
    let (family, size) = (problem.family(), methods::lmi_size(problem));
    let own = Family::certain(family.nominal().without_unknown_inputs());
    let units = Units::of(&own, problem.time());
    let explicit = Explicit::of_plant(&units.plant(&own.base));
    let fit = |&method: &Method| MethodFit { method, obstacle: obstacle(problem, method) };
    let mut survey = Survey {
        rank_e: explicit.as_ref().map(|form| form.rank_e),
        state_spread: spread(&units.states),
        equation_spread: spread(&units.equations),
        lmi_unknowns: size.unknowns(),
        lmi_largest_block: size.blocks_per_vertex.iter().copied().max().unwrap_or(0),
        lmi_memory: size.memory(backend(problem)),
        methods: Method::ALL.iter().map(fit).collect(),
        ..Survey::default()
    };
    // The other facts are those of a pencil in one variable.
    if problem.method() == Method::Roesser2d {
        return survey;
    }
    let (prepared, square) = (Prepared::new(problem), own.base.a.is_square());
    survey.regular = explicit.as_ref().filter(|_| square).map(Explicit::is_regular);
    if let Some(form) = explicit.filter(Explicit::is_regular) {
        survey.index = Some(form.index);
        survey.poles = plant_poles(problem, &family.centre());
        let nominal = stability(&form.system.a, problem.time());
        survey.instability = if problem.spec().is_certain() {
            nominal.filter(|least| !least.holds()).map(|least| least.describe(problem.time()))
        } else {
            inadmissible_plant(&prepared, &Control::default()).map(|flaw| flaw.reason().to_owned())
        };
        survey.stable = nominal.map(|_| survey.instability.is_none());
    }
    survey.influences = prepared.form.as_ref().ok().and_then(stated::influences).unwrap_or_default();
    let (impulse_observable, detectable) = unbiased::observability(problem);
    Survey { impulse_observable: Some(impulse_observable), detectable, warnings: close_calls(&prepared), ..survey }
}

fn obstacle(problem: &Problem, method: Method) -> Option<String> {
    let mut description = Description { method, ..problem.description().clone() };
    if method != problem.method() {
        if [method, problem.method()].contains(&Method::Roesser2d) {
            return Some(format!("it is for {} plants", if method == Method::Roesser2d { "2-D" } else { "1-D" }));
        }
        description.options = Options::default();
    }
    match Problem::new(description) {
        Ok(problem) => methods::require_assumptions(&problem, &Control::default()).err().map(|error| error.to_string()),
        // The remedy is for somebody who chose that method, and may name another measure than this problem's.
        Err(error) => error.message.split("; ").next().map(String::from),
    }
}
