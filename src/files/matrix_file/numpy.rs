//! NumPy's .npy files and .npz archives.

use std::io::{self, Cursor, Read};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};
use zip::ZipArchive;

use super::binary::{Kind, Storage, damaged, read_word, require_sound, two_dimensional};
use super::{check_variables, choose};
use crate::files::limits::Budget;
use crate::files::shape::{Given, complex_data};
use crate::files::spelling::excerpt;
use crate::linalg::zeros;

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// The header of a plain array is far shorter.
const LONGEST_HEADER: usize = 4096;
const NOT_PLAIN: &str = "expected plain real numbers, found another dtype; save array.astype(float)";

pub fn read_archive(bytes: &[u8], name: &str, budget: &mut Budget) -> Result<Given, String> {
    // The zip crate keeps a record of each entry, so they are counted first.
    check_variables(bytes.windows(4).filter(|window| window == b"PK\x01\x02").count())?;
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let files: Vec<String> = archive.file_names_raw().map(|file| String::from_utf8_lossy(file).into()).collect();
    let has = |file: &str| files.iter().any(|other| other == file);
    if has("[Content_Types].xml") || has("mimetype") {
        return Err("is a spreadsheet or another office file; save the sheet as CSV".into());
    } else if has("format.npy") && has("data.npy") && has("shape.npy") {
        return Err("holds a SciPy sparse matrix; save it with scipy.io.mmwrite or scipy.io.savemat".into());
    }
    let file = &files[choose(files.iter().map(|file| file.strip_suffix(".npy").unwrap_or(file)), name)?];
    let mut entry = archive.by_name(file).map_err(|error| format!("cannot be unpacked: {error}"))?;
    let given = read_array(&mut entry, budget).map_err(|message| format!("`{}`: {message}", excerpt(name)))?;
    // The checksum is tested at the end of the entry.
    require_sound(io::copy(&mut entry.take(1), &mut io::sink()).map_err(damaged)? == 0)?;
    Ok(given)
}

pub fn read_array(reader: &mut dyn Read, budget: &mut Budget) -> Result<Given, String> {
    let header = read_header(reader)?;
    let DType::Plain(dtype) = header.dtype() else { return Err(NOT_PLAIN.into()) };
    let kind = match (dtype.type_char(), dtype.size_field()) {
        (TypeChar::Float, 4 | 8) => Kind::Float,
        (TypeChar::Int, 1..=8) => Kind::Signed,
        (TypeChar::Uint | TypeChar::Bool, 1..=8) => Kind::Unsigned,
        (TypeChar::Complex, _) => return Err(complex_data()),
        _ => return Err(NOT_PLAIN.into()),
    };
    let storage =
        Storage { kind, bytes: dtype.size_field() as usize, big_endian: dtype.endianness() == Endianness::Big };
    let sizes: Vec<_> = header.shape().iter().map(|&size| usize::try_from(size).unwrap_or(usize::MAX)).collect();
    let (rows, columns) = match *sizes {
        [] => (1, 1),
        [length] => (length.min(1), length),
        _ => two_dimensional(&sizes)?,
    };
    budget.reserve(rows, columns)?;
    let mut matrix = zeros(rows, columns);
    match header.order() {
        Order::Fortran => storage.read(reader, rows * columns, |at, entry| matrix[at] = entry)?,
        Order::C => storage.read(reader, rows * columns, |at, entry| matrix[(at / columns, at % columns)] = entry)?,
    }
    Ok(Given { matrix, flat: sizes.len() < 2 })
}

/// npyz allocates whatever length a header states, backtracks over nested brackets and multiplies the sizes
/// unchecked, so it gets only short, flat headers with modest sizes.
fn read_header(reader: &mut dyn Read) -> Result<NpyHeader, String> {
    let mut header = vec![0; 12];
    reader.read_exact(&mut header).map_err(damaged)?;
    require_sound(header.starts_with(MAGIC))?;
    let word = read_word(&mut &header[8..], false)?;
    let (start, length) = if header[6] == 1 { (10, word & 0xffff) } else { (12, word) };
    require_sound((2..=LONGEST_HEADER).contains(&length))?;
    header.resize(start + length, 0);
    reader.read_exact(&mut header[12..]).map_err(damaged)?;
    let text = String::from_utf8_lossy(&header[start..]);
    if text.matches(['(', '[', '{']).count() > 2 {
        return Err(NOT_PLAIN.into());
    }
    let sizes = text.split_once('(').map_or("", |(_, shape)| shape).split(|letter: char| !letter.is_ascii_digit());
    let entries: f64 = sizes.filter_map(|size| size.parse::<f64>().ok()).map(|size| size.max(1.0)).product();
    require_sound(entries < 1e18)?;
    NpyHeader::from_reader(header.as_slice()).map_err(damaged)
}
