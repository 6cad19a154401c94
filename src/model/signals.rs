//! What a problem says of its signals: their covariance, their spectra and their names.

use super::{ModelError, Plant, require_shape};
use crate::linalg::Matrix;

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

impl Noise {
    pub(super) fn check_sizes(&self, plant: &Plant) -> Result<(), ModelError> {
        let (nw, ny) = (plant.disturbances(), plant.measurements());
        for (key, matrix, shape, why) in [
            ("noise.Q", &self.q, (nw, nw), "a row for each column of B; a number or the diagonal will do too"),
            ("noise.R", &self.r, (ny, ny), "a row for each row of C; a number or the diagonal will do too"),
            ("noise.N", &self.n, (nw, ny), "the columns of B by the rows of C"),
        ] {
            matrix.as_ref().map_or(Ok(()), |matrix| require_shape(matrix, shape, key, why))?;
        }
        Ok(())
    }
}

impl Weights {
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

impl Names {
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
