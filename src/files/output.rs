//! Files that are written whole or not at all.

use std::fs::{self, OpenOptions};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::{FileError, ledger};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Replaces the file at `path`, or the one that it links to, and keeps its permissions.
/// A device or a pipe cannot be replaced, so it is written to.
pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<(), FileError> {
    copy_whole(path, bytes)
}

/// [`write_whole`] for content that need not fit in memory.
pub fn copy_whole(path: &Path, content: impl Read) -> Result<(), FileError> {
    ledger::note_written(path)?;
    write(path, content).map_err(|error| FileError::io("written", &error).in_file(path.display()))
}

fn write(path: &Path, mut content: impl Read) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    let target = follow_links(path)?;
    if is_descriptor(&target) || existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return io::copy(&mut content, &mut OpenOptions::new().append(true).open(path)?).map(drop);
    }
    if existing.is_some() {
        // A rename would replace even a write-protected file.
        OpenOptions::new().append(true).open(&target)?;
    }
    let directory = target.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Opened as any new file is, so that the umask decides its permissions.
    let create = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
    let mut draft = tempfile::Builder::new().prefix(".dfilt-").make_in(directory, create)?;
    if let Some(metadata) = existing {
        // Some file systems have no permissions to set.
        draft.as_file().set_permissions(metadata.permissions()).ok();
    }
    io::copy(&mut content, draft.as_file_mut())?;
    draft.as_file().sync_all()?;
    draft.persist(&target).map(drop).map_err(|failure| failure.error)
}

/// Unlike `canonicalize`, this also follows a link to a file that does not exist yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        match fs::read_link(&path) {
            Ok(next) if !is_descriptor(&path) => path = path.with_file_name(next),
            _ => return Ok(path),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// Whether the path stands for an open file of this process, such as a redirected standard output.
fn is_descriptor(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"].iter().any(|prefix| path.starts_with(prefix))
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    #[test]
    fn a_link_and_the_permissions_behind_it_stay() {
        let directory = tempfile::tempdir().unwrap();
        let [link, file, fresh] = ["link", "file", "fresh"].map(|name| directory.path().join(name));
        let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
        symlink("file", &link).unwrap();
        write_whole(&link, b"first").unwrap();
        fs::write(&fresh, "").unwrap();
        assert_eq!(mode(&file), mode(&fresh));
        fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
        write_whole(&link, b"next").unwrap();
        assert_eq!((fs::read(&file).unwrap(), mode(&file), link.is_symlink()), (b"next".to_vec(), 0o640, true));
        assert_eq!(fs::read_dir(&directory).unwrap().count(), 3);
    }

    #[test]
    fn a_directory_is_neither_replaced_nor_made() {
        let directory = tempfile::tempdir().unwrap();
        let message = write_whole(directory.path(), b"text").unwrap_err().to_string();
        assert!(message.contains("cannot be written") && directory.path().is_dir(), "{message}");
        assert!(write_whole(&directory.path().join("absent/file"), b"text").is_err());
    }
}
