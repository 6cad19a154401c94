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
