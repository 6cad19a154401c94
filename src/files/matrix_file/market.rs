//! Matrix Market files (Boisvert, Pozo and Remington, "The Matrix Market Exchange Formats: Initial Design").

use crate::files::FileError;
use crate::files::limits::Budget;
use crate::files::shape::complex_data;
use crate::files::spelling::excerpt;
use crate::files::text::{self, Transcoder};
use crate::linalg::{Matrix, zeros};

pub fn is_market(bytes: &[u8]) -> bool {
    let start = Transcoder::detect(bytes).convert(&bytes[..bytes.len().min(256)]);
    String::from_utf8_lossy(&start).to_lowercase().contains("%matrixmarket")
}

struct Banner {
    coordinate: bool,
    /// Every listed entry is 1.
    pattern: bool,
    /// The factor from an entry to its mirror image, for a symmetric or skew-symmetric matrix.
    mirror: Option<f64>,
}

impl Banner {
    fn read(line: &str) -> Result<Self, String> {
        let expected = || String::from("expected a banner such as `%%MatrixMarket matrix coordinate real general`");
        let words: Vec<_> = line.split_whitespace().take(6).map(str::to_lowercase).collect();
        let [_, "matrix", layout @ ("coordinate" | "array"), field, symmetry] =
            *words.iter().map(String::as_str).collect::<Vec<_>>()
        else {
            return Err(expected());
        };
        let mirror = match (field, symmetry) {
            ("complex", _) => return Err(complex_data()),
            (_, "general") => None,
            (_, "symmetric" | "hermitian") => Some(1.0),
            (_, "skew-symmetric") => Some(-1.0),
            _ => return Err(expected()),
        };
        Ok(Self { coordinate: layout == "coordinate", pattern: field == "pattern", mirror })
    }
}

pub fn read(bytes: &[u8], budget: &mut Budget) -> Result<Matrix, FileError> {
    let text = text::decode(bytes)?;
    let mut lines = text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty());
    let at = |number: usize| move |message: String| FileError::new(message).on_line(number);
    let (first, number) = lines.next().unwrap_or_default();
    let banner = Banner::read(first).map_err(at(number))?;
    let mut lines = lines.filter(|(line, _)| !line.starts_with('%'));

    let (line, number) = lines.next().unwrap_or(("", number));
    let (mut matrix, count) = read_size(line, &banner, budget).map_err(at(number))?;
    let (rows, columns) = matrix.shape();
    // An array lists its columns, and of a symmetric matrix only the lower triangle.
    let top = |column: usize| banner.mirror.map_or(0, |mirror| column + usize::from(mirror < 0.0));
    let mut places = (0..columns).flat_map(|column| (top(column)..rows).map(move |row| (row, column)));
    let expected = count.unwrap_or_else(|| places.clone().count());
    let (mut found, mut sides) = (0, (false, false));
    for (line, number) in lines {
        let place = if banner.coordinate { None } else { places.next() };
        found += 1;
        if found <= expected {
            let (row, column, entry) = read_entry(line, place, &banner, (rows, columns)).map_err(at(number))?;
            matrix[(row, column)] += entry;
            if let Some(mirror) = banner.mirror.filter(|_| row != column) {
                matrix[(column, row)] += mirror * entry;
                sides = (sides.0 || row > column, sides.1 || row < column);
            }
        }
    }
    if sides == (true, true) {
        return Err(FileError::new("expected one triangle of a symmetric matrix, found both; call it `general`"));
    } else if found != expected {
        return Err(at(number)(format!(
            "expected the {expected} entries of this size, found {found}; save the file again"
        )));
    }
    Ok(matrix)
}

/// The zero matrix of the stated size, and the number of entries of a coordinate file.
fn read_size(line: &str, banner: &Banner, budget: &mut Budget) -> Result<(Matrix, Option<usize>), String> {
    let sizes: Option<Vec<usize>> = line.split_whitespace().take(4).map(|word| word.parse().ok()).collect();
    let (rows, columns, count) = match (sizes.as_deref(), banner.coordinate) {
        (Some(&[rows, columns, count]), true) => (rows, columns, Some(count)),
        (Some(&[rows, columns]), false) => (rows, columns, None),
        _ => return Err(format!("expected the size of the matrix, found `{}`", excerpt(line))),
    };
    if banner.mirror.is_some() && rows != columns {
        return Err(format!("expected a square size for a symmetric matrix, found {rows} by {columns}"));
    }
    budget.reserve(rows, columns)?;
    Ok((zeros(rows, columns), count))
}

fn read_entry(
    line: &str,
    place: Option<(usize, usize)>,
    banner: &Banner,
    (rows, columns): (usize, usize),
) -> Result<(usize, usize, f64), String> {
    let mut words = line.split_whitespace();
    let mut index = |most: usize| words.next()?.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < most);
    let outside =
        || format!("expected a row from 1 to {rows} and a column from 1 to {columns}, found `{}`", excerpt(line));
    let (row, column) = place.or_else(|| index(rows).zip(index(columns))).ok_or_else(outside)?;
    let entry = if banner.pattern { Some(1.0) } else { words.next().and_then(text::number) };
    match (entry, words.next()) {
        (Some(entry), None) => Ok((row, column, entry)),
        _ => Err(format!("expected one real entry, found `{}`", excerpt(line))),
    }
}
