//! The text that Octave's `save` writes by default.
//!
//! A variable is the lines `# name:` and `# type:`, more such lines with its sizes, and then its entries or the
//! variables within it.

mod entries;

use std::ops::Range;
use std::rc::Rc;

use self::entries::Layout;
use super::binary::{damaged, require_sound};
use super::variable::{Content, Fields, Variable, Workspace, check_variables};
use crate::files::FileError;
use crate::files::limits::NESTING;
use crate::files::shape::complex_data;
use crate::files::spelling::excerpt;
use crate::files::text::{self, Transcoder};

/// Enough for the first lines, in any encoding.
const START_BYTES: usize = 4096;
const MOST_DIMENSIONS: usize = 64;

/// Octave signs its files unless it is told not to. One plain matrix with no signature is a table like any other.
pub fn is_octave(bytes: &[u8]) -> bool {
    let start = Transcoder::detect(bytes).convert(&bytes[..bytes.len().min(START_BYTES)]);
    let start = String::from_utf8_lossy(&start);
    let mut lines = start.trim_start_matches('\u{feff}').split(['\n', '\r']).filter(|line| !line.trim().is_empty());
    let first = lines.next().unwrap_or_default();
    let Some(kind) = lines.next().and_then(|line| value_of(line, "type")).filter(|_| value_of(first, "name").is_some())
    else {
        return first.starts_with("# Created by Octave");
    };
    let is_plain = matches!(kind, "matrix" | "scalar");
    let has_more = || bytes.windows(7).filter(|window| window == b"# type:").nth(1).is_some();
    (!is_plain && Layout::of(kind).is_some()) || has_more()
}

pub fn open<'a>(bytes: &[u8]) -> Result<Workspace<'a>, FileError> {
    let mut parser = Parser { text: text::decode(bytes)?.into(), at: 0, variables: 0 };
    let mut variables = Fields::new();
    parser.skip_to_variable();
    while parser.at < parser.text.len() {
        let variable = parser.variable(0);
        let line = || text::line_at(&parser.text, parser.at);
        variables.push(variable.map_err(|message| FileError::new(message).on_line(line()))?);
    }
    Ok(Workspace::of(variables))
}

/// The value of a line `# key: value`.
fn value_of<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    Some(line.strip_prefix(['#', '%'])?.trim_start().strip_prefix(key)?.strip_prefix(':')?.trim())
}

struct Parser {
    text: Rc<str>,
    /// The start of a line.
    at: usize,
    variables: usize,
}

/// What the lines below the type say.
#[derive(Default)]
struct Sizes {
    dimensions: Vec<usize>,
    /// The fields of a struct, the bytes of a string, or the variables that a function has captured.
    length: usize,
    nonzeros: usize,
    is_by_rows: bool,
    class: String,
}

impl Parser {
    fn line(&self) -> &str {
        self.text[self.at..].lines().next().unwrap_or_default()
    }

    fn advance(&mut self) {
        self.at = self.text[self.at..].find('\n').map_or(self.text.len(), |end| self.at + end + 1);
    }

    fn skip_to_variable(&mut self) {
        while self.at < self.text.len() && value_of(self.line(), "name").is_none() {
            self.advance();
        }
    }

    fn take(&mut self, key: &str) -> Option<String> {
        let value = value_of(self.line(), key)?.to_string();
        self.advance();
        Some(value)
    }

    fn take_number(&mut self, key: &str) -> Result<Option<usize>, String> {
        self.take(key).map(|number| number.parse().map_err(damaged)).transpose()
    }

    /// Reads from a line `# name:` to that of the next variable which is not within this one.
    fn variable<'a>(&mut self, depth: usize) -> Result<(String, Variable<'a>), String> {
        self.variables += 1;
        check_variables(self.variables)?;
        if depth > NESTING {
            return Err(format!("its structs and cells nest past the limit of {NESTING} levels; save the matrices"));
        }
        let (name, kind) = self.take("name").zip(self.take("type")).ok_or_else(|| damaged(()))?;
        let kind = kind.trim_start_matches("global ").to_string();
        let sizes = if kind.ends_with("string") { self.skip_string()? } else { self.sizes()? };
        let start = self.at;
        self.skip_to_variable();
        let body = start..self.at;
        let members = match kind.as_str() {
            "cell" => sizes.count(),
            "function handle" => captured(&self.text[body.clone()]),
            _ => sizes.length,
        };
        let members = (0..members).map(|_| self.variable(depth + 1)).collect::<Result<_, _>>()?;
        let parsed = Parsed { kind, sizes, members, text: self.text.clone(), body };
        Ok((name, Variable::new(move |_| parsed.content())))
    }

    fn sizes(&mut self) -> Result<Sizes, String> {
        let mut sizes = Sizes { class: self.take("classname").unwrap_or_default(), ..Sizes::default() };
        sizes.nonzeros = self.take_number("nnz")?.unwrap_or_default();
        if let Some(count) = self.take_number("ndims")? {
            let words = self.line().split_whitespace().take(MOST_DIMENSIONS);
            sizes.dimensions = words.map(str::parse).collect::<Result<_, _>>().map_err(damaged)?;
            require_sound(sizes.dimensions.len() == count)?;
            self.advance();
        } else if let Some(rows) = self.take_number("rows")? {
            sizes.dimensions = vec![rows, self.take_number("columns")?.ok_or_else(|| damaged(()))?];
            sizes.is_by_rows = true;
        } else if let Some(order) = self.take_number("size")? {
            sizes.dimensions = vec![order, order];
            sizes.is_by_rows = self.take("orient").is_some_and(|side| side == "r");
        }
        sizes.length = self.take_number("length")?.unwrap_or_default();
        Ok(sizes)
    }

    /// A string may have lines that look like a variable, so its stated length is passed over.
    fn skip_string(&mut self) -> Result<Sizes, String> {
        self.take("elements");
        while let Some(length) = self.take_number("length")? {
            let end = self.at.saturating_add(length);
            while self.at <= end && self.at < self.text.len() {
                self.advance();
            }
        }
        Ok(Sizes::default())
    }
}

/// The number of variables that follow the text of a function.
fn captured(body: &str) -> usize {
    body.lines().find_map(|line| value_of(line, "length")?.parse().ok()).unwrap_or_default()
}

impl Sizes {
    fn count(&self) -> usize {
        self.dimensions.iter().fold(1, |count, &size| count.saturating_mul(size))
    }
}

struct Parsed<'a> {
    kind: String,
    sizes: Sizes,
    members: Fields<'a>,
    text: Rc<str>,
    body: Range<usize>,
}

impl<'a> Parsed<'a> {
    fn content(&self) -> Result<Content<'a>, String> {
        Ok(match self.kind.as_str() {
            "scalar struct" => Content::Struct(self.members.clone()),
            "struct" if self.sizes.count() != 1 => Content::other("an array of structs"),
            "struct" => Content::Struct(self.only_element()),
            "class" => Content::Object { class: self.sizes.class.clone(), fields: self.only_element() },
            "cell" => Content::Cells(self.members.iter().map(|(_, cell)| cell.clone()).collect()),
            kind if kind.contains("complex") => Content::Other(complex_data()),
            kind if kind.ends_with("string") => Content::other("text"),
            kind => match Layout::of(kind) {
                Some(layout) => entries::content(layout, &self.sizes, self.text.clone(), self.body.clone())?,
                None => Content::other(&format!("a variable of type `{}`", excerpt(kind))),
            },
        })
    }

    /// Each field of an array of structs, and of an object, is a cell array with the value for each element.
    fn only_element(&self) -> Fields<'a> {
        let only = |cells: Variable<'a>| {
            Variable::new(move |budget| match cells.open(budget)? {
                Content::Cells(cells) if cells.len() == 1 => cells[0].open(budget),
                other => Ok(other),
            })
        };
        self.members.iter().map(|(name, cells)| (name.clone(), only(cells.clone()))).collect()
    }
}
