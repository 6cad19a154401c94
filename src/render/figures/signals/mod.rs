//! A seeded simulation: each signal with its estimate, and each error in its band.

mod clock;
mod trial;

use super::{Gallery, Subject};
use crate::analysis::{error_system, explicit_plant};
use crate::linalg::is_zero;
use crate::model::{Measure, StateSpace, Time, short_figure};
use crate::render::plot::{Axis, Chart, Series};
use clock::Clock;
use trial::{Drive, Trial, beside};

const MOST_SIGNALS: usize = 8;

/// The half width of a band in standard deviations, which holds 95% of a normal error.
const BAND: f64 = 2.0;

/// A wrong start moves an error by this many standard deviations at most, so that both it and the band can be seen.
const WRONG_BY: f64 = 8.0;

/// The curve of a wrong start ends once this share of it is left, where it would only hide the other.
const FORGOTTEN: f64 = 0.02;

/// An error this small beside its signal is rounding, and a wrong start is scaled to the signal instead.
const EXACT: f64 = 1e-7;

/// A trial, and what its plots must say of it.
struct Simulation {
    trial: Trial,
    clock: Clock,
    estimates: usize,
    /// The seconds in the clock's unit of time, if they are known.
    seconds: Option<f64>,
}

pub fn draw(gallery: &mut Gallery, subject: &Subject) {
    let (problem, filter, point, time) = (subject.problem, subject.filter, subject.focus(), subject.time());
    let (plant, error) = (explicit_plant(problem, &point), error_system(problem, filter, &point));
    let sizes = &subject.family().base;
    let disturbances = match (&plant, &error) {
        // Sensor noise, weights and sampling each change the number of noises.
        (Some(plant), _) if problem.method().states_measure() => {
            plant.inputs() - sizes.known_inputs() - sizes.unknown_inputs()
        }
        (None, Some(error)) => error.inputs(),
        _ => sizes.disturbances(),
    };
    let joint = plant.as_ref().map(|plant| beside(plant, filter, disturbances));
    let Some(system) = joint.as_ref().or(error.as_ref()) else {
        return gallery.omit("There is no simulation: the plant has no state-space form, and the error is unbounded.");
    };
    let estimates = filter.outputs();
    let is_white = time == Time::Continuous
        && subject.measure() == Measure::Variance
        && is_zero(&system.between(0..disturbances, 0..estimates).d);
    let poles = |system: &StateSpace| system.poles().unwrap_or_default();
    let clock = Clock::suiting(&poles(filter), &poles(plant.as_ref().unwrap_or(system)), time, is_white);
    // The states of the error system alone are not the filter's.
    let filter_states = if joint.is_some() { filter.order() } else { 0 };
    let drive = Drive { time, disturbances, is_white };
    let Some(trial) = Trial::of(system, estimates.min(MOST_SIGNALS), filter_states, drive, &clock) else {
        return gallery.omit("There is no simulation, since its numbers overflow.");
    };
    let simulation = Simulation { trial, clock, estimates, seconds: subject.seconds() };
    let mut story = Some(simulation.story(subject, drive, system.inputs() > disturbances));
    let mut opening = || story.take().unwrap_or("The same simulation.".into());
    for (i, name) in problem.estimate_names().into_iter().enumerate().take(MOST_SIGNALS) {
        if joint.is_some() {
            gallery.add(format!("signal-{}", i + 1), simulation.signal_chart(i, &name).svg(), opening());
        }
        let (chart, legend) = simulation.error_chart(i, &name);
        let file = if i == 0 { "error".into() } else { format!("error-{}", i + 1) };
        gallery.add(file, chart.svg(), format!("{} {legend}", opening()));
    }
    if joint.is_none() {
        gallery.omit(
            "Only the error is simulated: the plant's outputs depend on derivatives or later samples of its inputs.",
        );
    }
    if estimates > MOST_SIGNALS {
        gallery.omit(format!("Only the first {MOST_SIGNALS} of {estimates} estimates are plotted."));
    }
}

impl Simulation {
    fn chart(&self, title: String, label: &str) -> Chart {
        Chart::new(title, Axis::linear(if self.seconds.is_some() { "Time (s)" } else { "Sample" }), Axis::linear(label))
    }

    fn over_time<'a>(&self, values: impl IntoIterator<Item = &'a f64>) -> Vec<(f64, f64)> {
        let interval = self.clock.interval() * self.seconds.unwrap_or(1.0);
        values.into_iter().enumerate().map(|(k, &value)| (k as f64 * interval, value)).collect()
    }

    fn signal_chart(&self, i: usize, name: &str) -> Chart {
        let line =
            |name, block: usize| Series::line(name, self.over_time(self.trial.outputs.row(block * self.estimates + i)));
        self.chart(format!("{name} and its estimate"), name).with(line("estimate", 2)).with(line("signal", 1))
    }

    /// The chart, and the sentences that explain it.
    fn error_chart(&self, i: usize, name: &str) -> (Chart, String) {
        let Trial { outputs, deviations, transients } = &self.trial;
        let (error, deviation) = (outputs.row(i), deviations.row(i).amax());
        let mut chart = self.chart(format!("Error in {name}"), &format!("{name} less its estimate"));
        chart = chart.with(Series::band(format!("± {BAND} σ"), self.over_time(&(deviations.row(i) * BAND))));
        chart = chart.with(Series::line("from rest", self.over_time(error)));
        let mut legend =
            format!("The noise gives this error the standard deviation σ, which reaches {}.", short_figure(deviation));
        let reach = transients.row(i).amax();
        if reach > 0.0 {
            let signal = outputs.row(self.estimates + i).amax();
            let size = if deviation > EXACT * signal { (WRONG_BY * deviation).max(error.amax()) } else { signal };
            let wrong = error + transients.row(i) * (size / reach);
            let lasts = transients.row(i).iter().rposition(|offset| offset.abs() > FORGOTTEN * reach).unwrap_or(0);
            chart = chart.with(Series::line("from a wrong state", self.over_time(wrong.iter().take(lasts + 2))));
            legend += &format!(
                " A wrong initial state of the filter adds up to {}, which γ does not cover.",
                short_figure(size)
            );
        }
        (chart, legend)
    }

    fn story(&self, subject: &Subject, drive: Drive, has_other_inputs: bool) -> String {
        let mut story =
            format!("A simulation from rest{}. The disturbance is seeded ", subject.place(&subject.focus()));
        story += &match (drive.time, drive.is_white) {
            (Time::Discrete, _) => "normal noise of unit variance.".into(),
            (Time::Continuous, true) => "white noise of unit intensity.".into(),
            (Time::Continuous, false) => {
                format!("normal noise of unit variance, with a new value every {} s.", short_figure(self.clock.step))
            }
        };
        if subject.problem.method().states_measure() {
            story += " It passes through the problem's covariances and weights, but for those on u and on the error.";
        }
        if has_other_inputs {
            story += " The other inputs, and any variables that the plant leaves free, are sine waves of unit size, which the bands leave out.";
        }
        if let Some(constant) = self.clock.time_constant {
            let (length, unit) = self.seconds.map_or((constant, "samples"), |seconds| (constant * seconds, "s"));
            story += &format!(" The filter's longest time constant is {} {unit}.", short_figure(length));
        }
        if drive.time == Time::Discrete && self.clock.stride > 1 {
            story += &format!(" One sample in {} is drawn.", self.clock.stride);
        }
        if self.clock.is_cut_short {
            story += " The run is short because a mode is unstable.";
        }
        story
    }
}
