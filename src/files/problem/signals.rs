//! The `[noise]` and `[weights]` tables, and the names of the signals.

use super::formulas::Varying;
use super::matrices::Sizes;
use super::table;
use crate::files::FileError;
use crate::files::document::{Field, Table, Value};
use crate::files::scope::Scope;
use crate::files::shape::Given;
use crate::linalg::{Matrix, diagonal};
use crate::model::{Names, Noise, Target, Weight, Weights};

pub const NOISE_KEYS: [&str; 4] = ["Q", "R", "N", "held"];
pub const WEIGHT_KEYS: [&str; 4] = ["disturbance", "measurement", "input", "error"];
pub const NAME_KEYS: [&str; 5] = ["states", "disturbances", "inputs", "measurements", "estimates"];

pub fn read_noise<'a>(
    field: &Field<'a>,
    sizes: &Sizes,
    varying: &mut Varying<'a>,
    scope: &mut Scope<'_>,
) -> Result<Noise, FileError> {
    let table = table(field, &NOISE_KEYS)?;
    let (nw, ny) = (sizes.disturbances, sizes.measurements);
    let mut read = |key, target, turn: &dyn Fn(Given) -> Matrix| {
        table.read(key, |field| Ok(varying.sift(target, field, scope.stated(field)?.turned(turn)))).map(Option::flatten)
    };
    Ok(Noise {
        q: read("Q", Target::Q, &|given| square(given, nw))?,
        r: read("R", Target::R, &|given| square(given, ny))?,
        n: read("N", Target::N, &|given| given.with_size(nw, ny))?,
        held: table.read("held", Field::flag)?.unwrap_or(false),
    })
}

/// A number is that multiple of the identity, and a vector is a diagonal.
fn square(Given { matrix, .. }: Given, size: usize) -> Matrix {
    match matrix.shape() {
        (1, 1) => diagonal(&vec![matrix[0]; size]),
        (1, length) | (length, 1) if length == size => diagonal(matrix.as_slice()),
        _ => matrix,
    }
}

pub fn read_weights(field: &Field<'_>, scope: &mut Scope<'_>) -> Result<Weights, FileError> {
    let table = table(field, &WEIGHT_KEYS)?;
    let [disturbance, measurement, input, error] = WEIGHT_KEYS.map(|key| {
        table.read(key, |field| match field.node.value {
            Value::List(_) | Value::Table(_) => field.items().iter().map(|item| read_weight(item, scope)).collect(),
            _ => Ok(scope.vector(field)?.into_iter().map(Weight::Gain).collect()),
        })
    });
    Ok(Weights { disturbance: disturbance?, measurement: measurement?, input: input?, error: error? })
}

fn read_weight(field: &Field<'_>, scope: &mut Scope<'_>) -> Result<Weight, FileError> {
    const FORMS: &str = "write a number, { num = [1], den = [1, 2] } or { rms = 1, bandwidth = 2 }";
    if !matches!(field.node.value, Value::Table(_)) {
        return scope.number(field).map(Weight::Gain);
    }
    let table = field.table(&["num", "den", "rms", "bandwidth"])?;
    let has_any = |keys: [&str; 2]| keys.iter().any(|key| table.get(key).is_some());
    match (has_any(["num", "den"]), has_any(["rms", "bandwidth"])) {
        (true, false) => Ok(Weight::Transfer {
            numerator: scope.vector(&table.require("num", FORMS)?)?,
            denominator: scope.vector(&table.require("den", FORMS)?)?,
        }),
        (false, true) => Ok(Weight::Band {
            rms: scope.number(&table.require("rms", FORMS)?)?,
            bandwidth: scope.number(&table.require("bandwidth", FORMS)?)?,
        }),
        _ => Err(field.error(format!("is no weight; {FORMS}"))),
    }
}

pub fn read_names(plant: &Table<'_>) -> Result<Names, FileError> {
    let name = |item: &Field<'_>| item.text().map(String::from).map_err(|_| item.expected("a name in quotes"));
    let [states, disturbances, inputs, measurements, estimates] = NAME_KEYS
        .map(|key| plant.read(key, |list| list.items().iter().map(name).collect()).map(Option::unwrap_or_default));
    Ok(Names {
        states: states?,
        disturbances: disturbances?,
        inputs: inputs?,
        measurements: measurements?,
        estimates: estimates?,
    })
}
