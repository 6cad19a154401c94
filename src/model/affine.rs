//! Whether formulas are affine in the parameters, and the family of plants that the papers' code takes.

use super::{Family, Formulas, Plant, Spec, Step, Target, Weight};
use crate::linalg::{Matrix, eye, hcat, is_zero, part, product, scale_columns, scale_rows, symmetric_eigen, zeros};

/// The degree of a zero, which makes every product zero.
const VANISHING: f64 = f64::NEG_INFINITY;
/// The degree of whatever is not affine.
const CURVED: f64 = 2.0;

impl Formulas {
    /// The degree of each output in the parameters that vary, or [`CURVED`] at most. Nothing is seen to cancel.
    fn degrees(&self, varies: impl Fn(usize) -> bool) -> Vec<f64> {
        let mut degrees: Vec<Matrix> = Vec::new();
        let of_function = |degree: f64| if degree > 0.0 { CURVED } else { 0.0 };
        for step in &self.steps {
            let degree = match *step {
                Step::Constant(ref matrix) => matrix.map(|entry| if entry == 0.0 { VANISHING } else { 0.0 }),
                Step::Parameter(i) => Matrix::from_element(1, 1, f64::from(varies(i))),
                Step::Sum(left, right) => degrees[left].zip_map(&degrees[right], f64::max),
                Step::Entrywise(left, right) => &degrees[left] + &degrees[right],
                Step::Product(left, right) => {
                    let (left, right) = (&degrees[left], &degrees[right]);
                    let largest =
                        |i, j| (0..left.ncols()).map(|k| left[(i, k)] + right[(k, j)]).fold(VANISHING, f64::max);
                    Matrix::from_fn(left.nrows(), right.ncols(), largest)
                }
                Step::Apply(_, operand) => degrees[operand].map(of_function),
                Step::Inverse(operand) | Step::Exponential(operand) => {
                    let degree = of_function(degrees[operand].max());
                    degrees[operand].map(|_| degree)
                }
                Step::Gather { rows, columns, ref picks } => {
                    let entries = picks.iter().map(|pick| pick.map_or(VANISHING, |(step, at)| degrees[step][at]));
                    Matrix::from_iterator(rows, columns, entries)
                }
            };
            degrees.push(degree.map(|degree| degree.min(CURVED)));
        }
        self.outputs.iter().map(|&(_, step)| degrees[step].max()).collect()
    }

    /// The coefficient of one parameter in each step that is affine, by the product rule.
    fn coefficients(&self, parameter: usize, values: &[Matrix]) -> Vec<Matrix> {
        let mut slopes: Vec<Matrix> = Vec::new();
        for (step, value) in self.steps.iter().zip(values) {
            let slope = match *step {
                Step::Parameter(i) => Some(Matrix::from_element(1, 1, f64::from(i == parameter))),
                Step::Entrywise(x, y) => {
                    Some(slopes[x].component_mul(&values[y]) + values[x].component_mul(&slopes[y]))
                }
                Step::Product(x, y) => Some(product(&slopes[x], &values[y]) + product(&values[x], &slopes[y])),
                Step::Sum(..) | Step::Gather { .. } => step.value(&slopes, &[]),
                Step::Constant(_) | Step::Apply(..) | Step::Inverse(_) | Step::Exponential(_) => None,
            };
            slopes.push(slope.unwrap_or_else(|| zeros(value.nrows(), value.ncols())));
        }
        slopes
    }
}

impl Spec {
    fn first_above(&self, degree: f64, among: impl Fn(Target) -> bool) -> Option<Target> {
        let degrees = self.formulas.degrees(|i| self.plants.varies(i));
        let targets = self.formulas.outputs.iter().map(|&(target, _)| target);
        targets.zip(degrees).find(|&(target, found)| among(target) && found > degree).map(|(target, _)| target)
    }

    /// A matrix that is not affine in the parameters.
    pub fn curved_matrix(&self) -> Option<Target> {
        self.first_above(1.0, |_| true)
    }

    /// A matrix of `[noise]` that differs over the set.
    pub fn varying_noise(&self) -> Option<Target> {
        self.first_above(0.0, |target| !matches!(target, Target::Plant(_)))
    }

    /// The key of something that no affine family under unit white noise can state, and what is the matter with it.
    pub fn beyond_a_family(&self) -> Option<(String, &'static str)> {
        let mut lists = self.weights.lists().into_iter();
        let is_shaped = |list: &[Weight]| list.iter().any(|weight| !matches!(weight, Weight::Gain(_)));
        let weighted =
            lists.find(|(key, list)| list.is_some_and(|list| matches!(*key, "input" | "error") || is_shaped(list)));
        (self.curved_matrix().map(|target| (target.key(), "matrix that is not affine in the parameters")))
            .or_else(|| self.varying_noise().map(|target| (target.key(), "noise that depends on a parameter")))
            .or_else(|| weighted.map(|(key, _)| (format!("weights.{key}"), "weights but plain factors on w and v")))
            .or_else(|| self.sampling.map(|_| ("sample_time".into(), "continuous plant that is to be sampled")))
    }

    /// The plants as one affine family, with the noise in B and D unless something is [beyond](Self::beyond_a_family).
    /// `None` if that is the user's own family, or the formulas have no value.
    pub(super) fn derived_family(&self) -> Option<Family> {
        let family = (!self.formulas.outputs.is_empty()).then(|| self.with_formulas()).flatten();
        let colour = self.beyond_a_family().is_none().then(|| self.colour()).flatten();
        let Some(colour) = colour.filter(|colour| *colour != eye(self.plants.base.disturbances())) else {
            return family;
        };
        let mut family = family.unwrap_or_else(|| self.plants.clone());
        let (ny, nv) = (family.base.measurements(), colour.nrows() - family.base.disturbances());
        let fold = |plant: &mut Plant, sensors: &Matrix| {
            plant.b = product(&hcat(&[&plant.b, &zeros(plant.equations(), nv)]), &colour);
            plant.d = product(&hcat(&[&plant.d, sensors]), &colour);
        };
        fold(&mut family.base, &Matrix::identity(ny, nv));
        family.slopes.iter_mut().for_each(|slope| fold(slope, &zeros(ny, nv)));
        Some(family)
    }

    /// A curved formula enters with its nominal value alone, and the family is then marked as partial.
    fn with_formulas(&self) -> Option<Family> {
        let (mut family, mut origin) = (self.plants.clone(), self.nominal_point());
        let is_affine = self.curved_matrix().is_none();
        let varying: Vec<_> = self.formulas.parameters().filter(|&i| is_affine && family.varies(i)).collect();
        let values = self.formulas.values(&origin).ok()?;
        let add = |plant: &mut Plant, steps: &[Matrix], factor: f64| {
            for &(target, step) in &self.formulas.outputs {
                if let Target::Plant(letter) = target {
                    plant[letter] += &steps[step] * factor;
                }
            }
        };
        // The value at 0 has no cancellation in it. Only an entry that no output takes can fail there.
        varying.iter().for_each(|&i| origin[i] = 0.0);
        let at_zero = self.formulas.values(&origin).ok();
        add(&mut family.base, at_zero.as_ref().unwrap_or(&values), 1.0);
        for &i in &varying {
            let slopes = self.formulas.coefficients(i, &values);
            add(&mut family.slopes[i], &slopes, 1.0);
            if at_zero.is_none() {
                add(&mut family.base, &slopes, -self.nominal_point()[i]);
            }
        }
        family.is_partial = !is_affine || self.varying_noise().is_some();
        Some(family)
    }

    /// The matrix that makes [w; v], or w if there is no v, of unit white noise. The weights must be plain factors.
    fn colour(&self) -> Option<Matrix> {
        let covariance = self.covariance_at(&self.nominal_point())?;
        let (nw, all) = (self.plants.base.disturbances(), covariance.nrows());
        let size = if is_zero(&part(&covariance, nw..all, nw..all)) { nw } else { all };
        let covariance = part(&covariance, 0..size, 0..size);
        let deviations: Vec<_> = covariance.diagonal().iter().map(|variance| variance.max(0.0).sqrt()).collect();
        let correlation = super::covariance::correlation(&covariance);
        let root = if correlation == eye(size) {
            correlation
        } else {
            let (values, vectors) = symmetric_eigen(&correlation)?;
            let roots: Vec<_> = values.iter().map(|value| value.max(0.0).sqrt()).collect();
            product(&scale_columns(&vectors, &roots), &vectors.transpose())
        };
        let gain = |i| if let Some(Weight::Gain(gain)) = self.noise_weight(i) { *gain } else { 1.0 };
        let factors: Vec<_> = deviations.iter().enumerate().map(|(i, deviation)| gain(i) * deviation).collect();
        Some(scale_rows(&factors, &root))
    }
}
