//! TOML and JSON as one tree whose nodes know their lines.

mod field;
mod json;
mod skeleton;
mod toml;
mod write;

pub use field::{Field, Table};
pub use write::{Format, Item, Items};

use self::skeleton::Skeleton;
use super::{FileError, Source, text};
use crate::linalg::Matrix;

#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub value: Value,
    /// `None` for a value from the command line.
    pub line: Option<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Null,
    Flag(bool),
    Number(f64),
    Text(String),
    /// An array of plain numbers, perhaps of none.
    Numbers(Vec<f64>),
    /// An array of equally long arrays of plain numbers.
    Rows(Matrix),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

/// Reads TOML or JSON, whichever the content is.
pub fn parse(source: &Source) -> Result<Node, FileError> {
    let text = text::decode(&source.bytes)?;
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !skeleton::is_comment(line, Format::Json));
    if first.is_some_and(|line| line.starts_with('{')) {
        json::parse(Skeleton::of(&text, Format::Json)?)
    } else {
        toml::parse(Skeleton::of(&text, Format::Toml)?, &text)
    }
}

/// Reads a value from the command line: as TOML if it is that, or else as a string that needs no quotes.
pub fn parse_value(text: &str) -> Node {
    fn forget_lines(node: &mut Node) {
        node.line = None;
        match &mut node.value {
            Value::List(nodes) => nodes.iter_mut().for_each(forget_lines),
            Value::Table(entries) => entries.iter_mut().for_each(|(_, node)| forget_lines(node)),
            _ => {}
        }
    }
    let mut node = match parse(&Source::from_text("", &format!("value = {text}"))).map(|root| root.value) {
        Ok(Value::Table(mut entries)) if entries.len() == 1 => entries.remove(0).1,
        _ => Node { value: Value::Text(text.into()), line: None },
    };
    forget_lines(&mut node);
    node
}
