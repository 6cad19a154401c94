//! Text for a person. The streams drop the colours unless they are terminals and `NO_COLOR` is unset.

use std::fmt::{Display, Write as _};
use std::io::Write as _;

use anstyle::{AnsiColor, Style};

pub const STRONG: Style = Style::new().bold();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
const HINT: Style = AnsiColor::Cyan.on_default().bold();

/// Labelled lines under a heading.
pub struct Sheet {
    text: String,
    label_width: usize,
}

impl Sheet {
    pub fn new(style: Style, title: impl Display, rest: impl Display, label_width: usize) -> Self {
        Self { text: tagged(style, title, rest), label_width }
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
        let (width, rest) = (self.label_width, printable(rest));
        let _ = writeln!(self.text, "  {label:width$}  {style}{lead}{style:#}{rest}");
    }

    pub fn warnings(&mut self, warnings: &[String]) {
        self.text.extend(warnings.iter().map(|warning| tagged(DOUBTFUL, "warning", warning)));
    }

    pub fn hint(&mut self, hint: impl Display) {
        self.text += &tagged(HINT, "hint", hint);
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

/// Messages quote the user's files, whose control characters must not steer the terminal.
pub fn printable(text: impl Display) -> String {
    text.to_string().replace(|letter: char| letter.is_control() && !matches!(letter, '\n' | '\t'), "\u{fffd}")
}
