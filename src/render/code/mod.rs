//! A 1-D filter as source code. Of the user's text only a checked name enters the code, and signal names its comments.

mod c;
mod matlab;
mod preamble;
mod python;

use crate::analysis::deployed::Rounded;
use crate::analysis::simulation::{Hold, steady_gain};
use crate::linalg::Matrix;
use crate::model::{Claim, StateSpace, Time};

const LONGEST_NAME: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    Python,
    Matlab,
}

/// What is written as code.
#[derive(Clone, Copy)]
pub struct Export<'a> {
    pub claim: &'a Claim,
    /// The claim's filter as state space, discretised if `discretised` says so.
    pub system: &'a StateSpace,
    /// How and at what period a continuous filter was discretised.
    pub discretised: Option<(Hold, f64)>,
    /// The system in single precision, for C.
    pub single: Option<&'a Rounded>,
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
        self.discretised.is_some() || self.claim.problem().filter_time() == Time::Discrete
    }

    fn sample_time(&self) -> Option<f64> {
        self.discretised.map(|(_, period)| period).or(self.claim.problem().description().sample_time)
    }

    /// Takes a sample to the state that it would have led to, had it always been there.
    fn steady_gain(&self) -> Option<Matrix> {
        let system = self.single.map_or_else(|| self.system.clone(), |single| single.realisation.system());
        let fits = |gain: &Matrix| self.single.is_none() || gain.iter().all(|&entry| (entry as f32).is_finite());
        steady_gain(&system, Time::Discrete).filter(|gain| self.is_discrete() && fits(gain))
    }
}

/// A line for each row, between `open` and `close`. The numbers read back bit for bit, and a long row goes on after
/// `line_break`, since compilers limit the length of a line.
fn row_lines(matrix: &Matrix, open: &str, line_break: &str, close: &str) -> String {
    literal_rows(matrix, [open, line_break, close], &|entry| format!("{entry:?}"))
}

fn literal_rows(matrix: &Matrix, [open, line_break, close]: [&str; 3], literal: &dyn Fn(f64) -> String) -> String {
    let line = |entries: Vec<String>| {
        let pieces: Vec<String> = entries.chunks(4).map(|piece| piece.join(", ")).collect();
        format!("    {open}{}{close}\n", pieces.join(&format!(",{line_break}\n     ")))
    };
    matrix.row_iter().map(|row| line(row.iter().map(|&entry| literal(entry)).collect())).collect()
}
