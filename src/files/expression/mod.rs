//! Matrices and numbers in MATLAB's notation.

mod console;
mod cursor;
mod functions;
mod operators;
mod parser;
#[cfg(test)]
mod tests;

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
    pub fn at(self, field: &Field<'_>) -> FileError {
        match self {
            Self::Here(message) => field.error(message),
            Self::Elsewhere(error) => error,
        }
    }
}

pub fn is_name(word: &str) -> bool {
    word.starts_with(char::is_alphabetic) && word.chars().all(|letter| letter.is_alphanumeric() || letter == '_')
}

pub fn evaluate(written: &str, context: &mut dyn Context) -> Result<Given, Fault> {
    if let Some(number) = text::number(written) {
        return Ok(Given::flat(&[number]));
    }
    let plain = text::plain_text(written);
    let body = console::without_prompt(&plain);
    match console::read(body, context.budget())? {
        Some(pasted) => Ok(pasted),
        None => parser::evaluate(body, context),
    }
}
