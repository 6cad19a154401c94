//! The limits on input. docs/problem-file.md and docs/matrix-files.md state each of them.

pub const MEBIBYTE: u64 = 1 << 20;
/// The size of a file, and of a variable once decompressed.
pub const FILE_BYTES: u64 = 512 * MEBIBYTE;
/// A pipe tells its size only by being read, and what was read is held.
pub const PIPE_BYTES: u64 = 160 * MEBIBYTE;
/// The rows, or the columns, of a matrix.
pub const SIDE: usize = 5000;
/// The entries of one matrix.
pub const ENTRIES: usize = 9_000_000;
/// The numbers of a log that is no text, and so is held whole.
pub const RECORDED_ENTRIES: usize = 60_000_000;
/// The entries of all the plants that a problem holds: its own, and one for each parameter or vertex.
pub const FAMILY_ENTRIES: usize = 100_000_000;
/// Brackets within brackets, and constants that need other constants.
pub const NESTING: usize = 64;
/// The words and signs of a TOML or JSON file, apart from its strings and its arrays of plain numbers.
pub const TOKENS: usize = 500_000;
/// The variables of a file, the cells of a cell array, and the members of a zip archive.
pub const VARIABLES: usize = 100_000;
/// A line of a CSV or text table.
pub const LINE_BYTES: usize = 1 << 20;
/// The operations on parameters in the expressions of one problem, and the entries of all their values.
pub const STEPS: usize = 100_000;
const STEP_ENTRIES: usize = 5_000_000;

const MADE_ENTRIES: usize = 20_000_000;
const MULTIPLICATIONS: f64 = 1e10;

pub fn check_size(rows: usize, columns: usize) -> Result<(), String> {
    if rows.max(columns) <= SIDE && rows * columns <= ENTRIES {
        return Ok(());
    }
    Err(format!(
        "a matrix of {rows} by {columns} is past the limit of {SIDE} rows or columns and {ENTRIES} entries; \
         reduce the model first"
    ))
}

pub fn too_deep() -> String {
    format!("the nesting is past the limit of {NESTING} levels; remove some brackets")
}

/// The memory and time that the expressions and matrix files of one problem have used.
/// A few bytes of either can ask for a great deal, so each request is counted before it is met.
#[derive(Default)]
pub struct Budget {
    entries: usize,
    step_entries: usize,
    multiplications: f64,
}

impl Budget {
    pub fn reserve(&mut self, rows: usize, columns: usize) -> Result<(), String> {
        check_size(rows, columns)?;
        self.entries += rows * columns;
        if self.entries <= MADE_ENTRIES {
            return Ok(());
        }
        Err(format!(
            "the matrices that this file computes or loads are past the limit of {MADE_ENTRIES} entries in all; \
             remove unused constants, or load finished matrices from files"
        ))
    }

    /// Counts the value of an operation on a parameter, which is computed again at every point of the set.
    pub fn hold(&mut self, entries: usize) -> Result<(), String> {
        self.step_entries += entries;
        if self.step_entries <= STEP_ENTRIES {
            return Ok(());
        }
        Err(format!(
            "the expressions in the parameters are past the limit of {STEP_ENTRIES} entries in all; \
             give the coefficient matrices in the [[parameter]] tables"
        ))
    }

    pub fn work(&mut self, multiplications: f64) -> Result<(), String> {
        self.multiplications += multiplications;
        if self.multiplications <= MULTIPLICATIONS {
            return Ok(());
        }
        Err(format!(
            "the arithmetic of this file is past the limit of {MULTIPLICATIONS:e} multiplications; \
             compute the matrix elsewhere and load it from a file"
        ))
    }
}
