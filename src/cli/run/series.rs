//! A 1-D filter over a row for each sample.

use std::io::Read;

use anyhow::{Context, Result, anyhow, ensure};

use super::clock::{Clock, Pace};
use super::columns::Request;
use super::gaps::{Latest, Spacing};
use super::header::Header;
use super::options::{Missing, Start};
use super::runner::Runner;
use super::table::Table;
use super::{Arguments, OVERFLOW, Remarks, is_finite};
use crate::analysis::system::speed_range;
use crate::analysis::{explicit_filter, plant_poles};
use crate::cli::input;
use crate::cli::phrases::counted;
use crate::files::log::{Column, Log, Selection};
use crate::model::{Claim, Problem, StateSpace, Time, figure};

pub fn run(arguments: &Arguments, claim: &Claim, text: impl Read, table: &Table) -> Result<Remarks> {
    let (problem, file, options) = (claim.problem(), input::name(&arguments.data), &arguments.options);
    let designed = explicit_filter(claim.filter());
    let designed = designed.map_err(|reason| anyhow!("{}: {reason}", input::name(&arguments.result)))?;
    let filter = arguments.sampling.applied(problem, &designed)?;
    let is_sampled = problem.filter_time() == Time::Discrete || arguments.sampling.dt.is_some();
    let is_timed = !is_sampled && filter.order() > 0;

    let mut log = Log::new(text, &file)?;
    let request = Request {
        time: arguments.time.as_deref(),
        columns: &arguments.columns,
        signals: &problem.filter_input_names(),
        measurements: problem.family().base.measurements(),
        is_sampled,
    };
    let selection = request.choose(log.columns(), log.has_index()).context(file.clone())?;
    ensure!(
        !is_timed || selection.time.is_some(),
        "{file}: the filter is continuous, and the data has no time column; \
         choose one with --time, or give the sample time with --dt"
    );
    let header = Header { columns: log.columns(), first_number: selection.first_number };
    let time_column = selection.time.map(|time| &header.columns[time]);
    let is_index = log.has_index()
        && selection.time == Some(0)
        && arguments.time.is_none()
        && time_column.is_some_and(|column| !column.content.is_stamp());
    let unit = time_unit(time_column.filter(|_| !is_index), options.time_unit.map(|unit| unit.seconds()));
    let unit = unit.context(file.clone())?;
    let time_source = selection.time.map_or(String::new(), |time| {
        if is_index {
            "the index counts the samples".into()
        } else {
            format!("the time is {}", header.describe(&[time]))
        }
    });
    let sources = sources(header, &selection, &time_source, unit);

    let counts_samples = is_index || (unit.is_none() && time_column.is_some_and(Column::counts_samples));
    let period = arguments.sampling.dt.or(problem.description().sample_time).filter(|_| !counts_samples);
    let pace = if is_sampled { Pace::Even { period } } else { free_pace(problem, &filter) };
    let fills_gaps = options.missing == Missing::Hold;
    let mut runner =
        if is_timed { Runner::timed(&filter, arguments.sampling.hold()) } else { Runner::sampled(&filter) };
    if options.start == Start::Steady {
        runner.start_steady(&filter).context("--start steady: the filter has no steady state; start it from rest")?;
    }
    log.select(&selection, options.date_order.map(Into::into), fills_gaps);

    let shows_time = selection.time.is_some() && !is_index;
    table.header(shows_time.then(|| "time".into()).into_iter().chain(problem.estimate_names()))?;
    let (mut clock, mut spacing) = (Clock::new(pace, unit, fills_gaps), Spacing::default());
    let (mut latest, mut inputs, mut rows) = (Latest::new(filter.inputs()), vec![0.0; filter.inputs()], 0);
    let no_values = vec![f64::NAN; filter.inputs().max(filter.outputs())];
    while let Some(row) = log.next_row()? {
        inputs.iter_mut().zip(&selection.inputs).for_each(|(input, &column)| *input = row[column]);
        let (step, lost) = if selection.time.is_some() {
            let step = clock.tick(log.timeline()).map_err(|why| log.error(format!("{why} ({time_source})")))?;
            (step.map(|step| step.seconds), step.map_or(0, |step| step.lost_samples))
        } else {
            (None, spacing.lost_before(log.skipped(), fills_gaps).map_err(|why| log.error(why))?)
        };
        for is_lost in (0..=lost).map(|sample| sample < lost) {
            latest.update(if is_lost { &no_values } else { &inputs });
            let estimate = if latest.is_complete() {
                let estimate = runner.estimate(step, &latest.values).filter(|estimate| is_finite(estimate));
                estimate.ok_or_else(|| log.error(OVERFLOW))?
            } else {
                &no_values[..filter.outputs()]
            };
            // With no time beside them, the estimates keep their places only if every sample has a row.
            match (shows_time, is_lost) {
                (true, true) => {}
                (true, false) => table.timed_row(&log.timeline().now, estimate)?,
                (false, _) => table.row(&[], estimate)?,
            }
        }
        rows += 1;
    }
    ensure!(latest.is_complete(), "{file}: one of the filter's inputs has no value in any row; check --columns");

    let mut remarks = Remarks::default();
    remarks.notes.push(format!("{file}: {}; {sources}.", counted(rows, "row")));
    remarks.warnings.extend(clock.warnings().into_iter().chain(latest.warnings()));
    if problem.filter_time() == Time::Continuous && filter.order() > 0 && !arguments.quiet {
        remarks.notes.push(arguments.sampling.caveat());
        let period = arguments.sampling.dt.or(clock.mean_step());
        remarks
            .warnings
            .extend(period.into_iter().flat_map(|period| arguments.sampling.warnings(claim, &designed, period)));
    }
    Ok(remarks)
}

/// The seconds of the time column's unit, if the file or the user states it.
fn time_unit(column: Option<&Column>, given: Option<f64>) -> Result<Option<f64>> {
    let Some(column) = column else {
        ensure!(given.is_none(), "--time-unit: the data has no time column; choose one with --time");
        return Ok(None);
    };
    let stated = if column.content.is_stamp() { Some(1.0) } else { column.time_unit };
    if let Some((stated, given)) = stated.zip(given) {
        let seconds = figure(stated);
        ensure!(stated == given, "--time-unit: the file gives its time in units of {seconds} s; leave the option out");
    }
    Ok(stated.or(given))
}

/// Says which columns were read, and how.
fn sources(header: Header, selection: &Selection, time_source: &str, unit: Option<f64>) -> String {
    let mut text = format!("the filter read {}", header.describe(&selection.inputs));
    if selection.time.is_some() {
        text += &format!(", and {time_source}");
        text.extend(unit.filter(|&unit| unit != 1.0).map(|unit| format!(", in units of {} s", figure(unit))));
    }
    if !selection.taken_for_text.is_empty() {
        text += &format!("; it left out {}", header.describe(&selection.taken_for_text));
    }
    text
}

fn free_pace(problem: &Problem, filter: &StateSpace) -> Pace {
    let slowest_decay = filter.poles().into_iter().flatten().map(|pole| -pole.re).reduce(f64::min);
    let plant = speed_range(&plant_poles(problem, &problem.family().centre())).0.recip();
    Pace::Free { filter: slowest_decay.filter(|&decay| decay > 0.0).map_or(f64::INFINITY, f64::recip), plant }
}
