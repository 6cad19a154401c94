//! 2-D Roesser systems over a grid of samples.

use crate::analysis::simulation::Recursion;
use crate::linalg::{Matrix, Svd, block_diagonal, columns, hcat, power_of_two, rows, scale_rows, solve, zeros};
use crate::model::{Problem, StateSpace};

/// `E [xʰ(i+1, j); xᵛ(i, j+1)] = A x + B input`, `output = C x + D input`, where E may be singular.
#[derive(Clone, Debug)]
pub struct RoesserSystem {
    pub e: Matrix,
    pub system: StateSpace,
    pub horizontal_states: usize,
}

/// Steps through a grid line by line, with j running fastest, from zero boundary conditions.
/// It keeps the horizontal states of one line.
#[derive(Clone, Debug)]
pub struct GridRecursion {
    recursion: Recursion,
    horizontal_states: usize,
    /// xʰ for each j, one after the other.
    front: Vec<f64>,
    j: usize,
}

impl RoesserSystem {
    /// The recursion that remains when the algebraic states are eliminated. `None` if there are jump modes.
    ///
    /// Split each kind of state into the part ξ that its columns of E see and the rest, x = V ξ + N η.
    /// Then `[E V, −A N] [σξ; η] = A V ξ + B input`, and that matrix is invertible just when there are no jump modes.
    pub fn recursion(&self) -> Option<GridRecursion> {
        let (StateSpace { a, b, c, d }, n) = (&self.system, self.e.ncols());
        let factors: Vec<f64> = self.e.row_iter().map(|row| power_of_two(row.amax()).recip()).collect();
        let [e, a, b] = [&self.e, a, b].map(|matrix| scale_rows(&factors, matrix));
        let horizontal = Svd::new(&columns(&e, 0..self.horizontal_states))?;
        let vertical = Svd::new(&columns(&e, self.horizontal_states..n))?;
        let seen = block_diagonal(&[&horizontal.row_space(), &vertical.row_space()]).transpose();
        let unseen = block_diagonal(&[&horizontal.kernel(), &vertical.kernel()]);

        let order = seen.ncols();
        let solved = solve(&hcat(&[&(&e * &seen), &-(&a * &unseen)]), &hcat(&[&(&a * &seen), &b]))?;
        let dynamics = rows(&solved, 0..order);
        let readout = hcat(&[&(c * &seen), d]) + c * &unseen * rows(&solved, order..n);
        let split = |matrix: &Matrix| (columns(matrix, 0..order), columns(matrix, order..matrix.ncols()));
        let ((a, b), (c, d)) = (split(&dynamics), split(&readout));
        let recursion = Recursion::new(&StateSpace { a, b, c, d });
        Some(GridRecursion { recursion, horizontal_states: horizontal.rank, front: Vec::new(), j: 0 })
    }

    /// The observer (5) of Xu, Lu and Zou, from y to the estimate.
    pub fn observer(problem: &Problem, gain: &Matrix) -> Self {
        let plant = &problem.family().base;
        let (a, d) = (&plant.a - gain * &plant.c, zeros(plant.estimates(), plant.measurements()));
        Self {
            e: plant.e.clone(),
            system: StateSpace { a, b: gain.clone(), c: plant.l.clone(), d },
            horizontal_states: problem.description().horizontal_states.unwrap_or(0),
        }
    }
}

impl GridRecursion {
    /// Returns the output at this point, and moves on to the next j.
    pub fn step(&mut self, input: &[f64]) -> &[f64] {
        let count = self.horizontal_states;
        let stored = self.j * count..(self.j + 1) * count;
        self.front.resize(self.front.len().max(stored.end), 0.0);
        self.recursion.state()[..count].copy_from_slice(&self.front[stored.clone()]);
        self.recursion.step(input);
        self.front[stored].copy_from_slice(&self.recursion.state()[..count]);
        self.j += 1;
        self.recursion.output()
    }

    /// Moves to j = 0 of the next i.
    pub fn end_line(&mut self) {
        self.recursion.state().fill(0.0);
        self.j = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::{matrix, random};
    use crate::linalg::{diagonal, eye, inverse};

    fn impulse_response(system: &RoesserSystem, size: usize) -> Matrix {
        let (mut recursion, mut response) = (system.recursion().unwrap(), zeros(size, size));
        for i in 0..size {
            for j in 0..size {
                response[(i, j)] = recursion.step(&[f64::from(i + j == 0)])[0];
            }
            recursion.end_line();
        }
        response
    }

    #[test]
    fn the_recursion_of_pascals_triangle_gives_binomial_coefficients() {
        let (a, b, c, d) = (Matrix::repeat(2, 2, 1.0), matrix(&[[1.0], [1.0]]), matrix(&[[1.0, 1.0]]), eye(1));
        let system = RoesserSystem { e: eye(2), system: StateSpace { a, b, c, d }, horizontal_states: 1 };
        let expected = [[1.0, 1.0, 1.0, 1.0], [1.0, 2.0, 3.0, 4.0], [1.0, 3.0, 6.0, 10.0], [1.0, 4.0, 10.0, 20.0]];
        assert!((impulse_response(&system, 4) - matrix(&expected)).norm() < 1e-12);
    }

    #[test]
    fn with_a_singular_e_the_impulse_response_sums_to_the_transfer_function() {
        let mut rng = fastrand::Rng::with_seed(8);
        for _ in 0..20 {
            let mixing = |rng: &mut fastrand::Rng, size| random(rng, size, size) * 0.4 + eye(size);
            let left = mixing(&mut rng, 5);
            let right = block_diagonal(&[&mixing(&mut rng, 2), &mixing(&mut rng, 3)]);
            let e = &left * diagonal(&[1.0, 0.0, 1.0, 1.0, 0.0]) * &right;
            let a = &left * (random(&mut rng, 5, 5) * 0.2 + diagonal(&[0.0, 1.0, 0.0, 0.0, 1.0])) * &right;
            let [b, c, d] = [(5, 1), (1, 5), (1, 1)].map(|(rows, columns)| random(&mut rng, rows, columns));
            let (z, w) = (2.0, -3.0);
            let expected = &c * inverse(&(&e * diagonal(&[z, z, w, w, w]) - &a)).unwrap() * &b + &d;
            let system = RoesserSystem { e, system: StateSpace { a, b, c, d }, horizontal_states: 2 };
            let weigh = |i: usize, j: usize, entry: f64| entry / z.powi(i as i32) / w.powi(j as i32);
            assert!((impulse_response(&system, 30).map_with_location(weigh).sum() - expected[0]).abs() < 1e-10);
        }
    }

    #[test]
    fn a_jump_mode_leaves_no_recursion() {
        let system = StateSpace { a: matrix(&[[0.0, 1.0], [1.0, 0.0]]), b: zeros(2, 1), c: zeros(1, 2), d: eye(1) };
        assert!(RoesserSystem { e: diagonal(&[1.0, 0.0]), system, horizontal_states: 1 }.recursion().is_none());
    }
}
