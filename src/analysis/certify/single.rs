//! The certificate of one plant: the solution of one equation, with a little noise on every state as the margin.

use super::conditioning::Conditioned;
use super::equations::{Lyapunov, bounded_real, refined, shift};
use super::idle::{Allowance, embed};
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
    let (room, margin, (p, feedback)) = match (measure, level) {
        (Measure::Hinf, Some(level)) => {
            let room = (level - value) * (level + value);
            let hankel = || hankel_bound(&core, &lyapunov, &spread);
            let first = affordable(MARGIN_SHARE * room, swept_from_states(&core).unwrap_or_else(hankel), &core);
            let mut margins = (0..=RETREATS).map(|retreat| first / 10f64.powi(retreat));
            let solved = |margin| bounded_real(&core, level, margin, shift).map(|(p, gain)| (p, gain.norm()));
            margins.find_map(|margin| Some((room, margin, solved(margin)?)))?
        }
        _ => {
            let room = level.map_or(value + 1.0, |level| level - value);
            let margin = affordable(MARGIN_SHARE * room, (&core.c * &spread).dot(&core.c), &core);
            (room, margin, (lyapunov.reach(&hcat(&[&core.b, &(eye(core.order()) * margin.sqrt())])), 0.0))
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
    embed(&mut conditioned, piece, &Allowance { room, louder, feedback })
}

/// The margin that costs `room`, if a margin of 1 costs `cost`. It is never needed to dwarf the noise.
pub fn affordable(room: f64, cost: f64, sample: &Sample) -> f64 {
    const AMPLE: f64 = 1e3;
    let ample = Some(AMPLE * sample.b.norm_squared()).filter(|ample| *ample > 0.0).unwrap_or(f64::INFINITY);
    Some((room / cost).min(ample)).filter(|margin| margin.is_finite()).unwrap_or(1.0)
}

/// About the square of the gain to the error from a noise on every state. `None` if a sweep would cost more than the proof.
pub fn swept_from_states(sample: &Sample) -> Option<f64> {
    const MOST_SWEPT: usize = 250;
    let (n, time) = (Some(sample.order()).filter(|&n| n <= MOST_SWEPT)?, sample.time);
    let system = StateSpace { b: eye(n), d: zeros(sample.c.nrows(), n), ..sample.state_space() }.transposed();
    let response = Response::new(&system);
    let gain = |at: f64| if at.is_finite() { response.states(time.boundary_point(at)).norm() } else { 0.0 };
    Some(peak_on_grid(&gain, &system.poles()?, time).powi(2))
}

/// Stands in for [`swept_from_states`], given the covariance `spread` under that noise. Twice the root of the sum of
/// the squared Hankel singular values is above the gain, as a rule.
pub fn hankel_bound(sample: &Sample, lyapunov: &Lyapunov, spread: &Matrix) -> f64 {
    4.0 * lyapunov.sight(&sample.c).dot(spread)
}
