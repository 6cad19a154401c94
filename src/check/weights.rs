//! The systems that `[weights]` describes.

use super::enclosure::{Enclosure, Precision};
use super::system::System;
use crate::model::{Spec, Time, Weight};

/// A system with one weight for each of `count` signals, in the time of the plant as written.
pub fn diagonal(weights: Option<&Vec<Weight>>, count: usize, spec: &Spec, precision: Precision) -> Option<System> {
    let Some(weights) = weights else { return Some(System::gain(Enclosure::identity(count))) };
    let systems = weights.iter().map(|weight| realised(weight, spec, precision));
    Some(System::beside(&systems.collect::<Option<Vec<_>>>()?))
}

fn realised(weight: &Weight, spec: &Spec, precision: Precision) -> Option<System> {
    let number = |value: f64| Enclosure::number(value).with_precision(precision);
    match weight {
        Weight::Gain(gain) => Some(System::gain(number(*gain))),
        Weight::Band { rms, bandwidth } => {
            // The state has unit variance: 2 b is −2 a, and 1 − p² is −(2 a + a²) with a = p − 1.
            let (a, power) = match spec.time {
                Time::Continuous => (number(-bandwidth), number(*bandwidth).scaled(2.0)),
                Time::Discrete => {
                    let a = number(-bandwidth).scaled(spec.period).growth()?;
                    (a.clone(), -&(&a + &a + &a * &a))
                }
            };
            Some(System { a, b: power.sqrt()?, c: number(*rms), d: number(0.0) })
        }
        Weight::Transfer { numerator, denominator } => {
            let denominator = &denominator[denominator.iter().position(|&value| value != 0.0)?..];
            let (n, leading) = (denominator.len() - 1, number(denominator[0]).inverse()?);
            if numerator.iter().rev().skip(n + 1).any(|&value| value != 0.0) {
                return None;
            }
            // The coefficients from the power n down, over the leading one.
            let row = |values: &[f64]| {
                let powers = values.iter().rev().take(n + 1).enumerate();
                Enclosure::from_entries((1, n + 1), powers.map(|(power, &value)| (n - power, &leading * number(value))))
            };
            let (above, below) = (row(numerator), row(denominator).columns(1..n + 1));
            let (d, first) = (above.columns(0..1), Enclosure::identity(n + 1).part(0..n, 0..1));
            let shift = Enclosure::identity(n + 1).part(0..n, 1..n + 1);
            let c = above.columns(1..n + 1) - &d * &below;
            Some(System::in_time(shift - &first * below, first, c, d, spec.time))
        }
    }
}
