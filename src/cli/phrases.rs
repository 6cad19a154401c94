//! The wording that several commands share.

use crate::linalg::Complex;
pub use crate::model::short_figure;
use crate::model::{Measure, Problem, Rate, Region, Time, WorstCase, figure, pole_figure, rounded_up};

/// How many items of a long list are shown.
const SHOWN: usize = 6;

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn abridged(items: &[String], separator: &str) -> String {
    match items.len().checked_sub(SHOWN) {
        Some(hidden @ 2..) => format!("{} and {hidden} more", items[..SHOWN].join(separator)),
        _ => items.join(separator),
    }
}

/// Rounded up, so that it stays an upper bound.
pub fn upper_figure(bound: f64) -> String {
    figure(rounded_up(bound))
}

/// Rounded down, so that it stays a lower bound.
pub fn lower_figure(bound: f64) -> String {
    figure(-rounded_up(-bound))
}

pub fn leak(leak: f64) -> String {
    format!("at most {} of an unstable mode or a cancelled input reaches the error", short_figure(1.01 * leak))
}

/// What γ bounds.
pub fn measure(problem: &Problem) -> &'static str {
    match problem.method().measure() {
        Measure::Variance => "error variance",
        Measure::Hinf if problem.family().is_constant() => "H∞ norm of the error",
        Measure::Hinf => "L2 gain of the error",
    }
}

pub fn sizes(problem: &Problem) -> String {
    let plant = &problem.family().base;
    let mut states = counted(plant.states(), "state");
    if let Some(horizontal) = problem.description().horizontal_states {
        states += &format!(" ({horizontal} horizontal)");
    }
    let others = [
        (if plant.equations() == plant.states() { 0 } else { plant.equations() }, "equation"),
        (plant.disturbances(), "disturbance"),
        (plant.known_inputs(), "known input"),
        (plant.unknown_inputs(), "unknown input"),
        (plant.measurements(), "measurement"),
        (plant.estimates(), "estimate"),
    ];
    let others = others.iter().filter(|(count, _)| *count > 0).map(|&(count, noun)| counted(count, noun));
    let sampling =
        problem.spec().sampling.map_or_else(String::new, |period| format!(", sampled every {} s", figure(period)));
    others.fold(format!("{} time{sampling}, {states}", problem.time()), |all, next| all + ", " + &next)
}

/// A line for each parameter, saying whether it is taken as constant; none for a certain plant.
pub fn uncertainty(problem: &Problem) -> Vec<String> {
    let family = problem.family();
    if family.region == Region::Simplex {
        return vec![format!("any constant mixture of {} vertex plants", family.corners.len())];
    }
    let interval = |low: f64, high: f64| format!("[{}, {}]", figure(low), figure(high));
    let describe = |(i, name): (usize, &String)| {
        let set = match &family.region {
            Region::Box(ranges) => interval(ranges[i].0, ranges[i].1),
            _ => "the domain".into(),
        };
        match family.rates[i] {
            Rate::Constant => format!("{name} in {set}, taken as constant"),
            Rate::Between(low, high) => format!("{name} in {set}, varying at a rate in {}", interval(low, high)),
            Rate::Any => format!("{name} in {set}, varying at any rate"),
        }
    };
    family.names.iter().enumerate().map(describe).collect()
}

/// The value and where it was found.
pub fn worst_case(worst: &WorstCase, problem: &Problem) -> String {
    let place = worst.place();
    let link = if place.is_empty() { " at" } else { "," };
    let unit = if problem.time() == Time::Discrete { "rad/sample" } else { "rad/s" };
    let frequency = match worst.frequency[..] {
        [frequency] if frequency.is_infinite() => format!("{link} infinite frequency"),
        [frequency] => match problem.description().sample_time {
            Some(period) => format!("{link} {} rad/s", figure(frequency / period)),
            None => format!("{link} {} {unit}", figure(frequency)),
        },
        [horizontal, vertical] => format!("{link} ({}, {}) {unit}", figure(horizontal), figure(vertical)),
        _ => String::new(),
    };
    let frozen = if problem.family().is_constant() { "" } else { " (parameters frozen)" };
    format!("{}{place}{frequency}{frozen}", figure(worst.value))
}

/// The poles from the least stable on. A long list shows its two ends.
pub fn poles(poles: &[Complex], time: Time) -> String {
    let mut upper_half: Vec<Complex> = poles.iter().copied().filter(|pole| pole.im >= -1e-9 * pole.norm()).collect();
    upper_half.sort_by(|a, b| time.instability(*b).total_cmp(&time.instability(*a)));
    let mut shown: Vec<String> = upper_half.into_iter().map(pole_figure).collect();
    if shown.len() > SHOWN {
        shown.splice(3..shown.len() - 1, ["…".to_owned()]);
    }
    shown.join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn printed_bounds_stay_bounds() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let bound = (1.0 + rng.f64() * if rng.bool() { 9.0 } else { 1e-6 }) * 10f64.powi(rng.i32(-12..12));
            let (lower, upper): (f64, f64) =
                (lower_figure(bound).parse().unwrap(), upper_figure(bound).parse().unwrap());
            assert!(lower <= bound && bound <= upper && upper - lower < 2e-5 * bound, "{lower} {bound} {upper}");
        }
    }

    #[test]
    fn many_poles_show_the_slowest_and_the_fastest() {
        let mut all: Vec<_> = (1..=9).rev().map(|k| Complex::new(-f64::from(k), 0.0)).collect();
        all.extend([Complex::new(-0.5, -2.0), Complex::new(-0.5, 2.0)]);
        assert_eq!(poles(&all, Time::Continuous), "-0.5 ± 2i, -1, -2, …, -9");
    }
}
