//! The unstable modes of a stack that its sensors do not see.
//!
//! Plants that share an unstable mode show only the sum of their copies. The differences play no part in the best
//! estimate, so Kalman's equation leaves them out. Their rows of the certificate then follow from linear equations.

use super::proving::covering;
use crate::analysis::prepared::Sample;
use crate::analysis::prepared::following::{plant_modes, spanning};
use crate::analysis::system::Hidden;
use crate::check::Following;
use crate::check::floor::Stack;
use crate::linalg::{
    Matrix, block_diagonal, diagonal, eye, grid, hcat, inverse, led_by, others, part, pivot_rows, power_of_two,
    product, reciprocals, rows, scale_columns, scale_rows, sylvester, symmetric_part, zeros,
};
use crate::model::Time;

/// Each pass finds better units for a chain of integrators.
const PASSES: usize = 3;
/// A hidden state's slack is at least this share of what fades from it, which keeps the chain's states in proportion.
const PROPORTION: f64 = 0.3;
/// It is also this many times what it has to outweigh.
const OUTWEIGHS: f64 = 4.0;

/// The modes that are not stable, which all plants of the set share.
#[derive(Clone, Default)]
pub struct Modes {
    /// A column for each, and the states that lead them.
    all: (Matrix, Vec<usize>),
    /// The same for those that no sensor sees even in one plant.
    unseen: (Matrix, Vec<usize>),
}

impl Modes {
    pub fn of(plant: &Sample, sensors: usize) -> Option<Self> {
        let modes = plant_modes(&plant.rates, plant.time, &[])?;
        let unseen = Hidden::of(&plant.state_space().a, &rows(&plant.c, 0..sensors), plant.time)?.modes.basis;
        let leading = pivot_rows(&unseen.select_rows(&modes.leaders)).into_iter().map(|j| modes.leaders[j]).collect();
        Some(Self { all: (spanning(&modes, plant.order()), modes.leaders), unseen: (unseen, leading) })
    }

    /// Those that the sum of some plants hides. Each plant is given by the units of its states, its own first.
    pub fn hidden_in(&self, plants: &[Vec<f64>]) -> Option<Following> {
        let (states, count) = (plants.iter().map(Vec::len).sum(), self.all.1.len());
        let (mut basis, mut leaders) = (zeros(states, 0), self.unseen.1.clone());
        if count == 0 {
            return Some(Following { leaders, followers: basis });
        }
        let placed = |modes: &Matrix, start: usize, units: &[f64]| {
            let own = scale_rows(&reciprocals(&units[..modes.nrows()]), modes);
            own.insert_rows(0, start, 0.0).resize_vertically(states, 0.0)
        };
        let (in_first, mut start) = (placed(&self.all.0, 0, &plants[0]), plants[0].len());
        basis = placed(&self.unseen.0, 0, &plants[0]);
        for units in &plants[1..] {
            basis = hcat(&[&basis, &(placed(&self.all.0, start, units) - &in_first)]);
            leaders.extend(self.all.1.iter().map(|leader| start + leader));
            start += units.len();
        }
        let followers = led_by(&basis, &leaders)?.select_rows(&others(&leaders, states));
        Some(Following { leaders, followers })
    }
}

/// The plant without some `hidden` modes.
pub fn without(plant: Sample, hidden: &Following) -> Sample {
    if hidden.leaders.is_empty() {
        return plant;
    }
    let rest = others(&hidden.leaders, plant.order());
    let relative =
        |matrix: &Matrix| matrix.select_rows(&rest) - product(&hidden.followers, &matrix.select_rows(&hidden.leaders));
    let (rates, c) = (relative(&plant.rates.select_columns(&rest)), plant.c.select_columns(&rest));
    Sample { rates, b: relative(&plant.b), c, ..plant }
}

/// Kalman's filter for the states of a stack that follow its hidden ones.
pub struct Visible<'a> {
    /// The covariance and the closed loop, in these `units`.
    pub p: &'a Matrix,
    pub rates: &'a Matrix,
    pub units: &'a [f64],
}

/// A P for the whole `stack`, whose slack is that of the `visible` states beside a wide one for the hidden states.
/// `None` if a hidden mode mirrors another pole, as an integrator does that has no `fade`.
pub fn completed(stack: &Stack, visible: &Visible<'_>, fade: f64) -> Option<Matrix> {
    let Visible { p, rates, units } = *visible;
    let (system, time) = (&stack.driven().system, stack.driven().time);
    let (n, k, own) = (system.order(), system.order() - p.nrows(), scale_rows(units, &scale_columns(p, units)));
    if k == 0 {
        return Some(own);
    }
    let modes = system.a.part(0..k, 0..k).centre();
    let coupling = part(&stack.slack(&block_diagonal(&[&zeros(k, k), &own])).ok()?.0.centre(), 0..k, k..n);
    let cross = scale_columns(&stein(&modes, rates, &-scale_columns(&coupling, &reciprocals(units)), time)?, units);
    let whole = |hidden: &Matrix| grid(&[&[hidden, &cross], &[&cross.transpose(), &own]]);

    let natural = stack.slack(&whole(&zeros(k, k))).ok()?.0.part(0..k, 0..k).magnitude();
    let (mut wanted, mut hidden) = (covering(&(natural * OUTWEIGHS), 0.0), zeros(k, k));
    for _ in 0..PASSES {
        wanted
            .iter_mut()
            .zip(&hidden.diagonal())
            .for_each(|(wanted, p)| *wanted = wanted.max(PROPORTION * fade * p.abs()));
        let sizes: Vec<f64> = wanted.iter().map(|slack| power_of_two(slack.sqrt())).collect();
        let shrunk = |matrix: &Matrix, right: &[f64]| scale_rows(&reciprocals(&sizes), &scale_columns(matrix, right));
        let scaled = shrunk(&modes, &sizes);
        let solution = stein(&scaled, &scaled, &shrunk(&diagonal(&wanted), &reciprocals(&sizes)), time)?;
        hidden = scale_rows(&sizes, &scale_columns(&symmetric_part(&solution), &sizes));
    }
    Some(whole(&hidden))
}

/// The X with L X + X Rᵀ = `constant`. In discrete time the sum has L X Rᵀ as well.
fn stein(left: &Matrix, right: &Matrix, constant: &Matrix, time: Time) -> Option<Matrix> {
    let undone = inverse(&(eye(left.nrows()) + left * time.rest()))?;
    sylvester(&-(&undone * left), &right.transpose(), &(undone * constant))
}
