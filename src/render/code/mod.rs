//! A 1-D filter as source code. No text from the user's files enters it, only numbers and a checked name.

mod c;
mod matlab;
mod python;

use crate::linalg::Matrix;
use crate::model::{Claim, Measure, StateSpace, Time, figure, rounded_up};

const LONGEST_NAME: usize = 40;
const COMMENT_WIDTH: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    Python,
    Matlab,
}

/// What is written as code.
#[derive(Clone, Copy, Debug)]
pub struct Export<'a> {
    pub claim: &'a Claim,
    /// The claim's filter as state space, discretised if `held_for` is given.
    pub system: &'a StateSpace,
    /// The period at which a continuous filter was discretised.
    pub held_for: Option<f64>,
    pub name: &'a str,
}

impl Export<'_> {
    /// The source file. The error says why the name does not serve.
    pub fn code(&self, language: Language) -> Result<String, String> {
        let name = self.name;
        let is_identifier = name.starts_with(|first: char| first.is_ascii_alphabetic())
            && name.chars().all(|character| character.is_ascii_alphanumeric() || character == '_');
        if !is_identifier || name.len() > LONGEST_NAME {
            return Err(format!(
                "expected a letter and then letters, digits or `_`, at most {LONGEST_NAME} in all, found {name:?}"
            ));
        }
        match language {
            Language::C => Ok(c::code(self)),
            Language::Python => Ok(python::code(self)),
            Language::Matlab if matlab::is_reserved(name) => {
                Err(format!("`{name}` already has a meaning in MATLAB or Octave; choose another name"))
            }
            Language::Matlab => Ok(matlab::code(self)),
        }
    }

    pub fn is_discrete(&self) -> bool {
        self.held_for.is_some() || self.claim.problem().time() == Time::Discrete
    }

    fn sample_time(&self) -> Option<f64> {
        self.held_for.or(self.claim.problem().description().sample_time)
    }

    /// The opening comment and then `usage`, with `prefix` before each line.
    fn preamble(&self, prefix: &str, usage: &[String]) -> String {
        let problem = self.claim.problem();
        let plant = &problem.family().base;
        let (method, order, version) = (problem.method(), self.system.order(), env!("CARGO_PKG_VERSION"));
        let equations = if self.is_discrete() {
            "    z(k) = C x(k) + D y(k),    x(k+1) = A x(k) + B y(k),    x(0) = 0"
        } else {
            "    z = C x + D y,    dx/dt = A x + B y,    x(0) = 0"
        };
        let known = match plant.known_inputs() {
            0 => String::new(),
            count => format!(", followed by the known inputs ({count})"),
        };
        let mut paragraphs = vec![
            vec![format!(
                "{}: a filter of order {order} for the method {method}, written by dfilt {version}.",
                self.name
            )],
            vec![equations.into()],
            wrapped(&format!(
                "y holds the measurements ({}){known}, and z the estimates ({}).",
                plant.measurements(),
                plant.estimates()
            )),
        ];
        paragraphs.extend(self.timing().iter().chain(&self.level()).map(|text| wrapped(text)));
        paragraphs.push(usage.to_vec());
        let lines = paragraphs.join(&String::new());
        lines.iter().map(|line| format!("{prefix}{line}").trim_end().to_owned() + "\n").collect()
    }

    fn timing(&self) -> Option<String> {
        let period = self.sample_time()?;
        let origin = if self.held_for.is_some() {
            " The filter was designed in continuous time, and is discretised exactly for a zero-order hold on y."
        } else {
            ""
        };
        Some(format!("The sample time is {period:?}.{origin}"))
    }

    fn level(&self) -> Option<String> {
        let gamma = figure(rounded_up(self.claim.gamma()?));
        let measure = match self.claim.problem().method().measure() {
            Measure::Variance => "the variance of the error",
            Measure::Hinf => "the energy gain from the disturbance to the error",
        };
        let caveat = if self.held_for.is_some() {
            " That level belongs to the continuous filter. It is not proven for this discretised one."
        } else {
            ""
        };
        Some(format!("The result file claims gamma = {gamma} for {measure}; `dfilt verify` checks it.{caveat}"))
    }
}

fn wrapped(text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < COMMENT_WIDTH => *line += &format!(" {word}"),
            _ => lines.push(word.into()),
        }
    }
    lines
}

/// A line for each row, between `open` and `close`. The numbers read back bit for bit, and a long row goes on after
/// `line_break`, since compilers limit the length of a line.
fn row_lines(matrix: &Matrix, open: &str, line_break: &str, close: &str) -> String {
    let line = |entries: Vec<String>| {
        let pieces: Vec<String> = entries.chunks(4).map(|piece| piece.join(", ")).collect();
        format!("    {open}{}{close}\n", pieces.join(&format!(",{line_break}\n     ")))
    };
    matrix.row_iter().map(|row| line(row.iter().map(|entry| format!("{entry:?}")).collect())).collect()
}
