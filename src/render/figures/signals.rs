//! A seeded simulation of the signal and its estimate.

use std::f64::consts::TAU;

use super::{Gallery, SEED, Subject, normal};
use crate::analysis::simulation::{Recursion, discretised};
use crate::analysis::{error_system, explicit_plant};
use crate::linalg::{Complex, Matrix, eye, grid, hcat, rows, vcat, zeros};
use crate::model::{StateSpace, Time, figure};
use crate::render::plot::{Axis, Chart, Series};

const MOST_SIGNALS: usize = 3;
const DISCRETE_STEPS: usize = 100;
const CONTINUOUS_STEPS: usize = 480;

/// In continuous time, the disturbance keeps each value for this many steps.
const HOLD: usize = 6;

/// An unstable plant may grow by e to this power.
const GROWTH: f64 = 4.0;

/// The sampling of a simulation.
#[derive(Debug, PartialEq)]
struct Clock {
    steps: usize,
    /// The time of one step, in continuous time.
    period: Option<f64>,
    cut_short: bool,
}

pub fn draw(gallery: &mut Gallery, subject: &Subject) {
    let (problem, plant, point) = (subject.problem, &subject.family().base, subject.focus());
    let joint = explicit_plant(problem, &point).map(|explicit| beside(&explicit, subject));
    let has_signals = joint.is_some();
    let Some(system) = joint.or_else(|| error_system(problem, subject.filter, &point)) else {
        return gallery.omit("There is no simulation: the plant has no state-space form, and the error is unbounded.");
    };
    let clock = Clock::suiting(&system.poles().unwrap_or_default(), problem.time());
    let Some(outputs) = respond(&system, plant.disturbances(), &clock) else {
        return gallery.omit("There is no simulation, since its numbers overflow.");
    };
    let caption = clock.caption(&subject.place(&point), system.inputs() > plant.disturbances());
    let (label, step) = match clock.period.or(problem.description().sample_time) {
        Some(step) => ("Time (s)", step),
        None => ("Sample", 1.0),
    };
    let line = |name: String, row: usize| {
        Series::line(name, outputs.row(row).iter().enumerate().map(|(k, &value)| (k as f64 * step, value)))
    };
    let count = plant.estimates();
    let shown = 0..count.min(MOST_SIGNALS);
    let mut error_caption = caption.clone();
    if has_signals {
        for i in shown.clone() {
            let name = format!("z{}", i + 1);
            let chart = Chart::new(format!("Signal {name} and its estimate"), Axis::linear(label), Axis::linear(&name));
            let lines = [line("signal".into(), count + i), line("estimate".into(), 2 * count + i)];
            let caption = if i == 0 { caption.as_str() } else { "The same simulation." };
            gallery.add(format!("signal-{}", i + 1), chart.with_all(lines).svg(), caption);
        }
        error_caption = "The signal less its estimate, in the same simulation.".into();
    } else {
        gallery.omit(
            "Only the error is simulated: the plant's outputs depend on derivatives or later samples of its inputs.",
        );
    }
    if count > MOST_SIGNALS {
        error_caption += &format!(" Only the first {MOST_SIGNALS} of {count} signals are shown.");
    }
    let chart = Chart::new("Error of the estimate", Axis::linear(label), Axis::linear("Error"));
    gallery.add("error", chart.with_all(shown.map(|i| line(format!("z{}", i + 1), i))).svg(), error_caption);
}

/// The plant and the filter as one system, from the plant's inputs to the error, the signal and the estimate.
/// Discretised together, the filter sees y between the samples too.
fn beside(plant: &StateSpace, subject: &Subject) -> StateSpace {
    let (sizes, filter) = (&subject.family().base, subject.filter);
    let (nw, nu, ny) = (sizes.disturbances(), sizes.known_inputs(), sizes.measurements());
    // The filter reads [y; u] = read_c x + read_d input.
    let read_c = vcat(&[&rows(&plant.c, 0..ny), &zeros(nu, plant.order())]);
    let read_d = vcat(&[&rows(&plant.d, 0..ny), &rows(&eye(plant.inputs()), nw..nw + nu)]);
    let signal_c = hcat(&[&rows(&plant.c, ny..plant.outputs()), &zeros(filter.outputs(), filter.order())]);
    let signal_d = rows(&plant.d, ny..plant.outputs());
    let (estimate_c, estimate_d) = (hcat(&[&(&filter.d * &read_c), &filter.c]), &filter.d * &read_d);
    StateSpace {
        a: grid(&[&[&plant.a, &zeros(plant.order(), filter.order())], &[&(&filter.b * &read_c), &filter.a]]),
        b: vcat(&[&plant.b, &(&filter.b * &read_d)]),
        c: vcat(&[&(&signal_c - &estimate_c), &signal_c, &estimate_c]),
        d: vcat(&[&(&signal_d - &estimate_d), &signal_d, &estimate_d]),
    }
}

/// The outputs, a column for each step, when the first `disturbances` inputs are noise and the others sine waves.
fn respond(system: &StateSpace, disturbances: usize, clock: &Clock) -> Option<Matrix> {
    let (mut recursion, hold) = match clock.period {
        Some(period) => (Recursion::new(&discretised(system, period)?), HOLD),
        None => (Recursion::new(system), 1),
    };
    let (mut rng, mut input) = (fastrand::Rng::with_seed(SEED), vec![0.0; system.inputs()]);
    let mut outputs = zeros(system.outputs(), clock.steps);
    for (k, mut column) in outputs.column_iter_mut().enumerate() {
        if k % hold == 0 {
            input[..disturbances].fill_with(|| normal(&mut rng));
        }
        for (i, value) in input[disturbances..].iter_mut().enumerate() {
            *value = (TAU * (i + 2) as f64 * k as f64 / clock.steps as f64).sin();
        }
        column.copy_from_slice(recursion.step(&input));
    }
    Some(outputs)
}

impl Clock {
    /// Long enough for the slowest mode to settle or to swing a few times, and short enough for any to stay on the page.
    fn suiting(poles: &[Complex], time: Time) -> Self {
        if time == Time::Discrete {
            let growth = poles.iter().map(|pole| pole.norm().ln()).fold(0.0, f64::max);
            let steps = ((GROWTH / growth.abs()) as usize).clamp(8, DISCRETE_STEPS);
            return Self { steps, period: None, cut_short: steps < DISCRETE_STEPS };
        }
        // Rounding moves a double pole at the origin by about the root of the machine precision.
        let floor = 1e-7 * poles.iter().map(|pole| pole.norm()).fold(0.0, f64::max);
        let moving = || poles.iter().filter(|pole| pole.norm() > floor);
        let spans = moving().map(|pole| (10.0 / pole.re.abs()).min(50.0 / pole.norm()));
        let wanted = spans.reduce(f64::max).unwrap_or(10.0);
        let allowed = moving().filter(|pole| pole.re > 0.0).map(|pole| GROWTH / pole.re).fold(wanted, f64::min);
        Self { steps: CONTINUOUS_STEPS, period: Some(allowed / CONTINUOUS_STEPS as f64), cut_short: allowed < wanted }
    }

    fn caption(&self, place: &str, has_other_inputs: bool) -> String {
        let mut caption =
            format!("A simulation from rest{place}. The disturbance is seeded normal noise of unit variance");
        match self.period {
            Some(period) => caption += &format!(", with a new value every {} s.", figure(period * HOLD as f64)),
            None => caption += ".",
        }
        if has_other_inputs {
            caption += " The other inputs, and any variables that the plant leaves free, are sine waves.";
        }
        if self.cut_short {
            caption += " The run is short because a mode is unstable.";
        }
        caption
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unstable_mode_shortens_the_run() {
        let poles = [Complex::new(-0.01, 0.0), Complex::new(2.0, 0.0), Complex::new(0.0, 0.0)];
        let continuous = Clock::suiting(&poles, Time::Continuous);
        assert_eq!(continuous, Clock { steps: 480, period: Some(2.0 / 480.0), cut_short: true });
        assert_eq!(Clock::suiting(&[Complex::new(1.2, 0.0)], Time::Discrete).steps, 21);
        assert_eq!(Clock::suiting(&poles[2..], Time::Discrete).steps, DISCRETE_STEPS);
    }
}
