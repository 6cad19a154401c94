//! The certificate of one plant: the solution of one equation, with a little noise on every state as the margin.

use super::conditioning::Conditioned;
use super::equations::{Lyapunov, bounded_real, refined, shift};
use super::idle::embed;
use crate::analysis::prepared::Sample;
use crate::analysis::system::{Response, peak_on_grid};
use crate::check::enclosure::Monomial;
use crate::check::{Piece, Storage};
use crate::linalg::{Matrix, eye, hcat, zeros};
use crate::model::{Measure, StateSpace};

/// The share of the gap to the level that the margin takes. The checker is asked for half of that margin.
pub const MARGIN_SHARE: f64 = 0.6;
/// Idle states take this share of it, as a louder noise.
const IDLE_SHARE: f64 = 0.1;
/// How often the margin of a gain is lowered tenfold when the Riccati equation has no solution.
const RETREATS: i32 = 3;

/// The piece for a plant whose error was measured as `value`, below `level`. With no level it shows stability.
pub fn piece(mut conditioned: Conditioned, measure: Measure, value: f64, level: Option<f64>) -> Option<Piece> {
    let (mut core, precision) = (conditioned.core(&[]), conditioned.system.system.a.precision());
    let gap = level.map_or(1.0, |level| (level / value - 1.0).min(1.0));
    let louder = if conditioned.idle > 0 { IDLE_SHARE * gap } else { 0.0 };
    (core.b, core.d) = (core.b * (1.0 + louder).sqrt(), core.d * (1.0 + louder).sqrt());
    let shift = shift(&core);
    let lyapunov = Lyapunov::new(&core, Some(shift))?;
    let spread = lyapunov.reach(&eye(core.order()));
    let (room, margin, p) = match (measure, level) {
        (Measure::Hinf, Some(level)) => {
            let room = (level - value) * (level + value);
            let first = affordable(MARGIN_SHARE * room, gain_from_states(&core, &lyapunov, &spread), &core);
            let mut margins = (0..=RETREATS).map(|retreat| first / 10f64.powi(retreat));
            margins.find_map(|margin| Some((room, margin, bounded_real(&core, level, margin, shift)?.0)))?
        }
        _ => {
            let room = level.map_or(value + 1.0, |level| level - value);
            let margin = affordable(MARGIN_SHARE * room, (&core.c * &spread).dot(&core.c), &core);
            (room, margin, lyapunov.reach(&hcat(&[&core.b, &(eye(core.order()) * margin.sqrt())])))
        }
    };
    let of_gain = level.filter(|_| measure == Measure::Hinf);
    let p = refined(&core, p.clone(), of_gain, margin, shift).unwrap_or(p);
    let storage =
        |p: Matrix, margin: f64| Storage { matrix: vec![(Monomial::ONE, p)], margin, wide: precision.wide, effort: 0 };
    let leaks = conditioned.system.system.inputs() > conditioned.system.noises();
    let decay = leaks.then(|| storage(spread, 0.5));
    let piece = Piece {
        precision,
        changes: Vec::new(),
        dual: false,
        storage: storage(p, margin / 2.0),
        gain: Vec::new(),
        decay,
    };
    embed(&mut conditioned, piece, room, louder)
}

/// The margin that costs `room`, if a margin of 1 costs `cost`. It is never needed to dwarf the noise.
pub fn affordable(room: f64, cost: f64, sample: &Sample) -> f64 {
    const AMPLE: f64 = 1e3;
    let ample = Some(AMPLE * sample.b.norm_squared()).filter(|ample| *ample > 0.0).unwrap_or(f64::INFINITY);
    Some((room / cost).min(ample)).filter(|margin| margin.is_finite()).unwrap_or(1.0)
}

/// About the square of the gain to the error from a noise on every state, whose covariance is `spread`.
pub fn gain_from_states(sample: &Sample, lyapunov: &Lyapunov, spread: &Matrix) -> f64 {
    /// Up to this order a sweep finds it. Beyond, that would cost more than the proof.
    const MOST_SWEPT: usize = 400;
    let (n, time) = (sample.order(), sample.time);
    let swept = || {
        let system = StateSpace { b: eye(n), d: zeros(sample.c.nrows(), n), ..sample.state_space() }.transposed();
        let response = Response::new(&system);
        let gain = |frequency| if f64::is_finite(frequency) { response.states(time.boundary_point(frequency)).norm() } else { 0.0 };
        Some(peak_on_grid(&gain, &system.poles()?, time).powi(2))
    };
    // Twice the root of the sum of the squared Hankel singular values is an upper bound, as a rule.
    (n <= MOST_SWEPT).then(swept).flatten().unwrap_or_else(|| 4.0 * lyapunov.sight(&sample.c).dot(spread))
}
