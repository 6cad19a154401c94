//! The problem file.

mod matrices;
mod options;
mod overrides;
#[cfg(test)]
mod tests;
mod write;

pub use overrides::Override;
pub use write::problem_items;

use self::matrices::Sizes;
use super::document::{self, Field, Node, Table};
use super::matrix_file::MatrixFiles;
use super::scope::Scope;
use super::spelling::{folded, listing, nearest, suggestion};
use super::{FileError, Source};
use crate::model::{Description, Domain, Letter, Method, Named, Parameter, Problem, Rate};

const KEYS: [&str; 9] =
    ["method", "time", "sample_time", "constants", "plant", "parameter", "vertex", "domain", "design"];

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
    let names: Vec<_> = Method::ALL.iter().map(|method| method.name()).collect();
    let method = read_method(&root.require("method", &format!("begin the file with one of {}", listing(&names)))?)?;
    let scope = &mut Scope::new(files);
    scope.define(&root.read("constants", Field::entries)?.unwrap_or_default())?;

    let tables = |name: &str, others: &[&'static str]| {
        let items = root.get(name).map(|field| field.items()).unwrap_or_default();
        items.iter().map(|item| table(item, &letters_and(others))).collect::<Result<Vec<_>, _>>()
    };
    let (parameters, vertices) = (tables("parameter", &["name", "range", "rate"])?, tables("vertex", &[])?);
    let plant = root.read("plant", |field| table(field, &letters_and(&["horizontal_states"])))?;
    let Some(first) = plant.as_ref().or(vertices.first()) else {
        return Err(field.error("has no [plant] table; add one with the matrices A, B and C"));
    };
    let time = root.read("time", Field::word)?;
    let (sizes, matrices) = Sizes::read(plant.as_ref(), &vertices, time, scope)?;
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
    Problem::new(description).map_err(|error| field.locate(error))
}

fn letters_and(others: &[&'static str]) -> Vec<&'static str> {
    Letter::ALL.iter().map(|letter| letter.name()).chain(others.iter().copied()).collect()
}

/// A table of the problem. A key that belongs in another is told where.
fn table<'a>(field: &Field<'a>, known: &[&'static str]) -> Result<Table<'a>, FileError> {
    let table = field.open_table(known)?;
    let Some((name, stray)) = table.unknown.first() else { return Ok(table) };
    let homes: [(&[&str], &str); 4] = [
        (&KEYS[..3], "at the top of the file, above the first table"),
        (&letters_and(&["horizontal_states"]), "under [plant]"),
        (&options::KEYS, "under [design]"),
        (&["range", "rate"], "under [[parameter]]"),
    ];
    let home = homes.iter().find(|(keys, _)| keys.iter().any(|key| folded(key) == folded(name)));
    let remedy = home.map_or_else(|| suggestion(name, known), |(_, place)| format!("move it {place}"));
    Err(stray.error(format!("is no key of this table; {remedy}")))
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

fn read_parameter(table: &Table<'_>, sizes: &Sizes, scope: &mut Scope<'_>) -> Result<Parameter, FileError> {
    let rate = table.read("rate", |field| match field.folded().as_str() {
        "any" => Ok(Rate::Any),
        _ if field.text().is_ok_and(|text| !scope.knows(text)) => Err(field.expected("[low, high] or \"any\"")),
        _ => scope.interval(field).map(|(low, high)| Rate::Between(low, high)),
    })?;
    Ok(Parameter {
        name: table.require("name", "name the parameter, as in name = \"theta\"")?.text()?.into(),
        range: table.read("range", |field| scope.interval(field))?,
        rate: rate.unwrap_or_default(),
        coefficients: sizes.read_table(table, scope)?,
    })
}

fn read_domain(field: &Field<'_>, parameters: usize, scope: &mut Scope<'_>) -> Result<Domain, FileError> {
    let table = table(field, &["values", "rates"])?;
    let mut read = |field: &Field<'_>| Ok(scope.matrix(field)?.with_columns(parameters));
    let values = read(&table.require("values", "give a row for each vertex")?)?;
    Ok(Domain::new(values, table.read("rates", read)?))
}
