//! The `[design]` table.

use super::matrices::Sizes;
use super::table;
use crate::files::FileError;
use crate::files::document::Field;
use crate::files::scope::Scope;
use crate::model::{Options, Order, Structure};

pub const KEYS: [&str; 13] = [
    "gamma",
    "lyapunov",
    "order",
    "R",
    "use_constraints",
    "structure",
    "algorithm",
    "initial_gain",
    "max_pole",
    "refine",
    "solver",
    "direct_term",
    "min_decay",
];
pub const STRUCTURE_KEYS: [&str; 4] = ["shape", "states", "measurements", "estimates"];

pub fn read(field: &Field<'_>, sizes: &Sizes, scope: &mut Scope<'_>) -> Result<Options, FileError> {
    let table = table(field, &KEYS)?;
    Ok(Options {
        direct_term: table.read("direct_term", Field::flag)?,
        min_decay: table.read("min_decay", |field| scope.number(field))?,
        gamma: table.read("gamma", |field| scope.number(field))?,
        lyapunov: table.read("lyapunov", Field::word)?,
        order: table.read("order", |field| read_order(field, scope))?,
        r: table.read("R", |field| Ok(scope.matrix(field)?.with_columns(sizes.states + sizes.unknown_inputs)))?,
        use_constraints: table.read("use_constraints", Field::flag)?,
        structure: table.read("structure", |field| read_structure(field, scope))?,
        algorithm: table.read("algorithm", Field::word)?,
        initial_gain: table
            .read("initial_gain", |field| Ok(scope.matrix(field)?.with_size(sizes.equations, sizes.measurements)))?,
        max_pole: table.read("max_pole", |field| scope.number(field))?,
        refine: table.read("refine", Field::flag)?,
        solver: table.read("solver", Field::word)?,
    })
}

fn read_order(field: &Field<'_>, scope: &mut Scope<'_>) -> Result<Order, FileError> {
    match field.folded().as_str() {
        "minimal" => Ok(Order::Minimal),
        "reduced" => Ok(Order::Reduced),
        "full" => Ok(Order::Full),
        _ if field.text().is_ok_and(|text| !scope.knows(text)) => {
            Err(field.expected("a number, \"minimal\", \"reduced\" or \"full\""))
        }
        _ => scope.count(field).map(Order::Exactly),
    }
}

fn read_structure(field: &Field<'_>, scope: &mut Scope<'_>) -> Result<Structure, FileError> {
    let table = field.table(&STRUCTURE_KEYS)?;
    let shape = table.require("shape", "write \"diagonal\", \"lower-triangular\" or \"upper-triangular\"")?.word()?;
    let mut blocks = |name| scope.counts(&table.require(name, "list the block sizes, as in [1, 1]")?);
    Ok(Structure::new(shape, blocks("states")?, blocks("measurements")?, blocks("estimates")?))
}
