//! Problems whose answers are known in closed form, for each solver.

use super::*;
use crate::control::Control;
use crate::linalg::testing::{matrix, random};
use crate::linalg::{Matrix, eye, spectral_norm};
use crate::lmi::{her, symmetric};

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
