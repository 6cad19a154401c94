//! Uncertain parameters as a problem states them, and their checks.

use super::{Matrices, ModelError, require, require_shape};
use crate::linalg::Matrix;

/// The most vertices that an uncertainty set may have, those of the rates included.
pub const MAX_VERTICES: usize = 4096;

/// How fast a parameter may change.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Rate {
    /// Not at all.
    #[default]
    Constant,
    /// Its derivative stays between these two values, which enclose 0.
    Between(f64, f64),
    /// Without bound.
    Any,
}

/// An uncertain parameter. It enters the plant by its coefficients, or by the expressions of a problem file.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// The name by which results report it.
    pub name: String,
    /// Its lowest and highest value; `None` when a [`Domain`] bounds it.
    pub range: Option<(f64, f64)>,
    /// How fast it may change.
    pub rate: Rate,
    /// Its coefficient in each matrix of the plant.
    pub coefficients: Matrices,
}

/// A set of parameter values that is no box.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Domain {
    /// A row for each vertex, a column for each parameter.
    pub values: Matrix,
    /// The rates at the same vertices.
    pub rates: Option<Matrix>,
}

impl Domain {
    /// The convex hull of the rows of `values`, each joined to the same row of `rates`.
    pub fn new(values: Matrix, rates: Option<Matrix>) -> Self {
        Self { values, rates }
    }

    pub(super) fn check(&self, parameters: usize) -> Result<(), ModelError> {
        require(parameters > 0, "domain", || "needs [[parameter]] tables, one for each column of values".into())?;
        let vertices = self.values.nrows();
        require(vertices > 0, "domain.values", || "is empty; give a row for each vertex".into())?;
        require_shape(&self.values, (vertices, parameters), "domain.values", "a column for each parameter")?;
        self.rates.as_ref().map_or(Ok(()), |rates| {
            require_shape(rates, (vertices, parameters), "domain.rates", "the size of domain.values")
        })
    }
}

impl Parameter {
    /// A constant parameter in `range`.
    pub fn new(name: impl Into<String>, range: (f64, f64), coefficients: Matrices) -> Self {
        Self { name: name.into(), range: Some(range), rate: Rate::Constant, coefficients }
    }

    pub(super) fn check(&self, table: &str, domain: Option<&Domain>) -> Result<(), ModelError> {
        let (range_key, rate_key) = (format!("{table}.range"), format!("{table}.rate"));
        require(!self.name.is_empty(), &format!("{table}.name"), || "is empty; name the parameter".into())?;
        match (self.range, domain) {
            (Some(range), None) => require_interval(range, &range_key)?,
            (None, Some(_)) => {}
            (None, None) => {
                return Err(ModelError::new(
                    range_key,
                    "is missing; write range = [low, high], or nominal and percent",
                ));
            }
            (Some(_), Some(_)) => {
                return Err(ModelError::new(range_key, "[domain] replaces the ranges; remove one or the other"));
            }
        }
        if let Rate::Between(low, high) = self.rate {
            require_interval((low, high), &rate_key)?;
            require(low <= 0.0 && 0.0 <= high, &rate_key, || {
                format!("expected bounds that enclose 0, found [{low}, {high}]: the parameter would leave its range")
            })?;
            require(domain.is_none_or(|domain| domain.rates.is_none()), &rate_key, || {
                "domain.rates replaces the bounds on the rates; remove one or the other".into()
            })?;
        }
        Ok(())
    }
}

fn require_interval((low, high): (f64, f64), key: &str) -> Result<(), ModelError> {
    require(low.is_finite() && high.is_finite(), key, || format!("expected finite ends, found [{low}, {high}]"))?;
    require(low <= high, key, || format!("expected [low, high], found [{low}, {high}]; swap the ends"))
}
