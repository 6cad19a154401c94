//! The files that one command reads and writes, so that it never writes over one that it reads.
//!
//! A problem names its matrix files deep inside, and a sweep may name others at each point. So every read and every
//! write reports here, and of two that meet at one file the later fails.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::FileError;

#[derive(Default)]
struct Ledger {
    read: BTreeSet<PathBuf>,
    written: BTreeSet<PathBuf>,
}

/// `None` in a program that uses the library, which may well write a file and then read it.
static LEDGER: Mutex<Option<Ledger>> = Mutex::new(None);

/// Starts the record, for the rest of the process.
pub fn keep() {
    LEDGER.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert_default();
}

pub(super) fn note_read(path: &Path) -> Result<(), FileError> {
    note(path, |ledger| &mut ledger.read)
}

/// Also for a file that will be written later, so that the command fails before its work.
pub fn note_written(path: &Path) -> Result<(), FileError> {
    note(path, |ledger| &mut ledger.written)
}

fn note(path: &Path, list: fn(&mut Ledger) -> &mut BTreeSet<PathBuf>) -> Result<(), FileError> {
    let mut ledger = LEDGER.lock().unwrap_or_else(PoisonError::into_inner);
    let Some(ledger) = ledger.as_mut() else { return Ok(()) };
    // A device, or a file that is not there yet, has nothing to lose.
    let Some(file) = path.canonicalize().ok().filter(|file| file.is_file()) else { return Ok(()) };
    list(ledger).insert(file.clone());
    if ledger.read.contains(&file) && ledger.written.contains(&file) {
        let message = "this command reads that file, so it must not write over it; choose another name for the output";
        return Err(FileError::new(message).in_file(path.display()));
    }
    Ok(())
}
