//! Problems whose answers are known in closed form, for each solver.

use super::*;
use crate::control::Control;
use crate::linalg::testing::{matrix, random};
use crate::linalg::{Matrix, eigenvalues, eye, spectral_norm};
use crate::lmi::{Affine, O, her, symmetric};

const BACKENDS: [Backend; 3] = [Backend::Clarabel, Backend::Structured, Backend::Auto];

fn settings(backend: Backend) -> Settings {
    Settings::new(backend, &Control::default())
}

/// The least t with ‖m‖ < t.
fn norm_problem(m: &Matrix) -> Lmi {
    let mut lmi = Lmi::default();
    let t = lmi.minimised_scalar();
    lmi.positive_definite(symmetric![[t.times(&eye(m.ncols()))], [m, t.times(&eye(m.nrows()))]]);
    lmi
}

fn lyapunov_problem(a: &Matrix) -> Lmi {
    let mut lmi = Lmi::default();
    let p = lmi.symmetric(a.nrows());
    lmi.positive_definite(symmetric![[&p]]);
    lmi.negative_definite(symmetric![[her(&(&p * a))]]);
    lmi
}

#[test]
fn the_spectral_norm_is_found_and_stepped_back_from() {
    let m = random(&mut fastrand::Rng::with_seed(1), 4, 3);
    let (lmi, norm) = (norm_problem(&m), spectral_norm(&m));
    for settings in BACKENDS.map(settings) {
        let solution = minimise(&lmi, &settings).unwrap();
        assert!((solution.infimum / norm - 1.0).abs() < 2e-6, "{solution:?}");
        for earlier in [None, Some(&solution)] {
            let point = interior_point(&lmi, norm * 1.0002, earlier, &settings).unwrap();
            assert!(lmi.holds_at(&point));
            assert_eq!(lmi.objective_at(&point), norm * 1.0002);
            assert_eq!(interior_point(&lmi, norm * 0.99, earlier, &settings).unwrap_err(), Failure::Infeasible);
        }
    }
}

#[test]
fn only_a_stable_matrix_has_a_lyapunov_function() {
    let a = |corner| {
        matrix(&[[corner, 5.0, 0.0, 1.0], [0.0, -1.0, 2.0, 0.0], [0.0, -2.0, -1.0, 3.0], [0.0, 0.0, 0.0, -4.0]])
    };
    for settings in BACKENDS.map(settings) {
        let stable = lyapunov_problem(&a(-0.1));
        assert!(stable.holds_at(&minimise(&stable, &settings).unwrap().last));
        assert_eq!(minimise(&lyapunov_problem(&a(0.1)), &settings).unwrap_err(), Failure::Infeasible);
    }
}

#[test]
fn bad_data_and_an_expired_deadline_are_failures() {
    for backend in BACKENDS {
        let outcome = minimise(&norm_problem(&(eye(4) * f64::NAN)), &settings(backend));
        assert!(matches!(outcome, Err(Failure::Numerical(_))));
        let expired = Settings::new(backend, &Control::default().with_time_limit(std::time::Duration::ZERO));
        assert_eq!(minimise(&norm_problem(&eye(4)), &expired).unwrap_err(), Failure::TimeLimit);
    }
}

#[test]
fn an_infimum_that_is_not_attained_is_approached() {
    // t > 1 + 1/x, beside a multiplier that can grow at no cost and an unknown that is never used.
    let mut lmi = Lmi::default();
    let (t, x, multiplier, _unused) = (lmi.minimised_scalar(), lmi.scalar(), lmi.matrix(2, 2), lmi.symmetric(2));
    lmi.positive_definite(symmetric![[&t - eye(1)], [eye(1), x]]);
    lmi.positive_definite(symmetric![[her(&multiplier) - t.times(&eye(2))]]);
    let settings = settings(Backend::Structured);
    let solution = minimise(&lmi, &settings).unwrap();
    assert!((solution.infimum - 1.0).abs() <= 2.0 * solution.accuracy && solution.accuracy <= 1e-6, "{solution:?}");
    let point = interior_point(&lmi, 1.01, Some(&solution), &settings).unwrap();
    assert!(point.0.iter().all(|value| value.amax() < 1e4), "{point:?}");
}

#[test]
fn a_level_that_runs_to_infinity_is_infeasibility() {
    // The bounded-real inequality of an unstable system holds ever more nearly as P → 0 and the level → ∞.
    let (a, b) = (matrix(&[[0.1, 1.0], [0.0, -1.0]]), matrix(&[[0.0], [1.0]]));
    let mut lmi = Lmi::default();
    let (level, p) = (lmi.minimised_scalar(), lmi.symmetric(2));
    lmi.positive_definite(symmetric![[&p]]);
    lmi.negative_definite(symmetric![[her(&(&p * a))], [(&p * b).t(), -&level], [matrix(&[[1.0, 0.0]]), O, -&level]]);
    for settings in BACKENDS.map(settings) {
        assert_eq!(minimise(&lmi, &settings).unwrap_err(), Failure::Infeasible);
    }
}

#[test]
fn a_dual_point_exists_just_below_the_infimum_and_never_above() {
    let m = random(&mut fastrand::Rng::with_seed(6), 4, 3);
    let (lmi, norm) = (norm_problem(&m), spectral_norm(&m));
    let shown = |share: f64| is_shown_infeasible(&at_level(&lmi, share * norm), &Control::default());
    assert!(shown(0.5) && shown(1.0 - 1e-5));
    assert!(!shown(1.0 + 1e-13) && !shown(1.0 + 1e-5) && !shown(2.0));
}

#[test]
fn a_thin_feasible_set_is_found() {
    let m = random(&mut fastrand::Rng::with_seed(2), 5, 5);
    let (lmi, level) = (norm_problem(&m), spectral_norm(&m) * (1.0 + 1e-9));
    assert!(lmi.holds_at(&interior_point(&lmi, level, None, &settings(Backend::Structured)).unwrap()));
}

#[test]
fn the_search_stops_at_a_level_that_is_good_enough_or_out_of_reach() {
    let m = random(&mut fastrand::Rng::with_seed(3), 4, 4);
    let (lmi, norm) = (norm_problem(&m), spectral_norm(&m));
    for backend in BACKENDS {
        let solution = minimise(&lmi, &Settings { good_enough: Some(1.1 * norm), ..settings(backend) }).unwrap();
        assert!(solution.infimum <= 1.1 * norm && solution.accuracy > 1e-4 && lmi.holds_at(&solution.last));
    }
    let hopeless = Settings { good_enough: Some(0.1 * norm), give_up_early: true, ..settings(Backend::Auto) };
    let solution = minimise(&lmi, &hopeless).unwrap();
    assert!(solution.accuracy > 1e-4 && solution.infimum * (1.0 - solution.accuracy) > 0.1 * norm);
}

#[test]
fn an_objective_without_a_lower_bound_is_no_solution() {
    let mut lmi = Lmi::default();
    let t = lmi.minimised_scalar();
    assert!(matches!(minimise(&lmi, &settings(Backend::Structured)), Err(Failure::Numerical(_))));
    lmi.negative_definite(symmetric![[t]]);
    for settings in BACKENDS.map(settings) {
        assert!(matches!(minimise(&lmi, &settings), Err(Failure::Numerical(_))));
    }
}

/// The bound on the H2 norm of a polytope of random systems, with a shared slack variable and a shared gain.
fn random_polytope(rng: &mut fastrand::Rng, states: usize, vertices: usize, radius: f64) -> Lmi {
    let mut lmi = Lmi::default();
    let (level, g, gain) = (lmi.minimised_scalar(), lmi.matrix(states, states), lmi.matrix(1, states));
    let (centre, b, c) = (random(rng, states, states), random(rng, states, 2), random(rng, 2, states));
    for _ in 0..vertices {
        let a = &centre + random(rng, states, states) * 0.1;
        let a = &a * (radius / eigenvalues(&a).unwrap().iter().map(|pole| pole.re.hypot(pole.im)).fold(0.0, f64::max));
        let (p, xi) = (lmi.symmetric(states), lmi.symmetric(2));
        let output = &c + random(rng, 2, 1) * &gain;
        lmi.positive_definite(symmetric![[&p], [&g * a, her(&g) - &p], [output, O, eye(2)]]);
        lmi.positive_definite(symmetric![[&xi], [&g * &b, her(&g) - &p]]);
        lmi.positive_definite(symmetric![[&level - xi.trace() - eye(1)]]);
    }
    lmi
}

/// Dense terms in variables of every shape, within a ball. A large `offset` makes it infeasible.
fn random_terms(rng: &mut fastrand::Rng, offset: f64) -> Lmi {
    let mut lmi = Lmi::default();
    let level = lmi.minimised_scalar();
    let (rows, columns) = (rng.usize(1..4), rng.usize(1..4));
    let unknowns = [lmi.matrix(rows, columns), lmi.symmetric(rng.usize(1..5)), lmi.scalar(), lmi.matrix(columns, 3)];
    for x in &unknowns {
        lmi.positive_definite(symmetric![[eye(x.shape().1)], [x, eye(x.shape().0)]]);
    }
    for index in 0..rng.usize(2..5) {
        let order = rng.usize(1..7);
        let mut sum = Affine::from(random(rng, order, order) * 0.2 - eye(order) * offset);
        for _ in 0..rng.usize(1..6) {
            let x = &unknowns[rng.usize(..4)];
            sum = sum + random(rng, order, x.shape().0) * x * random(rng, x.shape().1, order);
        }
        lmi.positive_definite(symmetric![[her(&sum) + level.times(&eye(order)) * f64::from(index == 0)]]);
    }
    lmi
}

#[test]
fn both_solvers_agree_on_random_problems() {
    let (mut solved, mut infeasible) = (0, 0);
    for seed in 0..120 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (states, vertices, draw) = (rng.usize(2..5), rng.usize(1..4), rng.f64());
        let lmi = match seed % 4 {
            0 => random_polytope(rng, states, vertices, 0.3 + 0.4 * draw),
            1 => random_polytope(rng, states, vertices, 1.1 + draw),
            _ => random_terms(rng, 1.5 * draw - 1.0),
        };
        match [Backend::Structured, Backend::Clarabel].map(|backend| minimise(&lmi, &settings(backend))) {
            [Ok(ours), Ok(theirs)] => {
                assert!((ours.infimum - theirs.infimum).abs() < 1e-5 * (1.0 + ours.infimum.abs()), "seed {seed}");
                assert!(ours.trail.iter().all(|point| lmi.holds_at(point)));
                assert!(ours.trail.is_sorted_by(|a, b| lmi.objective_at(a) > lmi.objective_at(b)));
                solved += 1;
            }
            [Err(Failure::Infeasible), Err(Failure::Infeasible)] => infeasible += 1,
            outcomes => panic!("seed {seed}: {:?}", outcomes.map(|outcome| outcome.map(|found| found.infimum))),
        }
    }
    assert!(solved >= 20 && infeasible >= 20, "{solved} solved, {infeasible} infeasible");
}

#[test]
fn a_large_problem_matches_its_lyapunov_equation() {
    // The infimum is the trace of Bᵀ P B, where P = Aᵀ P A + I.
    let (states, rng) = (28, &mut fastrand::Rng::with_seed(4));
    let (a, b) = (random(rng, states, states), random(rng, states, 2));
    let a = &a / (1.2 * spectral_norm(&a));
    let gramian = (0..200).fold(eye(states), |p, _| a.transpose() * p * &a + eye(states));
    let mut lmi = Lmi::default();
    let (level, g, p) = (lmi.minimised_scalar(), lmi.matrix(states, states), lmi.symmetric(states));
    lmi.positive_definite(symmetric![[&p - eye(states)], [&g * a, her(&g) - &p]]);
    lmi.positive_definite(symmetric![[level - (b.transpose() * &p * &b).trace()]]);
    let solution = minimise(&lmi, &settings(Backend::Structured)).unwrap();
    let excess = solution.infimum / (b.transpose() * gramian * b).trace() - 1.0;
    assert!(0.0 < excess && excess <= solution.accuracy && solution.accuracy <= 1e-6, "{excess}");
}

#[test]
fn the_result_does_not_depend_on_the_number_of_threads() {
    let lmi = random_polytope(&mut fastrand::Rng::with_seed(5), 20, 2, 0.5);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| minimise(&lmi, &settings(Backend::Structured)).unwrap())
    });
    assert!(one.accuracy <= 1e-6);
    assert_eq!(one.last.0, three.last.0);
}
