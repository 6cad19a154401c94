//! Numbers and matrices in every form that a file may give them, and the constants that they may use.

use std::collections::BTreeMap;

use super::FileError;
use super::document::{Field, Value};
use super::expression::{self, Context, Entry, Fault, Stated, Tape, Term};
use super::limits;
use super::matrix_file::MatrixFiles;
use super::shape::{Given, ragged};
use super::spelling::{excerpt, nearest};
use crate::model::{Step, figure};

enum Constant<'a> {
    Waiting(Field<'a>),
    /// Its own evaluation is under way, so to meet it again is to go in a circle.
    Open,
    Known(Stated),
}

pub struct Scope<'a> {
    files: &'a MatrixFiles,
    constants: BTreeMap<&'a str, Constant<'a>>,
    /// The number of each parameter that expressions may name.
    parameters: BTreeMap<&'a str, usize>,
    /// The constants under evaluation, outermost first.
    open: Vec<String>,
    depth: usize,
    tape: Tape,
}

impl<'a> Scope<'a> {
    pub fn new(files: &'a MatrixFiles) -> Self {
        Self {
            files,
            constants: BTreeMap::new(),
            parameters: BTreeMap::new(),
            open: Vec::new(),
            depth: 0,
            tape: Tape::default(),
        }
    }

    /// Lets expressions name a parameter. A constant of the same name hides it.
    pub fn declare(&mut self, name: &'a str, number: usize) {
        self.parameters.insert(name, number);
    }

    pub fn value_of(&self, constant: &str) -> Option<&Stated> {
        if let Some(Constant::Known(value)) = self.constants.get(constant) { Some(value) } else { None }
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
        let value = self.stated(&field)?;
        if let Some(entry) = value.term.plain.iter().find(|entry| !entry.is_finite()) {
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

    /// A matrix in a place where no parameter may stand.
    pub fn matrix(&mut self, field: &Field<'_>) -> Result<Given, FileError> {
        let Stated { term, flat } = self.stated(field)?;
        if term.varies() {
            return Err(field.error("depends on a parameter, which only the matrices of [plant] and [noise] may"));
        }
        Ok(Given { matrix: term.plain, flat })
    }

    pub fn stated(&mut self, field: &Field<'_>) -> Result<Stated, FileError> {
        match &field.node.value {
            Value::Number(number) => Ok(Given::flat(&[*number]).into()),
            Value::Numbers(numbers) => Ok(Given::flat(numbers).into()),
            Value::Rows(matrix) => Ok(Given::exact(matrix.clone()).into()),
            Value::Text(text) => expression::evaluate(text, self).map_err(|fault| fault.at(field)),
            Value::Table(_) => self.load(field).map(Stated::from),
            Value::List(_) => self.nested(field),
            Value::Null | Value::Flag(_) => Err(field.expected("a number or a matrix")),
        }
    }

    /// An array with an expression in it, or with rows of different lengths.
    fn nested(&mut self, field: &Field<'_>) -> Result<Stated, FileError> {
        let items = field.items();
        let is_row = |item: &Field<'_>| matches!(item.node.value, Value::Numbers(_) | Value::List(_) | Value::Rows(_));
        limits::check_size(items.len(), 1).map_err(|message| field.error(message))?;
        if !items.iter().any(is_row) {
            let entries = items.iter().map(|item| only(&self.entries(item)?, item)).collect::<Result<Vec<_>, _>>()?;
            return Ok(Stated {
                term: Term::from_fn((entries.len().min(1), entries.len()), |at| entries[at]),
                flat: true,
            });
        }
        let mut rows: Vec<Vec<Entry>> = Vec::new();
        for (i, item) in items.iter().enumerate() {
            if !is_row(item) || matches!(item.node.value, Value::Rows(_)) {
                return Err(item.expected("a row of numbers in one pair of brackets"));
            }
            let row = self.entries(item)?;
            let expected = rows.first().unwrap_or(&row).len();
            limits::check_size(items.len(), expected).map_err(|message| field.error(message))?;
            if row.len() != expected {
                return Err(field.error(ragged(i + 1, expected, row.len())).on_line(item.node.line));
            }
            rows.push(row);
        }
        let term = Term::from_fn((rows.len(), rows[0].len()), |at| rows[at % rows.len()][at / rows.len()]);
        Ok(Stated { term, flat: false })
    }

    fn entries(&mut self, field: &Field<'_>) -> Result<Vec<Entry>, FileError> {
        let term = self.stated(field)?.term;
        require_vector(term.plain.shape(), field)?;
        Ok((0..term.plain.len()).map(|at| term.entry(at)).collect())
    }

    fn load(&mut self, field: &Field<'_>) -> Result<Given, FileError> {
        let table = field.table(&["file", "name"])?;
        let path = table.require("file", "write { file = \"plant.mat\", name = \"A\" }")?.text()?;
        let name = table.read("name", Field::text)?;
        let key = field.key.rsplit('.').next().unwrap_or_default();
        self.files.load(path, name, key, &mut self.tape.budget).map_err(|error| field.error(error.to_string()))
    }

    pub fn vector(&mut self, field: &Field<'_>) -> Result<Vec<f64>, FileError> {
        let matrix = self.matrix(field)?.matrix;
        require_vector(matrix.shape(), field).map(|()| matrix.as_slice().to_vec())
    }

    pub fn number(&mut self, field: &Field<'_>) -> Result<f64, FileError> {
        only(&self.vector(field)?, field)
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

fn require_vector(shape: (usize, usize), field: &Field<'_>) -> Result<(), FileError> {
    let (rows @ 2.., columns @ 2..) = shape else { return Ok(()) };
    Err(field.error(format!("expected a list of numbers, found a matrix of {rows} by {columns}")))
}

fn only<Number: Copy>(numbers: &[Number], field: &Field<'_>) -> Result<Number, FileError> {
    if let [number] = *numbers {
        return Ok(number);
    }
    let remedy = if field.text().is_ok_and(|text| text.contains(',')) { "; use a decimal point" } else { "" };
    Err(field.error(format!("expected one number, found {}{remedy}", numbers.len())))
}

fn whole(number: f64, field: &Field<'_>) -> Result<usize, FileError> {
    if number >= 0.0 && number.fract() == 0.0 {
        return Ok(number as usize);
    }
    Err(field.error(format!("expected a whole number that is not negative, found {}", figure(number))))
}

impl Context for Scope<'_> {
    fn named(&mut self, name: &str) -> Result<Option<Stated>, Fault> {
        self.settle(name).map_err(Fault::Elsewhere)?;
        match self.constants.get(name) {
            None => {
                let Some(&number) = self.parameters.get(name) else { return Ok(None) };
                let step = self.tape.record(Step::Parameter(number))?;
                Ok(Some(Stated { term: Term::from_fn((1, 1), |at| Entry::Linked { step, at }), flat: false }))
            }
            Some(Constant::Known(value)) => {
                if value.term.plain.len() > 1 {
                    self.tape.budget.reserve(value.term.plain.nrows(), value.term.plain.ncols())?;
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

    fn nearest_name(&self, name: &str) -> Option<&str> {
        nearest(name, self.constants.keys().chain(self.parameters.keys()).copied())
    }

    fn tape(&mut self) -> &mut Tape {
        &mut self.tape
    }

    fn depth(&mut self) -> &mut usize {
        &mut self.depth
    }
}
