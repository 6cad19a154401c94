//! Matrices in files of their own. The content tells the format, not the extension.

mod archive;
mod binary;
mod market;
mod mat4;
mod mat5;
mod npy;
mod npz;
mod sparse;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::FileError;
use super::limits::{Budget, VARIABLES};
use super::rows::read_matrix;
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
    let wanted = name.unwrap_or(key);
    let given = if is_hdf5(bytes) {
        Err("is a MAT-file of version 7.3, or another HDF5 file, which dfilt does not read; \
             load it in MATLAB and save it again with save('plant.mat', '-v7')"
            .into())
    } else if mat5::is_mat5(bytes) {
        mat5::read(bytes, wanted, budget).map(Given::exact)
    } else if archive::is_archive(bytes) {
        archive::Archive::open(bytes).and_then(|archive| {
            if archive.has("[Content_Types].xml") || archive.has("mimetype") {
                Err("is a spreadsheet or another office file; save the sheet as CSV".into())
            } else if npz::is_sparse(&archive) {
                npz::read_sparse(&archive, budget)
            } else {
                npz::read(&archive, wanted, budget)
            }
        })
    } else if mat4::is_mat4(bytes) {
        mat4::read(bytes, wanted, budget).map(Given::exact)
    } else if bytes.starts_with(b"MATLAB ") && bytes.iter().take(128).any(|&byte| byte == 0) {
        Err(binary::damaged(()))
    } else if bytes.starts_with(b"\x1f\x8b") {
        Err("is compressed with gzip; unpack it first".into())
    } else if bytes.starts_with(b"# Created by Octave") {
        Err("is in Octave's own text format; save it again with save -v7".into())
    } else if name.is_some() {
        Err("holds one matrix and no names; remove `name`".into())
    } else if bytes.starts_with(npy::MAGIC) {
        npy::read(&mut &*bytes, budget)
    } else if market::is_market(bytes) {
        return market::read(bytes, budget).map(Given::exact);
    } else {
        return read_matrix(bytes, budget);
    };
    given.map_err(FileError::new)
}

/// A MAT-file of version 7.3 is an HDF5 file after a block of 512 bytes.
fn is_hdf5(bytes: &[u8]) -> bool {
    let signed_at = |offset: usize| bytes.get(offset..).is_some_and(|rest| rest.starts_with(b"\x89HDF"));
    bytes.starts_with(b"MATLAB 7.3") || signed_at(0) || signed_at(512)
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
