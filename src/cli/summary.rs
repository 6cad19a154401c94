//! A design at a glance.

use std::time::Duration;

use super::phrases;
use super::terminal::{GOOD, STRONG, Sheet};
use crate::linalg::Complex;
use crate::model::{Design, Filter, Measure, Method, Problem, Proof, Time, figure};

/// The ratio of γ to the lower bound from which refinement is worth suggesting.
const WIDE_GAP: f64 = 1.03;

pub fn summary(design: &Design, elapsed: Duration) -> Sheet {
    let problem = &design.problem;
    let mut sheet = Sheet::new(STRONG, problem.method(), phrases::sizes(problem), 11);
    let kind = if design.proof == Proof::Rigorous { "proven" } else { "numerical" };
    let meaning = format!(", a {kind} bound on the {}", phrases::measure(problem));
    sheet.styled_line("γ", GOOD, phrases::upper_figure(design.gamma), meaning);
    if let Some(optimum) = design.lmi_optimum {
        sheet.line("LMI optimum", format!("{}, the theorem's infimum", figure(optimum)));
    }
    sheet.line("worst case", phrases::worst_case(&design.worst_case, problem));
    if !design.rms.is_empty() {
        sheet.line("RMS error", rms(design));
    }
    if let Some(bound) = design.lower_bound {
        sheet.line("lower bound", format!("{}{}", phrases::lower_figure(bound), gap(design.gamma, bound)));
    }
    if let Some(nominal) = design.nominal_worst_case {
        sheet.line("compared", nominal_filter(design, nominal));
    }
    if let Some(leak) = design.leak {
        sheet.line("leak", phrases::leak(leak));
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

fn rms(design: &Design) -> String {
    let names = &design.problem.description().names.estimates;
    let name = |i: usize| names.get(i).cloned().unwrap_or_else(|| format!("z{}", i + 1));
    let each = design.rms.iter().enumerate().map(|(i, rms)| format!("{} = {}", name(i), phrases::short_figure(*rms)));
    phrases::abridged(&each.collect::<Vec<_>>(), ", ")
}

fn nominal_filter(design: &Design, worst_case: f64) -> String {
    let kind = if design.problem.spec().measure == Measure::Variance { "Kalman" } else { "H∞" };
    if worst_case.is_infinite() {
        return format!("the nominal {kind} filter's error grows without bound for some values of the parameters");
    }
    let (reached, ratio) = (phrases::short_figure(worst_case), worst_case / design.worst_case.value);
    format!(
        "the nominal {kind} filter reaches {reached} in its own worst case, {} times as much",
        phrases::short_figure(ratio)
    )
}

fn filter(design: &Design) -> String {
    match &design.filter {
        Filter::Roesser(gain) => format!("2-D observer with a {} by {} gain K", gain.nrows(), gain.ncols()),
        Filter::StateSpace(system) if system.order() == 0 => "order 0, a static gain".into(),
        Filter::StateSpace(system) => {
            let dynamics = system.poles().map(|poles| dynamics(&poles, &design.problem));
            format!("order {}{}", system.order(), dynamics.map_or(String::new(), |dynamics| format!(", {dynamics}")))
        }
        Filter::Descriptor { system, .. } => format!("descriptor form with {} states", system.order()),
    }
}

/// The papers speak of poles, and an engineer of time constants.
fn dynamics(poles: &[Complex], problem: &Problem) -> String {
    let time = problem.filter_time();
    if !problem.method().states_measure() {
        return format!("{} {}", if poles.len() == 1 { "pole" } else { "poles" }, phrases::poles(poles, time));
    }
    let constant = |pole: &Complex| match time {
        Time::Continuous => -pole.re.recip(),
        Time::Discrete => -problem.spec().period / pole.norm().ln(),
    };
    let is_in_samples = time == Time::Discrete && problem.description().sample_time.is_none();
    let unit = if is_in_samples { "samples" } else { "s" };
    let ends =
        [poles.iter().map(constant).fold(f64::INFINITY, f64::min), poles.iter().map(constant).fold(0.0, f64::max)];
    match ends.map(phrases::short_figure) {
        [shortest, longest] if shortest == longest => format!("time constant {longest} {unit}"),
        [shortest, longest] => format!("time constants from {shortest} to {longest} {unit}"),
    }
}

/// For a certain 1-D plant at full order the theorem is exact, and a level that was asked for is met already. With a
/// stated measure the best filter is the default.
fn refinement_can_help(design: &Design) -> bool {
    let (problem, options) = (&design.problem, design.problem.options());
    let can_help = match problem.method() {
        Method::Unbiased => crate::synthesis::has_choice_of_r(problem),
        Method::RobustVariance | Method::RobustHinf => !problem.spec().is_certain(),
        Method::Roesser2d => true,
        Method::SingularHinf | Method::Kalman | Method::Hinf => false,
    };
    options.refine != Some(true) && options.gamma.is_none() && can_help
}
