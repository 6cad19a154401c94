//! Typed access to the tree, with errors that name the line and the key.

use super::{Node, Value};
use crate::files::FileError;
use crate::files::spelling::{excerpt, folded, suggestion};
use crate::model::{ModelError, Named};

/// A node and the key that leads to it, such as `parameter[2].range`.
#[derive(Clone)]
pub struct Field<'a> {
    pub node: &'a Node,
    pub key: String,
}

/// A table whose keys match in any case and with any dash. A `null` counts as absent.
pub struct Table<'a> {
    pub field: Field<'a>,
    entries: Vec<(&'static str, &'a Node)>,
    /// The entries with none of the known keys.
    pub unknown: Vec<(&'a str, Field<'a>)>,
}

impl<'a> Field<'a> {
    pub fn root(node: &'a Node) -> Self {
        Self { node, key: String::new() }
    }

    pub fn error(&self, message: impl Into<String>) -> FileError {
        FileError::new(message).on_line(self.node.line).at_key(&self.key)
    }

    pub fn expected(&self, what: &str) -> FileError {
        let found = match &self.node.value {
            Value::Null => "null".into(),
            Value::Flag(flag) => flag.to_string(),
            Value::Number(number) => format!("the number {}", crate::model::figure(*number)),
            Value::Text(text) => format!("\"{}\"", excerpt(text)),
            Value::Numbers(_) | Value::Rows(_) | Value::List(_) => "an array".into(),
            Value::Table(_) => "a table".into(),
        };
        self.error(format!("expected {what}, found {found}"))
    }

    fn child_key(&self, name: &str) -> String {
        if self.key.is_empty() { name.into() } else { format!("{}.{name}", self.key) }
    }

    pub fn text(&self) -> Result<&'a str, FileError> {
        match &self.node.value {
            Value::Text(text) => Ok(text),
            _ => Err(self.expected("text in quotes")),
        }
    }

    /// The text as [`folded`] gives it; empty for anything but text.
    pub fn folded(&self) -> String {
        self.text().map(|text| folded(&excerpt(text))).unwrap_or_default()
    }

    pub fn flag(&self) -> Result<bool, FileError> {
        match (&self.node.value, self.folded().as_str()) {
            (Value::Flag(true), _) | (_, "true") => Ok(true),
            (Value::Flag(false), _) | (_, "false") => Ok(false),
            _ => Err(self.expected("true or false")),
        }
    }

    pub fn word<Choice: Named>(&self) -> Result<Choice, FileError> {
        let (text, word) = (self.text()?, self.folded());
        Choice::ALL.iter().copied().find(|choice| folded(choice.name()) == word).ok_or_else(|| {
            let names: Vec<_> = Choice::ALL.iter().map(|choice| choice.name()).collect();
            self.error(format!("\"{}\" is unknown; {}", excerpt(text), suggestion(text, &names)))
        })
    }

    /// The items of an array of tables or strings. One such item alone is an array of one.
    pub fn items(&self) -> Vec<Self> {
        let nodes = match &self.node.value {
            Value::List(nodes) => nodes,
            Value::Numbers(numbers) if numbers.is_empty() => &[][..],
            _ => std::slice::from_ref(self.node),
        };
        nodes.iter().enumerate().map(|(i, node)| Self { node, key: format!("{}[{}]", self.key, i + 1) }).collect()
    }

    /// The entries of a table whose keys are the user's own names.
    pub fn entries(&self) -> Result<Vec<(&'a str, Self)>, FileError> {
        let Value::Table(entries) = &self.node.value else { return Err(self.expected("a table")) };
        let field = |name: &str, node| Self { node, key: self.child_key(&excerpt(name)) };
        Ok(entries.iter().map(|(name, node)| (name.as_str(), field(name, node))).collect())
    }

    /// A table that may hold other keys than `known`.
    pub fn open_table(&self, known: &[&'static str]) -> Result<Table<'a>, FileError> {
        let mut table = Table { field: self.clone(), entries: Vec::new(), unknown: Vec::new() };
        let spellings: Vec<_> = known.iter().map(|name| folded(name)).collect();
        for (name, field) in self.entries()? {
            let spelling = folded(&excerpt(name));
            match spellings.iter().position(|other| *other == spelling).map(|at| known[at]) {
                _ if field.node.value == Value::Null => {}
                Some(name) if table.get(name).is_some() => {
                    return Err(field.error(format!("`{name}` is given twice, as keys ignore case; remove one")));
                }
                Some(name) => table.entries.push((name, field.node)),
                None => table.unknown.push((name, field)),
            }
        }
        Ok(table)
    }

    pub fn table(&self, known: &[&'static str]) -> Result<Table<'a>, FileError> {
        let table = self.open_table(known)?;
        match table.unknown.first() {
            Some((name, field)) => Err(field.error(format!("is no known key; {}", suggestion(name, known)))),
            None => Ok(table),
        }
    }

    /// Puts an error of the model on the line of its key, or of the nearest table around that key.
    pub fn locate(&self, error: ModelError) -> FileError {
        let mut place = self.clone();
        for step in error.key.split(['.', '[']) {
            let next = match step.strip_suffix(']').and_then(|index| index.parse::<usize>().ok()) {
                Some(index) => place.items().into_iter().nth(index.saturating_sub(1)),
                None => {
                    let mut entries = place.entries().unwrap_or_default().into_iter();
                    entries.find(|(name, _)| folded(name) == folded(step)).map(|(_, field)| field)
                }
            };
            let Some(next) = next else { break };
            place = next;
        }
        FileError::new(error.message).on_line(place.node.line).at_key(self.child_key(&error.key))
    }
}

impl<'a> Table<'a> {
    pub fn get(&self, name: &str) -> Option<Field<'a>> {
        let (_, node) = self.entries.iter().find(|(other, _)| *other == name)?;
        Some(Field { node, key: self.field.child_key(name) })
    }

    pub fn require(&self, name: &str, remedy: &str) -> Result<Field<'a>, FileError> {
        self.get(name)
            .ok_or_else(|| self.field.error(format!("is missing; {remedy}")).at_key(self.field.child_key(name)))
    }

    /// What `read` makes of an entry, if it is there.
    pub fn read<Read>(
        &self,
        name: &str,
        read: impl FnOnce(&Field<'a>) -> Result<Read, FileError>,
    ) -> Result<Option<Read>, FileError> {
        self.get(name).as_ref().map(read).transpose()
    }
}
