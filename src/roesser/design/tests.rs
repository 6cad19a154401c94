use super::*;
use crate::linalg::testing::matrix;
use crate::linalg::{Matrix, diagonal, eye, inverse, symmetric_eigenvalues, zeros};
use crate::model::{Algorithm, Options};
use crate::roesser::testing::{paper_example, problem};
use crate::sdp::Backend;

fn solve(problem: &Problem) -> Result<Design, DesignError> {
    design(problem, &Control::default())
}

fn named<'a>(design: &'a Design, name: &str) -> &'a Matrix {
    &design.paper_form.iter().find(|(known, _)| known == name).unwrap_or_else(|| panic!("no {name}")).1
}

fn largest_eigenvalue(matrix: &Matrix) -> f64 {
    *symmetric_eigenvalues(matrix).unwrap().last().unwrap()
}

/// One algebraic state, and units that the scaling has to undo.
fn singular() -> [Matrix; 6] {
    let units = diagonal(&[1.0, 8.0, 0.25]);
    [
        diagonal(&[1.0, 1.0, 0.0]) * &units,
        matrix(&[[0.7, 0.3, 0.2], [0.1, 0.5, -0.3], [0.4, 0.2, -1.0]]) * &units,
        matrix(&[[2.0, 0.0], [0.8, 0.0], [0.4, 0.0]]),
        matrix(&[[1.0, 0.5, 0.2]]) * &units,
        matrix(&[[0.0, 1.2]]),
        matrix(&[[0.3, 1.0, 0.5]]) * &units,
    ]
}

/// x⁺ = a x + w₁ and y = c x + d w₂ along one axis, beside a stable state along the other.
fn scalar(a: f64, c: f64, d: f64) -> [Matrix; 6] {
    let b = matrix(&[[1.0, 0.0], [0.0, 0.0]]);
    [eye(2), diagonal(&[a, 0.5]), b, matrix(&[[c, 0.0]]), matrix(&[[0.0, d]]), matrix(&[[1.0, 0.0]])]
}

#[test]
fn the_convex_case_meets_the_closed_form_of_a_scalar_predictor() {
    // The peak is √(1 + k²) / (1 − |2 − k|), which is least at k = 2.
    let infimum = solve(&problem(1, scalar(2.0, 1.0, 1.0), Options::default())).unwrap().lmi_optimum.unwrap();
    assert!((infimum / 5f64.sqrt() - 1.0).abs() < 1e-4, "{infimum}");
}

#[test]
fn both_iterations_come_close_to_the_convex_optimum() {
    let optimum = solve(&problem(1, singular(), Options::default())).unwrap().lmi_optimum.unwrap();
    for algorithm in [Algorithm::Bmi, Algorithm::Riccati] {
        let options = Options { algorithm: Some(algorithm), ..Options::default() };
        let (setup, control) = (Setup::new(&problem(1, singular(), options)).unwrap(), Control::default());
        let (set, settings) = (&setup.gain_sets()[0], &crate::sdp::Settings::new(Backend::Auto, &control));
        let iteration = iteration::Iteration { setup: &setup, set, goal: 0.0, settings };
        let start = iteration::Iterate::new(&setup, zeros(3, 1), settings).unwrap();
        let first = start.level;
        let alternated = iteration.alternate(start, &drop);
        assert!(alternated.level < 0.5 * first, "{algorithm}: from {first} to {}", alternated.level);
        let polished = iteration.polish(alternated, &drop).level;
        assert!((0.9999..1.01).contains(&(polished / optimum)), "{algorithm}: {polished}, not {optimum}");
    }
}

#[test]
fn the_paper_form_satisfies_theorem_2_in_the_users_units() {
    let found = solve(&problem(1, paper_example(), Options { gamma: Some(0.5), ..Options::default() })).unwrap();
    let [e, a, b, c, d, h] = paper_example();
    let [k, p, s, r_1, r_2] = ["K", "P", "S", "R_1", "R_2"].map(|name| named(&found, name));
    let (a, b) = (a - k * c, b - k * d);
    let corner = &b * b.transpose() - &e * p * e.transpose() + &a * r_1.transpose() + r_1 * a.transpose();
    let middle = &h * r_2.transpose() * 2.0 - named(&found, "gamma").map(|level| level * level);
    let (upper, right, lower) = (&a * r_2.transpose() + r_1 * h.transpose(), &a * s - r_1, &h * s - r_2);
    let inequality_33 = crate::linalg::grid(&[
        &[&corner, &upper, &right],
        &[&upper.transpose(), &middle, &lower],
        &[&right.transpose(), &lower.transpose(), &(p - s - s.transpose())],
    ]);
    assert!(largest_eigenvalue(&inequality_33) < 0.0);
    assert!(largest_eigenvalue(&-(&e * p * e.transpose())) < 1e-12);
}

#[test]
fn the_paper_form_satisfies_theorem_1_in_the_users_units() {
    let options = Options { algorithm: Some(Algorithm::Riccati), gamma: Some(2.0), ..Options::default() };
    let found = solve(&problem(1, singular(), options)).unwrap();
    let ([e, a, b, c, d, h], q) = (singular(), named(&found, "Q"));
    let squared = named(&found, "gamma").map(|level| level * level);
    let v = q + q * h.transpose() * inverse(&(squared - &h * q * h.transpose())).unwrap() * &h * q;
    let cross = &a * &v * c.transpose() + &b * d.transpose();
    let k = &cross * inverse(&(&c * &v * c.transpose() + &d * d.transpose())).unwrap();
    assert!((&k - named(&found, "K")).norm() < 1e-8 * k.norm() && (&v - named(&found, "V")).norm() < 1e-8 * v.norm());
    let riccati = &a * v * a.transpose() - &e * q * e.transpose() + &b * b.transpose() - k * cross.transpose();
    assert!(largest_eigenvalue(&riccati) < 0.0);
}

#[test]
fn an_initial_gain_that_meets_the_level_is_kept() {
    let start = matrix(&[[1.8682], [0.5875], [0.0]]);
    let options = Options { initial_gain: Some(start.clone()), gamma: Some(0.5), ..Options::default() };
    assert_eq!(solve(&problem(1, paper_example(), options)).unwrap().filter, Filter::Roesser(start));
}

#[test]
fn only_a_failed_necessary_condition_is_a_definite_no() {
    let error = |matrices, options| solve(&problem(1, matrices, options)).unwrap_err();
    let at = |gamma| Options { gamma: Some(gamma), ..Options::default() };
    // Noise that cancels in y reaches z with the gain 1 / √2; the least level is √5.
    assert!(matches!(error(scalar(2.0, 1.0, 1.0), at(0.7)), DesignError::Infeasible(_)));
    assert!(matches!(error(scalar(2.0, 1.0, 1.0), at(2.0)), DesignError::Undecided(_)));

    let hidden = error(scalar(2.0, 0.0, 1.0), Options::default());
    assert!(matches!(&hidden, DesignError::Assumption(text) if text.contains("z = 2")), "{hidden}");
    let noiseless = error(scalar(2.0, 1.0, 0.0), Options { algorithm: Some(Algorithm::Riccati), ..at(9.0) });
    assert!(matches!(&noiseless, DesignError::Assumption(text) if text.contains("D Dᵀ")), "{noiseless}");
}

#[test]
fn a_mode_that_hides_at_one_point_only_is_found() {
    // x = [1; 1] is unseen, and solves the pencil at z = 1.5, w = 1.2 alone.
    let plant = [eye(2), matrix(&[[1.0, 0.5], [0.7, 0.5]]), eye(2), matrix(&[[1.0, -1.0]]), zeros(1, 2), eye(2)];
    let error = solve(&problem(1, plant, Options::default())).unwrap_err();
    assert!(error.to_string().contains("z = 1.5, w = 1.2"), "{error}");
}

#[test]
fn a_jump_mode_of_the_plant_is_removed() {
    let mut plant = singular();
    plant[1][(2, 2)] = 0.0;
    let problem = problem(1, plant, Options::default());
    let Filter::Roesser(gain) = solve(&problem).unwrap().filter else { panic!("not a gain") };
    let jumps = |gain: &Matrix| crate::roesser::analysis::has_jump_modes(&problem, gain);
    assert!(jumps(&zeros(3, 1)) && !jumps(&gain));
}

#[test]
fn a_stable_plant_beyond_lemma_2_still_gets_a_level() {
    // It is stable, but has no block-diagonal Lyapunov matrix, and with C = 0 no gain changes that.
    let a = matrix(&[
        [-0.39, -0.03, 0.01, -0.39],
        [0.1, -0.32, 0.36, 0.07],
        [0.03, -0.22, -0.04, -0.75],
        [-0.42, 0.14, -0.8, 0.32],
    ]);
    let plant = [eye(4), a, eye(4), zeros(1, 4), zeros(1, 4), matrix(&[[1.0, 0.0, 0.0, 0.0]])];
    let found = solve(&problem(2, plant, Options::default())).unwrap();
    assert!(found.paper_form.len() == 1 && found.gamma < 1.003 * found.worst_case.value, "{found:?}");
}
