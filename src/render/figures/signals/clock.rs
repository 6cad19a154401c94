//! How long a simulation runs, and how it is sampled.

use crate::linalg::Complex;
use crate::model::Time;
use crate::render::figures::as_rate;

/// About one for each pixel of a plot.
const MOST_POINTS: usize = 500;
const LEAST_SAMPLES: f64 = 100.0;
/// A run that an unstable mode cuts short still has this many samples.
const FEWEST_SAMPLES: f64 = 8.0;

/// A run lasts this many of the filter's longest time constant, so that a wrong start is forgotten on the page.
const TIME_CONSTANTS: f64 = 10.0;
/// For a slower plant it lasts up to this many times as long.
const STRETCH: f64 = 4.0;
/// The seconds of a continuous run in which nothing decays.
const DEFAULT_SPAN: f64 = 10.0;

/// An unstable plant may grow by e to this power.
const GROWTH: f64 = 4.0;
/// Rounding moves a double pole at the origin by about this share of the fastest: the root of the precision.
const STILL: f64 = 1e-7;

/// Noise that is held for this share of the shortest time constant acts as white noise, to a percent.
const AS_WHITE: f64 = 0.02;
/// Over more steps than this between two points, the rounding of one step would show.
const LONGEST_STRIDE: f64 = 1e9;

/// The sampling of a simulation. Times are in seconds for a continuous filter, and in samples for a discrete one.
#[derive(Debug, PartialEq)]
pub struct Clock {
    pub points: usize,
    /// The steps from one point to the next.
    pub stride: u64,
    /// The time of one step.
    pub step: f64,
    /// The filter's longest, unless it has no decaying mode.
    pub time_constant: Option<f64>,
    pub is_cut_short: bool,
}

impl Clock {
    /// `white` asks for steps so short that noise which is held over each acts as continuous white noise.
    pub fn suiting(filter: &[Complex], plant: &[Complex], time: Time, white: bool) -> Self {
        let rates = |poles: &[Complex]| -> Vec<Complex> {
            poles.iter().map(|&pole| as_rate(pole, time)).filter(|rate| rate.is_finite()).collect()
        };
        let (filter, plant) = (rates(filter), rates(plant));
        let speed = |rates: &[Complex]| rates.iter().map(|rate| rate.norm()).fold(0.0, f64::max);
        let fastest = speed(&filter).max(speed(&plant));
        let still = STILL * if time == Time::Discrete { 1.0 } else { speed(&plant) };
        let longest = |rates: &[Complex], floor: f64| {
            rates.iter().filter(|rate| rate.re < -floor).map(|rate| -rate.re.recip()).reduce(f64::max)
        };
        let time_constant = longest(&filter, 0.0);
        let wanted = match (time_constant, longest(&plant, still)) {
            (Some(own), Some(other)) => TIME_CONSTANTS * other.clamp(own, STRETCH * own),
            (Some(only), None) | (None, Some(only)) => TIME_CONSTANTS * only,
            (None, None) => DEFAULT_SPAN,
        };
        let wanted = if time == Time::Discrete { wanted.max(LEAST_SAMPLES) } else { wanted };
        let growing = filter.iter().chain(&plant).filter(|rate| rate.re > still);
        let span = growing.map(|rate| GROWTH / rate.re).fold(wanted, f64::min);
        let (points, stride, step) = if time == Time::Discrete {
            let stride = (span / MOST_POINTS as f64).ceil().clamp(1.0, LONGEST_STRIDE);
            (((span.max(FEWEST_SAMPLES) / stride) as usize).min(MOST_POINTS), stride, 1.0)
        } else {
            let interval = span / MOST_POINTS as f64;
            let stride = if white { (interval * fastest / AS_WHITE).ceil().clamp(1.0, LONGEST_STRIDE) } else { 1.0 };
            (MOST_POINTS, stride, interval / stride)
        };
        Self { points, stride: stride as u64, step, time_constant, is_cut_short: span < wanted }
    }

    /// The time from one point to the next.
    pub fn interval(&self) -> f64 {
        self.step * self.stride as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn span(filter: f64, plant: &[f64], time: Time) -> (f64, bool) {
        let plant: Vec<Complex> = plant.iter().map(Complex::from).collect();
        let clock = Clock::suiting(&[filter.into()], &plant, time, true);
        assert!(clock.points <= MOST_POINTS);
        ((clock.interval() * clock.points as f64).round(), clock.is_cut_short)
    }

    #[test]
    fn a_run_lasts_ten_time_constants_of_the_filter_however_many_samples_that_takes() {
        assert_eq!(span(-0.5, &[-100.0, 0.0], Time::Continuous), (20.0, false));
        assert_eq!(span(-0.5, &[-1e-3], Time::Continuous), (80.0, false));
        assert!((span(1.0 - 1e-5, &[1.0], Time::Discrete).0 / 1e6 - 1.0).abs() < 0.01);
        assert_eq!(span(0.0, &[1.0], Time::Discrete), (100.0, false));
    }

    #[test]
    fn an_unstable_mode_shortens_the_run() {
        assert_eq!(span(-0.01, &[2.0, 0.0], Time::Continuous), (2.0, true));
        assert_eq!(span(0.5, &[1.2], Time::Discrete), (21.0, true));
    }
}
