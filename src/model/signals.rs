//! What a problem says of its signals: their covariance, their spectra and their names.

use super::{ModelError, Plant, Time, require};
use crate::linalg::Matrix;

/// Coefficients fix the roots of a longer polynomial too poorly.
const MAX_DEGREE: usize = 40;

/// The `[noise]` table. For the H∞ measure the signals are scaled by the square roots of these matrices.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Noise {
    /// The covariance of w, or its intensity in continuous time; the identity by default.
    pub q: Option<Matrix>,
    /// That of the sensor noise v, for each sample if the plant is sampled. By default there is no v.
    pub r: Option<Matrix>,
    /// The cross term of w and v; zero by default.
    pub n: Option<Matrix>,
    /// Whether w is held over each sample of a sampled plant, with Q as its covariance.
    pub held: bool,
}

/// A stable system with one input and one output, in the time of the plant.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Weight {
    /// A factor.
    Gain(f64),
    /// A quotient of polynomials, each from its highest power down.
    Transfer {
        /// The polynomial above.
        numerator: Vec<f64>,
        /// The polynomial below.
        denominator: Vec<f64>,
    },
    /// A lag of first order.
    Band {
        /// The root mean square of its output under unit noise.
        rms: f64,
        /// Its corner, in radians for each unit of time.
        bandwidth: f64,
    },
}

/// The `[weights]` table. Each list has an entry for each signal of its kind.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Weights {
    /// w is their output.
    pub disturbance: Option<Vec<Weight>>,
    /// v is their output.
    pub measurement: Option<Vec<Weight>>,
    /// u is their output under unit noise. Without them u has to cancel.
    pub input: Option<Vec<Weight>>,
    /// The level bounds their output for the error.
    pub error: Option<Vec<Weight>>,
}

/// The names of a plant's signals. A list is empty, or has a name for each signal of its kind.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Names {
    /// Those of x.
    pub states: Vec<String>,
    /// Those of w.
    pub disturbances: Vec<String>,
    /// Those of u.
    pub inputs: Vec<String>,
    /// Those of y.
    pub measurements: Vec<String>,
    /// Those of z.
    pub estimates: Vec<String>,
}

impl Weight {
    pub(super) fn has_states(&self) -> bool {
        match self {
            Self::Gain(_) => false,
            Self::Transfer { denominator, .. } => significant(denominator).len() > 1,
            Self::Band { .. } => true,
        }
    }

    pub(super) fn is_zero(&self) -> bool {
        match self {
            Self::Gain(size) | Self::Band { rms: size, .. } => *size == 0.0,
            Self::Transfer { numerator, .. } => significant(numerator).is_empty(),
        }
    }

    fn check(&self, key: &str, time: Time) -> Result<(), ModelError> {
        let (numbers, expected) = match self {
            Self::Gain(gain) => (gain.is_finite(), "a finite number"),
            Self::Band { rms, bandwidth } => {
                ((rms * bandwidth).is_finite() && *rms >= 0.0 && *bandwidth > 0.0, "a positive rms and bandwidth")
            }
            Self::Transfer { numerator, denominator } => {
                let is_finite = numerator.iter().chain(denominator).all(|number| number.is_finite());
                (
                    is_finite && !numerator.is_empty() && !significant(denominator).is_empty(),
                    "finite coefficients, and a `den` that is not zero",
                )
            }
        };
        require(numbers, key, || format!("expected {expected}"))?;
        let Self::Transfer { numerator, denominator } = self else { return Ok(()) };
        require(denominator.len().max(numerator.len()) <= MAX_DEGREE + 1, key, || {
            format!("the degree is past the limit of {MAX_DEGREE}; put the weight's states into the plant")
        })?;
        require(significant(numerator).len() <= significant(denominator).len(), key, || {
            "is not proper, as `num` has a higher degree than `den`; add a fast pole".into()
        })?;
        require_stable_roots(denominator, time, key, "pole", "move it, or put it into the plant as a state")
    }

    fn check_inverse(&self, key: &str, time: Time) -> Result<(), ModelError> {
        let has_inverse = match self {
            Self::Gain(_) => true,
            Self::Transfer { numerator, denominator } => significant(numerator).len() == significant(denominator).len(),
            Self::Band { .. } => false,
        };
        require(has_inverse && !self.is_zero(), key, || {
            "an error's weight needs a stable inverse; write a number that is not 0, or a `num` of the degree of `den`"
                .into()
        })?;
        let Self::Transfer { numerator, .. } = self else { return Ok(()) };
        require_stable_roots(numerator, time, key, "zero", "an error's weight needs a stable inverse, so move it")
    }
}

/// A polynomial without its leading zeros.
fn significant(coefficients: &[f64]) -> &[f64] {
    &coefficients[coefficients.iter().take_while(|&&coefficient| coefficient == 0.0).count()..]
}

/// By the recursions of Routh and of Schur and Cohn, which find a root exactly on the boundary, as of an integrator.
fn require_stable_roots(polynomial: &[f64], time: Time, key: &str, root: &str, remedy: &str) -> Result<(), ModelError> {
    let mut rest = significant(polynomial).to_vec();
    while let [first, second, ..] = *rest {
        let last = rest.len() - 1;
        let (is_stable, boundary) = match time {
            Time::Continuous => (second != 0.0 && first / second > 0.0, "the imaginary axis or to its right"),
            Time::Discrete => ((rest[last] / first).abs() < 1.0, "the unit circle or outside it"),
        };
        require(is_stable, key, || format!("has a {root} that is not stable, on {boundary}; {remedy}"))?;
        let routh = |k: usize| {
            rest[k] - if k.is_multiple_of(2) { first / second * rest.get(k + 1).unwrap_or(&0.0) } else { 0.0 }
        };
        rest = match time {
            Time::Continuous => (1..=last).map(routh).collect(),
            Time::Discrete => (0..last).map(|k| rest[k] - rest[last] / first * rest[last - k]).collect(),
        };
    }
    Ok(())
}

impl Weights {
    pub(super) fn check(&self, plant: &Plant, time: Time) -> Result<(), ModelError> {
        let [_, disturbances, inputs, measurements, estimates] = signal_counts(plant);
        for ((name, list), (count, each)) in
            self.lists().into_iter().zip([disturbances, measurements, inputs, estimates])
        {
            let Some(list) = list else { continue };
            require(list.len() == count, &format!("weights.{name}"), || {
                format!("expected a list of {count}, with a weight for each {each}, found {}", list.len())
            })?;
            for (i, weight) in list.iter().enumerate() {
                let key = format!("weights.{name}[{}]", i + 1);
                weight.check(&key, time)?;
                if name == "error" {
                    weight.check_inverse(&key, time)?;
                }
            }
        }
        Ok(())
    }

    /// Each list, with its key.
    pub(crate) fn lists(&self) -> [(&'static str, Option<&[Weight]>); 4] {
        [
            ("disturbance", self.disturbance.as_deref()),
            ("measurement", self.measurement.as_deref()),
            ("input", self.input.as_deref()),
            ("error", self.error.as_deref()),
        ]
    }
}

/// How many signals there are of each kind, in the order of [`Names`], and what counts them.
fn signal_counts(plant: &Plant) -> [(usize, &'static str); 5] {
    [
        (plant.states(), "column of A"),
        (plant.disturbances(), "column of B"),
        (plant.known_inputs(), "column of Bu"),
        (plant.measurements(), "row of C"),
        (plant.estimates(), "row of L"),
    ]
}

impl Names {
    pub(super) fn check(&self, plant: &Plant) -> Result<(), ModelError> {
        for ((kind, names), (count, each)) in self.lists().into_iter().zip(signal_counts(plant)) {
            let key = format!("plant.{kind}");
            require(names.is_empty() || names.len() == count, &key, || {
                format!("expected a list of {count}, with a name for each {each}, found {}", names.len())
            })?;
            for (i, name) in names.iter().enumerate() {
                require(!name.trim().is_empty() && !name.contains(char::is_control), &key, || {
                    format!("name {} is empty or holds a control character; write a word or a few", i + 1)
                })?;
                // A log holds the measurements and the inputs side by side.
                let is_taken = names[..i].contains(name) || (kind == "inputs" && self.measurements.contains(name));
                require(!is_taken, &key, || format!("two signals are named `{name}`; rename one"))?;
            }
        }
        Ok(())
    }

    /// Each list, with its key.
    pub(crate) fn lists(&self) -> [(&'static str, &[String]); 5] {
        [
            ("states", &self.states),
            ("disturbances", &self.disturbances),
            ("inputs", &self.inputs),
            ("measurements", &self.measurements),
            ("estimates", &self.estimates),
        ]
    }
}
