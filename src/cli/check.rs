//! `dfilt check`

use anyhow::{Context, Result};
use indicatif::DecimalBytes;
use serde_json::{Value, json};

use super::effort::Effort;
use super::input::{self, ProblemArguments};
use super::phrases::{self, counted};
use super::terminal::{BAD, GOOD, STRONG, Sheet};
use super::{Status, output};
use crate::model::{Named, Problem};
use crate::synthesis::{DesignError, Survey, survey};

const EXAMPLES: &str = "\
Examples:
  dfilt check plant.toml
  dfilt check plant.toml --set alpha=6 --json

The exit status is 0 whenever the plant could be described, even if no method applies.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    problem: ProblemArguments,
    /// Print the facts as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    effort: Effort,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let problem = input::read_problem(&arguments.problem.path, &arguments.problem.set)?;
    let surveyed = problem.clone();
    let survey = arguments.effort.supervise(move |_| survey(&surveyed))?;
    let survey = survey
        .ok_or_else(|| DesignError::Undecided("the time limit was reached; allow more time".into()))
        .with_context(|| input::name(&arguments.problem.path))?;
    if arguments.json {
        output::deliver(None, format!("{:#}\n", facts(&problem, &survey)).as_bytes())?;
    } else {
        output::show(&format!(
            "{}\n{}",
            plant_sheet(&problem, &survey).text(),
            method_sheet(&problem, &survey).text()
        ))?;
    }
    Ok(Status::Done)
}

fn plant_sheet(problem: &Problem, survey: &Survey) -> Sheet {
    let mut sheet = Sheet::new(STRONG, "plant", phrases::sizes(problem), 19);
    sheet.lines("uncertainty", &phrases::uncertainty(problem));
    if let Some(rank) = survey.rank_e {
        sheet.line("rank of E", format!("{rank} of {}", problem.family().base.states()));
    }
    answer(&mut sheet, "regular", survey.regular, "");
    match survey.index {
        Some(0) => sheet.line("index", "0 (E is invertible)"),
        Some(1) => sheet.line("index", "1 (free of impulses)"),
        Some(index) => sheet.line("index", format!("{index} (not free of impulses)")),
        None => {}
    }
    let is_certain = problem.spec().is_certain();
    if !survey.poles.is_empty() {
        let label = if is_certain { "poles" } else { "poles at the centre" };
        sheet.line(label, phrases::poles(&survey.poles, problem.time()));
    }
    let detail = match &survey.instability {
        Some(instability) => format!(": {instability}"),
        None if !is_certain && survey.stable == Some(true) => ", at every point that a search of the set tried".into(),
        None => String::new(),
    };
    answer(&mut sheet, "stable", survey.stable, &detail);
    answer(&mut sheet, "detectable", survey.detectable, "");
    answer(&mut sheet, "impulse observable", survey.impulse_observable, "");
    sheet.lines("matters most", &survey.influences.iter().map(influence).collect::<Vec<_>>());
    let (states, equations) = (survey.state_spread, survey.equation_spread);
    sheet.line("scaling", format!("the units of the states span {states:.1} decades, the equations {equations:.1}"));
    if survey.lmi_unknowns > 0 {
        let (unknowns, rows) = (counted(survey.lmi_unknowns, "unknown"), counted(survey.lmi_largest_block, "row"));
        let memory = DecimalBytes(survey.lmi_memory as u64);
        sheet.line("LMI", format!("an estimated {unknowns}, {rows} in the largest block, {memory}"));
    }
    sheet
}

fn influence((name, factor): &(String, f64)) -> String {
    if factor.is_infinite() {
        return format!("{name} alone makes the nominal filter's error unbounded");
    }
    format!(
        "{name} alone raises the nominal filter's error by {}%",
        phrases::short_figure((1e3 * (factor - 1.0)).round() / 10.0)
    )
}

/// A line for a fact that has a meaning here and is known.
fn answer(sheet: &mut Sheet, label: &str, fact: Option<bool>, detail: &str) {
    match fact {
        Some(true) => sheet.styled_line(label, GOOD, "yes", detail),
        Some(false) => sheet.styled_line(label, BAD, "no", detail),
        None => {}
    }
}

fn method_sheet(problem: &Problem, survey: &Survey) -> Sheet {
    let mut sheet = Sheet::new(STRONG, "methods", format!("the file asks for {}", problem.method()), 19);
    for fit in &survey.methods {
        match &fit.obstacle {
            None => sheet.styled_line(fit.method.name(), GOOD, "applies", ""),
            Some(obstacle) => sheet.styled_line(fit.method.name(), BAD, "no", format!(": {obstacle}")),
        }
    }
    sheet.warnings(&survey.warnings);
    sheet
}

fn facts(problem: &Problem, survey: &Survey) -> Value {
    let (family, plant) = (problem.family(), &problem.family().base);
    let poles: Vec<_> = survey.poles.iter().map(|pole| [pole.re, pole.im]).collect();
    let methods = survey.methods.iter();
    let methods: Vec<_> = methods
        .map(|fit| json!({ "method": fit.method.name(), "applies": fit.obstacle.is_none(), "reason": fit.obstacle }))
        .collect();
    json!({
        "method": problem.method().name(),
        "time": problem.time().name(),
        "sizes": {
            "states": plant.states(),
            "equations": plant.equations(),
            "disturbances": plant.disturbances(),
            "known_inputs": plant.known_inputs(),
            "unknown_inputs": plant.unknown_inputs(),
            "measurements": plant.measurements(),
            "estimates": plant.estimates(),
            "parameters": family.names.len(),
            "vertices": family.corners.len(),
        },
        "rank_e": survey.rank_e,
        "regular": survey.regular,
        "index": survey.index,
        "poles": poles,
        "stable": survey.stable,
        "instability": survey.instability,
        "detectable": survey.detectable,
        "impulse_observable": survey.impulse_observable,
        "scaling": { "state_decades": survey.state_spread, "equation_decades": survey.equation_spread },
        "lmi": {
            "unknowns": survey.lmi_unknowns,
            "largest_block": survey.lmi_largest_block,
            "bytes": survey.lmi_memory as u64,
        },
        "influences": survey.influences.iter().map(|(name, factor)| json!({ "parameter": name, "factor": factor })).collect::<Vec<_>>(),
        "methods": methods,
        "warnings": survey.warnings,
    })
}
