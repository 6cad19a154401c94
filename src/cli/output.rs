//! Data, which goes to a file or to stdout.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};

use super::interrupt;
use crate::files::{ledger, write_whole};

/// Whether `path` is `-`, which stands for stdin or stdout.
pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// The file that an `--output` option names; `None` for stdout.
pub fn named_file(path: Option<&Path>) -> Option<&Path> {
    path.filter(|path| !is_standard_stream(path) && *path != Path::new("/dev/stdout"))
}

/// Whether `path` is a device, a pipe or an open descriptor, which is written to and not replaced.
pub fn is_stream(path: &Path) -> bool {
    let is_descriptor = ["/dev/stderr", "/dev/fd", "/proc"].iter().any(|start| path.starts_with(start));
    is_descriptor || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file())
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// Fails now if writing to `path` would fail after the work, or would destroy one of the `inputs`.
/// A matrix file at `path` is refused when it is read.
pub fn check_writable(path: Option<&Path>, inputs: &[&Path]) -> Result<()> {
    let Some(path) = named_file(path) else { return Ok(()) };
    let name = path.display();
    let ends_like_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    ensure!(!path.is_dir() && !ends_like_folder, "{name}: is a folder; name a file in it");
    if is_stream(path) {
        return Ok(());
    }
    if path.exists() {
        let opened = fs::File::options().append(true).open(path);
        opened.map_err(|error| anyhow!("{name}: cannot be written: {}; choose another name", error.kind()))?;
    }
    let resolved = |path: &Path| fs::canonicalize(path).or_else(|_| std::path::absolute(path)).ok();
    let target = resolved(path);
    ensure!(
        inputs.iter().all(|input| resolved(input) != target),
        "{name}: this command also reads or writes that file; choose another name for the output"
    );
    ledger::note_written(path)?;
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    ensure!(folder.is_dir(), "{name}: there is no folder {}; create it first", folder.display());
    let probe = interrupt::deferred(|| tempfile::tempfile_in(folder));
    probe.map(drop).map_err(|error| anyhow!("{name}: cannot write in its folder: {}; choose another", error.kind()))
}

pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).with_context(|| format!("{}: cannot create the folder", path.display()))
}

/// Writes `bytes` to the file, whole or not at all, or to stdout if there is none.
pub fn deliver(path: Option<&Path>, bytes: &[u8]) -> Result<()> {
    match named_file(path) {
        // A pipe may block for ever, and Ctrl-C must then still work.
        Some(path) if is_stream(path) => Ok(write_whole(path, bytes)?),
        Some(path) => Ok(interrupt::deferred(|| write_whole(path, bytes))?),
        None => write_all(io::stdout().lock(), bytes),
    }
}

/// Writes text for a person to stdout, in colour only on a terminal.
pub fn show(text: &str) -> Result<()> {
    write_all(anstream::stdout().lock(), text.as_bytes())
}

/// A reader that has left wants no more, which is no failure.
fn write_all(mut stdout: impl Write, bytes: &[u8]) -> Result<()> {
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => other.context("cannot write to stdout"),
    }
}
