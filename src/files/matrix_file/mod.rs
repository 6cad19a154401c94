//! Matrices in files of their own. The content tells the format, not the extension.

mod binary;
mod mat5;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::FileError;
use super::limits::{Budget, VARIABLES};
use super::shape::Given;
use super::source::read_file;
use super::spelling::{excerpt, listing};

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
    matrices: HashMap<(String, String), Given>,
    entries: usize,
}

impl MatrixFiles {
    pub fn new(directory: &Path) -> Self {
        Self { directory: directory.into(), kept: Mutex::default() }
    }

    /// The variable `name`, or else `key`, of a file with names; the one matrix of a file without.
    pub fn load(&self, file: &str, name: Option<&str>, key: &str, budget: &mut Budget) -> Result<Given, FileError> {
        let request = (file.to_string(), name.unwrap_or(key).to_string());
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
    mat5::read(bytes, name.unwrap_or(key), budget).map(Given::exact).map_err(FileError::new)
}

/// The place of `wanted` among the variables of a file. Case matters only if it must.
fn choose<'a>(names: impl Iterator<Item = &'a str>, wanted: &str) -> Result<usize, String> {
    let names: Vec<_> = names.collect();
    let alike: Vec<_> = (0..names.len()).filter(|&i| names[i].eq_ignore_ascii_case(wanted)).collect();
    // `save -append` leaves the newest value last.
    match (names.iter().rposition(|name| *name == wanted), alike.as_slice()) {
        (Some(at), _) | (None, &[at]) => Ok(at),
        _ if names.is_empty() => Err("holds no variables; save it again".into()),
        _ => Err(format!("has no `{}`, only {}; choose one with name = \"…\"", excerpt(wanted), listing(&names))),
    }
}

fn check_variables(count: usize) -> Result<(), String> {
    if count <= VARIABLES {
        return Ok(());
    }
    Err(format!("is past the limit of {VARIABLES} variables; save only the matrices that are needed"))
}
