//! The H∞ norm by the level-set method of Boyd and Balakrishnan, and of Bruinsma and Steinbuch.
//!
//! The frequencies at which a singular value equals a level are eigenvalues of a Hamiltonian matrix. Rounding moves
//! them off the imaginary axis, so no threshold decides which lie on it: every eigenvalue that could is a suspect,
//! and the gain is evaluated at and between the suspects. A level stands when none of them exceeds it.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::{Norm, Response, speed_range};
use crate::linalg::{Complex, complex, eigenvalues, eye, grid, inverse, moduli, product, real_times, solve};
use crate::model::{StateSpace, Time};

/// How hard to look.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// Five digits, and no account of rounding: for comparing many plants.
    Search,
    /// For a bound that will be stated.
    Proof,
}

/// Up to this order a proof also examines the system in 1/s, which resolves the slow end of a stiff system.
const SMALL: usize = 160;

#[derive(Clone, Copy, Debug)]
struct Sample {
    frequency: f64,
    gain: f64,
}

/// The norm of a stable, balanced system. `None` if an eigenvalue computation or the iteration fails.
pub fn hinf_norm(system: &StateSpace, time: Time, effort: Effort) -> Option<Norm> {
    if system.inputs() > system.outputs() {
        return hinf_norm(&system.transposed(), time, effort);
    }
    let (response, poles) = (Response::new(system), eigenvalues(&system.a)?);
    let gain = |frequency: f64| response.gain(time, frequency);
    let resonances = resonances(&poles, time);
    let (points, tolerance) = if effort == Effort::Proof { (120, 1e-7) } else { (12, 1e-5) };
    let parallel = system.order() > SMALL;
    let mut peak = highest(&gain, [&resonances[..], &sweep(&poles, time, points)].concat(), effort, parallel);

    let mut forms = vec![Form::direct(system, time)?];
    if effort == Effort::Proof && system.order() <= SMALL {
        forms.extend(forms[0].inverted());
    }
    let noise = |frequency: f64, dual: &Response| rounding_error(system, &response, dual, time, frequency);
    let dual = response.transposed();
    for _ in 0..40 {
        // An error that is all rounding noise has no meaningful level sets of its own.
        let level = peak.gain * (1.0 + tolerance) + noise(peak.frequency, &dual) + f64::MIN_POSITIVE.sqrt();
        if !level.is_finite() {
            return None;
        }
        let mut suspects = Vec::new();
        for form in &forms {
            suspects.extend(form.crossings(level)?);
        }
        let found = highest(&gain, with_midpoints(suspects), effort, parallel);
        if found.gain > peak.gain {
            peak = found;
        }
        if found.gain <= level {
            let checked = resonances.iter().take(if effort == Effort::Proof { 24 } else { 0 });
            let upper = checked.chain([&0.0]).map(|&at| gain(at) + noise(at, &dual)).fold(level, f64::max);
            return Some(Norm { value: peak.gain, uncertainty: upper - peak.gain, frequency: Some(peak.frequency) });
        }
    }
    None
}

/// The largest value of `gain` that a sweep over the band of `poles` finds. It is no upper bound.
pub fn peak_on_grid(gain: &(impl Fn(f64) -> f64 + Sync), poles: &[Complex], time: Time) -> f64 {
    highest(gain, [resonances(poles, time), sweep(poles, time, 40)].concat(), Effort::Search, poles.len() > SMALL).gain
}

/// How far the computed gain may be from the true one: the effect of the solve's residual, and that of a rounding
/// error in every entry of the matrices.
fn rounding_error(system: &StateSpace, response: &Response, dual: &Response, time: Time, frequency: f64) -> f64 {
    let StateSpace { a, b, c, d } = system;
    if !frequency.is_finite() {
        return 4.0 * f64::EPSILON * d.norm();
    }
    let s = time.boundary_point(frequency);
    let (right, left) = (response.own_states(s), dual.own_states(s).transpose());
    let residual = complex(b) + real_times(a, &right) - &right * s;
    let corrected = real_times(c, &right) + complex(d) + &left * residual;
    let right = moduli(&right);
    let terms = moduli(&left) * (a.abs() * &right + &right * s.norm() + b.abs()) + c.abs() * right + d.abs();
    2.0 * (corrected - response.at(s)).norm() + 2.0 * f64::EPSILON * terms.norm()
}

/// The continuous pole with the same behaviour.
fn equivalent(pole: Complex, time: Time) -> Complex {
    if time == Time::Discrete { (pole + 1e-9 * f64::from(pole.norm() < 1e-9)).ln() } else { pole }
}

/// The frequencies of the oscillating poles, the least damped first.
fn resonances(poles: &[Complex], time: Time) -> Vec<f64> {
    let mut upper: Vec<Complex> =
        poles.iter().map(|&pole| equivalent(pole, time)).filter(|pole| pole.im > 0.0).collect();
    upper.sort_by(|one, other| (one.re / one.im).abs().total_cmp(&(other.re / other.im).abs()));
    upper.iter().take(200).map(|pole| pole.im).collect()
}

/// Both ends of the frequency axis, and a logarithmic grid around the poles.
fn sweep(poles: &[Complex], time: Time, points: usize) -> Vec<f64> {
    let (slowest, fastest) = speed_range(&poles.iter().map(|&pole| equivalent(pole, time)).collect::<Vec<_>>());
    let (low, high, end) = match time {
        Time::Continuous => (slowest / 10.0, fastest * 10.0, f64::INFINITY),
        Time::Discrete => (slowest.min(1.0) / 10.0, PI, PI),
    };
    (0..points).map(|i| low * (high / low).powf(i as f64 / points as f64)).chain([0.0, end]).collect()
}

fn with_midpoints(mut frequencies: Vec<f64>) -> Vec<f64> {
    frequencies.push(0.0);
    frequencies.sort_by(f64::total_cmp);
    frequencies.dedup_by(|one, other| (*one - *other).abs() <= 1e-14 * *one);
    let between: Vec<f64> = frequencies.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect();
    [frequencies, between].concat()
}

/// The highest sample, after climbing the most promising local peaks.
fn highest(gain: &(impl Fn(f64) -> f64 + Sync), mut frequencies: Vec<f64>, effort: Effort, parallel: bool) -> Sample {
    frequencies.sort_by(f64::total_cmp);
    frequencies.dedup_by(|one, other| (*one - *other).abs() <= 1e-14 * *other);
    let sample = |&frequency: &f64| Sample { frequency, gain: gain(frequency) };
    let samples: Vec<Sample> =
        if parallel { frequencies.par_iter().map(sample).collect() } else { frequencies.iter().map(sample).collect() };
    let around = |i: usize| (samples[i.saturating_sub(1)], samples[i], samples[(i + 1).min(samples.len() - 1)]);
    let mut peaks: Vec<_> = (0..samples.len()).map(around).collect();
    peaks.retain(|(below, at, above)| !(at.gain < below.gain || at.gain < above.gain));
    peaks.sort_by(|one, other| other.1.gain.total_cmp(&one.1.gain));
    let (count, steps) = if effort == Effort::Proof { (4, 30) } else { (1, 12) };
    let climbed =
        peaks.iter().take(count).map(|(below, at, above)| climb(gain, below.frequency, *at, above.frequency, steps));
    climbed.fold(samples[0], |best, next| if next.gain > best.gain { next } else { best })
}

/// Golden-section search around `best`.
fn climb(gain: impl Fn(f64) -> f64, mut low: f64, mut best: Sample, mut high: f64, steps: usize) -> Sample {
    if !best.frequency.is_finite() {
        return best;
    }
    if !high.is_finite() {
        high = 10.0 * best.frequency;
    }
    for _ in 0..steps {
        let far_end = if high - best.frequency > best.frequency - low { high } else { low };
        let frequency = best.frequency + 0.381_966 * (far_end - best.frequency);
        let mut loser = Sample { frequency, gain: gain(frequency) };
        if loser.gain > best.gain * (1.0 + 1e-13) {
            std::mem::swap(&mut best, &mut loser);
        }
        *(if loser.frequency < best.frequency { &mut low } else { &mut high }) = loser.frequency;
    }
    best
}

/// A continuous system with the same gains as the one under study, at other frequencies.
struct Form {
    system: StateSpace,
    time: Time,
    inverted: bool,
}

impl Form {
    fn direct(system: &StateSpace, time: Time) -> Option<Self> {
        let system = match time {
            Time::Continuous => system.clone(),
            // The bilinear map z = (1 + s) / (1 − s).
            Time::Discrete => {
                let resolvent = inverse(&(&system.a + eye(system.order())))?;
                let (b, c) = (&resolvent * &system.b, &system.c * &resolvent);
                StateSpace {
                    d: &system.d - &system.c * &b,
                    a: product(&resolvent, &time.rates(&system.a)),
                    b: b * 2.0,
                    c,
                }
            }
        };
        Some(Self { system, time, inverted: false })
    }

    /// The system in 1/s.
    fn inverted(&self) -> Option<Self> {
        let a = inverse(&self.system.a)?;
        let (b, c) = (&a * &self.system.b, -&self.system.c * &a);
        let d = &self.system.d - &self.system.c * &b;
        Some(Self { system: StateSpace { a, b, c, d }.balanced(Time::Continuous), time: self.time, inverted: true })
    }

    /// The frequencies at which the gain may equal `level`.
    fn crossings(&self, level: f64) -> Option<Vec<f64>> {
        let StateSpace { a, b, c, d } = &self.system;
        let (b, c, d) = (b / level.sqrt(), c / level.sqrt(), d / level);
        let headroom = eye(d.ncols()) - d.tr_mul(&d);
        let (feedback, input) = (solve(&headroom, &d.tr_mul(&c))?, solve(&headroom, &b.transpose())?);
        let closed = a + product(&b, &feedback);
        let (driving, weight) = (product(&b, &input), product(&c.transpose(), &(&c + &d * &feedback)));
        let values = eigenvalues(&grid(&[&[&closed, &driving], &[&-weight, &-closed.transpose()]]))?;
        // An eigenvalue that is truly off the axis has a mirror image, and one that rounding moved off has none.
        let is_suspect = |value: &&Complex| {
            let mirrored = values.iter().any(|other| (other + value.conj()).norm() < 0.1 * value.re.abs());
            value.im >= 0.0 && (!mirrored || value.re.abs() < 1e-4 * value.im)
        };
        let suspects = values.iter().filter(is_suspect).map(|value| value.norm());
        let frequencies = suspects.map(|at| if self.inverted { at.recip() } else { at }).filter(|at| at.is_finite());
        Some(frequencies.map(|at| if self.time == Time::Discrete { 2.0 * at.atan() } else { at }).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::{matrix, random};
    use crate::linalg::zeros;

    #[test]
    fn a_sharp_resonance_has_its_closed_form() {
        let damping = 1e-7;
        let a = matrix(&[[0.0, 1.0], [-1.0, -2.0 * damping]]);
        let system = StateSpace { a, b: matrix(&[[0.0], [1.0]]), c: matrix(&[[1.0, 0.0]]), d: zeros(1, 1) };
        let norm = hinf_norm(&system, Time::Continuous, Effort::Proof).unwrap();
        assert!((norm.value * 2.0 * damping - 1.0).abs() < 1e-7 && norm.uncertainty < 1e-6 * norm.value);
    }

    #[test]
    fn a_supremum_at_infinity_is_found() {
        let lead = StateSpace { a: -eye(1), b: eye(1), c: eye(1) * -0.5, d: eye(1) };
        let norm = hinf_norm(&lead, Time::Continuous, Effort::Proof).unwrap();
        assert_eq!((norm.value, norm.frequency), (1.0, Some(f64::INFINITY)));
    }

    #[test]
    fn agrees_with_a_dense_grid_in_both_kinds_of_time() {
        let rng = &mut fastrand::Rng::with_seed(17);
        for trial in 0..30 {
            let (time, n) = ([Time::Continuous, Time::Discrete][trial % 2], rng.usize(1..7));
            let a = random(rng, n, n);
            let radius = speed_range(&eigenvalues(&a).unwrap()).1;
            let a = a * (0.9 / radius) - eye(n) * f64::from(time == Time::Continuous);
            let system = StateSpace { a, b: random(rng, n, 3), c: random(rng, 2, n), d: random(rng, 2, 3) };
            let response = Response::new(&system);
            let angles = (0..=2000).map(|i| PI * f64::from(i) / 2000.0);
            let frequencies = angles.map(|angle| if time == Time::Discrete { angle } else { (angle / 2.0).tan() });
            let sampled = frequencies.map(|frequency| response.gain(time, frequency)).fold(0.0, f64::max);
            for effort in [Effort::Search, Effort::Proof] {
                let norm = hinf_norm(&system, time, effort).unwrap();
                assert!(sampled <= norm.upper_bound() && norm.upper_bound() < sampled * 1.001, "{norm:?} {sampled}");
            }
        }
    }
}
