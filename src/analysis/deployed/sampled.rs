//! A discretised filter against the continuous plant that it samples. These are measurements, and prove nothing.

use super::lasting::{Nominal, Subspace, followed, settled};
use crate::analysis::simulation::{discretised, ramped};
use crate::analysis::system::{Effort, hinf_norm, variance};
use crate::linalg::{Matrix, columns, exponential_minus_identity, eye, grid, hcat, part, product, rows, vcat, zeros};
use crate::model::{Measure, Problem, StateSpace, Time};

/// A bias counts from this share of the signal, or of the filter's transient where the signal is zero.
const NOTICEABLE: f64 = 1e-3;

/// Below this share of the terms that make it, a figure may be rounding.
const ROUNDING: f64 = 1e-9;

/// A transient is looked at after 1, 2, 4, … samples, so many times at most.
const DOUBLINGS: usize = 40;

/// An error that stays while the plant moves steadily.
#[derive(Clone, Copy, Debug)]
pub struct Bias {
    pub estimate: usize,
    pub source: Source,
    /// The estimate less the truth, for each unit of the source.
    pub size: f64,
    /// Relative to the signal or the transient.
    pub share: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    State(usize),
    KnownInput(usize),
    /// An unknown input, or a state of a descriptor plant's solution.
    Unnamed,
}

/// The worst bias that discretising adds to each estimate, over the nominal plant's modes that are not stable and its
/// constant inputs. Together they make the ramps. `None` if the plant has no state-space form, or on overflow.
pub fn steady_biases(problem: &Problem, designed: &StateSpace, filter: &StateSpace, period: f64) -> Option<Vec<Bias>> {
    let (nominal, read) = (Nominal::of(problem)?, filter.inputs());
    let (n, nu) = (nominal.driven.order(), problem.family().base.known_inputs());
    let plant = ramped(&nominal.driven);
    let lasting = Subspace::lasting(&plant, Time::Continuous)?;
    let (motion, outputs) = (lasting.restricted(&plant.a), &plant.c * &lasting.basis);
    let (seen, truth) = (rows(&outputs, 0..read), rows(&outputs, read..outputs.nrows()));

    let (designed, filter) = (designed.balanced(Time::Continuous), filter.balanced(Time::Discrete));
    let intended = &designed.c * settled(&designed.a, &motion, &(&designed.b * &seen))? + &designed.d * &seen;
    let state = followed(&filter, &exponential_minus_identity(&(motion * period))?, &seen)?;
    let added = &filter.c * &state + &filter.d * &seen - intended;
    let (transient, direct) = (transient_peaks(&filter, &state), filter.d.abs() * seen.abs());

    let bias = |estimate: usize, mode: usize| {
        let at = (estimate, mode);
        let rounding = ROUNDING * (filter.c.row(estimate).norm() * state.column(mode).norm() + direct[at]);
        let scale = if truth[at].abs() > rounding { truth[at].abs() } else { transient[at] };
        let source = match lasting.leaders[mode] {
            leader if leader < n && nominal.has_own_states => Source::State(leader),
            leader if (n..n + nu).contains(&leader) => Source::KnownInput(leader - n),
            _ => Source::Unnamed,
        };
        let (size, share) = (added[at], added[at].abs() / scale);
        (size.abs() > rounding && share > NOTICEABLE).then_some(Bias { estimate, source, size, share })
    };
    let worst = |estimate| {
        (0..lasting.size()).filter_map(|mode| bias(estimate, mode)).max_by(|a, b| a.share.total_cmp(&b.share))
    };
    Some((0..filter.outputs()).filter_map(worst).collect())
}

/// Roughly the largest size of each output, as the filter decays from each column of `states`.
fn transient_peaks(filter: &StateSpace, states: &Matrix) -> Matrix {
    let (mut peaks, mut power) = ((&filter.c * states).abs(), filter.a.clone());
    for _ in 0..DOUBLINGS {
        peaks = peaks.sup(&(&filter.c * &power * states).abs());
        power = product(&power, &power);
        if power.norm() < NOTICEABLE {
            break;
        }
    }
    peaks
}

/// The error level at the samples of the nominal plant, in the units of γ and without any bias.
///
/// The disturbance is held over each sample. For a gain that is one of the disturbances that γ covers, and for a
/// variance it has the covariance I / period, which tends to white noise. A weighted input is left out, and a
/// weighted error gives `None`.
pub fn sampled_level(problem: &Problem, filter: &StateSpace, period: f64) -> Option<f64> {
    let plant = Nominal::of(problem).filter(|_| problem.spec().weights.error.is_none())?.noisy;
    let lasting = Subspace::lasting(&plant, Time::Continuous)?;
    let plant = discretised(&lasting.coordinates().apply(&plant), period)?;
    let filter = filter.balanced(Time::Discrete);
    let error = without_lasting_modes(&plant, lasting.size(), &filter)?.balanced(Time::Discrete);
    Some(match problem.method().measure() {
        Measure::Variance => variance(&error, Time::Discrete)?.value / period,
        Measure::Hinf => hinf_norm(&error, Time::Discrete, Effort::Search)?.value,
    })
}

/// The error with the filter's state measured from where the plant's first `k` states hold it, less their bias.
fn without_lasting_modes(plant: &StateSpace, k: usize, filter: &StateSpace) -> Option<StateSpace> {
    let (n, ny, inputs) = (plant.order(), filter.inputs(), 0..plant.inputs());
    let (y, z) = (plant.between(inputs.clone(), 0..ny), plant.between(inputs, ny..plant.outputs()));
    let state = followed(filter, &(part(&plant.a, 0..k, 0..k) - eye(k)), &columns(&y.c, 0..k))?;
    let coupling = &filter.b * columns(&y.c, k..n) - &state * part(&plant.a, 0..k, k..n);
    Some(StateSpace {
        a: grid(&[&[&part(&plant.a, k..n, k..n), &zeros(n - k, filter.order())], &[&coupling, &filter.a]]),
        b: vcat(&[&rows(&plant.b, k..n), &(&filter.b * &y.d - state * rows(&plant.b, 0..k))]),
        c: hcat(&[&columns(&(&z.c - &filter.d * &y.c), k..n), &-&filter.c]),
        d: &z.d - &filter.d * &y.d,
    })
}
