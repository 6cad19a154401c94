//! The variables of a file with names, in one form for every format. Nothing is unpacked until it is asked for.

use std::rc::Rc;

use super::binary::damaged;
use super::model_object;
use crate::files::limits::{Budget, VARIABLES};
use crate::files::shape::Given;
use crate::files::spelling::{excerpt, listing};
use crate::linalg::{Matrix, zeros};

pub type Fields<'a> = Vec<(String, Variable<'a>)>;

pub struct Workspace<'a> {
    pub variables: Fields<'a>,
    /// The cells in which MATLAB keeps the properties of its objects.
    pub object_store: Option<Variable<'a>>,
}

type Opener<'a> = dyn Fn(&mut Budget) -> Result<Content<'a>, String> + 'a;

#[derive(Clone)]
pub struct Variable<'a>(Rc<Opener<'a>>);

pub enum Content<'a> {
    Array(Array<'a>),
    Struct(Fields<'a>),
    Cells(Vec<Variable<'a>>),
    /// An object of Octave, or of MATLAB before 2008, which holds its own fields.
    Object {
        class: String,
        fields: Fields<'a>,
    },
    /// An object whose payload points into the object store.
    Opaque {
        class: String,
        payload: Variable<'a>,
    },
    /// No real matrix, and the message that says so.
    Other(String),
}

type Filler<'a> = dyn Fn(&mut Matrix, &mut Budget) -> Result<(), String> + 'a;

/// Real numbers in at most two dimensions.
pub struct Array<'a> {
    pub rows: usize,
    pub columns: usize,
    /// Whether it is a vector that does not say if it is a row or a column.
    pub flat: bool,
    fill: Box<Filler<'a>>,
}

impl<'a> Variable<'a> {
    pub fn new(open: impl Fn(&mut Budget) -> Result<Content<'a>, String> + 'a) -> Self {
        Self(Rc::new(open))
    }

    pub fn open(&self, budget: &mut Budget) -> Result<Content<'a>, String> {
        self.0(budget)
    }
}

impl<'a> Array<'a> {
    /// `fill` is given a zero matrix of this size.
    pub fn new(
        (rows, columns): (usize, usize),
        fill: impl Fn(&mut Matrix, &mut Budget) -> Result<(), String> + 'a,
    ) -> Self {
        Self { rows, columns, flat: false, fill: Box::new(fill) }
    }

    pub fn flat_if(self, flat: bool) -> Self {
        Self { flat, ..self }
    }

    pub fn entries(&self) -> usize {
        self.rows.saturating_mul(self.columns)
    }

    /// The entries, if they are within the limits on a matrix.
    pub fn given(&self, budget: &mut Budget) -> Result<Given, String> {
        budget.reserve(self.rows, self.columns)?;
        Ok(Given { matrix: self.load(budget)?, flat: self.flat })
    }

    /// The entries, whose number the caller has checked.
    pub fn load(&self, budget: &mut Budget) -> Result<Matrix, String> {
        let mut matrix = zeros(self.rows, self.columns);
        (self.fill)(&mut matrix, budget)?;
        Ok(matrix)
    }

    /// A list of numbers that belongs to the file's own structure, by columns.
    pub fn list(&self, most: usize, budget: &mut Budget) -> Result<Vec<f64>, String> {
        if self.entries() > most {
            return Err(damaged(()));
        }
        Ok(self.load(budget)?.data.into())
    }
}

impl<'a> Content<'a> {
    /// An array of these sizes, unless it has more than two dimensions.
    pub fn array(sizes: &[usize], fill: impl Fn(&mut Matrix, &mut Budget) -> Result<(), String> + 'a) -> Self {
        match sizes {
            [rows, columns, rest @ ..] if rest.iter().all(|&size| size == 1) => {
                Self::Array(Array::new((*rows, *columns), fill))
            }
            _ => Self::Other(many_dimensions(sizes.len())),
        }
    }

    /// `found` completes "found".
    pub fn other(found: &str) -> Self {
        Self::Other(no_matrix(found))
    }

    pub fn into_array(self) -> Result<Array<'a>, String> {
        Err(match self {
            Self::Array(array) => return Ok(array),
            Self::Struct(fields) => {
                let names: Vec<_> = names(&fields).collect();
                format!("expected a matrix, found a struct; add a dot and one of its fields: {}", listing(&names))
            }
            Self::Cells(_) => no_matrix("a cell array"),
            Self::Object { class, .. } | Self::Opaque { class, .. } => model_object::no_matrix(&class),
            Self::Other(message) => message,
        })
    }
}

impl<'a> Workspace<'a> {
    pub fn of(variables: Fields<'a>) -> Self {
        Self { variables, object_store: None }
    }

    /// The matrix in the variable `name`, or in a field such as `plant.A`.
    pub fn matrix(&self, name: &str, budget: &mut Budget) -> Result<Given, String> {
        let content = self.find(name, budget)?;
        content.into_array().and_then(|array| array.given(budget)).map_err(about(name))
    }

    pub fn find(&self, name: &str, budget: &mut Budget) -> Result<Content<'a>, String> {
        // The name of an array of NumPy may have dots of its own.
        let is_whole = names(&self.variables).any(|other| other.eq_ignore_ascii_case(name));
        let mut path = name.splitn(if is_whole { 1 } else { usize::MAX }, '.');
        let variable = field(&self.variables, path.next().unwrap_or_default())?;
        let content = variable.open(budget).map_err(about(name))?;
        path.try_fold(content, |parent, part| self.part(parent, part, budget)).map_err(about(name))
    }

    fn part(&self, parent: Content<'a>, name: &str, budget: &mut Budget) -> Result<Content<'a>, String> {
        let fields = match parent {
            Content::Struct(fields) => fields,
            Content::Object { class, fields } => model_object::from_fields(&class, fields, budget)?,
            Content::Opaque { class, payload } => {
                model_object::from_store(&class, &payload, self.object_store.as_ref(), budget)?
            }
            _ => {
                let name = excerpt(name);
                return Err(format!(
                    "expected a single struct or an `ss` object before `.{name}`, found another kind of variable; \
                     save the matrix as a variable of its own"
                ));
            }
        };
        field(&fields, name)?.open(budget)
    }
}

/// Puts the variable's name before a message.
pub fn about(name: &str) -> impl Fn(String) -> String {
    move |message| format!("`{}`: {message}", excerpt(name))
}

pub fn many_dimensions(count: usize) -> String {
    format!("expected a matrix, found an array of {count} dimensions; save one page of it")
}

fn no_matrix(found: &str) -> String {
    format!("expected a matrix, found {found}; save the matrix as a variable of its own")
}

fn names<'f>(fields: &'f Fields) -> impl Iterator<Item = &'f str> {
    fields.iter().map(|(name, _)| name.as_str())
}

fn field<'f, 'a>(fields: &'f Fields<'a>, wanted: &str) -> Result<&'f Variable<'a>, String> {
    Ok(&fields[choose(&names(fields).collect::<Vec<_>>(), wanted)?].1)
}

/// The place of `wanted` among the names of a file. Case matters only if it must.
pub fn choose(names: &[&str], wanted: &str) -> Result<usize, String> {
    let alike: Vec<_> = (0..names.len()).filter(|&i| names[i].eq_ignore_ascii_case(wanted)).collect();
    // `save -append` leaves the newest value last.
    match (names.iter().rposition(|name| *name == wanted), alike.as_slice()) {
        (Some(at), _) | (None, &[at]) => Ok(at),
        _ if names.is_empty() => Err("holds no variables; save it again".into()),
        _ => Err(format!("has no `{}`, only {}; name one of these", excerpt(wanted), listing(names))),
    }
}

pub fn check_variables(count: usize) -> Result<(), String> {
    if count <= VARIABLES {
        return Ok(());
    }
    Err(format!("is past the limit of {VARIABLES} variables; save only the matrices that are needed"))
}
