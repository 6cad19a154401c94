//! A 1-D filter over a row for each sample.

use anyhow::{Context, Result, anyhow, ensure};

use super::clock::{Clock, Spacing};
use super::columns::{Columns, Header};
use super::table::Table;
use super::{Arguments, Data, Remarks, estimate_names, finite, overflow};
use crate::analysis::explicit_filter;
use crate::analysis::simulation::{HeldSystem, Recursion};
use crate::cli::input;
use crate::cli::phrases::counted;
use crate::cli::sampling::CONTINUOUS_LEVEL;
use crate::model::{Claim, Time};

enum Runner {
    /// One step for each row.
    Sampled(Box<Recursion>),
    /// As far as the time column says.
    Timed(Box<HeldSystem>),
}

pub fn run(arguments: &Arguments, claim: &Claim, mut data: Data, table: &Table) -> Result<Remarks> {
    let (problem, file) = (claim.problem(), input::name(&arguments.data));
    let filter = explicit_filter(claim.filter());
    let filter = filter.map_err(|reason| anyhow!("{}: {reason}", input::name(&arguments.result)))?;
    let filter = arguments.sampling.applied(problem, filter)?;
    let is_sampled = problem.time() == Time::Discrete || arguments.sampling.dt.is_some();
    let header = Header { count: data.columns(), names: data.names() };
    let columns = Columns::choose(arguments, header, &problem.family().base, is_sampled).context(file.clone())?;
    ensure!(
        is_sampled || columns.time.is_some() || filter.order() == 0,
        "{file}: the filter is continuous, and the data has no time column; give the sample time with --dt"
    );
    let time_source = columns.time.map(|time| format!("the time is {}", header.describe(&[time])));
    let input_source = header.describe(&columns.inputs);
    let mut runner = if is_sampled || filter.order() == 0 {
        Runner::Sampled(Box::new(Recursion::new(&filter)))
    } else {
        Runner::Timed(Box::new(HeldSystem::new(&filter)))
    };

    table.header(columns.time.map(|_| "time".into()).into_iter().chain(estimate_names(filter.outputs())))?;
    let (mut clock, mut inputs, mut rows) = (Clock::default(), vec![0.0; filter.inputs()], 0);
    let mut spacing = Spacing::default();
    while let Some(row) = data.next_row()? {
        inputs.iter_mut().zip(&columns.inputs).for_each(|(input, &column)| *input = row[column]);
        let time = columns.time.map(|column| row[column]);
        if time.is_none() {
            spacing.check(&data)?;
        }
        let step = time.map_or(Ok(None), |time| clock.tick(time, is_sampled));
        let step = step.map_err(|why| data.error(format!("{why} ({})", time_source.as_deref().unwrap_or_default())))?;
        let estimate = runner.estimate(step, &inputs).ok_or_else(|| overflow(&data))?;
        table.row(time.as_slice(), finite(estimate, &data)?)?;
        rows += 1;
    }

    let time_source = time_source.map(|source| format!(", and {source}")).unwrap_or_default();
    let mut remarks = Remarks::default();
    remarks.notes.push(format!("{file}: {}; the filter read {input_source}{time_source}.", counted(rows, "row")));
    if problem.time() == Time::Continuous && filter.order() > 0 {
        remarks.notes.push(CONTINUOUS_LEVEL.into());
    }
    remarks.warnings.extend(clock.unevenness());
    let period = arguments.sampling.dt.or(problem.description().sample_time);
    remarks.warnings.extend(period.filter(|_| columns.time.is_some()).and_then(|period| clock.mismatch(period)));
    Ok(remarks)
}

impl Runner {
    /// The estimate at a row that comes `step` after the one before. `None` on overflow.
    fn estimate(&mut self, step: Option<f64>, inputs: &[f64]) -> Option<&[f64]> {
        match self {
            Self::Sampled(recursion) => Some(recursion.step(inputs)),
            Self::Timed(system) => {
                step.map_or(Some(()), |step| system.advance(step))?;
                Some(system.observe(inputs))
            }
        }
    }
}
