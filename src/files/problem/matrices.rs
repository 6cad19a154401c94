//! The matrices of the plant, vertex and parameter tables, turned as the sizes around them require.

use super::formulas::Varying;
use crate::files::FileError;
use crate::files::document::{Field, Table};
use crate::files::expression::Stated;
use crate::files::limits::FAMILY_ENTRIES;
use crate::files::scope::Scope;
use crate::files::shape::Given;
use crate::linalg::Matrix;
use crate::model::{Letter, Matrices, Named, Target, Time};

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
    pub fn read<'a>(
        plant: Option<&Table<'a>>,
        vertices: &[Table<'_>],
        time: Option<Time>,
        varying: &mut Varying<'a>,
        scope: &mut Scope<'_>,
    ) -> Result<(Self, Plants), FileError> {
        let stated = plant.map(|table| letters(table, |field| scope.stated(field))).transpose()?.unwrap_or_default();
        let base: Givens = stated.iter().map(|(letter, _, stated)| (*letter, stated.outline())).collect();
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
        let mut plant = Matrices::default();
        for (letter, field, stated) in stated {
            let term = stated.turned(|given| sizes.turn(letter, given));
            if let Some(matrix) = varying.sift(Target::Plant(letter), &field, term) {
                plant = plant.with(letter, matrix);
            }
        }
        Ok((sizes, Plants { plant, vertices }))
    }

    pub fn read_table(&self, table: &Table<'_>, scope: &mut Scope<'_>) -> Result<Matrices, FileError> {
        Ok(self.orient(givens(table, scope)?))
    }

    fn orient(&self, givens: Givens) -> Matrices {
        let add = |matrices: Matrices, (letter, given)| matrices.with(letter, self.turn(letter, given));
        givens.into_iter().fold(Matrices::default(), add)
    }

    fn turn(&self, letter: Letter, given: Given) -> Matrix {
        match letter {
            Letter::E | Letter::A => given.matrix,
            Letter::B | Letter::Bu | Letter::Bd => given.with_rows(self.equations),
            Letter::C | Letter::L => given.with_columns(self.states),
            Letter::D => given.with_size(self.measurements, self.disturbances),
            Letter::Du => given.with_size(self.measurements, self.known_inputs),
            Letter::Dd => given.with_size(self.measurements, self.unknown_inputs),
        }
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

/// The matrices that a table gives. As in MATLAB, `[]` for an optional one asks for the default.
fn letters<'a>(
    table: &Table<'a>,
    mut read: impl FnMut(&Field<'a>) -> Result<Stated, FileError>,
) -> Result<Vec<(Letter, Field<'a>, Stated)>, FileError> {
    let mut letters = Vec::new();
    for &letter in Letter::ALL {
        let Some(field) = table.get(letter.name()) else { continue };
        let stated = read(&field)?;
        if letter == Letter::L || stated.term.plain.shape() != (0, 0) {
            letters.push((letter, field, stated));
        }
    }
    Ok(letters)
}

fn givens(table: &Table<'_>, scope: &mut Scope<'_>) -> Result<Givens, FileError> {
    let letters = letters(table, |field| scope.matrix(field).map(Stated::from))?.into_iter();
    Ok(letters.map(|(letter, _, Stated { term, flat })| (letter, Given { matrix: term.plain, flat })).collect())
}
