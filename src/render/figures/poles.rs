//! The poles of the filter and of the plant.

use std::f64::consts::TAU;

use super::{Gallery, Subject, evenly};
use crate::analysis::plant_poles;
use crate::linalg::Complex;
use crate::model::Time;
use crate::render::plot::{Axis, Chart, Series};

const MOST_CORNERS: usize = 16;

/// When the moduli lie further apart, the slow poles would be one blot in the complex plane.
const WIDEST_SPREAD: f64 = 100.0;

/// A pole this much smaller than the largest is a zero with rounding error.
const NEGLIGIBLE: f64 = 1e-13;

type Group = (&'static str, Vec<Complex>);

pub fn draw(gallery: &mut Gallery, subject: &Subject) {
    let (problem, family) = (subject.problem, subject.family());
    let mut groups = vec![("filter", subject.filter.poles().unwrap_or_default())];
    let mut caption = "The finite poles.".to_owned();
    if family.is_certain() {
        groups.push(("plant", plant_poles(problem, &family.centre())));
    } else {
        let corners = family.corners.iter().take(MOST_CORNERS);
        groups.push(("plant at the centre", plant_poles(problem, &family.centre())));
        groups.push(("plant at the vertices", corners.flat_map(|corner| plant_poles(problem, corner)).collect()));
        if family.corners.len() > MOST_CORNERS {
            caption += &format!(" Only the first {MOST_CORNERS} of {} vertices are shown.", family.corners.len());
        }
    }
    if subject.filter.order() == 0 {
        caption += " The filter is static and has none.";
    }
    groups.retain(|(_, poles)| !poles.is_empty());
    let moduli = || groups.iter().flat_map(|(_, poles)| poles.iter().map(|pole| pole.norm()));
    let Some(largest) = moduli().reduce(f64::max) else {
        return gallery.omit("There are no finite poles to draw.");
    };
    let floor = NEGLIGIBLE * largest;
    let smallest = moduli().filter(|&modulus| modulus > floor).fold(largest, f64::min);
    let chart = if problem.time() == Time::Continuous && largest > WIDEST_SPREAD * smallest {
        caption += " They lie decades apart, so each pole p is drawn by its modulus and its damping ratio −Re p / |p|.";
        if moduli().any(|modulus| modulus <= floor) {
            caption += " Poles at the origin are not shown.";
        }
        by_damping(&groups, floor)
    } else {
        in_the_plane(&groups, problem.time(), largest)
    };
    gallery.add("poles", chart.svg(), caption);
}

fn in_the_plane(groups: &[Group], time: Time, largest: f64) -> Chart {
    let marks = |(name, poles): &Group| Series::markers(*name, poles.iter().map(|pole| (pole.re, pole.im)));
    let chart = |unit: &str| {
        Chart::new("Poles", Axis::linear(format!("Real part{unit}")), Axis::linear(format!("Imaginary part{unit}")))
    };
    let chart = if time == Time::Discrete {
        let circle = evenly(0.0, TAU, 181).map(f64::sin_cos);
        chart("").keeping_shapes().with(Series::guide("unit circle", circle))
    } else {
        let heights = groups.iter().flat_map(|(_, poles)| poles.iter().map(|pole| pole.im));
        let height = 1.1 * heights.fold(0.2 * largest, f64::max);
        chart(" (rad/s)").with(Series::guide("imaginary axis", [(0.0, -height), (0.0, height)]))
    };
    chart.with_all(groups.iter().map(marks))
}

fn by_damping(groups: &[Group], floor: f64) -> Chart {
    let marks = |(name, poles): &Group| {
        let shown = poles.iter().filter(|pole| pole.norm() > floor && pole.im >= 0.0);
        Series::markers(*name, shown.map(|pole| (pole.norm(), -pole.re / pole.norm())))
    };
    let chart = Chart::new("Poles", Axis::log("Modulus (rad/s)"), Axis::linear("Damping ratio"));
    chart.with_all(groups.iter().map(marks)).with(Series::level("limit of stability", 0.0))
}
