//! The stored samples of format 1, which every later version must open whole.

use dfilt::{
    Filter, Letter, Lyapunov, Matrix, Method, Rate, Solver, Time, Weight, read_claim, read_design, read_problem,
};

const SYNTAXES: [&str; 2] = ["json", "toml"];

fn sample(name: &str, syntax: &str) -> String {
    format!("{}/tests/formats/{name}-1.{syntax}", env!("CARGO_MANIFEST_DIR"))
}

fn rows<const N: usize>(rows: &[[f64; N]]) -> Matrix {
    Matrix::from_row_slice(rows.len(), N, rows.as_flattened())
}

#[test]
fn the_stored_problems_open_whole() {
    for path in SYNTAXES.into_iter().flat_map(|syntax| [sample("problem", syntax), sample("result", syntax)]) {
        let problem = read_problem(&path).unwrap();
        let description = problem.description();
        assert_eq!((problem.method(), problem.time()), (Method::RobustVariance, Time::Discrete));
        assert_eq!(description.sample_time, Some(0.01));
        let first_only = rows(&[[1.0, 0.0], [0.0, 0.0]]);
        for (letter, expected) in [
            (Letter::E, first_only.clone()),
            (Letter::A, rows(&[[0.5, 0.0], [1.0, -1.0]])),
            (Letter::B, first_only.clone()),
            (Letter::C, rows(&[[0.0, 1.0]])),
            (Letter::D, rows(&[[0.0, 2.0]])),
            (Letter::L, rows(&[[1.0, 0.0]])),
        ] {
            assert_eq!(description.plant.get(letter), Some(&expected), "{letter} of {path}");
        }
        let [theta] = description.parameters.as_slice() else { panic!("expected one parameter in {path}") };
        assert_eq!((theta.name.as_str(), theta.range, theta.rate), ("theta", Some((-0.25, 0.25)), Rate::Constant));
        assert_eq!(theta.coefficients.get(Letter::A), Some(&first_only));
        assert_eq!((description.options.lyapunov, description.options.refine), (Some(Lyapunov::Common), Some(false)));
    }
}

#[test]
fn the_stored_results_open_whole() {
    for path in SYNTAXES.map(|syntax| sample("result", syntax)) {
        let design = read_design(&path).unwrap();
        assert_eq!((design.gamma, design.solver), (1.73664, Solver::Clarabel));
        assert_eq!((design.lmi_optimum, design.lower_bound), (Some(1.7364636216600682), Some(1.2360667414318123)));
        assert_eq!(design.worst_case.value, 1.7035045547841983);
        assert_eq!(design.worst_case.parameters, [("theta".to_string(), 0.25)]);
        assert!(design.warnings.is_empty());

        let [a, b, c, d] = [0.3118059960478183, 0.23966407199182513, 0.9843934410892673, 0.0].map(|x| rows(&[[x]]));
        let Filter::StateSpace(filter) = &design.filter else { panic!("expected a state-space filter in {path}") };
        assert_eq!([&filter.a, &filter.b, &filter.c, &filter.d], [&a, &b, &c, &d]);
        assert_eq!(design.paper_form, [("A_f".to_string(), a), ("B_f".to_string(), b), ("C_f".to_string(), c)]);
        assert_eq!(read_claim(&path).unwrap(), design.claim().unwrap());
    }
}

#[test]
fn the_stored_problem_that_states_a_measure_opens_whole() {
    let problem = read_problem(sample("measure-problem", "toml")).unwrap();
    assert_eq!(
        (problem.method(), problem.time(), problem.filter_time()),
        (Method::Kalman, Time::Continuous, Time::Discrete)
    );
    let dfilt::Description { noise, weights, names, options, parameters, .. } = problem.description();
    assert_eq!(parameters[0].range, Some((1.5, 2.5)));
    assert_eq!((&noise.r, &noise.n, noise.held), (&Some(rows(&[[0.25]])), &Some(rows(&[[0.125]])), true));
    assert_eq!(weights.input, Some(vec![Weight::Band { rms: 3.0, bandwidth: 0.5 }]));
    assert_eq!(weights.error, Some(vec![Weight::Transfer { numerator: vec![1.0, 2.0], denominator: vec![1.0, 1.0] }]));
    assert_eq!([&names.inputs[0], &names.estimates[0]], ["thrust", "airspeed"]);
    assert_eq!((options.direct_term, options.min_decay), (Some(false), Some(0.25)));
}

#[test]
fn the_stored_results_of_a_stated_measure_open_whole() {
    let kalman = read_design(sample("measure-result", "toml")).unwrap();
    assert_eq!(
        (kalman.gamma, kalman.proof, kalman.leak),
        (0.00183944, dfilt::Proof::Rigorous, Some(7.986145702183213e-16))
    );
    assert_eq!(kalman.rms, [0.0023474415091709975, 0.0428241657135691]);
    assert_eq!(kalman.observer.unwrap().k, rows(&[[0.24775500650274496], [2.7301585504768737]]));

    let robust = read_design(sample("measure-result", "json")).unwrap();
    assert_eq!((robust.solver, robust.nominal_worst_case), (Solver::Direct, Some(0.030697956615789758)));
    // The expressions and their constant give the plant on which the worst case was found.
    let verification = dfilt::verify(&robust.claim().unwrap());
    assert!((verification.worst_case.unwrap().value / 0.028184392409363802 - 1.0).abs() < 1e-6);
}
