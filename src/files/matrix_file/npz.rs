//! NumPy's .npz archives, and the sparse matrices that `scipy.sparse.save_npz` keeps in one.

use std::io::{self, Read};
use std::rc::Rc;

use super::archive::Archive;
use super::binary::{damaged, require_sound};
use super::npy::Header;
use super::sparse;
use super::variable::{Array, Content, Fields, Variable, Workspace, many_dimensions};
use crate::files::limits::{Budget, ENTRIES};
use crate::linalg::Matrix;

pub fn open(archive: Archive<'_>) -> Result<Workspace<'_>, String> {
    let (archive, mut variables) = (Rc::new(archive), Fields::new());
    for (index, path) in archive.paths().enumerate() {
        let archive = archive.clone();
        let variable = Variable::new(move |_| content(archive.clone(), index));
        variables.push((path.strip_suffix(".npy").unwrap_or(path).into(), variable));
    }
    if !variables.is_empty() && !archive.paths().any(|path| path.ends_with(".npy")) {
        return Err("is a zip archive with no arrays of NumPy; unpack it first".into());
    }
    Ok(Workspace::of(variables))
}

fn content(archive: Rc<Archive<'_>>, index: usize) -> Result<Content<'_>, String> {
    let (shape, flat) = match Header::read(&mut archive.peek_at(index)?)?.shape() {
        Ok(found) => found,
        Err(message) => return Ok(Content::Other(message)),
    };
    let array = Array::new(shape, move |matrix, budget| {
        let mut member = archive.unpack_at(index, budget)?;
        Header::read(&mut member)?.fill(matrix, &mut member)?;
        require_end(&mut member)
    });
    Ok(Content::Array(array.flat_if(flat)))
}

/// The checksum is tested at the end of a member.
fn require_end(member: &mut dyn Read) -> Result<(), String> {
    require_sound(io::copy(&mut member.take(1), &mut io::sink()).map_err(damaged)? == 0)
}

pub fn is_sparse(archive: &Archive) -> bool {
    ["format.npy", "data.npy", "shape.npy"].iter().all(|path| archive.has(path))
}

pub fn open_sparse<'a>(archive: Archive<'a>, budget: &mut Budget) -> Result<Array<'a>, String> {
    let (shape, flat) = match *indices(&archive, "shape", budget)? {
        [length] => ((1, length), true),
        [rows, columns] => ((rows, columns), false),
        ref sizes => return Err(many_dimensions(sizes.len())),
    };
    Ok(Array::new(shape, move |matrix, budget| fill_sparse(matrix, &archive, budget)).flat_if(flat))
}

fn fill_sparse(matrix: &mut Matrix, archive: &Archive, budget: &mut Budget) -> Result<(), String> {
    let (sizes, entries) = numbers(archive, "data", budget)?;
    match (format_name(archive, budget)?.as_str(), sizes.as_slice()) {
        ("csr", [_]) => add_blocks(matrix, archive, (1, 1), &entries, budget),
        ("bsr", &[_, height, width]) => add_blocks(matrix, archive, (height, width), &entries, budget),
        ("csc", [_]) => {
            let (starts, rows) = (indices(archive, "indptr", budget)?, indices(archive, "indices", budget)?);
            sparse::add_columns(matrix, &starts, &rows, &entries)
        }
        ("coo", [_]) => add_coordinates(matrix, archive, &entries, budget),
        ("dia", &[_, length]) => add_diagonals(matrix, &numbers(archive, "offsets", budget)?.1, length, &entries),
        _ => Err(damaged(())),
    }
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
        return Err(sparse::too_many_entries());
    }
    let mut entries = vec![0.0; count];
    header.storage()?.read(&mut member, count, &mut |at, entry| entries[header.place_by_rows(at)] = entry)?;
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
