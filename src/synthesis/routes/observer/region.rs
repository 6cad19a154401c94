//! Where a filter's poles may lie.

use super::OnePlant;
use crate::linalg::{Complex, Matrix, eigenvalues, eye};
use crate::model::Time;
use crate::synthesis::DesignError;

#[derive(Clone, Copy, Debug)]
pub struct Region {
    pub time: Time,
    pub min_decay: Option<f64>,
    /// Only in continuous time. In discrete time it is a decay.
    pub max_pole: Option<f64>,
}

/// One limit on the poles: `(a + shift I) / scale` is stable in `time`.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub shift: f64,
    pub scale: f64,
    pub time: Time,
}

impl Limit {
    pub fn applied_to(&self, a: &Matrix) -> Matrix {
        (a + eye(a.nrows()) * self.shift) / self.scale
    }
}

impl Region {
    pub fn new(plant: &OnePlant) -> Self {
        let (time, decay) = (plant.time, plant.min_decay.unwrap_or(0.0));
        let (decay, max_pole) = match time {
            Time::Continuous => (decay, plant.max_pole),
            Time::Discrete => (decay.max(plant.max_pole.map_or(0.0, |radius| -radius.ln())), None),
        };
        Self { time, min_decay: (decay > 0.0).then_some(decay), max_pole }
    }

    pub fn is_limited(&self) -> bool {
        self.min_decay.is_some() || self.max_pole.is_some()
    }

    /// How far inside the stability boundary the poles must stay.
    pub fn margin(&self) -> f64 {
        self.time.margin_for(self.min_decay.unwrap_or(0.0))
    }

    fn decay(&self) -> Limit {
        match self.time {
            Time::Continuous => Limit { shift: self.margin(), scale: 1.0, time: self.time },
            Time::Discrete => Limit { shift: 0.0, scale: 1.0 - self.margin(), time: self.time },
        }
    }

    pub fn limits(&self) -> Vec<Limit> {
        let radius = self.max_pole.map(|scale| Limit { shift: 0.0, scale, time: Time::Discrete });
        [self.decay()].into_iter().chain(radius).collect()
    }

    /// The largest disc inside both limits of continuous time.
    pub fn disc(&self) -> Option<Limit> {
        let (near, far) = (self.margin(), self.max_pole?);
        (far > near).then_some(Limit { shift: 0.5 * (far + near), scale: 0.5 * (far - near), time: Time::Discrete })
    }

    /// The matrix that is stable if `a` decays fast enough.
    pub fn shifted(&self, a: &Matrix) -> Matrix {
        self.decay().applied_to(a)
    }

    /// The pole of `a` for one of [`Region::shifted`].
    pub fn unshifted(&self, pole: Complex) -> Complex {
        pole * self.decay().scale - self.decay().shift
    }

    pub fn holds(&self, a: &Matrix) -> bool {
        let is_within =
            |pole: &Complex, limit: &Limit| limit.time.instability((pole + limit.shift) / limit.scale) < 0.0;
        let limits = self.limits();
        eigenvalues(a).is_some_and(|poles| poles.iter().all(|pole| limits.iter().all(|limit| is_within(pole, limit))))
    }

    pub fn missed(&self) -> DesignError {
        DesignError::Undecided(
            "no filter was found with every pole within the limits; lower min_decay, or raise max_pole".into(),
        )
    }
}
