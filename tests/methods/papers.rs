//! The papers' figures, and the agreement of the paths.

use dfilt::{Domain, Letter, Lyapunov, Matrix, Method, Order, Pattern, Rate, Solver, Structure, Time};
use fastrand::Rng;

use crate::support::*;

#[test]
fn de_souza_barbosa_and_fu_by_both_solvers() {
    let mut description = example("de-souza-barbosa-fu");
    for solver in [Solver::Structured, Solver::Clarabel] {
        description.options.solver = Some(solver);
        let design = designed(&description);
        assert_eq!((design.solver, filter(&design).order()), (solver, 2));
        assert_near(design.lmi_optimum.unwrap(), 161.3359, 1e-5);
        assert_near(design.worst_case.value, 155.9167, 1e-3);
        assert_eq!(design.worst_case.parameters, [("theta".to_owned(), 1.0)]);
    }
    description.options.lyapunov = Some(Lyapunov::Common);
    assert_near(designed(&description).lmi_optimum.unwrap(), 174.1172, 1e-5);
}

#[test]
fn vertices_with_different_e_are_the_same_case_as_a_parameter() {
    let mut description = example("de-souza-barbosa-fu");
    let (slope, plant) = (description.parameters.remove(0).coefficients, description.plant.clone());
    for theta in [-1.0, 1.0] {
        let moved = |letter| (letter, plant.get(letter).unwrap() + slope.get(letter).unwrap() * theta);
        let vertex = [Letter::E, Letter::A, Letter::C].map(moved).into_iter();
        description.vertices.push(vertex.fold(Default::default(), |all, (letter, matrix)| all.with(letter, matrix)));
    }
    assert_near(designed(&description).lmi_optimum.unwrap(), 161.3359, 1e-5);
}

#[test]
fn with_no_uncertainty_the_variance_is_that_of_the_kalman_recursion() {
    let rng = &mut Rng::with_seed(1);
    for states in 1..5 {
        let mut description = random_plant(rng, Method::RobustVariance, states, 0);
        let [a, b, c, d, l] = [Letter::A, Letter::B, Letter::C, Letter::D, Letter::L]
            .map(|letter| description.plant.get(letter).unwrap().clone());
        let mut p = Matrix::zeros(states, states);
        for _ in 0..200 {
            let gain = &a * &p * c.transpose() * (&c * &p * c.transpose() + &d * d.transpose()).try_inverse().unwrap();
            p = (&a - gain * &c) * &p * a.transpose() + &b * b.transpose();
        }
        for solver in [Solver::Riccati, Solver::Structured, Solver::Clarabel] {
            description.options.solver = Some(solver);
            assert_near(designed(&description).gamma, (&l * &p * l.transpose()).trace(), 3e-4);
        }
    }
}

#[test]
fn the_riccati_and_lmi_paths_agree() {
    let rng = &mut Rng::with_seed(2);
    for trial in 0..16 {
        let kinds = [
            (Method::SingularHinf, false),
            (Method::Unbiased, false),
            (Method::Unbiased, true),
            (Method::RobustVariance, true),
        ];
        let (method, discrete) = kinds[trial % 4];
        let mut description = random_plant(rng, method, 3, trial / 4 % 2);
        description.time = discrete.then_some(Time::Discrete);
        let optima = [Solver::Riccati, Solver::Structured].map(|solver| {
            description.options.solver = Some(solver);
            let design = designed(&description);
            assert!(design.solver == solver && design.gamma < 1.01 * design.lower_bound.unwrap());
            design.lmi_optimum.unwrap()
        });
        assert_near(optima[0], optima[1], 2e-4);
    }
}

#[test]
fn xu_lam_and_zou_can_be_estimated_exactly() {
    let mut description = example("xu-lam-zou");
    description.options.gamma = None;
    let design = designed(&description);
    assert!(design.gamma < 1e-6 && fastest_pole(&design) < 100.0);
}

#[test]
fn the_descriptor_form_is_the_same_filter() {
    let mut description = example("darouach");
    (description.method, description.options.order) = (Method::SingularHinf, None);
    for solver in [Solver::Riccati, Solver::Structured] {
        description.options.solver = Some(solver);
        let design = designed(&description);
        let ([e, a, b, c], plain) =
            (["E_f", "A_f", "B_f", "C_f"].map(|name| paper_matrix(&design, name)), filter(&design));
        assert_eq!(Some(e), description.plant.get(Letter::E));
        let from_descriptor = c * (e * 0.7 - a).try_inverse().unwrap() * b;
        let from_plain = &plain.c * (eye(2) * 0.7 - &plain.a).try_inverse().unwrap() * &plain.b + &plain.d;
        assert!((from_descriptor - &from_plain).norm() < 1e-9 * from_plain.norm());
    }
}

#[test]
fn darouach_at_each_order() {
    let mut description = example("darouach");
    for (order, states, optimum) in [
        (Order::Minimal, 0, 3.7845),
        (Order::Reduced, 1, 0.6573),
        (Order::Exactly(2), 2, 0.6573),
        (Order::Full, 3, 0.6573),
    ] {
        description.options.order = Some(order);
        let design = designed(&description);
        assert_eq!(filter(&design).order(), states);
        assert_near(design.lmi_optimum.unwrap(), optimum, 3e-3);
    }
    (description.options.order, description.options.r) = (None, Some(Matrix::identity(1, 3)));
    for (use_constraints, optimum) in [(true, 0.7476), (false, 2.0789)] {
        for solver in [Solver::Riccati, Solver::Structured] {
            (description.options.use_constraints, description.options.solver) = (Some(use_constraints), Some(solver));
            assert_near(designed(&description).lmi_optimum.unwrap(), optimum, 2e-4);
        }
    }
}

#[test]
fn a_tighter_bound_on_the_rate_lowers_the_gain() {
    let mut description = example("drifting-spring");
    for (rate, optimum) in [
        (Rate::Constant, 0.7271),
        (Rate::Between(-0.1, 0.1), 0.7475),
        (Rate::Between(-0.3, 0.3), 0.7777),
        (Rate::Any, 0.7946),
    ] {
        description.parameters[0].rate = rate;
        let design = designed(&description);
        assert_near(design.lmi_optimum.unwrap(), optimum, 2e-4);
        assert!(design.gamma < 1.01 * optimum && fastest_pole(&design) < 1e4);
    }
    (description.parameters[0].rate, description.parameters[0].range) = (Rate::Constant, None);
    let column = |entries: [f64; 4]| Matrix::from_column_slice(4, 1, &entries);
    description.domain = Some(Domain::new(column([-0.3, -0.3, 0.3, 0.3]), Some(column([-0.1, 0.1, -0.1, 0.1]))));
    assert_near(designed(&description).lmi_optimum.unwrap(), 0.7475, 2e-4);
}

#[test]
fn a_structured_filter_has_exact_zeros() {
    let mut description = random_plant(&mut Rng::with_seed(3), Method::RobustHinf, 3, 0);
    let patterns = [
        (Pattern::Diagonal, [true, true]),
        (Pattern::LowerTriangular, [true, false]),
        (Pattern::UpperTriangular, [false, true]),
    ];
    for (shape, zeros) in patterns {
        description.options.structure = Some(Structure::new(shape, vec![1, 2], vec![1, 1], vec![1, 1]));
        let design = designed(&description);
        let found = filter(&design);
        let transfer = &found.c * (eye(3) - &found.a).try_inverse().unwrap() * &found.b;
        assert_eq!([transfer[(0, 1)] == 0.0, transfer[(1, 0)] == 0.0], zeros);
    }
}

#[test]
fn every_method_keeps_a_pole_limit() {
    let mut singular = example("darouach");
    (singular.method, singular.options.order) = (Method::SingularHinf, None);
    let limits = [
        (singular, 5.0),
        (example("darouach"), 5.0),
        (example("drifting-spring"), 3.0),
        (example("de-souza-barbosa-fu"), 0.5),
    ];
    for (mut description, limit) in limits {
        let free = designed(&description);
        description.options.max_pole = Some(limit);
        let limited = designed(&description);
        assert!(fastest_pole(&free) > limit && fastest_pole(&limited) <= limit * (1.0 + 1e-9));
        assert!(limited.gamma < 2.0 * free.gamma);
    }
}
