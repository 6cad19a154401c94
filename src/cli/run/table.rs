//! The CSV that `run` writes.

use std::borrow::Cow;
use std::cell::RefCell;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::cli::{interrupt, output};
use crate::files::copy_whole;
use crate::files::log::Moment;

const BUFFER_BYTES: usize = 1 << 16;

pub struct Table {
    writer: RefCell<BufWriter<Box<dyn Write>>>,
    /// The destination, and the rows so far in a file with no name, of which even a kill leaves nothing.
    spool: Option<(PathBuf, File)>,
    name: String,
}

/// An input that lets the estimates out before it waits for more samples.
struct Flushing<'a> {
    input: Box<dyn Read>,
    table: &'a Table,
}

impl Table {
    pub fn new(path: Option<&Path>) -> Result<Self> {
        let name = output::named_file(path).map_or("stdout".into(), |path| path.display().to_string());
        let spool = output::named_file(path).map(|path| Ok::<_, io::Error>((path.to_path_buf(), spool_for(path)?)));
        let spool = spool.transpose().with_context(|| format!("{name}: cannot be written"))?;
        let writer: Box<dyn Write> = match &spool {
            Some((_, file)) => Box::new(file.try_clone()?),
            None => Box::new(io::stdout().lock()),
        };
        Ok(Self { writer: RefCell::new(BufWriter::with_capacity(BUFFER_BYTES, writer)), spool, name })
    }

    pub fn flushed_before(&self, input: Box<dyn Read>) -> Box<dyn Read + '_> {
        Box::new(Flushing { input, table: self })
    }

    pub fn header(&self, names: impl Iterator<Item = String>) -> Result<()> {
        self.writing(|writer| writeln!(writer, "{}", names.map(|name| name_cell(&name)).collect::<Vec<_>>().join(",")))
    }

    /// Writes each number with the fewest digits that read back as the same.
    pub fn row(&self, keys: &[f64], estimates: &[f64]) -> Result<()> {
        self.writing(|writer| {
            let mut digits = zmij::Buffer::new();
            for (i, &value) in keys.iter().chain(estimates).enumerate() {
                let text = digits.format(value);
                writer.write_all(if i == 0 { b"" } else { b"," })?;
                writer.write_all(text.strip_suffix(".0").unwrap_or(text).as_bytes())?;
            }
            writer.write_all(b"\n")
        })
    }

    /// The time is written as the data has it.
    pub fn timed_row(&self, time: &Moment, estimates: &[f64]) -> Result<()> {
        if time.text.is_empty() {
            return self.row(&[time.number], estimates);
        }
        self.writing(|writer| writer.write_all(quoted(&time.text).as_bytes()).and_then(|()| writer.write_all(b",")))?;
        self.row(&[], estimates)
    }

    pub fn finish(&self) -> Result<()> {
        self.writing(BufWriter::flush)?;
        let Some((path, file)) = &self.spool else { return Ok(()) };
        let mut file: &File = file;
        file.rewind()?;
        // A pipe may block for ever, and a signal must then still end the run.
        if output::is_stream(path) {
            return Ok(copy_whole(path, file)?);
        }
        Ok(interrupt::deferred(|| copy_whole(path, file))?)
    }

    fn writing(&self, write: impl FnOnce(&mut BufWriter<Box<dyn Write>>) -> io::Result<()>) -> Result<()> {
        write(&mut self.writer.borrow_mut()).with_context(|| format!("{}: cannot be written", self.name))
    }
}

/// A name as one cell, which a spreadsheet does not take for a formula.
fn name_cell(name: &str) -> String {
    let name = name.replace(char::is_control, " ");
    let guard = if name.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    quoted(&format!("{guard}{name}")).into_owned()
}

fn quoted(text: &str) -> Cow<'_, str> {
    if text.bytes().any(|byte| matches!(byte, b',' | b'"')) {
        format!("\"{}\"", text.replace('"', "\"\"")).into()
    } else {
        text.into()
    }
}

/// Beside the destination if possible, since the system's temporary folder may be held in memory.
fn spool_for(path: &Path) -> io::Result<File> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let is_device = path.exists() && !path.is_file();
    interrupt::deferred(|| {
        let beside = if is_device { None } else { tempfile::tempfile_in(folder).ok() };
        beside.map_or_else(tempfile::tempfile, Ok)
    })
}

impl Read for Flushing<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // What fails to go out stays in the buffer, so a later write reports the failure.
        let _ = self.table.writer.borrow_mut().flush();
        self.input.read(buffer)
    }
}
