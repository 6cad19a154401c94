//! The bytes of an input, with what is needed to name it and to find the files that it names.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::limits::{FILE_BYTES, MEBIBYTE, PIPE_BYTES};
use super::{FileError, ledger};

#[derive(Clone, Debug)]
pub struct Source {
    /// As messages show it.
    pub name: String,
    pub bytes: Vec<u8>,
    /// Where relative matrix files are found.
    pub directory: PathBuf,
}

impl Source {
    /// Reads a file, or standard input for the path `-`.
    pub fn open(path: &Path) -> Result<Self, FileError> {
        if path == Path::new("-") {
            let name = String::from("standard input");
            let bytes = read_pipe(io::stdin().lock()).map_err(|error| error.in_file(&name))?;
            return Ok(Self { name, bytes, directory: PathBuf::new() });
        }
        // The directory of /dev/stdin or of a process substitution holds no matrix files.
        let directory = path.parent().filter(|_| path.is_file() && !path.starts_with("/dev/stdin"));
        let directory = directory.map(Path::to_path_buf).unwrap_or_default();
        Ok(Self { name: path.display().to_string(), bytes: read_file(path)?, directory })
    }

    pub fn from_text(name: &str, text: &str) -> Self {
        Self { name: name.into(), bytes: text.into(), directory: PathBuf::new() }
    }
}

pub(super) fn read_file(path: &Path) -> Result<Vec<u8>, FileError> {
    ledger::note_read(path)?;
    let read = || {
        let mut file = File::open(path).map_err(unreadable)?;
        let metadata = file.metadata().map_err(unreadable)?;
        if !metadata.is_file() {
            return read_pipe(file);
        }
        if metadata.len() > FILE_BYTES {
            let (size, limit) = (metadata.len().div_ceil(MEBIBYTE), FILE_BYTES / MEBIBYTE);
            return Err(FileError::new(format!(
                "its {size} MiB are past the limit of {limit} MiB; save only the matrices that are needed"
            )));
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(unreadable)?;
        Ok(bytes)
    };
    read().map_err(|error| error.in_file(path.display()))
}

fn read_pipe(pipe: impl Read) -> Result<Vec<u8>, FileError> {
    let mut bytes = Vec::new();
    pipe.take(PIPE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > PIPE_BYTES {
        let limit = PIPE_BYTES / MEBIBYTE;
        return Err(FileError::new(format!("is past the limit of {limit} MiB for a pipe; give it as a file")));
    }
    Ok(bytes)
}

fn unreadable(error: io::Error) -> FileError {
    FileError::io("read", &error)
}
