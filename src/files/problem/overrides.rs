//! `KEY=VALUE` in place of a constant, an option, a tolerance or a noise of the file.

use std::borrow::Cow;
use std::str::FromStr;

use super::options::{KEYS, STRUCTURE_KEYS};
use super::signals::{NOISE_KEYS, WEIGHT_KEYS};
use super::{PARAMETER_KEYS, name_of};
use crate::files::FileError;
use crate::files::document::{Field, Node, Value, parse_value};
use crate::files::spelling::{excerpt, folded, listing, nearest, suggestion};

/// The keys at the top of a file that may be set. A constant of the same name comes first.
const TOP_KEYS: [&str; 2] = ["sample_time", "measure"];

/// A constant, `alpha=3`, a key of a table, `design.order=2`, or one of a parameter, `mass.percent=10`.
#[derive(Clone, Debug, PartialEq)]
pub struct Override {
    /// The keys that lead to the value, from the top of the problem.
    path: Vec<String>,
    value: Node,
}

impl FromStr for Override {
    type Err = FileError;

    fn from_str(text: &str) -> Result<Self, FileError> {
        let parts = text.split_once('=').map(|(key, value)| (key.trim(), value.trim()));
        let Some((key, value)) = parts.filter(|(key, value)| !key.is_empty() && !value.is_empty()) else {
            let found = excerpt(text);
            return Err(FileError::new(format!(
                "expected KEY=VALUE, as in alpha=3 or design.order=2, found `{found}`"
            )));
        };
        let known = |name: &str, names: &[&'static str]| {
            let unknown = || FileError::new(format!("is no option; {}", suggestion(name, names))).at_key(excerpt(key));
            names.iter().copied().find(|other| folded(other) == folded(name)).ok_or_else(unknown)
        };
        let path = match *key.split('.').collect::<Vec<_>>() {
            [name] => vec!["constants", name],
            [table, name] if folded(table) == "constants" => vec!["constants", name],
            [table, name] if folded(table) == "design" => vec!["design", known(name, &KEYS)?],
            [table, name] if folded(table) == "noise" => vec!["noise", known(name, &NOISE_KEYS)?],
            [table, name] if folded(table) == "weights" => vec!["weights", known(name, &WEIGHT_KEYS)?],
            [table, option, name] if folded(table) == "design" && folded(option) == "structure" => {
                vec!["design", "structure", known(name, &STRUCTURE_KEYS)?]
            }
            [table, parameter, name] if folded(table) == "parameter" => {
                vec!["parameter", parameter, known(name, &PARAMETER_KEYS[1..])?]
            }
            [parameter, name] if nearest(name, PARAMETER_KEYS[1..].iter().copied()).is_some() => {
                vec!["parameter", parameter, known(name, &PARAMETER_KEYS[1..])?]
            }
            _ => {
                let message = "cannot be set; name a constant, as in alpha=3, or a key such as design.order, \
                               noise.R, weights.input, sample_time or a parameter's NAME.percent";
                return Err(FileError::new(message).at_key(excerpt(key)));
            }
        };
        Ok(Self { path: path.into_iter().map(String::from).collect(), value: parse_value(value) })
    }
}

/// The tree of a problem, or of a result that holds one, with the overrides in place.
pub fn apply<'a>(overrides: &[Override], root: &'a Node) -> Result<Cow<'a, Node>, FileError> {
    let mut root = Cow::Borrowed(root);
    for Override { path, value } in overrides {
        let top = Field::root(&root).open_table(&["problem", "format"])?;
        let (holds_problem, is_result) = (top.get("problem").is_some(), top.get("format").is_some());
        let mut problem = root.to_mut();
        if holds_problem {
            problem = entry(problem, "problem")?;
        }
        let node = match path[0].as_str() {
            "constants" => named(problem, &path[1], is_result)?,
            "parameter" => tolerance(parameter(problem, &path[1])?, &path[2])?,
            _ => path.iter().try_fold(problem, |node, name| entry(node, name))?,
        };
        *node = value.clone();
    }
    Ok(root)
}

fn entries(node: &mut Node) -> Result<&mut Vec<(String, Node)>, FileError> {
    match &mut node.value {
        Value::Table(entries) => Ok(entries),
        _ => Err(FileError::new("expected a table, in which to set a value").on_line(node.line)),
    }
}

/// The entry of that name, which is an empty table if it was not there.
fn entry<'a>(node: &'a mut Node, name: &str) -> Result<&'a mut Node, FileError> {
    let entries = entries(node)?;
    let at = entries.iter().position(|(other, _)| folded(other) == folded(name)).unwrap_or_else(|| {
        entries.push((name.into(), Node { value: Value::Table(Vec::new()), line: None }));
        entries.len() - 1
    });
    Ok(&mut entries[at].1)
}

fn parameter_names(problem: &Node) -> Result<Vec<&str>, FileError> {
    let tables = Field::root(problem).open_table(&["parameter"])?.get("parameter").map(|field| field.items());
    tables.unwrap_or_default().iter().map(|table| name_of(&table.open_table(&["name"])?)).collect()
}

/// The value that a bare name means: a constant, or else a key at the top of the file.
fn named<'a>(problem: &'a mut Node, name: &str, is_result: bool) -> Result<&'a mut Node, FileError> {
    let constants = Field::root(problem).open_table(&["constants"])?.read("constants", Field::entries)?;
    let names: Vec<_> = constants.unwrap_or_default().iter().map(|(name, _)| *name).collect();
    let found = names.iter().position(|other| *other == name);
    if let Some(at) = found.filter(|_| !is_result) {
        return Ok(&mut entries(entry(problem, "constants")?)?[at].1);
    }
    if let Some(key) = TOP_KEYS.iter().find(|key| folded(key) == folded(name)) {
        return entry(problem, key);
    }
    let remedy = match (nearest(name, names.iter().copied()), nearest(name, KEYS)) {
        _ if parameter_names(problem)?.contains(&name) => {
            format!("it is a parameter, so set {name}.nominal, {name}.percent or {name}.range")
        }
        // Some of its uses were turned into numbers.
        _ if found.is_some() => "a result holds it only in part, so set it on the problem file".into(),
        (Some(constant), _) => format!("did you mean `{constant}`?"),
        (None, Some(option)) if name != "R" => format!("did you mean `design.{option}`?"),
        _ if NOISE_KEYS.contains(&name) => format!("did you mean `noise.{name}`?"),
        _ if names.is_empty() => "define it under [constants] and use it in the matrices".into(),
        _ => format!("the constants are {}", listing(&names)),
    };
    Err(FileError::new(format!("is no constant of this problem; {remedy}")).at_key(excerpt(name)))
}

fn parameter<'a>(problem: &'a mut Node, name: &str) -> Result<&'a mut Node, FileError> {
    let names = parameter_names(problem)?;
    let Some(at) = names.iter().position(|other| *other == name) else {
        let remedy = if names.is_empty() { "add a [[parameter]] table".into() } else { suggestion(name, &names) };
        return Err(FileError::new(format!("is no parameter of this problem; {remedy}")).at_key(excerpt(name)));
    };
    let tables = entry(problem, "parameter")?;
    Ok(match tables.value {
        Value::List(ref mut tables) => &mut tables[at],
        _ => tables,
    })
}

/// The entry `key` of a parameter. A range and a nominal value with its percentage take each other's place.
fn tolerance<'a>(table: &'a mut Node, key: &str) -> Result<&'a mut Node, FileError> {
    let keys = entries(table)?;
    let mut remove = |key| keys.iter().position(|(other, _)| folded(other) == key).map(|at| keys.remove(at).1.value);
    match key {
        "range" => drop((remove("nominal"), remove("percent"))),
        "nominal" | "percent" => {
            if let Some(Value::Numbers(ends)) = remove("range")
                && let [low, high] = *ends
            {
                let nominal = low.midpoint(high);
                entry(table, "nominal")?.value = Value::Number(nominal);
                if nominal != 0.0 {
                    entry(table, "percent")?.value = Value::Number(100.0 * (high - nominal) / nominal.abs());
                }
            }
        }
        _ => {}
    }
    entry(table, key)
}
