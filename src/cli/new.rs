//! `dfilt new`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::builder::PossibleValue;
use clap::{ValueEnum, ValueHint};

use super::{Status, output};
use crate::model::Method;

const EXAMPLES: &str = "\
Examples:
  dfilt new kalman -o plant.toml
  dfilt new robust -o plant.toml
  dfilt new darouach | dfilt design -";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, arg_required_else_help = true)]
pub struct Arguments {
    /// The kind of problem, or a method by its name or by its paper's authors
    #[arg(ignore_case = true)]
    method: Template,
    /// Write the problem to this file, which must not exist [default: stdout]
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
}

#[derive(Clone)]
struct Template {
    name: &'static str,
    /// The paper's method, if it is for one.
    method: Option<Method>,
    purpose: &'static str,
    text: &'static str,
}

const TEMPLATES: [Template; 7] = [
    Template {
        name: "kalman",
        method: None,
        purpose: "a Kalman filter for one plant, with its noises and a sample time",
        text: include_str!("templates/kalman.toml"),
    },
    Template {
        name: "robust",
        method: None,
        purpose: "the best filter for a model whose physical parameters have tolerances",
        text: include_str!("templates/robust.toml"),
    },
    Template {
        name: "robust-variance",
        method: Some(Method::RobustVariance),
        purpose: "error variance; discrete descriptor plant with constant uncertain parameters",
        text: include_str!("templates/robust-variance.toml"),
    },
    Template {
        name: "singular-hinf",
        method: Some(Method::SingularHinf),
        purpose: "H∞; stable continuous descriptor plant",
        text: include_str!("templates/singular-hinf.toml"),
    },
    Template {
        name: "unbiased",
        method: Some(Method::Unbiased),
        purpose: "H∞; unstable or rectangular plant, known and unknown inputs, reduced order",
        text: include_str!("templates/unbiased.toml"),
    },
    Template {
        name: "robust-hinf",
        method: Some(Method::RobustHinf),
        purpose: "L2 gain; continuous plant with time-varying parameters",
        text: include_str!("templates/robust-hinf.toml"),
    },
    Template {
        name: "roesser-2d",
        method: Some(Method::Roesser2d),
        purpose: "H∞; 2-D singular Roesser plant",
        text: include_str!("templates/roesser-2d.toml"),
    },
];

impl ValueEnum for Template {
    fn value_variants<'a>() -> &'a [Self] {
        &TEMPLATES
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let value = PossibleValue::new(self.name);
        Some(match self.method.map(Method::authors) {
            Some(authors) => value.alias(authors).help(format!("{} ({authors})", self.purpose)),
            None => value.help(self.purpose),
        })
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
