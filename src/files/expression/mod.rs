//! Matrices and numbers in MATLAB's notation.

mod algebra;
mod composed;
mod console;
mod cursor;
mod factors;
mod functions;
mod operators;
mod parser;
mod tape;
mod term;
#[cfg(test)]
mod tests;

pub use tape::Tape;
pub use term::{Entry, Stated, Term};

use super::document::Field;
use super::shape::Given;
use super::{FileError, text};

/// What an expression needs from the file around it.
pub trait Context {
    /// The value of a constant or a parameter.
    fn named(&mut self, name: &str) -> Result<Option<Stated>, Fault>;
    fn nearest_name(&self, name: &str) -> Option<&str>;
    fn tape(&mut self) -> &mut Tape;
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

pub fn is_function(name: &str) -> bool {
    functions::find(name).is_some()
}

/// Every word of the text that may be a name, those of its comments too.
pub fn words(written: &str) -> Vec<String> {
    let plain = text::plain_text(written);
    let words = plain.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    words.filter(|word| is_name(word)).map(String::from).collect()
}

pub fn evaluate(written: &str, context: &mut dyn Context) -> Result<Stated, Fault> {
    if let Some(number) = text::number(written) {
        return Ok(Given::flat(&[number]).into());
    }
    let plain = text::plain_text(written);
    let plain = console::without_block_comments(&plain)?;
    let body = console::without_prompt(&plain);
    match console::read(body, &mut context.tape().budget)? {
        Some(pasted) => Ok(pasted.into()),
        None => parser::evaluate(body, context),
    }
}
