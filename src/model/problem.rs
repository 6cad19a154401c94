//! A design problem: what the user states, and the checked whole.

use super::{
    Domain, Expressions, Family, Letter, Matrices, Method, ModelError, Named, Names, Noise, Options, Parameter, Plant,
    Rate, Spec, Time, Weights, covariance, papers, require,
};
use crate::linalg::part;

/// A problem as a file states it, not yet checked. The fields follow the file's keys.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// The design method.
    pub method: Method,
    /// A stated measure needs it. Otherwise `None` is continuous, but for the two discrete-only methods.
    pub time: Option<Time>,
    /// The seconds between samples. With a stated measure, a continuous plant is sampled at this period.
    pub sample_time: Option<f64>,
    /// The `[plant]` table.
    pub plant: Matrices,
    /// How many of the first states are horizontal, for `roesser-2d`.
    pub horizontal_states: Option<usize>,
    /// The `[[parameter]]` tables.
    pub parameters: Vec<Parameter>,
    /// The `[[vertex]]` tables, whose matrices replace those of the plant.
    pub vertices: Vec<Matrices>,
    /// The `[domain]` table.
    pub domain: Option<Domain>,
    /// The `[design]` table.
    pub options: Options,
    /// The `[noise]` table.
    pub noise: Noise,
    /// The `[weights]` table.
    pub weights: Weights,
    /// The names of the signals.
    pub names: Names,
    /// The matrices that a file gave as expressions in the parameters. `plant` and `noise` lack them.
    pub(crate) expressions: Expressions,
}

/// A problem whose sizes agree and whose options suit its method.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    description: Description,
    spec: Spec,
    /// The affine family, where it is not the user's own.
    derived: Option<Family>,
}

impl Description {
    /// A plant with no uncertainty, and the default options.
    pub fn new(method: Method, plant: Matrices) -> Self {
        Self {
            method,
            time: None,
            sample_time: None,
            plant,
            horizontal_states: None,
            parameters: Vec::new(),
            vertices: Vec::new(),
            domain: None,
            options: Options::default(),
            noise: Noise::default(),
            weights: Weights::default(),
            names: Names::default(),
            expressions: Expressions::default(),
        }
    }

    fn time(&self) -> Time {
        self.time.unwrap_or(self.method.times()[0])
    }

    fn check_time(&self) -> Result<(), ModelError> {
        let (method, time) = (self.method, self.time());
        require(self.time.is_some() || !method.states_measure(), "time", || {
            "is missing; write time = \"continuous\" if A gives the derivative of the state, or time = \"discrete\" \
             if it gives the next sample"
                .into()
        })?;
        require(method.times().contains(&time), "time", || {
            format!("{method} does not work in {time} time; {}", method.way_out())
        })?;
        let Some(period) = self.sample_time else { return Ok(()) };
        require(period.is_finite() && period > 0.0, "sample_time", || {
            format!("expected a positive number, found {period}")
        })
    }

    fn check_plant(&self, plant: &Plant) -> Result<(), ModelError> {
        let (method, (m, n)) = (self.method, plant.a.shape());
        require(m == n || method == Method::Unbiased, "plant.A", || {
            format!(
                "expected a square matrix, found {m} by {n}; state a measure with the free variables as unknown \
                 inputs in Bd, or use unbiased, which takes rectangular plants and bounds the H∞ error"
            )
        })?;
        require(plant.l.ncols() == n || self.time() == Time::Discrete, "plant.L", || {
            format!(
                "expected {n} columns, found {}: unknown inputs are estimated in discrete time only",
                plant.l.ncols()
            )
        })?;
        let message = match (method == Method::Roesser2d, self.horizontal_states) {
            (true, None) => "is missing; say how many of the first states are horizontal".into(),
            (true, Some(count)) if count > n => format!("expected at most the {n} states of the plant, found {count}"),
            (false, Some(_)) => format!("belongs to roesser-2d, not to {method}; remove it"),
            _ => return Ok(()),
        };
        Err(ModelError::new("plant.horizontal_states", message))
    }

    /// Checks all that holds whichever route is taken.
    fn spec(&self) -> Result<Spec, ModelError> {
        let plants = Family::of(self)?;
        self.check_plant(&plants.base)?;
        self.names.check(&plants.base)?;
        self.weights.check(&plants.base, self.time())?;
        covariance::check_sizes(self, &plants.base)?;
        let spec = Spec::new(self, self.time(), plants);
        spec.check_formulas()?;
        spec.check_noise()?;
        self.check_motion(&spec)?;
        Ok(spec)
    }

    fn check_motion(&self, spec: &Spec) -> Result<(), ModelError> {
        let plants = &spec.plants;
        let moving = (0..plants.rates.len()).find(|&i| plants.rates[i] != Rate::Constant && plants.varies(i));
        let Some(i) = moving.filter(|_| self.method.states_measure()) else { return Ok(()) };
        let is_own = self.parameters[i].rate != Rate::Constant;
        let key = if is_own { format!("parameter[{}].rate", i + 1) } else { "domain.rates".into() };
        require(spec.sampling.is_none(), &key, || {
            "a plant whose parameters move cannot be sampled; remove sample_time, or give the plant in discrete time"
                .into()
        })?;
        let Some(curved) = spec.curved_matrix() else { return Ok(()) };
        let message = format!(
            "parameters may move only in a plant that is affine in them, and {} is not; \
             make each product or quotient a parameter of its own, or remove the rate",
            curved.key()
        );
        Err(ModelError::new(key, message))
    }
}

impl Problem {
    /// Checks a description.
    ///
    /// # Errors
    /// If sizes disagree, an entry is not finite, or a table or option does not suit the method.
    pub fn new(mut description: Description) -> Result<Self, ModelError> {
        let method = description.method;
        description.settle_expressions()?;
        description.check_time()?;
        description.time = Some(description.time());
        if !method.states_measure() {
            papers::check_tables(&description)?;
        }
        let problem = Self::of(description.spec()?, description);
        if !method.states_measure() {
            papers::check_family(method, &problem.spec, problem.family())?;
        }
        problem.options().check(method, problem.time(), problem.family())?;
        Ok(problem)
    }

    fn of(spec: Spec, description: Description) -> Self {
        Self { derived: spec.derived_family(), spec, description }
    }

    /// What the problem was built from, with the kind of time filled in.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The design method.
    pub fn method(&self) -> Method {
        self.description.method
    }

    /// The kind of time.
    pub fn time(&self) -> Time {
        self.description.time()
    }

    pub(crate) fn options(&self) -> &Options {
        &self.description.options
    }

    /// The plants as the papers take them: affine, with the noise in B and D. That is the whole problem unless
    /// [`Spec::beyond_a_family`] names something; then it gives the set, the sizes and the nominal plant only.
    pub(crate) fn family(&self) -> &Family {
        self.derived.as_ref().unwrap_or(&self.spec.plants)
    }

    /// The same problem, for judging a filter whose coefficients were rounded to single precision.
    pub(crate) fn in_single_precision(&self) -> Self {
        let mut problem = self.clone();
        problem.spec.class.is_single = true;
        problem
    }

    pub(crate) fn spec(&self) -> &Spec {
        &self.spec
    }

    /// The kind of time of the filter, which is discrete for a continuous plant with a sample time.
    pub fn filter_time(&self) -> Time {
        self.spec.filter_time()
    }

    /// The problem for the one plant at `point`, with the default options.
    pub(crate) fn frozen(&self, point: &[f64]) -> Self {
        let plant = self.spec.plant_at(point).unwrap_or_else(|| self.spec.plants.at(point));
        let present = Letter::ALL.iter().filter(|&&letter| !plant[letter].is_empty());
        let matrices = present.fold(Matrices::default(), |all, &letter| all.with(letter, plant[letter].clone()));
        let Description { method, time, sample_time, horizontal_states, .. } = self.description;
        let Description { noise, weights, names, .. } = &self.description;
        let (mut noise, weights, names) = (noise.clone(), weights.clone(), names.clone());
        if let Some(covariance) =
            self.spec.covariance_at(point).filter(|covariance| *covariance != self.spec.covariance)
        {
            let (w, v) = (0..plant.disturbances(), plant.disturbances()..covariance.nrows());
            [noise.q, noise.n, noise.r] = [(&w, &w), (&w, &v), (&v, &v)]
                .map(|(rows, columns)| Some(part(&covariance, rows.clone(), columns.clone())));
        }
        let description = Description {
            time,
            sample_time,
            horizontal_states,
            noise,
            weights,
            names,
            ..Description::new(method, matrices)
        };
        Self::of(Spec::new(&description, self.time(), Family::certain(plant)), description)
    }
}
