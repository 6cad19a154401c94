//! The options `--dt` and `--hold`, which `run` and `export` share.

use anyhow::{Context, Result, bail, ensure};
use clap::ValueEnum;

use super::phrases::abridged;
use crate::analysis::deployed::{Bias, Source, sampled_level, steady_biases};
use crate::analysis::simulation::Hold;
use crate::model::{Claim, Problem, StateSpace, Time, figure};

/// A discretised filter whose error is above γ by this factor is worth a warning.
const MUCH_WORSE: f64 = 1.2;

const REMEDY: &str = "state a `measure` and `sample_time` in the problem, and dfilt designs for the samples";

#[derive(clap::Args)]
pub struct Sampling {
    /// Discretise a continuous filter at this sample time
    #[arg(long, value_name = "SECONDS", value_parser = positive_time, allow_hyphen_values = true)]
    pub dt: Option<f64>,
    /// How a continuous filter is discretised [default: zoh]
    #[arg(long, value_name = "HOLD", ignore_case = true)]
    hold: Option<HoldName>,
}

#[derive(Clone, Copy, ValueEnum)]
enum HoldName {
    /// Exactly, for inputs that stay as they are until the next sample
    Zoh,
    /// Exactly, for inputs that move along straight lines
    Foh,
    /// By the trapezoid rule
    #[value(alias = "bilinear")]
    Tustin,
}

impl Sampling {
    pub fn hold(&self) -> Hold {
        match self.hold {
            None | Some(HoldName::Zoh) => Hold::Zero,
            Some(HoldName::Foh) => Hold::First,
            Some(HoldName::Tustin) => Hold::Tustin,
        }
    }

    pub fn names_a_hold(&self) -> bool {
        self.hold.is_some()
    }

    /// The period at which to discretise. A discrete filter needs none, and refuses one that is not its own.
    pub fn period(&self, problem: &Problem) -> Result<Option<f64>> {
        if problem.filter_time() == Time::Continuous {
            return Ok(self.dt);
        }
        ensure!(self.hold.is_none(), "the filter is discrete already; leave --hold out");
        match (self.dt, problem.description().sample_time) {
            (Some(dt), Some(own)) if (dt - own).abs() > 1e-9 * own => bail!(
                "the filter is discrete with the sample time {own}, and cannot run at --dt {dt}; \
                 leave --dt out, or design for that sample time"
            ),
            (Some(_), None) => bail!("the filter is discrete already; leave --dt out"),
            _ => Ok(None),
        }
    }

    /// The filter, discretised if it is continuous and `--dt` is given.
    pub fn applied(&self, problem: &Problem, filter: &StateSpace) -> Result<StateSpace> {
        let Some(period) = self.period(problem)? else { return Ok(filter.clone()) };
        self.hold().discretised(filter, period).context(
            "--dt: the discretised filter overflows; check the sample time, and the filter with `dfilt verify`",
        )
    }

    pub fn caveat(&self) -> String {
        format!(
            "The filter is discretised {} on its inputs. \
             γ belongs to the continuous filter, and is not proven for the discretised one.",
            self.hold().manner()
        )
    }

    /// What discretising the claim's continuous filter at `period` does to its error, where that is much.
    pub fn warnings(&self, claim: &Claim, designed: &StateSpace, period: f64) -> Vec<String> {
        let (problem, at) = (claim.problem(), format!("discretised at {} s", figure(period)));
        let biases = |hold: Hold| steady_biases(problem, designed, &hold.discretised(designed, period)?, period);
        let level = |hold: Hold| sampled_level(problem, &hold.discretised(designed, period)?, period);
        let Some(found) = biases(self.hold()) else {
            return vec![format!("{at}, the filter could not be measured against this plant; to be sure, {REMEDY}")];
        };
        // Another hold is offered only where it is seen to help.
        let remedy = |helps: &dyn Fn(Hold) -> bool| {
            let others = [("foh", Hold::First), ("tustin", Hold::Tustin), ("zoh", Hold::Zero)];
            let better = others.into_iter().find(|&(_, hold)| hold != self.hold() && helps(hold));
            better.map_or(format!("Sample faster, or {REMEDY}"), |(name, _)| format!("Use --hold {name}, or {REMEDY}"))
        };
        let mut warnings = Vec::new();
        if !found.is_empty() {
            let each: Vec<String> = found.iter().map(|bias| describe(bias, problem)).collect();
            let worst = |biases: &[Bias]| biases.iter().map(|bias| bias.share).fold(0.0, f64::max);
            let remedy = remedy(&|hold| biases(hold).is_some_and(|other| 2.0 * worst(&other) < worst(&found)));
            warnings.push(format!("{at}, the filter is biased: in steady motion {}. {remedy}", abridged(&each, "; ")));
        }
        if let Some((gamma, reached)) = claim.gamma().zip(level(self.hold()))
            && reached > MUCH_WORSE * gamma
        {
            let remedy = remedy(&|hold| level(hold).is_some_and(|other| other <= MUCH_WORSE * gamma));
            let (reached, gamma) = (figure(reached), figure(gamma));
            warnings
                .push(format!("{at}, the error on the sampled plant reaches {reached}, against γ = {gamma}. {remedy}"));
        }
        warnings
    }
}

fn describe(bias: &Bias, problem: &Problem) -> String {
    let (estimate, size) = (&problem.estimate_names()[bias.estimate], figure(bias.size));
    let source = match bias.source {
        Source::State(state) => format!("the state {}", problem.state_names()[state]),
        Source::KnownInput(input) => {
            format!("the input {}", problem.filter_input_names()[problem.family().base.measurements() + input])
        }
        Source::Unnamed => return format!("the estimate {estimate} is off by {:.1}%", 100.0 * bias.share),
    };
    format!("the estimate {estimate} is off by {size} times {source}")
}

fn positive_time(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|time: &f64| time.is_normal() && *time > 0.0)
        .ok_or("expected a positive number, such as 0.01")
}
