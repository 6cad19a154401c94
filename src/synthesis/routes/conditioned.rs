//! An H∞ estimation problem in the units and coordinates that suit its LMI.

use crate::analysis::optimum::{Estimation, Gains, Kalman, Softening};
use crate::analysis::system::{Coordinates, speed_range};
use crate::control::Control;
use crate::linalg::{Matrix, diagonal, hcat, power_of_two, reciprocals};
use crate::model::{StateSpace, Time};

/// The level, the poles and the Lyapunov matrix of a rough Riccati design are all near 1 in `problem`.
#[derive(Clone, Debug)]
pub struct Conditioned {
    pub problem: Estimation,
    /// The caller's level and poles are those of `problem` times these.
    pub unit: f64,
    pub speed: f64,
    coordinates: Coordinates,
    mixing: Matrix,
}

impl Conditioned {
    pub fn new(problem: &Estimation) -> Option<Self> {
        let (time, ny) = (problem.time, problem.c.nrows());
        let typical = problem.speed();
        let rough = |margin: f64| {
            let kalman = Kalman::new(problem, Softening { noise: 1e-3, margin: margin * typical })?;
            let level = kalman.least_gain(0.2, &Control::default())?;
            Some((kalman.for_caller(&kalman.central(2.0 * level)?), level))
        };
        let (gains, level) = [0.0, 1e-4, 1e-7].into_iter().find_map(|margin| {
            rough(margin).filter(|(gains, _)| Coordinates::balancing(&[problem.error(gains)], time).is_some())
        })?;
        let error = problem.error(&gains);
        let (slowest, fastest) = speed_range(&error.poles()?);
        let speed = if time == Time::Discrete { 1.0 } else { power_of_two((slowest * fastest).sqrt()) };
        let unit = power_of_two(level);
        let scaled = StateSpace { a: error.a / speed, b: error.b / speed, c: error.c / unit, d: error.d };
        let coordinates = Coordinates::balancing(&[scaled], time)?;

        // Dependent measurements would leave the LMI with free directions.
        let balanced = Estimation::new(&problem.system().balanced(time), ny, problem.direct, time);
        let (picking, direct) = balanced.independent_measurements();
        let StateSpace { a, b, c, d } = coordinates.apply(&problem.mixed(&picking, direct).system());
        let moved = Estimation::new(&StateSpace { a: a / speed, b: b / speed, c, d }, picking.nrows(), direct, time);
        let sizes: Vec<f64> = hcat(&[&moved.c, &moved.d]).row_iter().map(|row| power_of_two(row.norm())).collect();
        let sizing = diagonal(&reciprocals(&sizes));
        let problem = Estimation { l: &moved.l / unit, t: &moved.t / unit, ..moved.mixed(&sizing, direct) };
        Some(Self { problem, unit, speed, coordinates, mixing: sizing * picking })
    }

    pub fn callers_gains(&self, gains: &Gains) -> Gains {
        Gains {
            state: &self.coordinates.to_old * &gains.state * &self.mixing * self.speed,
            estimate: &gains.estimate * &self.mixing * self.unit,
        }
    }

    pub fn callers_filter(&self, filter: &StateSpace) -> StateSpace {
        StateSpace {
            a: &filter.a * self.speed,
            b: &filter.b * &self.mixing * self.speed,
            c: &filter.c * self.unit,
            d: &filter.d * &self.mixing * self.unit,
        }
    }
}
