//! The gain of the error over frequency.

use std::f64::consts::PI;

use super::{Gallery, Subject, as_rate, evenly, gamma_line};
use crate::analysis::{error_system, gain_curve};
use crate::linalg::Complex;
use crate::model::{Measure, Time, figure};
use crate::render::plot::{Axis, Chart, Series};

const EVEN_POINTS: usize = 300;
const MOST_RESONANCES: usize = 150;

/// Gains this far below the peak are left out, lest one zero flatten the rest of the curve.
const DEPTH: f64 = 1e-6;

pub fn draw(gallery: &mut Gallery, subject: &Subject) {
    let (problem, time) = (subject.problem, subject.time());
    let (focus, centre) = (subject.focus(), subject.family().centre());
    let Some(error) = error_system(problem, subject.filter, &focus) else {
        let place = subject.place(&focus);
        return gallery.omit(format!("The gain over frequency is not drawn, since the error is unbounded{place}."));
    };
    let peak = subject.worst.and_then(|worst| worst.frequency.first().copied());
    let (axis, frequencies) = grid(&error.poles().unwrap_or_default(), time, peak);
    let axis = axis(format!("Frequency ({})", subject.frequency_unit()));
    let shown: Vec<f64> = frequencies.iter().map(|frequency| frequency / subject.seconds().unwrap_or(1.0)).collect();
    let mut points = vec![("error", &focus)];
    if !subject.is_certain() {
        points = vec![("worst case", &focus), ("centre", &centre)];
        points.drain(..usize::from(subject.worst.is_none()));
    }
    let curve = |&(name, point): &(&str, &Vec<f64>)| {
        Some((format!("{name}{}", subject.place(point)), gain_curve(problem, subject.filter, point, &frequencies)?))
    };
    let curves: Vec<_> = points.iter().filter_map(curve).collect();

    let is_gain = subject.measure() == Measure::Hinf;
    let source = if problem.method().states_measure() { "the noises, scaled to unit size," } else { "the disturbance" };
    let error = if problem.spec().weights.error.is_some() { "weighted error" } else { "error" };
    let mut caption = format!("The largest singular value of the transfer matrix from {source} to the {error}.");
    if !is_gain {
        caption += " Here γ bounds the variance, not this gain, so it is not drawn.";
    } else if !subject.family().is_constant() {
        caption += " The parameters are frozen here; γ is also claimed for parameters that vary.";
    }
    if let (Time::Discrete, Some(period)) = (time, subject.seconds()) {
        caption += &format!(" The axis ends at half the sampling rate, {} Hz.", figure(0.5 / period));
    }
    gallery.add("gain", chart(axis, &shown, curves, subject.gamma.filter(|_| is_gain)), caption);
}

/// Named curves of gains at `frequencies`, under the line of `gamma`.
pub fn chart(axis: Axis, frequencies: &[f64], curves: Vec<(String, Vec<f64>)>, gamma: Option<f64>) -> String {
    let gains = || curves.iter().flat_map(|(_, gains)| gains.iter().copied()).filter(|gain| gain.is_finite());
    let floor = DEPTH * gains().fold(0.0, f64::max);
    let gain_axis = Axis::suiting("Gain of the error", gains().filter(|&gain| gain >= floor).chain(gamma));
    let line = |(name, gains): (String, Vec<f64>)| {
        let shown = gains.into_iter().map(|gain| if gain >= floor { gain } else { f64::NAN });
        Series::line(name, frequencies.iter().copied().zip(shown))
    };
    let chart = Chart::new("Gain of the error over frequency", axis, gain_axis.including_zero());
    chart.with_all(curves.into_iter().map(line)).with_all(gamma_line(gamma)).svg()
}

/// The kind of axis, and frequencies that span the poles, and that hit each sharp resonance and the known `peak`.
fn grid(poles: &[Complex], time: Time, peak: Option<f64>) -> (fn(String) -> Axis, Vec<f64>) {
    let mut poles: Vec<Complex> =
        poles.iter().map(|&pole| as_rate(pole, time)).filter(|pole| pole.norm().is_normal()).collect();
    let peak = peak.filter(|peak| peak.is_normal());
    let corners = || poles.iter().map(|pole| pole.norm()).chain(peak);
    let low = corners().reduce(f64::min).unwrap_or(1.0) / 30.0;
    let high = if time == Time::Discrete { PI } else { corners().reduce(f64::max).unwrap_or(1.0) * 30.0 };
    let (axis, mut frequencies): (fn(String) -> Axis, Vec<f64>) = if time == Time::Discrete && low > 1e-3 {
        (Axis::linear, evenly(0.0, PI, EVEN_POINTS).collect())
    } else {
        (Axis::log, evenly(low.ln(), high.ln(), EVEN_POINTS).map(f64::exp).collect())
    };
    poles.retain(|pole| pole.im > 10.0 * pole.re.abs());
    poles.sort_by(|a, b| (a.re / a.im).abs().total_cmp(&(b.re / b.im).abs()));
    frequencies.extend(poles.iter().take(MOST_RESONANCES).map(|pole| pole.im).chain(peak));
    frequencies.sort_by(f64::total_cmp);
    (axis, frequencies)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_grid_spans_the_poles_and_hits_a_sharp_resonance() {
        let poles = [Complex::new(-0.01, 0.0), Complex::new(-1e-4, 7.0), Complex::new(-1e-4, -7.0)];
        let (_, frequencies) = grid(&poles, Time::Continuous, Some(f64::INFINITY));
        assert!(frequencies.contains(&7.0) && frequencies.is_sorted());
        assert!(frequencies[0] < 1e-3 && (70.0..1e3).contains(&frequencies[frequencies.len() - 1]));
    }

    #[test]
    fn a_discrete_grid_ends_at_the_nyquist_frequency() {
        for pole in [0.0, -0.5, 0.9999] {
            let (_, frequencies) = grid(&[Complex::new(pole, 0.0)], Time::Discrete, None);
            assert!(frequencies[0] < 1e-5 && (frequencies[frequencies.len() - 1] - PI).abs() < 1e-12);
        }
    }
}
