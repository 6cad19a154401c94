//! The problem file.

#[cfg(test)]
mod formula_tests;
mod formulas;
mod matrices;
mod options;
mod overrides;
mod signals;
#[cfg(test)]
mod tests;
mod write;

pub use overrides::Override;
pub use write::problem_items;

use self::formulas::Varying;
use self::matrices::Sizes;
use self::signals::{NAME_KEYS, NOISE_KEYS, WEIGHT_KEYS};
use super::document::{self, Field, Node, Table};
use super::expression;
use super::matrix_file::MatrixFiles;
use super::scope::Scope;
use super::spelling::{folded, listing, nearest, suggestion};
use super::{FileError, Source};
use crate::model::{Description, Domain, Letter, Measure, Method, Named, Parameter, Problem, Rate, figure};

const KEYS: [&str; 12] = [
    "method",
    "measure",
    "time",
    "sample_time",
    "constants",
    "plant",
    "parameter",
    "vertex",
    "domain",
    "design",
    "noise",
    "weights",
];
const PARAMETER_KEYS: [&str; 5] = ["name", "range", "nominal", "percent", "rate"];

/// A problem file that is parsed once and may be resolved many times, with other constants and options.
#[derive(Debug)]
pub struct ProblemFile {
    name: String,
    root: Node,
    files: MatrixFiles,
}

impl ProblemFile {
    pub fn parse(source: &Source) -> Result<Self, FileError> {
        let root = document::parse(source).map_err(|error| error.in_file(&source.name))?;
        Ok(Self { name: source.name.clone(), root, files: MatrixFiles::new(&source.directory) })
    }

    /// The checked problem. Of two overrides of one key, the later wins.
    pub fn resolve(&self, overrides: &[Override]) -> Result<Problem, FileError> {
        let resolve = || {
            let root = overrides::apply(overrides, &self.root)?;
            let root = Field::root(&root);
            // A result file holds its problem whole.
            read(&root.open_table(&["problem"])?.get("problem").unwrap_or(root), &self.files)
        };
        resolve().map_err(|error| error.in_file(&self.name))
    }
}

pub(super) fn read(field: &Field<'_>, files: &MatrixFiles) -> Result<Problem, FileError> {
    let root = table(field, &KEYS)?;
    let method = read_goal(&root)?;
    let tables = |name: &str, others: &[&'static str]| {
        let items = root.get(name).map(|field| field.items()).unwrap_or_default();
        items.iter().map(|item| table(item, &letters_and(others))).collect::<Result<Vec<_>, _>>()
    };
    let (parameters, vertices) = (tables("parameter", &PARAMETER_KEYS)?, tables("vertex", &[])?);
    let constants = root.read("constants", Field::entries)?.unwrap_or_default();
    let (scope, mut varying) = (&mut Scope::new(files), Varying::default());
    declare(&parameters, scope)?;
    scope.define(&constants)?;

    let plant = root.read("plant", |field| table(field, &plant_keys()))?;
    let Some(first) = plant.as_ref().or(vertices.first()) else {
        return Err(field.error("has no [plant] table; add one with the matrices A, B and C"));
    };
    let time = root.read("time", Field::word)?;
    let (sizes, matrices) = Sizes::read(plant.as_ref(), &vertices, time, &mut varying, scope)?;
    sizes.check_limit(parameters.len() + vertices.len()).map_err(|message| first.field.error(message))?;

    let mut description = Description::new(method, matrices.plant);
    description.time = time;
    description.vertices = matrices.vertices;
    description.sample_time = root.read("sample_time", |field| scope.number(field))?;
    description.horizontal_states = first.read("horizontal_states", |field| scope.count(field))?;
    for table in &parameters {
        description.parameters.push(read_parameter(table, &sizes, scope)?);
    }
    description.domain = root.read("domain", |field| read_domain(field, parameters.len(), scope))?;
    description.options = root.read("design", |field| options::read(field, &sizes, scope))?.unwrap_or_default();
    description.noise =
        root.read("noise", |field| signals::read_noise(field, &sizes, &mut varying, scope))?.unwrap_or_default();
    description.weights = root.read("weights", |field| signals::read_weights(field, scope))?.unwrap_or_default();
    description.names = signals::read_names(first)?;
    let names = description.parameters.iter().map(|parameter| parameter.name.clone()).collect();
    description.expressions = varying.expressions(names, &constants, scope)?;
    Problem::new(description).map_err(|error| field.locate(error))
}

fn letters_and(others: &[&'static str]) -> Vec<&'static str> {
    Letter::ALL.iter().map(|letter| letter.name()).chain(others.iter().copied()).collect()
}

fn plant_keys() -> Vec<&'static str> {
    [letters_and(&["horizontal_states"]).as_slice(), &NAME_KEYS].concat()
}

/// A table of the problem. A key that belongs in another is told where.
fn table<'a>(field: &Field<'a>, known: &[&'static str]) -> Result<Table<'a>, FileError> {
    let table = field.open_table(known)?;
    let Some((name, stray)) = table.unknown.first() else { return Ok(table) };
    let homes: [(&[&str], &str); 6] = [
        (&KEYS[..4], "at the top of the file, above the first table"),
        (&plant_keys(), "under [plant]"),
        (&NOISE_KEYS, "under [noise]"),
        (&options::KEYS, "under [design]"),
        (&PARAMETER_KEYS[1..], "under [[parameter]]"),
        (&WEIGHT_KEYS, "under [weights]"),
    ];
    let homes = homes.iter().filter(|(keys, _)| keys.iter().any(|key| folded(key) == folded(name)));
    let places: Vec<_> = homes.map(|(_, place)| *place).collect();
    let remedy = match nearest(name, known.iter().copied()) {
        _ if places.is_empty() => suggestion(name, known),
        Some(key) => format!("did you mean `{key}`? If not, move it {}", places.join(" or ")),
        None => format!("move it {}", places.join(" or ")),
    };
    Err(stray.error(format!("is no key of this table; {remedy}")))
}

/// The method that the file names, or the one that stands for its measure.
fn read_goal(root: &Table<'_>) -> Result<Method, FileError> {
    let measure: Option<Measure> = root.read("measure", Field::word)?;
    if let (Some(measure), None) = (measure, root.get("method")) {
        return Ok(measure.method());
    }
    let papers = Method::ALL.iter().filter(|method| !method.states_measure());
    let papers = listing(&papers.map(|method| method.name()).collect::<Vec<_>>());
    let remedy = format!("begin the file with measure = \"variance\" or \"hinf\", or with a paper's method: {papers}");
    let field = root.require("method", &remedy)?;
    let method = read_method(&field)?;
    match measure.filter(|&measure| measure != method.measure()) {
        Some(other) => Err(field.error(format!(
            "{method} bounds the measure \"{}\", not \"{other}\"; remove `method` or `measure`",
            method.measure()
        ))),
        None => Ok(method),
    }
}

pub(super) fn read_method(field: &Field<'_>) -> Result<Method, FileError> {
    let word = field.folded().replace([',', '&'], "");
    let by_authors = |word: &str| Method::ALL.iter().copied().find(|method| folded(method.authors()) == word);
    by_authors(&word).map_or_else(|| field.word(), Ok).map_err(|error| {
        match nearest(&word, Method::ALL.iter().map(|method| method.authors())) {
            Some(authors) => field.expected(&format!("a method, such as `{authors}`")),
            None => error,
        }
    })
}

fn name_of<'a>(parameter: &Table<'a>) -> Result<&'a str, FileError> {
    parameter.require("name", "name the parameter, as in name = \"theta\"")?.text()
}

/// A parameter that enters by its coefficients does not hide the function of its name, such as `eps`.
fn declare<'a>(parameters: &[Table<'a>], scope: &mut Scope<'a>) -> Result<(), FileError> {
    for (number, table) in parameters.iter().enumerate() {
        let name = name_of(table)?;
        if !expression::is_function(name) || Letter::ALL.iter().all(|letter| table.get(letter.name()).is_none()) {
            scope.declare(name, number);
        }
    }
    Ok(())
}

fn read_parameter(table: &Table<'_>, sizes: &Sizes, scope: &mut Scope<'_>) -> Result<Parameter, FileError> {
    let rate = table.read("rate", |field| match field.folded().as_str() {
        "any" => Ok(Rate::Any),
        _ if field.text().is_ok_and(|text| !scope.knows(text)) => Err(field.expected("[low, high] or \"any\"")),
        _ => scope.interval(field).map(|(low, high)| Rate::Between(low, high)),
    })?;
    Ok(Parameter {
        name: name_of(table)?.into(),
        range: read_range(table, scope)?,
        rate: rate.unwrap_or_default(),
        coefficients: sizes.read_table(table, scope)?,
    })
}

/// The `range`, or the one that `nominal` and `percent` span.
fn read_range(table: &Table<'_>, scope: &mut Scope<'_>) -> Result<Option<(f64, f64)>, FileError> {
    const FORMS: &str = "give either range = [low, high], or nominal and percent";
    let Some(given) = table.get("nominal").or(table.get("percent")) else {
        return table.read("range", |field| scope.interval(field));
    };
    if table.get("range").is_some() {
        return Err(given.error(format!("cannot stand beside a range, whose middle is the nominal value; {FORMS}")));
    }
    let (nominal, percent) = (table.require("nominal", FORMS)?, table.require("percent", FORMS)?);
    let (middle, share) = (scope.number(&nominal)?, scope.number(&percent)? / 100.0);
    if !(share >= 0.0 && share.is_finite()) {
        return Err(percent.error(format!("expected a number that is not negative, found {}", figure(100.0 * share))));
    }
    if middle == 0.0 && share > 0.0 || !middle.is_finite() {
        return Err(nominal.error(format!("a percentage of {middle} is no tolerance; write range = [low, high]")));
    }
    let (one, other) = (middle * (1.0 - share), middle * (1.0 + share));
    Ok(Some((one.min(other), one.max(other))))
}

fn read_domain(field: &Field<'_>, parameters: usize, scope: &mut Scope<'_>) -> Result<Domain, FileError> {
    let table = table(field, &["values", "rates"])?;
    let mut read = |field: &Field<'_>| Ok(scope.matrix(field)?.with_columns(parameters));
    let values = read(&table.require("values", "give a row for each vertex")?)?;
    Ok(Domain::new(values, table.read("rates", read)?))
}
