//! A 1-D filter in motion.

use crate::analysis::simulation::{Hold, Recursion, TimedSystem, steady_gain};
use crate::linalg::Matrix;
use crate::model::{StateSpace, Time};

pub struct Runner {
    stepping: Stepping,
    /// Takes the first sample to the first state, for a steady start.
    steady_gain: Option<Matrix>,
    has_started: bool,
}

enum Stepping {
    /// One step for each sample.
    Sampled(Box<Recursion>),
    /// As far as the time column says.
    Timed(Box<TimedSystem>),
}

impl Runner {
    pub fn sampled(filter: &StateSpace) -> Self {
        Self { stepping: Stepping::Sampled(Box::new(Recursion::new(filter))), steady_gain: None, has_started: false }
    }

    pub fn timed(filter: &StateSpace, hold: Hold) -> Self {
        let stepping = Stepping::Timed(Box::new(TimedSystem::new(filter, hold)));
        Self { stepping, steady_gain: None, has_started: false }
    }

    /// Will start as if the first sample had always been there. `None` if the filter has no steady state.
    pub fn start_steady(&mut self, filter: &StateSpace) -> Option<()> {
        let time = if matches!(self.stepping, Stepping::Timed(_)) { Time::Continuous } else { Time::Discrete };
        self.steady_gain = Some(steady_gain(filter, time)?);
        Some(())
    }

    /// The estimate at a sample that comes `step` seconds after the one before. `None` on overflow.
    pub fn estimate(&mut self, step: Option<f64>, inputs: &[f64]) -> Option<&[f64]> {
        if let Some(gain) = self.steady_gain.take() {
            let state = match &mut self.stepping {
                Stepping::Sampled(recursion) => recursion.state(),
                Stepping::Timed(system) => system.state(),
            };
            state.copy_from_slice((gain * Matrix::from_column_slice(inputs.len(), 1, inputs)).as_slice());
        }
        let has_started = std::mem::replace(&mut self.has_started, true);
        match &mut self.stepping {
            Stepping::Sampled(recursion) => Some(recursion.step(inputs)),
            Stepping::Timed(system) => system.sample(step.filter(|_| has_started), inputs),
        }
    }
}
