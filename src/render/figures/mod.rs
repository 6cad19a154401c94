//! The plots of a report. They illustrate a verdict and prove nothing.

mod frequency;
mod parameters;
mod planar;
mod poles;
mod signals;

use super::plot::Series;
use crate::analysis::explicit_filter;
use crate::control::Control;
use crate::linalg::Complex;
use crate::model::{Claim, Family, Filter, Measure, Problem, Region, StateSpace, Time, WorstCase, figure, rounded_up};

/// The same result always gives the same page.
const SEED: u64 = 1;

/// A point with a longer description is named, not spelt out.
const LONGEST_PLACE: usize = 70;

/// One plot of a report.
#[derive(Clone, Debug)]
pub struct Figure {
    /// The stem of its file name, which holds no text of the user's.
    pub name: String,
    pub svg: String,
    pub caption: String,
}

/// The plots, and a sentence for each that could not be drawn.
#[derive(Clone, Debug, Default)]
pub struct Gallery {
    pub figures: Vec<Figure>,
    pub omissions: Vec<String>,
}

/// A 1-D filter on its plants.
struct Subject<'a> {
    problem: &'a Problem,
    filter: &'a StateSpace,
    gamma: Option<f64>,
    worst: Option<&'a WorstCase>,
}

impl Gallery {
    /// The plots that suit the claim. `worst` is what its verification found.
    pub fn of(claim: &Claim, worst: Option<&WorstCase>, control: &Control) -> Self {
        let mut gallery = Self::default();
        control.report(|| "drawing the plots".into());
        if let Filter::Roesser(gain) = claim.filter() {
            planar::draw(&mut gallery, claim, gain, worst);
            return gallery;
        }
        match explicit_filter(claim.filter()) {
            Ok(filter) => {
                let subject = Subject { problem: claim.problem(), filter: &filter, gamma: claim.gamma(), worst };
                frequency::draw(&mut gallery, &subject);
                parameters::draw(&mut gallery, &subject, control);
                poles::draw(&mut gallery, &subject);
                signals::draw(&mut gallery, &subject);
            }
            Err(reason) => gallery.omit(format!("There are no plots: {reason}.")),
        }
        gallery
    }

    fn add(&mut self, name: impl Into<String>, svg: String, caption: impl Into<String>) {
        self.figures.push(Figure { name: name.into(), svg, caption: caption.into() });
    }

    fn omit(&mut self, why: impl Into<String>) {
        self.omissions.push(why.into());
    }
}

impl Subject<'_> {
    fn family(&self) -> &Family {
        self.problem.family()
    }

    /// The filter's kind of time.
    fn time(&self) -> Time {
        self.problem.filter_time()
    }

    fn measure(&self) -> Measure {
        self.problem.spec().measure
    }

    fn is_certain(&self) -> bool {
        self.problem.spec().is_certain()
    }

    /// The seconds in the filter's unit of time; `None` for samples of no stated length.
    fn seconds(&self) -> Option<f64> {
        if self.time() == Time::Continuous { Some(1.0) } else { self.problem.description().sample_time }
    }

    /// The unit of a frequency or a rate that was divided by [`Self::seconds`].
    fn frequency_unit(&self) -> &'static str {
        if self.seconds().is_some() { "rad/s" } else { "rad/sample" }
    }

    /// The worst point found, or else the centre of the set.
    fn focus(&self) -> Vec<f64> {
        let point = self.worst.map(|worst| match self.family().region {
            Region::Simplex => worst.weights.clone(),
            _ => worst.parameters.iter().map(|(_, value)| *value).collect(),
        });
        point.filter(|point| point.len() == self.family().slopes.len()).unwrap_or_else(|| self.family().centre())
    }

    /// Such as ` at theta = 1`; empty for a certain plant.
    fn place(&self, point: &[f64]) -> String {
        let place = self.family().locate(0.0, point, None).place();
        if place.len() <= LONGEST_PLACE {
            place
        } else if point == self.family().centre() {
            " at the mean of the vertices".into()
        } else {
            " at the worst point found".into()
        }
    }
}

/// The s with which a mode goes as exp(s t), for t in the unit of `time`. A discrete pole at 0 has no finite one.
fn as_rate(pole: Complex, time: Time) -> Complex {
    if time == Time::Discrete { Complex::new(pole.norm().ln(), pole.arg()) } else { pole }
}

fn gamma_line(gamma: Option<f64>) -> Option<Series> {
    gamma.map(|gamma| Series::level(format!("γ = {}", figure(rounded_up(gamma))), gamma))
}

/// `count` values from `low` to `high`, both included.
fn evenly(low: f64, high: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |i| i as f64 / (count - 1) as f64).map(move |share| (1.0 - share) * low + share * high)
}

/// A sample of the standard normal distribution, by the method of Box and Muller.
fn normal(rng: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos()
}
