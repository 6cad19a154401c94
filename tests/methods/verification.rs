//! Verdicts on filters that no design made.

use dfilt::{Claim, Description, Filter, Matrix, StateSpace, Verdict, Verification};

use crate::support::*;

fn judged(description: &Description, filter: StateSpace, gamma: Option<f64>) -> Verification {
    dfilt::verify(&Claim::new(problem(description), Filter::StateSpace(filter), gamma).unwrap())
}

fn first_order(a: f64, b: &[f64], c: f64, d: &[f64]) -> StateSpace {
    let row = |entries: &[f64]| Matrix::from_row_slice(1, entries.len(), entries);
    StateSpace { a: row(&[a]), b: row(b), c: row(&[c]), d: row(d) }
}

#[test]
fn an_observer_of_an_unstable_plant_passes_only_while_everything_cancels() {
    // ẋ = x + w₁ + u and y = x + w₂, with the gain 3: the error is (w₁ − 3 w₂) / (s + 2).
    let plant = parsed("method = \"unbiased\"\nplant = { A = 1, B = [1, 0], Bu = 1, C = 1, D = [0, 1] }");
    let (exact, norm) = (first_order(-2.0, &[3.0, 1.0], 1.0, &[0.0, 0.0]), 10f64.sqrt() / 2.0);
    let report = judged(&plant, exact.clone(), Some(norm * 1.0001));
    assert_eq!(report.verdict, Verdict::Pass);
    assert_near(report.worst_case.unwrap().value, norm, 1e-9);
    assert_eq!(judged(&plant, exact, Some(norm * 0.9999)).verdict, Verdict::Fail);

    let report = judged(&plant, first_order(-2.0, &[3.0, 1.001], 1.0, &[0.0, 0.0]), None);
    assert!(report.verdict == Verdict::Fail && report.reasons[0].contains("known input"), "{report:?}");
    let no_input = parsed("method = \"unbiased\"\nplant = { A = 1, B = [1, 0], C = 1, D = [0, 1] }");
    let report = judged(&no_input, first_order(-2.0, &[3.001], 1.0, &[0.0]), None);
    assert!(report.verdict == Verdict::Fail && report.reasons[0].contains("unstable mode 1"), "{report:?}");
}

#[test]
fn an_unknown_input_that_reaches_the_error_fails() {
    let plant = parsed("method = \"unbiased\"\nplant = { A = -1, B = [1, 0], Bd = 1, C = 1, D = [0, 0.5] }");
    let report = judged(&plant, first_order(-2.0, &[1.0], 1.0, &[0.0]), None);
    assert!(report.verdict == Verdict::Fail && report.reasons[0].contains("unknown input"), "{report:?}");
    let report = judged(&plant, first_order(-2.0, &[0.0], 0.0, &[1.0]), Some(0.5001));
    assert_eq!(report.verdict, Verdict::Pass);
}

#[test]
fn every_reason_is_given() {
    let plant = parsed("method = \"robust-variance\"\nplant = { A = 1.5, B = 1, C = 1 }");
    let report = judged(&plant, first_order(-1.0, &[1.0], 1.0, &[0.0]), None);
    assert_eq!((report.verdict, report.reasons.len()), (Verdict::Fail, 2));
}

#[test]
fn frozen_parameters_prove_nothing_about_varying_ones() {
    let mut plant = example("drifting-spring");
    (plant.parameters[0].range, plant.parameters[0].rate) = (Some((-0.6, 0.6)), dfilt::Rate::Any);
    let report = judged(&plant, first_order(-1.0, &[0.0], 0.0, &[0.0]), Some(100.0));
    assert_eq!(report.verdict, Verdict::Undecided);
    assert_near(report.worst_case.unwrap().value, 2.0, 1e-6);
}

#[test]
fn a_slow_stable_mode_is_not_taken_for_a_cancelled_one() {
    // The filter passes y, and so misses 1e-8 of a mode whose gain at rest is 1e9.
    for other_pole in ["0", "-1e5"] {
        let plant = parsed(&format!(
            r#"method = "unbiased"
            plant = {{ A = "diag([{other_pole}, -1e-8, -1])", B = "[1; 10; 1]", C = "[1 1 1]", L = "[1, 1 + 1e-8, 1]" }}"#
        ));
        let report = judged(&plant, first_order(-1.0, &[0.0], 0.0, &[1.0]), Some(5.0));
        assert_eq!(report.verdict, Verdict::Fail);
        assert_near(report.worst_case.unwrap().value, 10.0, 1e-5);
    }
}

#[test]
fn an_error_that_rounding_hides_is_not_passed() {
    // 3 times the nearest double to 1/3 rounds to 1, but falls short by 2⁻⁵⁴. The gains at rest carry that to 0.0555.
    let plant = parsed("method = \"singular-hinf\"\nplant = { A = -1e-9, B = 1e6, C = 3 }");
    let report = judged(&plant, first_order(-1.0, &[0.0], 0.0, &[1.0 / 3.0]), None);
    assert!(report.proven_bound.unwrap() >= 1e15 * 2f64.powi(-54));
}
