//! The option `--dt`, which `run` and `export` share.

use anyhow::{Context, Result, bail};

use crate::analysis::simulation::discretised;
use crate::model::{Problem, StateSpace, Time};

pub const CONTINUOUS_LEVEL: &str = "The filter is discretised exactly for a zero-order hold on its inputs. \
    γ belongs to the continuous filter, and is not proven for the discretised one.";

#[derive(clap::Args)]
pub struct Sampling {
    /// Discretise a continuous filter at this sample time, for a zero-order hold
    #[arg(long, value_name = "SECONDS", value_parser = positive_time, allow_hyphen_values = true)]
    pub dt: Option<f64>,
}

impl Sampling {
    /// The period at which to discretise. A discrete filter needs none, and refuses one that is not its own.
    pub fn hold(&self, problem: &Problem) -> Result<Option<f64>> {
        match (problem.time(), self.dt, problem.description().sample_time) {
            (Time::Continuous, dt, _) => Ok(dt),
            (Time::Discrete, Some(dt), Some(own)) if (dt - own).abs() > 1e-9 * own => bail!(
                "the filter is discrete with the sample time {own}, and cannot run at --dt {dt}; \
                 leave --dt out, or design for that sample time"
            ),
            (Time::Discrete, Some(_), None) => bail!("the filter is discrete already; leave --dt out"),
            (Time::Discrete, ..) => Ok(None),
        }
    }

    /// The filter, discretised if it is continuous and `--dt` is given.
    pub fn applied(&self, problem: &Problem, filter: StateSpace) -> Result<StateSpace> {
        let Some(period) = self.hold(problem)? else { return Ok(filter) };
        discretised(&filter, period).context(
            "--dt: the discretised filter overflows; check the sample time, and the filter with `dfilt verify`",
        )
    }
}

fn positive_time(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|time: &f64| time.is_normal() && *time > 0.0)
        .ok_or("expected a positive number, such as 0.01")
}
