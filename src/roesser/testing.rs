//! Plants for the tests of analysis and synthesis.

use crate::linalg::testing::matrix;
use crate::linalg::{Matrix, eye};
use crate::model::{Description, Letter, Matrices, Method, Options, Problem};

/// The matrices are E, A, B, C, D and L.
pub fn problem(horizontal: usize, matrices: [Matrix; 6], options: Options) -> Problem {
    let letters = [Letter::E, Letter::A, Letter::B, Letter::C, Letter::D, Letter::L];
    let plant = letters.into_iter().zip(matrices).fold(Matrices::default(), |all, (letter, m)| all.with(letter, m));
    let description = Description::new(Method::Roesser2d, plant);
    Problem::new(Description { horizontal_states: Some(horizontal), options, ..description }).unwrap()
}

/// Section 5 of Xu, Lu and Zou, with one horizontal state.
pub fn paper_example() -> [Matrix; 6] {
    [
        matrix(&[[1.0, 0.0, 1.0], [0.0, 1.0, 0.0], [0.0, 0.0, 0.0]]),
        matrix(&[[2.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, 1.0]]),
        matrix(&[[0.1], [0.2], [0.3]]),
        matrix(&[[1.0, 0.2, 1.0]]),
        eye(1) * 0.2,
        matrix(&[[0.1, 0.1, 0.2]]),
    ]
}
