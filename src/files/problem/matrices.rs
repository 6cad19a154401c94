//! The matrices of the plant, vertex and parameter tables, turned as the sizes around them require.

use crate::files::FileError;
use crate::files::document::Table;
use crate::files::limits::FAMILY_ENTRIES;
use crate::files::scope::Scope;
use crate::files::shape::Given;
use crate::model::{Letter, Matrices, Named, Time};

type Givens = Vec<(Letter, Given)>;

pub struct Sizes {
    pub equations: usize,
    pub states: usize,
    pub measurements: usize,
    pub unknown_inputs: usize,
    pub disturbances: usize,
    known_inputs: usize,
    estimates: usize,
}

pub struct Plants {
    pub plant: Matrices,
    pub vertices: Vec<Matrices>,
}

impl Sizes {
    /// Reads the plant and the vertices. A matrix that the plant lacks takes its size from the first vertex.
    pub fn read(
        plant: Option<&Table<'_>>,
        vertices: &[Table<'_>],
        time: Option<Time>,
        scope: &mut Scope<'_>,
    ) -> Result<(Self, Plants), FileError> {
        let base = plant.map(|table| givens(table, scope)).transpose()?.unwrap_or_default();
        let corners = vertices.iter().map(|table| givens(table, scope)).collect::<Result<Vec<_>, _>>()?;
        let all = || base.iter().chain(corners.first().into_iter().flatten());
        let find = |letter: Letter| all().find(|(other, _)| *other == letter).map(|(_, given)| given);
        let (equations, states) = find(Letter::A).map_or((0, 0), |a| a.matrix.shape());
        let width = |letter, rows| find(letter).map(|given| given.shape_with_rows(rows).1);
        let height = |letter| find(letter).map(|given| given.shape_with_columns(states).0);
        let measurements = height(Letter::C).unwrap_or(0);
        let sizes = Self {
            equations,
            states,
            measurements,
            unknown_inputs: width(Letter::Bd, equations).or(width(Letter::Dd, measurements)).unwrap_or(0),
            disturbances: width(Letter::B, equations).unwrap_or(0),
            known_inputs: width(Letter::Bu, equations).or(width(Letter::Du, measurements)).unwrap_or(0),
            estimates: height(Letter::L).unwrap_or(states),
        };
        let may_weigh_inputs = time == Some(Time::Discrete) && sizes.unknown_inputs > 0;
        let reads_both_ways = |l: &Given| l.flat && states == 1 && l.matrix.len() == 1 + sizes.unknown_inputs;
        if let Some(field) = plant.and_then(|table| table.get("L"))
            && may_weigh_inputs
            && find(Letter::L).is_some_and(reads_both_ways)
        {
            return Err(field.error("fits both as a row and as a column; write it as an array of rows"));
        }
        let vertices = corners.into_iter().map(|corner| sizes.orient(corner)).collect();
        let plant = sizes.orient(base);
        Ok((sizes, Plants { plant, vertices }))
    }

    pub fn read_table(&self, table: &Table<'_>, scope: &mut Scope<'_>) -> Result<Matrices, FileError> {
        Ok(self.orient(givens(table, scope)?))
    }

    fn orient(&self, givens: Givens) -> Matrices {
        givens.into_iter().fold(Matrices::default(), |matrices, (letter, given)| {
            let matrix = match letter {
                Letter::E | Letter::A => given.matrix,
                Letter::B | Letter::Bu | Letter::Bd => given.with_rows(self.equations),
                Letter::C | Letter::L => given.with_columns(self.states),
                Letter::D => given.with_size(self.measurements, self.disturbances),
                Letter::Du => given.with_size(self.measurements, self.known_inputs),
                Letter::Dd => given.with_size(self.measurements, self.unknown_inputs),
            };
            matrices.with(letter, matrix)
        })
    }

    /// The model holds a whole plant for each of the `tables`, however little the table gives.
    pub fn check_limit(&self, tables: usize) -> Result<(), String> {
        let inputs = self.disturbances + self.known_inputs + self.unknown_inputs;
        let rows = 2 * self.equations + self.measurements + self.estimates;
        let each = rows * self.states + (self.equations + self.measurements) * inputs;
        if each.saturating_mul(tables + 1) <= FAMILY_ENTRIES {
            return Ok(());
        }
        Err(format!(
            "a plant of {each} entries with {tables} parameters or vertices is past the limit of {FAMILY_ENTRIES} \
             entries in all; reduce the model or combine parameters"
        ))
    }
}

/// As in MATLAB, `[]` for an optional matrix asks for the default.
fn givens(table: &Table<'_>, scope: &mut Scope<'_>) -> Result<Givens, FileError> {
    let mut givens = Vec::new();
    for &letter in Letter::ALL {
        let given = table.read(letter.name(), |field| scope.matrix(field))?;
        let is_stated = |given: &Given| letter == Letter::L || given.matrix.shape() != (0, 0);
        givens.extend(given.filter(is_stated).map(|given| (letter, given)));
    }
    Ok(givens)
}
