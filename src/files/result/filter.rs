//! The `filter` of a result, also as people write it by hand.

use crate::files::FileError;
use crate::files::document::{Field, Table};
use crate::files::scope::Scope;
use crate::files::spelling::folded;
use crate::linalg::{Matrix, zeros};
use crate::model::{Filter, Problem, StateSpace, Time, figure};

const KEYS: [&str; 8] = ["A", "B", "C", "D", "E", "K", "time", "sample_time"];

pub fn read(field: &Field<'_>, problem: &Problem, scope: &mut Scope<'_>) -> Result<Filter, FileError> {
    let table = field.open_table(&KEYS)?;
    check_letters(&table)?;
    check_time(&table, problem, scope)?;
    let plant = &problem.family().base;
    let has = |name: &&str| table.get(name).is_some();
    if let Some(gain) = table.get("K") {
        if let Some(other) = KEYS[..5].iter().copied().find(has) {
            return Err(gain.error(format!("a filter is either a gain K or a system; remove K or {other}")));
        }
        return Ok(Filter::Roesser(scope.matrix(&gain)?.with_size(plant.equations(), plant.measurements())));
    }
    let (inputs, outputs) = (plant.measurements() + plant.known_inputs(), plant.estimates());
    let d = table.read("D", |field| scope.matrix(field))?.filter(|d| !d.matrix.is_empty());
    let is_static = !["A", "B", "C", "E"].iter().any(has);
    if is_static && d.is_none() {
        return Err(field.error("has no matrices; give A, B, C and perhaps D, or D alone, or K for roesser-2d"));
    }
    let d = d.map_or_else(|| zeros(outputs, inputs), |d| d.with_size(outputs, inputs));
    if is_static {
        return Ok(Filter::StateSpace(StateSpace { a: zeros(0, 0), b: zeros(0, inputs), c: zeros(outputs, 0), d }));
    }
    let mut given = |name| scope.matrix(&table.require(name, "a filter with states needs A, B and C")?);
    let a = given("A")?.with_rows(1);
    let order = a.nrows();
    let b = given("B")?.with_size(order, inputs);
    let c = given("C")?.with_size(outputs, order);
    let system = StateSpace { a, b, c, d };
    let e: Option<Matrix> = table.read("E", |field| Ok(scope.matrix(field)?.with_rows(1)))?;
    Ok(match e.filter(|e| !e.is_empty() || order == 0) {
        Some(e) => Filter::Descriptor { e, system },
        None => Filter::StateSpace(system),
    })
}

/// Unknown keys are tolerated, but to pass over `D_f` would be to judge another filter than the one meant.
fn check_letters(table: &Table<'_>) -> Result<(), FileError> {
    for (name, field) in &table.unknown {
        let is_meant = |letter: &&&str| folded(name) == format!("{}f", folded(letter)) && table.get(letter).is_none();
        if let Some(letter) = KEYS[..6].iter().find(is_meant) {
            return Err(field.error(format!("is no known key; did you mean `{letter}`?")));
        }
    }
    Ok(())
}

fn check_time(table: &Table<'_>, problem: &Problem, scope: &mut Scope<'_>) -> Result<(), FileError> {
    let remedy = "use the problem that the filter was made for";
    if let Some(field) = table.get("time")
        && field.word::<Time>()? != problem.filter_time()
    {
        let message = format!("the filter is {}, but the plant is {}; {remedy}", field.text()?, problem.filter_time());
        return Err(field.error(message));
    }
    if let Some((field, expected)) = table.get("sample_time").zip(problem.description().sample_time) {
        let found = scope.number(&field)?;
        if (found - expected).abs() > 1e-9 * expected {
            let (expected, found) = (figure(expected), figure(found));
            return Err(field.error(format!("expected the plant's {expected}, found {found}; {remedy}")));
        }
    }
    Ok(())
}
