//! Coordinates in which the same small noise on every state costs the level the least.
//!
//! They make the observability Gramian about I. Then a state's size is its effect on the error, signals that cancel in
//! the error have cancelled already, and rounding or a poor fit counts only as far as it matters.

use super::equations::Lyapunov;
use crate::analysis::prepared::{CENTRE, Sample};
use crate::check::system::Driven;
use crate::check::{Change, Following};
use crate::linalg::{
    Matrix, balancing, cholesky, columns, diagonal, eye, inverse_guess, part, power_of_two, product, rows,
    scale_columns, scale_rows, symmetric_eigen, symmetric_part, vcat, zeros,
};
use crate::model::Measure;

/// Each round removes the cancellation that doubles can resolve.
const ROUNDS: usize = 4;
/// The error's energy is believed down to this share of the terms that cancel in it.
const RESOLVED: f64 = 1e-11;
/// One more round is made while the terms exceed the energy this many times.
const STILL_CANCELS: f64 = 1e7;
/// The share of the error's energy that is spread over all states, so that those which it hardly sees stay in scale.
const SPREAD: f64 = 0.1;
/// A state that no noise reaches counts as having this share of the largest variance.
const UNREACHED: f64 = 1e-14;
/// Over a set, the margin that every state gets, beside the mean of what it gets for its size.
const EVEN_MARGIN: f64 = 0.3;

/// An error system and the changes that led to it.
#[derive(Clone, Debug)]
pub struct Conditioned {
    pub system: Driven,
    pub changes: Vec<Change>,
    /// This many of the first states reach the error only through rounding. The others are the core.
    pub idle: usize,
}

/// How far to go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// Only the units of the states change, which takes no matrix product.
    Units,
    Basis,
}

impl Conditioned {
    /// Balances the units, after measuring the state from where it would follow the `idle` states.
    pub fn new(system: Driven, idle: Option<&Following>) -> Option<Self> {
        let mut conditioned = Self { system, changes: Vec::new(), idle: 0 };
        if let Some(following) = idle {
            conditioned.apply(Change::Shear(following.clone()))?;
            conditioned.idle = following.leaders.len();
        }
        let (whole, core) = (Sample::with_inputs(&conditioned.system, CENTRE), conditioned.core(CENTRE));
        let idle = 0..conditioned.idle;
        let of_idle = balancing(
            &part(&whole.rates, idle.clone(), idle.clone()),
            &rows(&whole.b, idle),
            &zeros(0, conditioned.idle),
            0,
        );
        let units = [of_idle, balancing(&core.rates, &core.b, &core.c, 0)].concat();
        conditioned.apply(Change::Units(units.iter().map(|unit| unit.recip()).collect()))?;
        Some(conditioned)
    }

    pub fn apply(&mut self, change: Change) -> Option<()> {
        self.system.system = self.system.system.changed(&change).ok()?;
        self.changes.push(change);
        Some(())
    }

    /// The system without its idle states, at a point of the cube.
    pub fn core(&self, t: &[f64]) -> Sample {
        let whole = Sample::of(&self.system, t);
        if self.idle == 0 {
            return whole;
        }
        let core = self.idle..whole.order();
        let (rates, b) = (part(&whole.rates, core.clone(), core.clone()), rows(&whole.b, core.clone()));
        Sample { rates, b, c: columns(&whole.c, core), ..whole }
    }

    /// For each state of the core, how much the signals that should cancel may drive it.
    fn leaks(&self) -> Vec<f64> {
        let system = &self.system.system;
        let drives = system.b.part(self.idle..system.order(), self.system.noises()..system.inputs());
        drives.magnitude().row_iter().map(|row| row.norm()).collect()
    }

    /// Fits the coordinates to the systems at some `points`. The error is the index of one that is not stable, if any.
    pub fn fit(&mut self, points: &[Vec<f64>], measure: Measure, depth: Depth) -> Result<(), Option<usize>> {
        for round in 1..=ROUNDS {
            let samples: Vec<Sample> = points.iter().map(|t| self.core(t)).collect();
            if samples[0].order() == 0 {
                return Ok(());
            }
            let solvers = samples.iter().enumerate().map(|(i, sample)| Lyapunov::new(sample, None).ok_or(Some(i)));
            let gramians = Gramians::new(&samples, solvers.collect::<Result<_, _>>()?, &self.leaks());
            let is_last = depth == Depth::Units || round == ROUNDS || gramians.cancellation < STILL_CANCELS;
            let change = match depth {
                Depth::Units => Change::Units([vec![1.0; self.idle], gramians.units(measure)].concat()),
                Depth::Basis => {
                    Change::Basis(gramians.basis(is_last.then_some(measure), points.len() > 1).ok_or(None)?)
                }
            };
            self.apply(change).ok_or(None)?;
            if is_last {
                break;
            }
        }
        Ok(())
    }
}

/// The means over some systems.
struct Gramians {
    solvers: Vec<Lyapunov>,
    reach: Matrix,
    /// With a little of every state among the outputs, so that it is positive definite.
    sight: Matrix,
    /// The terms of the error's energy over that energy.
    cancellation: f64,
}

impl Gramians {
    fn new(samples: &[Sample], solvers: Vec<Lyapunov>, leaks: &[f64]) -> Self {
        let n = samples[0].order();
        let pairs = || samples.iter().zip(&solvers);
        let reaches: Vec<Matrix> = pairs().map(|(sample, solver)| solver.reach(&sample.b)).collect();
        let energies = samples.iter().zip(&reaches).map(|(sample, reach)| (&sample.c * reach).dot(&sample.c));
        let (energy, reach) = (energies.sum::<f64>() / samples.len() as f64, mean(reaches.iter().cloned()));
        let largest = Some(reach.diagonal().max()).filter(|largest| largest.is_normal()).unwrap_or(1.0);
        let variances: Vec<f64> = reach.diagonal().iter().map(|variance| variance.max(UNREACHED * largest)).collect();
        let sight = mean(pairs().map(|(sample, solver)| solver.sight(&sample.c)));
        // What the noise of each state, taken alone, would add to the energy.
        let drives = (0..n).map(|i| samples[0].b.row(i).norm_squared() * sight[(i, i)]);
        let outputs = (0..n).map(|i| samples[0].c.column(i).norm_squared() * variances[i]);
        let terms = drives.chain(outputs).sum::<f64>();
        let energy = Some(energy.max(RESOLVED * terms)).filter(|energy| energy.is_normal()).unwrap_or(1.0);
        // A state that noise hardly reaches must not be blown up, or the bound on a leak into it would be. So the leak
        // counts as a noise that is just as loud.
        let loudness = (energy / (0..n).map(|i| leaks[i] * leaks[i] * sight[(i, i)].abs()).sum::<f64>()).sqrt();
        let leaked = if loudness.is_normal() { solvers[0].reach(&(diagonal(leaks) * loudness)) } else { zeros(n, n) };
        let extra: Vec<f64> =
            (0..n).map(|i| (SPREAD * energy / (n as f64 * (variances[i] + leaked[(i, i)].abs()))).sqrt()).collect();
        let sight = mean(pairs().map(|(sample, solver)| solver.sight(&vcat(&[&sample.c, &diagonal(&extra)]))));
        let spanned = (0..n).map(|i| samples[0].b.row(i).norm_squared() * sight[(i, i)]).sum::<f64>();
        Self { solvers, reach, sight, cancellation: terms.max(spanned) / energy }
    }

    fn units(&self, measure: Measure) -> Vec<f64> {
        let units: Vec<f64> = self.sight.diagonal().iter().map(|sight| sight.sqrt()).collect();
        if measure == Measure::Variance {
            return units.into_iter().map(power_of_two).collect();
        }
        let memory = self.memory(&diagonal(&units.iter().map(|unit| unit.recip()).collect::<Vec<_>>()));
        units.iter().enumerate().map(|(i, unit)| power_of_two(unit * unit * memory[(i, i)].sqrt())).collect()
    }

    /// In the last round the states are sorted by how long they last, which keeps a stiff system's fast poles out of its
    /// slow entries. A gain gives slow states less noise than fast ones, since it sees them for longer. Over a set they are
    /// sorted `by_variance` instead, which gathers a fit's residual in few entries, and those get more of the noise.
    fn basis(&self, last: Option<Measure>, by_variance: bool) -> Option<Matrix> {
        /// An eigenvalue below this share of the largest is rounding.
        const SHORTEST: f64 = 1e-15;
        let mut basis = upper_root(&self.sight)?;
        let Some(measure) = last else { return Some(basis) };
        if measure == Measure::Hinf || !by_variance {
            let (times, directions) = symmetric_eigen(&congruent(&basis, &self.memory(&inverse_guess(&basis)?)))?;
            let shortest = SHORTEST * times.iter().copied().fold(0.0, f64::max);
            let weight = |time: &f64| if measure == Measure::Hinf { time.max(shortest).sqrt() } else { 1.0 };
            basis =
                scale_rows(&times.iter().map(weight).collect::<Vec<_>>(), &product(&directions.transpose(), &basis));
        }
        if by_variance {
            let (variances, directions) = symmetric_eigen(&congruent(&basis, &self.reach))?;
            let sizes: Vec<f64> = variances.iter().map(|variance| variance.abs().sqrt()).collect();
            let mean = sizes.iter().sum::<f64>() / sizes.len() as f64 * EVEN_MARGIN;
            let weights: Vec<f64> =
                sizes.iter().map(|size| (1.0 + size / mean.max(f64::MIN_POSITIVE)).sqrt().recip()).collect();
            basis = scale_rows(&weights, &product(&directions.transpose(), &basis));
        }
        Some(basis)
    }

    fn memory(&self, noise: &Matrix) -> Matrix {
        mean(self.solvers.iter().map(|solver| solver.reach(noise)))
    }
}

fn mean(matrices: impl ExactSizeIterator<Item = Matrix>) -> Matrix {
    let count = matrices.len() as f64;
    matrices.reduce(|sum, matrix| sum + matrix).map_or_else(|| zeros(0, 0), |sum| sum / count)
}

fn congruent(basis: &Matrix, gramian: &Matrix) -> Matrix {
    symmetric_part(&product(&product(basis, gramian), &basis.transpose()))
}

/// An upper triangular R with Rᵀ R about `gramian`, which rounding may have left slightly indefinite.
fn upper_root(gramian: &Matrix) -> Option<Matrix> {
    const FLOORS: [f64; 4] = [1e-13, 1e-10, 1e-7, 1e-3];
    let units: Vec<f64> = gramian.diagonal().iter().map(|entry| power_of_two(entry.abs().sqrt())).collect();
    let shrink: Vec<f64> = units.iter().map(|unit| unit.recip()).collect();
    let scaled = scale_rows(&shrink, &scale_columns(gramian, &shrink));
    let root = FLOORS.into_iter().find_map(|floor| cholesky(&(&scaled + eye(scaled.nrows()) * floor)))?;
    Some(scale_columns(&root.transpose(), &units))
}
