//! What the exact zeros of a square matrix tell about it, with no rounding and in any units.

use super::Matrix;

/// The indices of the smallest diagonal blocks, in an order that makes `a` block upper triangular. They are the
/// strongly connected components of its graph, found by Kosaraju's two searches in O(n²).
pub fn triangular_blocks(a: &Matrix) -> Vec<Vec<usize>> {
    let n = a.nrows();
    let mut visited = vec![false; n];
    let finished: Vec<usize> = (0..n).rev().flat_map(|i| search(i, &mut visited, |i, j| a[(i, j)] != 0.0)).collect();
    visited.fill(false);
    let components = finished.into_iter().rev().map(|i| search(i, &mut visited, |i, j| a[(j, i)] != 0.0));
    let mut blocks: Vec<Vec<usize>> = components.filter(|block| !block.is_empty()).collect();
    blocks.iter_mut().for_each(|block| block.sort_unstable());
    blocks
}

/// The nodes that a depth-first search from `start` newly visits, in the order in which it leaves them.
fn search(start: usize, visited: &mut [bool], leads: impl Fn(usize, usize) -> bool) -> Vec<usize> {
    let (mut left, mut path) = (Vec::new(), Vec::new());
    if !std::mem::replace(&mut visited[start], true) {
        path.push((start, 0));
    }
    while let Some((node, first_untried)) = path.pop() {
        match (first_untried..visited.len()).find(|&next| !visited[next] && leads(node, next)) {
            Some(next) => {
                visited[next] = true;
                path.extend([(node, next + 1), (next, 0)]);
            }
            None => left.push(node),
        }
    }
    left
}

/// The rows and the columns of `a` with these indices.
pub fn principal_part(a: &Matrix, indices: &[usize]) -> Matrix {
    Matrix::from_fn(indices.len(), indices.len(), |i, j| a[(indices[i], indices[j])])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_blocks_of_a_shuffled_matrix_are_found_in_order() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..50 {
            let groups: Vec<usize> = (0..rng.usize(0..12)).map(|_| rng.usize(0..5)).collect();
            let a = Matrix::from_fn(groups.len(), groups.len(), |i, j| f64::from(groups[i] <= groups[j]));
            let members = |group| (0..groups.len()).filter(|&i| groups[i] == group).collect::<Vec<_>>();
            let expected: Vec<_> = (0..5).map(members).filter(|block| !block.is_empty()).collect();
            assert_eq!(triangular_blocks(&a), expected);
        }
    }
}
