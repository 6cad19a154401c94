//! Refinement, lower bounds and proofs by subdivision, against known figures and on random plants.

use dfilt::{
    Claim, Description, Design, DesignError, Domain, Filter, Letter, Matrices, Matrix, Method, Options, Order,
    Parameter, Pattern, Problem, StateSpace, Structure, Verdict, Verification, design, verify,
};
use fastrand::Rng;

const PAPER: &str = include_str!("../../problems/de-souza-barbosa-fu.toml");
const SPRING: &str = include_str!("../../problems/drifting-spring.toml");

/// A problem of the repository, with one piece of its text replaced.
fn example(text: &str, from: &str, to: &str) -> Problem {
    assert!(text.contains(from));
    dfilt::parse_problem(&text.replace(from, to)).unwrap()
}

fn with_options(problem: &Problem, change: impl FnOnce(&mut Options)) -> Problem {
    let mut description = problem.description().clone();
    change(&mut description.options);
    Problem::new(description).unwrap()
}

fn refined(problem: &Problem) -> Design {
    design(&with_options(problem, |options| options.refine = Some(true))).unwrap()
}

fn judged(result: &Design, gamma: f64) -> Verification {
    verify(&Claim::new(result.problem.clone(), result.filter.clone(), Some(gamma)).unwrap())
}

fn system(result: &Design) -> &StateSpace {
    let Filter::StateSpace(system) = &result.filter else { panic!("a 1-D design is plain state space") };
    system
}

fn random(rng: &mut Rng, rows: usize, columns: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| 2.0 * rng.f64() - 1.0)
}

/// A plant whose A is a contraction, or −I plus one, over the whole box.
fn random_plant(rng: &mut Rng, method: Method, parameters: usize, sensor_noise: f64) -> Description {
    let n = rng.usize(2..4);
    let shift = Matrix::identity(n, n) * f64::from(method == Method::RobustHinf);
    let mut d = Matrix::zeros(1, 3);
    d[2] = sensor_noise;
    let plant = Matrices::default()
        .with(Letter::A, random(rng, n, n).normalize() * 0.7 - shift)
        .with(Letter::B, random(rng, n, 2).resize_horizontally(3, 0.0))
        .with(Letter::C, random(rng, 1, n))
        .with(Letter::D, d)
        .with(Letter::L, random(rng, 2, n));
    let mut description = Description::new(method, plant);
    for k in 0..parameters {
        let slopes = Matrices::default()
            .with(Letter::A, random(rng, n, n).normalize() * (0.25 / parameters as f64))
            .with(Letter::C, random(rng, 1, n) * 0.3);
        description.parameters.push(Parameter::new(format!("p{k}"), (-1.0, 1.0), slopes));
    }
    description
}

/// The mean squared error of a long run on the plant of the worst case.
fn simulated_variance(result: &Design, rng: &mut Rng) -> f64 {
    let (description, f) = (result.problem.description(), system(result));
    let at = |letter: Letter| {
        let slopes = description.parameters.iter().zip(&result.worst_case.parameters);
        let terms = slopes.filter_map(|(parameter, (_, value))| Some(parameter.coefficients.get(letter)? * *value));
        terms.fold(description.plant.get(letter).unwrap().clone(), |sum, term| sum + term)
    };
    let [a, b, c, d, l] = [Letter::A, Letter::B, Letter::C, Letter::D, Letter::L].map(at);
    let (mut x, mut estimate, mut sum) = (Matrix::zeros(a.nrows(), 1), Matrix::zeros(f.order(), 1), 0.0);
    for _ in 0..200_000 {
        let w = random(rng, b.ncols(), 1) * 3f64.sqrt();
        sum += (&l * &x - &f.c * &estimate).norm_squared();
        estimate = &f.a * estimate + &f.b * (&c * &x + &d * &w);
        x = &a * x + &b * w;
    }
    sum / 200_000.0
}

/// The figures 127.968 and 127.971 come from a separate model in SciPy.
#[test]
fn the_papers_example_is_refined_to_its_lower_bound() {
    let problem = dfilt::parse_problem(PAPER).unwrap();
    let (plain, better) = (design(&problem).unwrap(), refined(&problem));
    assert!((plain.gamma / 161.3359 - 1.0).abs() < 2e-3);
    assert_eq!(plain.lmi_optimum, better.lmi_optimum);
    assert!((127.96..128.2).contains(&better.gamma) && system(&better).order() == 2, "{}", better.gamma);
    for result in [&plain, &better] {
        assert!((127.9..127.971).contains(&result.lower_bound.unwrap()), "{:?}", result.lower_bound);
    }
    assert_eq!(better, refined(&problem));
}

#[test]
fn a_target_is_refused_only_below_the_lower_bound() {
    let with = |gamma: &str| design(&example(PAPER, "[design]", &format!("[design]\nrefine = true\ngamma = {gamma}")));
    assert!(with("130").unwrap().gamma <= 130.0);
    assert!(matches!(with("127"), Err(DesignError::Infeasible(_))));
    assert!(matches!(with("127.969"), Err(DesignError::Undecided(_))));
}

#[test]
fn bounds_are_ordered_and_claims_are_decided_on_random_plants() {
    let rng = &mut Rng::with_seed(6);
    for trial in 0..12 {
        let method = [Method::RobustVariance, Method::RobustHinf][trial % 2];
        let noise = if trial % 6 == 4 { 0.0 } else { 0.3 };
        let problem = Problem::new(random_plant(rng, method, 1 + trial / 2 % 2, noise)).unwrap();
        let (plain, better) = (design(&problem).unwrap(), refined(&problem));
        let highest_bound = plain.lower_bound.unwrap().max(better.lower_bound.unwrap());
        assert!(better.gamma <= plain.gamma && better.gamma <= 1.005 * better.worst_case.value, "{trial}");
        for result in [&plain, &better] {
            let worst = result.worst_case.value;
            assert!(0.0 < highest_bound && highest_bound <= worst && worst <= result.gamma, "{trial}");
            assert_eq!(judged(result, result.gamma).verdict, Verdict::Pass, "{trial}");
            assert_eq!(judged(result, 1.005 * worst).verdict, Verdict::Pass, "{trial}");
            assert_eq!(judged(result, 0.995 * worst).verdict, Verdict::Fail, "{trial}");
        }
        if method == Method::RobustVariance {
            assert!((simulated_variance(&better, rng) / better.worst_case.value - 1.0).abs() < 0.02, "{trial}");
        }
    }
}

#[test]
fn a_hull_with_many_corners_is_proven_closely() {
    let mut description = random_plant(&mut Rng::with_seed(2), Method::RobustVariance, 2, 0.3);
    description.parameters.iter_mut().for_each(|parameter| parameter.range = None);
    description.domain =
        Some(Domain::new(Matrix::from_fn(7, 2, |i, j| (0.9 * i as f64 + 1.57 * j as f64).sin()), None));
    let result = refined(&Problem::new(description).unwrap());
    assert!(result.gamma <= 1.002 * result.worst_case.value);
    assert_eq!(judged(&result, result.gamma).verdict, Verdict::Pass);
}

#[test]
fn structure_and_pole_limit_are_kept() {
    for drift in ["drift = 0", "drift = 0.1"] {
        let problem = with_options(&example(SPRING, "drift = 0.1", drift), |options| {
            options.structure = Some(Structure::new(Pattern::LowerTriangular, vec![1, 1], vec![1, 0], vec![0, 1]));
            options.max_pole = Some(3.0);
        });
        let (plain, better) = (design(&problem).unwrap(), refined(&problem));
        let f = system(&better);
        assert!(better.gamma < plain.gamma, "{drift}");
        assert!(f.a[(0, 1)] == 0.0 && f.a.diagonal().amax() <= 3.0, "{f:?}");
        assert!(f.d[0] == 0.0 || drift == "drift = 0", "only constant parameters bring a direct term");
        assert_eq!(judged(&better, better.gamma).verdict, Verdict::Pass);
    }
}

#[test]
fn a_refined_r_is_no_worse_than_any_of_a_grid() {
    let rng = &mut Rng::with_seed(4);
    let plant = Matrices::default()
        .with(Letter::A, random(rng, 2, 2) - Matrix::identity(2, 2))
        .with(Letter::B, random(rng, 2, 3))
        .with(Letter::C, random(rng, 1, 2))
        .with(Letter::D, random(rng, 1, 3));
    let problem = Problem::new(Description::new(Method::Unbiased, plant)).unwrap();
    let at_angle = |angle: f64| {
        let r = Matrix::from_row_slice(1, 2, &[angle.cos(), angle.sin()]);
        design(&with_options(&problem, |options| options.r = Some(r))).map_or(f64::INFINITY, |result| result.gamma)
    };
    let least = (0..63).map(|step| at_angle(0.05 * f64::from(step))).fold(f64::INFINITY, f64::min);
    let chosen = refined(&with_options(&problem, |options| options.order = Some(Order::Exactly(1))));
    assert!(least.is_finite() && chosen.gamma <= 1.002 * least, "{} {least}", chosen.gamma);
}

/// ẋ = A x + B w with det A = (θ − 0.3137)² + `offset` in states that the error never shows, so the search has no slope to follow.
fn narrow_dip(offset: f64, gamma: Option<f64>) -> Verification {
    let matrix = |rows, entries: &[f64]| Matrix::from_row_slice(rows, entries.len() / rows, entries);
    let plant = Matrices::default()
        .with(Letter::A, matrix(3, &[-1.0, -0.3137, 0.0, 0.3137, -offset, 0.0, 0.0, 0.0, -1.0]))
        .with(Letter::B, matrix(3, &[0.0, 0.0, 1.0]))
        .with(Letter::C, matrix(1, &[0.0, 0.0, 1.0]))
        .with(Letter::L, matrix(1, &[0.0, 0.0, 1.0]));
    let slope = Matrices::default().with(Letter::A, matrix(3, &[0.0, 1.0, 0.0, -1.0, 0.0, 0.0, 0.0, 0.0, 0.0]));
    let mut description = Description::new(Method::RobustHinf, plant);
    description.parameters.push(Parameter::new("theta", (-1.0, 1.0), slope));
    let [a, b, c, d] = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(rows, columns)| Matrix::zeros(rows, columns));
    verify(
        &Claim::new(Problem::new(description).unwrap(), Filter::StateSpace(StateSpace { a, b, c, d }), gamma).unwrap(),
    )
}

#[test]
fn a_thin_unstable_region_is_found() {
    for gamma in [None, Some(2.0)] {
        let report = narrow_dip(-1e-8, gamma);
        assert!(report.verdict == Verdict::Fail && report.reasons[0].contains("theta = 0.313"), "{report:?}");
        assert_eq!(narrow_dip(1e-3, gamma).verdict, Verdict::Pass);
    }
}
