//! TOML into the tree.

use ::toml::Spanned;
use ::toml::de::{DeTable, DeValue};

use super::skeleton::{Places, Skeleton};
use super::{Node, Value};
use crate::files::limits::{self, NESTING};
use crate::files::spelling::excerpt;
use crate::files::{FileError, text};

pub fn parse(Skeleton { text, mut places }: Skeleton, file: &str) -> Result<Node, FileError> {
    let root = DeTable::parse(&text).map_err(|error| {
        let line = error.span().map(|span| places.line(span.start));
        let found = line.and_then(|line| file.lines().nth(line - 1)).unwrap_or_default();
        FileError::new(explain(error.message(), found)).on_line(line)
    })?;
    Ok(Node { value: table(root.into_inner(), &mut places, 0)?, line: None })
}

fn table(entries: DeTable<'_>, places: &mut Places, depth: usize) -> Result<Value, FileError> {
    let entries = entries.into_iter().map(|(key, value)| Ok((key.into_inner().into(), node(value, places, depth)?)));
    entries.collect::<Result<_, _>>().map(Value::Table)
}

fn node(value: Spanned<DeValue<'_>>, places: &mut Places, depth: usize) -> Result<Node, FileError> {
    let offset = value.span().start;
    if depth > NESTING {
        return Err(FileError::new(limits::too_deep()).on_line(places.line(offset)));
    }
    let numeric = |digits: &str| text::number(digits).map_or_else(|| Value::Text(digits.into()), Value::Number);
    let value = match value.into_inner() {
        DeValue::String(text) => Value::Text(text.into()),
        DeValue::Boolean(flag) => Value::Flag(flag),
        DeValue::Float(number) => numeric(number.as_str()),
        DeValue::Integer(number) => match i64::from_str_radix(number.as_str(), number.radix()) {
            Ok(whole) if number.radix() != 10 => Value::Number(whole as f64),
            _ => numeric(&number.to_string()),
        },
        // As a string, 2024-01-02 would be a subtraction.
        DeValue::Datetime(date) => Value::Text(format!("date {date}")),
        DeValue::Table(entries) => table(entries, places, depth + 1)?,
        DeValue::Array(items) => {
            let items = items.into_iter().map(|item| node(item, places, depth + 1)).collect::<Result<_, _>>()?;
            places.array(offset, items)
        }
    };
    Ok(places.node(offset, value))
}

/// The parser's complaint about the line `found`, with the likely remedy.
fn explain(complaint: &str, found: &str) -> String {
    let value = found.split_once('=').map(|(_, value)| value.split('#').next().unwrap_or(value).trim());
    let is_decimal_comma = |value: &str| value.contains(',') && text::number(&value.replacen(',', ".", 1)).is_some();
    let remedy = if complaint.contains("recurs") {
        return limits::too_deep();
    } else if complaint.contains("duplicate") {
        "give each key and table once, and write [[parameter]] and [[vertex]] with double brackets"
    } else if found.trim_start().starts_with(['%', ';']) || found.trim_start().starts_with("//") {
        "a comment begins with #"
    } else if found.contains('\\') {
        "put text that has backslashes in single quotes"
    } else if value.is_some_and(is_decimal_comma) {
        "write numbers with a decimal point"
    } else if value.is_some_and(|value| value.starts_with(['"', '\''])) {
        "close the quotes and end the line there; text of several lines needs three quotes, \"\"\", on each side"
    } else if value.is_none() && !found.contains(|letter: char| letter.is_ascii_digit()) {
        "a line is `key = value` or `[table]`, and every bracket above it must be closed"
    } else {
        "put words, expressions and MATLAB's notation in quotes, as in A = \"[0 1; -1 -0.5]\", or write arrays of \
         rows, as in A = [[0, 1], [-1, -0.5]]"
    };
    format!("`{}` is not valid TOML ({complaint}); {remedy}", excerpt(found))
}
