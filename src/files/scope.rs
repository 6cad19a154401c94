//! Numbers and matrices in every form that a file may give them, and the constants that they may use.

use std::collections::BTreeMap;

use super::FileError;
use super::document::{Field, Value};
use super::expression::{self, Context, Fault};
use super::limits::{self, Budget};
use super::matrix_file::MatrixFiles;
use super::shape::{Given, ragged};
use super::spelling::{excerpt, nearest};
use crate::linalg::Matrix;
use crate::model::figure;

enum Constant<'a> {
    Waiting(Field<'a>),
    /// Its own evaluation is under way, so to meet it again is to go in a circle.
    Open,
    Known(Given),
}

pub struct Scope<'a> {
    files: &'a MatrixFiles,
    constants: BTreeMap<&'a str, Constant<'a>>,
    /// The constants under evaluation, outermost first.
    open: Vec<String>,
    depth: usize,
    budget: Budget,
}

impl<'a> Scope<'a> {
    pub fn new(files: &'a MatrixFiles) -> Self {
        Self { files, constants: BTreeMap::new(), open: Vec::new(), depth: 0, budget: Budget::default() }
    }

    /// Evaluates the constants, which may use each other in any order.
    pub fn define(&mut self, constants: &[(&'a str, Field<'a>)]) -> Result<(), FileError> {
        for (name, field) in constants {
            if !expression::is_name(name) {
                return Err(field.error("expected a name of letters, digits and _ that begins with a letter"));
            }
            if self.constants.insert(name, Constant::Waiting(field.clone())).is_some() {
                return Err(field.error("is given twice; remove one"));
            }
        }
        constants.iter().try_for_each(|(name, _)| self.settle(name))
    }

    fn settle(&mut self, name: &str) -> Result<(), FileError> {
        let Some((&name, Constant::Waiting(field))) = self.constants.get_key_value(name) else { return Ok(()) };
        let field = field.clone();
        self.constants.insert(name, Constant::Open);
        self.open.push(name.into());
        let value = self.matrix(&field)?;
        if let Some(entry) = value.matrix.iter().find(|entry| !entry.is_finite()) {
            return Err(field.error(format!("expected a finite number, found {entry}")));
        }
        self.open.pop();
        self.constants.insert(name, Constant::Known(value));
        Ok(())
    }

    /// False for a lone word that is no constant, and so is more likely a misspelt choice than an expression.
    pub fn knows(&self, text: &str) -> bool {
        !expression::is_name(text.trim()) || self.constants.contains_key(text.trim())
    }

    pub fn matrix(&mut self, field: &Field<'_>) -> Result<Given, FileError> {
        match &field.node.value {
            Value::Number(number) => Ok(Given::flat(&[*number])),
            Value::Numbers(numbers) => Ok(Given::flat(numbers)),
            Value::Rows(matrix) => Ok(Given::exact(matrix.clone())),
            Value::Text(text) => expression::evaluate(text, self).map_err(|fault| fault.at(field)),
            Value::Table(_) => self.load(field),
            Value::List(_) => self.nested(field),
            Value::Null | Value::Flag(_) => Err(field.expected("a number or a matrix")),
        }
    }

    /// An array with an expression in it, or with rows of different lengths.
    fn nested(&mut self, field: &Field<'_>) -> Result<Given, FileError> {
        let items = field.items();
        let is_row = |item: &Field<'_>| matches!(item.node.value, Value::Numbers(_) | Value::List(_) | Value::Rows(_));
        limits::check_size(items.len(), 1).map_err(|message| field.error(message))?;
        if !items.iter().any(is_row) {
            return Ok(Given::flat(&items.iter().map(|item| self.number(item)).collect::<Result<Vec<_>, _>>()?));
        }
        let (mut entries, mut columns) = (Vec::new(), None);
        for (i, item) in items.iter().enumerate() {
            if !is_row(item) || matches!(item.node.value, Value::Rows(_)) {
                return Err(item.expected("a row of numbers in one pair of brackets"));
            }
            let row = self.vector(item)?;
            let expected = *columns.get_or_insert(row.len());
            limits::check_size(items.len(), expected).map_err(|message| field.error(message))?;
            if row.len() != expected {
                return Err(field.error(ragged(i + 1, expected, row.len())).on_line(item.node.line));
            }
            entries.extend(row);
        }
        Ok(Given::exact(Matrix::from_row_slice(items.len(), columns.unwrap_or(0), &entries)))
    }

    fn load(&mut self, field: &Field<'_>) -> Result<Given, FileError> {
        let table = field.table(&["file", "name"])?;
        let path = table.require("file", "write { file = \"plant.mat\", name = \"A\" }")?.text()?;
        let name = table.read("name", Field::text)?;
        let key = field.key.rsplit('.').next().unwrap_or_default();
        self.files.load(path, name, key, &mut self.budget).map_err(|error| field.error(error.to_string()))
    }

    pub fn vector(&mut self, field: &Field<'_>) -> Result<Vec<f64>, FileError> {
        let matrix = self.matrix(field)?.matrix;
        match matrix.shape() {
            (rows @ 2.., columns @ 2..) => {
                Err(field.error(format!("expected a list of numbers, found a matrix of {rows} by {columns}")))
            }
            _ => Ok(matrix.as_slice().to_vec()),
        }
    }

    pub fn number(&mut self, field: &Field<'_>) -> Result<f64, FileError> {
        match *self.vector(field)? {
            [number] => Ok(number),
            ref numbers => {
                let remedy =
                    if field.text().is_ok_and(|text| text.contains(',')) { "; use a decimal point" } else { "" };
                Err(field.error(format!("expected one number, found {}{remedy}", numbers.len())))
            }
        }
    }

    pub fn count(&mut self, field: &Field<'_>) -> Result<usize, FileError> {
        whole(self.number(field)?, field)
    }

    pub fn counts(&mut self, field: &Field<'_>) -> Result<Vec<usize>, FileError> {
        self.vector(field)?.into_iter().map(|number| whole(number, field)).collect()
    }

    pub fn interval(&mut self, field: &Field<'_>) -> Result<(f64, f64), FileError> {
        match *self.vector(field)? {
            [low, high] => Ok((low, high)),
            ref numbers => Err(field.error(format!("expected two numbers, [low, high], found {}", numbers.len()))),
        }
    }
}

fn whole(number: f64, field: &Field<'_>) -> Result<usize, FileError> {
    if number >= 0.0 && number.fract() == 0.0 {
        return Ok(number as usize);
    }
    Err(field.error(format!("expected a whole number that is not negative, found {}", figure(number))))
}

impl Context for Scope<'_> {
    fn constant(&mut self, name: &str) -> Result<Option<Given>, Fault> {
        self.settle(name).map_err(Fault::Elsewhere)?;
        match self.constants.get(name) {
            None => Ok(None),
            Some(Constant::Known(value)) => {
                if value.matrix.len() > 1 {
                    self.budget.reserve(value.matrix.nrows(), value.matrix.ncols())?;
                }
                Ok(Some(value.clone()))
            }
            Some(_) => {
                let circle: Vec<_> =
                    self.open.iter().skip_while(|open| *open != name).map(|open| excerpt(open)).collect();
                let circle = circle.join(" needs ");
                Err(format!("the constants go in a circle ({circle} needs {name}); give one of them a value").into())
            }
        }
    }

    fn nearest_constant(&self, name: &str) -> Option<&str> {
        nearest(name, self.constants.keys().copied())
    }

    fn budget(&mut self) -> &mut Budget {
        &mut self.budget
    }

    fn depth(&mut self) -> &mut usize {
        &mut self.depth
    }
}
