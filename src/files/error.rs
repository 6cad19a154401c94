//! The one error of reading and writing.

use std::{fmt, io};

/// Why a file cannot be read or written. It displays the file, the line, the key and the remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileError {
    file: String,
    line: Option<usize>,
    key: String,
    message: String,
}

impl FileError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { file: String::new(), line: None, key: String::new(), message: message.into() }
    }

    /// `action` completes "cannot be".
    pub(crate) fn io(action: &str, error: &io::Error) -> Self {
        let text = error.to_string();
        let cause = text.split(" (os error").next().unwrap_or_default();
        Self::new(format!("cannot be {action}: {}", cause.to_lowercase()))
    }

    pub(crate) fn in_file(self, file: impl fmt::Display) -> Self {
        Self { file: file.to_string(), ..self }
    }

    pub(crate) fn on_line(self, line: impl Into<Option<usize>>) -> Self {
        Self { line: line.into(), ..self }
    }

    pub(crate) fn at_key(self, key: impl Into<String>) -> Self {
        Self { key: key.into(), ..self }
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.file.as_str(), self.line) {
            ("", None) => {}
            ("", Some(line)) => write!(formatter, "line {line}: ")?,
            (file, None) => write!(formatter, "{file}: ")?,
            (file, Some(line)) => write!(formatter, "{file}, line {line}: ")?,
        }
        if !self.key.is_empty() {
            write!(formatter, "{}: ", self.key)?;
        }
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for FileError {}
