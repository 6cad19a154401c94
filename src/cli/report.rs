//! `dfilt report`

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::ValueHint;

use super::effort::Effort;
use super::{Status, input, output, phrases, terminal, verify};
use crate::control::Control;
use crate::files::{Source, claim_from, design_from};
use crate::linalg::Matrix;
use crate::model::{Claim, Design, Filter, Matrices, Problem, Verification, figure};
use crate::render::figures::Gallery;
use crate::render::page::{Page, Section};
use crate::synthesis::DesignError;
use crate::verify::verify_with;

const EXAMPLES: &str = "\
Examples:
  dfilt report filter.json -o report.html
  dfilt report filter.json -o report.html --plots figures

The filter is verified afresh. The page is written whatever the verdict, and the exit status is 0 for pass,
1 for fail and 3 for undecided.";

/// The matrices of further `[[vertex]]` or `[[parameter]]` tables are left to the result file.
const MOST_TABLES: usize = 16;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A result file, or - for stdin
    #[arg(value_hint = ValueHint::FilePath)]
    result: PathBuf,
    /// Write the page to this file [default: stdout]
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// Also save each plot as an SVG file in this folder
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    plots: Option<PathBuf>,
    #[command(flatten)]
    effort: Effort,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    output::check_writable(arguments.output.as_deref(), &[&arguments.result])?;
    let source = Source::open(&arguments.result)?;
    // A claim is enough for a report. A whole result adds the design's own figures.
    let (claim, design) = (claim_from(&source, None)?, design_from(&source).ok());
    if let Some(folder) = &arguments.plots {
        output::create_folder(folder)?;
    }
    let judged = claim.clone();
    let outcome = arguments.effort.supervise(move |control| examine(&judged, control))?;
    let (verification, gallery) =
        outcome.ok_or(DesignError::TimeLimit).with_context(|| input::name(&arguments.result))?;

    let problem = claim.problem();
    let file = arguments.result.file_name().filter(|_| !output::is_standard_stream(&arguments.result));
    let page = Page {
        title: file.map_or(String::new(), |file| format!("{}: ", file.display()))
            + &format!("{} filter", problem.method()),
        verdict: verification.verdict,
        finding: verify::finding(&claim, verification.verdict),
        facts: vec![
            ("Verification".into(), verified_facts(problem, &verification)),
            ("Problem".into(), problem_facts(problem)),
            (
                "Stated in the result file, and not checked".into(),
                design.as_ref().map(stored_facts).unwrap_or_default(),
            ),
        ],
        gallery: &gallery,
        matrices: matrices(&claim, design.as_ref()),
    };
    if let Some(folder) = &arguments.plots {
        for figure in &gallery.figures {
            output::deliver(Some(&folder.join(format!("{}.svg", figure.name))), figure.svg.as_bytes())?;
        }
    }
    output::deliver(arguments.output.as_deref(), page.html().as_bytes())?;
    if !arguments.effort.quiet {
        terminal::tell(verify::sheet(&claim, &verification).text());
        gallery.omissions.iter().for_each(terminal::note);
    }
    Ok(verification.verdict.into())
}

fn examine(claim: &Claim, control: &Control) -> (Verification, Gallery) {
    let verification = verify_with(claim, &control.portion(0.7));
    let gallery = Gallery::of(claim, verification.worst_case.as_ref(), control);
    (verification, gallery)
}

fn labelled(label: &str, values: impl IntoIterator<Item = String>) -> Vec<(String, String)> {
    values.into_iter().map(|value| (label.into(), value)).collect()
}

fn verified_facts(problem: &Problem, verification: &Verification) -> Vec<(String, String)> {
    [
        labelled("Reason", verification.reasons.clone()),
        labelled("Proven bound", verification.proven_bound.map(phrases::upper_figure)),
        labelled("Worst case found", verification.worst_case.iter().map(|worst| phrases::worst_case(worst, problem))),
        labelled("Warning", verification.warnings.clone()),
    ]
    .concat()
}

fn problem_facts(problem: &Problem) -> Vec<(String, String)> {
    [
        labelled("Plant", [phrases::sizes(problem)]),
        labelled("Sample time", problem.description().sample_time.map(|period| format!("{} s", figure(period)))),
        labelled("Uncertainty", phrases::uncertainty(problem)),
    ]
    .concat()
}

fn stored_facts(design: &Design) -> Vec<(String, String)> {
    [
        labelled("LMI optimum", design.lmi_optimum.map(figure)),
        labelled("Lower bound", design.lower_bound.map(phrases::lower_figure)),
        labelled("Warning", design.warnings.clone()),
    ]
    .concat()
}

fn matrices(claim: &Claim, design: Option<&Design>) -> Vec<Section<Matrix>> {
    let filter = match claim.filter() {
        Filter::Roesser(gain) => vec![("K", gain)],
        Filter::StateSpace(system) => system.named().to_vec(),
        Filter::Descriptor { e, system } => [[("E", e)].as_slice(), &system.named()].concat(),
    };
    let given = |table: &Matrices| table.given().map(|(letter, matrix)| (letter.to_string(), matrix.clone())).collect();
    let description = claim.problem().description();
    let mut sections = vec![
        ("Filter".into(), filter.into_iter().map(|(name, matrix)| (name.into(), matrix.clone())).collect()),
        ("Filter in the paper's form".into(), design.map(|design| design.paper_form.clone()).unwrap_or_default()),
        ("Plant".into(), given(&description.plant)),
    ];
    let parameters =
        description.parameters.iter().map(|one| (format!("Coefficients of {}", one.name), &one.coefficients));
    let count = description.vertices.len();
    let vertices =
        description.vertices.iter().enumerate().map(|(i, table)| (format!("Vertex {} of {count}", i + 1), table));
    sections.extend(parameters.chain(vertices).take(MOST_TABLES).map(|(heading, table)| (heading, given(table))));
    sections
}
