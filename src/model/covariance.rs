//! The checks of `[noise]`.

use super::{Description, Letter, ModelError, Plant, Spec, Target, Time, Weight, require, require_shape};
use crate::linalg::{Matrix, is_zero, part, symmetric_eigenvalues, symmetric_part};

/// How far rounding may take a matrix of correlations from a symmetric, semidefinite one.
const ROUNDING: f64 = 1e-10;
/// The points within the set at which a noise that varies is checked, beside the corners.
const INNER_POINTS: usize = 256;
/// The entries, times the rows, that those checks may take in all.
const WORK: usize = 1 << 30;

pub(super) fn check_sizes(description: &Description, plant: &Plant) -> Result<(), ModelError> {
    let (nw, ny) = (plant.disturbances(), plant.measurements());
    let blanks = description.expressions.formulas.blanks();
    for (target, shape, why) in [
        (Target::Q, (nw, nw), "a row for each column of B; a number or the diagonal will do too"),
        (Target::R, (ny, ny), "a row for each row of C; a number or the diagonal will do too"),
        (Target::N, (nw, ny), "the columns of B by the rows of C"),
    ] {
        let blank = blanks.iter().find(|(other, _)| *other == target).map(|(_, blank)| blank);
        let Some(matrix) = description.matrix(target).or(blank) else { continue };
        require_shape(matrix, shape, &target.key(), why)?;
        require(target == Target::N || is_symmetric(matrix), &target.key(), || "expected a symmetric matrix".into())?;
    }
    Ok(())
}

/// The covariance of the signals, once each is scaled to unit variance. A signal of no variance counts as apart.
pub(super) fn correlation(covariance: &Matrix) -> Matrix {
    let deviations = covariance.diagonal().map(|variance| variance.abs().sqrt());
    Matrix::from_fn(covariance.nrows(), covariance.ncols(), |i, j| match covariance[(i, j)] {
        entry if i == j => {
            if entry < 0.0 {
                -1.0
            } else {
                1.0
            }
        }
        0.0 => 0.0,
        entry => entry / deviations[i] / deviations[j],
    })
}

fn is_symmetric(matrix: &Matrix) -> bool {
    let scale = |i: usize, j: usize| matrix[(i, i)].abs().sqrt() * matrix[(j, j)].abs().sqrt();
    (0..matrix.nrows()).all(|i| (0..i).all(|j| (matrix[(i, j)] - matrix[(j, i)]).abs() <= ROUNDING * scale(i, j)))
}

fn is_covariance(matrix: &Matrix) -> bool {
    let correlation = symmetric_part(&correlation(matrix));
    let is_dominant = || correlation.column_iter().enumerate().all(|(i, column)| 2.0 * column[i] >= column.abs().sum());
    let is_semidefinite = || symmetric_eigenvalues(&correlation).is_some_and(|values| values[0] >= -ROUNDING);
    is_symmetric(matrix) && correlation.amax() <= 1.0 + ROUNDING && (is_dominant() || is_semidefinite())
}

impl Spec {
    /// A noise that varies is searched for a negative variance. Its cross terms are checked at points only, which
    /// is exact if it is affine in the parameters.
    pub(super) fn check_noise(&self) -> Result<(), ModelError> {
        require(!self.held || self.filter_time() == Time::Discrete, "noise.held", || {
            "needs a sample time over which w is held; give sample_time, or remove held".into()
        })?;
        let (nw, all) = (self.plants.base.disturbances(), self.covariance.nrows());
        let varies = self.varying_noise().is_some();
        let points = match varies {
            true => self.negative_variance().into_iter().chain(self.trial_points()).collect(),
            false => vec![self.nominal_point()],
        };
        let mut has_sensor_noise = false;
        for point in points.iter().take(1 + WORK / all.saturating_pow(3)) {
            let Some(covariance) = self.covariance_at(point) else { continue };
            let place = if varies { self.plants.locate(0.0, point, None).place() } else { String::new() };
            for (key, range) in [("noise.Q", 0..nw), ("noise.R", nw..all)] {
                require(is_covariance(&part(&covariance, range.clone(), range)), key, || {
                    format!("is no covariance{place}; it must be symmetric, with no negative eigenvalue")
                })?;
            }
            require(is_covariance(&covariance), "noise.N", || {
                format!(
                    "is too large for Q and R{place}: [Q N; N' R] must have no negative eigenvalue; lower N or raise R"
                )
            })?;
            self.check_correlations(&covariance)?;
            has_sensor_noise |= (nw..all).any(|i| covariance[(i, i)] > 0.0);
        }
        require(has_sensor_noise || self.weights.measurement.is_none(), "weights.measurement", || {
            "shapes the sensor noise, and there is none; give noise.R, or remove the weight".into()
        })?;
        self.check_samples()
    }

    /// The middle, the corners, and points spread evenly between them by Weyl's sequence.
    fn trial_points(&self) -> Vec<Vec<f64>> {
        let corners = &self.plants.corners;
        let share = |k: usize, root: f64| (k as f64 * root.sqrt()).fract();
        let inner = (1..=INNER_POINTS).map(|k| {
            let [one, other] = [2.0, 3.0].map(|root| &corners[(share(k, root) * corners.len() as f64) as usize]);
            let (along, centre) = (share(k, 5.0), self.nominal_point());
            let inwards = if k % 2 == 0 { share(k, 7.0) } else { 0.0 };
            let coordinate = |i: usize| (one[i] + along * (other[i] - one[i])) * (1.0 - inwards) + inwards * centre[i];
            (0..one.len()).map(coordinate).collect()
        });
        [self.nominal_point()].into_iter().chain(corners.iter().cloned()).chain(inner).collect()
    }

    /// Whether signal `i` of [w; v] has a value for each sample of a sampled plant, and is not continuous noise.
    fn is_per_sample(&self, i: usize) -> bool {
        !self.noise_weight(i).is_some_and(Weight::has_states) && (self.held || i >= self.plants.base.disturbances())
    }

    fn check_correlations(&self, covariance: &Matrix) -> Result<(), ModelError> {
        let nw = self.plants.base.disturbances();
        let mut pairs = (0..covariance.nrows()).flat_map(|j| (0..j).map(move |i| (i, j)));
        let is_mixed =
            |&(i, j): &(usize, usize)| covariance[(i, j)] != 0.0 && self.is_per_sample(i) != self.is_per_sample(j);
        let Some((i, j)) = self.sampling.and_then(|_| pairs.find(is_mixed)) else { return Ok(()) };
        let target = if j < nw {
            Target::Q
        } else if i >= nw {
            Target::R
        } else {
            Target::N
        };
        let message = "on a sampled plant, continuous noise cannot be correlated with noise that has a value for each \
                       sample; write held = true and give both signals plain weights, or remove the cross term";
        Err(ModelError::new(target.key(), message))
    }

    /// A sample of continuous white noise has no finite variance.
    fn check_samples(&self) -> Result<(), ModelError> {
        let mut plants = self.plants.slopes.iter().chain([&self.plants.base]);
        let has_direct_term =
            plants.any(|plant| !is_zero(&plant.d)) || self.formulas.letters().any(|letter| letter == Letter::D);
        if self.sampling.is_none() || self.held || !has_direct_term {
            return Ok(());
        }
        let points = if self.is_certain() { vec![self.nominal_point()] } else { self.trial_points() };
        let size = self.plants.base.a.len() * (1 + self.plants.slopes.len());
        for point in points.iter().take(2 + WORK / 16 / size) {
            let Some((plant, covariance)) = self.plant_at(point).zip(self.covariance_at(point)) else { continue };
            let is_white = |i| self.noise_weight(i).is_none_or(|weight| !weight.has_states() && !weight.is_zero());
            let is_sampled = |&i: &usize| is_white(i) && covariance[(i, i)] > 0.0 && plant.d.column(i).amax() > 0.0;
            if let Some(i) = (0..plant.disturbances()).find(is_sampled) {
                let message = format!(
                    "column {} lets continuous white noise reach y, whose samples would have no finite \
                     variance; state sensor noise as noise.R, or write held = true under [noise]",
                    i + 1
                );
                return Err(ModelError::new("plant.D", message));
            }
        }
        Ok(())
    }
}
