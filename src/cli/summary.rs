//! A design at a glance.

use std::time::Duration;

use super::phrases;
use super::terminal::{GOOD, STRONG, Sheet};
use crate::model::{Design, Filter, Method, figure};

/// The ratio of γ to the lower bound from which refinement is worth suggesting.
const WIDE_GAP: f64 = 1.03;

pub fn summary(design: &Design, elapsed: Duration) -> Sheet {
    let problem = &design.problem;
    let mut sheet = Sheet::new(STRONG, problem.method(), phrases::sizes(problem), 11);
    let meaning = format!(", a proven bound on the {}", phrases::measure(problem));
    sheet.styled_line("γ", GOOD, phrases::upper_figure(design.gamma), meaning);
    if let Some(optimum) = design.lmi_optimum {
        sheet.line("LMI optimum", format!("{}, the theorem's infimum", figure(optimum)));
    }
    sheet.line("worst case", phrases::worst_case(&design.worst_case, problem));
    if let Some(bound) = design.lower_bound {
        sheet.line("lower bound", format!("{}{}", phrases::lower_figure(bound), gap(design.gamma, bound)));
    }
    sheet.lines("uncertainty", &phrases::uncertainty(problem));
    sheet.line("filter", filter(design));
    let refined = if problem.options().refine == Some(true) { ", then refinement" } else { "" };
    sheet.line("solver", format!("{}{refined}, {:.3} s", design.solver, elapsed.as_secs_f64()));
    sheet.warnings(&design.warnings);
    if design.lower_bound.is_some_and(|bound| design.gamma > WIDE_GAP * bound) && refinement_can_help(design) {
        sheet.hint("--refine searches for a filter nearer the lower bound");
    }
    sheet
}

fn gap(gamma: f64, lower_bound: f64) -> String {
    match gamma / lower_bound {
        ratio if ratio < 1.0001 => "; γ is within 0.01% of it".into(),
        ratio if ratio < 1.1 => format!("; γ is {:.2}% above it", 100.0 * (ratio - 1.0)),
        ratio if ratio < 3.0 => format!("; γ is {:.0}% above it", 100.0 * (ratio - 1.0)),
        ratio if ratio < 1000.0 => format!("; γ is {ratio:.1} times that"),
        _ => String::new(),
    }
}

fn filter(design: &Design) -> String {
    match &design.filter {
        Filter::Roesser(gain) => format!("2-D observer with a {} by {} gain K", gain.nrows(), gain.ncols()),
        Filter::StateSpace(system) if system.order() == 0 => "order 0, a static gain".into(),
        Filter::StateSpace(system) => {
            let poles = system.poles().map(|poles| phrases::poles(&poles, design.problem.time()));
            let noun = if system.order() == 1 { "pole" } else { "poles" };
            format!("order {}{}", system.order(), poles.map_or(String::new(), |poles| format!(", {noun} {poles}")))
        }
        Filter::Descriptor { system, .. } => format!("descriptor form with {} states", system.order()),
    }
}

/// For a certain 1-D plant at full order the theorem is exact, and a level that was asked for is met already.
fn refinement_can_help(design: &Design) -> bool {
    let (problem, options) = (&design.problem, design.problem.options());
    let states = problem.family().base.states();
    let free_choice_of_r = problem.method() == Method::Unbiased
        && options.r.is_none()
        && options.order.is_some()
        && matches!(&design.filter, Filter::StateSpace(system) if (1..states).contains(&system.order()));
    let is_conservative = !problem.spec().is_certain() || problem.method() == Method::Roesser2d;
    options.refine != Some(true) && options.gamma.is_none() && (is_conservative || free_choice_of_r)
}
