//! Problems that state a measure, against plants sampled by hand, simulations and the papers' methods.

use dfilt::{Claim, Design, DesignError, Matrix, Method, Proof, Time, Verdict};
use fastrand::Rng;

use super::support::{assert_near, designed, example, filter, parsed, problem, random_plant};

const CART: &str = r#"
measure = "variance"
time = "continuous"
sample_time = 0.05
[[parameter]]
name = "m"
nominal = 2
percent = 25
[[parameter]]
name = "drag"
range = [1, 2]
[plant]
A = "[0 1; 0 -drag/m]"
Bu = "[0; 1/m]"
B = "[0; 1/m]"
C = "[1 0]"
[noise]
Q = 0.02
R = 1e-4
[weights]
input = [{ rms = 3, bandwidth = 2 }]
"#;

fn normal(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos()
}

/// The RMS errors of the cart's filter, with the continuous plant integrated in small steps.
fn simulated(design: &Design, mass: f64, drag: f64, rng: &mut Rng) -> [f64; 2] {
    const SAMPLES: usize = 60_000;
    const STEPS: usize = 20;
    let (filter, step, decay) = (filter(design), 0.05 / STEPS as f64, (-2.0 * 0.05f64).exp());
    let (mut position, mut speed, mut force) = (0.0, 0.0, 0.0);
    let (mut state, mut squares) = (Matrix::zeros(filter.order(), 1), [0.0; 2]);
    for _ in 0..SAMPLES {
        let read = Matrix::from_column_slice(2, 1, &[position + 0.01 * normal(rng), force]);
        let estimate = &filter.c * &state + &filter.d * &read;
        squares[0] += (position - estimate[0]).powi(2);
        squares[1] += (speed - estimate[1]).powi(2);
        state = &filter.a * state + &filter.b * read;
        for _ in 0..STEPS {
            let push = (force * step + (0.02 * step).sqrt() * normal(rng)) / mass;
            let next = (speed * (1.0 - 0.5 * step * drag / mass) + push) / (1.0 + 0.5 * step * drag / mass);
            (position, speed) = (position + 0.5 * step * (speed + next), next);
        }
        force = decay * force + 3.0 * (1.0 - decay * decay).sqrt() * normal(rng);
    }
    squares.map(|sum| (sum / SAMPLES as f64).sqrt())
}

#[test]
fn a_simulation_of_the_continuous_plant_agrees_with_rms() {
    let (design, rng) = (designed(&parsed(CART)), &mut Rng::with_seed(1));
    assert_eq!(design.proof, Proof::Rigorous);
    assert!(design.leak.unwrap() < 1e-6 && design.gamma < 1.02 * design.lower_bound.unwrap());
    assert!(design.nominal_worst_case.unwrap() > design.gamma);
    let at_worst = simulated(&design, design.worst_case.parameters[0].1, design.worst_case.parameters[1].1, rng);
    at_worst.iter().zip(&design.rms).for_each(|(found, stated)| assert_near(*found, *stated, 0.03));
    for _ in 0..3 {
        let [position, speed] = simulated(&design, 1.5 + rng.f64(), 1.0 + rng.f64(), rng);
        assert!(position.powi(2) + speed.powi(2) < 1.05 * design.gamma);
    }
}

#[test]
fn held_noise_is_the_plant_sampled_by_hand() {
    for measure in ["variance", "hinf"] {
        let rest = "C = '[1 0]'\n[noise]\nQ = 3\nR = 0.5\n";
        let sampled = format!(
            "measure = '{measure}'\ntime = 'continuous'\nsample_time = 0.2\n[plant]\nA = '[0 1; 0 -2]'\nB = '[0; 1]'\n{rest}held = true"
        );
        let by_hand = format!(
            "measure = '{measure}'\ntime = 'discrete'\n[constants]\np = 'exp(-0.4)'\n[plant]\n\
             A = '[1 (1-p)/2; 0 p]'\nB = '[(0.2-(1-p)/2)/2; (1-p)/2]'\n{rest}"
        );
        assert_near(designed(&parsed(&sampled)).gamma, designed(&parsed(&by_hand)).gamma, 1e-3);
    }
}

#[test]
fn a_stated_measure_agrees_with_a_paper_where_both_are_optimal() {
    let rng = &mut Rng::with_seed(2);
    let pairs = [
        (Method::RobustVariance, Method::Kalman, Time::Discrete),
        (Method::SingularHinf, Method::Hinf, Time::Continuous),
    ];
    for (trial, (paper, stated, time)) in pairs.into_iter().cycle().take(6).enumerate() {
        let mut description = random_plant(rng, paper, 3, trial / 4);
        let of_paper = designed(&description).gamma;
        (description.method, description.time) = (stated, Some(time));
        description.options.direct_term = Some(stated == Method::Hinf);
        assert_near(designed(&description).gamma, of_paper, 6e-3);
    }
    let mut description = example("de-souza-barbosa-fu");
    (description.method, description.options.direct_term) = (Method::Kalman, Some(false));
    description.options.lyapunov = None;
    assert_near(designed(&description).gamma, 127.97, 5e-3);
}

#[test]
fn the_worst_plant_may_lie_between_equal_corners() {
    let text = "measure = 'variance'\ntime = 'continuous'\n[plant]\nA = '-1 - theta^2'\nB = 1\nC = 1\n\
                [[parameter]]\nname = 'theta'\nrange = [-1, 1]\n[noise]\nR = 1";
    let nothing = dfilt::Filter::StateSpace(dfilt::StateSpace {
        a: Matrix::zeros(0, 0),
        b: Matrix::zeros(0, 1),
        c: Matrix::zeros(1, 0),
        d: Matrix::zeros(1, 1),
    });
    // The variance of x is 1 / (2 + 2 θ²).
    for (level, verdict) in [(0.4999, Verdict::Fail), (0.5001, Verdict::Pass)] {
        let claim = Claim::new(problem(&parsed(text)), nothing.clone(), Some(level)).unwrap();
        assert_eq!(dfilt::verify(&claim).verdict, verdict);
    }
}

#[test]
fn a_refusal_names_its_cause() {
    let refusal = |text: String| dfilt::design(&problem(&parsed(&text))).unwrap_err();
    let without_size = refusal(CART.replace("input = [{ rms = 3, bandwidth = 2 }]", ""));
    assert!(matches!(&without_size, DesignError::Invalid(error) if error.key == "weights.input"), "{without_size}");
    let scaled_sensor = refusal(CART.replace("C = \"[1 0]\"", "C = \"[drag 0]\""));
    assert!(matches!(&scaled_sensor, DesignError::Assumption(text) if text.contains("drag")), "{scaled_sensor}");
    let blind = refusal(CART.replace("C = \"[1 0]\"", "C = \"[0 1]\""));
    assert!(matches!(&blind, DesignError::Assumption(text) if text.contains("add a sensor")), "{blind}");
}

#[test]
fn a_stable_mode_counts_beside_an_unstable_one() {
    // The filter reads both states off their sensors, and misses 1e-9 of the second, whose variance is 1e20 / 0.75.
    let text = "measure = 'variance'\ntime = 'discrete'\n[plant]\nA = '[1 0; 0 0.5]'\nB = '[1 0; 0 1e10]'\n\
                C = 'eye(2)'\n[noise]\nR = 1";
    let diagonal = |first: f64, second: f64| Matrix::from_row_slice(2, 2, &[first, 0.0, 0.0, second]);
    let (a, c) = (Matrix::zeros(2, 2), Matrix::zeros(2, 2));
    let filter =
        dfilt::Filter::StateSpace(dfilt::StateSpace { a, b: diagonal(1.0, 0.5), c, d: diagonal(1.0, 1.0 - 1e-9) });
    for (level, verdict) in [(135.0, Verdict::Fail), (136.0, Verdict::Pass)] {
        let claim = Claim::new(problem(&parsed(text)), filter.clone(), Some(level)).unwrap();
        assert_eq!(dfilt::verify(&claim).verdict, verdict);
    }
}

#[test]
fn white_noise_is_not_sampled_through_an_algebraic_equation() {
    let text = "measure = 'variance'\ntime = 'continuous'\nsample_time = 0.1\n[plant]\nE = '[1 0; 0 0]'\nA = '-eye(2)'\n\
                B = 'eye(2)'\nC = '[1 0]'\nL = '[1 1]'\n[noise]\nR = 1\n";
    let refusal = dfilt::design(&problem(&parsed(text))).unwrap_err();
    assert!(matches!(&refusal, DesignError::Assumption(text) if text.contains("held = true")), "{refusal}");
    assert!(designed(&parsed(&format!("{text}held = true"))).gamma > 1.0);
}

#[test]
fn a_tight_order_still_moves_the_observer_of_an_integrator() {
    // With no tolerance Kalman's filter has three states, so a tiny one must cost next to nothing at that order.
    let certain = "measure = 'variance'\ntime = 'continuous'\n[plant]\nA = '[0 1 0; 0 0 1; 0 0 -0.2]'\nB = '[0; 0; 1]'\n\
                   C = '[1 0 0]'\nL = '[1 0 0; 0 1 0]'\n[noise]\nR = 0.01\n";
    let uncertain =
        format!("{certain}[[parameter]]\nname = 'k'\nrange = [-1e-4, 1e-4]\nB = '[0; 0; 1]'\n[design]\norder = 3");
    let design = designed(&parsed(&uncertain));
    assert_eq!(filter(&design).order(), 3);
    assert_near(design.gamma, designed(&parsed(certain)).gamma, 5e-3);
}
