//! The least favourable spectra for the gain on a set of plants.
//!
//! Each round takes a step of Lawson's iteration, W ← W + η [Tᴴ T W]₊ with T the Kalman filter's error and [·]₊ the causal
//! part, and truncates it. That gives each shaping filter W the poles that it lacks. An ascent then finds its best zeros.

use super::Best;
use super::kalman::Sensed;
use super::proving::{Member, coloured};
use super::setting::Setting;
use super::shaping::{Outcome, Stacked, ascend, behind, cost, reduced};
use crate::analysis::plant_set::Share;
use crate::analysis::prepared::Sample;
use crate::analysis::system::{Response, peak_on_grid};
use crate::analysis::work::Budget;
use crate::control::Control;
use crate::linalg::{
    Matrix, Powers, block_diagonal, cholesky, columns, eye, hcat, inverse, product, reciprocals, rows, scale_rows,
    vcat, zeros,
};
use crate::model::{StateSpace, Time};
use crate::optimise::bfgs::Vector;

/// η, for an error of unit gain. It shrinks after a round that loses.
const STEP: f64 = 0.4;
/// The shaping filters gain so many states in a round, up to the second number.
const ORDERS: (usize, usize) = (2, 36);
const MOST_ROUNDS: usize = 20;
const EVALUATIONS: usize = 15;
/// The share of the power that stays white, so that every sensor has noise at every frequency.
const WHITE: f64 = 5e-4;
/// A plant with less of the power leaves.
const LIGHT: f64 = 2e-3;
/// A round that raises the variance by less than this share has stalled. So many in a row are the last,
const STALLED: f64 = 1e-3;
const MOST_STALLS: usize = 3;
/// and so is one that brings the bound within this share of the best filter's gain.
pub const CLOSE: f64 = 1e-2;
/// A plant of more states is truncated for the search, at Hankel values of this share of the best filter's gain.
const TRUNCATION: (usize, f64) = (10, 1e-3);

#[derive(Clone)]
struct Shaped {
    point: Vec<f64>,
    sensed: Sensed,
    covariance: Matrix,
    /// The shaping filter's A, C and [B; D].
    a: Matrix,
    c: Matrix,
    drive: Matrix,
}

/// Noises for the plants of `start`, as unfavourable as the budget allows, and about the bound that they give.
pub fn least_favourable(
    setting: &Setting<'_>,
    best: &Best<'_>,
    start: &[Share],
    budget: &mut Budget,
    control: &Control,
) -> Option<(Vec<Member>, f64)> {
    let sizes = output_sizes(setting, best);
    let (setting, mut members, mut outcome) = setting.faded().find_map(|setting| {
        let members = start.iter().map(|share| Shaped::white(&setting, share, &sizes)).collect::<Option<Vec<_>>>()?;
        outcome_of(&setting, &members).map(|outcome| (setting, members, outcome))
    })?;
    let (mut step, mut stalls) = (STEP, 0);
    for round in 1..=MOST_ROUNDS {
        let order = (round * ORDERS.0).min(ORDERS.1);
        let each = cost(members.iter().map(|member| member.sensed.plant.order() + order).sum());
        if !budget.affords(2.0 * each) || budget.0 < 3.0 * each || control.expired() {
            break;
        }
        let heavy = members.iter().enumerate().filter(|(_, member)| member.drive.norm_squared() > LIGHT);
        let stepped =
            |(i, member): (usize, &Shaped)| member.stepped(&outcome, i, order, step).unwrap_or_else(|| member.clone());
        let mut trial: Vec<Shaped> = heavy.map(stepped).collect();
        let Some(stacked) = stacked(&setting, &trial) else { break };
        let at = |unknowns: &Vector| {
            let drives = split(unknowns, &trial);
            let outcome = stacked.outcome(&with_white(&drives))?;
            let slopes: Vec<Matrix> = drives.iter().enumerate().map(|(i, drive)| outcome.form(i) * drive).collect();
            Some((outcome.variance, joined(slopes.iter())))
        };
        let unknowns = joined(trial.iter().map(|member| &member.drive));
        let drives = split(&ascend(&at, &unknowns, (EVALUATIONS, 0.0), (budget, each), control), &trial);
        let next = stacked.outcome(&with_white(&drives)).filter(|next| next.variance > outcome.variance);
        stalls = if next.as_ref().is_some_and(|next| next.variance > outcome.variance * (1.0 + STALLED)) {
            0
        } else {
            stalls + 1
        };
        match next {
            Some(next) => {
                trial.iter_mut().zip(drives).for_each(|(member, drive)| member.drive = drive);
                (members, outcome) = (trial, next);
            }
            None => step /= 4.0,
        }
        if stalls == MOST_STALLS || outcome.variance.sqrt() > best.worst.value * (1.0 - CLOSE) {
            break;
        }
    }
    let drives = with_white(&members.iter().map(|member| member.drive.clone()).collect::<Vec<_>>());
    let members = members.iter().zip(drives).map(|(Shaped { point, covariance, a, c, .. }, drive)| {
        let (b, d) = (rows(&drive, 0..a.nrows()), rows(&drive, a.nrows()..drive.nrows()));
        Some((point.clone(), coloured(&StateSpace { a: a.clone(), b, c: c.clone(), d }, covariance)?))
    });
    Some((members.collect::<Option<_>>()?, outcome.variance.sqrt()))
}

impl Shaped {
    /// The plant under white noise. Each output is small beside its entry of `sizes` if it hardly changes the error.
    fn white(setting: &Setting<'_>, share: &Share, sizes: &[f64]) -> Option<Self> {
        let driven = setting.driven(&share.point)?;
        let (mut sensed, noises) = (setting.sensed(&driven), driven.noises());
        sensed.balance();
        if setting.is_stable && setting.states > TRUNCATION.0 {
            let whole = sensed.plant.state_space();
            let scaled = StateSpace { c: scale_rows(&reciprocals(sizes), &whole.c), ..whole };
            if let Some(StateSpace { a, b, c, d }) = reduced(&scaled, usize::MAX, TRUNCATION.1) {
                sensed.plant =
                    Sample { rates: Time::Discrete.rates(&a), b, c: scale_rows(sizes, &c), d, ..sensed.plant };
            }
        }
        let (drive, covariance) = (eye(noises) * (share.weight / noises as f64).sqrt(), driven.covariance.centre());
        Some(Self { point: share.point.clone(), sensed, covariance, a: zeros(0, 0), c: zeros(noises, 0), drive })
    }

    /// After Lawson's step, with at most `order` states. It is the plant at `index` of the `outcome`.
    fn stepped(&self, outcome: &Outcome, index: usize, order: usize, step: f64) -> Option<Self> {
        let ([b, d], error) = (outcome.of_plant(index), outcome.error.state_space());
        let (states, noises) = (0..self.a.nrows(), self.a.nrows()..self.drive.nrows());
        // T W has the input matrices `driven`, and [Tᴴ ·]₊ applies `back` to its next state and its output.
        let driven = [product(&b, &self.drive), product(&d, &self.drive)];
        let back = [
            product(&columns(&b, noises.clone()).transpose(), &outcome.sight),
            columns(&d, noises.clone()).transpose(),
        ];
        let adjoint = |state: &Matrix, output: &Matrix| {
            (product(&back[0], state) + product(&back[1], output)) * (step / outcome.variance)
        };
        let sum = StateSpace {
            a: block_diagonal(&[&self.a, &error.a]),
            b: vcat(&[&rows(&self.drive, states), &driven[0]]),
            c: hcat(&[&self.c, &adjoint(&error.a, &error.c)]),
            d: rows(&self.drive, noises) + adjoint(&driven[0], &driven[1]),
        };
        let short = reduced(&sum, order, NEGLIGIBLE * self.drive.norm())?;
        let to_new = cholesky(&Powers::new(short.a.clone())?.sight(&short.c))?.transpose();
        let StateSpace { a, b, c, d } = short.transformed(&to_new, &inverse(&to_new)?);
        Some(Self { a, c, drive: vcat(&[&b, &d]), ..self.clone() })
    }
}

/// A state of a shaping filter with a Hankel value below this share of the noise is rounding.
const NEGLIGIBLE: f64 = 1e-6;

/// For each output, the gain at which it would cause about the best filter's error.
fn output_sizes(setting: &Setting<'_>, best: &Best<'_>) -> Vec<f64> {
    let time = setting.spec.filter_time();
    let (response, poles) = (Response::new(&best.filter.balanced(time)), best.filter.poles().unwrap_or_default());
    let gain = |i: usize| peak_on_grid(&|at| response.at_frequency(time, at).column(i).norm(), &poles, time);
    let gains = (0..setting.sensors()).map(gain).chain(vec![1.0; setting.spec.plants.base.estimates()]);
    gains.map(|gain| Some(best.worst.value / gain).filter(|size| size.is_normal()).unwrap_or(1.0)).collect()
}

fn stacked(setting: &Setting<'_>, members: &[Shaped]) -> Option<Stacked> {
    let shaped = |member: &Shaped| member.sensed.with_plant(behind(&member.sensed.plant, &member.a, &member.c));
    Stacked::new(setting, &members.iter().map(shaped).collect::<Vec<_>>())
}

fn outcome_of(setting: &Setting<'_>, members: &[Shaped]) -> Option<Outcome> {
    stacked(setting, members)?.outcome(&members.iter().map(|member| member.drive.clone()).collect::<Vec<_>>())
}

fn with_white(drives: &[Matrix]) -> Vec<Matrix> {
    let one = |drive: &Matrix| {
        let noises = drive.ncols();
        let white = eye(noises) * (WHITE / (noises * drives.len()) as f64).sqrt();
        hcat(&[drive, &vcat(&[&zeros(drive.nrows() - noises, noises), &white])])
    };
    drives.iter().map(one).collect()
}

fn joined<'a>(drives: impl Iterator<Item = &'a Matrix>) -> Vector {
    Vector::from_vec(drives.flat_map(|drive| drive.as_slice()).copied().collect())
}

fn split(unknowns: &Vector, members: &[Shaped]) -> Vec<Matrix> {
    let mut rest = unknowns.iter().copied();
    let next = |Shaped { drive, .. }: &Shaped| {
        Matrix::from_iterator(drive.nrows(), drive.ncols(), rest.by_ref().take(drive.len()))
    };
    members.iter().map(next).collect()
}
