//! The cells of one line, and the numbers in them.

use crate::files::spelling::excerpt;
use crate::files::text;

/// The delimiter that stands for any run of white space.
pub const SPACE: u8 = b' ';

/// Splits a line. A delimiter within double quotes is part of its cell.
pub fn split(line: &str, delimiter: u8) -> impl Iterator<Item = &str> {
    let mut rest = Some(without_remark(line).trim_end_matches([';', ' ']));
    std::iter::from_fn(move || {
        let text =
            if delimiter == SPACE { Some(rest?.trim_ascii_start()).filter(|text| !text.is_empty())? } else { rest? };
        let mut quoted = false;
        let end = text.bytes().position(|byte| {
            quoted ^= byte == b'"';
            !quoted && (byte == delimiter || (delimiter == SPACE && byte == b'\t'))
        });
        rest = end.map(|end| &text[end + 1..]);
        let cell = text[..end.unwrap_or(text.len())].trim_ascii();
        Some(cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).map_or(cell, str::trim_ascii))
    })
}

fn without_remark(line: &str) -> &str {
    let starts_remark = |&(at, _): &(usize, &str)| {
        let before = &line[..at];
        before.ends_with([' ', '\t'])
            && before.trim_end().ends_with(|last: char| last.is_ascii_digit())
            && is_comment(&line[at..])
    };
    line.match_indices('#').take(1).find(starts_remark).map_or(line, |(at, _)| &line[..at])
}

/// The cells up to the last that is not empty.
pub fn filled(line: &str, delimiter: u8) -> Vec<&str> {
    let mut cells: Vec<_> = split(line, delimiter).collect();
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

pub fn is_blank(line: &str) -> bool {
    line.bytes().all(|byte| matches!(byte, b' ' | b'\t' | b',' | b';' | b'"'))
}

pub fn is_comment(line: &str) -> bool {
    let line = line.trim_ascii_start();
    (line.starts_with(['#', '%']) && !is_spreadsheet_error(line)) || line.starts_with("//") || line.starts_with("```")
}

/// Whether the text begins as `#N/A`, `#DIV/0!` and `#NAME?` do.
fn is_spreadsheet_error(text: &str) -> bool {
    let word = text.split([',', ';', '|', ' ', '\t']).next().unwrap_or_default();
    word.starts_with('#') && (matches!(word, "#N/A" | "#NV" | "#N/D") || (word.len() > 3 && word.ends_with(['!', '?'])))
}

fn with_decimal_comma(cell: &str) -> Option<f64> {
    let (_, fraction) = cell.split_once(',')?;
    text::number(&cell.replacen(',', ".", 1)).filter(|_| fraction.starts_with(|digit: char| digit.is_ascii_digit()))
}

pub fn is_number(cell: &str) -> bool {
    text::number(cell).or_else(|| with_decimal_comma(cell)).is_some()
}

/// Whether the cell is meant as a value, though perhaps a spoilt one, and not as a name.
pub fn is_value(cell: &str) -> bool {
    let is_figure = cell.contains(|digit: char| digit.is_ascii_digit()) && !cell.contains(char::is_alphabetic);
    let is_missing = ["n/a", "na", "null", "none"].iter().any(|word| cell.eq_ignore_ascii_case(word));
    is_number(cell) || is_figure || is_missing || is_spreadsheet_error(cell)
}

/// Whether the comma of `1,234` may part thousands as well as decimals.
pub fn may_be_thousands(cell: &str) -> bool {
    let Some((whole, fraction)) = cell.trim_start_matches(['-', '+']).split_once(',') else { return false };
    let are_digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    are_digits && (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3
}

/// The decimal marks that a table has shown so far. With both, one of them must part thousands.
pub struct Marks {
    point: bool,
    comma: bool,
    /// Whether a comma is a decimal one even before three digits.
    trust_comma: bool,
}

impl Marks {
    pub fn new(trust_comma: bool) -> Self {
        Self { point: false, comma: false, trust_comma }
    }

    /// Whether a number with a decimal point, and none with a comma, has been read.
    pub fn are_points(&self) -> bool {
        self.point && !self.comma
    }

    pub fn read(&mut self, cell: &str) -> Result<f64, String> {
        let number = if let Ok(number) = cell.parse() {
            Some(number)
        } else if let Some(number) = with_decimal_comma(cell) {
            if !self.comma && !self.trust_comma && may_be_thousands(cell) {
                return Err(format!(
                    "the comma of `{cell}` may part thousands or decimals; write plain numbers with a point"
                ));
            }
            self.comma = true;
            Some(number)
        } else {
            text::number(cell)
        };
        self.point = self.point || cell.contains('.');
        let (expected, remedy) = match number {
            Some(number) if number.is_finite() && !(self.point && self.comma) => return Ok(number),
            _ if cell.is_empty() => return Err("expected a number, found a gap; fill it in".into()),
            Some(number) if number.is_finite() => {
                ("one decimal mark", "the table has both points and commas, so make them alike")
            }
            _ if cell.contains(['i', 'j']) && is_value(&cell.replace(['i', 'j', 'e'], "")) => {
                ("a real number", "complex data is not allowed")
            }
            _ if is_value(cell) && cell.contains([',', ' ', '\'']) => ("a number", "remove the thousands separators"),
            _ => ("a finite number", "correct the cell, or begin a line that holds no data with #"),
        };
        Err(format!("expected {expected}, found `{}`; {remedy}", excerpt(cell)))
    }
}
