//! The entries of sparse matrices, with every index checked.

use super::binary::{damaged, require_sound};
use crate::files::limits::ENTRIES;
use crate::linalg::Matrix;

pub fn too_many_entries() -> String {
    format!("is past the limit of {ENTRIES} stored entries; reduce the model first")
}

pub fn indices(numbers: &[f64]) -> Result<Vec<usize>, String> {
    require_sound(numbers.iter().all(|&number| number >= 0.0 && number.fract() == 0.0))?;
    Ok(numbers.iter().map(|&number| number as usize).collect())
}

/// Entries that share a place add up.
pub fn add(matrix: &mut Matrix, row: usize, column: usize, entry: f64) -> Result<(), String> {
    *matrix.get_mut((row, column)).ok_or_else(|| damaged(()))? += entry;
    Ok(())
}

/// The line of each entry and its place in that line, from where each of `lines` rows or columns starts.
pub fn expanded<'a>(
    starts: &'a [usize],
    lines: usize,
    places: &'a [usize],
) -> Result<impl Iterator<Item = (usize, usize)> + 'a, String> {
    require_sound(starts.len() == lines + 1 && starts[0] == 0 && starts.is_sorted() && starts[lines] <= places.len())?;
    Ok((0..lines).flat_map(move |line| places[starts[line]..starts[line + 1]].iter().map(move |&place| (line, place))))
}

/// Compressed columns: where each column starts, the row of each entry, and the entries.
pub fn add_columns(matrix: &mut Matrix, starts: &[usize], rows: &[usize], entries: &[f64]) -> Result<(), String> {
    let places = expanded(starts, matrix.ncols(), rows)?;
    require_sound(starts[matrix.ncols()] <= entries.len())?;
    places.zip(entries).try_for_each(|((column, row), &entry)| add(matrix, row, column, entry))
}
