//! The error over the uncertainty set, beside that of the filter for its centre: Figure 2 of de Souza, Barbosa and Fu.

use super::{Gallery, Subject, evenly, gamma_line};
use crate::analysis::search::worst_point;
use crate::analysis::{Flaw, explicit_filter, frozen_error};
use crate::control::Control;
use crate::model::{Measure, Region, StateSpace, figure};
use crate::render::plot::{Axis, Chart, Series};
use crate::synthesis::design_with;

const MOST_PARAMETERS: usize = 8;
const MOST_CORNERS: usize = 64;

/// A line through the set: each point with its place on the axis.
struct Cut {
    name: String,
    /// Completes the title.
    along: String,
    axis: Axis,
    points: Vec<(f64, Vec<f64>)>,
    caption: String,
}

pub fn draw(gallery: &mut Gallery, subject: &Subject, control: &Control) {
    let (problem, family) = (subject.problem, subject.family());
    if subject.is_certain() {
        return;
    }
    let nominal = design_with(&problem.frozen(&family.centre()), &control.portion(0.5).silent());
    let nominal = nominal.map_err(|error| error.to_string()).and_then(|design| explicit_filter(&design.filter));
    if let Err(reason) = &nominal {
        gallery.omit(format!("The nominal filter's curve is left out, since its design failed: {reason}."));
    }
    let count = if family.base.states() > 30 { 21 } else { 81 };
    let cuts = match &family.region {
        Region::Box(ranges) => along_parameters(gallery, subject, ranges, count),
        Region::Hull | Region::Simplex => vec![along_corners(subject, count)],
    };
    let mut story = nominal.as_ref().ok().map(|filter| nominal_story(subject, filter, control));
    for mut cut in cuts {
        cut.caption += &story.take().unwrap_or_default();
        draw_cut(gallery, subject, nominal.as_ref().ok(), cut);
    }
}

/// The cuts pass through this filter's worst point, and may miss the nominal filter's.
fn nominal_story(subject: &Subject, nominal: &StateSpace, control: &Control) -> String {
    let family = subject.family();
    let error = |point: &[f64]| frozen_error(subject.problem, nominal, point).ok_or(Flaw::Unbounded(String::new()));
    let worst = worst_point(family, control, error);
    format!(
        " The nominal filter is designed in the same way for the one plant{}. Its own worst case is {}{}.",
        subject.place(&family.centre()),
        worst.value.map_or("unbounded".into(), figure),
        family.locate(0.0, &worst.point, None).place()
    )
}

fn draw_cut(gallery: &mut Gallery, subject: &Subject, nominal: Option<&StateSpace>, cut: Cut) {
    let curve = |filter: &StateSpace| -> Vec<(f64, f64)> {
        let error = |point: &[f64]| frozen_error(subject.problem, filter, point).unwrap_or(f64::NAN);
        cut.points.iter().map(|(place, point)| (*place, error(point))).collect()
    };
    let mut curves = vec![("this filter", curve(subject.filter))];
    curves.extend(nominal.map(|filter| ("nominal filter", curve(filter))));
    let errors = || curves.iter().flat_map(|(_, curve)| curve.iter().map(|point| point.1));

    let mut caption = cut.caption;
    if !subject.family().is_constant() {
        caption += " The parameters are frozen here; γ is also claimed for parameters that vary.";
    }
    if errors().any(f64::is_nan) {
        caption += " Where a curve is missing, the error is unbounded or could not be computed.";
    }
    let label = match subject.measure() {
        Measure::Variance => "Error variance",
        Measure::Hinf => "H∞ norm of the error",
    };
    let error_axis = Axis::suiting(label, errors().chain(subject.gamma));
    let lines = curves.into_iter().map(|(name, curve)| Series::line(name, curve));
    let chart = Chart::new(format!("{label} along {}", cut.along), cut.axis, error_axis).with_all(lines);
    gallery.add(cut.name, chart.with_all(gamma_line(subject.gamma)).svg(), caption);
}

/// One cut for each parameter, through the worst point.
fn along_parameters(gallery: &mut Gallery, subject: &Subject, ranges: &[(f64, f64)], count: usize) -> Vec<Cut> {
    let (names, focus) = (&subject.family().names, subject.focus());
    let uncertain: Vec<usize> = (0..ranges.len()).filter(|&i| ranges[i].0 < ranges[i].1).collect();
    if uncertain.len() > MOST_PARAMETERS {
        gallery.omit(format!("Only the first {MOST_PARAMETERS} of {} parameters are plotted.", uncertain.len()));
    }
    let cut = |&i: &usize| {
        let moved = |value: f64| (value, [&focus[..i], &[value], &focus[i + 1..]].concat());
        let mut caption = format!("The error at each value of {}.", names[i]);
        if uncertain.len() > 1 {
            caption += &format!(" The other parameters stay as they are{}.", subject.place(&focus));
        }
        let points = evenly(ranges[i].0, ranges[i].1, count).map(moved).collect();
        Cut {
            name: format!("parameter-{}", i + 1),
            along: names[i].clone(),
            axis: Axis::linear(&names[i]),
            points,
            caption,
        }
    };
    uncertain.iter().take(MOST_PARAMETERS).map(cut).collect()
}

/// The straight lines from each corner to the next.
fn along_corners(subject: &Subject, count: usize) -> Cut {
    let corners = &subject.family().corners;
    let mut tour: Vec<usize> = (0..corners.len().min(MOST_CORNERS)).collect();
    let mut caption = "The error on the straight line from each vertex of the set to the next.".to_owned();
    if corners.len() > MOST_CORNERS {
        caption += &format!(" Only the first {MOST_CORNERS} of {} vertices are shown.", corners.len());
    }
    if corners.len() > 2 {
        tour.push(0);
        caption += " The worst case may lie off these lines.";
    }
    let leg = |(start, pair): (usize, &[usize])| {
        let (from, to) = (&corners[pair[0]], &corners[pair[1]]);
        let between = move |share: f64| from.iter().zip(to).map(|(a, b)| (1.0 - share) * a + share * b).collect();
        evenly(0.0, 1.0, (count / (tour.len() - 1)).max(3)).map(move |share| (start as f64 + share, between(share)))
    };
    let points = tour.windows(2).enumerate().flat_map(leg).collect();
    let axis = Axis::categories("Vertex", tour.iter().map(|corner| (corner + 1).to_string()).collect());
    Cut { name: "vertices".into(), along: "the edges of the set".into(), axis, points, caption }
}
