//! Matrices and numbers in MATLAB's notation.

use super::document::Field;
use super::limits::Budget;
use super::shape::Given;
use super::{FileError, text};

/// What an expression needs from the file around it.
pub trait Context {
    fn constant(&mut self, name: &str) -> Result<Option<Given>, Fault>;
    fn nearest_constant(&self, name: &str) -> Option<&str>;
    fn budget(&mut self) -> &mut Budget;
    /// How deep the evaluation is, counted across the constants that it passes through.
    fn depth(&mut self) -> &mut usize;
}

pub enum Fault {
    Here(String),
    /// In a constant that the expression uses.
    Elsewhere(FileError),
}

impl From<String> for Fault {
    fn from(message: String) -> Self {
        Self::Here(message)
    }
}

impl Fault {
    pub fn at(self, field: &Field<'_>, _text: &str) -> FileError {
        match self {
            Self::Here(message) => field.error(message),
            Self::Elsewhere(error) => error,
        }
    }
}

pub fn is_name(word: &str) -> bool {
    word.starts_with(char::is_alphabetic) && word.chars().all(|letter| letter.is_alphanumeric() || letter == '_')
}

pub fn evaluate(text: &str, context: &mut dyn Context) -> Result<Given, Fault> {
    let value = text::number(text).map(|number| Given::flat(&[number])).or(context.constant(text)?);
    value.ok_or_else(|| String::from("expected a number or a constant").into())
}
