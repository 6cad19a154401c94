//! Builders and random plants.

use dfilt::{Description, Design, Filter, Letter, Matrices, Matrix, Method, Problem, StateSpace, Verdict};
use fastrand::Rng;

pub const LETTERS: [Letter; 9] =
    [Letter::E, Letter::A, Letter::B, Letter::C, Letter::D, Letter::L, Letter::Bu, Letter::Du, Letter::Bd];

pub fn example(name: &str) -> Description {
    let path = format!("{}/problems/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    dfilt::read_problem(path).unwrap().description().clone()
}

pub fn parsed(text: &str) -> Description {
    dfilt::parse_problem(text).unwrap().description().clone()
}

pub fn problem(description: &Description) -> Problem {
    Problem::new(description.clone()).unwrap()
}

/// A design, which `verify` must confirm.
pub fn designed(description: &Description) -> Design {
    let design = dfilt::design(&problem(description)).unwrap_or_else(|error| panic!("{error}\n{description:?}"));
    let report = dfilt::verify(&design.claim().unwrap());
    assert_eq!(report.verdict, Verdict::Pass, "{:?}", report.reasons);
    assert!(design.lower_bound.unwrap() <= design.worst_case.value && design.worst_case.value <= design.gamma);
    design
}

pub fn filter(design: &Design) -> &StateSpace {
    let Filter::StateSpace(filter) = &design.filter else { panic!("a 1-D design is plain state space") };
    filter
}

pub fn paper_matrix<'a>(design: &'a Design, name: &str) -> &'a Matrix {
    &design.paper_form.iter().find(|(key, _)| key == name).unwrap().1
}

pub fn fastest_pole(design: &Design) -> f64 {
    filter(design).a.complex_eigenvalues().iter().map(|pole| pole.norm()).fold(0.0, f64::max)
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() <= tolerance, "found {found}, expected {expected}");
}

pub fn random(rng: &mut Rng, rows: usize, columns: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| 2.0 * rng.f64() - 1.0)
}

pub fn eye(size: usize) -> Matrix {
    Matrix::identity(size, size)
}

/// A stable plant with two process noises, two noisy sensors and two estimates. E is diag(I, 0).
pub fn random_plant(rng: &mut Rng, method: Method, dynamic: usize, algebraic: usize) -> Description {
    let n = dynamic + algebraic;
    let mut a = random(rng, n, n);
    a *= 0.45 / a.singular_values().max();
    let e = Matrix::from_fn(n, n, |i, j| f64::from(i == j && i < dynamic));
    a -= if method == Method::RobustVariance { eye(n) - &e } else { eye(n) * 0.6 };
    let d = Matrix::from_fn(2, 4, |i, j| if j == i + 2 { 0.1 + 0.4 * rng.f64() } else { 0.0 });
    let matrices = Matrices::default()
        .with(Letter::E, e)
        .with(Letter::A, a)
        .with(Letter::B, random(rng, n, 2).resize_horizontally(4, 0.0))
        .with(Letter::C, random(rng, 2, n))
        .with(Letter::D, d)
        .with(Letter::L, random(rng, 2, n));
    Description::new(method, matrices)
}

/// The problem with `change` applied to every matrix of every table.
pub fn changed(description: &Description, change: impl Fn(Letter, &Matrix) -> Matrix) -> Description {
    let table = |given: &Matrices| {
        let present = LETTERS.iter().filter_map(|&letter| Some((letter, change(letter, given.get(letter)?))));
        present.fold(Matrices::default(), |all, (letter, matrix)| all.with(letter, matrix))
    };
    let mut result = description.clone();
    result.plant = table(&description.plant);
    result.vertices.iter_mut().for_each(|vertex| *vertex = table(vertex));
    result.parameters.iter_mut().for_each(|parameter| parameter.coefficients = table(&parameter.coefficients));
    result
}
