//! The poles of the filter and of the plant.

use std::f64::consts::TAU;

use super::{Gallery, Subject, as_rate, evenly};
use crate::analysis;
use crate::linalg::Complex;
use crate::model::Time;
use crate::render::plot::{Axis, Chart, Series};

const MOST_CORNERS: usize = 16;

/// When the moduli lie further apart, the slow poles would be one blot in the complex plane.
const WIDEST_SPREAD: f64 = 100.0;

/// A pole this much smaller than the largest is a zero with rounding error.
const NEGLIGIBLE: f64 = 1e-13;

/// Nearer to 1 than this, poles are one blot on the unit circle.
const CROWDED: f64 = 0.05;

/// A discrete pole this near to 0 or to 1 lies there, but for rounding. A double pole moves by as much.
const AT_A_POINT: f64 = 1e-7;

type Group = (&'static str, Vec<Complex>);

pub fn draw(gallery: &mut Gallery, subject: &Subject) {
    let family = subject.family();
    let mut groups = vec![("filter", subject.filter.poles().unwrap_or_default())];
    let mut caption = "The finite poles.".to_owned();
    if subject.is_certain() {
        groups.push(("plant", plant_poles(subject, &family.centre())));
    } else {
        let corners = family.corners.iter().take(MOST_CORNERS);
        groups.push(("plant at the centre", plant_poles(subject, &family.centre())));
        groups.push(("plant at the vertices", corners.flat_map(|corner| plant_poles(subject, corner)).collect()));
        if family.corners.len() > MOST_CORNERS {
            caption += &format!(" Only the first {MOST_CORNERS} of {} vertices are shown.", family.corners.len());
        }
    }
    if subject.filter.order() == 0 {
        caption += " The filter is static and has none.";
    }
    groups.retain(|(_, poles)| !poles.is_empty());
    if groups.is_empty() {
        return gallery.omit("There are no finite poles to draw.");
    }
    let all = || groups.iter().flat_map(|(_, poles)| poles);
    let chart = if subject.time() == Time::Continuous {
        as_rates(&groups, subject.frequency_unit(), &mut caption)
    } else if all().any(|pole| (AT_A_POINT..CROWDED).contains(&(pole - 1.0).norm())) {
        let (period, formula) = subject.seconds().map_or((1.0, "ln z"), |period| (period, "ln z / T"));
        caption += &format!(" They crowd near z = 1, so each is drawn as its continuous twin p = {formula}.");
        if all().any(|pole| pole.norm() < AT_A_POINT) {
            caption += " Poles at z = 0 have none.";
        }
        let twin = |&pole: &Complex| match as_rate(pole, Time::Discrete) {
            rate if rate.norm() < AT_A_POINT => Complex::ZERO,
            rate => rate / period,
        };
        let twins =
            |(name, poles): &Group| (*name, poles.iter().filter(|pole| pole.norm() >= AT_A_POINT).map(twin).collect());
        as_rates(&groups.iter().map(twins).collect::<Vec<_>>(), subject.frequency_unit(), &mut caption)
    } else {
        let circle = Series::guide("unit circle", evenly(0.0, TAU, 181).map(f64::sin_cos));
        in_the_plane(&groups, "", circle).keeping_shapes()
    };
    gallery.add("poles", chart.svg(), caption);
}

/// In the filter's kind of time, so those of the sampled plant where there is one.
fn plant_poles(subject: &Subject, point: &[f64]) -> Vec<Complex> {
    let sampled = |pole: Complex| subject.problem.spec().sampling.map_or(pole, |period| (pole * period).exp());
    analysis::plant_poles(subject.problem, point).into_iter().map(sampled).collect()
}

/// Poles that are stable to the left of the imaginary axis.
fn as_rates(groups: &[Group], unit: &str, caption: &mut String) -> Chart {
    let all = || groups.iter().flat_map(|(_, poles)| poles);
    let largest = all().map(|pole| pole.norm()).fold(0.0, f64::max);
    let floor = NEGLIGIBLE * largest;
    let smallest = all().map(|pole| pole.norm()).filter(|&modulus| modulus > floor).fold(largest, f64::min);
    if largest <= WIDEST_SPREAD * smallest {
        let height = 1.1 * all().map(|pole| pole.im).fold(0.2 * largest, f64::max);
        let axis = Series::guide("imaginary axis", [(0.0, -height), (0.0, height)]);
        return in_the_plane(groups, &format!(" ({unit})"), axis);
    }
    *caption += " They lie decades apart, so each pole p is drawn by its modulus and its damping ratio −Re p / |p|.";
    if all().any(|pole| pole.norm() <= floor) {
        *caption += " Integrators, at p = 0, are not shown.";
    }
    by_damping(groups, unit, floor)
}

fn in_the_plane(groups: &[Group], unit: &str, boundary: Series) -> Chart {
    let marks = |(name, poles): &Group| Series::markers(*name, poles.iter().map(|pole| (pole.re, pole.im)));
    let [x, y] = ["Real", "Imaginary"].map(|part| Axis::linear(format!("{part} part{unit}")));
    Chart::new("Poles", x, y).with(boundary).with_all(groups.iter().map(marks))
}

fn by_damping(groups: &[Group], unit: &str, floor: f64) -> Chart {
    let marks = |(name, poles): &Group| {
        let shown = poles.iter().filter(|pole| pole.norm() > floor && pole.im >= 0.0);
        Series::markers(*name, shown.map(|pole| (pole.norm(), -pole.re / pole.norm())))
    };
    let chart = Chart::new("Poles", Axis::log(format!("Modulus ({unit})")), Axis::linear("Damping ratio"));
    chart.with_all(groups.iter().map(marks)).with(Series::level("limit of stability", 0.0))
}
