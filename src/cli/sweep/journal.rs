//! The finished points of a running sweep, a line of JSON each, in the order in which they finished.

use std::fs::{self, File, TryLockError};
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

use super::row::Row;
use super::table;

/// A killed process loses no line. This bounds how often the disk is waited for, against a power cut.
const SYNC_INTERVAL: Duration = Duration::from_secs(1);

pub struct Journal {
    path: PathBuf,
    file: File,
    synced: Instant,
}

impl Journal {
    pub fn path_for(output: &Path) -> PathBuf {
        let mut path = output.as_os_str().to_owned();
        path.push(".journal");
        path.into()
    }

    /// Opens or creates the journal, and returns the rows that it holds.
    pub fn open(path: PathBuf) -> Result<(Self, Vec<Row>)> {
        let name = path.display().to_string();
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&path);
        let mut file = file.with_context(|| format!("{name}: cannot open the journal"))?;
        // Some network file systems have no locks; the sweep then runs without one.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            bail!("{name}: another sweep is writing to the same output; wait for it or choose another name");
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).with_context(|| format!("{name}: cannot read the journal"))?;
        let whole_lines = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1);
        let rows = table::read(&bytes[..whole_lines]);
        let rows = rows.with_context(|| format!("{name}: cannot be resumed; delete it to start again"))?;
        let drop_torn_line = file.set_len(whole_lines as u64).and_then(|()| file.seek(std::io::SeekFrom::End(0)));
        drop_torn_line.with_context(|| format!("{name}: cannot write the journal"))?;
        Ok((Self { path, file, synced: Instant::now() }, rows))
    }

    pub fn record(&mut self, row: &Row) -> Result<()> {
        let mut written = self.file.write_all((serde_json::to_string(row)? + "\n").as_bytes());
        if self.synced.elapsed() >= SYNC_INTERVAL {
            written = written.and_then(|()| self.file.sync_data());
            self.synced = Instant::now();
        }
        written.with_context(|| format!("{}: cannot write the journal", self.path.display()))
    }

    pub fn remove(self) -> Result<()> {
        fs::remove_file(&self.path).with_context(|| format!("{}: cannot remove the journal", self.path.display()))
    }
}

#[cfg(test)]
mod tests {
    use super::super::shard::StudyTag;
    use super::*;

    #[test]
    fn a_journal_cut_at_any_byte_keeps_its_whole_lines_and_goes_on() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("study.csv.journal");
        let row = |point| Row { point, study: StudyTag { fingerprint: 7, points: 9, shards: 1 }, ..Row::invalid("γ") };
        let (mut journal, _) = Journal::open(path.clone()).unwrap();
        [1, 2].into_iter().for_each(|point| journal.record(&row(point)).unwrap());
        assert!(Journal::open(path.clone()).is_err(), "a second sweep is locked out");
        drop(journal);
        let bytes = fs::read(&path).unwrap();
        for cut in 0..=bytes.len() {
            fs::write(&path, &bytes[..cut]).unwrap();
            Journal::open(path.clone()).unwrap().0.record(&row(9)).unwrap();
            let expected: Vec<_> = (1..=2 * cut / bytes.len()).chain([9]).map(row).collect();
            assert_eq!(Journal::open(path.clone()).unwrap().1, expected);
        }
    }
}
