//! The comment that opens a source file.

use super::Export;
use crate::analysis::deployed::Level;
use crate::linalg::is_zero;
use crate::model::{Measure, Names, figure, rounded_up};

const COMMENT_WIDTH: usize = 100;
const LONGEST_SIGNAL_NAME: usize = 60;

impl Export<'_> {
    /// The opening comment and then `usage`, with `prefix` before each line.
    pub(super) fn preamble(&self, prefix: &str, usage: &[String]) -> String {
        let problem = self.claim.problem();
        let (method, order, version) = (problem.method(), self.system.order(), env!("CARGO_PKG_VERSION"));
        let title =
            format!("{}: a filter of order {order} for the method {method}, written by dfilt {version}.", self.name);
        let mut paragraphs = vec![vec![title], self.equations(), self.signals()];
        let texts = [self.timing(), self.level(), self.rounding()];
        paragraphs.extend(texts.iter().flatten().map(|text| wrapped(text)));
        paragraphs.push(usage.to_vec());
        let lines = paragraphs.join(&String::new());
        lines.iter().map(|line| format!("{prefix}{line}").trim_end().to_owned() + "\n").collect()
    }

    fn equations(&self) -> Vec<String> {
        let lines: &[&str] = match self.single.filter(|_| self.system.order() > 0) {
            Some(single) if !is_zero(&single.realisation.prediction) => &[
                "e(k) = y(k) - H [x(k); y(k)]    each measurement less its prediction",
                "z(k) = C x(k) + D e(k),    x(k+1) = x(k) + F x(k) + G e(k),    x(0) = 0",
            ],
            Some(_) => &["z(k) = C x(k) + D y(k),    x(k+1) = x(k) + F x(k) + G y(k),    x(0) = 0"],
            None if self.is_discrete() => &["z(k) = C x(k) + D y(k),    x(k+1) = A x(k) + B y(k),    x(0) = 0"],
            None => &["z = C x + D y,    dx/dt = A x + B y,    x(0) = 0"],
        };
        lines.iter().map(|line| format!("    {line}")).collect()
    }

    fn signals(&self) -> Vec<String> {
        let problem = self.claim.problem();
        let plant = &problem.family().base;
        let known = match plant.known_inputs() {
            0 => String::new(),
            count => format!(", followed by the known inputs ({count})"),
        };
        let (measurements, estimates) = (plant.measurements(), plant.estimates());
        let mut lines =
            wrapped(&format!("y holds the measurements ({measurements}){known}, and z the estimates ({estimates})."));
        if problem.description().names != Names::default() {
            for (letter, names) in [("y", problem.filter_input_names()), ("z", problem.estimate_names())] {
                let entry = |(name, place): (&String, usize)| format!("    entry {place} of {letter}: {}", inert(name));
                lines.extend(names.iter().zip(1..).map(entry));
            }
        }
        lines
    }

    fn timing(&self) -> Option<String> {
        let period = self.sample_time()?;
        let origin = self.discretised.map(|(hold, _)| {
            format!(" The filter was designed in continuous time, and is discretised {} on y.", hold.manner())
        });
        Some(format!("The sample time is {period:?}.{}", origin.unwrap_or_default()))
    }

    fn level(&self) -> Option<String> {
        let measure = match self.claim.problem().method().measure() {
            Measure::Variance => "the variance of the error",
            Measure::Hinf => "the energy gain from the disturbance to the error",
        };
        if let Some(Level { gamma, leak }) = self.single.and_then(|single| single.level) {
            let leak = leak.map(|leak| {
                format!(
                    " From the unstable modes and the inputs that should cancel, a gain of at most {} remains.",
                    figure(leak)
                )
            });
            let (gamma, leak) = (figure(gamma), leak.unwrap_or_default());
            return Some(format!(
                "With its coefficients rounded as below, the filter meets gamma = {gamma} for {measure}.{leak}"
            ));
        }
        let gamma = figure(rounded_up(self.claim.gamma()?));
        let caveat = if self.discretised.is_some() {
            " That level belongs to the continuous filter. It is not proven for this discretised one."
        } else {
            ""
        };
        Some(format!("The result file claims gamma = {gamma} for {measure}; `dfilt verify` checks it.{caveat}"))
    }

    fn rounding(&self) -> Option<String> {
        Some(format!(
            "No proof covers the rounding of the samples and of the arithmetic. As an estimate: under a noisy step on \
             each input, this code stayed within {:.1e} of the exact filter, relative to the peak of its output.",
            self.single?.deviation
        ))
    }
}

/// A name with nothing left that could end a comment or a docstring, join two lines, or hide text.
fn inert(name: &str) -> String {
    let is_safe = |letter: char| letter.is_alphanumeric() || " _-+.,:;=/^%°()[]".contains(letter);
    name.chars().take(LONGEST_SIGNAL_NAME).map(|letter| if is_safe(letter) { letter } else { '_' }).collect()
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
