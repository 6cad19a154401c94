//! Level 5 MAT-files, which MATLAB 5 to 7 write (MathWorks, "MAT-File Format").
//!
//! A compressed variable is read as a stream, so its size is checked before it is unpacked.

use std::io::{self, Read};

use flate2::bufread::ZlibDecoder;

use super::binary::{Kind, Storage, damaged, read_word, require_sound, two_dimensional};
use super::{check_variables, choose};
use crate::files::limits::{Budget, ENTRIES, FILE_BYTES, MEBIBYTE};
use crate::files::shape::complex_data;
use crate::files::spelling::{excerpt, listing};
use crate::linalg::{Matrix, zeros};

const HEADER: usize = 128;
const MATRIX: usize = 14;
const COMPRESSED: usize = 15;
/// More than any name, list of dimensions or list of field names takes.
const SHORT: usize = 1 << 18;

const STRUCT: usize = 2;
const OBJECT: usize = 3;
const SPARSE: usize = 5;
const NUMERIC: std::ops::RangeInclusive<usize> = 6..=15;
const OPAQUE: usize = 17;
const COMPLEX_FLAG: usize = 0x800;
const LOGICAL_FLAG: usize = 0x200;

pub fn is_mat5(bytes: &[u8]) -> bool {
    matches!(bytes.get(HEADER - 4..HEADER), Some([0, 1, b'I', b'M'] | [1, 0, b'M', b'I']))
}

/// Reads the variable `name`, or a field such as `plant.A`.
pub fn read(bytes: &[u8], name: &str, budget: &mut Budget) -> Result<Matrix, String> {
    let big_endian = bytes[HEADER - 2] == b'M';
    let (mut rest, mut variables) = (&bytes[HEADER..], Vec::new());
    while rest.len() >= 8 {
        let element = rest;
        let (kind, size) = (read_word(&mut rest, big_endian)?, read_word(&mut rest, big_endian)?);
        let (body, after) = rest.split_at_checked(size).ok_or_else(|| damaged(()))?;
        rest = after;
        if size > 0 && matches!(kind, MATRIX | COMPRESSED) {
            let stored = if kind == MATRIX { &element[..8 + size] } else { body };
            let open = move || Stream::open(stored, kind == COMPRESSED, big_endian);
            variables.push((open().array()?.name, open));
            check_variables(variables.len())?;
        }
    }
    variables.retain(|(name, _)| !name.is_empty());
    let mut path = name.split('.');
    let at = choose(variables.iter().map(|(name, _)| name.as_str()), path.next().unwrap_or_default())?;
    let mut stream = variables[at].1();
    let mut read = || {
        let mut array = stream.array()?;
        for field in path.by_ref() {
            array = stream.field(&array, field, budget)?;
        }
        let matrix = stream.matrix(&array, budget)?;
        // The checksum of a compressed variable stands at its end.
        let left = io::copy(&mut stream.reader, &mut io::sink()).map_err(damaged)?;
        budget.work(left as f64 * 10.0).map(|()| matrix)
    };
    read().map_err(|message| format!("`{}`: {message}", excerpt(name)))
}

struct Array {
    flags: usize,
    sizes: Vec<usize>,
    name: String,
}

struct Stream<'a> {
    reader: Box<dyn Read + 'a>,
    big_endian: bool,
    /// The bytes between the element just read and the next.
    padding: usize,
}

impl<'a> Stream<'a> {
    fn open(stored: &'a [u8], compressed: bool, big_endian: bool) -> Self {
        let reader: Box<dyn Read> =
            if compressed { Box::new(ZlibDecoder::new(stored).take(FILE_BYTES)) } else { Box::new(stored) };
        Self { reader, big_endian, padding: 0 }
    }

    /// The type and the size of the next element.
    fn tag(&mut self) -> Result<(usize, usize), String> {
        self.reader.read_exact(&mut [0; 8][..self.padding]).map_err(damaged)?;
        let first = read_word(&mut self.reader, self.big_endian)?;
        // Up to four bytes of data may share eight with their tag.
        let (kind, size, room) = match first >> 16 {
            0 => (first, read_word(&mut self.reader, self.big_endian)?, 8),
            size => (first & 0xffff, size, 4),
        };
        self.padding = if kind == MATRIX { 0 } else { (room - size % room) % room };
        Ok((kind, size))
    }

    /// How the numbers of the next element are stored, and how many they are.
    fn numbers(&mut self) -> Result<(Storage, usize), String> {
        let (kind, size) = self.tag()?;
        let (kind, bytes) = match kind {
            1 => (Kind::Signed, 1),
            2 | 16 => (Kind::Unsigned, 1),
            3 => (Kind::Signed, 2),
            4 => (Kind::Unsigned, 2),
            5 => (Kind::Signed, 4),
            6 => (Kind::Unsigned, 4),
            7 => (Kind::Float, 4),
            9 => (Kind::Float, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            _ => return Err(damaged(())),
        };
        require_sound(size % bytes == 0)?;
        Ok((Storage { kind, bytes, big_endian: self.big_endian }, size / bytes))
    }

    /// MATLAB tags the bytes of a sparse logical matrix as doubles.
    fn logicals(&mut self) -> Result<(Storage, usize), String> {
        Ok((Storage { kind: Kind::Unsigned, bytes: 1, big_endian: self.big_endian }, self.tag()?.1))
    }

    fn indices(&mut self, most: usize) -> Result<Vec<u32>, String> {
        let (storage, count) = self.numbers()?;
        require_sound(count <= most)?;
        let mut indices = Vec::new();
        storage.read(&mut self.reader, count, |_, index| indices.push(index as i64 as u32))?;
        Ok(indices)
    }

    fn array(&mut self) -> Result<Array, String> {
        let (kind, size) = self.tag()?;
        require_sound(kind == MATRIX)?;
        if size == 0 {
            return Err("is empty; save the matrix again".into());
        }
        let flags = *self.indices(2)?.first().ok_or_else(|| damaged(()))? as usize;
        let sizes = if flags & 0xff == OPAQUE { Vec::new() } else { self.indices(64)? };
        let name = text(&self.indices(1024)?);
        Ok(Array { flags, sizes: sizes.into_iter().map(|size| size as usize).collect(), name })
    }

    fn field_names(&mut self) -> Result<Vec<String>, String> {
        let length = self.indices(1)?.first().map_or(1, |&length| length.max(1) as usize);
        Ok(self.indices(SHORT)?.chunks(length).map(text).collect())
    }

    fn field(&mut self, parent: &Array, name: &str, budget: &mut Budget) -> Result<Array, String> {
        if parent.flags & 0xff != STRUCT || parent.sizes != [1, 1] {
            return Err(no_matrix(parent, "a single struct"));
        }
        for _ in 0..choose(self.field_names()?.iter().map(String::as_str), name)? {
            let size = self.tag()?.1 as u64;
            if size > FILE_BYTES {
                let limit = FILE_BYTES / MEBIBYTE;
                return Err(format!("is past the limit of {limit} MiB once decompressed; save the matrix on its own"));
            }
            budget.work(size as f64 * 10.0)?;
            io::copy(&mut self.reader.by_ref().take(size), &mut io::sink()).map_err(damaged)?;
        }
        self.array()
    }

    fn matrix(&mut self, array: &Array, budget: &mut Budget) -> Result<Matrix, String> {
        let class = array.flags & 0xff;
        if class == STRUCT {
            let names = self.field_names()?;
            let names = listing(&names.iter().map(String::as_str).collect::<Vec<_>>());
            return Err(format!("expected a matrix, found a struct; add a dot and one of its fields: {names}"));
        } else if class != SPARSE && !NUMERIC.contains(&class) {
            return Err(no_matrix(array, "a matrix"));
        } else if array.flags & COMPLEX_FLAG != 0 {
            return Err(complex_data());
        }
        let (rows, columns) = two_dimensional(&array.sizes)?;
        budget.reserve(rows, columns)?;
        let mut matrix = zeros(rows, columns);
        if class == SPARSE {
            self.fill_sparse(&mut matrix, array.flags & LOGICAL_FLAG != 0)?;
        } else {
            let (storage, count) = self.numbers()?;
            require_sound(count == matrix.len())?;
            storage.read(&mut self.reader, count, |at, entry| matrix[at] = entry)?;
        }
        Ok(matrix)
    }

    /// Compressed columns: the row of each entry, where each column starts, and the entries.
    fn fill_sparse(&mut self, matrix: &mut Matrix, logical: bool) -> Result<(), String> {
        let rows = self.indices(ENTRIES)?;
        let starts: Vec<_> = self.indices(matrix.ncols() + 1)?.into_iter().map(|start| start as usize).collect();
        require_sound(starts.len() == matrix.ncols() + 1 && starts[0] == 0 && starts.is_sorted())?;
        let count = starts[matrix.ncols()];
        require_sound(count <= rows.len() && rows[..count].iter().all(|&row| (row as usize) < matrix.nrows()))?;
        let (storage, stored) = if logical { self.logicals()? } else { self.numbers()? };
        require_sound(count <= stored)?;
        let mut column = 0;
        storage.read(&mut self.reader, count, |at, entry| {
            while starts[column + 1] <= at {
                column += 1;
            }
            matrix[(rows[at] as usize, column)] += entry;
        })
    }
}

fn text(codes: &[u32]) -> String {
    codes.iter().take_while(|&&code| code != 0).map(|&code| char::from(code as u8)).collect()
}

fn no_matrix(array: &Array, expected: &str) -> String {
    let found = match array.flags & 0xff {
        OBJECT | OPAQUE => "an object; for a model, save the matrices that [A, B, C, D, E] = dssdata(sys) gives",
        _ => "another kind of variable; save the matrix as a variable of its own",
    };
    format!("expected {expected}, found {found}")
}
