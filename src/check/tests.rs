//! Attacks on the checker. The true levels come from closed forms.

use super::enclosure::Precision;
use super::positive::{Factor, is_definite, is_positive};
use super::*;
use crate::linalg::testing::{matrix, random};
use crate::linalg::{eye, zeros};
use crate::model::{Description, Letter, Matrices, Method, Parameter, Problem, Rate, Time};

fn number(value: f64) -> Matrix {
    eye(1) * value
}

/// σx = (a + θ) x + w with |θ| ≤ `reach`, where y = x + v and z = x.
fn scalar(method: Method, time: Time, a: f64, reach: f64, rate: Rate) -> Problem {
    let plant = Matrices::default().with(Letter::A, number(a)).with(Letter::B, eye(1)).with(Letter::C, eye(1));
    let mut description = Description { time: Some(time), ..Description::new(method, plant) };
    description.noise.r = Some(eye(1));
    if reach > 0.0 {
        let slope = Matrices::default().with(Letter::A, eye(1));
        description.parameters.push(Parameter { rate, ..Parameter::new("theta", (-reach, reach), slope) });
    }
    Problem::new(description).unwrap()
}

/// With the storage p₀ + p₁ t + ….
fn piece(storage: &[f64]) -> Piece {
    let terms = storage.iter().enumerate().map(|(power, &value)| (Monomial::new(&[power]).unwrap(), number(value)));
    let storage = Storage { matrix: terms.collect(), margin: 0.0, wide: false, effort: 1000 };
    Piece { precision: Precision::PLAIN, changes: Vec::new(), dual: false, storage, gain: Vec::new(), decay: None }
}

fn leaf(piece: Piece) -> Cover {
    Cover::Piece(piece.into())
}

/// Whether the cover proves the level for the filter whose estimate is 0.
fn accepts(problem: &Problem, level: f64, cover: Cover) -> bool {
    let statement = Statement { spec: problem.spec(), filter: &StateSpace::idle(1, 1), level: Some(level) };
    check(statement, &Certificate { frame: Frame::default(), cover }).is_ok()
}

#[test]
fn no_storage_proves_a_level_just_below_the_closed_form() {
    let (below, above) = (1.0 - 1e-12, 1.0 + 1e-9);
    // The method, the time, the pole, the level, and the storage that is tight.
    let cases = [
        (Method::Kalman, Time::Continuous, -2.0, 0.25, 0.25),
        (Method::Kalman, Time::Discrete, 0.5, 4.0 / 3.0, 4.0 / 3.0),
        (Method::Hinf, Time::Continuous, -2.0, 0.5, 0.5),
        (Method::Hinf, Time::Discrete, 0.5, 2.0, 2.0),
    ];
    for (method, time, pole, level, tight) in cases {
        let problem = scalar(method, time, pole, 0.0, Rate::Constant);
        for dual in [false, true] {
            let cover = |storage: f64| leaf(Piece { dual, ..piece(&[storage]) });
            assert!(accepts(&problem, level * above, cover(tight * (1.0 + 1e-11))), "{method} {time}");
            let nearby = (-40..=40).map(|step| tight * (1.0 + f64::from(step).powi(7) * 1e-13));
            for storage in nearby.chain([0.0, -tight, 1e300, f64::INFINITY, f64::NAN]) {
                assert!(!accepts(&problem, level * below, cover(storage)), "{method} {time} {storage}");
            }
        }
    }
}

#[test]
fn an_unstable_plant_has_no_certificate() {
    for (time, pole) in
        [(Time::Continuous, 1.0), (Time::Continuous, 0.0), (Time::Discrete, -1.0), (Time::Discrete, 1.5)]
    {
        let problem = scalar(Method::Kalman, time, pole, 0.0, Rate::Constant);
        // A negative storage satisfies the inequality.
        assert!([-10.0, 0.0, 10.0].iter().all(|&storage| !accepts(&problem, 1e6, leaf(piece(&[storage])))));
    }
}

#[test]
fn a_cover_needs_every_piece_in_its_place() {
    // The variance is 1 / (4 − 2 θ): 0.25 in the middle, and 0.5 at the upper end.
    let problem = scalar(Method::Kalman, Time::Continuous, -2.0, 1.0, Rate::Constant);
    let (low, high) = (leaf(piece(&[0.26])), leaf(piece(&[0.505])));
    let cut = |axis: usize, one: &Cover, other: &Cover| Cover::Cut(axis, Box::new([one.clone(), other.clone()]));
    assert!(accepts(&problem, 0.51, cut(0, &low, &high)));
    assert!(!accepts(&problem, 0.51, cut(0, &high, &low)));
    assert!(!accepts(&problem, 0.51, cut(1, &low, &high)));
    assert!(!accepts(&problem, 0.51, low.clone()));
    for direction in [1.0, -1.0, 0.0] {
        assert!(!accepts(&problem, 0.3, cut(0, &low, &Cover::Outside(vec![direction]))));
    }
}

#[test]
fn a_storage_that_follows_a_parameter_does_not_serve_its_jumps() {
    let follows = leaf(piece(&[0.35, 0.17]));
    for (rate, holds) in [
        (Rate::Constant, true),
        (Rate::Between(-0.01, 0.01), true),
        (Rate::Between(-9.0, 9.0), false),
        (Rate::Any, false),
    ] {
        let problem = scalar(Method::Kalman, Time::Continuous, -2.0, 1.0, rate);
        assert_eq!(accepts(&problem, 0.53, follows.clone()), holds, "{rate:?}");
    }
}

#[test]
fn a_bias_is_no_leak_in_any_units() {
    for unit in [1e-13, 1.0, 1e13] {
        let plant = Matrices::default().with(Letter::A, number(0.0)).with(Letter::B, number(1.0 / unit));
        let plant = plant.with(Letter::C, number(unit)).with(Letter::L, number(unit));
        let mut description = Description { time: Some(Time::Continuous), ..Description::new(Method::Kalman, plant) };
        description.noise.r = Some(eye(1));
        let problem = Problem::new(description).unwrap();
        let leak_of = |gain: f64| {
            let filter = StateSpace { a: number(-1.0), b: eye(1), c: number(gain), d: zeros(1, 1) };
            let unstable = Following { leaders: vec![0], followers: number(unit) };
            let mut piece = piece(&[1.01]);
            piece.storage.margin = 0.01;
            let certificate = Certificate { frame: Frame { unstable, ..Frame::default() }, cover: leaf(piece) };
            check(Statement { spec: problem.spec(), filter: &filter, level: Some(1.1) }, &certificate)
                .map(|proven| proven.leak())
        };
        assert!(leak_of(1.0).unwrap().unwrap() < 1e-11 * unit);
        assert!(leak_of(1.0 + 1e-11).unwrap().unwrap() >= 0.99e-11 * unit);
        assert!(leak_of(0.999_999).is_err() && leak_of(0.0).is_err());
    }
}

#[test]
fn a_matrix_that_is_singular_is_not_definite() {
    let rng = &mut fastrand::Rng::with_seed(5);
    for n in 2..30 {
        // Whole entries, so that the product is exact.
        let factor = (random(rng, n, n - 1) * 50.0).map(f64::round);
        let units = Matrix::from_fn(n, 1, |_, _| 2f64.powi(rng.i32(-40..40)));
        let scaled = |matrix: Matrix| Enclosure::exact(&matrix.component_mul(&(&units * units.transpose())));
        assert!(!is_definite(&scaled(&factor * factor.transpose())));
        assert!(is_definite(&scaled(&factor * factor.transpose() + eye(n) * 1e-6)));
    }
}

#[test]
fn a_dip_between_the_corners_is_found() {
    let t = Enclosure::variable(0) - Enclosure::number(0.3137);
    let square = [Factor::interval(0, -1.0, 1.0)];
    assert!(is_positive(&(&t * &t + Enclosure::number(1e-8)), &square, 1000));
    assert!(!is_positive(&(&t * &t - Enclosure::number(1e-12)), &square, 100_000));

    let triangle = [Factor { variables: vec![0, 1], vertices: vec![vec![0.0, 0.0], vec![1.0, 0.0], vec![0.0, 1.0]] }];
    let below = |level: f64| Enclosure::number(level) - Enclosure::variable(0) * Enclosure::variable(1);
    assert!(is_positive(&below(0.51), &triangle, 1000));
    assert!(!is_positive(&below(0.249), &triangle, 1000));
}

#[test]
fn whole_numbers_place_poles_on_the_boundary() {
    let (continuous, discrete) = (Time::Continuous, Time::Discrete);
    assert!(exact::is_unstable(&matrix(&[[0.0, 1.0], [-4.0, 0.0]]), continuous));
    assert!(!exact::is_unstable(&matrix(&[[0.0, 1.0], [-4.0, -1e-300]]), continuous));
    assert!(exact::is_unstable(&matrix(&[[-0.1, 0.1], [0.1, -0.1]]), discrete));
    assert!(exact::is_unstable(&number(-2.0), discrete) && !exact::is_unstable(&number(-1.0), discrete));
    let rng = &mut fastrand::Rng::with_seed(6);
    for trial in 0..200 {
        let (n, time) = (rng.usize(1..8), [continuous, discrete][trial % 2]);
        let a = random(rng, n, n) * 0.6 - eye(n) * 0.7;
        let poles = crate::linalg::eigenvalues(&a).unwrap();
        let is_unstable = poles.iter().any(|pole| time.instability(pole + time.rest()) > 0.0);
        assert_eq!(exact::is_unstable(&a, time), is_unstable, "trial {trial}");
    }
}

/// The plant with these matrices under unit noise, and the verdict on a constant storage for the filter that says 0.
fn verdict(
    time: Time,
    plant: Matrices,
    parameters: Vec<Parameter>,
    frame: Frame,
    piece: Piece,
) -> Result<Proven, Rejection> {
    let mut description = Description { time: Some(time), parameters, ..Description::new(Method::Kalman, plant) };
    description.noise.r = Some(eye(1));
    let problem = Problem::new(description).unwrap();
    let filter = StateSpace::idle(1 + problem.spec().plants.base.known_inputs(), 1);
    check(
        Statement { spec: problem.spec(), filter: &filter, level: Some(2.0) },
        &Certificate { frame, cover: leaf(piece) },
    )
}

fn with_storage(p: Matrix) -> Piece {
    let storage = Storage { matrix: vec![(Monomial::ONE, p)], margin: 1e-3, wide: false, effort: 1000 };
    Piece { storage, ..piece(&[]) }
}

#[test]
fn a_bias_cannot_hide_at_the_centre_of_a_cell_or_in_a_remainder() {
    // An integrator reaches z through two lags, and a gain that vanishes at the centre.
    let a = matrix(&[[0.0, 0.0, 0.0], [1.0, -1.0, 0.0], [0.0, 0.0, -1.0]]);
    let (first, last) = (Matrix::identity(3, 1), matrix(&[[0.0, 0.0, 1.0]]));
    let plant = Matrices::default().with(Letter::A, a).with(Letter::B, first).with(Letter::C, last.clone());
    let slope = Matrices::default().with(Letter::A, Matrix::from_fn(3, 3, |i, j| f64::from((i, j) == (2, 1))));
    let frame = Frame { unstable: Following { leaders: vec![0], followers: zeros(2, 1) }, ..Frame::default() };
    for degree in [0, 4] {
        let piece = Piece { precision: Precision { degree, wide: false }, ..with_storage(eye(2)) };
        let gain = vec![Parameter::new("k", (-1.0, 1.0), slope.clone())];
        let plant = plant.clone().with(Letter::L, last.clone());
        assert_eq!(verdict(Time::Continuous, plant, gain, frame.clone(), piece).unwrap_err(), error::BIASED);
    }
}

#[test]
fn an_overflow_does_not_cancel_an_input() {
    let plant = Matrices::default()
        .with(Letter::A, matrix(&[[-1.0, 0.0], [1.0, -1.0]]))
        .with(Letter::B, Matrix::identity(2, 1));
    let plant = plant.with(Letter::Bu, Matrix::identity(2, 1)).with(Letter::C, Matrix::identity(1, 2));
    for follower in [0.0, 1e150, f64::MAX, f64::NAN] {
        let frame = Frame { driven: Following { leaders: vec![0], followers: number(follower) }, ..Frame::default() };
        let plant = plant.clone().with(Letter::L, Matrix::identity(1, 2));
        assert!(verdict(Time::Continuous, plant, Vec::new(), frame, with_storage(eye(2))).is_err(), "{follower}");
    }
}

#[test]
fn two_nearly_equal_combinations_do_not_remove_a_dynamic_equation() {
    // E has the rank 1, and the plant the pole 2.
    let plant = Matrices::default()
        .with(Letter::E, matrix(&[[1.0, 0.0], [1.0, 0.0]]))
        .with(Letter::A, matrix(&[[2.0, 0.0], [0.0, 1.0]]));
    let plant = plant
        .with(Letter::B, Matrix::identity(2, 1))
        .with(Letter::C, Matrix::identity(1, 2))
        .with(Letter::L, Matrix::identity(1, 2));
    let algebraic = matrix(&[[1.0, -1.0], [1.0, -1.0 + 2f64.powi(-41)]]);
    let frame =
        Frame { equations: Some(Equations { dynamic: Vec::new(), algebraic, assumed: true }), ..Frame::default() };
    let piece = Piece { precision: Precision { degree: 0, wide: true }, ..with_storage(zeros(0, 0)) };
    assert!(verdict(Time::Discrete, plant, Vec::new(), frame, piece).is_err());
}

#[test]
fn a_polynomial_that_is_not_symmetric_hides_no_indefinite_matrix() {
    // The symmetric entry t₂ (1.1 − |t₁| / 2) lies within both enclosures, and exceeds the diagonal at t = (0, 1).
    let [first, second, one] = [Enclosure::variable(0), Enclosure::variable(1), Enclosure::number(1.0)];
    let entry = |slope: f64| (&second * (first.scaled(slope) + Enclosure::number(0.6))).widened(&number(0.5));
    let pair = Enclosure::grid(&[&[&one, &entry(0.5)], &[&entry(-0.5), &one]]);
    let whole = Enclosure::block_diagonal(&[&pair, &(first.scaled(30.0) + Enclosure::number(100.0))]);
    assert!(!is_positive(&whole, &[0, 1].map(|variable| Factor::interval(variable, -1.0, 1.0)), 10_000));
}
