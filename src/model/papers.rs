//! What each paper's method takes. Whatever it does not take, a problem that states the same measure does.

use super::{Description, Family, Letter, Matrices, Method, ModelError, Rate, Spec, Time, require};
use crate::linalg::{is_identity, is_zero};

impl Method {
    /// The remedy for what this method does not serve.
    pub(super) fn way_out(self) -> String {
        match self {
            Self::Roesser2d => "no other method takes a 2-D plant, so leave that out".into(),
            _ => format!("write measure = \"{}\" in place of the method", self.measure()),
        }
    }

    fn require(self, holds: bool, key: &str, refusal: &str) -> Result<(), ModelError> {
        require(holds, key, || format!("{self} {refusal}; {}", self.way_out()))
    }

    fn check_letters(self, letters: impl Iterator<Item = Letter>, table: &str) -> Result<(), ModelError> {
        for letter in letters {
            let (key, is_input) = (format!("{table}.{letter}"), matches!(letter, Letter::Bu | Letter::Du | Letter::Bd));
            self.require(letter != Letter::Dd, &key, "takes no unknown input in the measurements")?;
            self.require(
                !is_input || self == Self::Unbiased,
                &key,
                "takes no inputs but the disturbance, unlike unbiased",
            )?;
        }
        Ok(())
    }
}

fn letters(matrices: &Matrices) -> impl Iterator<Item = Letter> {
    matrices.given().map(|(letter, _)| letter)
}

/// Refuses the tables and matrices that the method has no use for.
pub(super) fn check_tables(description: &Description) -> Result<(), ModelError> {
    let Description { method, plant, parameters, vertices, domain, expressions, .. } = description;
    let is_sampled = description.sample_time.is_some() && description.time == Some(Time::Continuous);
    let refusal =
        if *method == Method::Unbiased { "takes it only with time = \"discrete\"" } else { "samples no plant" };
    method.require(!is_sampled, "sample_time", refusal)?;
    let robust = matches!(method, Method::RobustVariance | Method::RobustHinf);
    method.require(robust || parameters.is_empty(), "parameter", "takes no uncertainty")?;
    method.require(*method == Method::RobustVariance || vertices.is_empty(), "vertex", "takes no [[vertex]] tables")?;
    let constant = |holds: bool, key: &str| {
        method.require(holds || *method == Method::RobustHinf, key, "takes constant parameters only")
    };
    constant(domain.as_ref().is_none_or(|domain| domain.rates.is_none()), "domain.rates")?;
    method.check_letters(letters(plant).chain(expressions.formulas.letters()), "plant")?;
    for (i, vertex) in vertices.iter().enumerate() {
        method.check_letters(letters(vertex), &format!("vertex[{}]", i + 1))?;
    }
    for (i, parameter) in parameters.iter().enumerate() {
        let table = format!("parameter[{}]", i + 1);
        method.check_letters(letters(&parameter.coefficients), &table)?;
        letters(&parameter.coefficients).try_for_each(|letter| check_dependence(*method, letter, &table))?;
        constant(parameter.rate == Rate::Constant, &format!("{table}.rate"))?;
    }
    Ok(())
}

fn check_dependence(method: Method, letter: Letter, table: &str) -> Result<(), ModelError> {
    let holds = method != Method::RobustHinf || matches!(letter, Letter::A | Letter::C | Letter::L);
    method.require(holds, &format!("{table}.{letter}"), "lets only A, C and L depend on a parameter")
}

/// Refuses a problem that `family`, on which the method works, does not state in full.
pub(super) fn check_family(method: Method, spec: &Spec, family: &Family) -> Result<(), ModelError> {
    if let Some((key, what)) = spec.beyond_a_family() {
        return method.require(false, &key, &format!("takes no {what}"));
    }
    let mut varying =
        spec.formulas.letters().filter(|&letter| family.slopes.iter().any(|slope| !is_zero(&slope[letter])));
    varying.try_for_each(|letter| check_dependence(method, letter, "plant"))?;
    method.require(method != Method::RobustHinf || is_identity(&family.nominal().e), "plant.E", "needs E = I")
}
