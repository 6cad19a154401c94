//! Parameters that move: a closed form, and the error along motions that the problem allows.

use dfilt::{Claim, Design, Filter, Matrix, Proof, StateSpace, Verdict};
use fastrand::Rng;

use crate::support::{eye, filter, parsed, problem};

/// A rigorous design, which `verify` must confirm rigorously.
fn proven(text: &str) -> Design {
    let design = dfilt::design(&problem(&parsed(text))).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let report = dfilt::verify(&design.claim().unwrap());
    assert_eq!(report.verdict, Verdict::Pass, "{:?}", report.reasons);
    assert_eq!((design.proof, report.proof), (Proof::Rigorous, Proof::Rigorous), "{:?}", design.warnings);
    design
}

/// Each state feeds the other in turn. ‖A‖ ≤ ρ, and alternating between the ends attains that, so the gain from w to x
/// is 1 / (1 − ρ). Frozen, the poles are at most ρ / 2. The sensor sees only its own noise.
fn relay(rho: f64, rate: &str) -> String {
    format!(
        r#"measure = "hinf"
        time = "discrete"
        plant = {{ A = "[0 0; {rho} 0]", B = "[1 0 0; 0 1 0]", C = "[0 0]", D = "[0 0 1]", L = "[1 0; 0 1]" }}
        parameter = [{{ name = "t", range = [0, 1], rate = {rate}, A = "[0 {rho}; -{rho} 0]" }}]"#
    )
}

fn verdict_on_silence(text: &str, gamma: Option<f64>) -> Verdict {
    let [a, b, c, d] = [(0, 0), (0, 1), (2, 0), (2, 1)].map(|(rows, columns)| Matrix::zeros(rows, columns));
    let claim = Claim::new(problem(&parsed(text)), Filter::StateSpace(StateSpace { a, b, c, d }), gamma);
    dfilt::verify(&claim.unwrap()).verdict
}

#[test]
fn a_jumping_parameter_has_the_gain_of_its_worst_motion() {
    let text = relay(0.8, "\"any\"");
    let design = proven(&text);
    assert!(5.0 <= design.gamma && design.gamma < 5.02 && design.worst_case.value < 2.0, "{}", design.gamma);
    assert_eq!(verdict_on_silence(&text, Some(5.005)), Verdict::Pass);
    assert_eq!(verdict_on_silence(&text, Some(4.995)), Verdict::Undecided);
}

#[test]
fn a_plant_that_only_motion_makes_unstable_is_proven_at_low_rates_alone() {
    let (fast, slow) = (relay(1.2, "\"any\""), relay(1.2, "[-0.05, 0.05]"));
    assert_eq!(verdict_on_silence(&fast, None), Verdict::Undecided);
    assert!(matches!(dfilt::design(&problem(&parsed(&fast))), Err(dfilt::DesignError::Undecided(_))));
    assert_eq!(verdict_on_silence(&slow, None), Verdict::Pass);
}

/// The mean variance of the error along a path of a parameter, by the recursion of the covariance. A continuous system
/// is taken in steps of `period`. The plant has the state matrix `a(θ)`, one sensor and one estimate.
fn mean_variance(
    a: impl Fn(f64) -> Matrix,
    [b, c, d, l]: &[Matrix; 4],
    f: &StateSpace,
    path: &[f64],
    period: Option<f64>,
) -> f64 {
    let (n, joint) = (b.nrows(), b.nrows() + f.order());
    let (mut dynamics, mut noise, mut seen) =
        (Matrix::zeros(joint, joint), Matrix::zeros(joint, b.ncols()), Matrix::zeros(1, joint));
    dynamics.view_mut((n, 0), (f.order(), n)).copy_from(&(&f.b * c));
    dynamics.view_mut((n, n), f.a.shape()).copy_from(&f.a);
    noise.rows_mut(0, n).copy_from(b);
    noise.rows_mut(n, f.order()).copy_from(&(&f.b * d));
    seen.columns_mut(0, n).copy_from(&(l - &f.d * c));
    seen.columns_mut(n, f.order()).copy_from(&-&f.c);
    let (mut covariance, mut sum) = (Matrix::zeros(joint, joint), 0.0);
    for &theta in path {
        dynamics.view_mut((0, 0), (n, n)).copy_from(&a(theta));
        let (step, driven) = period.map_or((dynamics.clone(), noise.clone()), |period| {
            let resolvent = (eye(joint) - &dynamics * (period / 2.0)).try_inverse().unwrap();
            (&resolvent * 2.0 - eye(joint), resolvent * &noise * period.sqrt())
        });
        sum += (&seen * &covariance).dot(&seen) + (&f.d * d).norm_squared();
        covariance = &step * covariance * step.transpose() + &driven * driven.transpose();
    }
    sum / path.len() as f64
}

/// Paths in [−reach, reach] that turn at random, or regularly, and move by `step` at most.
fn paths(reach: f64, step: f64, length: usize, turns: &[usize]) -> Vec<Vec<f64>> {
    let mut rng = Rng::with_seed(3);
    let mut path = |turn: usize, is_regular: bool| {
        let (mut theta, mut direction) = (0.0, 1.0);
        let next = |k: usize| {
            direction *= if (is_regular && k.is_multiple_of(turn)) || (!is_regular && rng.usize(..turn) == 0) {
                -1.0
            } else {
                1.0
            };
            theta = f64::clamp(theta + direction * step, -reach, reach);
            theta
        };
        (0..length).map(next).collect()
    };
    turns.iter().flat_map(|&turn| [path(turn, true), path(turn, false)]).collect()
}

fn rows<const N: usize>(rows: &[[f64; N]]) -> Matrix {
    Matrix::from_fn(rows.len(), N, |i, j| rows[i][j])
}

fn spring(rate: &str, more: &str) -> String {
    format!(
        r#"measure = "variance"
        time = "continuous"
        plant = {{ A = "[0 1; -1 -0.5]", B = "[0 0; 1 0]", C = "[1 0]", D = "[0 0.5]", L = "[0 1]" }}
        parameter = [{{ name = "t", range = [-0.3, 0.3], rate = {rate}, A = "[0 0; -1 0]" }}]
        {more}"#
    )
}

#[test]
fn no_motion_of_a_spring_exceeds_the_variance() {
    let matrices = [rows(&[[0.0, 0.0], [1.0, 0.0]]), rows(&[[1.0, 0.0]]), rows(&[[0.0, 0.5]]), rows(&[[0.0, 1.0]])];
    let a = |theta: f64| rows(&[[0.0, 1.0], [-1.0 - theta, -0.5]]);
    let mut slower = 0.0;
    for (rate, speed) in [("[-0.1, 0.1]", 0.1), ("\"any\"", 100.0)] {
        let design = proven(&spring(rate, ""));
        let along = |path: &Vec<f64>| mean_variance(a, &matrices, filter(&design), path, Some(0.05));
        let reached = paths(0.3, 0.05 * speed, 4000, &[31, 150, 4000]).iter().map(along).fold(0.0, f64::max);
        assert!(0.7 * design.gamma < reached && reached <= design.gamma, "{reached} against {}", design.gamma);
        assert!(design.gamma > slower);
        slower = design.gamma;
    }
}

#[test]
fn no_motion_exceeds_the_variance_in_discrete_time_with_a_random_walk() {
    let text = r#"measure = "variance"
        time = "discrete"
        plant = { A = "[1 0.1; 0 0.7]", B = "[0.1 0 0; 0 1 0]", C = "[1 0]", D = "[0 0 0.3]", L = "[1 1]" }
        parameter = [{ name = "t", range = [-0.2, 0.2], rate = [-0.04, 0.04], A = "[0 0; 0 1]" }]"#;
    let design = proven(text);
    assert!(design.leak.unwrap() < 1e-6);
    let b = rows(&[[0.1, 0.0, 0.0], [0.0, 1.0, 0.0]]);
    let matrices = [b, rows(&[[1.0, 0.0]]), rows(&[[0.0, 0.0, 0.3]]), rows(&[[1.0, 1.0]])];
    let a = |theta: f64| rows(&[[1.0, 0.1], [0.0, 0.7 + theta]]);
    let along = |path: &Vec<f64>| mean_variance(a, &matrices, filter(&design), path, None);
    let reached = paths(0.2, 0.04, 1500, &[3, 10, 1500]).iter().map(along).fold(0.0, f64::max);
    assert!(0.7 * design.gamma < reached && reached <= design.gamma, "{reached} against {}", design.gamma);
}

#[test]
fn the_order_and_the_region_of_the_poles_are_kept() {
    let free = proven(&spring("[-0.1, 0.1]", ""));
    let first_order = proven(&spring("[-0.1, 0.1]", "design = { order = 1 }"));
    assert!(filter(&first_order).order() <= 1 && first_order.gamma > free.gamma);
    let limited = proven(&spring("[-0.1, 0.1]", "design = { min_decay = 1.2, max_pole = 2 }"));
    let poles = filter(&limited).a.complex_eigenvalues();
    assert!(poles.iter().all(|pole| pole.re <= -1.2 && pole.norm() <= 2.0), "{poles}");
}

#[test]
fn the_level_of_the_theorem_is_rigorous_and_a_stated_measure_does_no_worse() {
    for rate in ["[-0.3, 0.3]", "\"any\""] {
        let stated = spring(rate, "").replace("variance", "hinf");
        let theorem = proven(&stated.replace("measure = \"hinf\"", "method = \"robust-hinf\""));
        assert!(theorem.gamma <= 1.01 * theorem.lmi_optimum.unwrap());
        assert!(proven(&stated).gamma <= 1.003 * theorem.gamma);
    }
}
