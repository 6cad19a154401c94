//! Choosing rows by complete pivoting.

use super::{Matrix, solve_right};

/// As many rows of a tall matrix as it has columns, in rising order, which together are far from singular.
pub fn pivot_rows(matrix: &Matrix) -> Vec<usize> {
    let (mut work, mut chosen) = (matrix.clone(), Vec::new());
    for _ in 0..matrix.ncols().min(matrix.nrows()) {
        let (i, j) = work.iamax_full();
        if work[(i, j)] == 0.0 || chosen.contains(&i) {
            break;
        }
        let (column, row) = (work.column(j) / work[(i, j)], work.row(i).transpose());
        work.ger(-1.0, &column, &row, 1.0);
        work.row_mut(i).fill(0.0);
        work.column_mut(j).fill(0.0);
        chosen.push(i);
    }
    chosen.sort_unstable();
    chosen
}

/// The numbers below `count` that the rising list `chosen` lacks.
pub fn others(chosen: &[usize], count: usize) -> Vec<usize> {
    (0..count).filter(|i| chosen.binary_search(i).is_err()).collect()
}

/// The basis of the same span in which the `chosen` rows are the identity. `None` if those rows are singular.
pub fn led_by(basis: &Matrix, chosen: &[usize]) -> Option<Matrix> {
    if chosen.len() != basis.ncols() {
        return None;
    }
    let mut led = solve_right(basis, &basis.select_rows(chosen))?;
    for (j, &i) in chosen.iter().enumerate() {
        led.row_mut(i).fill(0.0);
        led[(i, j)] = 1.0;
    }
    Some(led)
}
