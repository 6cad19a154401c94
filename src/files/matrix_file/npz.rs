//! NumPy's .npz archives, and the sparse matrices that `scipy.sparse.save_npz` keeps in one.

use std::io::{self, Read};

use super::archive::Archive;
use super::binary::{damaged, require_sound};
use super::npy::{self, Header};
use super::{choose, sparse};
use crate::files::limits::{Budget, ENTRIES};
use crate::files::shape::Given;
use crate::files::spelling::excerpt;
use crate::linalg::{Matrix, zeros};

pub fn read(archive: &Archive, name: &str, budget: &mut Budget) -> Result<Given, String> {
    let paths: Vec<_> = archive.paths().collect();
    let path = paths[choose(paths.iter().map(|path| path.strip_suffix(".npy").unwrap_or(path)), name)?];
    let mut read = || {
        let mut member = archive.unpack(path, budget)?;
        let given = npy::read(&mut member, budget)?;
        require_end(&mut member).map(|()| given)
    };
    read().map_err(|message| format!("`{}`: {message}", excerpt(name)))
}

/// The checksum is tested at the end of a member.
fn require_end(member: &mut dyn Read) -> Result<(), String> {
    require_sound(io::copy(&mut member.take(1), &mut io::sink()).map_err(damaged)? == 0)
}

pub fn is_sparse(archive: &Archive) -> bool {
    ["format.npy", "data.npy", "shape.npy"].iter().all(|path| archive.has(path))
}

pub fn read_sparse(archive: &Archive, budget: &mut Budget) -> Result<Given, String> {
    let format = format_name(archive, budget)?;
    let shape = indices(archive, "shape", budget)?;
    let (rows, columns) = match *shape {
        [length] => (1, length),
        [rows, columns] => (rows, columns),
        _ => return Err(format!("expected a matrix, found an array of {} dimensions; save one page", shape.len())),
    };
    budget.reserve(rows, columns)?;
    let mut matrix = zeros(rows, columns);
    let (sizes, entries) = numbers(archive, "data", budget)?;
    match (format.as_str(), sizes.as_slice()) {
        ("csr", [_]) => add_blocks(&mut matrix, archive, (1, 1), &entries, budget)?,
        ("bsr", &[_, height, width]) => add_blocks(&mut matrix, archive, (height, width), &entries, budget)?,
        ("csc", [_]) => {
            let (starts, rows) = (indices(archive, "indptr", budget)?, indices(archive, "indices", budget)?);
            sparse::add_columns(&mut matrix, &starts, &rows, &entries)?;
        }
        ("coo", [_]) => add_coordinates(&mut matrix, archive, &entries, budget)?,
        ("dia", &[_, length]) => add_diagonals(&mut matrix, &numbers(archive, "offsets", budget)?.1, length, &entries)?,
        _ => return Err(damaged(())),
    }
    Ok(Given { matrix, flat: shape.len() == 1 })
}

/// Three letters, stored as bytes or as UTF-32.
fn format_name(archive: &Archive, budget: &mut Budget) -> Result<String, String> {
    const LONGEST: u64 = 16;
    let (mut member, mut letters) = (archive.unpack("format.npy", budget)?, Vec::new());
    Header::read(&mut member)?;
    member.take(LONGEST).read_to_end(&mut letters).map_err(damaged)?;
    Ok(letters.into_iter().filter(|&letter| letter != 0).map(char::from).collect())
}

/// The sizes of an array, and its entries with the last index running fastest.
fn numbers(archive: &Archive, name: &str, budget: &mut Budget) -> Result<(Vec<usize>, Vec<f64>), String> {
    let mut member = archive.unpack(&format!("{name}.npy"), budget)?;
    let header = Header::read(&mut member)?;
    let count = header.sizes.iter().fold(1, |count: usize, &size| count.saturating_mul(size));
    if count > ENTRIES {
        return Err(format!("is past the limit of {ENTRIES} stored entries; reduce the model first"));
    }
    let mut entries = vec![0.0; count];
    header.storage()?.read(&mut member, count, |at, entry| entries[header.place_by_rows(at)] = entry)?;
    require_end(&mut member)?;
    Ok((header.sizes, entries))
}

fn indices(archive: &Archive, name: &str, budget: &mut Budget) -> Result<Vec<usize>, String> {
    sparse::indices(&numbers(archive, name, budget)?.1)
}

/// Compressed rows of dense blocks.
fn add_blocks(
    matrix: &mut Matrix,
    archive: &Archive,
    (height, width): (usize, usize),
    entries: &[f64],
    budget: &mut Budget,
) -> Result<(), String> {
    let (starts, columns) = (indices(archive, "indptr", budget)?, indices(archive, "indices", budget)?);
    require_sound((1..=ENTRIES).contains(&height) && (1..=ENTRIES).contains(&width))?;
    let blocks: Vec<_> = sparse::expanded(&starts, matrix.nrows() / height, &columns)?.collect();
    require_sound(blocks.len() <= entries.len() / (height * width))?;
    for ((row, column), block) in blocks.into_iter().zip(entries.chunks(height * width)) {
        for (at, &entry) in block.iter().enumerate() {
            let column = column.saturating_mul(width).saturating_add(at % width);
            sparse::add(matrix, row * height + at / width, column, entry)?;
        }
    }
    Ok(())
}

fn add_coordinates(matrix: &mut Matrix, archive: &Archive, entries: &[f64], budget: &mut Budget) -> Result<(), String> {
    let (rows, columns) = if archive.has("coords.npy") {
        // A row of indices for each dimension.
        let mut rows = indices(archive, "coords", budget)?;
        let columns = rows.split_off(rows.len().saturating_sub(entries.len()));
        (if rows.is_empty() { vec![0; columns.len()] } else { rows }, columns)
    } else {
        (indices(archive, "row", budget)?, indices(archive, "col", budget)?)
    };
    require_sound(rows.len() == entries.len() && columns.len() == entries.len())?;
    (0..entries.len()).try_for_each(|at| sparse::add(matrix, rows[at], columns[at], entries[at]))
}

/// Each diagonal has an entry for each column, and those that fall outside the matrix are padding.
fn add_diagonals(matrix: &mut Matrix, offsets: &[f64], length: usize, entries: &[f64]) -> Result<(), String> {
    require_sound(offsets.len().checked_mul(length) == Some(entries.len()))?;
    for (at, entry) in entries.iter().enumerate() {
        let column = at % length;
        let row = column as f64 - offsets[at / length];
        if row >= 0.0
            && let Some(sum) = matrix.get_mut((row as usize, column))
        {
            *sum += entry;
        }
    }
    Ok(())
}
