//! `KEY=VALUE` in place of a constant or an option of the file.

use std::borrow::Cow;
use std::str::FromStr;

use super::options::{KEYS, STRUCTURE_KEYS};
use crate::files::FileError;
use crate::files::document::{Field, Node, Value, parse_value};
use crate::files::spelling::{excerpt, folded, listing, nearest, suggestion};

/// A constant, `alpha=3`, or an option, `design.order=2`.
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
            [table, option, name] if folded(table) == "design" && folded(option) == "structure" => {
                vec!["design", "structure", known(name, &STRUCTURE_KEYS)?]
            }
            _ => {
                let message = "cannot be set; name a constant, as in alpha=3, or an option, as in design.order=2";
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
        let is_result = Field::root(&root).open_table(&["problem"])?.get("problem").is_some();
        let mut node = root.to_mut();
        if is_result {
            node = entry(node, "problem")?;
        }
        node = entry(node, &path[0])?;
        node = match path[0].as_str() {
            "constants" => constant(node, &path[1])?,
            _ => path[1..].iter().try_fold(node, |node, name| entry(node, name))?,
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

fn constant<'a>(table: &'a mut Node, name: &str) -> Result<&'a mut Node, FileError> {
    let constants = entries(table)?;
    if let Some(at) = constants.iter().position(|(other, _)| other == name) {
        return Ok(&mut constants[at].1);
    }
    let names: Vec<_> = constants.iter().map(|(name, _)| name.as_str()).collect();
    let remedy = match (nearest(name, names.iter().copied()), nearest(name, KEYS)) {
        (Some(constant), _) => format!("did you mean `{constant}`?"),
        (None, Some(option)) => format!("did you mean `design.{option}`?"),
        (None, None) if names.is_empty() => "define it under [constants] and use it in the matrices".into(),
        (None, None) => format!("the constants are {}", listing(&names)),
    };
    Err(FileError::new(format!("is no constant of this problem; {remedy}")).at_key(excerpt(name)))
}
