//! `dfilt verify`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueHint;

use super::effort::Effort;
use super::output::{self, is_standard_stream};
use super::terminal::{BAD, DOUBTFUL, GOOD, Sheet};
use super::{Status, input, phrases};
use crate::analysis::judge_certificate;
use crate::check::Certificate;
use crate::files::{Override, Source, claim_from, filter_from, parse_certificate, verification_json};
use crate::model::{Claim, Proof, Verdict, Verification, figure};
use crate::verify::verify_with;

const EXAMPLES: &str = "\
Examples:
  dfilt verify filter.json
  dfilt verify filter.json --gamma 160 --json
  dfilt verify filter.json --certificate filter.proof
  dfilt verify filter.json --problem plant.toml --set alpha=2

The exit status is 0 for pass, 1 for fail and 3 for undecided.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A result file, a file that holds only a filter, or - for stdin
    #[arg(value_hint = ValueHint::FilePath)]
    result: PathBuf,
    /// Judge the filter on this problem, instead of the one in RESULT
    #[arg(long, value_hint = ValueHint::FilePath)]
    problem: Option<PathBuf>,
    /// Override a constant of PROBLEM (alpha=3); may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<Override>,
    /// Judge this level, instead of the one in RESULT
    #[arg(long, value_name = "G", allow_hyphen_values = true)]
    gamma: Option<f64>,
    /// Judge by this certificate and the checker alone, with no search and no solver
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    certificate: Option<PathBuf>,
    /// Print the verdict as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    effort: Effort,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let claim = arguments.read_claim()?;
    let judged = claim.clone();
    let certificate = arguments.certificate.as_deref().map(read_certificate).transpose()?;
    let verification = arguments.effort.supervise(move |control| match &certificate {
        Some(certificate) => judge_certificate(judged.problem(), judged.filter(), judged.gamma(), certificate),
        None => verify_with(&judged, control),
    })?;
    let verification = verification
        .unwrap_or_else(|| Verification::undecided(vec!["the time limit was reached; allow more time".into()]));
    if arguments.json {
        output::deliver(None, verification_json(&verification).as_ref())?;
    } else if !arguments.effort.quiet {
        output::show(sheet(&claim, &verification).text())?;
    }
    Ok(verification.verdict.into())
}

impl Arguments {
    fn read_claim(&self) -> Result<Claim> {
        ensure!(
            self.set.is_empty() || self.problem.is_some(),
            "--set needs --problem: a result file does not hold the problem as it was written"
        );
        ensure!(
            !(is_standard_stream(&self.result) && self.problem.as_deref().is_some_and(is_standard_stream)),
            "only one of RESULT and --problem can come from stdin; give the other as a file"
        );
        let problem = self.problem.as_ref().map(|path| input::read_problem(path, &self.set)).transpose()?;
        let read = if self.gamma.is_some() { filter_from } else { claim_from };
        let claim = read(&Source::open(&self.result)?, problem)?;
        match self.gamma {
            Some(_) => Ok(Claim::new(claim.problem().clone(), claim.filter().clone(), self.gamma)?),
            None => Ok(claim),
        }
    }
}

fn read_certificate(path: &Path) -> Result<Certificate> {
    let bytes = std::fs::read(path).with_context(|| input::name(path))?;
    let remedy = "this is no whole certificate; `dfilt design --certificate FILE` writes one";
    parse_certificate(&bytes).with_context(|| format!("{}: {remedy}", input::name(path)))
}

/// What the verdict says of the claim.
pub fn finding(claim: &Claim, verdict: Verdict) -> String {
    let statement = match claim.gamma() {
        Some(gamma) => format!("the {} is at most {}", phrases::measure(claim.problem()), claimed_figure(gamma)),
        None => "the error is stable".into(),
    };
    match verdict {
        Verdict::Pass => statement,
        Verdict::Fail => format!("it is false that {statement}"),
        Verdict::Undecided => format!("it is neither shown nor refuted that {statement}"),
    }
}

pub fn sheet(claim: &Claim, verification: &Verification) -> Sheet {
    let problem = claim.problem();
    let style = match verification.verdict {
        Verdict::Pass => GOOD,
        Verdict::Fail => BAD,
        Verdict::Undecided => DOUBTFUL,
    };
    let mut sheet = Sheet::new(style, verification.verdict, finding(claim, verification.verdict), 12);
    for reason in &verification.reasons {
        sheet.line("reason", reason);
    }
    if let Some(worst) = &verification.worst_case {
        sheet.line("worst case", phrases::worst_case(worst, problem));
    }
    if let Some(bound) = verification.proven_bound {
        match verification.proof {
            Proof::Rigorous => sheet.line("proven bound", phrases::upper_figure(bound)),
            Proof::Numerical => {
                sheet.line("bound", format!("{}, by a numerical argument", phrases::upper_figure(bound)))
            }
        }
    }
    if let Some(leak) = verification.leak {
        sheet.line("leak", phrases::leak(leak));
    }
    sheet.lines("uncertainty", &phrases::uncertainty(problem));
    sheet.warnings(&verification.warnings);
    sheet
}

/// The claim with all its digits, since rounding either way could turn the verdict.
fn claimed_figure(gamma: f64) -> String {
    if figure(gamma).parse() == Ok(gamma) { figure(gamma) } else { format!("{gamma:?}") }
}
