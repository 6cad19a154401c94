//! Matrices in files of their own.

mod archive;
mod binary;
mod format;
mod gzip;
mod hdf5;
mod market;
mod mat4;
mod mat5;
mod mat73;
mod model_object;
mod npy;
mod npz;
mod object_store;
mod octave;
mod recording;
mod sparse;
#[cfg(test)]
mod tests;
mod variable;
mod xlsx;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

pub use recording::as_table;

use self::format::Holding;
use super::FileError;
use super::limits::Budget;
use super::rows::{doubts, read_matrix};
use super::shape::Given;
use super::source::read_file;

/// The entries kept for the next design of a sweep. Larger matrices take far longer to design for than to read again.
const KEPT_ENTRIES: usize = 2_000_000;

/// The matrix files that one problem or result names.
#[derive(Debug)]
pub struct MatrixFiles {
    directory: PathBuf,
    kept: Mutex<Kept>,
}

#[derive(Debug, Default)]
struct Kept {
    matrices: HashMap<(String, Option<String>, String), Given>,
    entries: usize,
}

impl MatrixFiles {
    pub fn new(directory: &Path) -> Self {
        Self { directory: directory.into(), kept: Mutex::default() }
    }

    /// The variable `name`, or else `key`, of a file with names; the one matrix of a file without.
    pub fn load(&self, file: &str, name: Option<&str>, key: &str, budget: &mut Budget) -> Result<Given, FileError> {
        let request = (file.to_string(), name.map(String::from), key.to_string());
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(given) = kept.matrices.get(&request) {
            budget.reserve(given.matrix.nrows(), given.matrix.ncols()).map_err(FileError::new)?;
            return Ok(given.clone());
        }
        let path = self.find(file)?;
        let bytes = read_file(&path)?;
        // The same large file may be named many times, so reading it counts as work.
        let given = budget.work(4.0 * bytes.len() as f64).map_err(FileError::new);
        let given =
            given.and_then(|()| read(&bytes, name, key, budget)).map_err(|error| error.in_file(path.display()))?;
        if kept.entries + given.matrix.len() <= KEPT_ENTRIES {
            kept.entries += given.matrix.len();
            kept.matrices.insert(request, given.clone());
        }
        Ok(given)
    }

    /// The path as it stands, or else with the backslashes of Windows turned.
    fn find(&self, file: &str) -> Result<PathBuf, FileError> {
        if file.contains(char::is_control) {
            let message = "a backslash in double quotes is an escape; put the path in single quotes, or use /";
            return Err(FileError::new(message));
        }
        let (path, turned) = (self.directory.join(file), self.directory.join(file.replace('\\', "/")));
        let path = if !path.exists() && turned.exists() { turned } else { path };
        let message = match path.metadata() {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                "no such file; the path is relative to the file that names it"
            }
            // To open a pipe or a terminal may wait for ever.
            Ok(metadata) if !metadata.is_file() => "is no ordinary file; name a file that holds the matrix",
            _ => return Ok(path),
        };
        Err(FileError::new(message).in_file(path.display()))
    }
}

fn read(bytes: &[u8], name: Option<&str>, key: &str, budget: &mut Budget) -> Result<Given, FileError> {
    let unpacked = gzip::is_gzip(bytes).then(|| gzip::unpack(bytes, budget)).transpose().map_err(FileError::new)?;
    let bytes = unpacked.as_deref().unwrap_or(bytes);
    let wanted = name.unwrap_or(key);
    match format::open(bytes, budget)? {
        Holding::Variables(workspace) => workspace.matrix(wanted, budget).map_err(FileError::new),
        Holding::Sheets(workbook) => {
            let is_named = name.is_some() || workbook.has_sheet(key);
            let table =
                if is_named { workbook.table(wanted, budget) } else { workbook.only_table("name = \"…\"", budget) };
            read_table(table.map_err(FileError::new)?.as_bytes(), key, budget)
        }
        _ if name.is_some() => Err(FileError::new("holds one matrix and no names; remove `name`")),
        Holding::Array(array) => array.given(budget).map_err(FileError::new),
        Holding::Text if market::is_market(bytes) => market::read(bytes, budget).map(Given::exact),
        Holding::Text => read_table(bytes, key, budget),
    }
}

fn read_table(bytes: &[u8], key: &str, budget: &mut Budget) -> Result<Given, FileError> {
    doubts::check_row_names(bytes)?;
    let given = read_matrix(bytes, budget)?;
    if could_hide_a_row(key, given.matrix.is_square()) {
        doubts::check_column_numbers(bytes)?;
    }
    Ok(given)
}

/// Whether a row too many might fit the other sizes of the plant, and so pass unseen.
fn could_hide_a_row(key: &str, is_square: bool) -> bool {
    match key.to_lowercase().as_str() {
        "b" | "bu" | "bd" | "d" | "du" | "dd" => false,
        "c" | "l" => true,
        _ => !is_square,
    }
}
