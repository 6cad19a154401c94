//! A filter in single precision, with the level that it has once its coefficients are rounded.

use super::Realisation;
use crate::analysis::judge;
use crate::analysis::simulation::Recursion;
use crate::analysis::system::stability;
use crate::control::Control;
use crate::linalg::{Matrix, hcat};
use crate::model::{Claim, Filter, StateSpace, Time, Verdict, figure, rounded_up};

/// The shares by which the level may rise, in the order in which they are tried. A worse filter is refused.
const RISES: [f64; 4] = [0.0, 1e-4, 1e-3, 1e-2];

/// The arithmetic may move the test's estimates by this share of their peak.
const LARGEST_DEVIATION: f64 = 1e-3;

/// The test runs for so many of the filter's slowest time constants,
const TIME_CONSTANTS: f64 = 10.0;
/// within these numbers of samples,
const TEST_SAMPLES: (f64, f64) = (200.0, 1e6);
/// and, unless that leaves too few, within this number of multiplications.
const TEST_WORK: f64 = 2e8;

/// What is proven for the rounded coefficients in exact arithmetic.
#[derive(Clone, Copy)]
pub struct Level {
    pub gamma: f64,
    /// A bound on the gain to the error from the modes and inputs that cancel only to single precision.
    pub leak: Option<f64>,
}

pub struct Rounded {
    pub realisation: Realisation,
    /// There is none for a discretised filter.
    pub level: Option<Level>,
    /// How far the rounding at run time moved the estimates in a test, as a share of their peak.
    pub deviation: f64,
}

/// The first realisation of a discrete `filter` that survives rounding. The error says what the likeliest one lacked.
///
/// `held_for` is the period at which the claim's continuous filter was discretised, if it was.
pub fn in_single_precision(claim: &Claim, filter: &StateSpace, held_for: Option<f64>) -> Result<Rounded, String> {
    let problem = claim.problem();
    let period = held_for.or(problem.description().sample_time).filter(|_| problem.time() == Time::Continuous);
    let mut first_reason = None;
    for candidate in Realisation::candidates(problem, filter, period) {
        let outcome = candidate.rounded().ok_or("a coefficient is too large".into()).and_then(|realisation| {
            let deviation = deviation(&realisation, filter)?;
            let level = held_for.is_none().then(|| proven_level(claim, realisation.system())).transpose()?;
            Ok(Rounded { realisation, level, deviation })
        });
        match outcome {
            Ok(rounded) => return Ok(rounded),
            Err(reason) => first_reason = first_reason.or(Some(reason)),
        }
    }
    Err(first_reason.unwrap_or_default())
}

fn proven_level(claim: &Claim, filter: StateSpace) -> Result<Level, String> {
    let (problem, filter) = (claim.problem().in_single_precision(), Filter::StateSpace(filter));
    let (mut reached, mut reason) = (0.0, String::new());
    for rise in RISES {
        let level = claim.gamma().map(|gamma| rounded_up(gamma * (1.0 + rise)));
        if level.is_some_and(|level| level < reached) {
            continue;
        }
        let report = judge(&problem, &filter, level, &Control::default());
        if let (Verdict::Pass, Some(gamma)) = (report.verdict, level.or(report.proven_bound.map(rounded_up))) {
            return Ok(Level { gamma, leak: report.leak.map(rounded_up) });
        }
        reason = report.reasons.first().cloned().unwrap_or_else(|| "no level could be proven".into());
        match report.worst_case.filter(|_| level.is_some()) {
            Some(worst) => reached = worst.value,
            None => break,
        }
    }
    Err(reason)
}

/// The largest difference from `exact`, as a share of its peak, under a noisy step on each input in turn.
fn deviation(rounded: &Realisation, exact: &StateSpace) -> Result<f64, String> {
    let least = stability(&rounded.system().balanced(Time::Discrete).a, Time::Discrete).filter(|least| least.holds());
    let decay = -Time::Discrete.instability(least.ok_or("the filter is not stable")?.pole);
    let (inputs, size) = (exact.inputs(), (exact.order() + exact.inputs()) as f64);
    let affordable = TEST_WORK / (size * size * inputs as f64);
    let samples = (TIME_CONSTANTS / decay).min(affordable).clamp(TEST_SAMPLES.0, TEST_SAMPLES.1) as usize;
    let (mut rng, mut worst) = (fastrand::Rng::with_seed(1), 0.0f64);
    for driven in 0..inputs {
        let (mut single, mut double) = (Machine::new(rounded), Recursion::new(exact));
        let (mut input, mut peak, mut difference) = (vec![0.0; inputs], f64::MIN_POSITIVE, 0.0f64);
        for _ in 0..samples {
            input[driven] = f64::from(0.5 + rng.f32());
            for (&found, &expected) in single.step(&input).iter().zip(double.step(&input)) {
                peak = peak.max(expected.abs());
                difference =
                    if found.is_finite() { difference.max((f64::from(found) - expected).abs()) } else { f64::INFINITY };
            }
        }
        worst = worst.max(difference / peak);
    }
    if worst > LARGEST_DEVIATION {
        return Err(format!("the estimates of a test move by {} of their peak", figure(worst)));
    }
    Ok(worst)
}

/// The arithmetic of the exported code, operation for operation.
struct Machine {
    prediction: Matrix,
    /// `[C D]` and `[F G]`.
    readout: Matrix,
    growth: Matrix,
    /// The state, followed by the input and then by the innovation.
    stacked: Vec<f32>,
    carry: Vec<f32>,
    scratch: Vec<f32>,
    output: Vec<f32>,
}

impl Machine {
    fn new(Realisation { prediction, change }: &Realisation) -> Self {
        Self {
            prediction: prediction.clone(),
            readout: hcat(&[&change.c, &change.d]),
            growth: hcat(&[&change.a, &change.b]),
            stacked: vec![0.0; change.order() + change.inputs()],
            carry: vec![0.0; change.order()],
            scratch: Vec::new(),
            output: Vec::new(),
        }
    }

    fn step(&mut self, input: &[f64]) -> &[f32] {
        let order = self.carry.len();
        let add_row = |start: f32, sign: f32, matrix: &Matrix, i: usize, vector: &[f32]| {
            vector.iter().enumerate().fold(start, |sum, (j, entry)| sum + sign * matrix[(i, j)] as f32 * entry)
        };
        self.stacked.splice(order.., input.iter().map(|&value| value as f32));
        let innovation = |i: usize| add_row(self.stacked[order + i], -1.0, &self.prediction, i, &self.stacked);
        self.scratch.splice(.., (0..input.len()).map(innovation));
        self.stacked[order..].copy_from_slice(&self.scratch);
        self.output.splice(.., (0..self.readout.nrows()).map(|i| add_row(0.0, 1.0, &self.readout, i, &self.stacked)));
        self.scratch.splice(.., (0..order).map(|i| add_row(self.carry[i], 1.0, &self.growth, i, &self.stacked)));
        for ((state, carry), &change) in self.stacked.iter_mut().zip(&mut self.carry).zip(&self.scratch) {
            let sum = *state + change;
            (*carry, *state) = (change - (sum - *state), sum);
        }
        &self.output
    }
}
