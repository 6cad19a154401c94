//! The numbers of each kind of real array.

use std::ops::Range;
use std::rc::Rc;

use super::Sizes;
use crate::files::matrix_file::binary::{check_unpacked, damaged, require_sound};
use crate::files::matrix_file::sparse;
use crate::files::matrix_file::variable::Content;
use crate::files::spelling::excerpt;
use crate::files::text;
use crate::linalg::Matrix;

/// A range includes a limit that its last step misses by this many roundings, as in Octave.
const RANGE_TOLERANCE: f64 = 3.0 * f64::EPSILON;

#[derive(Clone, Copy)]
pub enum Layout {
    Scalar,
    Dense,
    Diagonal,
    /// The place of the 1 in each row or column.
    Permutation,
    /// A row, a column and an entry on each line.
    Sparse,
    /// The first entry, the limit and the step.
    Range,
}

impl Layout {
    pub fn of(kind: &str) -> Option<Self> {
        let last_word = kind.rsplit([' ', '_']).next()?;
        Some(match last_word {
            "scalar" | "bool" => Self::Scalar,
            "range" => Self::Range,
            "matrix" if kind.contains("diagonal") => Self::Diagonal,
            "matrix" if kind.contains("permutation") => Self::Permutation,
            "matrix" if kind.contains("sparse") => Self::Sparse,
            "matrix" => Self::Dense,
            _ => return None,
        })
    }
}

/// The numbers of a variable, one at a time.
struct Numbers<'a>(Box<dyn Iterator<Item = &'a str> + 'a>);

impl<'a> Numbers<'a> {
    fn of(body: &'a str) -> Self {
        Self(Box::new(body.lines().filter(|line| !line.starts_with(['#', '%'])).flat_map(str::split_whitespace)))
    }

    fn next(&mut self) -> Result<f64, String> {
        let word = self.0.next().ok_or_else(|| damaged(()))?;
        let number = if word == "NA" { Some(f64::NAN) } else { text::number(word) };
        number.ok_or_else(|| format!("expected a number, found `{}`; save the file again", excerpt(word)))
    }

    /// An index that counts from 1, as one that counts from 0.
    fn index(&mut self) -> Result<usize, String> {
        Ok(sparse::indices(&[self.next()? - 1.0])?[0])
    }
}

pub fn content<'a>(layout: Layout, sizes: &Sizes, text: Rc<str>, body: Range<usize>) -> Result<Content<'a>, String> {
    let dimensions = match layout {
        Layout::Scalar => vec![1, 1],
        Layout::Range => vec![1, range_length(&mut Numbers::of(&text[body.clone()]))?],
        _ => sizes.dimensions.clone(),
    };
    // Octave ends every line, so a file that does not may have lost the last digits of a number.
    require_sound(dimensions.len() >= 2 && text[..body.end].trim_end_matches(' ').ends_with('\n'))?;
    let Sizes { nonzeros, is_by_rows, .. } = *sizes;
    Ok(Content::array(&dimensions, move |matrix, budget| {
        check_unpacked(body.len() as u64, budget)?;
        let mut numbers = Numbers::of(&text[body.clone()]);
        fill(matrix, layout, is_by_rows, nonzeros, &mut numbers)?;
        require_sound(numbers.0.next().is_none())
    }))
}

fn range_length(numbers: &mut Numbers) -> Result<usize, String> {
    let (first, limit, step) = (numbers.next()?, numbers.next()?, numbers.next()?);
    if step == 0.0 {
        // A row of equal entries has their number in place of the limit.
        return Ok(limit as usize);
    }
    let slack = RANGE_TOLERANCE * first.abs().max(limit.abs()) / step.abs();
    Ok((((limit - first) / step + slack).floor() + 1.0) as usize)
}

fn fill(
    matrix: &mut Matrix,
    layout: Layout,
    is_by_rows: bool,
    nonzeros: usize,
    numbers: &mut Numbers,
) -> Result<(), String> {
    let (rows, columns) = matrix.shape();
    match layout {
        Layout::Scalar | Layout::Dense => {
            for at in 0..matrix.len() {
                let place = if is_by_rows { (at / columns, at % columns) } else { (at % rows, at / rows) };
                matrix[place] = numbers.next()?;
            }
        }
        Layout::Diagonal => {
            for at in 0..rows.min(columns) {
                matrix[(at, at)] = numbers.next()?;
            }
        }
        Layout::Permutation => {
            for at in 0..rows {
                let other = numbers.index()?;
                let (row, column) = if is_by_rows { (at, other) } else { (other, at) };
                sparse::add(matrix, row, column, 1.0)?;
            }
        }
        Layout::Sparse => {
            for _ in 0..nonzeros {
                sparse::add(matrix, numbers.index()?, numbers.index()?, numbers.next()?)?;
            }
        }
        Layout::Range => {
            let (first, _limit, step) = (numbers.next()?, numbers.next()?, numbers.next()?);
            matrix.iter_mut().enumerate().for_each(|(at, entry)| *entry = first + at as f64 * step);
        }
    }
    Ok(())
}
