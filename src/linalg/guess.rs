//! An inverse to start from, for a matrix in any units.

use super::{Matrix, inverse, power_of_two, scale_columns, scale_rows};

/// An entry this small beside both its row and its column is what elimination leaves of a zero.
const FILL_IN: f64 = 1e-14;

/// The inverse, with exact zeros where the pattern of `matrix` implies them. `None` if elimination breaks down.
pub fn inverse_guess(matrix: &Matrix) -> Option<Matrix> {
    if matrix.is_empty() {
        return Some(matrix.clone());
    }
    let largest_of_columns = |matrix: &Matrix| matrix.column_iter().map(|column| column.amax()).collect::<Vec<_>>();
    let levelling = |sizes: Vec<f64>| sizes.into_iter().map(|size| power_of_two(size).recip()).collect::<Vec<_>>();
    let rows = levelling(largest_of_columns(&matrix.transpose()));
    let levelled = scale_rows(&rows, matrix);
    let columns = levelling(largest_of_columns(&levelled));
    let guess = inverse(&scale_columns(&levelled, &columns))?;
    let (of_row, of_column) = (largest_of_columns(&guess.transpose()), largest_of_columns(&guess));
    let is_fill_in = |i: usize, j: usize, entry: f64| entry.abs() < FILL_IN * of_row[i].min(of_column[j]);
    let cleaned = guess.map_with_location(|i, j, entry| if is_fill_in(i, j, entry) { 0.0 } else { entry });
    Some(scale_rows(&columns, &scale_columns(&cleaned, &rows)))
}
