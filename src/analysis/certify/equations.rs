//! The Lyapunov and Riccati equations whose solutions a certificate interpolates.

use crate::analysis::prepared::Sample;
use crate::linalg::{Matrix, Powers, Riccati, cholesky, eye, inverse, largest_entry, product, solve, symmetric_part};
use crate::model::Time;

/// The Gramians of one stable system.
pub struct Lyapunov {
    powers: Powers,
    /// In continuous time, what the Cayley transform multiplies B and C by.
    resolvent: Option<Matrix>,
}

impl Lyapunov {
    /// `None` unless the system is stable. It should be balanced. A `shift` from [`shift`] saves finding one.
    pub fn new(sample: &Sample, known_shift: Option<f64>) -> Option<Self> {
        let identity = eye(sample.order());
        if sample.time == Time::Discrete {
            return Some(Self { powers: Powers::new(&sample.rates + identity)?, resolvent: None });
        }
        let shift = known_shift.unwrap_or_else(|| shift(sample));
        let resolvent = inverse(&(&identity * shift - &sample.rates))?;
        let powers = Powers::new(product(&resolvent, &sample.rates) * 2.0 + identity)?;
        Some(Self { powers, resolvent: Some(resolvent * (2.0 * shift).sqrt()) })
    }

    /// The covariance of the state under unit noise through `b`.
    pub fn reach(&self, b: &Matrix) -> Matrix {
        symmetric_part(&self.powers.reach(&self.resolvent.as_ref().map_or_else(|| b.clone(), |left| product(left, b))))
    }

    /// The same for a symmetric intensity of any sign, as the difference of two that are positive.
    fn reach_of(&self, intensity: &Matrix) -> Option<Matrix> {
        let lift = eye(intensity.nrows()) * (2.0 * intensity.norm());
        Some(self.reach(&cholesky(&(intensity + &lift))?) - self.reach(&cholesky(&lift)?))
    }

    /// The energy that a state leaves in the output `c`.
    pub fn sight(&self, c: &Matrix) -> Matrix {
        symmetric_part(
            &self.powers.sight(&self.resolvent.as_ref().map_or_else(|| c.clone(), |right| product(c, right))),
        )
    }
}

/// About the geometric mean of the slowest and the fastest pole, where the Cayley transform is best centred.
pub fn shift(sample: &Sample) -> f64 {
    let slowness = (sample.time == Time::Continuous).then(|| inverse(&sample.rates)).flatten();
    let shift = slowness.map(|slowness| (largest_entry(&sample.rates) / largest_entry(&slowness)).sqrt());
    shift.filter(|shift| shift.is_normal()).unwrap_or(1.0)
}

/// The least P for which the bounded-real inequality at `level` holds with `margin` I to spare, and the gain that
/// completes its square. `None` if the norm, with that much noise on every state, is not below the level.
pub fn bounded_real(sample: &Sample, level: f64, margin: f64, shift: f64) -> Option<(Matrix, Matrix)> {
    let Sample { time, rates, b, c, d } = sample;
    let spare = eye(c.nrows()) * (level * level) - d * d.transpose();
    cholesky(&spare)?;
    let correlated = d * b.transpose();
    let (of_c, of_noise) = (solve(&spare, c)?, solve(&spare, &correlated)?);
    let noise = product(b, &b.transpose()) + correlated.tr_mul(&of_noise) + eye(sample.order()) * margin;
    let equation = Riccati {
        rates: rates + correlated.tr_mul(&of_c),
        g: -symmetric_part(&c.tr_mul(&of_c)),
        q: symmetric_part(&noise),
    };
    let equation = if *time == Time::Continuous { equation.cayley_transformed(shift)? } else { equation };
    // The iterates rise, so one that is not positive has passed through infinity.
    let p = symmetric_part(&equation.solve(|p| cholesky(p).is_some())?);
    let gain = gain_of(sample, &p, level)?.0;
    Some((p, gain))
}

/// The gain that completes the square for `p`, and the square.
fn gain_of(sample: &Sample, p: &Matrix, level: f64) -> Option<(Matrix, Matrix)> {
    let Sample { time, rates, b, c, d } = sample;
    let (seen, mut spare) = (c * p, eye(c.nrows()) * (level * level) - d * d.transpose());
    let mut cross = &seen + d * b.transpose();
    if *time == Time::Discrete {
        spare -= &seen * c.transpose();
        cross += &seen * rates.transpose();
    }
    cholesky(&spare)?;
    let gain = solve(&spare, &cross)?;
    let square = cross.tr_mul(&gain);
    Some((gain, square))
}

/// Newton's steps on the Lyapunov equation, or with a `level` on the Riccati equation, until `p` leaves nearly the
/// whole `margin`. Doubling loses the digits between the slowest and the fastest pole, and these steps win them back.
pub fn refined(sample: &Sample, mut p: Matrix, level: Option<f64>, margin: f64, shift: f64) -> Option<Matrix> {
    const STEPS: usize = 3;
    const SMALL_RESIDUAL: f64 = 0.2;
    let noise = product(&sample.b, &sample.b.transpose()) + eye(sample.order()) * margin;
    for _ in 0..STEPS {
        let (moved, mut closed) = (product(&sample.rates, &p), sample.clone());
        let mut residual = &moved + moved.transpose() + &noise;
        if sample.time == Time::Discrete {
            residual += product(&moved, &sample.rates.transpose());
        }
        if let Some(level) = level {
            let (gain, square) = gain_of(sample, &p, level)?;
            residual += square;
            closed.rates += gain.tr_mul(&sample.c);
        }
        if residual.norm() <= SMALL_RESIDUAL * margin {
            break;
        }
        p += Lyapunov::new(&closed, Some(shift))?.reach_of(&symmetric_part(&residual))?;
    }
    Some(p)
}
