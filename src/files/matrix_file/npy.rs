//! NumPy's .npy files (NumPy Enhancement Proposal 1).

use std::io::Read;

use super::binary::{Kind, Storage, damaged, read_word, require_sound};
use super::variable::{Array, many_dimensions};
use crate::files::shape::complex_data;
use crate::linalg::Matrix;

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// The header of a plain array is far shorter.
const LONGEST_HEADER: usize = 4096;
const NOT_PLAIN: &str = "expected plain real numbers, found another dtype; save array.astype(float)";

/// What stands before the entries, as Python prints a dictionary.
pub struct Header {
    /// The byte order, a letter for the kind and the size, as in `<f8`. Empty for a record.
    dtype: String,
    by_columns: bool,
    pub sizes: Vec<usize>,
}

impl Header {
    pub fn read(reader: &mut dyn Read) -> Result<Self, String> {
        let text = header_text(reader)?;
        let after = |key: &str| {
            let value = text.split_once(key).and_then(|(_, rest)| rest.trim_start().strip_prefix(':'));
            value.map(str::trim_start).ok_or_else(|| damaged(()))
        };
        let between =
            |value: &str, open: char, close: char| Some(value.strip_prefix(open)?.split_once(close)?.0.to_string());
        let dtype = between(after("'descr'")?, '\'', '\'').unwrap_or_default();
        let order = after("'fortran_order'")?;
        require_sound(order.starts_with("True") || order.starts_with("False"))?;
        let shape = between(after("'shape'")?, '(', ')').ok_or_else(|| damaged(()))?;
        // Python 2 ends a long integer with L.
        let sizes = shape.split(',').map(|size| size.trim().trim_end_matches('L')).filter(|size| !size.is_empty());
        let sizes = sizes.map(str::parse).collect::<Result<_, _>>().map_err(damaged)?;
        Ok(Self { dtype, by_columns: order.starts_with("True"), sizes })
    }

    pub fn storage(&self) -> Result<Storage, String> {
        let (order, letter, bytes) = match *self.dtype.as_bytes() {
            [_, b'c', ..] => return Err(complex_data()),
            [order, letter, digit @ b'1'..=b'8'] => (order, letter, usize::from(digit - b'0')),
            _ => return Err(NOT_PLAIN.into()),
        };
        let kind = match (letter, bytes) {
            (b'f', 4 | 8) => Kind::Float,
            (b'i', _) => Kind::Signed,
            (b'u' | b'b', _) => Kind::Unsigned,
            _ => return Err(NOT_PLAIN.into()),
        };
        require_sound(b"<>|=".contains(&order))?;
        Ok(Storage { kind, bytes, big_endian: order == b'>' })
    }

    /// The rows and columns of a real array, and whether it is flat.
    pub fn shape(&self) -> Result<((usize, usize), bool), String> {
        self.storage()?;
        match *self.sizes {
            [] => Ok(((1, 1), true)),
            [length] => Ok(((length.min(1), length), true)),
            [rows, columns, ref rest @ ..] if rest.iter().all(|&size| size == 1) => Ok(((rows, columns), false)),
            _ => Err(many_dimensions(self.sizes.len())),
        }
    }

    /// Reads the entries that follow the header.
    pub fn fill(&self, matrix: &mut Matrix, entries: &mut dyn Read) -> Result<(), String> {
        let (rows, columns) = matrix.shape();
        self.storage()?.read(entries, rows * columns, &mut |at, entry| {
            matrix[if self.by_columns { at } else { at / columns + at % columns * rows }] = entry;
        })
    }

    /// Where the entry stored at `at` stands when the last index runs fastest.
    pub fn place_by_rows(&self, at: usize) -> usize {
        if !self.by_columns {
            return at;
        }
        self.sizes.iter().fold((0, at), |(place, rest), size| (place * size + rest % size, rest / size)).0
    }
}

fn header_text(reader: &mut dyn Read) -> Result<String, String> {
    let mut header = vec![0; 12];
    reader.read_exact(&mut header).map_err(damaged)?;
    require_sound(header.starts_with(MAGIC))?;
    let word = read_word(&mut &header[8..], false)?;
    let (start, length) = if header[6] == 1 { (10, word & 0xffff) } else { (12, word) };
    require_sound((2..=LONGEST_HEADER).contains(&length))?;
    header.resize(start + length, 0);
    reader.read_exact(&mut header[12..]).map_err(damaged)?;
    Ok(String::from_utf8_lossy(&header[start..]).replace('"', "'"))
}

pub fn open(mut bytes: &[u8]) -> Result<Array<'_>, String> {
    let header = Header::read(&mut bytes)?;
    let (shape, flat) = header.shape()?;
    Ok(Array::new(shape, move |matrix, _| header.fill(matrix, &mut &*bytes)).flat_if(flat))
}
