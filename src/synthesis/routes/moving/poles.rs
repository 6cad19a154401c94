//! The region of the filter's poles, as inequalities.

use crate::analysis::set_error::Gramians;
use crate::linalg::{Matrix, cholesky, eye, inverse};
use crate::lmi::{Affine, Lmi, her, symmetric};
use crate::model::{StateSpace, Time};
use crate::synthesis::routes::minimax::Wanted;
use crate::synthesis::routes::pole_limit;

/// With no `max_pole`, no pole gets faster than so many times the plant's fastest, or a start's.
const MODERATE: (f64, f64) = (100.0, 3.0);

#[derive(Clone, Copy, Debug)]
pub enum Limit {
    Radius(f64),
    /// In continuous time.
    Decay(f64),
}

pub fn limits(wanted: &Wanted, plant: &StateSpace, time: Time) -> Vec<Limit> {
    if time == Time::Discrete {
        let radius = wanted.max_pole.into_iter().chain(wanted.min_decay.map(|decay| (-decay).exp())).reduce(f64::min);
        return radius.filter(|&radius| radius < 1.0).map(Limit::Radius).into_iter().collect();
    }
    let fastest = |system: &StateSpace| system.poles().iter().flatten().map(|pole| pole.norm()).fold(0.0, f64::max);
    let of_starts = wanted.starts.iter().map(fastest).fold(wanted.min_decay.unwrap_or(0.0), f64::max);
    let moderate = (MODERATE.0 * fastest(plant)).max(MODERATE.1 * of_starts);
    let radius = wanted.max_pole.map_or(moderate, |limit| limit.min(moderate));
    [Limit::Radius(radius)].into_iter().chain(wanted.min_decay.map(Limit::Decay)).collect()
}

impl Limit {
    /// Keeps the poles of `y⁻¹ m` within the limit, for a symmetric `y`.
    pub fn require(self, lmi: &mut Lmi, y: &Affine, m: &Affine) {
        match self {
            Self::Radius(radius) => pole_limit(lmi, y, m, radius),
            Self::Decay(decay) => lmi.negative_definite(symmetric![[her(m) * decay.recip() + y * 2.0]]),
        }
    }

    /// Keeps those of `a + change` within it, by a Lyapunov function that does for `a`. `None` if `a` is outside.
    pub fn keep(self, lmi: &mut Lmi, a: &Matrix, change: &Affine) -> Option<()> {
        let identity = eye(a.nrows());
        let root = cholesky(&self.gramians(a)?.reach(&identity))?;
        self.require(lmi, &identity.into(), &(inverse(&root)? * (a + change) * root));
        Some(())
    }

    pub fn allows(self, a: &Matrix) -> bool {
        self.gramians(a).is_some()
    }

    fn gramians(self, a: &Matrix) -> Option<Gramians> {
        match self {
            Self::Radius(radius) => Gramians::new(&(a / radius), Time::Discrete),
            Self::Decay(decay) => Gramians::new(&(a + eye(a.nrows()) * decay), Time::Continuous),
        }
    }
}
