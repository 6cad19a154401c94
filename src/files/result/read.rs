//! Reading results, whole or as far as a claim needs.

use super::{FORMAT, filter};
use crate::files::document::{self, Field, Table, Value};
use crate::files::limits::check_size;
use crate::files::matrix_file::MatrixFiles;
use crate::files::scope::Scope;
use crate::files::spelling::nearest;
use crate::files::{FileError, Source, problem};
use crate::linalg::{Matrix, zeros};
use crate::model::{Claim, Design, Filter, Measure, Method, Observer, Problem, Proof, Solver, WorstCase};

const KEYS: [&str; 18] = [
    "format",
    "method",
    "measure",
    "gamma",
    "proof",
    "leak",
    "rms",
    "lmi_optimum",
    "worst_case",
    "lower_bound",
    "nominal_worst_case",
    "solver",
    "observer",
    "filter",
    "paper_form",
    "empty_sizes",
    "warnings",
    "problem",
];
const INCOMPLETE: &str = "this needs a whole result, as `dfilt design` writes it";

/// The claim of a full result, or of a file with only `filter` and perhaps `gamma`.
/// A `problem` that is supplied takes the place of the file's own.
pub fn claim_from(source: &Source, problem: Option<Problem>) -> Result<Claim, FileError> {
    with_root(source, |root, files| {
        let (problem, filter, gamma) = read_claim(root, problem, files)?;
        require_measure(root, problem.method().measure())?;
        Claim::new(problem, filter, gamma).map_err(|error| root.field.locate(error))
    })
}

/// As [`claim_from`], but with no level, so that the file's may be one of another measure.
pub fn filter_from(source: &Source, problem: Option<Problem>) -> Result<Claim, FileError> {
    with_root(source, |root, files| {
        let (problem, filter, _) = read_claim(root, problem, files)?;
        Claim::new(problem, filter, None).map_err(|error| root.field.locate(error))
    })
}

/// A gain says nothing of a variance, nor the reverse, so a stored level is judged only in its own measure.
fn require_measure(root: &Table<'_>, judged: Measure) -> Result<(), FileError> {
    let Some(level) = root.get("gamma") else { return Ok(()) };
    let own_problem = root.get("problem").and_then(|field| field.open_table(&["measure", "method"]).ok());
    let measure = |table: &Table<'_>| {
        let of_method = || problem::read_method(&table.get("method")?).ok().map(Method::measure);
        table.get("measure").and_then(|field| field.word().ok()).or_else(of_method)
    };
    match measure(root).or_else(|| measure(&own_problem?)).filter(|&stored| stored != judged) {
        Some(stored) => Err(level.error(format!(
            "bounds the measure \"{stored}\", but the problem's is \"{judged}\"; give the level to judge with --gamma"
        ))),
        None => Ok(()),
    }
}

pub fn design_from(source: &Source) -> Result<Design, FileError> {
    with_root(source, |root, files| {
        let scope = &mut Scope::new(files);
        let (problem, filter, _) = read_claim(root, None, files)?;
        let warnings = root.get("warnings").map(|field| field.items()).unwrap_or_default();
        let design = Design {
            gamma: scope.number(&root.require("gamma", INCOMPLETE)?)?,
            lmi_optimum: root.read("lmi_optimum", |field| scope.number(field))?,
            worst_case: read_worst_case(&root.require("worst_case", INCOMPLETE)?, scope)?,
            lower_bound: root.read("lower_bound", |field| scope.number(field))?,
            paper_form: read_paper_form(root, scope)?,
            solver: root.read("solver", Field::word)?.unwrap_or(Solver::Auto),
            warnings: warnings.iter().map(|warning| warning.text().map(String::from)).collect::<Result<_, _>>()?,
            filter,
            problem,
            proof: root.read("proof", Field::word)?.unwrap_or(Proof::Numerical),
            leak: root.read("leak", |field| scope.number(field))?,
            rms: root.read("rms", |field| scope.vector(field))?.unwrap_or_default(),
            observer: root.read("observer", |field| read_observer(field, scope))?,
            nominal_worst_case: root.read("nominal_worst_case", |field| scope.number(field))?,
        };
        design.claim().map_err(|error| root.field.locate(error))?;
        Ok(design)
    })
}

fn with_root<Read>(
    source: &Source,
    read: impl FnOnce(&Table<'_>, &MatrixFiles) -> Result<Read, FileError>,
) -> Result<Read, FileError> {
    let outcome = document::parse(source).and_then(|node| {
        let (root, files) = (Field::root(&node).open_table(&KEYS)?, MatrixFiles::new(&source.directory));
        root.read("format", |field| match Scope::new(&files).count(field)? {
            FORMAT => Ok(()),
            0 => Err(field.expected("1")),
            newer => Err(field.error(format!(
                "a newer dfilt wrote this file, in format {newer}, and this one reads format {FORMAT}; update dfilt"
            ))),
        })?;
        read(&root, &files)
    });
    outcome.map_err(|error| error.in_file(&source.name))
}

fn read_claim(
    root: &Table<'_>,
    supplied: Option<Problem>,
    files: &MatrixFiles,
) -> Result<(Problem, Filter, Option<f64>), FileError> {
    let filter = root.require("filter", "expected a result of `dfilt design`, or a file with a `filter` table")?;
    let problem = supplied.map_or_else(|| read_own_problem(root, files), Ok)?;
    let scope = &mut Scope::new(files);
    let gamma = root.read("gamma", |field| scope.number(field))?;
    // With no level a stable filter passes, so a misspelt or misplaced one must not count as an extra field.
    let strays = root.unknown.iter().cloned().chain(filter.entries()?);
    if let Some((_, field)) = strays.filter(|_| gamma.is_none()).find(|(name, _)| nearest(name, ["gamma"]).is_some()) {
        return Err(field.error("is no known key; write the level as `gamma`, beside `filter` and in TOML above it"));
    }
    // JSON writers turn NaN into null.
    let is_null_level = |(name, field): &(&str, Field<'_>)| *name == "gamma" && field.node.value == Value::Null;
    if let Some((_, field)) = root.field.entries()?.into_iter().find(is_null_level)
        && root.get("format").is_some()
    {
        return Err(field.expected("a level, or no such key"));
    }
    let filter = filter::read(&filter, &problem, scope)?;
    Ok((problem, filter, gamma))
}

fn read_own_problem(root: &Table<'_>, files: &MatrixFiles) -> Result<Problem, FileError> {
    let field =
        root.require("problem", "use a whole result, or name the problem file with `dfilt verify --problem`")?;
    let problem = problem::read(&field, files)?;
    let method = problem.method();
    if let Some(field) = root.get("method")
        && problem::read_method(&field)? != method
    {
        return Err(field.expected(&format!("\"{method}\", as in the problem")));
    }
    if let Some(field) = root.get("measure")
        && field.word::<Measure>()? != method.measure()
    {
        return Err(field.expected(&format!("\"{}\", the measure of {method}", method.measure())));
    }
    Ok(problem)
}

fn read_worst_case(field: &Field<'_>, scope: &mut Scope<'_>) -> Result<WorstCase, FileError> {
    let table = field.open_table(&["value", "parameters", "weights", "frequency"])?;
    let parameters = table.read("parameters", Field::entries)?.unwrap_or_default();
    let parameters = parameters.iter().map(|(name, field)| Ok((name.to_string(), scope.number(field)?)));
    Ok(WorstCase {
        parameters: parameters.collect::<Result<_, _>>()?,
        value: scope.number(&table.require("value", INCOMPLETE)?)?,
        weights: table.read("weights", |field| scope.vector(field))?.unwrap_or_default(),
        frequency: table.read("frequency", |field| scope.vector(field))?.unwrap_or_default(),
    })
}

fn read_observer(field: &Field<'_>, scope: &mut Scope<'_>) -> Result<Observer, FileError> {
    let table = field.open_table(&["K", "M", "P"])?;
    let mut matrix = |name| scope.matrix(&table.require(name, INCOMPLETE)?).map(|given| given.matrix);
    Ok(Observer { k: matrix("K")?, m: matrix("M")?, p: matrix("P")? })
}

fn read_paper_form(root: &Table<'_>, scope: &mut Scope<'_>) -> Result<Vec<(String, Matrix)>, FileError> {
    let empty_sizes = root.read("empty_sizes", Field::entries)?.unwrap_or_default();
    let empty_sizes: std::collections::BTreeMap<_, _> = empty_sizes.into_iter().collect();
    let mut matrices = Vec::new();
    for (name, field) in root.read("paper_form", Field::entries)?.unwrap_or_default() {
        let mut matrix = scope.matrix(&field)?.matrix;
        if let Some(size) = empty_sizes.get(name).filter(|_| matrix.is_empty()) {
            matrix = match *scope.counts(size)? {
                [rows, columns] if rows.min(columns) == 0 && check_size(rows, columns).is_ok() => zeros(rows, columns),
                _ => return Err(size.expected("the rows and columns of an empty matrix")),
            };
        }
        matrices.push((name.to_string(), matrix));
    }
    Ok(matrices)
}
