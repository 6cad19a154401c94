//! Text for a person. The streams drop the colours unless they are terminals and `NO_COLOR` is unset.

use std::fmt::{Display, Write as _};
use std::io::Write as _;

use anstyle::{AnsiColor, Style};

pub const STRONG: Style = Style::new().bold();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
const HINT: Style = AnsiColor::Cyan.on_default().bold();

const COLUMNS: usize = 80;

/// Labelled lines under a heading, which wrap at words.
pub struct Sheet {
    text: String,
    label_width: usize,
}

impl Sheet {
    pub fn new(style: Style, title: impl Display, rest: impl Display, label_width: usize) -> Self {
        Self { text: paragraph(style, title, rest), label_width }
    }

    pub fn line(&mut self, label: &str, value: impl Display) {
        self.styled_line(label, Style::new(), "", value);
    }

    /// Several values under one label.
    pub fn lines(&mut self, label: &str, values: &[String]) {
        for (i, value) in values.iter().enumerate() {
            self.line(if i == 0 { label } else { "" }, value);
        }
    }

    /// A line whose value begins with `lead` in `style`.
    pub fn styled_line(&mut self, label: &str, style: Style, lead: impl Display, rest: impl Display) {
        let (width, lead) = (self.label_width, lead.to_string());
        let rest = wrapped(&printable(rest), width + 4 + lead.chars().count(), width + 4);
        let _ = writeln!(self.text, "  {label:width$}  {style}{lead}{style:#}{rest}");
    }

    pub fn warnings(&mut self, warnings: &[String]) {
        self.text.extend(warnings.iter().map(|warning| paragraph(DOUBTFUL, "warning", warning)));
    }

    pub fn hint(&mut self, hint: impl Display) {
        self.text += &paragraph(HINT, "hint", hint);
    }

    pub fn text(&self) -> &str {
        &self.text
    }
}

/// Writes to stderr. If that fails, there is nowhere left to say so.
pub fn tell(text: &str) {
    let _ = anstream::stderr().lock().write_all(text.as_bytes());
}

pub fn note(message: impl Display) {
    tell(&format!("{}\n", printable(message)));
}

pub fn warn(message: impl Display) {
    tell(&tagged(DOUBTFUL, "warning", message));
}

pub fn error(message: impl Display) {
    tell(&tagged(BAD, "error", message));
}

fn tagged(style: Style, tag: impl Display, message: impl Display) -> String {
    format!("{style}{tag}:{style:#} {}\n", printable(message))
}

fn paragraph(style: Style, tag: impl Display, message: impl Display) -> String {
    let tag = tag.to_string();
    tagged(style, &tag, wrapped(&printable(message), tag.chars().count() + 2, 2))
}

/// `text`, which starts at the column `start`, with later lines indented. A number stays with its name and its sign.
fn wrapped(text: &str, start: usize, indent: usize) -> String {
    let mut words: Vec<String> = Vec::new();
    let is_link = |word: &str| matches!(word, "=" | "±");
    for word in text.split(' ') {
        match words.last_mut() {
            Some(last) if is_link(word) || last.rsplit(' ').next().is_some_and(is_link) => *last += &format!(" {word}"),
            _ => words.push(word.to_owned()),
        }
    }
    let (mut lines, mut column) = (String::new(), start);
    for (i, word) in words.iter().enumerate() {
        let length = word.chars().count();
        if i > 0 && column + 1 + length > COLUMNS {
            let _ = write!(lines, "\n{:indent$}", "");
            column = indent;
        } else if i > 0 {
            lines.push(' ');
            column += 1;
        }
        lines += word;
        column += length;
    }
    lines
}

/// Messages quote the user's files, whose control characters must not steer the terminal.
pub fn printable(text: impl Display) -> String {
    text.to_string().replace(|letter: char| letter.is_control() && !matches!(letter, '\n' | '\t'), "\u{fffd}")
}
