//! A 2-D filter over a grid of samples. The estimates come in the layout of the data.

use std::io::Read;

use anyhow::{Context, Result, ensure};

use super::gaps::Spacing;
use super::header::Header;
use super::options::Options;
use super::table::Table;
use super::{Arguments, OVERFLOW, Remarks, is_finite};
use crate::cli::input;
use crate::cli::phrases::counted;
use crate::files::RowReader;
use crate::files::log::Column;
use crate::linalg::Matrix;
use crate::model::Problem;
use crate::roesser::{GridRecursion, RoesserSystem, has_jump_modes};
use crate::synthesis::DesignError;

type Data<'a> = RowReader<Box<dyn Read + 'a>>;

pub fn run(arguments: &Arguments, problem: &Problem, gain: &Matrix, data: Data, table: &Table) -> Result<Remarks> {
    ensure!(arguments.time.is_none(), "--time: a roesser-2d filter runs over a grid, which has no time; leave it out");
    ensure!(
        arguments.options == Options::default(),
        "--time-unit, --date-order, --missing and --start are for 1-D filters; leave them out"
    );
    let recursion = RoesserSystem::observer(problem, gain).recursion().filter(|_| !has_jump_modes(problem, gain));
    let why = "the filter has jump modes, so each estimate depends on later samples and no recursion computes it; \
               `dfilt verify` says more";
    let recursion = recursion.ok_or(DesignError::Assumption(why.into())).context(input::name(&arguments.result))?;

    let (plant, file) = (&problem.family().base, input::name(&arguments.data));
    let name = |column: usize| data.names().map_or("", |names| &names[column]);
    let named: Vec<Column> = (0..data.columns()).map(|column| Column::named(name(column))).collect();
    let header = Header { columns: &named, first_number: 1 };
    let is_list =
        matches!(data.names(), Some([i, j, ..]) if i.eq_ignore_ascii_case("i") && j.eq_ignore_ascii_case("j"));
    let mut columns = header.find_all("--columns", &arguments.columns).context(file.clone())?;
    if columns.is_empty() {
        columns = (if is_list { 2 } else { 0 }..data.columns()).collect();
    }
    let (found, needed) = (columns.len(), plant.measurements());
    ensure!(
        if is_list { found == needed } else { found % needed == 0 },
        "{file}: the filter reads {} at each point of the grid, found {}; choose them with --columns",
        counted(needed, "measurement"),
        counted(found, "column")
    );
    let walk = if is_list { over_points } else { over_lines };
    let (lines, width) = walk(recursion, problem, &columns, data, table)?;
    let note = format!("{file}: a grid of {lines} values of i (horizontal) by {width} of j (vertical).");
    Ok(Remarks { notes: vec![note], warnings: Vec::new() })
}

/// A row for each i, with the measurements of each j side by side. Returns the size of the grid.
fn over_lines(
    mut recursion: GridRecursion,
    problem: &Problem,
    columns: &[usize],
    mut data: Data,
    table: &Table,
) -> Result<(usize, usize)> {
    let plant = &problem.family().base;
    let width = columns.len() / plant.measurements();
    table.header(
        (0..width).flat_map(|j| problem.estimate_names().into_iter().map(move |name| format!("{name}_j{j}"))),
    )?;
    let (mut lines, mut spacing, mut samples, mut estimates) = (0, Spacing::default(), Vec::new(), Vec::new());
    while let Some(row) = data.next_row()? {
        samples.splice(.., columns.iter().map(|&column| row[column]));
        spacing.lost_before(data.skipped(), false).map_err(|why| data.error(why))?;
        estimates.clear();
        for point in samples.chunks(plant.measurements()) {
            estimates.extend_from_slice(recursion.step(point));
        }
        recursion.end_line();
        table.row(&[], finite(&estimates, &data)?)?;
        lines += 1;
    }
    Ok((lines, width))
}

/// A row for each point, which begins with i and j, and j runs fastest. Returns the size of the grid.
fn over_points(
    mut recursion: GridRecursion,
    problem: &Problem,
    columns: &[usize],
    mut data: Data,
    table: &Table,
) -> Result<(usize, usize)> {
    table.header(["i".into(), "j".into()].into_iter().chain(problem.estimate_names()))?;
    let (mut origin, mut width, mut samples) = (None, None, Vec::new());
    // The place of the next point, counted from the origin.
    let (mut i, mut j) = (0, 0);
    while let Some(row) = data.next_row()? {
        let place = [row[0], row[1]];
        samples.splice(.., columns.iter().map(|&column| row[column]));
        let [first_i, first_j] = *origin.get_or_insert(place);
        if width.map_or(place == [first_i + 1.0, first_j], |width| j == width) {
            (width, i, j) = (Some(j), i + 1, 0);
            recursion.end_line();
        }
        let expected = [first_i + i as f64, first_j + j as f64];
        if place != expected {
            let remedy = "list every point of the grid, with j running fastest";
            return Err(data.error(format!("expected the point {expected:?}, found {place:?}; {remedy}")).into());
        }
        table.row(&place, finite(recursion.step(&samples), &data)?)?;
        j += 1;
    }
    match width {
        Some(width) if j < width => {
            Err(data.error(format!("the last i has {j} of the {width} values of j; complete it or remove it")).into())
        }
        _ => Ok((i + 1, j)),
    }
}

/// Refuses an estimate that has overflowed, at the row that was read last.
fn finite<'a>(estimate: &'a [f64], data: &Data) -> Result<&'a [f64]> {
    if is_finite(estimate) { Ok(estimate) } else { Err(data.error(OVERFLOW).into()) }
}
