//! Proposals for the evidence of a no. The checker decides on each.

use super::Flaw;
use super::certify::{Conditioned, Lyapunov};
use super::prepared::{Form, Sample};
use super::system::{Response, Stability, stability};
use crate::check::Change;
use crate::check::enclosure::{Enclosure, Precision};
use crate::check::plant::{Noise, plant};
use crate::check::refute;
use crate::check::site::Site;
use crate::check::system::System;
use crate::linalg::{
    Matrix, columns, equalise, eye, real_form, reciprocals, solve, sylvester, symmetric_eigen, symmetric_part,
    triangular_blocks,
};
use crate::model::{Measure, Spec, Time};

pub const WIDE: Precision = Precision { wide: true, ..Precision::PLAIN };
/// The shift of the stability boundary, as a share of the fastest growth. No two poles of a tidy plant mirror about it.
const SHIFT: f64 = 0.371;

/// Whether `a` is shown to have a mode on or beyond the stability boundary.
pub fn instability(a: &Matrix, time: Time) -> bool {
    let rates = Enclosure::exact(a).with_precision(WIDE);
    let rates = if time == Time::Discrete { rates - Enclosure::identity(a.nrows()) } else { rates };
    unstable_rates(&rates, time)
}

/// [`instability`] for the plant on a site. Sampling changes no mode's stability, and is left out to keep it exact.
pub fn unstable_plant(form: &Form<'_>, site: &Site) -> bool {
    let continuous = form.spec.sampling.map(|_| Spec { sampling: None, ..form.spec.as_ref().clone() });
    let plant = plant(continuous.as_ref().unwrap_or(&form.spec), site, form.equations.as_ref(), Noise::AsWritten);
    plant.is_ok_and(|plant| unstable_rates(&plant.system.a, plant.time))
}

/// What to say of a system whose `least` stable pole does not seem stable, if that `is_shown` or not.
pub fn verdict_on_poles(subject: &str, least: &Stability, time: Time, place: &str, is_shown: bool) -> Flaw {
    let pole = least.describe(time);
    match is_shown {
        true => Flaw::Unbounded(format!("{subject} is unstable ({pole}){place}")),
        false => Flaw::Unsure(format!("it is a close call whether {subject} is stable ({pole}){place}")),
    }
}

/// [`instability`] for an enclosure of A, or of A − I in discrete time.
pub fn unstable_rates(rates: &Enclosure, time: Time) -> bool {
    triangular_blocks(&rates.magnitude()).into_iter().any(|mut states| {
        states.sort_unstable();
        let centre = rates.selected(&states, &states).centre();
        let least = stability(&(centre + eye(states.len()) * time.rest()), time).filter(|least| !least.holds());
        let Some((least, block)) = least.and_then(|least| Some((least, refute::closed_block(rates, &states)?))) else {
            return false;
        };
        refute::has_exact_instability(&block, time) || grows(block, time, time.instability(least.pole)).is_some()
    })
}

/// Looks for the indefinite solution of a Lyapunov equation whose boundary is moved part of the way to the `growth`.
fn grows(rates: Enclosure, time: Time, growth: f64) -> Option<()> {
    let (n, shift) = (rates.nrows(), SHIFT * growth.max(0.0));
    let units = Change::Units(reciprocals(&equalise(&mut rates.centre())));
    let unforced = System { a: rates, b: Enclosure::zeros(n, 0), c: Enclosure::zeros(0, n), d: Enclosure::zeros(0, 0) };
    let rates = unforced.changed(&units).ok()?.a;
    let shifted = match time {
        Time::Continuous => rates.centre() - eye(n) * shift,
        Time::Discrete => {
            let radius = (1.0 + 2.0 * shift).sqrt();
            solve(&(rates.centre() + eye(n) * (1.0 + radius)), &(rates.centre() - eye(n) * (radius - 1.0)))?
        }
    };
    let p = symmetric_part(&sylvester(&shifted, &-shifted.transpose(), &eye(n))?);
    let direction = columns(&symmetric_eigen(&p)?.1, 0..1);
    refute::has_growing_mode(&rates, time, shift, &p, &direction).then_some(())
}

/// Whether the error of one plant is shown to exceed `level`. It was measured as `value`, a gain at `frequency`.
pub fn exceeds(error: &Conditioned, measure: Measure, value: f64, frequency: Option<f64>, level: f64) -> bool {
    let sample = Sample::of(&error.system, &[]);
    match (measure, frequency) {
        (Measure::Hinf, Some(frequency)) => {
            let gain = real_form(&Response::new(&sample.state_space()).at_frequency(sample.time, frequency));
            let Some((_, directions)) = symmetric_eigen(&(&gain * gain.transpose())) else { return false };
            let strongest = columns(&directions, gain.nrows() - 1..gain.nrows()).transpose();
            refute::gain_exceeds(&error.system, frequency, &strongest, level)
        }
        (Measure::Hinf, None) => false,
        (Measure::Variance, _) => {
            let Some(lyapunov) = Lyapunov::new(&sample, None) else { return false };
            let spread = lyapunov.reach(&eye(sample.order()));
            let cost = (&sample.c * &spread).dot(&sample.c);
            let margin = if cost > 0.0 { 0.5 * (value - level) / cost } else { sample.b.norm_squared() + 1.0 };
            refute::variance_exceeds(
                &error.system,
                &symmetric_part(&(lyapunov.reach(&sample.b) - spread * margin)),
                level,
            )
        }
    }
}
