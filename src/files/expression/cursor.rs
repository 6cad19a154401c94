//! The words of an expression. White space is significant within brackets, so the parser asks for each word in turn.

use crate::files::shape::{complex_data, elided_data};
use crate::files::spelling::excerpt;
use crate::files::text;

pub struct Cursor<'a> {
    pub rest: &'a str,
    /// Whether white space came before `rest`.
    pub spaced: bool,
}

impl<'a> Cursor<'a> {
    pub fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    pub fn eat(&mut self, sign: &str) -> bool {
        let found = self.rest.starts_with(sign);
        if found {
            self.take(sign.len());
        }
        found
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (word, rest) = self.rest.split_at(length);
        (self.rest, self.spaced) = (rest, false);
        word
    }

    /// Passes spaces, comments and continuations, and line ends too if they end no row.
    pub fn skip(&mut self, line_ends: bool) -> Result<(), String> {
        loop {
            let length = match self.peek() {
                Some(' ' | '\t' | '\r') => 1,
                Some('\n') if line_ends => 1,
                Some('%' | '#') => self.rest.find('\n').unwrap_or(self.rest.len()),
                Some('.') if self.rest.starts_with("...") => {
                    let line = self.rest.split_inclusive('\n').next().unwrap_or_default();
                    if is_elision(line[3..].trim()) {
                        return Err(elided_data());
                    }
                    line.len()
                }
                _ => return Ok(()),
            };
            (self.rest, self.spaced) = (&self.rest[length..], true);
        }
    }

    /// Letters, digits and `_`, perhaps after NumPy's prefix.
    pub fn name(&mut self) -> &'a str {
        let prefix =
            ["np.", "numpy."].iter().find(|prefix| self.rest.starts_with(*prefix)).map_or(0, |prefix| prefix.len());
        let word = &self.rest[prefix..];
        let length = word.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(word.len());
        self.take(if length == 0 { prefix - 1 } else { prefix + length })
    }

    pub fn number(&mut self) -> Result<f64, String> {
        let bytes = self.rest.as_bytes();
        let digits_end = |start: usize| start + bytes[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        let mut end = digits_end(0);
        // The point of `2.*A` or `2...` is not the number's, but the first of `2..*A` is.
        if bytes.get(end) == Some(&b'.')
            && !matches!(bytes[end + 1..], [b'*' | b'/' | b'^' | b'\'', ..] | [b'.', b'.', ..])
        {
            end = digits_end(end + 1);
        }
        match bytes[end..] {
            [b'e' | b'E' | b'd' | b'D', b'0'..=b'9', ..] => end = digits_end(end + 1),
            [b'e' | b'E' | b'd' | b'D', b'+' | b'-', b'0'..=b'9', ..] => end = digits_end(end + 2),
            _ => {}
        }
        if matches!(bytes.get(end), Some(b'i' | b'j')) && !bytes.get(end + 1).is_some_and(u8::is_ascii_alphanumeric) {
            return Err(complex_data());
        }
        let number = text::number(&self.rest[..end]).filter(|number| number.is_finite());
        let number = number.ok_or_else(|| self.expected("a finite number"))?;
        self.take(end);
        Ok(number)
    }

    pub fn expected(&self, what: &str) -> String {
        match self.rest.lines().next().map(excerpt) {
            None => format!("expected {what}, found the end of the text"),
            Some(found) if found.is_empty() => format!("expected {what}, found the end of a line"),
            Some(found) => format!("expected {what}, found `{found}`"),
        }
    }

    /// Whether a comma comes before the parenthesis that is open here closes.
    pub fn at_two_arguments(&self) -> bool {
        let mut depth = 0;
        for letter in self.rest.chars() {
            match (depth, letter) {
                (0, ',' | ')' | ']') => return letter == ',',
                (_, '(' | '[') => depth += 1,
                (_, ')' | ']') => depth -= 1,
                _ => {}
            }
        }
        false
    }

    /// Whether the bracket ahead holds nothing but rows in brackets of their own, as Python writes a matrix.
    /// `[[1 2] [3 4]]`, and anything with a semicolon, is MATLAB's concatenation.
    pub fn at_nested_list(&self) -> bool {
        let (mut depth, mut rows, mut previous, mut last_sign) = (0, 0, ' ', '[');
        let (mut line_between, mut comma_between, mut comma_within, mut space_within) = (false, false, false, false);
        for letter in self.rest.chars() {
            match (depth, letter) {
                (0 | 1, '[') => (depth, rows) = (depth + 1, rows + depth),
                (1, ']') => return rows == 1 || line_between || (comma_between && (comma_within || !space_within)),
                (2, ']') => depth = 1,
                (1, '\n') => line_between |= last_sign != '[',
                (1, ',') => comma_between = true,
                (_, ' ' | '\t' | '\r' | '\n') => {}
                (1, _) | (_, '[' | ';' | '%') => return false,
                (_, ',') => comma_within = true,
                _ => space_within |= previous.is_whitespace() && last_sign != '[',
            }
            previous = letter;
            if !letter.is_whitespace() {
                last_sign = letter;
            }
        }
        false
    }
}

/// After a continuation MATLAB allows any remark. After NumPy's `...` the row goes on.
fn is_elision(remark: &str) -> bool {
    let is_data = |letter: char| letter.is_ascii_digit() || " \t,;.+-eE[])".contains(letter);
    remark == "," || (remark.chars().all(is_data) && remark.contains(|letter: char| letter.is_ascii_digit()))
}
