//! A design problem: what the user states, and the checked whole.

use super::{
    Domain, Family, Letter, Matrices, Method, ModelError, Named, Names, Noise, Options, Parameter, Plant, Rate, Spec,
    Time, Weights, require,
};
use crate::linalg::is_identity;

/// A problem as a file states it, not yet checked. The fields follow the file's keys.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// The design method.
    pub method: Method,
    /// `None` is continuous, but for the two discrete-only methods.
    pub time: Option<Time>,
    /// The seconds between samples, in discrete time.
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
}

/// A problem whose sizes agree and whose options suit its method.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    description: Description,
    spec: Spec,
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
            let others = Method::ALL.iter().filter(|other| other.times().contains(&time));
            let others: Vec<_> = others.map(|other| other.name()).collect();
            format!("{method} does not work in {time} time; the methods that do are {}", others.join(", "))
        })?;
        let Some(period) = self.sample_time else { return Ok(()) };
        require(time == Time::Discrete || method.states_measure(), "sample_time", || {
            "belongs to discrete time; remove it, or write time = \"discrete\"".into()
        })?;
        require(period.is_finite() && period > 0.0, "sample_time", || {
            format!("expected a positive number, found {period}")
        })
    }

    /// Refuses the tables and matrices that the method has no use for.
    fn check_tables(&self) -> Result<(), ModelError> {
        let method = self.method;
        if method.states_measure() {
            return Ok(());
        }
        require(self.noise == Noise::default() && self.weights == Weights::default(), "method", || {
            format!("{method} takes no [noise] or [weights]; state a `measure` in place of the method")
        })?;
        let robust = matches!(method, Method::RobustVariance | Method::RobustHinf);
        require(robust || self.parameters.is_empty(), "parameter", || {
            format!("{method} takes no uncertainty; use robust-variance (discrete) or robust-hinf (continuous)")
        })?;
        require(method == Method::RobustVariance || self.vertices.is_empty(), "vertex", || {
            format!("[[vertex]] tables are for robust-variance, not {method}; robust-hinf takes [[parameter]] tables")
        })?;
        let only_constant = || format!("{method} takes constant parameters only; rates are for robust-hinf");
        let rates_given = self.domain.as_ref().is_some_and(|domain| domain.rates.is_some());
        require(method == Method::RobustHinf || !rates_given, "domain.rates", only_constant)?;
        self.check_letters(&self.plant, "plant")?;
        for (i, vertex) in self.vertices.iter().enumerate() {
            self.check_letters(vertex, &format!("vertex[{}]", i + 1))?;
        }
        for (i, parameter) in self.parameters.iter().enumerate() {
            let table = format!("parameter[{}]", i + 1);
            self.check_letters(&parameter.coefficients, &table)?;
            if method == Method::RobustHinf {
                for (letter, _) in parameter.coefficients.given() {
                    require(matches!(letter, Letter::A | Letter::C | Letter::L), &format!("{table}.{letter}"), || {
                        format!("in robust-hinf only A, C and L may depend on a parameter; remove {letter}")
                    })?;
                }
            } else {
                require(parameter.rate == Rate::Constant, &format!("{table}.rate"), only_constant)?;
            }
        }
        Ok(())
    }

    fn check_letters(&self, matrices: &Matrices, table: &str) -> Result<(), ModelError> {
        for (letter, _) in matrices.given() {
            let is_input = matches!(letter, Letter::Bu | Letter::Du | Letter::Bd);
            require(letter != Letter::Dd, &format!("{table}.Dd"), || {
                format!(
                    "{} takes no unknown input in the measurements; state a `measure` in place of the method",
                    self.method
                )
            })?;
            require(!is_input || self.method == Method::Unbiased, &format!("{table}.{letter}"), || {
                format!("{} takes no inputs but the disturbance; remove {letter}, or use unbiased", self.method)
            })?;
        }
        Ok(())
    }

    fn check_plant(&self, plant: &Plant) -> Result<(), ModelError> {
        let (method, (m, n)) = (self.method, plant.a.shape());
        require(m == n || method == Method::Unbiased, "plant.A", || {
            format!("{method} needs a square matrix, found {m} by {n}; unbiased takes rectangular plants")
        })?;
        require(method != Method::RobustHinf || is_identity(&plant.e), "plant.E", || {
            "robust-hinf needs E = I; multiply A and B by the inverse of E, and leave E out".into()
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

    /// Checks everything, and returns the set of plants.
    pub(crate) fn check(&self) -> Result<Family, ModelError> {
        self.check_time()?;
        self.check_tables()?;
        let family = Family::of(self)?;
        self.check_plant(&family.nominal())?;
        self.noise.check_sizes(&family.base)?;
        self.options.check(self.method, self.time(), &family)?;
        Ok(family)
    }
}

impl Problem {
    /// Checks a description.
    ///
    /// # Errors
    /// If sizes disagree, an entry is not finite, or a table or option does not suit the method.
    pub fn new(mut description: Description) -> Result<Self, ModelError> {
        let family = description.check()?;
        description.time = Some(description.time());
        Ok(Self { spec: Spec::new(&description, description.time(), family), description })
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

    /// Whether the problem has one 1-D plant, so that a filter's level is a norm that can be computed exactly.
    pub(crate) fn has_exact_norm(&self) -> bool {
        self.method() != Method::Roesser2d && self.spec.is_certain()
    }

    pub(crate) fn family(&self) -> &Family {
        &self.spec.plants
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
        let plant = self.family().at(point);
        let present = Letter::ALL.iter().filter(|&&letter| !plant[letter].is_empty());
        let matrices = present.fold(Matrices::default(), |all, &letter| all.with(letter, plant[letter].clone()));
        let Description { method, time, sample_time, horizontal_states, .. } = self.description;
        let description = Description { time, sample_time, horizontal_states, ..Description::new(method, matrices) };
        Self { spec: Spec::new(&description, self.time(), Family::certain(plant)), description }
    }
}
