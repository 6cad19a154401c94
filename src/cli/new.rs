//! `dfilt new`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::builder::PossibleValue;
use clap::{ValueEnum, ValueHint};

use super::{Status, output};
use crate::model::{Method, Named};

const EXAMPLES: &str = "\
Examples:
  dfilt new robust-variance -o plant.toml
  dfilt new darouach | dfilt design -";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, arg_required_else_help = true)]
pub struct Arguments {
    /// The method, by its name or by its paper's authors
    #[arg(ignore_case = true)]
    method: Template,
    /// Write the problem to this file, which must not exist [default: stdout]
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
}

#[derive(Clone)]
struct Template {
    method: Method,
    purpose: &'static str,
    text: &'static str,
}

const TEMPLATES: [Template; 5] = [
    Template {
        method: Method::RobustVariance,
        purpose: "error variance; discrete descriptor plant with constant uncertain parameters",
        text: include_str!("templates/robust-variance.toml"),
    },
    Template {
        method: Method::SingularHinf,
        purpose: "H∞; stable continuous descriptor plant",
        text: include_str!("templates/singular-hinf.toml"),
    },
    Template {
        method: Method::Unbiased,
        purpose: "H∞; unstable or rectangular plant, known and unknown inputs, reduced order",
        text: include_str!("templates/unbiased.toml"),
    },
    Template {
        method: Method::RobustHinf,
        purpose: "L2 gain; continuous plant with time-varying parameters",
        text: include_str!("templates/robust-hinf.toml"),
    },
    Template {
        method: Method::Roesser2d,
        purpose: "H∞; 2-D singular Roesser plant",
        text: include_str!("templates/roesser-2d.toml"),
    },
];

impl ValueEnum for Template {
    fn value_variants<'a>() -> &'a [Self] {
        &TEMPLATES
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let (name, authors) = (self.method.name(), self.method.authors());
        Some(PossibleValue::new(name).alias(authors).help(format!("{} ({authors})", self.purpose)))
    }
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let destination = output::named_file(arguments.output.as_deref());
    output::check_writable(destination, &[])?;
    if let Some(path) = destination {
        // Unlike a result, a problem that somebody has edited cannot be made again.
        ensure!(!path.is_file(), "{}: exists already; remove it or choose another name", path.display());
    }
    output::deliver(destination, arguments.method.text.as_bytes())?;
    Ok(Status::Done)
}
