//! Writing JSON and TOML with one matrix row on each line, which the crates' own writers cannot do.

use std::fmt::Write;

use crate::linalg::Matrix;

/// The syntax of a result file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// JSON.
    Json,
    /// TOML.
    Toml,
}

pub enum Item<'a> {
    /// For JSON only.
    Null,
    Flag(bool),
    Count(usize),
    Number(f64),
    Text(&'a str),
    Matrix(&'a Matrix),
    List(Vec<Item<'a>>),
    Table(Items<'a>),
    /// A list on one line.
    Row(Vec<Item<'a>>),
    /// A table on one line.
    Record(Items<'a>),
}

/// The entries of a table, in the order in which they are written.
#[derive(Default)]
pub struct Items<'a>(Vec<(&'a str, Item<'a>)>);

impl<'a> Items<'a> {
    /// Adds an entry, unless it is `None`.
    pub fn with(mut self, key: &'a str, item: impl Into<Option<Item<'a>>>) -> Self {
        self.0.extend(item.into().map(|item| (key, item)));
        self
    }

    /// The table, unless it has no entries.
    pub fn unless_empty(self) -> Option<Item<'a>> {
        (!self.0.is_empty()).then_some(Item::Table(self))
    }

    pub fn format(&self, format: Format) -> String {
        let mut writer = Writer { format, text: String::new(), scratch: Vec::new() };
        match format {
            Format::Json => {
                writer.object(self, 0);
                writer.text.push('\n');
            }
            Format::Toml => writer.section(self, ""),
        }
        writer.text
    }
}

impl<'a> Item<'a> {
    pub fn numbers(numbers: &[f64]) -> Self {
        Self::List(numbers.iter().copied().map(Self::Number).collect())
    }

    fn is_section(&self) -> bool {
        match self {
            Self::List(items) => items.first().is_some_and(Self::is_section),
            other => matches!(other, Self::Table(_)),
        }
    }
}

struct Writer {
    format: Format,
    text: String,
    scratch: Vec<u8>,
}

impl Writer {
    /// A value in the syntax that JSON and TOML share, or a JSON object.
    fn value(&mut self, item: &Item<'_>, depth: usize) {
        match item {
            Item::Null => self.text.push_str("null"),
            Item::Flag(flag) => self.text.push_str(&flag.to_string()),
            Item::Count(count) => self.text.push_str(&count.to_string()),
            Item::Number(number) => self.number(*number),
            Item::Text(text) => self.text.push_str(&quoted(text)),
            Item::Matrix(matrix) => self.lines(['[', ']'], matrix.row_iter(), depth, |writer, row| {
                writer.inline(row.iter(), |writer, entry| writer.number(*entry));
            }),
            Item::List(items) if matches!(items.first(), Some(Item::Number(_) | Item::Count(_))) => {
                self.inline(items.iter(), |writer, item| writer.value(item, depth));
            }
            Item::List(items) => {
                self.lines(['[', ']'], items.iter(), depth, |writer, item| writer.value(item, depth + 1))
            }
            Item::Table(items) => self.object(items, depth),
            Item::Row(items) => self.inline(items.iter(), |writer, item| writer.value(item, depth)),
            Item::Record(items) => self.record(items, depth),
        }
    }

    fn record(&mut self, items: &Items<'_>, depth: usize) {
        self.text.push('{');
        for (i, (key, item)) in items.0.iter().enumerate() {
            let separator = if i == 0 { "" } else { "," };
            let _ = match self.format {
                Format::Json => write!(self.text, "{separator} {}: ", quoted(key)),
                Format::Toml => write!(self.text, "{separator} {} = ", toml_key(key)),
            };
            self.value(item, depth);
        }
        self.text.push_str(" }");
    }

    /// The shortest digits that read back as the same number. JSON has no infinity, so that is a string.
    fn number(&mut self, number: f64) {
        self.scratch.clear();
        if number.is_finite() && serde_json::to_writer(&mut self.scratch, &number).is_ok() {
            self.text.push_str(str::from_utf8(&self.scratch).unwrap_or_default());
        } else {
            self.text.push_str(&quoted(&number.to_string().to_lowercase()));
        }
    }

    fn inline<Each>(&mut self, items: impl Iterator<Item = Each>, write: impl Fn(&mut Self, Each)) {
        self.text.push('[');
        for (i, item) in items.enumerate() {
            self.text.push_str(if i == 0 { "" } else { ", " });
            write(self, item);
        }
        self.text.push(']');
    }

    fn lines<Each>(
        &mut self,
        [open, close]: [char; 2],
        items: impl Iterator<Item = Each>,
        depth: usize,
        write: impl Fn(&mut Self, Each),
    ) {
        let (indent, mut separator) = ("  ".repeat(depth), "");
        self.text.push(open);
        for item in items {
            let _ = write!(self.text, "{separator}\n{indent}  ");
            write(self, item);
            separator = ",";
        }
        if !separator.is_empty() {
            let _ = write!(self.text, "\n{indent}");
        }
        self.text.push(close);
    }

    fn object(&mut self, items: &Items<'_>, depth: usize) {
        self.lines(['{', '}'], items.0.iter(), depth, |writer, (key, item)| {
            let _ = write!(writer.text, "{}: ", quoted(key));
            writer.value(item, depth + 1);
        });
    }

    /// A TOML table: its plain values, then the tables within it. `prefix` is its dotted path.
    fn section(&mut self, items: &Items<'_>, prefix: &str) {
        for (key, item) in items.0.iter().filter(|(_, item)| !item.is_section()) {
            let _ = write!(self.text, "{} = ", toml_key(key));
            self.value(item, 0);
            self.text.push('\n');
        }
        for (key, item) in items.0.iter().filter(|(_, item)| item.is_section()) {
            let path = format!("{prefix}{}", toml_key(key));
            let (header, tables) = match item {
                Item::List(tables) => (format!("\n[[{path}]]\n"), tables.as_slice()),
                table => (format!("\n[{path}]\n"), std::slice::from_ref(table)),
            };
            for table in tables {
                if let Item::Table(items) = table {
                    self.text.push_str(&header);
                    self.section(items, &format!("{path}."));
                }
            }
        }
    }
}

/// A JSON string is a TOML string too, once DEL is escaped.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}

fn toml_key(key: &str) -> String {
    let is_bare = !key.is_empty() && key.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_bare { key.into() } else { quoted(key) }
}
