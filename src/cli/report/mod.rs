//! `dfilt report`

mod facts;
mod matrices;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::ValueHint;

use super::effort::Effort;
use super::{Status, input, output, phrases, terminal, verify};
use crate::control::Control;
use crate::files::{Source, claim_from, design_from};
use crate::model::{Claim, Verification};
use crate::render::figures::Gallery;
use crate::render::page::Page;
use crate::synthesis::DesignError;
use crate::verify::verify_with;

const EXAMPLES: &str = "\
Examples:
  dfilt report filter.json -o report.html
  dfilt report filter.json -o report.html --plots figures

The filter is verified afresh. The page is written whatever the verdict, and the exit status is 0 for pass,
1 for fail and 3 for undecided.";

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
    let subject = match problem.method() {
        method if method.states_measure() => format!("filter for the {}", phrases::measure(problem)),
        method => format!("{method} filter"),
    };
    let page = Page {
        title: file.map_or(String::new(), |file| format!("{}: ", file.display())) + &subject,
        verdict: verification.verdict,
        finding: verify::finding(&claim, verification.verdict),
        facts: facts::sections(problem, &verification, design.as_ref()),
        gallery: &gallery,
        matrices: matrices::sections(&claim, design.as_ref()),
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
