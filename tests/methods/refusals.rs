//! A plant that breaks an assumption is told which one, where, and what to try.

use dfilt::{Description, DesignError, Letter, Order, Rate};

use crate::support::*;

#[track_caller]
fn refused(description: &Description, words: &[&str]) -> DesignError {
    let error = dfilt::design(&problem(description)).unwrap_err();
    for word in words {
        assert!(error.to_string().contains(word), "`{word}` is not in: {error}");
    }
    error
}

#[test]
fn broken_assumptions_are_named() {
    let cases: [(&str, &str, &[&str]); 5] = [
        ("singular-hinf", r#"A = "[0.5 0; 0 -1]""#, &["unstable", "0.5", "unbiased"]),
        ("singular-hinf", r#"E = "[0 1; 0 0]", A = "eye(2)""#, &["impulse-free", "index is 2"]),
        ("singular-hinf", r#"E = "[1 0; 0 0]", A = "[-1 0; 0 0]""#, &["not regular"]),
        ("unbiased", r#"A = "[-1 0; 0 0.25]""#, &["not detectable", "0.25"]),
        ("unbiased", r#"E = "[1 0; 0 0]", A = "[0 1; 1 0]""#, &["not impulse observable", "x2"]),
    ];
    for (method, pencil, words) in cases {
        let text =
            format!("method = \"{method}\"\nplant = {{ {pencil}, B = \"eye(2)\", C = \"[1 0]\", D = \"[0 1]\" }}");
        assert!(matches!(refused(&parsed(&text), words), DesignError::Assumption(_)));
    }
}

#[test]
fn an_unstable_member_of_the_set_is_located() {
    let mut description = example("de-souza-barbosa-fu");
    description.parameters[0].range = Some((-1.0, 6.0));
    refused(&description, &["unstable", "theta = 6", "narrow"]);
}

#[test]
fn an_e_whose_range_moves_is_refused() {
    let text = r#"
        method = "robust-variance"
        plant = { E = "[1 0; 0 0]", A = "[0.5 0; 0 1]", B = "eye(2)", C = "[1 1]", D = "[0 1]" }
        parameter = [{ name = "p", range = [-0.1, 0.1], E = "[0 0; 1 0]" }]
    "#;
    assert!(matches!(refused(&parsed(text), &["range of E", "Remark 1"]), DesignError::Assumption(_)));
}

#[test]
fn a_level_out_of_reach_comes_with_the_best_one() {
    for (name, target, best) in [("de-souza-barbosa-fu", 100.0, "161.3"), ("darouach", 0.5, "0.6")] {
        let mut description = example(name);
        description.options.gamma = Some(target);
        assert!(matches!(refused(&description, &["out of", best]), DesignError::Infeasible(_)));
    }
}

#[test]
fn a_spring_that_can_be_pumped_has_no_common_lyapunov_function() {
    let mut description = example("drifting-spring");
    (description.parameters[0].range, description.parameters[0].rate) = (Some((-0.6, 0.6)), Rate::Any);
    assert!(matches!(refused(&description, &["Theorem 3.1"]), DesignError::Infeasible(_)));
}

#[test]
fn a_pumped_spring_is_refused_between_stable_lags_and_at_a_bounded_rate() {
    for rate in ["'any'", "[-50, 50]"] {
        let text = format!(
            r#"
            method = "robust-hinf"
            plant = {{ A = "[-3 0 0 0; 0 0 1 0; 1 -1 -0.5 0; 0 1 0 -2]", B = "[1 0; 0 0; 0 0; 0 0]", C = "[0 0 0 1]", D = "[0 1]" }}
            parameter = [{{ name = "k", range = [-0.7, 0.7], rate = {rate}, A = "[0 0 0 0; 0 0 0 0; 0 -1 0 0; 0 0 0 0]" }}]
            "#
        );
        assert!(matches!(refused(&parsed(&text), &["Theorem 3.1"]), DesignError::Infeasible(_)), "{rate}");
    }
}

#[test]
fn vertices_whose_product_is_unstable_have_no_common_lyapunov_function() {
    // Every mixture has poles of modulus at most 0.75, but the two vertices in turn grow by 2.25.
    let text = r#"
        method = "robust-variance"
        plant = { A = "zeros(2, 2)", B = "eye(2)", C = "[1 1]", D = "[0 1]" }
        vertex = [{ A = "[0 1.5; 0 0]" }, { A = "[0 0; 1.5 0]" }]
        design = { lyapunov = "common" }
    "#;
    assert!(matches!(refused(&parsed(text), &["Theorem 4", "parameter-dependent"]), DesignError::Infeasible(_)));
}

#[test]
fn a_theorem_with_a_solution_is_never_said_to_have_none() {
    // Triangular vertices with stable diagonals share a diagonal Lyapunov matrix, however graded it has to be.
    for gap in [1e-4, 1e-6, 1e-8] {
        let (pole, other) = (1.0 - gap, 1.0 - 2.0 * gap);
        let text = format!(
            r#"
            method = "robust-variance"
            plant = {{ A = "zeros(3, 3)", B = "[1 0; 1 0; 1 0]", C = "[1 2 1]", D = "[0 1]" }}
            vertex = [{{ A = "[{pole} 0 0; 1 {other} 0; 0.3 -1 {pole}]" }}, {{ A = "[{other} 0 0; -2 {pole} 0; 1 0.5 {other}]" }}]
            "#
        );
        let outcome = dfilt::design(&dfilt::parse_problem(&text).unwrap());
        assert!(matches!(outcome, Ok(_) | Err(DesignError::Undecided(_))), "{gap}: {outcome:?}");
    }
}

#[test]
fn the_unit_of_the_noise_does_not_hide_an_uncertain_algebraic_equation() {
    let optimum = |unit: f64| {
        let text = format!(
            r#"
            method = "robust-variance"
            plant = {{ E = "[1 0; 0 0]", A = "[0.5 1; 0 -1]", B = "[0 0; {unit:e} 0]", C = "[1 0]", D = "[0 {unit:e}]", L = "[1 0]" }}
            parameter = [{{ name = "p", range = [-1, 1], A = "[0 0; 0.3 0]" }}]
            "#
        );
        dfilt::design(&dfilt::parse_problem(&text).unwrap()).unwrap().lmi_optimum.unwrap() / (unit * unit)
    };
    for unit in [1e-13, 1e13] {
        assert!((optimum(unit) / optimum(1.0) - 1.0).abs() < 1e-3, "{unit}");
    }
}

#[test]
fn an_order_out_of_range_is_told_the_range() {
    let mut description = example("darouach");
    description.options.order = Some(Order::Exactly(4));
    assert!(matches!(refused(&description, &["design.order", "from 0", "to 3"]), DesignError::Invalid(_)));
}

#[test]
fn a_hidden_integrator_is_found_in_any_coordinates() {
    let plant =
        r#"plant = { E = "eye(3)", A = "[0.3 0 0; 1 0 0; 0 1 -2]", B = "eye(3)", C = "[1 0 0]", D = "[0 0 1]" }"#;
    let (description, rng) = (parsed(&format!("method = \"unbiased\"\n{plant}")), &mut fastrand::Rng::with_seed(10));
    for _ in 0..20 {
        let mixing = random(rng, 3, 3) + eye(3) * 1.5;
        let mixed = changed(&description, |letter, matrix| match letter {
            Letter::E | Letter::A | Letter::C => matrix * &mixing,
            _ => matrix.clone(),
        });
        assert!(matches!(refused(&mixed, &["not detectable", "mode at 0 "]), DesignError::Assumption(_)));
    }
}
