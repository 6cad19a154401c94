//! A file with its arrays of plain numbers lifted out.
//!
//! The TOML parser keeps hundreds of bytes for each number, which a large matrix cannot afford. So one pass reads those
//! arrays and leaves `[]` in their place. The same pass enforces the limits and straightens typographic characters.

use std::collections::HashMap;

use super::{Format, Node, Value};
use crate::files::limits::{self, NESTING, TOKENS};
use crate::files::{FileError, text};
use crate::linalg::Matrix;

#[derive(Default)]
pub struct Skeleton {
    pub text: String,
    pub places: Places,
}

/// What belongs to the offsets of a skeleton's text.
#[derive(Default)]
pub struct Places {
    arrays: HashMap<usize, Value>,
    /// Each offset at which a new line of the file begins, with that line.
    lines: Vec<(usize, usize)>,
}

impl Places {
    pub fn line(&self, offset: usize) -> usize {
        self.lines[..self.lines.partition_point(|&(start, _)| start <= offset)].last().map_or(1, |&(_, line)| line)
    }

    pub fn node(&self, offset: usize, value: Value) -> Node {
        Node { value, line: Some(self.line(offset)) }
    }

    /// The array whose bracket is at `offset`: the lifted one, or else that of `items`.
    pub fn array(&mut self, offset: usize, items: Vec<Node>) -> Value {
        self.arrays.remove(&offset).unwrap_or(Value::List(items))
    }
}

impl Skeleton {
    pub fn of(file: &str, format: Format) -> Result<Self, FileError> {
        let mut skeleton = Self::default();
        let (mut rest, mut line, mut depth, mut tokens) = (file, 1, 0, 0);
        let mut in_value = format == Format::Json;
        while let Some(letter) = rest.chars().next() {
            let fail = |message: String| FileError::new(message).on_line(line);
            let (mut length, sign) = (letter.len_utf8(), text::plain(letter));
            match sign {
                None => {}
                _ if is_comment(rest, format) => length = rest.find('\n').unwrap_or(rest.len()),
                Some(quote @ ('"' | '\'')) => length = skeleton.push_string(rest, quote),
                Some('[') if in_value => {
                    let mut scanner = Scanner { rest };
                    if let Some(array) = scanner.array().map_err(fail)? {
                        skeleton.places.arrays.insert(skeleton.text.len(), array);
                        skeleton.text.push_str("[]");
                        length = rest.len() - scanner.rest.len();
                    } else {
                        depth += 1;
                        skeleton.text.push('[');
                    }
                }
                Some(' ' | '\t') => {
                    length = length.max(rest.len() - rest.trim_start_matches([' ', '\t']).len());
                    skeleton.text.push(' ');
                }
                Some(sign) => {
                    match sign {
                        '{' => depth += 1,
                        ']' | '}' => depth = usize::saturating_sub(depth, 1),
                        '=' => in_value = true,
                        '\n' if depth == 0 => in_value = format == Format::Json,
                        _ => {}
                    }
                    if sign.is_alphanumeric() {
                        length = rest.find(|other: char| !other.is_alphanumeric()).unwrap_or(rest.len());
                        skeleton.text.push_str(&rest[..length]);
                    } else {
                        skeleton.push_sign(sign, format);
                    }
                }
            }
            tokens += 1;
            if depth > NESTING {
                return Err(fail(limits::too_deep()));
            }
            if tokens > TOKENS {
                return Err(fail(format!(
                    "the file is past the limit of {TOKENS} words and signs outside its strings and its arrays of \
                     plain numbers; move large matrices into files of their own"
                )));
            }
            let line_ends = text::line_at(rest, length) - 1;
            if line_ends > 0 {
                line += line_ends;
                skeleton.places.lines.push((skeleton.text.len(), line));
            }
            rest = &rest[length..];
        }
        Ok(skeleton)
    }

    /// JSON, unlike TOML, has no place for a comma after the last item, so that one becomes a space.
    fn push_sign(&mut self, sign: char, format: Format) {
        if format == Format::Json && matches!(sign, ']' | '}') {
            let end = self.text.trim_end().len();
            if self.text[..end].ends_with(',') {
                self.text.replace_range(end - 1..end, " ");
            }
        }
        self.text.push(sign);
    }

    /// Copies the string that `rest` begins with, and returns its length in the file.
    fn push_string(&mut self, rest: &str, quote: char) -> usize {
        if !rest.starts_with(quote) {
            // A word processor's quotes.
            let mut letters = rest.char_indices().skip(1);
            let close = letters.find(|&(_, letter)| letter == '\n' || text::plain(letter) == Some(quote));
            let opening = rest.chars().next().map_or(0, char::len_utf8);
            self.text.push(quote);
            let Some((end, closing)) = close.filter(|&(_, letter)| letter != '\n') else { return opening };
            self.text.push_str(&rest[opening..end]);
            self.text.push(quote);
            return end + closing.len_utf8();
        }
        let (bytes, quote) = (rest.as_bytes(), quote as u8);
        let fence = if bytes.starts_with(&[quote; 3]) { &bytes[..3] } else { &bytes[..1] };
        let mut end = fence.len();
        while end < bytes.len() && !bytes[end..].starts_with(fence) && (fence.len() == 3 || bytes[end] != b'\n') {
            end += if quote == b'"' && bytes[end] == b'\\' { 2 } else { 1 };
        }
        end = end.min(bytes.len());
        // Up to two quotes before a closing fence of three belong to the string.
        end += bytes[end..].iter().take(2 * fence.len() - 1).take_while(|&&byte| byte == quote).count();
        self.text.push_str(&rest[..end]);
        end
    }
}

/// A Markdown code fence counts too, since it comes along when a file is copied from a page.
pub fn is_comment(rest: &str, format: Format) -> bool {
    rest.starts_with('#') || rest.starts_with("```") || (format == Format::Json && rest.starts_with("//"))
}

/// Reads arrays of plain numbers, and gives up on anything else.
struct Scanner<'a> {
    rest: &'a str,
}

impl Scanner<'_> {
    fn array(&mut self) -> Result<Option<Value>, String> {
        let (start, mut entries) = (self.rest, Vec::new());
        if self.row(&mut entries)? {
            return Ok(Some(Value::Numbers(entries)));
        }
        self.rest = &start[1..];
        entries.clear();
        let (mut rows, mut columns) = (0, 0);
        loop {
            if !self.row(&mut entries)? {
                return Ok(None);
            }
            rows += 1;
            if rows == 1 {
                columns = entries.len();
            }
            limits::check_size(rows, columns)?;
            let separated = self.eat(',');
            if entries.len() != rows * columns {
                return Ok(None);
            } else if self.eat(']') {
                return Ok(Some(Value::Rows(Matrix::from_row_slice(rows, columns, &entries))));
            } else if !separated {
                return Ok(None);
            }
        }
    }

    fn row(&mut self, entries: &mut Vec<f64>) -> Result<bool, String> {
        let (before, mut separated) = (entries.len(), self.eat('['));
        if !separated {
            return Ok(false);
        }
        while !self.eat(']') {
            let Some(entry) = self.number().filter(|_| separated) else { return Ok(false) };
            entries.push(entry);
            limits::check_size(1, entries.len() - before)?;
            separated = self.eat(',');
        }
        Ok(true)
    }

    fn number(&mut self) -> Option<f64> {
        let is_end = |byte| matches!(byte, b',' | b']' | b'[' | b'#' | b' ' | b'\t' | b'\n');
        let (word, rest) = self.rest.split_at(self.rest.bytes().position(is_end)?);
        self.rest = rest;
        // The `05` of `[0,05]` shows a decimal comma, which the parser then refuses.
        if matches!(word.as_bytes(), [b'0', b'0'..=b'9', ..]) {
            return None;
        }
        text::number(word).or_else(|| word.replace('_', "").parse().ok())
    }

    fn eat(&mut self, sign: char) -> bool {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest.trim_start());
        }
        self.rest.strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }
}
